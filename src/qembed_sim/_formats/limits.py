"""The sizes past which a file is refused, each checked before memory is spent on it."""

import os

import numpy as np

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._support.errors import QembedError

LIMITS = {
    "bytes": 2**29,  # of a file, or of an archive once unpacked
    "qubits": 5_000_000,
    "rows": 10_000_000,
    "columns": 10_000_000,
    "entries": 50_000_000,
    "overlapping pairs of checks": 200_000_000,
}


def require_within(where: str, **counts: int) -> None:
    for what, count in counts.items():
        if count > LIMITS[what]:
            raise QembedError(
                f"{where}: {count:,} {what} is past the limit of {LIMITS[what]:,} for a code file; "
                "check that this is the file you meant"
            )


def require_checkable(where: str, checks: PauliTable) -> None:
    """Testing commutation stores a number per overlapping pair, which a small file can inflate."""
    degrees = np.bincount(checks.matrix.indices, minlength=2 * checks.n).astype(np.float64)
    overlaps = 2 * int(degrees[: checks.n] @ degrees[checks.n :])
    require_within(where, **{"overlapping pairs of checks": min(overlaps, len(checks) ** 2)})


def read_bytes(path: str) -> bytes:
    """A file's content. A pipe tells no size, so it is read only until it passes the limit."""
    blocks: list[bytes] = []
    size = 0
    try:
        with open(path, "rb") as file:
            require_within(path, bytes=os.fstat(file.fileno()).st_size)
            while block := file.read(2**20):
                size += len(block)
                require_within(path, bytes=size)
                blocks.append(block)
    except OSError as error:
        raise QembedError(f"cannot read {path}: {error.strerror or error}") from None
    return b"".join(blocks)
