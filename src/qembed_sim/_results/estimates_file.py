"""estimates.json, where a sweep keeps the rates that it estimated instead of counting them."""

import dataclasses
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qembed_sim._support.errors import QembedError

ESTIMATES_FILE = "estimates.json"
VERSION = 1


@dataclass(frozen=True)
class TaskEstimate:
    """One kind of failure of one task: its rate per shot, with a 95% interval.

    The first three fields mean what they do in `sinter.TaskStats`.
    """

    strong_id: str
    decoder: str
    json_metadata: dict[str, Any]
    metric: str  # "any", or a kind of failure such as "outcome" or "other"
    rate: float
    low: float
    high: float
    reliable: bool
    reason: str | None  # why it is not reliable
    effort: int = 1
    seed: int = 0


def read_estimates(path: Path) -> list[TaskEstimate]:
    """The file's estimates, with the latest sweep's last. A missing file has none."""
    return [_estimate(path, entry) for entry in read_entries(path, "estimates", VERSION)]


def estimates_text(estimates: Iterable[TaskEstimate]) -> str:
    return entries_text("estimates", VERSION, map(dataclasses.asdict, estimates))


def read_entries(path: Path, key: str, version: int) -> list[Any]:
    """The list under `key` in one of a sweep's versioned JSON files."""
    try:
        content = json.loads(path.read_bytes())
        found, entries = content["version"], content.get(key)
    except FileNotFoundError:
        return []
    except OSError as error:
        raise QembedError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged(path, f"it is not a sweep's record of {key}") from None
    if found != version:
        raise QembedError(
            f"{path} has version {found!r}, and this release reads version {version}; "
            "upgrade qembed-sim"
        )
    if not isinstance(entries, list):
        raise damaged(path, f"it has no list of {key}")
    return entries


def entries_text(key: str, version: int, entries: Iterable[Any]) -> str:
    """JSON with one entry to a line, so that grep and diff work on it."""
    lines = ",\n".join(map(json.dumps, entries))
    return f'{{"version": {version}, "{key}": [\n{lines}\n]}}\n'


def damaged(path: Path, cause: str) -> QembedError:
    return QembedError(
        f"{path} is damaged ({cause}); move it away, and its sweep will write it again"
    )


def _estimate(path: Path, entry: Any) -> TaskEstimate:
    try:
        found = TaskEstimate(**entry)
        kinds = map(type, (found.strong_id, found.decoder, found.metric, found.json_metadata))
        is_sound = [*kinds, type(found.reliable)] == [str, str, str, dict, bool]
        if is_sound and 0 <= found.low <= found.rate <= found.high <= 1:
            return found
    except TypeError:
        pass
    raise damaged(path, f"{json.dumps(entry)[:80]} is no estimate")
