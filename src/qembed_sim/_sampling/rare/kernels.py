"""The compiled loops. A set of draws is a row of faults, padded with one that does nothing."""

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array


@jit()
def flip_bits(sets: Array, starts: Array, bits: Array, packed: Array) -> None:
    """Flip `bits[starts[f]:starts[f + 1]]` in each row of `packed`, for each f of its set."""
    for row in range(len(sets)):
        for fault in sets[row]:
            for at in range(starts[fault], starts[fault + 1]):
                packed[row, bits[at] >> 3] ^= 1 << (bits[at] & 7)


@jit()
def count_cores(sets: Array, starts: Array, holders: Array, sizes: Array) -> Array:
    """In how many ways each sorted set holds a core.

    Fault f is in the cores `holders[starts[f]:starts[f + 1]]`.
    """
    counts, hits = np.zeros(len(sets)), np.zeros(len(sizes), np.int64)
    ways = np.ones(len(sizes))
    for row in range(len(sets)):
        times = 0
        for place, fault in enumerate(sets[row]):
            times += 1
            if place + 1 < sets.shape[1] and sets[row, place + 1] == fault:
                continue
            for core in holders[starts[fault] : starts[fault + 1]]:
                hits[core] += 1
                ways[core] *= times
                if hits[core] == sizes[core]:
                    counts[row] += ways[core]
            times = 0
        for fault in sets[row]:
            for core in holders[starts[fault] : starts[fault + 1]]:
                hits[core], ways[core] = 0, 1
    return counts


@jit()
def count_stars(sets: Array, starts: Array, detectors: Array, most: int) -> Array:
    """Sets by m up to `most`: the ways to pick a draw, and then in turn m others that each share
    a detector with it. A draw that shares two can be picked in two ways."""
    counts, ways = np.zeros((len(sets), most + 1)), np.zeros(most + 1)
    is_lit = np.zeros(detectors.max() + 1 if len(detectors) else 0, np.int64)
    for row in range(len(sets)):
        for place, centre in enumerate(sets[row]):
            for entry in range(starts[centre], starts[centre + 1]):
                is_lit[detectors[entry]] = 1
            for leaves in range(most + 1):
                ways[leaves] = leaves == 0
            for other_place, other in enumerate(sets[row]):
                shared = 0
                for entry in range(starts[other], starts[other + 1]):
                    shared += is_lit[detectors[entry]]
                if shared and other_place != place:
                    for leaves in range(most, 0, -1):
                        ways[leaves] += leaves * shared * ways[leaves - 1]
            for leaves in range(most + 1):
                counts[row, leaves] += ways[leaves]
            for entry in range(starts[centre], starts[centre + 1]):
                is_lit[detectors[entry]] = 0
    return counts
