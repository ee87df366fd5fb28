"""The maps of a symplectic cone, and what circuits, proofs, pictures and files read off them."""

from dataclasses import dataclass

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.logicals import logical_action
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.ancilla import AncillaComplex


@dataclass(frozen=True, eq=False, repr=False)
class Cone:
    """An ancilla glued to a data code. It says nothing of the construction that chose the maps.

    `symplectic_cone` makes every cone, once the theorem's conditions hold. The ancilla's X checks
    are called vertices, its qubits edges and its Z checks faces, even where it is no graph. A
    vertex may act on any number of data qubits, or on none.

    The output's qubits are the data's, then the edges. Its checks are the deformed data checks,
    then the vertices, then the faces.

    Attributes:
        data: The code D. It is the embedding's source, except in a layer code.
        ancilla: The complex A.
        gluing: The map g: each vertex's Pauli on the data.
        deformation: The map h: data checks by the edges on which they gain a Z.
        defect: The map p: vertices by the edges on which they gain a Z.
        measured: The independent signed logicals of the data that the vertices measure.
        outcomes: Those logicals by the vertices whose results add up to them.
        meta_relations: Meta-checks by the output checks whose product is +I.
    """

    data: StabilizerCode
    ancilla: AncillaComplex
    gluing: PauliTable
    deformation: Matrix
    defect: Matrix
    measured: PauliTable
    outcomes: Matrix
    meta_relations: Matrix

    @property
    def data_rows(self) -> slice:
        """Where the deformed data checks are among the output's checks."""
        return slice(0, len(self.data.stabilizers))

    @property
    def vertex_rows(self) -> slice:
        """Where the vertices are among the output's checks."""
        start = self.data_rows.stop
        return slice(start, start + len(self.gluing))

    @property
    def face_rows(self) -> slice:
        """Where the faces are among the output's checks."""
        start = self.vertex_rows.stop
        return slice(start, start + self.ancilla.z_checks.shape[0])

    @property
    def watched_rows(self) -> Array:
        """The checks of the paper's complex G: all but the vertices, whose results are random."""
        return np.asarray(np.r_[self.data_rows, self.face_rows])

    @property
    def meta_gluing(self) -> Matrix:
        """The map f: meta-checks by the data checks that they glue to."""
        return self.meta_relations[:, self.data_rows]

    def measured_logicals(self) -> PauliTable:
        """What is measured, as Paulis on the data's k logical qubits, without signs."""
        return logical_action(self.data.basis, self.measured)

    def all_faces(self) -> Matrix:
        """By edges: the faces, then those that redundant data checks imply."""
        return with_implied_faces(self.data.stabilizers, self.ancilla, self.deformation)

    def face_substitutes(self) -> Matrix:
        """Light sets of data checks that multiply to the faces which the ancilla lacks.

        Each set cancels on the data, and leaves Z round a cycle of edges.
        """
        faces = self.ancilla.z_checks
        if gf2.rank(faces) == self.ancilla.num_cycles:
            return sparse.zeros(0, len(self.data.stabilizers))
        relations = gf2.relations(self.data.stabilizers.matrix)
        relations = relations[np.argsort(sparse.row_weights(relations), kind="stable")]
        implied = sparse.multiply(relations, self.deformation)
        return relations[gf2.independent_rows_after(faces, implied)]

    def edge_sets(self, logicals: PauliTable) -> Matrix:
        """For data logicals that commute with all that is measured, the edges that carry them."""
        return self.ancilla.fillings(logicals.anticommutation(self.gluing))

    def lift(self, logicals: PauliTable) -> PauliTable:
        """Such logicals as those of the output: each times Z on its edges."""
        return logicals.extended(z=self.edge_sets(logicals))

    def byproducts(self) -> tuple[Array, PauliTable]:
        """Some of the edges, and for each the Pauli that the data has suffered if it reads 1."""
        edges, vertices = self.ancilla.potentials()
        return edges, PauliTable.positive(sparse.multiply(vertices, self.gluing.matrix))


def with_implied_faces(checks: PauliTable, ancilla: AncillaComplex, deformation: Matrix) -> Matrix:
    """The ancilla's faces, and those to which redundant data checks multiply once deformed."""
    implied = sparse.multiply(gf2.relations(checks.matrix), deformation)
    return sparse.vstack([ancilla.z_checks, implied])
