"""Refusing work that will not fit in memory, before it begins."""

import contextlib
import math
import os
from pathlib import Path

from qembed_sim._support.errors import QembedError

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")
_ALWAYS_FITS = 10**9


def require_memory(needed: float, subject: str, remedy: str) -> None:
    if needed > _ALWAYS_FITS and needed > (allowed := allowed_bytes()):
        raise QembedError(
            f"{subject} would take about {needed / 1e9:,.1f} GB, past the limit of "
            f"{allowed / 1e9:,.1f} GB that this process has; {remedy}"
        )


def allowed_bytes() -> float:
    """The least of the machine's memory, a container's and that of `ulimit -v`, if any is known."""
    limits = [math.inf]
    with contextlib.suppress(OSError, ValueError):
        limits.append(int(_CONTAINER_LIMIT.read_text()))
    if os.name == "posix":
        import resource

        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)
