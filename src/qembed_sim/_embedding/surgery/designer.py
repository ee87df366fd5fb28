"""Choosing the representatives and the graph: cheap and matchable ones first, then a search."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from qembed_sim._algebra import gf2
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.blocks import trials_for
from qembed_sim._codes.stabilizer_code import StabilizerCode, is_subsystem
from qembed_sim._embedding.embedding import gadget_faults
from qembed_sim._embedding.surgery import expanders, matchable
from qembed_sim._embedding.surgery.cells import AncillaGraph, gadget_of, with_cycle_faces
from qembed_sim._embedding.surgery.cuts import PATIENCE, PROOF_BUDGET, CutProver
from qembed_sim._embedding.surgery.graphs import Edge, components, connected, crossings
from qembed_sim._embedding.surgery.representatives import (
    descend,
    least_overlap,
    light_representatives,
)
from qembed_sim._embedding.surgery.search import GraphSearch
from qembed_sim._embedding.surgery.skeleton import Skeleton, build_skeleton
from qembed_sim._faults.search import find_witnesses
from qembed_sim._support.progress import progress

MAX_SEARCHED_QUBITS = 6000  # beyond it, nothing eliminates the code's checks
_MAX_ANNEALED_VERTICES = 300
_MAX_CUTS = 3_000_000
_REPRESENTATIVES = 8
_BUDGET = 4 * PROOF_BUDGET  # for annealing

Evidence = Literal["expansion", "enumeration", "search", "none"]
PROVED = ("expansion", "enumeration")
Proof = tuple[Evidence, int | None]  # the last two fields of a `GraphDesign`


class GraphDesign(NamedTuple):
    """A graph that was chosen, and what is known of its distance."""

    ancilla: AncillaGraph
    evidence: Evidence  # that the graph keeps the target
    witness: int | None = None  # a weight below the target that some logical fault stays within


def weight_limit(code: StabilizerCode) -> int:
    """The default `max_weight`."""
    spare = 1 if matchable.is_graphlike(code.stabilizers) else 2
    return max(code.max_weight, code.max_degree, 4) + spare


@dataclass(frozen=True)
class Designer:
    """What is asked of a gadget, and the ways to find a graph for it or to prove a given one."""

    code: StabilizerCode
    operators: PauliTable
    target: int
    max_weight: int
    published_distance: int = 0  # 0 if there is none
    family_edges: tuple[Edge, ...] = ()  # pairs of qubits that are known to be worth joining
    split: bool = False
    keep_representative: bool = False
    prove: bool = False
    effort: int = 1
    seed: int = 0
    bridges: int = 0  # that will end on this gadget, if it is one block's part of a modular one
    # Where blocks differ in distance: the target of the block of each qubit.
    block_targets: tuple[int, ...] = ()

    def searched(self) -> GraphDesign:
        """The smallest graph found that keeps the target."""
        design = None
        if not self.prove:
            design = self._local_design() if self._is_graphlike else self._tree_design()
        return design or self._annealed_design() or self._spectral_design()

    def proof(self, skeleton: Skeleton, edges: list[Edge]) -> Proof:
        """Whatever can be proved of this very graph."""
        budget = (_BUDGET if self.prove else PROOF_BUDGET) * self.effort
        if self.expands(skeleton, edges, budget):
            return "expansion", None
        if self.prove or not self.is_small:
            return ("enumeration" if self._prover.is_one_sided(skeleton) else "none"), None
        verdict = self._prover.examine(skeleton, edges, patience=PATIENCE, budget=budget)
        if verdict.refuted and len(components(skeleton.size, edges)) == len(self.operators):
            lacking = verdict.needs - crossings(verdict.sides.T, edges)
            return "none", self.target - int(lacking.max())
        return ("enumeration" if verdict.proved else "none"), None

    def expands(self, skeleton: Skeleton, edges: list[Edge], budget: int) -> bool:
        return (
            expanders.has_spectral_gap(skeleton.owners, edges)
            or self._prover.examine(skeleton, edges, patience=0, budget=budget).proved
        )

    def skeleton(self, operators: PauliTable, qubit_blocks: Array | None = None) -> Skeleton:
        # A detour puts two data checks on one edge, which no matching decoder could follow.
        limit = 0 if self._is_graphlike else self.max_weight
        skeleton = build_skeleton(
            self.code, operators, split=self.split, detours_up_to=limit, qubit_blocks=qubit_blocks
        )
        return replace(skeleton, reserved=self.bridges)

    def finish(self, skeleton: Skeleton, edges: list[Edge], *, cut: bool = True) -> AncillaGraph:
        """The graph with faces. With `cut`, more edges divide those that are too heavy."""
        return with_cycle_faces(skeleton, edges, self._relations, self.max_weight if cut else None)

    def trials(self, most: int) -> int:
        return self.effort * trials_for(self.code, most)

    def _local_design(self) -> GraphDesign | None:
        """For a code that matching decodes: the family's graph, the bare one or a matchable one."""
        own = self.skeleton(self.operators)
        circle = matchable.outer_circle(own)
        rungs = {pair for ends in self.family_edges for pair in own.joining(*ends)}
        is_light = self.keep_representative or (
            self.operators.weights().max() < 2 * self.published_distance
        )
        needs_all = self.target >= self.published_distance
        if rungs and is_light and needs_all:
            design = self._tried(own, rungs)
            if design:
                return design
        if not (circle and is_light):
            own = self._along_boundaries() or self._skeletons[0]
            circle = matchable.outer_circle(own)
        design = self._tried(own, set())
        if design or not circle:
            return design
        design = self._tried(own, set(matchable.ladders(own, circle, self.target)))
        if own.size <= _MAX_ANNEALED_VERTICES and (not design or design.evidence == "enumeration"):
            with self._search(PATIENCE, PROOF_BUDGET) as search:
                search.best = design.ancilla if design else None
                search.improve(own, circle)
            design = GraphDesign(search.best, "enumeration") if search.best else None
        return design

    def _tree_design(self) -> GraphDesign | None:
        """A tree that keeps the target cannot be beaten, as along a colour code's boundary."""
        skeleton = self._skeletons[0]
        edges = connected(skeleton.owners, skeleton.bare_edges())
        is_tree = len(edges) == skeleton.size - len(self.operators)
        return self._tried(skeleton, set()) if is_tree and self.is_small else None

    def _tried(self, skeleton: Skeleton, extra: set[Edge]) -> GraphDesign | None:
        """The bare graph with some extra edges, if it keeps the target."""
        edges = connected(skeleton.owners, sorted(extra.union(skeleton.bare_edges())))
        ancilla = self.finish(skeleton, edges)
        if self._prover.is_one_sided(skeleton):
            return GraphDesign(ancilla, "enumeration")
        if self.is_small:
            verdict = self._prover.examine(
                skeleton, ancilla.edges, patience=PATIENCE, budget=PROOF_BUDGET * self.effort
            )
            if verdict.proved or verdict.refuted:
                return GraphDesign(ancilla, "enumeration") if verdict.proved else None
        model, _ = gadget_faults(gadget_of(ancilla, assume_exact=True))
        found = find_witnesses(
            model, trials=self.trials(1000), seed=self.seed, enough=self.target - 1
        )
        # A search that cannot even reach the target is too weak to be believed.
        if found and len(found[0]) == self.target:
            return GraphDesign(ancilla, "search")
        return None

    def _along_boundaries(self) -> Skeleton | None:
        if self.keep_representative or not self.is_small:
            return None
        allowed = matchable.boundary_letters(self.code)
        if not allowed.any():
            return None
        chosen = []
        for row in range(len(self.operators)):
            chosen += light_representatives(
                self.code,
                self.operators[row : row + 1],
                trials=self.trials(100),
                seed=self.seed,
                limit=1,
                allowed=allowed,
            )
        if len(chosen) < len(self.operators):
            return None
        skeleton = self.skeleton(PauliTable.stack(chosen))
        return skeleton if matchable.outer_circle(skeleton) else None

    def _annealed_design(self) -> GraphDesign | None:
        """A graph proved by decoding its cuts, or else by expansion, which needs more edges."""
        sizes = np.bincount(self._skeletons[0].owners)
        for patience, size in ((PATIENCE, sizes.sum()), (0, sizes.max())):
            # Even in a dense graph, the cuts round any few vertices have to be looked at.
            cuts = math.comb(int(size), min(self.target, size // 2) // 5)
            if cuts > _MAX_CUTS * self.effort or sizes.sum() > _MAX_ANNEALED_VERTICES:
                continue
            if patience and (self.prove or not self.is_small):
                continue
            with self._search(patience, _BUDGET) as search:
                for skeleton in self._skeletons:
                    if search.budget > 0:
                        search.improve(skeleton)
            if search.best:
                return GraphDesign(search.best, "enumeration" if patience else "expansion")
        return None

    def _spectral_design(self) -> GraphDesign:
        skeleton = self._skeletons[0]
        edges = connected(skeleton.owners, skeleton.bare_edges())
        if np.bincount(skeleton.owners).max() > expanders.MAX_VERTICES:
            return GraphDesign(self.finish(skeleton, edges), "none")
        edges = expanders.expander(skeleton.owners, edges, np.random.default_rng(self.seed))
        return GraphDesign(self.finish(skeleton, edges), "expansion")

    @contextmanager
    def _search(self, patience: int, budget: int) -> Iterator[GraphSearch]:
        rng = np.random.default_rng(self.seed)
        with progress("searching for a gadget", budget * self.effort) as advance:
            yield GraphSearch(
                prover=self._prover,
                finish=self.finish,
                max_weight=self.max_weight,
                rng=rng,
                patience=patience,
                budget=budget * self.effort,
                proof_budget=PROOF_BUDGET * self.effort,
                advance=advance,
            )

    @cached_property
    def _skeletons(self) -> list[Skeleton]:
        """Skeletons on light representatives, the most promising first."""
        if self.keep_representative:
            return [self.skeleton(self.operators)]
        singles = [self.operators[row : row + 1] for row in range(len(self.operators))]
        if not self.is_small:
            return [self.skeleton(PauliTable.stack([descend(self.code, one) for one in singles]))]
        count = _REPRESENTATIVES * self.effort
        options = [
            light_representatives(
                self.code, one, trials=self.trials(1000), seed=self.seed, limit=count
            )
            for one in singles
        ]
        skeletons = [self.skeleton(least_overlap(first, options[1:])) for first in options[0]]
        least = min(skeleton.size for skeleton in skeletons)
        return [skeleton for skeleton in skeletons if skeleton.size <= 1.1 * least]

    @cached_property
    def _prover(self) -> CutProver:
        return CutProver(self.code, self.operators, self.target)

    @cached_property
    def _relations(self) -> Matrix | None:
        if is_subsystem(self.code) or not self.is_small:
            return None
        return gf2.relations(self.code.stabilizers.matrix)

    @cached_property
    def _is_graphlike(self) -> bool:
        return not is_subsystem(self.code) and matchable.is_graphlike(self.code.stabilizers)

    @property
    def is_small(self) -> bool:
        return self.code.n <= MAX_SEARCHED_QUBITS
