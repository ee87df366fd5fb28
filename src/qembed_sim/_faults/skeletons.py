"""Lower bounds from a projection of the model, as `projection.py` makes one.

The image of a lightest logical fault holds a *skeleton*: a logical set of projected faults of which
no part is undetected. The search lists the light skeletons, one for each orbit of the symmetries,
and shows that none *lifts* to a logical fault of the model.

A skeleton grows as a cluster does in `clusters.py`. States are not remembered, since two ways to
the same syndrome may lift differently; filters of short sums cut the last levels instead.

A lightest logical fault is connected, so a lift grows from its fault over any one member, by trying
each fault on a lit detector. The first fault over each member is free. The others are *extra*:
there may be only as many as the weight leaves, and their images must cancel.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.projection import Projection, orbits, within_reach
from qembed_sim._faults.pruning import (
    adjacency,
    affordable_depth,
    filters,
    is_too_spread,
    may_clear,
    scarcest,
    toggle,
)
from qembed_sim._faults.tanner import random_keys, syndrome_hashes
from qembed_sim._support.interrupts import HALT, LEFT, run_within


class SkeletonSearch:
    """Searches of one projection at growing weights, given symmetries of its model."""

    def __init__(self, projection: Projection, permutations: list[Array]) -> None:
        projected = projection.projected
        self._projection = projection
        self._hashes = syndrome_hashes(projected, random_keys(projected.num_detectors))
        self._adjacent, self._adjacent_in_whole = adjacency(projected), adjacency(projection.whole)
        self._depth, self._filters = 1, filters(self._hashes, 1)
        # Every skeleton has a member that flips an observable, so only their orbits need a root.
        # The widest go first: their trees are the smallest, and later ones do without them.
        orbit = orbits(projection, permutations)
        order = np.lexsort((orbit, -projected.weights))
        self._roots = order[np.isin(orbit[order], orbit[projected.flips != 0])]
        self._orbit = orbit

    def run(self, weight: int, budget: int) -> tuple[Array | None, int]:
        """A logical fault of at most this weight or None, and the steps left (< 0: unfinished)."""
        depth = affordable_depth(len(self._hashes), budget)
        if depth > self._depth:
            self._depth, self._filters = depth, filters(self._hashes, depth)
        faults, left = run_within(
            _grow,
            self._projection,
            _lift_space(self._projection, self._hashes, self._adjacent_in_whole),
            *self._filters,
            self._hashes,
            self._adjacent,
            within_reach(self._projection, weight),
            self._roots,
            self._orbit,
            weight,
            budget=budget,
            label=f"ruling out weight {weight}",
        )
        faults, uses = np.unique(faults, return_counts=True)
        return (faults[uses % 2 == 1] if len(faults) else None), left


class LiftSpace(NamedTuple):
    """What `_lift` reads, and its scratch space, which it leaves clean unless it stops early."""

    image_hashes: Array  # per fault, the hash of its image's syndrome
    adjacent: Array
    widest: int
    is_open: Array  # per projected fault: it is in the skeleton, with no fault over it yet
    cover: Array  # per projected detector, the open members that light it
    per_detector: Array  # five rows


def _lift_space(projection: Projection, hashes: Array, adjacent: Array) -> LiftSpace:
    return LiftSpace(
        np.append(hashes, np.uint64(0))[projection.image],
        adjacent,
        int(projection.whole.weights.max()),
        np.zeros(len(hashes) + 1, np.bool_),  # the last stands for the image -1
        np.zeros(projection.projected.num_detectors + 1, np.int64),
        np.zeros((5, projection.whole.num_detectors), np.int64),
    )


@jit()
def _grow(
    projection: Projection,
    space: LiftSpace,
    words: Array,
    word_start: Array,
    hashes: Array,
    adjacent: Array,
    reach: Array,
    roots: Array,
    orbit: Array,
    weight: int,
    budget: int,
    signals: Array,
) -> tuple[Array, int]:
    graph = projection.projected
    start, detectors, flips = graph.fault_start, graph.detectors, graph.flips
    detector_start, faults = graph.detector_start, graph.faults
    size = len(detector_start) - 1
    lit, place, apart = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64)
    is_lit, available = np.zeros(size, np.int64), detector_start[1:] - detector_start[:-1]
    widest = np.max(start[1:] - start[:-1])
    banned, bans = np.zeros(len(flips), np.bool_), np.zeros(len(flips), np.int64)
    # Per level: the fault in use, the range of candidates that is left, and where its bans begin.
    path, cursor = np.zeros(weight + 1, np.int64), np.zeros(weight + 1, np.int64)
    stop, first_ban = np.zeros(weight + 1, np.int64), np.zeros(weight + 1, np.int64)
    stop[0] = len(roots)
    level = count = num_bans = 0
    syndrome = flipped = np.uint64(0)
    while budget >= 0 and not signals[HALT]:
        entry, left = cursor[level], weight - level - 1
        while level and entry < stop[level]:
            fault = faults[entry]
            if not banned[fault] and may_clear(words, word_start, syndrome ^ hashes[fault], left):
                break
            entry += 1
        budget -= 1 + (entry - cursor[level]) // 2
        signals[LEFT] = budget
        is_retreat = entry == stop[level]
        if is_retreat:
            if level == 0:
                break
            while num_bans > first_ban[level]:
                num_bans -= 1
                banned[bans[num_bans]] = False
                for at in range(start[bans[num_bans]], start[bans[num_bans] + 1]):
                    available[detectors[at]] += 1
            level -= 1
            fault = path[level]
        else:
            cursor[level] = entry + 1
            fault = path[level] = faults[entry] if level else roots[entry]
            banned[fault], bans[num_bans] = True, fault
            num_bans += 1
            after = count
            for at in range(start[fault], start[fault + 1]):
                available[detectors[at]] -= 1
                after += 1 - 2 * is_lit[detectors[at]]
            budget -= start[fault + 1] - start[fault]
            if level == 0 and entry and orbit[fault] == orbit[roots[entry - 1]]:
                continue  # a symmetry maps its skeletons to those of an earlier root
            is_hopeless = after > left * widest
            if len(reach):
                for earlier in range(level):
                    word = reach[path[earlier], fault >> 6]
                    is_hopeless |= not (word >> np.uint64(fault & 63)) & np.uint64(1)
            if after == 0 and flipped != flips[fault] and not is_hopeless:
                skeleton = path[: level + 1]
                found, budget = _lift(
                    projection, space, words, word_start, skeleton, weight, budget, signals
                )
                if len(found):
                    return found, budget
            if after == 0 or is_hopeless:
                continue

        syndrome, flipped = syndrome ^ hashes[fault], flipped ^ flips[fault]
        for at in range(start[fault], start[fault + 1]):
            count = toggle(detectors[at], is_lit, lit, place, count)
        if is_retreat:
            continue
        level += 1
        cursor[level], stop[level], first_ban[level] = 0, 0, num_bans  # empty unless it survives
        budget -= count
        if not is_too_spread(lit, count, left, adjacent, apart):
            branch = scarcest(lit, count, available)
            cursor[level], stop[level] = detector_start[branch], detector_start[branch + 1]
    return path[:0], budget


@jit()
def _lift(
    projection: Projection,
    space: LiftSpace,
    words: Array,
    word_start: Array,
    skeleton: Array,
    weight: int,
    budget: int,
    signals: Array,
) -> tuple[Array, int]:
    """A logical fault of at most this weight or an empty array, and the steps left."""
    whole, image, is_open, cover = projection.whole, projection.image, space.is_open, space.cover
    start, detectors, flips = whole.fault_start, whole.detectors, whole.flips
    detector_start, faults, hashes = whole.detector_start, whole.faults, space.image_hashes
    image_start, image_detectors = projection.projected.fault_start, projection.projected.detectors
    rows, chain, adjacent = space.per_detector, projection.chain, space.adjacent
    is_lit, lit, place, apart, choices = rows[0], rows[1], rows[2], rows[3], rows[4]
    root = skeleton[0]
    for member in skeleton:
        is_open[member] = True
        for at in range(image_start[member], image_start[member + 1]):
            cover[image_detectors[at]] += 1
        if (
            projection.start[member + 1] - projection.start[member]
            < projection.start[root + 1] - projection.start[root]
        ):
            root = member
    # Per level: the fault in use, whether it is free, and the range of candidates that is left.
    path, was_free = np.zeros(weight + 1, np.int64), np.zeros(weight + 1, np.bool_)
    cursor, stop = np.zeros(weight + 1, np.int64), np.zeros(weight + 1, np.int64)
    cursor[0], stop[0] = projection.start[root], projection.start[root + 1]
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
            path[level] = faults[entry] if level else projection.members[entry]
            was_free[level] = is_open[image[path[level]]]

        fault, change = path[level], 1 if is_retreat else -1
        flipped ^= flips[fault]
        for at in range(start[fault], start[fault + 1]):
            count = toggle(detectors[at], is_lit, lit, place, count)
        if was_free[level]:
            is_open[image[fault]] = is_retreat
            for at in range(image_start[image[fault]], image_start[image[fault] + 1]):
                cover[image_detectors[at]] += change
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
        for at in range(image_start[member], image_start[member + 1]):
            cover[image_detectors[at]] -= 1
    return path[:0], budget
