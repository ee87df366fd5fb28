"""Compiled annealing of an extractor's graph, its ports' places, its routes and its faces.

The cost is the excess over the degree, the edges that known cuts lack, and a little per coupler.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.jit import boolean, borrowing, integer, jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._embedding.extractor.graph_state import (
    COUPLERS,
    EDGES,
    EXCESS,
    REROUTED,
    Problem,
    State,
    Work,
    add_edge,
    add_face_to,
    below,
    has,
    lay,
    num_faces,
    other_end,
    remove_edge,
    route,
)
from qembed_sim._support.interrupts import HALT, LEFT

_COUPLER = 0.12
_LIKELY_GAIN = 1.5  # on routes and faces, at most; an edge's move that needs more is not worked out
_REROUTE, _FACE, _SWAP = 0.15, 0.35, 0.55  # where each kind's share of moves ends; then the edges'


class Cuts(NamedTuple):
    sides: Array  # vertices by cuts
    lacks: Array  # the edges that each needs, less those that it has


@jit(inline="always")
def _cost(state: State) -> float:
    return float(state.totals[EXCESS] + _COUPLER * state.totals[COUPLERS])


@jit(inline="always")
def _copy(source: Array, target: Array) -> None:
    for index in range(source.size):
        target.flat[index] = source.flat[index]


@borrowing
def _copy_graph(source: State, target: State) -> None:
    _copy(source.slots, target.slots)
    _copy(source.ends, target.ends)
    _copy(source.adjacent, target.adjacent)
    _copy(source.degrees, target.degrees)
    _copy(source.faces, target.faces)


@jit(inline="always")
def _begin(state: State, saved: State) -> None:
    state.totals[REROUTED] = 0
    _copy(state.loads, saved.loads)
    _copy(state.totals, saved.totals)


@borrowing
def _undo(state: State, saved: State, work: Work) -> None:
    for index in range(state.totals[REROUTED]):
        for word in range(state.routes.shape[1]):
            state.routes[work.rerouted[index], word] = saved.routes[index, word]
    _copy(saved.loads, state.loads)
    _copy(saved.totals, state.totals)


@borrowing
def _take_up(problem: Problem, state: State, saved: State, work: Work, check: int) -> None:
    count = state.totals[REROUTED]
    for index in range(count):
        if work.rerouted[index] == check:
            return
    work.rerouted[count], state.totals[REROUTED] = check, count + 1
    for word in range(state.routes.shape[1]):
        saved.routes[count, word] = state.routes[check, word]
    lay(problem, state, state.routes, check, problem.check_rooms[check], -1)


@borrowing
def _routed_within(problem: Problem, state: State, work: Work, limit: float) -> bool:
    """Route what was taken up, for as long as the cost stays within the limit."""
    for index in range(state.totals[REROUTED]):
        if _cost(state) > limit:
            return False
        route(problem, state, work, work.rerouted[index])
    return _cost(state) <= limit


@jit(inline="always")
def _some_vertex(problem: Problem, state: State, check: int) -> int:
    at = problem.starts[check] + below(problem.starts[check + 1] - problem.starts[check])
    return int(problem.seat_vertices[state.seats[problem.ports[at]]])


@jit(inline="always")
def _swap(state: State, first: int, second: int) -> None:
    state.seats[first], state.seats[second] = state.seats[second], state.seats[first]
    state.seated[state.seats[first]], state.seated[state.seats[second]] = first, second


@borrowing
def _try_swap(problem: Problem, state: State, saved: State, work: Work, limit: float) -> bool:
    """Move a port to or beside another of one of its checks, in exchange for one that is there."""
    check = below(len(state.routes))
    port = problem.ports[
        problem.starts[check] + below(problem.starts[check + 1] - problem.starts[check])
    ]
    vertex = _some_vertex(problem, state, check)
    if below(3):
        vertex = other_end(state, state.adjacent[vertex, below(state.degrees[vertex])], vertex)
    if vertex == problem.seat_vertices[state.seats[port]]:
        return True
    first = problem.first_seats[vertex]
    other = state.seated[first + below(problem.first_seats[vertex + 1] - first)]
    for moved in (port, other):
        for at in range(problem.port_starts[moved], problem.port_starts[moved + 1]):
            _take_up(problem, state, saved, work, problem.checks[at])
    _swap(state, port, other)
    if _routed_within(problem, state, work, limit):
        return True
    _swap(state, port, other)
    return False


@borrowing
def _try_faces(problem: Problem, state: State, limit: float) -> None:
    """Add one face to another that shares an edge with it."""
    slot, face, added, count = state.slots[below(state.totals[EDGES])], -1, -1, 0
    for other in range(num_faces(state)):
        if has(state.faces, other, slot):
            count += 1
            place = below(count)
            if place == 0:
                face, added = other, face
            elif place == 1:
                added = other
    if added >= 0:
        add_face_to(problem, state, face, added)
        if _cost(state) > limit:
            add_face_to(problem, state, face, added)


@borrowing
def _lack(cuts: Cuts, old: Array, gone: int, first: int, second: int, commit: bool) -> int:
    """What the cuts lack in all, without the edge in slot `gone` and with one more, or none."""
    sides, lacks, total = cuts.sides, cuts.lacks, 0
    a, b = (old[gone, 0], old[gone, 1]) if gone >= 0 else (0, 0)
    for cut in range(len(lacks)):
        lack = (
            lacks[cut] + (sides[a, cut] ^ sides[b, cut]) - (sides[first, cut] ^ sides[second, cut])
        )
        total += max(lack, 0)
    if commit:
        for cut in range(len(lacks)):
            lacks[cut] += (sides[a, cut] ^ sides[b, cut]) - (sides[first, cut] ^ sides[second, cut])
    return total


@borrowing
def _try_edges(
    problem: Problem, state: State, saved: State, work: Work, cuts: Cuts, wanted: int, limit: float
) -> int:
    """Replace an edge, or add or remove one if there are not as many as wanted.

    The limit is on the cost with what the cuts lack. Returns that lack, or -1 if nothing changed.
    """
    count, size = state.totals[EDGES], len(state.degrees)
    first, second, check, place, slot = integer(0), integer(0), -1, -1, integer(-1)
    if count >= wanted:
        if count == problem.pinned:
            return -1
        place = problem.pinned + below(count - problem.pinned)
        slot = state.slots[place]
    if count <= wanted:
        first, second = below(size), below(size)
        if len(state.routes) and below(2):
            check = below(len(state.routes))
            first, second = _some_vertex(problem, state, check), _some_vertex(problem, state, check)
        elif slot >= 0 and below(2):
            first = state.ends[slot, below(2)]
        most = max(state.degrees[first], state.degrees[second])
        if first == second or most == state.adjacent.shape[1]:
            return -1
        for index in range(state.degrees[first]):
            if other_end(state, state.adjacent[first, index], first) == second:
                return -1
    lack = _lack(cuts, state.ends, slot, first, second, boolean(False))
    if _cost(state) + lack > limit + _LIKELY_GAIN:
        return -1
    _copy_graph(state, saved)
    if first != second:
        add_edge(problem, state, work, first, second)
    if slot < 0 or remove_edge(problem, state, place):
        for other in range(len(state.routes)):
            if other == check or (slot >= 0 and has(state.routes, other, slot)):
                _take_up(problem, state, saved, work, other)
        if _routed_within(problem, state, work, limit - lack):
            return _lack(cuts, saved.ends, slot, first, second, boolean(True))
    _copy_graph(saved, state)
    return -1


@jit()
def route_all(problem: Problem, state: State, work: Work, seed: int) -> None:
    np.random.seed(seed)
    for check in range(len(state.routes)):
        route(problem, state, work, check)


@jit()
def anneal(
    problem: Problem,
    state: State,
    saved: State,
    work: Work,
    cuts: Cuts,
    wanted: int,
    temperature: float,
    seed: int,
    budget: int,
    signals: Array,
) -> int:
    """Move until the graph has the wanted edges and breaks no limit. Returns the steps taken.

    With -1 for `wanted`, the edges stay and all steps are taken.
    """
    np.random.seed(seed)
    lack = integer(np.maximum(cuts.lacks, 0).sum())
    for step in range(budget):
        if signals[HALT] or (state.totals[EDGES] == wanted and not state.totals[EXCESS] + lack):
            return step
        signals[LEFT] = budget - step
        limit = _cost(state) - temperature * np.log(1 - np.random.random())
        kind, is_kept = np.random.random() * (1 if wanted >= 0 else _SWAP), True
        _begin(state, saved)
        if kind >= _SWAP:
            # The longer the number of edges is wrong, the more a mend may cost.
            urgency = 0 if state.totals[EDGES] == wanted else 0.002 * step
            found = _try_edges(problem, state, saved, work, cuts, wanted, limit + lack + urgency)
            is_kept, lack = found >= 0, found if found >= 0 else lack
        elif _REROUTE <= kind < _FACE:
            _try_faces(problem, state, limit)
        elif len(state.routes) and kind < _REROUTE:
            _take_up(problem, state, saved, work, below(len(state.routes)))
            is_kept = _routed_within(problem, state, work, limit)
        elif len(state.routes):
            is_kept = _try_swap(problem, state, saved, work, limit)
        if not is_kept:
            _undo(state, saved, work)
    return budget


@jit()
def some_weak_sides(state: State, counts: Array, target: int, tries: int, seed: int) -> Array:
    """Cuts with too few edges that a local search meets. It proves nothing, but is quick."""
    np.random.seed(seed)
    size, total = len(counts), counts.sum()
    found, count = np.zeros((tries, size), np.uint8), 0
    for _ in range(tries):
        side, vertex = np.zeros(size, np.uint8), below(size)
        edges, inside, least, grown = 0, 0, 0, 1 + below(size // 2)
        for step in range(40 * size):
            sign, change = 1 - 2 * np.int64(side[vertex]), 0
            for index in range(state.degrees[vertex]):
                other = other_end(state, state.adjacent[vertex, index], vertex)
                change += 1 if side[other] == side[vertex] else -1
            after = inside + sign * counts[vertex]
            gain = min(target, after, total - after) - min(target, inside, total - inside)
            if step < grown:
                is_taken = sign > 0
            else:
                is_taken = change - gain < -0.5 * np.log(1 - np.random.random())
            if is_taken and 0 < after < total:
                side[vertex], edges, inside = 1 - side[vertex], edges + change, after
                if edges - min(target, inside, total - inside) < least:
                    least, found[count] = edges - min(target, inside, total - inside), side
            if step < grown:  # the start is what a random walk covers
                slot = state.adjacent[vertex, below(state.degrees[vertex])]
                vertex = other_end(state, slot, vertex)
            else:
                vertex = below(size)
        count += least < 0
    return found[:count]
