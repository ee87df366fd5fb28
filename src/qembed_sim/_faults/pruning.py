"""How the exhaustive searches keep their lit detectors, and tell that a branch is hopeless.

One test counts the lit detectors that lie far apart. The other looks the syndrome up in Bloom
filters of those that one, two or three faults can clear. A "no" of either is certain.
"""

import math

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.tanner import Tanner

_MOST_SUMS = 2**24  # in one filter, which then takes 64 MB
_ONE = np.uint64(1)


def table_size(wanted: int, most_bits: int) -> int:
    """The next power of two, up to a limit."""
    return 1 << min(int(wanted).bit_length(), most_bits)


def adjacency(graph: Tanner) -> Array:
    """Marks the pairs of detectors that one fault lights. A shared slot only weakens pruning."""
    adjacent = np.zeros(table_size(graph.num_detectors**2, 24), np.bool_)
    if np.sum(graph.weights**2) > 2**28:  # too dense for the table to prune anything
        adjacent[:] = True
    else:
        _mark_adjacent(graph, adjacent)
    return adjacent


@jit()
def _mark_adjacent(graph: Tanner, adjacent: Array) -> None:
    start, detectors, stride = graph.fault_start, graph.detectors, len(graph.detector_start) - 1
    for fault in range(len(start) - 1):
        for a in range(start[fault], start[fault + 1]):
            for b in range(start[fault], start[fault + 1]):
                adjacent[(detectors[a] * stride + detectors[b]) & (len(adjacent) - 1)] = True


@jit(inline="always")
def toggle(detector: int, is_lit: Array, lit: Array, place: Array, count: int) -> int:
    """Flip one detector in the list `lit[:count]`, and return the list's new length."""
    is_lit[detector] ^= 1
    if is_lit[detector]:
        lit[count], place[detector] = detector, count
        count += 1
    else:
        count -= 1
        lit[place[detector]], place[lit[count]] = lit[count], place[detector]
    return count


@jit(inline="always")
def is_too_spread(lit: Array, count: int, left: int, adjacent: Array, apart: Array) -> bool:
    """Whether more than `left` lit detectors are so far apart that no fault lights two."""
    if count <= left:
        return False
    needed = 0
    for index in range(count):
        is_close = False
        for other in range(needed):
            is_close |= adjacent[(lit[index] * len(lit) + apart[other]) & (len(adjacent) - 1)]
        apart[needed] = lit[index]
        needed += not is_close
        if needed > left:
            break
    return needed > left


@jit(inline="always")
def scarcest(lit: Array, count: int, choices: Array) -> int:
    """The lit detector with the fewest choices, and the first of those."""
    best = lit[0]
    for index in range(1, count):
        if choices[lit[index]] * len(lit) + lit[index] < choices[best] * len(lit) + best:
            best = lit[index]
    return int(best)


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
