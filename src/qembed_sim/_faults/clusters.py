"""Exhaustive search over connected clusters of faults, with pruning.

No proper part of a lightest logical fault is undetected. So it can be grown from a member that
flips an observable, by picking any lit detector and trying each fault that lights it. A branch is
cut only where it cannot hold the first lightest logical fault in the order of the search:

- it uses a fault whose own branch, at this level or above, is finished;
- more detectors are lit than the remaining faults could clear;
- the same detectors and observables were reached with fewer faults, or earlier with as many.

Hashes only filter. Whatever cuts a branch is exact.
"""

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.pruning import adjacency, is_too_spread, scarcest, table_size, toggle
from qembed_sim._faults.tanner import Tanner, random_keys, syndrome_hashes
from qembed_sim._support.interrupts import HALT, LEFT, run_within

_DEPTH, _ROUND, _COUNT, _LIT, _WIDTH = 0, 1, 2, 3, 16  # the fields of a remembered state


class ClusterSearch:
    """Searches of one sector at growing weights, which share what they remember."""

    def __init__(self, graph: Tanner, budget: int) -> None:
        self._graph = graph
        self._hashes = syndrome_hashes(graph, random_keys(graph.num_detectors))
        self._is_fault = np.zeros(table_size(64 * len(self._hashes), 24), np.bool_)
        self._is_fault[self._hashes & np.uint64(len(self._is_fault) - 1)] = True
        self._adjacent = adjacency(graph)
        slots = table_size(min(budget // 64, len(self._hashes) ** 2), 20)
        self._states = np.zeros((slots, _WIDTH), np.int32)
        self._state_flips = np.zeros(slots, np.uint64)
        self._round = 0

    def run(self, weight: int, budget: int) -> tuple[Array | None, int]:
        """A logical fault of at most this weight or None, and the steps left (< 0: unfinished)."""
        self._round += 1
        tables = self._hashes, self._is_fault, self._adjacent, self._states, self._state_flips
        label = f"ruling out weight {weight}"
        faults, left = run_within(
            _grow, self._graph, *tables, self._round, weight, budget=budget, label=label
        )
        return (faults if len(faults) else None), left


@jit()
def _grow(
    graph: Tanner,
    hashes: Array,
    is_fault: Array,
    adjacent: Array,
    states: Array,
    state_flips: Array,
    this_round: int,
    weight: int,
    budget: int,
    signals: Array,
) -> tuple[Array, int]:
    start, detectors, flips = graph.fault_start, graph.detectors, graph.flips
    detector_start, faults = graph.detector_start, graph.faults
    size = len(detector_start) - 1
    lit, place, apart = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64)
    is_lit, available = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for detector in range(size):
        available[detector] = detector_start[detector + 1] - detector_start[detector]
    widest = 0
    for fault in range(len(flips)):
        widest = max(widest, start[fault + 1] - start[fault])
    banned, bans = np.zeros(len(flips), np.bool_), np.zeros(len(flips), np.int64)
    # Per level: the fault in use, the range of candidates that is left, and where its bans begin.
    path, cursor = np.zeros(weight + 1, np.int64), np.zeros(weight + 1, np.int64)
    stop, first_ban = np.zeros(weight + 1, np.int64), np.zeros(weight + 1, np.int64)
    stop[0] = len(flips)
    level = count = num_bans = 0
    syndrome = flipped = np.uint64(0)
    while budget >= 0 and not signals[HALT]:
        is_retreat = cursor[level] == stop[level]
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
            fault = faults[cursor[level]] if level else cursor[level]
            cursor[level] += 1
            budget -= 1
            if banned[fault] or (level == 0 and not flips[fault]):
                continue
            left, then = weight - level - 1, syndrome ^ hashes[fault]
            if then and left < 2 and not (left and is_fault[np.int64(then) & (len(is_fault) - 1)]):
                continue
            banned[fault], bans[num_bans] = True, fault
            num_bans += 1
            after = count
            for at in range(start[fault], start[fault + 1]):
                available[detectors[at]] -= 1
                after += 1 - 2 * is_lit[detectors[at]]
            budget -= start[fault + 1] - start[fault]
            path[level] = fault
            if after == 0 and flipped != flips[fault]:
                return path[: level + 1], budget
            if after == 0 or after > left * widest:
                continue

        syndrome, flipped = syndrome ^ hashes[fault], flipped ^ flips[fault]
        for at in range(start[fault], start[fault + 1]):
            count = toggle(detectors[at], is_lit, lit, place, count)
        if is_retreat:
            continue
        level += 1
        cursor[level], stop[level], first_ban[level] = 0, 0, num_bans  # empty unless it survives
        budget -= count
        signals[LEFT], left = budget, weight - level
        if is_too_spread(lit, count, left, adjacent, apart):
            continue

        if left > 2 and count <= _WIDTH - _LIT:
            slot = np.int64(syndrome) & (len(states) - 1)
            is_same = states[slot, _COUNT] == count and state_flips[slot] == flipped
            for index in range(count):
                is_same = is_same and is_lit[states[slot, _LIT + index]] == 1
            depth, is_recent = states[slot, _DEPTH], states[slot, _ROUND] == this_round
            if is_same and (depth < level or (depth == level and is_recent)):
                continue
            states[slot, _DEPTH], states[slot, _ROUND] = level, this_round
            states[slot, _COUNT], state_flips[slot] = count, flipped
            for index in range(count):
                states[slot, _LIT + index] = lit[index]

        branch = scarcest(lit, count, available)
        cursor[level], stop[level] = detector_start[branch], detector_start[branch + 1]
    return path[:0], budget
