"""Proofs that no light logical fault exists, within a budget that is counted in steps."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.folding.race import Hint, Race
from qembed_sim._faults.model import FaultModel

if TYPE_CHECKING:
    from qembed_sim._faults.clusters import ClusterSearch
    from qembed_sim._faults.tanner import Tanner
    from qembed_sim._faults.walks import Partners

BUDGET = 100_000_000
INSPECTION = "inspection of single faults"


@dataclass
class _Sector:
    graph: "Tanner"
    lower: int
    proof: str
    try_partners: bool = False
    partners: "Partners | None" = None
    clusters: "ClusterSearch | None" = None
    race: Race | None = None
    finished: tuple[int, int] | None = None  # the last weight ruled out, and the steps it took

    def advance(self, budget: int, share: int) -> tuple[Array | None, int]:
        """Rule out the weight `lower` or find a logical fault of it; also the steps left."""
        weight, race = self.lower, self.race
        if race is not None and self.finished is not None:
            race.record(*self.finished, budget, partial(self._is_enough_directly, share))
        if race is None or race.leader is None:
            faults, left = self._advance_directly(budget, share)
        else:
            faults, left = race.leader.run(weight, budget)
            if faults is None and left >= 0:
                self.raise_to(weight + 1, "exhaustive search")
        self.finished = (weight, budget - left) if self.lower > weight else None
        return faults, left

    def _is_enough_directly(self, share: int, weight: int, steps: int) -> bool:
        trial = replace(self, lower=weight)
        trial._advance_directly(steps, share)
        return trial.lower > weight

    def _advance_directly(self, budget: int, share: int) -> tuple[Array | None, int]:
        from qembed_sim._faults.clusters import ClusterSearch
        from qembed_sim._faults.partners import partner_graph, rules_out

        if self.try_partners:
            self.partners = self.partners or partner_graph(self.graph)
            if self.partners is not None:
                reserve = budget // 2  # this method may fail where the other does not
                is_ruled_out, left = rules_out(self.partners, self.lower, budget - reserve)
                budget = left + reserve
                if is_ruled_out:
                    self.raise_to(self.lower + 1, "exhaustive search")
                    return None, budget
            self.try_partners = False
        self.clusters = self.clusters or ClusterSearch(self.graph, share)
        faults, budget = self.clusters.run(self.lower, budget)
        if faults is None and budget >= 0:
            self.raise_to(self.lower + 1, "exhaustive search")
        return faults, budget

    def raise_to(self, lower: int, proof: str) -> None:
        # If each fault lights an odd number of detectors, only an even number of them can cancel.
        self.lower = lower + (lower % 2 and bool(np.all(self.graph.weights % 2)))
        self.proof = proof


class ExactSearch:
    """A lower bound that starts from what shortest cycles prove, and that `deepen` raises.

    With `fold`, the searches of folding/ take over wherever they are quicker; `hint` is for them.
    """

    def __init__(self, model: FaultModel, *, fold: bool = True, hint: Hint | None = None) -> None:
        from qembed_sim._faults.sectors import sectors
        from qembed_sim._faults.tanner import observable_words, tanner

        self.faults: Array | None = None  # the lightest logical fault met on the way
        self.source = ""  # how it was found
        self._ceiling = model.num_faults + 1
        self._sectors: list[_Sector] = []  # those that may hold a logical fault
        whole = tanner(model, np.zeros(model.num_faults, np.uint64))
        for flips in observable_words(model.observables):
            for graph in sectors(whole._replace(flips=flips)):
                self._add(graph, Race(graph, hint) if fold else None)

    @property
    def is_empty(self) -> bool:
        """Whether the model is proved to have no logical fault at all."""
        return not self._sectors

    @property
    def lower(self) -> int:
        return min((sector.lower for sector in self._sectors), default=self._ceiling)

    @property
    def proof(self) -> str:
        """How `lower` is proved."""
        weakest = {sector.proof for sector in self._sectors if sector.lower == self.lower}
        return " and ".join(sorted(weakest))

    def deepen(self, weight: int, budget: int) -> None:
        """Raise `lower` until it reaches `weight` or a witness, or the budget is spent."""
        share = budget // max(len(self._sectors), 1)
        while budget > 0 and self._sectors:
            sector = min(self._sectors, key=lambda sector: sector.lower)
            if sector.lower >= (weight if self.faults is None else min(weight, len(self.faults))):
                return
            faults, budget = sector.advance(budget, share)
            if faults is not None:
                self.faults, self.source = np.sort(sector.graph.names[faults]), "exhaustive search"
            elif sector.lower > sector.graph.num_detectors + 1:  # the most that can be minimal
                self._sectors = [other for other in self._sectors if other is not sector]

    def _add(self, graph: "Tanner", race: Race | None) -> None:
        from qembed_sim._faults.cycles import edges_per_fault, shortest_cycle

        cycle, edges = shortest_cycle(graph), edges_per_fault(graph)
        if cycle is not None and (self.faults is None or len(cycle) < len(self.faults)):
            self.faults, self.source = np.sort(graph.names[cycle]), "a shortest-cycle search"
        sector = _Sector(graph, 2, INSPECTION, edges is not None, race=race)
        if edges is not None:
            if cycle is None:
                return
            # The edges of w faults hold a logical cycle, so w times `edges` is at least its length.
            lower = -(-len(cycle) // edges)
            if edges == 1:
                sector.raise_to(lower, "a shortest-cycle search")
            elif lower > 2:
                sector.raise_to(lower, f"a shortest-cycle search with up to {edges} edges a fault")
        self._sectors.append(sector)
