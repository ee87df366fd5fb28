"""Listing the light skeletons of a folded model, and trying to lift each.

A skeleton grows as a cluster does in clusters.py. States are not remembered, since two ways to
the same syndrome may lift differently; filters of short sums cut the last levels instead.
"""

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.folding.fold import Fold, within_reach
from qembed_sim._faults.folding.lifts import Lifting, lift, lifting
from qembed_sim._faults.folding.sums import affordable_depth, filters, may_clear
from qembed_sim._faults.folding.symmetry import orbits
from qembed_sim._faults.lit import adjacency, is_too_spread, scarcest, toggle
from qembed_sim._faults.tanner import random_keys, syndrome_hashes
from qembed_sim._support.interrupts import HALT, LEFT, run_within


class FoldedSearch:
    """Searches of one fold at growing weights. `permutations` are symmetries of its model."""

    def __init__(self, fold: Fold, permutations: list[Array]) -> None:
        folded = fold.folded
        self._fold = fold
        self._hashes = syndrome_hashes(folded, random_keys(folded.num_detectors))
        self._adjacent, self._adjacent_in_whole = adjacency(folded), adjacency(fold.whole)
        self._depth, self._filters = 1, filters(self._hashes, 1)
        # Every skeleton has a member that flips an observable, so only their orbits need a root.
        # The widest go first: their trees are the smallest, and later ones do without them.
        orbit = orbits(fold, permutations)
        order = np.lexsort((orbit, -folded.weights))
        self._roots = order[np.isin(orbit[order], orbit[folded.flips != 0])]
        self._orbit = orbit

    def run(self, weight: int, budget: int) -> tuple[Array | None, int]:
        """A logical fault of at most this weight or None, and the steps left (< 0: unfinished)."""
        if (depth := affordable_depth(len(self._hashes), budget)) > self._depth:
            self._depth, self._filters = depth, filters(self._hashes, depth)
        faults, left = run_within(
            _grow,
            self._fold,
            lifting(self._fold, self._hashes, self._adjacent_in_whole),
            *self._filters,
            self._hashes,
            self._adjacent,
            within_reach(self._fold, weight),
            self._roots,
            self._orbit,
            weight,
            budget=budget,
            label=f"ruling out weight {weight}",
        )
        faults, uses = np.unique(faults, return_counts=True)
        return (faults[uses % 2 == 1] if len(faults) else None), left


@jit()
def _grow(
    fold: Fold,
    space: Lifting,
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
    graph = fold.folded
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
            for earlier in range(level if len(reach) else 0):
                word = reach[path[earlier], fault >> 6]
                is_hopeless |= not (word >> np.uint64(fault & 63)) & np.uint64(1)
            if after == 0 and flipped != flips[fault] and not is_hopeless:
                skeleton = path[: level + 1]
                found, budget = lift(
                    fold, space, words, word_start, skeleton, weight, budget, signals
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
