"""A beam search for light solutions, for the shots on which chains go round in circles.

Those are mostly a few faults that hide each other's detectors, so belief propagation has little
to go by. The search takes the lit detector that is hardest to explain, and tries each part on it.
A state is judged by its cost so far, and by a lower bound on the rest: each lit detector pays its
share of the part that explains it most cheaply.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.jit import inner, integer, jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.few_faults import MARGIN, Shortlist, new_shortlist, offer
from qembed_sim._decoders.relay.graph import Graph

MOST_LIT = 80
_MOST_PARTS = 40
_GRADES = 256  # of scores, by which moves are sorted
# A state's score counts this much of the bound on the rest, and for each detector that its last
# part has newly lit, so many times the mean cost of a part for each of its detectors.
_TRUST, _NEWLY_LIT = 0.8, 2.0
_SPREAD = 1.5  # in heaviest parts: how much worse than the best a state's score may be
_SLACK = 0.75  # and how much worse than the best solution


class States(NamedTuple):
    """A row for each state at one depth."""

    lit: Array
    sizes: Array
    parts: Array
    spent: Array
    hashes: Array  # of what is lit


class _Work(NamedTuple):
    """Moves are what a state can become with one more part. Each grade of them is a linked list."""

    hits: Array  # by part
    shares: Array  # by detector
    scores: Array
    origins: Array
    added: Array
    links: Array
    heads: Array
    seen: Array  # hashes of states, each at the place that its low bits give


def beam_search(
    graph: Graph, keys: Array, costs: Array, lit: Array, bound: float, width: int
) -> list[Array]:
    """Sets of parts that light just `lit`, and that cost little more than `bound` or each other.

    `keys` has a random word for each detector.
    """
    states, following = _new_states(width), _new_states(width)
    states.lit[0, : len(lit)], states.sizes[0] = lit, len(lit)
    states.hashes[0] = np.bitwise_xor.reduce(keys[lit])
    most = 64 * width + 1024
    work = _Work(
        hits=np.zeros(len(costs) + 1, np.uint8),
        shares=np.zeros(len(keys)),
        scores=np.empty(most),
        origins=np.empty(most, np.int64),
        added=np.empty(most, np.int64),
        links=np.empty(most, np.int64),
        heads=np.empty(_GRADES, np.int64),
        seen=np.empty(16 << width.bit_length(), np.uint64),
    )
    found = new_shortlist(_MOST_PARTS)
    limit = _run(graph, keys, costs, bound, states, following, work, found) + MARGIN
    return [row[row >= 0].astype(np.int64) for row in found.sets[found.weights < limit]]


@jit()
def _run(
    graph: Graph,
    keys: Array,
    costs: Array,
    bound: float,
    states: States,
    following: States,
    work: _Work,
    found: Shortlist,
) -> float:
    """Gives the bound as it stands at the end."""
    hits, shares, scores, starts = work.hits, work.shares, work.scores, graph.detector_starts
    spread, slack, count = _SPREAD * graph.heaviest, _SLACK * graph.heaviest, integer(1)
    for depth in range(_MOST_PARTS):
        offered, best = integer(0), np.inf
        for state in range(count):
            own = states.lit[state, : states.sizes[state]]
            rest, hardest = _share_out(starts, graph.detector_parts, costs, own, hits, shares)
            for part in graph.detector_parts[starts[hardest] : starts[hardest + 1]]:
                if part == len(costs):  # the padding
                    continue
                spent, left, new = states.spent[state] + costs[part], rest, 0
                first, end = graph.part_starts[part], graph.part_starts[part + 1]
                for edge in range(first, end):
                    left -= shares[graph.part_detectors[edge]]
                    new += shares[graph.part_detectors[edge]] == 0
                if spent + left >= bound + MARGIN:
                    continue
                if not new and end - first == len(own):
                    bound, states.parts[state, depth] = min(bound, spent), part
                    offer(found, states.parts[state], depth + 1, spent)
                    continue
                score = spent + _TRUST * left + _NEWLY_LIT * new * graph.weight_per_detector
                fits = len(own) + new <= MOST_LIT and offered < len(scores)
                if fits and score < min(best + spread, bound + slack):
                    best = min(best, score)
                    scores[offered], work.origins[offered], work.added[offered] = score, state, part
                    offered += 1
            for detector in own:
                shares[detector] = 0
        _grade(work, offered, best, spread)
        count = _take_best(graph, keys, costs, states, depth, work, following)
        if not count:
            break
        states, following = following, states
    return bound


@inner
def _grade(work: _Work, moves: int, best: float, spread: float) -> None:
    for grade in range(_GRADES):
        work.heads[grade] = -1
    for move in range(moves - 1, -1, -1):
        grade = int((work.scores[move] - best) / (spread + 1e-9) * _GRADES)
        if grade < _GRADES:
            work.links[move], work.heads[grade] = work.heads[grade], move


@inner
def _take_best(
    graph: Graph, keys: Array, costs: Array, states: States, depth: int, work: _Work, into: States
) -> int:
    """Make the best moves that light different detectors. Gives their number."""
    count, seen = 0, work.seen
    for slot in range(len(seen)):
        seen[slot] = 0
    for move in work.heads:
        while move >= 0 and count < len(into.sizes):
            state, part = work.origins[move], work.added[move]
            if _moved(graph, keys, states, state, depth, part, into, count):
                slot = integer(into.hashes[count]) & (len(seen) - 1)
                if seen[slot] != into.hashes[count]:
                    seen[slot] = into.hashes[count]
                    into.spent[count] = states.spent[state] + costs[part]
                    count += 1
            move = work.links[move]
    return count


def _new_states(width: int) -> States:
    return States(
        np.empty((width, MOST_LIT), np.int32),
        np.zeros(width, np.int64),
        np.empty((width, _MOST_PARTS), np.int32),
        np.zeros(width),
        np.zeros(width, np.uint64),
    )


@inner
def _share_out(
    starts: Array, parts: Array, costs: Array, lit: Array, hits: Array, shares: Array
) -> tuple[float, int]:
    """Set each lit detector's share. Gives their sum, and the detector with the greatest."""
    for detector in lit:
        for entry in range(starts[detector], starts[detector + 1]):
            hits[parts[entry]] += 1
    total, hardest = 0.0, lit[0]
    for detector in lit:
        cost, among = 1e9, 1.0
        for entry in range(starts[detector], starts[detector + 1]):
            part = parts[entry]
            if part < len(costs) and costs[part] * among < cost * hits[part]:
                cost, among = costs[part], hits[part]
        shares[detector] = cost / among + 1e-9
        total += shares[detector]
        if shares[detector] > shares[hardest]:
            hardest = detector
    for detector in lit:
        for entry in range(starts[detector], starts[detector + 1]):
            hits[parts[entry]] = 0
    return total, hardest


@jit(inline="always")
def _moved(
    graph: Graph,
    keys: Array,
    states: States,
    state: int,
    depth: int,
    part: int,
    into: States,
    row: int,
) -> bool:
    """Write the state with one more part. False if it has that part already."""
    for place in range(depth):
        if states.parts[state, place] == part:
            return False
        into.parts[row, place] = states.parts[state, place]
    into.parts[row, depth] = part
    size, lit = states.sizes[state], into.lit[row]
    for place in range(size):
        lit[place] = states.lit[state, place]
    into.hashes[row] = states.hashes[state]
    for edge in range(graph.part_starts[part], graph.part_starts[part + 1]):
        detector = graph.part_detectors[edge]
        into.hashes[row] ^= keys[detector]
        place = 0
        while place < size and lit[place] != detector:
            place += 1
        if place < size:
            size -= 1
            lit[place] = lit[size]
        else:
            lit[size] = detector
            size += 1
    into.sizes[row] = size
    return True
