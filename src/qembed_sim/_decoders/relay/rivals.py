"""Searching for solutions lighter than those that the chains found.

Every shot gets the exact search among a few faults. One that is in doubt, or whose solution looks
like half of a logical fault, gets the beam search too.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders import few_faults
from qembed_sim._decoders.few_faults import MARGIN, MOST_FAULTS
from qembed_sim._decoders.relay import fewer, osd
from qembed_sim._decoders.relay.beam import beam_search
from qembed_sim._decoders.relay.chains import Batch, Chains
from qembed_sim._decoders.relay.graph import weights_of
from qembed_sim._decoders.relay.solutions import members_of, root_of, toggle, weight_of
from qembed_sim._faults.model import FaultModel

# Lit detectors, for the beam search of a shot in doubt and of one on which the chains agree.
MOST_SEARCHED, _MOST_SUSPECT = 56, 46
_SUSPECT, _TANGLED = 2, 6  # detectors on which a solution's parts cancel
_SETTLED_PARTS = 2  # the largest cluster that is taken as it is, if all chains have it


class Leaders(NamedTuple):
    """By shot. Sets of parts are bits in int64 words."""

    solutions: Array  # the lightest so far
    weights: Array  # infinite where there is none
    agreed: Array  # the parts that are in every opening chain's guess

    def update(self, shots: Array, solutions: Array, weights: Array) -> None:
        order = np.lexsort((weights, shots))
        rows = order[np.unique(shots[order], return_index=True)[1]]
        rows = rows[weights[rows] < self.weights[shots[rows]] - 1e-9]
        self.solutions[shots[rows]], self.weights[shots[rows]] = solutions[rows], weights[rows]


class Rivals:
    """Each search gives shots, and for each a solution as a row of bits."""

    def __init__(self, model: FaultModel, chains: Chains) -> None:
        self.chains, self.index = chains, few_faults.index_faults(model)
        self.weights, self.sizes = weights_of(model), np.diff(chains.graph.part_starts).astype(int)
        starts, detectors = chains.graph.part_starts[:-1], chains.graph.part_detectors
        self.parts = fewer.Parts(
            of_faults=chains.parts_of,
            hashes=np.bitwise_xor.reduceat(self.index.keys[detectors], starts),
            firsts=detectors[starts].astype(np.int64),
        )
        # The beam gets about the time of a few chains, and their time grows with the graph.
        self.width = int(np.clip(len(chains.graph.part_detectors) // 400, 18, 144))

    def of_few_faults(self, batch: Batch, leaders: Leaders) -> tuple[Array, Array, Array]:
        """With their weights: two faults can have a part in common, which their bits then lack."""
        graph, erased = self.chains.graph, batch.erased_words()
        work = few_faults.new_work(self.index, self.weights, len(self.chains.erasable_parts))
        room, count = -1, 16 * len(erased)
        while count > room:  # seldom twice
            room = count
            finds = np.empty((room, fewer.FAULTS + MOST_FAULTS), np.int64)
            gains = np.empty((room, 2))
            shots = batch.syndromes, erased, leaders.solutions
            count = fewer.find_fewer(graph, self.parts, self.index, work, *shots, finds, gains)
        owners = finds[:count, fewer.SHOT]
        solutions, weights = leaders.solutions[owners], leaders.weights[owners]
        fewer.apply_finds(self.parts, finds[:count], gains, solutions, weights)
        return owners, solutions, weights

    def suspects(self, lit: Array, leaders: Leaders) -> Array:
        """Whether each shot is light, and its solution hides more detectors than chance would."""
        by_chance = 2 * lit**2 // self.chains.detectors
        is_suspect = lit <= _MOST_SUSPECT
        hidden = self._hidden(lit, leaders, np.flatnonzero(is_suspect))
        is_suspect[is_suspect] = hidden >= _SUSPECT + by_chance[is_suspect]
        return np.asarray(is_suspect)

    def is_plausible(self, lit: Array, leaders: Leaders, shots: Array) -> Array:
        """Whether these have a solution, and not the tangle that a search gone astray gives."""
        is_tangled = self._hidden(lit, leaders, shots) >= _TANGLED
        return np.asarray(np.isfinite(leaders.weights[shots]) & ~is_tangled)

    def _hidden(self, lit: Array, leaders: Leaders, shots: Array) -> Array:
        return np.asarray((_sum_by_shot(self.sizes, leaders.solutions, shots) - lit[shots]) // 2)

    def by_beam(
        self, batch: Batch, leaders: Leaders, shots: Array, width: int
    ) -> tuple[Array, Array]:
        erased, owners, solutions = batch.erased_words(), [], []
        for shot in shots.tolist():
            own = Leaders(*(column[shot] for column in leaders))
            found = self._search_shot(batch.syndromes[shot], erased[shot], own, width)
            owners += [shot] * len(found)
            solutions += found
        return np.array(owners, np.int64), np.array(solutions, np.int64).reshape(
            -1, self.chains.words
        )

    def _search_shot(
        self, syndrome: Array, erased: Array, leader: Leaders, width: int
    ) -> list[Array]:
        """A search of only what is unsettled is quick and sees deep, but trusts the rest."""
        graph, found = self.chains.graph, []
        best, weight = leader.solutions, float(leader.weights)

        def search(width: int, *, is_whole: bool) -> None:
            nonlocal best, weight
            guess = best if weight < np.inf else leader.agreed
            fixed, left = np.zeros_like(guess), syndrome.copy()
            if not is_whole:
                starts, detectors = graph.part_starts, graph.part_detectors
                is_agreed = np.isin(members_of(guess), members_of(leader.agreed))
                toggle(fixed, _settled(starts, detectors, members_of(guess), is_agreed, left))
            lit = np.flatnonzero(left)
            if not 0 < len(lit) <= MOST_SEARCHED:
                return
            costs = osd.costs_given(graph, members_of(guess))
            costs[members_of(erased)] = 0
            bound = costs[members_of(guess ^ fixed)].sum() if weight < np.inf else np.inf
            for parts in beam_search(graph, self.index.keys, costs, lit, bound, width):
                found.append(fixed.copy())
                toggle(found[-1], parts)
                if (own := weight_of(graph, found[-1], erased)) < weight:
                    best, weight = found[-1], own

        search(width // 3, is_whole=False)
        before = weight
        search(width, is_whole=True)
        if weight < before - MARGIN:  # the costs given the partners have changed
            search(width, is_whole=True)
        search(4 * width, is_whole=False)
        return found


@jit()
def _settled(starts: Array, detectors: Array, parts: Array, is_agreed: Array, left: Array) -> Array:
    """The parts in small clusters that are agreed on and explain all that they touch.

    Their detectors are taken out of `left`.
    """
    roots, owners = np.arange(len(parts)), np.zeros(len(left), np.int64)
    for index, part in enumerate(parts):
        for detector in detectors[starts[part] : starts[part + 1]]:
            left[detector] ^= 1
            if owners[detector]:
                roots[root_of(roots, owners[detector] - 1)] = root_of(roots, index)
            owners[detector] = index + 1
    sizes, count = np.zeros(len(parts), np.int64), 0  # a cluster that is unsettled counts as large
    for index, part in enumerate(parts):
        is_sound = is_agreed[index]
        for detector in detectors[starts[part] : starts[part + 1]]:
            is_sound &= not left[detector]
        sizes[root_of(roots, index)] += 1 if is_sound else _SETTLED_PARTS + 1
    for index, part in enumerate(parts):
        if sizes[root_of(roots, index)] <= _SETTLED_PARTS:
            parts[count] = part
            count += 1
        else:
            for detector in detectors[starts[part] : starts[part + 1]]:
                left[detector] ^= 1
    return parts[:count]


@jit()
def _sum_by_shot(values: Array, solutions: Array, shots: Array) -> Array:
    sums = np.zeros(len(shots), np.int64)
    for place, shot in enumerate(shots):
        for part in members_of(solutions[shot]):
            sums[place] += values[part]
    return sums
