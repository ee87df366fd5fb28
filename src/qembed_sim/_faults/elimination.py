"""One trial of the randomized search: an information set, and light sums of its circuits.

Faults are taken in a given order. One that is independent of those before it becomes a pivot; any
other forms, with some pivots, a set that lights no detector. The order decides how light those are.
"""

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.tanner import Tanner

_ONE = np.uint64(1)


@jit(inline="always")
def popcount(word: np.uint64) -> np.int64:
    word = word - ((word >> _ONE) & np.uint64(0x5555555555555555))
    pairs = np.uint64(0x3333333333333333)
    word = (word & pairs) + ((word >> np.uint64(2)) & pairs)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))


@jit()
def circuits(graph: Tanner, order: Array, window: int) -> tuple[Array, Array, Array, Array]:
    """Eliminate the faults in order, passing over those beyond the first `window` detectors.

    Returns the pivots and the other faults, and for each of those the pivots that cancel it (as
    one column of bits) and the observables that they flip together.
    """
    start, detectors = graph.fault_start, graph.detectors
    window = min(window, len(graph.detector_start) - 1)
    words = (window + 63) // 64
    row_of = np.zeros(len(graph.detector_start), np.int64) - 1
    # Row r writes detector r in the basis of the pivots and the detectors that are still free.
    inverse, inverse_flips = np.zeros((window, words), np.uint64), np.zeros(window, np.uint64)
    free, spread = np.zeros(words, np.uint64), np.zeros(words, np.uint64)
    pivots, others = np.zeros(window, np.int64), np.zeros(len(order), np.int64)
    sums, flips = np.zeros((words, len(order)), np.uint64), np.zeros(len(order), np.uint64)
    vector = np.zeros(words, np.uint64)
    rows = count = 0
    for fault in order:
        fresh = 0
        for at in range(start[fault], start[fault + 1]):
            fresh += row_of[detectors[at]] < 0
        if rows + fresh > window:
            continue
        used = (rows + fresh + 63) // 64
        for w in range(used):
            vector[w] = 0
        flip = graph.flips[fault]
        for at in range(start[fault], start[fault + 1]):
            row = row_of[detectors[at]]
            if row < 0:
                row = row_of[detectors[at]] = rows
                inverse[row, row >> 6] = _ONE << np.uint64(row & 63)
                free[row >> 6] |= inverse[row, row >> 6]
                rows += 1
            flip ^= inverse_flips[row]
            for w in range(used):
                vector[w] ^= inverse[row, w]
        word, bits = -1, np.uint64(0)
        for w in range(used):
            if vector[w] & free[w] & ~spread[w]:  # in no row but its own, which saves the scan
                word, bits = w, vector[w] & free[w] & ~spread[w]
                break
            if vector[w] & free[w]:
                word, bits = w, vector[w] & free[w]
        if word < 0:
            for w in range(used):
                sums[w, count] = vector[w]
            others[count], flips[count] = fault, flip
            count += 1
            continue
        bit = bits & (~bits + _ONE)
        pivot = 64 * word + popcount(bit - _ONE)
        pivots[pivot] = fault
        vector[word] ^= bit
        free[word] ^= bit
        first, last = (0, rows) if spread[word] & bit else (pivot, pivot + 1)
        for row in range(first, last):
            if inverse[row, word] & bit:
                inverse_flips[row] ^= flip
                for w in range(used):
                    inverse[row, w] ^= vector[w]
        for w in range(used):
            spread[w] |= vector[w]
    return pivots, others[:count], sums, flips[:count]


@jit()
def lightest_sums(
    pivots: Array, others: Array, sums: Array, flips: Array, descents: int
) -> tuple[Array, Array]:
    """Start from each of the lightest logical circuits, and add circuits while that lightens it.

    Returns the faults of the results end to end, and where each one starts.
    """
    words, count = len(sums), len(others)
    weights, changes = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for w in range(words):
        for j in range(count):
            weights[j] += popcount(sums[w, j])
    found = np.zeros(descents * (len(pivots) + 1), np.int64)
    ends = np.zeros(descents + 1, np.int64)
    vector, signs = np.zeros(words, np.uint64), np.zeros(count, np.int64) + 1
    tried = np.zeros(count, np.bool_)
    results = 0
    for _ in range(descents):
        best = -1
        for j in range(count):
            if flips[j] and not tried[j] and (best < 0 or weights[j] < weights[best]):
                best = j
        if best < 0:
            break
        tried[best] = True
        flip = np.uint64(0)
        while best >= 0:
            flip ^= flips[best]
            signs[best] = -signs[best]  # -1 while the circuit is part of the sum
            for j in range(count):
                changes[j] = weights[j] + signs[j]
            for w in range(words):
                vector[w] ^= sums[w, best]
                mask = vector[w]
                if mask:
                    for j in range(count):
                        changes[j] -= 2 * popcount(mask & sums[w, j])
            best, change = -1, 0
            for j in range(count):
                if changes[j] < change and flips[j] != flip:
                    best, change = j, changes[j]
        at = ends[results]
        for j in range(count):
            if signs[j] < 0:
                found[at] = others[j]
                at += 1
            signs[j] = 1
        for w in range(words):
            while vector[w]:
                found[at] = pivots[64 * w + popcount(~vector[w] & (vector[w] - _ONE))]
                vector[w] &= vector[w] - _ONE
                at += 1
            vector[w] = 0
        results += 1
        ends[results] = at
    return found, ends[: results + 1]
