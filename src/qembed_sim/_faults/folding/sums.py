"""Bloom filters of the syndromes that one, two or three faults can clear. A "no" is certain."""

import math

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.lit import table_size

_MOST_SUMS = 2**24  # in one filter, which then takes 64 MB
_ONE = np.uint64(1)


def affordable_depth(num_faults: int, budget: int) -> int:
    """How many faults the deepest filter sums, if building it is to cost less than the search."""
    return 1 + sum(math.comb(num_faults, depth) <= min(budget, _MOST_SUMS) for depth in (2, 3))


def filters(hashes: Array, depth: int) -> tuple[Array, Array]:
    """`words[start[r]:start[r + 1]]` holds the sums of up to r hashes. Returns words and start."""
    counts = [math.comb(len(hashes) + r, r) for r in range(depth + 1)]
    start = np.cumsum([0, *(table_size(max(count // 3, min(count, 4096)), 23) for count in counts)])
    words = np.zeros(start[-1], np.uint64)
    _fill(words, start, np.append(hashes, np.uint64(0)))
    return words, start


@jit(inline="always")
def may_clear(words: Array, start: Array, syndrome: np.uint64, faults: int) -> bool:
    """False only if this many faults cannot clear the syndrome with this hash."""
    if faults >= len(start) - 1:
        return True
    slot = start[faults] + (np.int64(syndrome) & (start[faults + 1] - start[faults] - 1))
    return bool(_bits(syndrome) & ~words[slot] == 0)


@jit(inline="always")
def _bits(syndrome: np.uint64) -> np.uint64:
    low = (syndrome >> np.uint64(52)) & np.uint64(63)
    return (_ONE << (syndrome >> np.uint64(58))) | (_ONE << low)


@jit()
def _fill(words: Array, start: Array, hashes: Array) -> None:
    nothing = len(hashes) - 1  # the last hash is 0, and stands in for the faults that are not used
    for depth in range(len(start) - 1):
        mask = start[depth + 1] - start[depth] - 1
        for a in range(0 if depth > 2 else nothing, nothing + 1):
            for b in range(0 if depth > 1 else nothing, a + 1):
                for c in range(0 if depth > 0 else nothing, b + 1):
                    total = hashes[a] ^ hashes[b] ^ hashes[c]
                    words[start[depth] + (np.int64(total) & mask)] |= _bits(total)
