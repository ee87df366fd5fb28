"""One block's part of an extractor, and the conditions that make it measure its whole group."""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.bitmasks import bits
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.embedding import require_logicals
from qembed_sim._embedding.extractor.ports import port_labels
from qembed_sim._embedding.surgery.cuts import expansion_verdict
from qembed_sim._embedding.surgery.graphs import Edge, components, degrees, edge
from qembed_sim._support.errors import QembedError

PROOF_BUDGET = 4_000_000_000  # at effort 1, which is about ten seconds


@dataclass(frozen=True, eq=False)
class Unit:
    """A graph on a block, in the block's own numbering.

    Attributes:
        generators: A representative of each generator of the group, without a sign.
        vertices: For each vertex its ports, the data qubits that it is coupled to.
        routes: For each check, the edges that it is coupled to.
        path: The vertices on which a bridge's rungs end, in order.
        target: The distance that it was built to keep.
        proved: A t such that each cut has min(t, ports on either side) edges.
    """

    code: StabilizerCode
    generators: PauliTable
    vertices: list[list[int]]
    edges: list[Edge]
    routes: list[list[int]]
    faces: list[list[int]]
    path: list[int]
    target: int
    proved: int = 0

    @cached_property
    def counts(self) -> Array:
        return np.array([len(ports) for ports in self.vertices], np.int64)

    @cached_property
    def vertex_of(self) -> dict[int, int]:
        return {qubit: vertex for vertex, ports in enumerate(self.vertices) for qubit in ports}

    @cached_property
    def flows(self) -> list[dict[int, int]]:
        """For each check and edge, the generators for which it gains a Z there, as a mask."""
        flows = []
        for check, labels in enumerate(port_labels(self.code.stabilizers, self.generators)):
            sources: defaultdict[int, int] = defaultdict(int)
            for qubit, label in labels.items():
                sources[self.vertex_of[qubit]] ^= label
            own = _carried(sources, {index: self.edges[index] for index in self.routes[check]})
            if own is None:
                raise QembedError(f"the route of check {check} does not link the ports on it")
            flows.append(own)
        return flows

    @cached_property
    def steps(self) -> list[list[int]]:
        """The edge from each vertex of the path to the next, or none if they are the same."""
        return [
            [] if a == b else [self.edges.index(edge(a, b))]
            for a, b in itertools.pairwise(self.path)
        ]

    def product(self, choice: int) -> PauliTable:
        """Of the generators in this mask, without a sign."""
        chosen = sparse.from_supports([bits(choice)], len(self.generators))
        return PauliTable.positive(sparse.multiply(chosen, self.generators.matrix))

    def deformation(self, choice: int) -> list[list[int]]:
        """For that product, the edges on which each check gains a Z."""
        return [
            [index for index, flow in flows.items() if (flow & choice).bit_count() % 2]
            for flows in self.flows
        ]


def _carried(sources: dict[int, int], route: dict[int, Edge]) -> dict[int, int] | None:
    """The flows along a spanning forest of the route that cancel the sources, if there are any."""
    left, flows = defaultdict(int, sources), {}
    seen = set[int]()
    for root in sources:
        if root in seen:
            continue
        seen.add(root)
        tree = [(root, -1)]
        for vertex, _ in tree:
            for index, ends in route.items():
                if vertex in ends and (other := sum(ends) - vertex) not in seen:
                    seen.add(other)
                    tree.append((other, index))
        for vertex, index in tree[:0:-1]:
            if left[vertex]:
                flows[index] = left[vertex]
                left[sum(route[index]) - vertex] ^= left[vertex]
        if left[root]:
            return None
    return flows


def proved_expansion(edges: list[Edge], counts: Array, target: int, budget: int) -> int:
    """The largest t, up to the target, that the enumeration of cuts proves within the budget."""
    if len(counts) == 1 or target < 2:
        return target
    # Each step up costs several times the last, so the climb adds little to its top.
    for level in range(2, target + 1):
        if not expansion_verdict(edges, counts, level, budget).proved:
            return level - 1
    return target


def require_sound(unit: Unit) -> None:
    """Refuse a unit from outside whose parts do not fit together."""
    code, size = unit.code, len(unit.vertices)
    require_logicals(code, unit.generators)
    classes = unit.generators.anticommutation(code.basis)
    if not 0 < gf2.rank(classes) == len(unit.generators):
        raise QembedError("the generators must be one or more independent logical operators")
    ports = sorted(itertools.chain(*unit.vertices))
    if ports != np.unique(unit.generators.letters.indices).tolist():
        raise QembedError("each qubit of the generators, and no other, must be in one vertex")
    if not all(unit.vertices):
        raise QembedError("each vertex needs a qubit")
    if not all(0 <= a < b < size for a, b in unit.edges):
        raise QembedError(f"each edge must be two vertices below {size}, the lower first")
    if len(components(size, unit.edges)) > 1:
        raise QembedError("the graph falls into pieces")
    if len(unit.routes) != len(code.stabilizers):
        raise QembedError(f"there must be {len(code.stabilizers)} routes, one for each check")
    for face, own in enumerate(unit.faces):
        if not own or (degrees(size, [unit.edges[index] for index in own]) % 2).any():
            raise QembedError(f"face {face} is no cycle")
    known = {*unit.edges, *((vertex, vertex) for vertex in range(size))}
    steps = itertools.starmap(edge, itertools.pairwise(unit.path[:1] + unit.path))
    if not known.issuperset(steps) or (np.bincount(unit.path, minlength=size) > unit.counts).any():
        raise QembedError("the path must follow edges, and pass a vertex at most once a port")
    _ = unit.flows
