"""The search for a logical fault of the model over a given skeleton.

A lightest logical fault is connected, so it grows from its fault over any one member, by trying
each fault on a lit detector. The first fault over each member is free. The others are *extra*:
there may be only as many as the weight leaves, and their images must cancel.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.folding.fold import Fold
from qembed_sim._faults.folding.sums import may_clear
from qembed_sim._faults.lit import is_too_spread, scarcest, toggle
from qembed_sim._support.interrupts import HALT


class Lifting(NamedTuple):
    """What the search reads, and its scratch space, which it leaves clean unless it stops early."""

    image_hashes: Array  # per fault, the hash of its image's syndrome
    adjacent: Array
    widest: int
    is_open: Array  # per folded fault: it is in the skeleton, and has no fault over it yet
    cover: Array  # per folded detector, the open members that light it
    per_detector: Array  # five rows


def lifting(fold: Fold, hashes: Array, adjacent: Array) -> Lifting:
    return Lifting(
        np.append(hashes, np.uint64(0))[fold.image],
        adjacent,
        int(fold.whole.weights.max()),
        np.zeros(len(hashes) + 1, np.bool_),  # the last stands for the image -1
        np.zeros(fold.folded.num_detectors + 1, np.int64),
        np.zeros((5, fold.whole.num_detectors), np.int64),
    )


@jit()
def lift(
    fold: Fold,
    space: Lifting,
    words: Array,
    word_start: Array,
    skeleton: Array,
    weight: int,
    budget: int,
    signals: Array,
) -> tuple[Array, int]:
    """A logical fault of at most this weight or an empty array, and the steps left."""
    whole, image, is_open, cover = fold.whole, fold.image, space.is_open, space.cover
    start, detectors, flips = whole.fault_start, whole.detectors, whole.flips
    detector_start, faults, hashes = whole.detector_start, whole.faults, space.image_hashes
    folded_start, folded_detectors = fold.folded.fault_start, fold.folded.detectors
    rows, chain, adjacent = space.per_detector, fold.chain, space.adjacent
    is_lit, lit, place, apart, choices = rows[0], rows[1], rows[2], rows[3], rows[4]
    root = skeleton[0]
    for member in skeleton:
        is_open[member] = True
        for at in range(folded_start[member], folded_start[member + 1]):
            cover[folded_detectors[at]] += 1
        if fold.start[member + 1] - fold.start[member] < fold.start[root + 1] - fold.start[root]:
            root = member
    # Per level: the fault in use, whether it is free, and the range of candidates that is left.
    path, was_free = np.zeros(weight + 1, np.int64), np.zeros(weight + 1, np.bool_)
    cursor, stop = np.zeros(weight + 1, np.int64), np.zeros(weight + 1, np.int64)
    cursor[0], stop[0] = fold.start[root], fold.start[root + 1]
    level, count, slack = 0, 0, weight - len(skeleton)
    extra = flipped = np.uint64(0)
    while budget >= 0 and not signals[HALT]:
        entry = cursor[level]
        while level and entry < stop[level]:
            fault = faults[entry]
            if is_open[image[fault]] or (
                slack and may_clear(words, word_start, extra ^ hashes[fault], slack - 1)
            ):
                break
            entry += 1
        budget -= 1 + (entry - cursor[level]) // 4
        is_retreat = entry == stop[level]
        if is_retreat:
            if level == 0:
                break
            level -= 1
        else:
            cursor[level] = entry + 1
            path[level] = faults[entry] if level else fold.members[entry]
            was_free[level] = is_open[image[path[level]]]

        fault, change = path[level], 1 if is_retreat else -1
        flipped ^= flips[fault]
        for at in range(start[fault], start[fault + 1]):
            count = toggle(detectors[at], is_lit, lit, place, count)
        if was_free[level]:
            is_open[image[fault]] = is_retreat
            for at in range(folded_start[image[fault]], folded_start[image[fault] + 1]):
                cover[folded_detectors[at]] += change
        else:
            extra, slack = extra ^ hashes[fault], slack + change
        if is_retreat:
            continue
        level += 1
        if count == 0 and flipped:
            return path[:level], budget
        cursor[level] = stop[level] = 0
        budget -= count
        left = weight - level
        if 0 < count <= left * space.widest and not is_too_spread(
            lit, count, left, adjacent, apart
        ):
            for index in range(count):
                choices[lit[index]] = cover[chain[lit[index]]]
            branch = scarcest(lit, count, choices)
            cursor[level], stop[level] = detector_start[branch], detector_start[branch + 1]
    for member in skeleton:
        is_open[member] = False
        for at in range(folded_start[member], folded_start[member + 1]):
            cover[folded_detectors[at]] -= 1
    return path[:0], budget
