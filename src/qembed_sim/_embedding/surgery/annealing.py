"""Compiled simulated annealing for a graph with few edges that meets demands and crosses cuts."""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array

# Costs, in edges.
_BROKEN = 1.6  # an unmet demand, an edge missing from a cut, or an edge too many at a vertex
_DETOUR = 0.02
_HOT, _COLD = 0.3, 0.1

# Edges removed by each kind of move: add, remove, move an end (four times), swap ends (twice).
_REMOVED = (0, 1, 1, 1, 1, 1, 2, 2)


class Rules(NamedTuple):
    demands: Array  # rows (a, b, c, d) to be paired up; for a pair, c is -1 and d allows a detour
    starts: Array  # vertex v takes part in the demands `listed[starts[v]:starts[v + 1]]`
    listed: Array
    ranges: Array  # for each vertex, the first vertex of its operator and their number
    room: Array  # the degree that each vertex may have
    circle: Array  # each vertex's place on a circle inside which edges may not cross; or empty


@jit(inline="always")
def _demand_cost(demands: Array, row: int, joined: Array) -> float:
    a, b, c, d = demands[row, 0], demands[row, 1], demands[row, 2], demands[row, 3]
    if c >= 0:
        best = max(joined[a, b] + joined[c, d], joined[a, c] + joined[b, d])
        return float(_BROKEN * (2 - max(np.int64(best), np.int64(joined[a, d] + joined[b, c]))))
    if joined[a, b]:
        return 0.0
    if not d:
        return _BROKEN
    common = np.uint8(0)
    for via in range(len(joined)):
        common |= joined[a, via] & joined[b, via]
    return _DETOUR if common else _BROKEN


@jit()
def _toggle(rules: Rules, joined: Array, degree: Array, a: int, b: int) -> float:
    """Add or remove an edge, and return the change in cost, cuts aside."""
    sign, change = 1 - 2 * np.int64(joined[a, b]), 0.0
    for after in (-1.0, 1.0):
        for v in (a, b):
            change += after * _BROKEN * max(0, degree[v] - rules.room[v])
            for row in rules.listed[rules.starts[v] : rules.starts[v + 1]]:
                shared = False
                for column in range(4 if rules.demands[row, 2] >= 0 else 2):
                    shared |= v == b and rules.demands[row, column] == a
                if not shared:
                    change += after * _demand_cost(rules.demands, row, joined)
        if after < 0:
            joined[a, b] = joined[b, a] = sign > 0
            degree[a] += sign
            degree[b] += sign
    return float(change + sign)


@jit()
def _crosses(circle: Array, edges: Array, count: int, joined: Array, a: int, b: int) -> bool:
    low, high = min(circle[a], circle[b]), max(circle[a], circle[b])
    for index in range(count):
        c, d = edges[index, 0], edges[index, 1]
        first, last = min(circle[c], circle[d]), max(circle[c], circle[d])
        if joined[c, d] and (low < first < high < last or first < low < last < high):
            return True
    return False


@jit()
def anneal(rules: Rules, sides: Array, needs: Array, start: Array, steps: int, seed: int) -> Array:
    """The cheapest graph met. `sides` is vertices by cuts, and `start` the first graph's edges."""
    np.random.seed(seed)
    size, cuts = sides.shape
    joined, degree = np.zeros((size, size), np.uint8), np.zeros(size, np.int64)
    edges, count = np.zeros((size * size // 2 + 2, 2), np.int64), len(start)
    missing, trial, cost = needs.copy(), needs.copy(), 0.0
    for index in range(count):
        a, b = start[index, 0], start[index, 1]
        edges[index, 0], edges[index, 1] = a, b
        cost += _toggle(rules, joined, degree, a, b)
        for cut in range(cuts):
            missing[cut] -= sides[a, cut] ^ sides[b, cut]
    short = 0
    for cut in range(cuts):
        short += max(0, missing[cut])
    best, least = start.copy(), cost + 2 * _BROKEN * short
    move = np.zeros((4, 2), np.int64)  # edges to remove, then edges to add
    for step in range(steps):
        kind = np.random.randint(len(_REMOVED))
        removed = min(count, _REMOVED[kind])
        first, second = np.random.randint(max(count, 1)), np.random.randint(max(count, 1))
        end = np.random.randint(2)
        a = edges[first, end] if removed else np.random.randint(size)
        move[0, 0], move[0, 1] = a, edges[first, 1 - end]
        if removed == 2:
            move[1, 0], move[1, 1] = edges[second, 0], edges[second, 1]
            move[2, 0], move[2, 1], move[3, 0], move[3, 1] = a, move[1, 0], move[0, 1], move[1, 1]
        else:
            move[removed, 0] = a
            move[removed, 1] = rules.ranges[a, 0] + np.random.randint(rules.ranges[a, 1])
        added = 0 if kind == 1 else max(removed, 1)
        total = removed + added
        change, done = 0.0, 0
        while done < total:
            a, b = move[done, 0], move[done, 1]
            if (
                joined[a, b] != (done < removed)
                or a == b
                or rules.ranges[a, 0] != rules.ranges[b, 0]
            ):
                break
            is_new_chord = done >= removed and len(rules.circle) > 0
            if is_new_chord and (
                removed == 2 or _crosses(rules.circle, edges, count, joined, a, b)
            ):
                break
            change += _toggle(rules, joined, degree, a, b)
            done += 1
        allowed = -(_HOT + (_COLD - _HOT) * step / steps) * np.log(1 - np.random.random())
        now_short = -1
        if done == total and change - _BROKEN * short <= allowed:
            for cut in range(cuts):
                trial[cut] = missing[cut]
            for index in range(total):
                one, other = sides[move[index, 0]], sides[move[index, 1]]
                lost = np.int16(1 if index < removed else -1)
                for cut in range(cuts):
                    trial[cut] += lost * np.int16(one[cut] ^ other[cut])
            now_short = 0
            for cut in range(cuts):
                now_short += max(0, trial[cut])
        if now_short < 0 or change + _BROKEN * (now_short - short) > allowed:
            for index in range(done - 1, -1, -1):
                a, b = move[index, 0], move[index, 1]
                sign = 1 - 2 * np.int64(joined[a, b])
                joined[a, b] = joined[b, a] = sign > 0
                degree[a] += sign
                degree[b] += sign
            continue
        missing, trial, short, cost = trial, missing, now_short, cost + change
        if added == removed:
            for index in range(removed):
                slot = second if index else first
                edges[slot, 0], edges[slot, 1] = move[removed + index, 0], move[removed + index, 1]
        elif removed:
            count -= 1
            edges[first, 0], edges[first, 1] = edges[count, 0], edges[count, 1]
        else:
            edges[count, 0], edges[count, 1] = move[0, 0], move[0, 1]
            count += 1
        if cost + 2 * _BROKEN * short < least - 1e-6:
            best, least = edges[:count].copy(), cost + 2 * _BROKEN * short
    return best
