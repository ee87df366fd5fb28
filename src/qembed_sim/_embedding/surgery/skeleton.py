"""What the operators fix about a gadget's graph: its vertices, and which of them must be joined."""

import itertools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable, X, Y, Z, single_letters
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.surgery.graphs import Edge, edge


class Demand(NamedTuple):
    """Two or four vertices that anticommute with a data check, to be joined in pairs."""

    check: int
    vertices: tuple[int, ...]
    detour: bool  # whether the check is light enough to take a path of two edges

    def pairings(self) -> list[list[Edge]]:
        a, b, *rest = self.vertices
        if not rest:
            return [[(a, b)]]
        c, d = rest
        return [[(a, b), (c, d)], [(a, c), (b, d)], [(a, d), (b, c)]]


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Each operator has a graph of its own, on consecutive vertices."""

    code: StabilizerCode
    operators: PauliTable
    gluing: PauliTable  # g: one letter on one qubit per vertex
    owners: Array  # each vertex's operator
    demands: list[Demand]
    defects: list[tuple[int, Edge]]  # p: a vertex, and an edge on which it gains a Z
    blocks: Array  # each vertex's block in a modular gadget; else all 0
    reserved: int = 0  # the edges of bridges that each vertex must leave room for

    @property
    def size(self) -> int:
        return len(self.owners)

    @cached_property
    def qubits(self) -> list[int]:
        return list(self.gluing.letters.indices.tolist())

    @property
    def is_split(self) -> bool:
        return bool(self.size > self.operators.letters.nnz)

    def vertices_in(self, block: int) -> Array:
        return np.flatnonzero(self.blocks == block)

    def is_crossing(self, pair: Edge) -> bool:
        return bool(self.blocks[pair[0]] != self.blocks[pair[1]])

    def bare_edges(self) -> list[Edge]:
        """The paper's graph: the defect edges, and an edge per pair, shared where that is free."""
        edges = dict.fromkeys(pair for _, pair in self.defects)
        for demand in sorted(self.demands, key=lambda demand: len(demand.vertices)):
            pairs = max(demand.pairings(), key=lambda pairs: sum(pair in edges for pair in pairs))
            edges.update(dict.fromkeys(pairs))
        return sorted(edges)

    def joining(self, first: int, second: int) -> list[Edge]:
        """An edge between two qubits in each graph that has both; a split qubit's is at its X."""
        ends = [self._vertices.get(qubit, {}) for qubit in (first, second)]
        return [edge(ends[0][owner], ends[1][owner]) for owner in ends[0] if owner in ends[1]]

    @cached_property
    def _vertices(self) -> dict[int, dict[int, int]]:
        found: dict[int, dict[int, int]] = {}
        for vertex, qubit in enumerate(self.qubits):
            found.setdefault(qubit, {}).setdefault(int(self.owners[vertex]), vertex)
        return found


def build_skeleton(
    code: StabilizerCode,
    operators: PauliTable,
    *,
    split: bool,
    detours_up_to: int = 0,
    qubit_blocks: Array | None = None,
) -> Skeleton:
    """The skeleton in which a check may take detours if it then weighs at most `detours_up_to`."""
    code = code._measured  # every gauge generator has to commute with the vertices
    entries = operators.letters.tocoo()
    vertices = []  # each one's operator, qubit and letter
    for owner, qubit, letter in np.column_stack([entries.row, entries.col, entries.data]).tolist():
        if split and letter == Y:
            vertices += [(owner, qubit, X), (owner, qubit, Z)]
        else:
            vertices.append((owner, qubit, letter))
    _, qubits, letters = np.array(vertices).T
    gluing = single_letters(letters, qubits, code.n)
    owners = [owner for owner, _, _ in vertices]
    twins = {(v, v + 1) for v in range(len(owners) - 1) if vertices[v][:2] == vertices[v + 1][:2]}

    demands = []
    clashes, weights = code.stabilizers.anticommutation(gluing), code.stabilizers.weights()
    touched = np.flatnonzero(sparse.row_weights(clashes))
    for check, lit in zip(touched.tolist(), sparse.supports(clashes[touched]), strict=True):
        detour = bool(weights[check] + len(lit) <= detours_up_to)
        for _, own in itertools.groupby(lit, key=owners.__getitem__):
            demands += [
                Demand(check, group, detour and len(group) == 2)
                for group in _groups(list(own), twins)
            ]
    likely = twins | {pair for demand in demands for pair in demand.pairings()[0]}
    blocks = [0 if qubit_blocks is None else int(qubit_blocks[q]) for _, q, _ in vertices]
    defects = [(pair[0], pair) for pair in sorted(twins)]
    defects += _crossings(gluing, owners, blocks, likely)
    return Skeleton(
        code=code,
        operators=operators,
        gluing=gluing,
        owners=np.array(owners),
        demands=demands,
        defects=defects,
        blocks=np.array(blocks),
    )


def _groups(lit: list[int], twins: set[Edge]) -> Iterable[tuple[int, ...]]:
    # A check that is Y on a split qubit clashes with both of its vertices. The paper leaves this
    # case out; the check takes the defect edge.
    both = [pair for pair in itertools.pairwise(lit) if pair in twins]
    yield from both
    rest = sorted(set(lit).difference(*both))
    while len(rest) > 4:
        yield rest.pop(0), rest.pop(0)
    if rest:
        yield tuple(rest)


def _crossings(
    gluing: PauliTable, owners: list[int], blocks: list[int], likely: set[Edge]
) -> list[tuple[int, Edge]]:
    """Defects that make the vertices of different operators commute.

    Two operators clash at an even number of vertex pairs. For two of those, (a, b) and (c, d),
    vertex a gains Z on the edge bd and vertex d gains Z on the edge ac. Pairs in one block
    go together where they can.
    """
    clashes: dict[tuple[int, int], list[Edge]] = {}
    for a, others in enumerate(sparse.supports(gluing.anticommutation(gluing))):
        for b in others:
            if owners[a] < owners[b]:
                clashes.setdefault((owners[a], owners[b]), []).append((a, b))
    defects = []
    for pairs in clashes.values():
        while len(pairs) > 1:  # one is left over between two factors that anticommute
            counts = Counter(blocks[a] for a, _ in pairs)
            has_partner = [counts[blocks[a]] > 1 for a, _ in pairs]
            a, b = pairs.pop(has_partner.index(True) if any(has_partner) else 0)
            shared = [
                (blocks[a] == blocks[c], (edge(a, c) in likely) + (edge(b, d) in likely))
                for c, d in pairs
            ]
            c, d = pairs.pop(shared.index(max(shared)))
            defects += [(a, edge(b, d)), (d, edge(a, c))]
    return defects
