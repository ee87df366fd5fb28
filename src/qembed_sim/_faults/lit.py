"""The set of lit detectors that a search for clusters keeps as it adds and removes faults."""

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.tanner import Tanner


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
    needed = 0
    for index in range(count if count > left else 0):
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
