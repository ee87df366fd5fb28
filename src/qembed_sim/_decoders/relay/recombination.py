"""Better solutions out of the pieces of many.

Two solutions of a syndrome differ by cycles: connected sets of parts that light no detector. In a
large model each solution is right in most places and careless in a few, and that noise drowns the
difference between predictions. Swapping single cycles in and out removes it. Even a chain that
never converged gives cycles, from the places where it did.
"""

from typing import Any, NamedTuple

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.relay.graph import Graph
from qembed_sim._decoders.relay.solutions import (
    NAME,
    PREDICTION,
    label_of,
    members_of,
    root_of,
    swap_cost,
    toggle,
    weight_of,
)

KEPT = 4  # predictions
PASSES = 4


class Best(NamedTuple):
    """The lightest solution found for each of the likeliest predictions."""

    solutions: Array
    weights: Array  # infinite in an unused place
    predictions: Array
    is_new: Array
    scratch: Array  # for `swap_cost`


@jit()
def recombine(
    graph: Graph, labels: Array, guesses: Array, solved: Array, erased: Array
) -> tuple[Array, float]:
    """From one shot's guesses, the lightest solution of the likeliest prediction, and its gap.

    The gap is in log likelihood, to the next prediction found. It is 0 if no guess is solved.
    """
    words = guesses.shape[1]
    best = Best(
        np.zeros((KEPT, words), np.int64),
        np.full(KEPT, np.inf),
        np.zeros(KEPT, np.int64),
        np.zeros(KEPT, np.bool_),
        np.zeros(words, np.int64),
    )
    distinct, predictions, seen = [], np.zeros(len(guesses), np.int64), {-1}
    for index in range(len(guesses)):
        members = members_of(guesses[index])
        name = label_of(labels, members, NAME)
        predictions[index] = label_of(labels, members, PREDICTION)
        if name not in seen:
            seen.add(name)
            distinct.append(index)
            if solved[index]:
                weight = weight_of(graph, guesses[index], erased)
                _offer(best, guesses[index], weight, predictions[index])

    cycles = {0: np.zeros(0, np.int64)}
    owners = np.full(len(graph.detector_starts), -1)
    for _ in range(PASSES):
        for place in _lightest_two(best.weights):
            if best.is_new[place]:
                best.is_new[place] = False
                base = best.solutions[place].copy()
                for index in distinct:
                    found = _cycles(graph, members_of(guesses[index] ^ base), owners)
                    for cycle in found:
                        cycles[label_of(labels, cycle, NAME)] = cycle
                    if solved[index] and len(found) > 2:
                        _mend(
                            graph, labels, best, guesses[index], predictions[index], found, erased
                        )
        if not _improve(graph, labels, best, cycles, erased):
            break

    scores = best.weights.copy()
    for place in range(KEPT):
        if scores[place] < np.inf:
            scores[place] -= _variants(graph, labels, best, place, cycles, erased)
    first, second = _lightest_two(scores)
    if scores[first] == np.inf:
        return best.solutions[first], 0.0
    return best.solutions[first], np.inf if second == first else scores[second] - scores[first]


@jit()
def _lightest_two(weights: Array) -> tuple[int, int]:
    others, first = weights.copy(), int(np.argmin(weights))
    others[first] = np.inf
    return first, int(np.argmin(others))


@jit()
def _place_for(best: Best, weight: float, prediction: int) -> int:
    """That of the prediction or, for a new one, of the worst kept; -1 unless this is lighter."""
    place = int(np.argmax(best.weights))
    for each in range(KEPT):
        if best.predictions[each] == prediction and best.weights[each] < np.inf:
            place = each
    return place if weight < best.weights[place] - 1e-9 else -1


@jit()
def _offer(best: Best, solution: Array, weight: float, prediction: int) -> int:
    """Keep the solution if it earns a place. Returns that, or -1."""
    place = _place_for(best, weight, prediction)
    if place >= 0:
        _copy(solution, best.solutions[place])
        best.weights[place] = weight
        best.predictions[place], best.is_new[place] = prediction, True
    return place


@jit()
def _mend(
    graph: Graph,
    labels: Array,
    best: Best,
    guess: Array,
    prediction: int,
    cycles: Any,
    erased: Array,
) -> None:
    """Offer the guess with its bad cycles undone. Its good ones may pay only together."""
    trial = guess.copy()
    for cycle in cycles:
        keeps_prediction = not label_of(labels, cycle, PREDICTION)
        if keeps_prediction and swap_cost(graph, trial, cycle, erased, best.scratch) < -1e-9:
            toggle(trial, cycle)
    _offer(best, trial, weight_of(graph, trial, erased), prediction)


@jit()
def _improve(graph: Graph, labels: Array, best: Best, cycles: Any, erased: Array) -> bool:
    """Try every cycle on every solution kept."""
    improved = False
    for place in range(KEPT):
        if best.weights[place] == np.inf:
            continue
        solution = best.solutions[place]
        for cycle in cycles.values():
            change = label_of(labels, cycle, PREDICTION)
            if change or _first_present(solution, cycle) >= 0:
                extra = swap_cost(graph, solution, cycle, erased, best.scratch)
                prediction = best.predictions[place] ^ change
                kept = _offer(best, solution, best.weights[place] + extra, prediction)
                if kept >= 0:
                    toggle(best.solutions[kept], cycle)
                    improved = True
    return improved


@jit()
def _variants(
    graph: Graph, labels: Array, best: Best, place: int, cycles: Any, erased: Array
) -> float:
    """The log of how much likelier a prediction is than its lightest solution alone.

    Cycles that replace the same part exclude each other, and the others count as independent.
    """
    solution = best.solutions[place]
    odds = {-1: 0.0}
    for cycle in cycles.values():
        replaced = _first_present(solution, cycle)
        if replaced >= 0 and not label_of(labels, cycle, PREDICTION):
            extra = swap_cost(graph, solution, cycle, erased, best.scratch)
            odds[replaced] = odds.get(replaced, 0.0) + np.exp(-extra)
    return float(sum([np.log1p(each) for each in odds.values()]))


@jit()
def _cycles(graph: Graph, members: Array, owners: Array) -> Any:
    """The connected sets of these parts that light no detector. `owners` is -1 before and after."""
    roots = np.arange(len(members))
    for index, part in enumerate(members):
        for edge in range(graph.part_starts[part], graph.part_starts[part + 1]):
            detector = graph.part_detectors[edge]
            if owners[detector] < 0:
                owners[detector] = index
            else:  # they cancel there; a third part on this detector waits for a fourth
                roots[root_of(roots, owners[detector])] = root_of(roots, index)
                owners[detector] = -1
    is_open = np.zeros(len(members), np.bool_)
    for index in range(len(members)):
        roots[index] = root_of(roots, index)
    for part in members:
        for edge in range(graph.part_starts[part], graph.part_starts[part + 1]):
            detector = graph.part_detectors[edge]
            if owners[detector] >= 0:
                is_open[roots[owners[detector]]], owners[detector] = True, -1
    ends = np.zeros(len(members) + 1, np.int64)
    for root in roots:
        ends[root + 1] += 1
    starts = np.cumsum(ends)
    ends, grouped = starts.copy(), np.empty_like(members)
    for index, root in enumerate(roots):
        grouped[ends[root]] = members[index]
        ends[root] += 1
    return [
        grouped[starts[r] : ends[r]] for r in range(len(roots)) if roots[r] == r and not is_open[r]
    ]


@jit()
def largest_cluster(graph: Graph, parts: Array) -> int:
    """The most of these parts, given as bits, that shared detectors connect."""
    members = members_of(parts)
    roots, owners = np.arange(len(members)), np.full(len(graph.detector_starts), -1)
    for index, part in enumerate(members):
        for edge in range(graph.part_starts[part], graph.part_starts[part + 1]):
            detector = graph.part_detectors[edge]
            if owners[detector] >= 0:
                roots[root_of(roots, owners[detector])] = root_of(roots, index)
            owners[detector] = index
    sizes = np.zeros(len(members) + 1, np.int64)
    for index in range(len(members)):
        sizes[root_of(roots, index)] += 1
    return int(sizes.max())


@jit()
def _copy(source: Array, target: Array) -> None:
    for word in range(len(source)):  # far quicker to compile than an assignment to a slice
        target[word] = source[word]


@jit()
def _first_present(solution: Array, parts: Array) -> int:
    for part in parts:
        if solution[part >> 6] >> (part & 63) & 1:
            return int(part)
    return -1
