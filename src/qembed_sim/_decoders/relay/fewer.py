"""The exact search among few faults, put to the solutions of a batch.

Stretches of a shot that lie far apart are searched one by one, so that faults elsewhere in a long
circuit do not hide a light mistake.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.jit import inner, integer, jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders import few_faults
from qembed_sim._decoders.few_faults import MARGIN, MOST_FAULTS, FaultIndex, Work
from qembed_sim._decoders.relay.graph import Graph
from qembed_sim._decoders.relay.solutions import has, members_of, take_fault, toggle_one

# The columns of a find: its shot; the stretch, as bounds on its parts' first detectors; its faults.
SHOT, LOW, HIGH, FAULTS = range(4)


class Parts(NamedTuple):
    of_faults: Array  # two for each; a fault that is one part has it twice
    hashes: Array  # of each part's detectors
    firsts: Array  # each part's first detector


@jit()
def find_fewer(
    graph: Graph,
    parts: Parts,
    index: FaultIndex,
    work: Work,
    syndromes: Array,
    erased: Array,
    solutions: Array,
    finds: Array,
    gains: Array,
) -> int:
    """Explanations of stretches by two faults, or by fewer than the solution has there.

    Fills rows of `finds`, and of `gains` with the weight of the solution's parts in the stretch and
    that of the find. Gives their number, which may be more than there is room for.
    """
    scratch, lit = (
        np.zeros(solutions.shape[1], np.int64),
        np.empty(syndromes.shape[1] + 1, np.int32),
    )
    count, found = 0, work.found
    for shot in range(len(syndromes)):
        for fault in range(len(work.usual)):
            is_erased = has(erased[shot], parts.of_faults[fault, 0])
            work.weights[fault] = 0 if is_erased else work.usual[fault]
        size, members = few_faults.list_lit(syndromes[shot], lit), members_of(solutions[shot])
        start = end = low = integer(0)
        while end < size:
            end = few_faults.stretch_end(index, lit, end, size)
            high = len(lit) if end == size else (integer(lit[end - 1]) + lit[end]) // 2
            unmet, hidden = np.uint64(0), start - end
            for place in range(start, end):
                unmet ^= index.keys[lit[place]]
            for part in members:
                if low <= parts.firsts[part] < high:
                    unmet ^= parts.hashes[part]
                    hidden += integer(graph.part_starts[part + 1] - graph.part_starts[part])
            if unmet and end < size:  # the solution reaches on into the next stretch
                continue
            faults, bound = MOST_FAULTS + 1, np.inf  # for a shot that has no solution yet
            if not unmet:
                faults, bound = _weigh(
                    graph, parts.firsts, members, low, high, erased[shot], scratch
                )
            # Four faults take long to rule out, and seldom light all the detectors of five others.
            most = min(max(faults - 1, 2), MOST_FAULTS)
            few_faults.explain(index, work, lit[start:end], most, bound, hidden != 0)
            limit = min(bound, found.weights[few_faults.lightest(found)]) + MARGIN
            for row in range(len(found.weights)):
                # One as heavy as the solution is nearly always that itself.
                if found.weights[row] < limit and abs(found.weights[row] - bound) > 1e-9:
                    if count < len(finds):
                        finds[count, SHOT], finds[count, LOW], finds[count, HIGH] = shot, low, high
                        gains[count, 0], gains[count, 1] = bound, found.weights[row]
                        for place in range(MOST_FAULTS):
                            finds[count, FAULTS + place] = found.sets[row, place]
                    count += 1
            start, low = end, high
    return count


@inner
def _weigh(
    graph: Graph, firsts: Array, members: Array, low: int, high: int, erased: Array, scratch: Array
) -> tuple[int, float]:
    """How many faults the parts in a stretch make, and their weight. `scratch` is left zero."""
    count, weight = 0, 0.0
    for part in members:
        if low <= firsts[part] < high:
            if len(erased) and has(erased, part):
                count += 1
            else:
                toggle_one(scratch, part)
    for part in members:
        if has(scratch, part):
            count, weight = count + 1, weight + take_fault(graph, scratch, part)
    return count, weight


@jit()
def apply_finds(parts: Parts, finds: Array, gains: Array, solutions: Array, weights: Array) -> None:
    """Each row starts as the solution of its find's shot, with its weight. Swap the find in.

    The lightest find of each earlier stretch of the shot is swapped in too, if it gains.
    """
    best = -1  # the row with the lightest solution of the shot so far
    source, least = -1, 0.0  # that row before the stretch in hand; the weight to beat
    for row in range(len(finds)):
        if row == 0 or finds[row, SHOT] != finds[row - 1, SHOT]:
            best, source, least = -1, -1, weights[row]
        elif finds[row, LOW] != finds[row - 1, LOW]:
            source = best
        if source >= 0:
            weights[row] = weights[source]
            for word in range(solutions.shape[1]):
                solutions[row, word] = solutions[source, word]
        solution = solutions[row]
        for part in members_of(solution):
            if finds[row, LOW] <= parts.firsts[part] < finds[row, HIGH]:
                toggle_one(solution, part)
        for fault in finds[row, FAULTS:]:
            if fault >= 0:
                toggle_one(solution, parts.of_faults[fault, 0])
                if parts.of_faults[fault, 1] != parts.of_faults[fault, 0]:
                    toggle_one(solution, parts.of_faults[fault, 1])
        others = weights[row] - gains[row, 0] if gains[row, 0] < np.inf else 0.0
        weights[row] = others + gains[row, 1]
        if weights[row] < least:
            best, least = row, weights[row]
