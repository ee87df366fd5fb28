"""The compiled loops that grow a library. A logical fault is a row, with its blanks last."""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra import lookup, sparse
from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.model import FaultModel
from qembed_sim._sampling.rare.symmetries import Symmetries


class Swaps(NamedTuple):
    """Each `*_starts` delimits the lists that follow it."""

    fault_starts: Array
    fault_detectors: Array
    detector_starts: Array
    detector_parts: Array
    effects: Array  # a hash of what each fault flips
    by_effect: Array


def swap_tables(model: FaultModel, parts: Array, effects: Array) -> Swaps:
    columns, rows = sparse.mod2(model.checks.T), sparse.mod2(model.checks[:, parts])
    lists = columns.indptr, columns.indices, rows.indptr, parts[rows.indices]
    starts, detectors, detector_starts, members = (each.astype(np.int64) for each in lists)
    by_effect = lookup.table_of(effects, np.arange(len(effects)))
    return Swaps(starts, detectors, detector_starts, members, effects, by_effect)


@jit()
def settle(logicals: Array, symmetries: Symmetries) -> tuple[Array, Array]:
    """Move each row to its earliest place. Gives a name that its images share, and its places."""
    images, later, earlier = symmetries
    blank = len(later) - 1
    names, copies = np.zeros(len(logicals), np.uint64), np.zeros(len(logicals), np.int64)
    sums = np.zeros(images.shape[1], np.uint64)
    for index in range(len(logicals)):
        faults = logicals[index, : _length(logicals[index], blank)]
        while _step(faults, earlier):
            pass
        for group in range(len(sums)):
            sums[group] = 0
        for fault in faults:
            for group in range(len(sums)):
                word = np.uint64(images[fault, group] + 1) * np.uint64(0x9E3779B97F4A7C15)
                sums[group] += (word ^ (word >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
        names[index], copies[index] = sums.min(), 1
        moving = faults.copy()
        while _step(moving, later):
            copies[index] += 1
    return names, copies


@jit()
def neighbours(logicals: Array, swaps: Swaps, costs: Array, limit: float, most: int) -> Array:
    """Up to `most` rows that cost less than `limit`, by swapping up to three faults for one or two.

    Three are swapped only if they hang together.
    """
    blank, effects = len(costs) - 1, swaps.effects
    found, count = np.empty((most, logicals.shape[1]), logicals.dtype), 0
    parities = np.zeros(len(swaps.detector_starts), np.bool_)
    for row in logicals:
        size, total = _length(row, blank), 0.0
        for fault in row:
            total += costs[fault]
        for gone in _subsets(row[:size], swaps):
            effect, room = np.uint64(0), limit - total
            for fault in gone:
                effect ^= effects[fault]
                room += costs[fault]
            detector = _first_lit(gone, swaps, parities)
            if detector < 0:
                continue
            start, end = swaps.detector_starts[detector], swaps.detector_starts[detector + 1]
            for entry in range(start - 1, end):  # the first turn is for a swap with one fault
                first = swaps.detector_parts[entry] if entry >= start else blank
                rest = effect ^ effects[first] if entry >= start else effect
                second = lookup.find(swaps.by_effect, effects, rest)
                if second >= 0 and costs[first] + costs[second] < room and count < most:
                    count += _swapped(row, gone, first, second, blank, found[count])
    return found[:count]


@jit()
def _subsets(faults: Array, swaps: Swaps) -> list[list[int]]:
    size = len(faults)
    touch = np.zeros((size, size), np.int64)
    for a in range(size):
        for b in range(a):
            for one in _detectors(swaps, faults[a]):
                for other in _detectors(swaps, faults[b]):
                    touch[a, b] |= one == other
    subsets = [[np.int64(fault)] for fault in faults]
    for a in range(size):
        for b in range(a):
            pair = [np.int64(faults[a]), np.int64(faults[b])]
            subsets.append(pair)
            for c in range(b):
                if touch[a, b] + touch[a, c] + touch[b, c] >= 2:
                    subsets.append([pair[0], pair[1], np.int64(faults[c])])
    return subsets  # type: ignore[return-value]


@jit(inline="always")
def _detectors(swaps: Swaps, fault: int) -> Array:
    return swaps.fault_detectors[swaps.fault_starts[fault] : swaps.fault_starts[fault + 1]]


@jit()
def _first_lit(faults: list[int], swaps: Swaps, parities: Array) -> int:
    """A detector that these faults light together, or -1. `parities` is zero before and after."""
    lit = -1
    for fault in faults:
        for detector in _detectors(swaps, fault):
            parities[detector] ^= True
    for fault in faults:
        for detector in _detectors(swaps, fault):
            if parities[detector]:
                lit, parities[detector] = detector, False
    return lit


@jit()
def _swapped(row: Array, gone: list[int], first: int, second: int, blank: int, out: Array) -> bool:
    """Write the new row. False if it has no room, or a new fault is in the old one."""
    size = 0
    for fault in row:
        if fault != blank and fault in (np.int64(first), np.int64(second)):
            return False
        if fault != blank and fault not in gone:
            out[size] = fault
            size += 1
    if size + 2 > len(out):
        return False
    out[size], out[size + 1] = second, first
    for place in range(size + 2, len(out)):
        out[place] = blank
    return True


@jit()
def _step(faults: Array, moved: Array) -> bool:
    """Move all the faults, or none if one has nowhere to go."""
    for fault in faults:
        if moved[fault] == len(moved) - 1:
            return False
    for place in range(len(faults)):
        faults[place] = moved[faults[place]]
    return True


@jit(inline="always")
def _length(row: Array, blank: int) -> int:
    size = 0
    while size < len(row) and row[size] != blank:
        size += 1
    return size
