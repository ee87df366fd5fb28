"""Searching for solutions lighter than those that the chains found.

Every shot gets the exact search among a few faults. One that is in doubt, or whose solution looks
like half of a logical fault, gets the beam search too.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders import few_faults
from qembed_sim._decoders.few_faults import MARGIN, MOST_FAULTS, FaultIndex, Shortlist
from qembed_sim._decoders.relay import osd
from qembed_sim._decoders.relay.beam import beam_search
from qembed_sim._decoders.relay.chains import Batch, Chains
from qembed_sim._decoders.relay.graph import Graph, weights_of
from qembed_sim._decoders.relay.solutions import (
    has,
    members_of,
    root_of,
    take_fault,
    toggle_one,
    weight_of,
)
from qembed_sim._faults.model import FaultModel

MOST_SEARCHED = 56  # lit detectors, for the beam search
_SUSPECT, _TANGLED = 2, 8  # detectors on which a solution's parts cancel
_SETTLED_PARTS = 2  # the largest cluster that is taken as it is, if all chains have it


class Leaders(NamedTuple):
    """By shot. Sets of parts are bits in int64 words."""

    solutions: Array  # the lightest so far
    weights: Array  # infinite where there is none
    agreed: Array  # the parts that are in every opening chain's guess

    def update(self, shots: Array, solutions: Array, weights: Array) -> None:
        order = np.lexsort((weights, shots))
        rows = order[np.unique(shots[order], return_index=True)[1]]
        rows = rows[weights[rows] < self.weights[shots[rows]]]
        self.solutions[shots[rows]], self.weights[shots[rows]] = solutions[rows], weights[rows]


class Rivals:
    """Each search gives shots, and for each a solution as a row of bits."""

    def __init__(self, model: FaultModel, chains: Chains) -> None:
        self.chains, self.index = chains, few_faults.index_faults(model)
        self.weights = weights_of(model)
        # The beam gets about the time of a few chains, and their time grows with the graph.
        self.width = int(np.clip(len(chains.graph.part_detectors) // 400, 18, 144))

    def of_few_faults(self, batch: Batch, leaders: Leaders) -> tuple[Array, Array]:
        chains = self.chains
        return _few_faults(
            chains.graph,
            self.index,
            few_faults.new_work(self.weights),
            chains.parts_of,
            len(chains.erasable_parts),
            batch.syndromes,
            batch.erased_words(),
            leaders,
        )

    def suspects(self, batch: Batch, leaders: Leaders) -> Array:
        """Whether each shot is light, and its solution hides more detectors than chance would."""
        lit = np.count_nonzero(batch.syndromes, axis=1)
        by_chance = 2 * lit**2 // self.chains.detectors
        hidden = _hidden(self.chains.graph, leaders.solutions, lit)
        return np.asarray((lit <= MOST_SEARCHED) & (hidden >= _SUSPECT + by_chance))

    def is_plausible(self, batch: Batch, leaders: Leaders) -> Array:
        """Whether each shot has a solution, and no tangle such as a search that went astray gives."""
        lit = np.count_nonzero(batch.syndromes, axis=1)
        hidden = _hidden(self.chains.graph, leaders.solutions, lit)
        return np.asarray(np.isfinite(leaders.weights) & (hidden < _TANGLED))

    def by_beam(
        self, batch: Batch, leaders: Leaders, shots: Array, width: int
    ) -> tuple[Array, Array]:
        graph, erased = self.chains.graph, batch.erased_words()
        return _by_beam(graph, self.index.keys, batch.syndromes, erased, leaders, shots, width)


@jit()
def _few_faults(
    graph: Graph,
    index: FaultIndex,
    work: few_faults.Work,
    parts_of: Array,
    erasable: int,
    syndromes: Array,
    erased: Array,
    leaders: Leaders,
) -> tuple[Array, Array]:
    """Stretches of a solution that lie far apart are searched one by one."""
    shots, rows = [0][:0], [leaders.agreed[0]][:0]
    usual, scratch = work.weights[:erasable].copy(), np.zeros(leaders.agreed.shape[1], np.int64)
    for shot in range(len(syndromes)):
        for fault in range(erasable):
            work.weights[fault] = 0 if has(erased[shot], parts_of[fault, 0]) else usual[fault]
        lit = np.flatnonzero(syndromes[shot]).astype(np.int32)
        base = leaders.solutions[shot].copy()
        for parts, own in _stretches(graph, members_of(base), lit, 2 * index.reach):
            found, bound = _fewer_faults(graph, index, work, parts, own, erased[shot], scratch)
            rest = base.copy()
            for part in parts:
                toggle_one(rest, part)
            for row in _near_the_best(found, bound):
                solution = rest.copy()
                for fault in few_faults.members(found, row):
                    toggle_one(solution, parts_of[fault, 0])
                    if parts_of[fault, 1] != parts_of[fault, 0]:
                        toggle_one(solution, parts_of[fault, 1])
                shots.append(shot)
                rows.append(solution)
                if found.weights[row] < bound:
                    base, bound = solution, found.weights[row]
    return _as_arrays(shots, rows, len(scratch))


@jit()
def _fewer_faults(
    graph: Graph,
    index: FaultIndex,
    work: few_faults.Work,
    parts: Array,
    lit: Array,
    erased: Array,
    scratch: Array,
) -> tuple[Shortlist, float]:
    """Explanations by two faults, or by fewer than these parts make; and the weight of those."""
    found = few_faults.new_shortlist(MOST_FAULTS)
    count, bound, hidden = MOST_FAULTS + 1, np.inf, 1
    if len(parts):
        count, bound = _count_and_weigh(graph, parts, erased, scratch)
        hidden = _detectors_of(graph, parts) - len(lit)
    if len(lit):
        # Four faults take long to rule out, and seldom light all the detectors of five others.
        most = min(max(count - 1, 2), MOST_FAULTS if hidden else MOST_FAULTS - 1)
        few_faults.explain(index, work, lit, most, bound, few_faults.THOROUGH, found)
        if most < MOST_FAULTS < count:
            few_faults.explain(index, work, lit, MOST_FAULTS, bound, few_faults.GLANCE, found)
    return found, bound


@jit()
def _stretches(graph: Graph, parts: Array, lit: Array, gap: int) -> list[tuple[Array, Array]]:
    """The parts and the lit detectors, cut wherever so many detectors in a row have no part."""
    firsts = np.array([np.int64(graph.part_detectors[graph.part_starts[part]]) for part in parts])
    order = np.argsort(firsts)
    stretches, start, first_lit = [(parts, lit)][:0], 0, 0
    for place in range(1, len(order)):
        if firsts[order[place]] - firsts[order[place - 1]] > gap:
            end = first_lit
            while end < len(lit) and lit[end] < firsts[order[place]]:
                end += 1
            stretches.append((parts[order[start:place]], lit[first_lit:end]))
            start, first_lit = place, end
    stretches.append((parts[order[start:]], lit[first_lit:]))
    return stretches


@jit()
def _count_and_weigh(
    graph: Graph, parts: Array, erased: Array, scratch: Array
) -> tuple[int, float]:
    """How many faults these parts make, and their weight. `scratch` is zero before and after."""
    count, weight = 0, 0.0
    for part in parts:
        if len(erased) and has(erased, part):
            count += 1
        else:
            toggle_one(scratch, part)
    for part in parts:
        if has(scratch, part):
            count, weight = count + 1, weight + take_fault(graph, scratch, part)
    return count, weight


@jit()
def _by_beam(
    graph: Graph,
    keys: Array,
    syndromes: Array,
    erased: Array,
    leaders: Leaders,
    chosen: Array,
    width: int,
) -> tuple[Array, Array]:
    """First a narrow search of what the chains left open, whose result bounds one of everything."""
    shots, rows = [0][:0], [leaders.agreed[0]][:0]
    for shot in chosen:
        best, weight = leaders.solutions[shot], leaders.weights[shot]
        for turn in range(3):
            guess = best if weight < np.inf else leaders.agreed[shot]
            fixed, left = np.zeros_like(guess), syndromes[shot].copy()
            if turn == 0:
                _fix_settled(graph, members_of(guess), leaders.agreed[shot], fixed, left)
            lit = np.flatnonzero(left).astype(np.int32)
            if not 0 < len(lit) <= MOST_SEARCHED:
                continue
            costs, bound = osd.costs_given(graph, members_of(guess)), 0.0
            for part in members_of(erased[shot]):
                costs[part] = 0
            for part in members_of(guess ^ fixed):
                bound += costs[part]
            if weight == np.inf:
                bound = np.inf
            found = beam_search(graph, keys, costs, lit, bound, width if turn else width // 3)
            before = weight
            for row in _near_the_best(found, bound):
                solution = fixed.copy()
                for part in few_faults.members(found, row):
                    toggle_one(solution, part)
                shots.append(shot)
                rows.append(solution)
                own = weight_of(graph, solution, erased[shot])
                if own < weight:
                    best, weight = solution, own
            if turn and weight > before - MARGIN:  # else the costs given the partners have changed
                break
    return _as_arrays(shots, rows, leaders.agreed.shape[1])


@jit()
def _fix_settled(graph: Graph, parts: Array, agreed: Array, fixed: Array, left: Array) -> None:
    """Move into `fixed` each small cluster that is agreed on and explains all that it touches."""
    roots, owners = np.arange(len(parts)), np.full(len(left), -1, np.int32)
    unmet = left.copy()
    for index, part in enumerate(parts):
        for detector in graph.part_detectors[graph.part_starts[part] : graph.part_starts[part + 1]]:
            unmet[detector] ^= 1
            if owners[detector] >= 0:
                roots[root_of(roots, np.int64(owners[detector]))] = root_of(roots, index)
            owners[detector] = index
    sizes = np.zeros(len(parts), np.int64)  # a cluster that is not settled counts as large
    for index, part in enumerate(parts):
        is_sound = has(agreed, part)
        for detector in graph.part_detectors[graph.part_starts[part] : graph.part_starts[part + 1]]:
            is_sound &= not unmet[detector]
        sizes[root_of(roots, index)] += 1 if is_sound else _SETTLED_PARTS + 1
    for index, part in enumerate(parts):
        if sizes[root_of(roots, index)] <= _SETTLED_PARTS:
            toggle_one(fixed, part)
            for edge in range(graph.part_starts[part], graph.part_starts[part + 1]):
                left[graph.part_detectors[edge]] ^= 1


@jit()
def _hidden(graph: Graph, solutions: Array, lit: Array) -> Array:
    counts = np.zeros(len(solutions), np.int64)
    for shot in range(len(solutions)):
        counts[shot] = (_detectors_of(graph, members_of(solutions[shot])) - lit[shot]) // 2
    return counts


@jit()
def _detectors_of(graph: Graph, parts: Array) -> int:
    """Counted part by part."""
    count = 0
    for part in parts:
        count += int(graph.part_starts[part + 1]) - int(graph.part_starts[part])
    return count


@jit()
def _near_the_best(found: Shortlist, bound: float) -> list[int]:
    limit = min(bound, found.weights.min()) + MARGIN
    return [row for row in range(len(found.weights)) if found.weights[row] < limit]


@jit()
def _as_arrays(shots: list[int], rows: list[Array], words: int) -> tuple[Array, Array]:
    solutions = np.empty((len(rows), words), np.int64)
    for index, row in enumerate(rows):
        for word in range(words):
            solutions[index, word] = row[word]
    return np.array(shots), solutions
