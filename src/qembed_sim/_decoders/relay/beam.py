"""A beam search for light solutions, for the shots on which chains go round in circles.

Those are mostly a few faults that hide each other's detectors, so belief propagation has little
to go by. The search takes the lit detector that is hardest to explain, and tries each part on it.
A state is judged by its cost so far, and by a lower bound on the rest: each lit detector pays its
share of the part that explains it most cheaply.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.few_faults import MARGIN, Shortlist, new_shortlist, offer
from qembed_sim._decoders.relay.graph import Graph

MOST_LIT = 80
_MOST_PARTS = 40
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


@jit()
def beam_search(
    graph: Graph, keys: Array, costs: Array, lit: Array, bound: float, width: int
) -> Shortlist:
    """Sets of parts that light just `lit`, and that cost little more than `bound` or each other.

    `keys` has a random word for each detector.
    """
    states, following = _new_states(width), _new_states(width)
    for place, detector in enumerate(lit):
        states.lit[0, place] = detector
        states.hashes[0] ^= keys[detector]
    states.sizes[0], count = len(lit), 1
    found, starts = new_shortlist(_MOST_PARTS), graph.detector_starts
    hits, shares = np.zeros(len(costs) + 1, np.uint8), np.zeros(len(keys))
    scores, moves = np.empty(64 * width + 1024), np.empty(64 * width + 1024, np.int64)
    spread, slack = _SPREAD * graph.heaviest, _SLACK * graph.heaviest
    for depth in range(_MOST_PARTS):
        offered, best = 0, np.inf
        for state in range(count):
            own = states.lit[state, : states.sizes[state]]
            rest, hardest = _share_out(graph, costs, own, hits, shares)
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
                    scores[offered], moves[offered] = score, state * len(costs) + part
                    offered += 1
            for detector in own:
                shares[detector] = 0
        count, seen = 0, {np.uint64(0)}
        for move in np.argsort(scores[:offered]):
            if count == width or scores[move] >= best + spread:
                break
            state, part = divmod(moves[move], len(costs))
            is_new = _moved(graph, keys, states, state, depth, part, following, count)
            if is_new and following.hashes[count] not in seen:
                seen.add(following.hashes[count])
                following.spent[count] = states.spent[state] + costs[part]
                count += 1
        if not count:
            break
        states, following = following, states
    return found


@jit()
def _new_states(width: int) -> States:
    return States(
        np.empty((width, MOST_LIT), np.int32),
        np.zeros(width, np.int64),
        np.empty((width, _MOST_PARTS), np.int32),
        np.zeros(width),
        np.zeros(width, np.uint64),
    )


@jit(inline="always")
def _share_out(
    graph: Graph, costs: Array, lit: Array, hits: Array, shares: Array
) -> tuple[float, int]:
    """Set each lit detector's share. Gives their sum, and the detector with the greatest."""
    starts, parts = graph.detector_starts, graph.detector_parts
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
