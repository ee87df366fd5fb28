"""The ancilla complex A of the cone theorem."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._support.errors import QembedError


@dataclass(frozen=True, eq=False)
class AncillaComplex:
    """A CSS code to be glued to a data code: the paper's complex A.

    In a graph, the X checks are the vertices, the qubits the edges and the Z checks the faces.
    Each matrix may be dense or sparse, and has one row per check.

    Attributes:
        x_checks: X checks by ancilla qubits.
        z_checks: Z checks by ancilla qubits; None for no Z checks.
        meta_checks: Sets of X checks whose X parts cancel, by X checks; None for none.

    Raises:
        QembedError: If a matrix is not of 0 and 1, the shapes do not fit, or the checks and
            meta-checks form no chain complex.

    >>> import qembed_sim as qe
    >>> path = qe.AncillaComplex(x_checks=[[1, 0], [1, 1], [0, 1]])
    >>> path.num_qubits
    2
    """

    x_checks: Any
    z_checks: Any = None
    meta_checks: Any = None

    def __post_init__(self) -> None:
        x = sparse.binary_matrix(self.x_checks, "x_checks")
        z = parse_map(self.z_checks, "z_checks", None, (x.shape[1], "ancilla qubit"))
        meta = parse_map(self.meta_checks, "meta_checks", None, (x.shape[0], "ancilla X check"))
        for name, matrix in (("x_checks", x), ("z_checks", z), ("meta_checks", meta)):
            object.__setattr__(self, name, matrix)
        clashes = sparse.multiply(x, z.T)
        if clashes.nnz:
            vertex, face = sparse.first_entry(clashes)
            raise QembedError(
                f"the ancilla is no chain complex: its X check {vertex} and Z check {face} "
                "share an odd number of qubits"
            )
        leftovers = sparse.multiply(meta, x)
        if leftovers.nnz:
            row, qubit = sparse.first_entry(leftovers)
            raise QembedError(
                f"the ancilla is no chain complex: the X checks of meta-check {row} do not "
                f"cancel on ancilla qubit {qubit}"
            )

    @property
    def num_qubits(self) -> int:
        """The number of ancilla qubits."""
        return int(self.x_checks.shape[1])

    @property
    def num_cycles(self) -> int:
        """The number of independent sets of qubits whose Zs commute with every X check."""
        return self.num_qubits - int(self.x_checks.shape[0] - self.cocycles.shape[0])

    @cached_property
    def cocycles(self) -> Matrix:
        """A basis of H^0(A), the sets of X checks that cancel: a graph's components."""
        if self.ends is None:
            return gf2.relations(self.x_checks)
        labels, _ = self._forest
        return sparse.from_entries(
            labels, np.arange(len(labels)), (labels.max(initial=-1) + 1, len(labels))
        )

    def fillings(self, syndromes: Matrix) -> Matrix:
        """For each set of X checks that is a boundary, ancilla qubits whose Zs light just those."""
        if self.ends is None:
            return gf2.express(syndromes, self.x_checks.T)
        _, parent_edges = self._forest
        count, children = len(parent_edges), np.flatnonzero(parent_edges >= 0)
        parents = self.ends[parent_edges[children]].sum(axis=1) - children
        # All paths to the root at once, with P the step up: 1 + P + P^2 + ... = (1 + P)(1 + P^2)...
        visited, jump = syndromes, sparse.from_entries(children, parents, (count, count))
        while (further := sparse.multiply(visited, jump)).nnz:
            visited, jump = sparse.add(visited, further), jump @ jump
        upward = sparse.from_entries(children, parent_edges[children], (count, self.num_qubits))
        return sparse.multiply(visited, upward)

    def potentials(self) -> tuple[Array, Matrix]:
        """A spanning tree, and for each of its edges the X checks that flip no other tree edge.

        Summed over the edges that read 1, these solve delta x = readouts. This is the transpose
        of `fillings`, so the two agree even on readouts that have no solution.
        """
        if self.ends is None:
            tree = gf2.pivot_columns(self.x_checks)
        else:
            tree = np.sort(self._forest[1][self._forest[1] >= 0])
        return tree, gf2.express(sparse.identity(len(tree)), self.x_checks[:, tree])

    @cached_property
    def ends(self) -> Array | None:
        """Each edge's two vertices if the complex is a graph, and else None."""
        by_edge = sparse.mod2(self.x_checks.T)
        is_graph = np.all(sparse.row_weights(by_edge) == 2)
        return by_edge.indices.astype(np.int64).reshape(-1, 2) if is_graph else None

    @cached_property
    def _forest(self) -> tuple[Array, Array]:
        """Each vertex's component, and the edge towards that component's root (-1 at the root)."""
        from scipy.sparse import csgraph  # loads scipy.linalg

        assert self.ends is not None
        count, (first, second) = self.x_checks.shape[0], self.ends.T
        graph = sp.csr_array((np.ones(len(first)), (first, second)), shape=(count, count))
        _, labels = csgraph.connected_components(graph, directed=False)
        _, roots = np.unique(labels, return_index=True)
        parents = csgraph.dijkstra(
            graph,
            directed=False,
            indices=roots,
            return_predecessors=True,
            unweighted=True,
            min_only=True,
        )[1]
        parent_edges = np.full(count, -1)
        for child, parent in ((first, second), (second, first)):
            tree = np.flatnonzero(parents[child] == parent)
            parent_edges[child[tree]] = tree
        return labels, parent_edges


def parse_map(
    matrix: Any, name: str, rows: tuple[int, str] | None, columns: tuple[int, str]
) -> Matrix:
    """A user's map, or zero for None. `rows` and `columns` give a count and what is counted."""
    if matrix is None:
        return sparse.zeros(rows[0] if rows else 0, columns[0])
    result = sparse.binary_matrix(matrix, name)
    for axis, have, wanted in zip(("row", "column"), result.shape, (rows, columns), strict=True):
        if wanted is not None and have != wanted[0]:
            raise QembedError(
                f"{name} has {have} {axis}s, but needs {wanted[0]}: one {axis} per {wanted[1]}"
            )
    return result
