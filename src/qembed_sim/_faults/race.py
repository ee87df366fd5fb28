"""The exhaustive searches of one sector, and the choice among them.

The direct search works on the sector itself, by walks or by clusters. The others work on its
projections. Each weight goes to the search that took the fewest steps at a lower one.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.clusters import ClusterSearch
from qembed_sim._faults.model import TimeHint
from qembed_sim._faults.projection import guesses_at_time, project, symmetries
from qembed_sim._faults.skeletons import SkeletonSearch
from qembed_sim._faults.tanner import Tanner
from qembed_sim._faults.walks import Partners, partner_graph, rules_out

Direct = Callable[[int, int], bool]  # whether the direct search rules out a weight in so many steps

_EASY = 1_000_000  # steps; a weight that takes fewer is not worth the making of projections
_LONGEST_HEAT = 20_000_000  # steps that a projection may use to show that it is the quickest
_MOST_ENTRIES = 5_000_000  # in a sector that is projected
_LEAST_GROWTH, _USUAL_GROWTH = 2, 30  # of the direct search's cost, from one weight to the next


class Race:
    """Knows which search should try the next weight. The heats are not charged to the budget."""

    def __init__(self, graph: Tanner, hint: TimeHint | None) -> None:
        self.leader: SkeletonSearch | None = None  # None stands for the direct search
        self._graph, self._hint = graph, hint
        self._direct_cost = 0.0  # at the last weight: measured, or estimated while another leads
        self._growth: float = _USUAL_GROWTH
        self._has_begun = False

    def record(self, weight: int, cost: int, budget: int, direct: Direct) -> None:
        """The leader ruled out this weight in `cost` steps. Let the others try it in fewer."""
        if self.leader is None:
            if self._direct_cost:
                self._growth = max(cost / self._direct_cost, _LEAST_GROWTH)
            self._direct_cost = cost
        else:
            self._direct_cost *= self._growth
            if cost > self._direct_cost:  # it remembers states, so its cost may grow more slowly
                if direct(weight, cost):
                    self.leader, self._direct_cost = None, 0
                    return
                self._direct_cost, self._growth = cost, 2 * self._growth
        is_too_soon = not self._has_begun and cost < min(_EASY, budget // 1000)
        is_too_late = self._has_begun and cost > _LONGEST_HEAT
        if is_too_soon or is_too_late or len(self._graph.detectors) > _MOST_ENTRIES:
            return
        self._has_begun = True
        for search in [search for search in self._searches if search is not self.leader]:
            allowed = min(cost // 2, _LONGEST_HEAT)
            faults, left = search.run(weight, allowed)
            if faults is not None:
                raise AssertionError(f"two searches disagree on weight {weight}; this is a bug")
            if left >= 0:
                self.leader, cost = search, 2 * (allowed - left)

    @cached_property
    def _searches(self) -> list[SkeletonSearch]:
        graph, permutations = self._graph, symmetries(self._graph)
        guesses = guesses_at_time(graph, self._hint() if self._hint else None)
        projections = [project(graph, links) for links in guesses]
        return [SkeletonSearch(each, permutations) for each in projections if each is not None]


@dataclass
class SectorSearch:
    """A lower bound on one sector, and the searches that raise it."""

    graph: Tanner
    race: Race
    lower: int
    proof: str
    try_partners: bool = False
    partners: Partners | None = None
    clusters: ClusterSearch | None = None
    finished: tuple[int, int] | None = None  # the last weight ruled out, and the steps it took

    def advance(self, budget: int, share: int) -> tuple[Array | None, int]:
        """Rule out the weight `lower` or find a logical fault of it; also the steps left."""
        weight, race = self.lower, self.race
        if self.finished is not None:
            race.record(*self.finished, budget, partial(self._is_enough_directly, share))
        if race.leader is None:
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
        if lower % 2 and np.all(self.graph.weights % 2):
            lower += 1
        self.lower, self.proof = lower, proof
