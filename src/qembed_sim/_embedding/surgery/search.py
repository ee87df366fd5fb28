"""The search for a small graph: anneal against the weak cuts known so far, then look for more."""

import itertools
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._embedding.surgery.cells import AncillaGraph
from qembed_sim._embedding.surgery.cuts import CutProver, CutVerdict
from qembed_sim._embedding.surgery.expanders import thickened
from qembed_sim._embedding.surgery.graphs import (
    Edge,
    connected,
    crossings,
    degrees,
    edge,
    neighbours,
)
from qembed_sim._embedding.surgery.skeleton import Skeleton
from qembed_sim._support.progress import Advance

if TYPE_CHECKING:  # the kernel loads numba, and so is imported where it runs
    from qembed_sim._embedding.surgery.annealing import Rules

_ROUNDS = 60  # of annealing on one skeleton
_MISSES = 3  # rounds in a row without a cheaper graph, before a skeleton is given up
_STEPS_PER_PAIR = 60
_MAX_STEPS = 300_000
_WORK_PER_PAIR = 1000  # the cost of a round outside the compiled loops


@dataclass
class GraphSearch:
    """Keeps the cheapest proved ancilla over several skeletons, within a budget of work."""

    prover: CutProver
    finish: Callable[[Skeleton, list[Edge]], AncillaGraph]
    max_weight: int
    rng: np.random.Generator
    patience: int  # for decoding one cut; 0 demands expansion
    budget: int  # what is left for annealing and for examining its graphs
    proof_budget: int  # for examining one graph
    advance: Advance
    best: AncillaGraph | None = None

    def improve(self, skeleton: Skeleton, circle: list[int] | None = None) -> None:
        """Try one skeleton. With `circle`, edges may not cross when the vertices stand in it."""
        conditions = _Conditions(skeleton, self.max_weight, circle)
        edges, misses = skeleton.bare_edges(), 0
        steps = min(_MAX_STEPS, _STEPS_PER_PAIR * skeleton.size**2)
        for turn in range(_ROUNDS):
            if self.budget <= 0 or misses == _MISSES:
                break
            edges = conditions.annealed(edges, steps, int(self.rng.integers(2**31)))
            self._spend(steps * (100 + len(conditions.needs) // 16))
            if circle is None:
                edges = conditions.repaired(edges)
            elif conditions.unmet(edges) or conditions.missing_edges(edges).max(initial=0) > 0:
                misses += 1
                continue
            ancilla = self.finish(skeleton, connected(skeleton.owners, edges))
            if self.best and ancilla.cost(self.max_weight) >= self.best.cost(self.max_weight):
                misses += 1
                continue
            verdict = self._examine(ancilla, conditions, turn)
            if verdict.work > self.proof_budget:
                break
            if verdict.proved:
                misses = 0
        if self.best is None and circle is None:
            self._thicken(conditions, edges)

    def _thicken(self, conditions: "_Conditions", edges: list[Edge]) -> None:
        """Only add edges, until there is a proof. A denser graph has fewer cuts to examine."""
        skeleton, self.budget = conditions.skeleton, 0
        # Past these sizes, the next cheaper kind of proof does as well.
        most = max(len(edges), (2 if self.patience else 3) * skeleton.size)
        for turn in itertools.count():
            edges = connected(skeleton.owners, conditions.repaired(edges))
            if (
                len(edges) > most
                or self._examine(self.finish(skeleton, edges), conditions, turn).proved
            ):
                return
            if -self.budget > self.proof_budget:
                self.budget, before = 0, len(edges)
                edges = thickened(skeleton.owners, edges, 1 / 10, self.rng)
                if len(edges) == before:
                    return

    def _examine(self, ancilla: AncillaGraph, conditions: "_Conditions", turn: int) -> CutVerdict:
        verdict = self.prover.examine(
            ancilla.skeleton,
            ancilla.edges,
            patience=self.patience,
            budget=self.proof_budget,
            start=turn,
        )
        self._spend(verdict.work + _WORK_PER_PAIR * conditions.skeleton.size**2)
        conditions.add(verdict.sides, verdict.needs)
        if verdict.proved:
            self.best = ancilla
        return verdict

    def _spend(self, work: int) -> None:
        self.budget -= work
        self.advance(work)


@dataclass
class _Conditions:
    """The conditions on one skeleton's graph that are known so far."""

    skeleton: Skeleton
    max_weight: int
    circle: list[int] | None
    sides: Array = field(init=False)  # vertices by cuts
    needs: Array = field(init=False)

    def __post_init__(self) -> None:
        self.sides = np.zeros((self.skeleton.size, 0), np.uint8)
        self.needs = np.zeros(0, np.int16)

    def add(self, sides: Array, needs: Array) -> None:
        self.sides = np.ascontiguousarray(np.hstack([self.sides, sides.T]))
        self.needs = np.concatenate([self.needs, needs.astype(np.int16)])

    def annealed(self, edges: list[Edge], steps: int, seed: int) -> list[Edge]:
        from qembed_sim._embedding.surgery.annealing import anneal

        start = np.array(edges, np.int64).reshape(-1, 2)
        found = anneal(self._rules, self.sides, self.needs, start, steps, seed)
        return sorted(edge(a, b) for a, b in found.tolist())

    def missing_edges(self, edges: list[Edge]) -> Array:
        """For each known cut, how many more edges must cross it."""
        return np.asarray(self.needs - crossings(self.sides, edges))

    def unmet(self, edges: list[Edge]) -> list[Edge]:
        """Edges that would meet the demands which these do not."""
        adjacent = neighbours(self.skeleton.size, edges)
        lacking = [(a, b) for _, (a, b) in self.skeleton.defects if b not in adjacent[a]]
        for demand in self.skeleton.demands:
            a, b = demand.vertices[:2]
            if not (demand.detour and adjacent[a].keys() & adjacent[b].keys()):
                ways = [
                    [(a, b) for a, b in way if b not in adjacent[a]] for way in demand.pairings()
                ]
                nearest = min(ways, key=len)
                lacking += nearest
        return sorted(set(lacking))

    def repaired(self, edges: list[Edge]) -> list[Edge]:
        """Add the edge that crosses the most weak cuts, at low degrees, until none is left."""
        edges, owners = edges + self.unmet(edges), self.skeleton.owners
        while (weak := self.missing_edges(edges) > 0).any():
            sides = self.sides[:, weak].astype(np.float64)
            crossed = sides @ (1 - sides.T)
            crossed = (crossed + crossed.T) * (owners[:, None] == owners)
            for a, b in edges:
                crossed[a, b] = crossed[b, a] = 0
            degree = degrees(len(owners), edges)
            ease = np.where(degree < self._rules.room, 1.0, 1e-3) / (degree + 8)
            a, b = divmod(int(np.argmax(crossed * np.outer(ease, ease))), len(owners))
            edges.append(edge(a, b))
        return edges

    @cached_property
    def _rules(self) -> "Rules":
        from qembed_sim._embedding.surgery.annealing import Rules

        skeleton, owners = self.skeleton, self.skeleton.owners
        wanted = [(demand.vertices, demand.detour) for demand in skeleton.demands]
        wanted += [(pair, False) for _, pair in skeleton.defects]
        rows = [group if len(group) == 4 else (*group, -1, detour) for group, detour in wanted]
        listed = sparse.mod2(sparse.from_supports((group for group, _ in wanted), len(owners)).T)
        foreign = Counter(vertex for vertex, pair in skeleton.defects if vertex not in pair)
        room = self.max_weight - 1 - skeleton.reserved
        return Rules(
            demands=np.array(rows, np.int64).reshape(-1, 4),
            starts=listed.indptr.astype(np.int64),
            listed=listed.indices.astype(np.int64),
            ranges=np.stack([np.searchsorted(owners, owners), np.bincount(owners)[owners]], axis=1),
            room=np.array([room - foreign[v] for v in range(len(owners))], np.int64),
            circle=np.argsort(self.circle or []).astype(np.int64),
        )
