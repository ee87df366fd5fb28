"""Proofs that no light logical fault exists, within a budget that is counted in steps."""

from typing import TYPE_CHECKING

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.model import FaultModel, TimeHint

if TYPE_CHECKING:  # these load numba, and so are imported where a search begins
    from qembed_sim._faults.race import SectorSearch
    from qembed_sim._faults.tanner import Tanner

BUDGET = 100_000_000
INSPECTION = "inspection of single faults"


class ExactSearch:
    """A lower bound that starts from what shortest cycles prove, and that `deepen` raises."""

    def __init__(self, model: FaultModel, *, hint: TimeHint | None = None) -> None:
        from qembed_sim._faults.sectors import sectors
        from qembed_sim._faults.tanner import observable_words, tanner

        self.faults: Array | None = None  # the lightest logical fault met on the way
        self.source = ""  # how it was found
        self._ceiling = model.num_faults + 1
        self._sectors: list[SectorSearch] = []  # those that may hold a logical fault
        whole = tanner(model, np.zeros(model.num_faults, np.uint64))
        for flips in observable_words(model.observables):
            for graph in sectors(whole._replace(flips=flips)):
                self._add(graph, hint)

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
            if self.faults is not None:
                weight = min(weight, len(self.faults))
            if sector.lower >= weight:
                return
            faults, budget = sector.advance(budget, share)
            if faults is not None:
                self.faults, self.source = np.sort(sector.graph.names[faults]), "exhaustive search"
            elif sector.lower > sector.graph.num_detectors + 1:  # the most that can be minimal
                self._sectors = [other for other in self._sectors if other is not sector]

    def _add(self, graph: "Tanner", hint: TimeHint | None) -> None:
        from qembed_sim._faults.cycles import edges_per_fault, shortest_cycle
        from qembed_sim._faults.race import Race, SectorSearch

        cycle, edges = shortest_cycle(graph), edges_per_fault(graph)
        if cycle is not None and (self.faults is None or len(cycle) < len(self.faults)):
            self.faults, self.source = np.sort(graph.names[cycle]), "a shortest-cycle search"
        sector = SectorSearch(
            graph, Race(graph, hint), lower=2, proof=INSPECTION, try_partners=edges is not None
        )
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
