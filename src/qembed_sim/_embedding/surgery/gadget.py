"""A surgery's graph and faces, assembled by the symplectic cone."""

from dataclasses import replace

from qembed_sim._algebra import sparse
from qembed_sim._embedding.ancilla import AncillaComplex
from qembed_sim._embedding.embedding import Gadget
from qembed_sim._embedding.gluing import symplectic_cone
from qembed_sim._embedding.surgery.cells import Ancilla, pair_matrix
from qembed_sim._embedding.surgery.layout import positions


def assemble(ancilla: Ancilla, *, assume_exact: bool) -> Gadget:
    skeleton, edges = ancilla.skeleton, ancilla.edges
    code, vertices = skeleton.code, len(ancilla.origins)
    copies = vertices - skeleton.size  # they touch no data
    qubit_positions, check_positions = positions(ancilla)
    made = symplectic_cone(
        code,
        AncillaComplex(
            sparse.from_supports(edges, vertices).T, sparse.from_supports(ancilla.faces, len(edges))
        ),
        gluing=sparse.vstack([skeleton.gluing.matrix, sparse.zeros(copies, 2 * code.n)]),
        deformation=pair_matrix(ancilla.routes, (len(code.stabilizers), len(edges))),
        defect=pair_matrix(ancilla.defects, (vertices, len(edges))),
        measured=skeleton.operators,
        coordinates=qubit_positions,
        assume_exact=assume_exact,
    )
    return Gadget(code, replace(made.code, check_coordinates=check_positions), made.cone)
