"""Choosing among the folds and the direct search, by the steps that each took at a lower weight."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

from qembed_sim._algebra.sparse import Array

if TYPE_CHECKING:
    from qembed_sim._faults.folding.skeletons import FoldedSearch
    from qembed_sim._faults.tanner import Tanner

Hint = Callable[[], Array | None]  # gives the `hint` of `guesses_at_time`, if it is needed
Direct = Callable[[int, int], bool]  # whether the direct search rules out a weight in so many steps

_EASY = 1_000_000  # steps; a weight that takes fewer is not worth the making of folds
_LONGEST_HEAT = 20_000_000  # steps that a fold may use to show that it is the quickest
_MOST_ENTRIES = 5_000_000  # in a sector that is folded
_LEAST_GROWTH, _USUAL_GROWTH = 2, 30  # of the direct search's cost, from one weight to the next


class Race:
    """Knows which search should try the next weight. The heats are not charged to the budget."""

    def __init__(self, graph: "Tanner", hint: Hint | None) -> None:
        self.leader: FoldedSearch | None = None  # None stands for the direct search
        self._graph, self._hint = graph, hint
        self._direct_cost = 0.0  # at the last weight: measured, or estimated while a fold leads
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
        is_due = cost <= _LONGEST_HEAT if self._has_begun else cost >= min(_EASY, budget // 1000)
        if not is_due or len(self._graph.detectors) > _MOST_ENTRIES:
            return
        self._has_begun = True
        for search in [search for search in self._folds if search is not self.leader]:
            allowed = min(cost // 2, _LONGEST_HEAT)
            faults, left = search.run(weight, allowed)
            if faults is not None:
                raise AssertionError(f"two searches disagree on weight {weight}; this is a bug")
            if left >= 0:
                self.leader, cost = search, 2 * (allowed - left)

    @cached_property
    def _folds(self) -> "list[FoldedSearch]":
        from qembed_sim._faults.folding.fold import fold, guesses_at_time
        from qembed_sim._faults.folding.skeletons import FoldedSearch
        from qembed_sim._faults.folding.symmetry import symmetries

        graph, permutations = self._graph, symmetries(self._graph)
        guesses = guesses_at_time(graph, self._hint() if self._hint else None)
        folds = (fold(graph, links) for links in guesses)
        return [FoldedSearch(each, permutations) for each in folds if each is not None]
