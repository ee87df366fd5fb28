"""The schedules of one depth, as a satisfiability problem that learns which hooks to avoid."""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._extraction.bare.hooks import Danger, Hook
from qembed_sim._extraction.schedule import anticommuting_gates, gates_of

# Pairs of gates to run in this order. Unless it is binding, it is dropped once it is in the way.
Wish: TypeAlias = list[tuple[int, int]]


class Formula:
    """Gates of one class share their layer. Without a symmetry each gate is a class of its own."""

    def __init__(
        self, checks: PauliTable, classes: Array, depth: int, wishes: Iterable[Wish], binding: bool
    ) -> None:
        from pysat.solvers import Cadical195

        self._solver = Cadical195()
        self._add = self._solver.add_clause
        self._classes: list[int] = classes.tolist()
        # Variable _at[c, t]: class c is in layer t. Variable _by[c, t]: in layer t or earlier.
        shape = (2, int(classes.max()) + 1, depth)
        self._at, self._by = np.arange(1, np.prod(shape) + 1).reshape(shape).tolist()
        self._fresh = itertools.count(int(np.prod(shape)) + 1)
        self._orders: dict[tuple[int, int], int] = {}
        self._hooks: dict[Hook, int] = {}
        self._weights: dict[int, int] = {}  # each switches on the dangers of one weight
        self._known: set[tuple[int, ...]] = set()
        self._place_each_gate()
        self._forbid_collisions(checks)
        self._require_even_crossings(checks)
        self._wishes = self._all_wishes = [self._wish(pairs) for pairs in wishes]
        for wish in self._wishes if binding else ():
            self._add([wish])

    def close(self) -> None:
        self._solver.delete()

    @property
    def conflicts(self) -> int:
        return int(self._solver.accum_stats()["conflicts"])

    def avoid(self, danger: Danger) -> None:
        """Rule out the danger whenever a distance above its weight is asked for."""
        if danger.weight not in self._weights:
            self._weights[danger.weight] = next(self._fresh)
        clause = (-self._weights[danger.weight], *sorted({-self._has(h) for h in danger.hooks}))
        if clause not in self._known:
            self._known.add(clause)
            self._add(clause)

    def forget(self) -> None:
        """Allow every danger again, and take up the wishes that were dropped."""
        self._weights, self._wishes = {}, self._all_wishes

    def solve(self, distance: int, conflicts: int) -> Array | None:
        """Each gate's layer, or None if there is no solution or the conflicts ran out."""
        required = [switch for weight, switch in self._weights.items() if weight < distance]
        limit, wishes = self.conflicts + conflicts, self._wishes
        while self.conflicts < limit:
            self._solver.conf_budget(limit - self.conflicts)
            solved = self._solver.solve_limited(required + wishes)
            if solved:
                self._wishes = wishes
                chosen = np.array(self._solver.get_model())[np.array(self._at) - 1] > 0
                return np.asarray(chosen.argmax(axis=1)[self._classes])
            blamed = set() if solved is None else set(self._solver.get_core() or ())
            if blamed.isdisjoint(wishes):
                break
            wishes = [wish for wish in wishes if wish not in blamed]
        return None

    def _place_each_gate(self) -> None:
        for at, by in zip(self._at, self._by, strict=True):
            self._add(at)
            self._add([by[-1]])
            self._add([at[0], -by[0]])
            for time in range(len(at)):
                self._add([-at[time], by[time]])
                if time:
                    self._add([-by[time - 1], by[time]])
                    self._add([-by[time - 1], -at[time]])
                    self._add([by[time - 1], -by[time], at[time]])

    def _forbid_collisions(self, checks: PauliTable) -> None:
        groups: defaultdict[int, list[int]] = defaultdict(list)
        owners, qubits, _ = gates_of(checks)
        for check, qubit, own in zip(owners.tolist(), qubits.tolist(), self._classes, strict=True):
            groups[check].append(own)
            groups[~qubit].append(own)
        for group in sorted({tuple(sorted(group)) for group in groups.values()}):
            for layer in zip(*(self._at[member] for member in group), strict=True):
                for first, second in itertools.combinations(layer, 2):
                    self._add([-first, -second])
                if len(group) == len(self._at[0]):  # implied, but slow for a solver to derive
                    self._add(layer)

    def _require_even_crossings(self, checks: PauliTable) -> None:
        owners = gates_of(checks)[0].tolist()
        crossings: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        for firsts, seconds in anticommuting_gates(checks):
            for first, second in zip(firsts.tolist(), seconds.tolist(), strict=True):
                ahead = self._before(self._classes[first], self._classes[second])
                crossings[owners[first], owners[second]].append(ahead)
        for parity, *middle, last in sorted({tuple(sorted(each)) for each in crossings.values()}):
            for term in middle:
                total = next(self._fresh)
                for a, b in itertools.product((1, -1), repeat=2):
                    self._add([a * parity, b * term, -a * b * total])
                parity = total
            self._add([parity, -last])
            self._add([-parity, last])

    def _wish(self, pairs: Wish) -> int:
        granted = next(self._fresh)
        for first, second in pairs:
            self._add([-granted, self._before(self._classes[first], self._classes[second])])
        return granted

    def _before(self, first: int, second: int) -> int:
        """True if the first class runs before the second. The two never share a layer."""
        if first > second:
            return -self._before(second, first)
        if (first, second) not in self._orders:
            ahead = self._orders[first, second] = next(self._fresh)
            for sign, early, late in ((1, first, second), (-1, second, first)):
                early_by, late_by = self._by[early], self._by[late]
                self._add([-sign * ahead, -late_by[0]])
                for time in range(1, len(early_by)):
                    self._add([-sign * ahead, -late_by[time], early_by[time - 1]])
        return self._orders[first, second]

    def _has(self, hook: Hook) -> int:
        """A variable that must be true if the schedule has the hook."""
        blocks = tuple(tuple(sorted(self._classes[gate] for gate in block)) for block in hook)
        blocks = min(blocks, blocks[::-1])
        if blocks not in self._hooks:
            present = self._hooks[blocks] = next(self._fresh)
            forward = [
                self._before(first, second)
                for early, late in itertools.pairwise(blocks)
                for first, second in itertools.product(early, late)
            ]
            self._add([present, *forward])
            self._add([present, *(-ahead for ahead in forward)])
        return self._hooks[blocks]
