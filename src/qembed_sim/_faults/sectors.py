"""Splitting a model into independent sectors, such as the X and Z halves of a CSS code.

Let the detectors be partitioned so that every fault is the sum, observables included, of at most
one fault within each part. Replacing each member of a logical fault by those pieces leaves an
undetected set in every part, none of them larger, and one of them flips an observable. So the
distance is the least distance of a part, and the faults that straddle parts can be forgotten.
"""

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.tanner import Tanner, random_keys, syndrome_hashes


def sectors(graph: Tanner) -> list[Tanner]:
    """The sectors that flip some observable. The least of their distances is the model's."""
    label, _ = _split(graph, join=True)
    order = np.argsort(label, kind="stable")
    wanted = np.unique(label[(graph.flips != 0) & (label >= 0)])
    firsts, lasts = (np.searchsorted(label[order], wanted, side) for side in ("left", "right"))
    return [graph.take(order[first:last]) for first, last in zip(firsts, lasts, strict=True)]


def halves(graph: Tanner) -> Array:
    """For each fault, two others with no detector in common that sum to it, or else -1 and -1."""
    return _split(graph, join=False)[1]


def _split(graph: Tanner, *, join: bool) -> tuple[Array, Array]:
    hashes = syndrome_hashes(graph, random_keys(graph.num_detectors))
    table = np.full(1 << (2 * len(hashes)).bit_length(), -1, np.int64)
    return _partition(graph, np.argsort(graph.weights, kind="stable"), hashes, table, join)


@jit()
def _partition(
    graph: Tanner, lightest_first: Array, hashes: Array, table: Array, join: bool
) -> tuple[Array, Array]:
    """Each fault's part (-1 if it straddles parts), and halves of it that share no part.

    Every detector starts as a part. With `join`, a fault that has no such halves merges the parts
    that it lights, until none does; by induction on weight, all faults then split into pieces.
    """
    start, detectors, flips = graph.fault_start, graph.detectors, graph.flips
    detector_start, faults = graph.detector_start, graph.faults
    count, mask = len(detector_start) - 1, len(table) - 1
    for fault in range(len(flips)):
        slot = np.int64(hashes[fault]) & mask
        while table[slot] >= 0 and hashes[table[slot]] != hashes[fault]:
            slot = (slot + 1) & mask
        table[slot] = fault
    parent, met, stamp = np.arange(count), np.zeros(count, np.int64), 0
    label = np.zeros(len(flips), np.int64) + count  # faults that light nothing form one more part
    result = np.zeros((len(flips), 2), np.int64) - 1
    changed = True
    while changed:
        changed = False
        for fault in lightest_first:
            first, last = start[fault], start[fault + 1]
            if first == last:
                continue
            lowest = detectors[first]
            part = label[fault] = _root(parent, lowest)
            for at in range(first, last):
                if _root(parent, detectors[at]) != part:
                    label[fault] = -1
            if label[fault] >= 0:
                continue
            imbalance = last - first
            for entry in range(detector_start[lowest], detector_start[lowest + 1]):
                one = faults[entry]
                rest = last - first - (start[one + 1] - start[one])
                gap = abs(last - first - 2 * rest)
                if gap >= imbalance or detectors[start[one]] != lowest:
                    continue
                slot = np.int64(hashes[fault] ^ hashes[one]) & mask
                while table[slot] >= 0 and hashes[table[slot]] != hashes[fault] ^ hashes[one]:
                    slot = (slot + 1) & mask
                two = table[slot]
                if two < 0 or start[two + 1] - start[two] != rest:
                    continue
                fits = flips[one] ^ flips[two] == flips[fault]
                a, b, stamp = start[one], start[two], stamp + 2
                for at in range(first, last):  # the hash only suggests; the lists decide
                    if a < start[one + 1] and detectors[a] == detectors[at]:
                        a, side = a + 1, 0
                    elif b < start[two + 1] and detectors[b] == detectors[at]:
                        b, side = b + 1, 1
                    else:
                        fits = False
                        break
                    root = _root(parent, detectors[at])
                    fits &= met[root] != stamp + 1 - side
                    met[root] = stamp + side
                if fits:
                    result[fault, 0], result[fault, 1], imbalance = one, two, gap
                    if join or gap <= 1:
                        break
            if join and imbalance == last - first:
                changed = True
                for at in range(first, last):
                    parent[_root(parent, detectors[at])] = part
    return label, result


@jit()
def _root(parent: Array, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
