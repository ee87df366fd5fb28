"""Proving that a graph keeps the distance, or finding the cuts at which it may not.

An undetected fault of the complex G is a cut, the edges that leave some vertex set s, with a data
fault e whose syndrome is that of s's Paulis, g(s). It is logical if e g(s) is no product of
stabilizers and measured operators. Then e g(s) weighs at least the source's distance d, so e
weighs at least d - |s|; and s may be the smaller side in each operator's graph. A fault lighter
than min(t, d) therefore needs a cut of fewer than min(t, |s|) edges. These cuts are enumerated,
and for each the lightest e is found by an exhaustive search. If none adds up to less than t, then
d(G) >= min(t, d). With no such cut at all, the graph has relative expansion 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.logicals import split_basis
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.surgery.graphs import Edge, components, degrees, neighbours
from qembed_sim._embedding.surgery.skeleton import Skeleton
from qembed_sim._faults.model import single_qubit_errors
from qembed_sim._support.interrupts import run_within

if TYPE_CHECKING:  # the kernel loads numba, and so is imported where it runs
    from qembed_sim._embedding.surgery.cut_kernel import Syndromes

# In the enumeration's units of work, of which a core does some 4 x 10^8 a second.
PATIENCE = 20_000_000  # for decoding one cut
PROOF_BUDGET = 300_000_000  # for examining one graph
_CUTS_PER_CALL = 300


class CutVerdict(NamedTuple):
    """The weak cuts that were found. With none, it is a proof unless the budget ran out."""

    sides: Array  # cuts by vertices
    needs: Array  # the edges that must cross each cut
    work: int
    proved: bool
    guessed: bool = False  # some need is only a safe bound, as its search was cut short

    @property
    def refuted(self) -> bool:
        return len(self.needs) > 0 and not self.guessed


@dataclass(frozen=True, eq=False)
class CutProver:
    """Examines graphs for one set of logical classes, whichever representatives they use."""

    code: StabilizerCode
    operators: PauliTable
    target: int

    def examine(
        self, skeleton: Skeleton, edges: list[Edge], *, patience: int, budget: int, start: int = 0
    ) -> CutVerdict:
        """With `patience` 0 nothing is decoded, and the proof is one of expansion.

        `start` varies the order of the enumeration, and with it the cuts that are met first.
        """
        owners, size = skeleton.owners, skeleton.size
        pieces = components(size, edges)
        loose = [piece for piece in pieces if len(piece) < np.sum(owners == owners[piece[0]])]
        if loose or (patience and self.is_one_sided(skeleton)):
            sides = sparse.from_supports(loose, size).toarray()
            return CutVerdict(sides, np.ones(len(loose), np.int64), work=size, proved=not loose)
        order = _tight_order(size, edges, pieces, start)
        if patience:
            return self._enumerate(skeleton, edges, order, patience, budget)
        # Expansion adds up over the operators, so their graphs are examined one by one.
        parts = [
            self._enumerate(skeleton, edges, order[owners[order] == owner], 0, budget)
            for owner in range(len(pieces))
        ]
        sides, needs, work, proved, _ = zip(*parts, strict=True)
        return CutVerdict(np.vstack(sides), np.concatenate(needs), sum(work), all(proved))

    def examine_port(
        self, skeleton: Skeleton, edges: list[Edge], port: list[int], *, patience: int, budget: int
    ) -> CutVerdict:
        """The condition of `bridges.py`, where `operators` are all but the port's own.

        A hub stands for the other block. It touches no data and is joined to each vertex of the
        port, so a fault that holds the port's operator pays for the bridge's edges that it cuts.
        """
        hub, size = skeleton.size, skeleton.size + 1
        edges = edges + [(vertex, hub) for vertex in port]
        order = _tight_order(size, edges, components(size, edges), start=-1)
        return self._enumerate(skeleton, edges, order, patience, budget, port)

    def _enumerate(
        self,
        skeleton: Skeleton,
        edges: list[Edge],
        order: Array,
        patience: int,
        budget: int,
        port: Sequence[int] = (),
    ) -> CutVerdict:
        from qembed_sim._embedding.surgery.cut_kernel import Ordered, weak_cuts

        owners = np.append(skeleton.owners, skeleton.owners[list(port[:1])])
        counts, sizes = np.ones(len(owners), np.int64), np.bincount(owners[order])
        if port:
            # The side without the hub is to be the smaller, and only the block's own edges may
            # count against its size: a vertex of the port adds one edge to the cut, and one here.
            counts[list(port)] = 2
            sizes[owners[-1]] *= 4
        table = self._syndromes if patience else _no_syndromes()
        letters = skeleton.gluing.letters
        faults = (letters.data.astype(np.int64) - 1) * self.code.n + letters.indices
        faults = np.append(faults, 0)  # the hub stays on side 0, where it flips nothing
        effects = table.effects[faults[order]] if patience else np.zeros((len(order), 0), np.uint64)
        unsettled = np.zeros_like(effects)
        unsettled[:-1] = np.bitwise_or.accumulate(effects[:0:-1], axis=0)[::-1]
        starts, later = _later_neighbours(len(owners), edges, order)
        graph = Ordered(starts, later, owners[order], counts[order], sizes, effects, ~unsettled)
        arguments = graph, table, self.target, patience, _CUTS_PER_CALL
        found, needs, work, guessed = run_within(
            weak_cuts, *arguments, budget=budget, label="examining a gadget's cuts"
        )
        sides = np.zeros((len(found), len(owners)), np.uint8)
        sides[:, order] = found
        proved = not len(needs) and work <= budget
        return CutVerdict(sides, needs, work, proved, guessed)

    @cached_property
    def _observables(self) -> PauliTable:
        return PauliTable.stack([self.operators, split_basis(self.code.basis, self.operators)[1]])

    def is_one_sided(self, skeleton: Skeleton) -> bool:
        """Whether the code is CSS, and all vertices and observables are of one and the same type.

        Then only the other type of fault is logical, and no cut helps it.
        """
        paulis = PauliTable.stack([skeleton.gluing, self._observables])
        return self.code.is_css and not (paulis.x.nnz and paulis.z.nnz)

    @cached_property
    def _syndromes(self) -> "Syndromes":
        from qembed_sim._algebra.packed import packed_rows
        from qembed_sim._embedding.surgery.cut_kernel import Syndromes

        checks, errors = self.code.stabilizers, single_qubit_errors(self.code.n)
        second = (sparse.row_weights(checks.z) > 0) & self.code.is_css
        kinds = [errors.anticommutation(checks.take(kind)) for kind in (~second, second)]
        words = [
            packed_rows(flips) for flips in (*kinds, errors.anticommutation(self._observables))
        ]
        counts = [sparse.row_weights(flips) for flips in kinds]
        tried: list[list[int]] = []
        for flips, packed, mixed in zip(kinds, words, counts[::-1], strict=False):
            tried += [[f for f in faults if not mixed[f]] for faults in sparse.supports(flips.T)]
            tried += [[]] * (64 * packed.shape[1] - flips.shape[1])
        return Syndromes(
            effects=np.ascontiguousarray(np.hstack(words)),
            second_kind=words[0].shape[1],
            observables=words[0].shape[1] + words[1].shape[1],
            reach=np.array([count.max(initial=1) for count in counts], np.int64),
            starts=np.cumsum([0, *map(len, tried)]),
            faults=np.array([fault for faults in tried for fault in faults], np.int64),
            qubits=np.arange(len(errors)) % self.code.n,
        )


def expansion_verdict(edges: list[Edge], counts: Array, target: int, budget: int) -> CutVerdict:
    """The cuts of a connected graph that have fewer edges than the target and than either side has
    `counts`."""
    from qembed_sim._embedding.surgery.cut_kernel import Ordered, weak_cuts

    size = len(counts)
    order = _tight_order(size, edges, [list(range(size))], start=0)
    owners, nothing = np.zeros(size, np.int64), np.zeros((size, 0), np.uint64)
    sizes = np.array([counts.sum()], np.int64)
    graph = Ordered(
        *_later_neighbours(size, edges, order), owners, counts[order], sizes, nothing, nothing
    )
    arguments = graph, _no_syndromes(), target, 0, _CUTS_PER_CALL
    found, needs, work, _ = run_within(weak_cuts, *arguments, budget=budget, label="examining cuts")
    return CutVerdict(found[:, np.argsort(order)], needs, work, not len(needs) and work <= budget)


def _later_neighbours(size: int, edges: list[Edge], order: Array) -> tuple[Array, Array]:
    """The first two fields of `Ordered`, for the vertices of `order`."""
    place = np.full(size, -1)
    place[order] = np.arange(len(order))
    ends = np.sort(place[np.array(edges, np.int64).reshape(-1, 2)], axis=1)
    ends = ends[ends[:, 0] >= 0]
    ends = ends[np.argsort(ends[:, 0], kind="stable")]
    return np.searchsorted(ends[:, 0], np.arange(len(order) + 1)), ends[:, 1].copy()


def _no_syndromes() -> "Syndromes":
    from qembed_sim._embedding.surgery.cut_kernel import Syndromes

    none = np.zeros(0, np.int64)
    return Syndromes(
        effects=np.zeros((0, 0), np.uint64),
        second_kind=0,
        observables=0,
        reach=np.ones(2, np.int64),
        starts=none,
        faults=none,
        qubits=none,
    )


def _tight_order(size: int, edges: list[Edge], pieces: list[list[int]], start: int) -> Array:
    """Piece by piece, always the vertex most tied to those before it, so that bounds bite early."""
    adjacent, order = neighbours(size, edges), []
    ties = -degrees(size, edges) / (len(edges) + 1.0) - size
    for piece in pieces:
        ties[piece] += size
        vertex = piece[start % len(piece)]
        for _ in piece:
            order.append(vertex)
            ties[vertex] = -np.inf
            ties[list(adjacent[vertex])] += 1
            vertex = int(np.argmax(ties))
    return np.array(order, np.int64)
