"""The units of all blocks and the bridges between them, in one numbering.

Checks are the code's, then the vertices, then the faces. They act on the data and then the edges.
Among edges and faces, those of the units come first and those of the bridges after them.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.blocks import qubit_blocks, restricted
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.extractor.unit import Unit
from qembed_sim._embedding.surgery.graphs import Edge
from qembed_sim._support.errors import QembedError

MAX_BLOCK_QUBITS, MAX_QUBITS = 2000, 20_000
MAX_ADDED = 10 * MAX_BLOCK_QUBITS  # of each kind, in a unit from a file


class Site(NamedTuple):
    """A unit on its block, and where its parts are in the whole."""

    unit: Unit
    qubits: Array
    checks: Array
    first_vertex: int
    first_edge: int
    first_face: int


class Bridge(NamedTuple):
    edges: range
    faces: range


@dataclass(frozen=True, eq=False)
class Wiring:
    """Each of the `blocks` has its unit, and a bridge to the next."""

    code: StabilizerCode
    blocks: tuple[Array, ...]
    units: tuple[Unit, ...]

    @cached_property
    def sites(self) -> list[Site]:
        sites, starts = [], np.zeros(3, np.int64)
        for qubits, unit in zip(self.blocks, self.units, strict=True):
            checks = np.flatnonzero(restricted(self.code.stabilizers, qubits).weights())
            sites.append(Site(unit, qubits, checks, *starts.tolist()))
            starts += len(unit.vertices), len(unit.edges), len(unit.faces)
        return sites

    @cached_property
    def bridges(self) -> list[Bridge]:
        edge = sum(len(unit.edges) for unit in self.units)
        face, bridges = sum(len(unit.faces) for unit in self.units), []
        for left, right in itertools.pairwise(self.units):
            rungs = min(len(left.path), len(right.path))
            bridges.append(Bridge(range(edge, edge + rungs), range(face, face + rungs - 1)))
            edge, face = edge + rungs, face + rungs - 1
        return bridges

    @cached_property
    def generators(self) -> PauliTable:
        """Those of all units, on the whole code."""
        n, rows = self.code.n, []
        for site in self.sites:
            columns = np.concatenate([site.qubits, n + site.qubits])
            rows += [columns[row].tolist() for row in sparse.supports(site.unit.generators.matrix)]
        return PauliTable.positive(sparse.from_supports(rows, 2 * n))

    @cached_property
    def vertices(self) -> list[list[int]]:
        """The ports of each."""
        return [site.qubits[ports].tolist() for site in self.sites for ports in site.unit.vertices]

    @cached_property
    def edges(self) -> list[Edge]:
        edges = [
            (site.first_vertex + a, site.first_vertex + b)
            for site in self.sites
            for a, b in site.unit.edges
        ]
        for left, right in itertools.pairwise(self.sites):
            rungs = zip(left.unit.path, right.unit.path, strict=False)
            edges += [(left.first_vertex + a, right.first_vertex + b) for a, b in rungs]
        return edges

    @cached_property
    def faces(self) -> list[list[int]]:
        faces = [
            [site.first_edge + index for index in face]
            for site in self.sites
            for face in site.unit.faces
        ]
        for bridge, sides in zip(self.bridges, itertools.pairwise(self.sites), strict=True):
            for step, rungs in enumerate(itertools.pairwise(bridge.edges)):
                rails = [site.first_edge + each for site in sides for each in site.unit.steps[step]]
                faces.append([*rails, *rungs])
        return faces

    @cached_property
    def incidence(self) -> Matrix:
        """Vertices by edges."""
        return sparse.mod2(sparse.from_supports(self.edges, len(self.vertices)).T)

    @cached_property
    def coupled(self) -> Matrix:
        """All checks by the data and the edges that they are coupled to."""
        code, width = self.code, len(self.edges)
        routes: list[list[int]] = [[] for _ in range(len(code.stabilizers))]
        for site in self.sites:
            for check, route in zip(site.checks.tolist(), site.unit.routes, strict=True):
                routes[check] = [site.first_edge + index for index in route]
        on_data = [
            sparse.from_supports(sparse.supports(code.stabilizers.letters), code.n),
            sparse.from_supports(self.vertices, code.n),
            sparse.zeros(len(self.faces), code.n),
        ]
        routed, closed = (sparse.from_supports(rows, width) for rows in (routes, self.faces))
        on_edges = [routed, self.incidence, closed]
        return sparse.mod2(sparse.hstack([sparse.vstack(on_data), sparse.vstack(on_edges)]))

    @property
    def proved(self) -> int:
        return min(unit.proved for unit in self.units)


def require_size(code: StabilizerCode) -> None:
    largest = int(np.bincount(qubit_blocks(code)).max())
    if code.n > MAX_QUBITS or largest > MAX_BLOCK_QUBITS:
        raise QembedError(
            f"an extractor takes up to {MAX_QUBITS:,} qubits in blocks of up to "
            f"{MAX_BLOCK_QUBITS:,}, not {code.n:,} with a block of {largest:,}; use surgery"
        )
