"""From a grid to a code: what layer codes and weight reduction have in common."""

from dataclasses import dataclass

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.logicals import encode
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.ancilla import AncillaComplex
from qembed_sim._embedding.embedding import Embedding
from qembed_sim._embedding.gluing import symplectic_cone
from qembed_sim._embedding.layers.cells import EDGE, FACE, VERTEX, CheckLayers
from qembed_sim._embedding.layers.defects import defect_lines
from qembed_sim._embedding.layers.grid import NO_PLANE, Grid
from qembed_sim._embedding.layers.qubit_layers import gluing_maps, qubit_layers
from qembed_sim._support.progress import working


@dataclass(frozen=True, eq=False, repr=False)
class LayerEmbedding(Embedding):
    """An embedding whose cone glues check layers to qubit layers, not to the source itself."""

    grid: Grid
    _hadamards: Array  # the output qubits on which the code differs from the cone by a Hadamard

    def _lift(self, logical: PauliTable) -> PauliTable:
        return self.cone.lift(encode(self.cone.data.basis, logical)).hadamard(self._hadamards)


@working("building layers")
def assemble(code: StabilizerCode, grid: Grid, *, geometric: bool) -> LayerEmbedding:
    """Build the layers on the grid and glue them. Only a `geometric` code keeps coordinates."""
    checks, data, layers = code.stabilizers, qubit_layers(grid), CheckLayers.on(grid)
    gluing, deformation = gluing_maps(checks, grid, data, layers)
    owners = layers.owners(VERTEX)
    members = sparse.from_entries(owners, np.arange(len(owners)), (len(checks), len(owners)))
    glued = symplectic_cone(
        data,
        AncillaComplex(layers.boundary(EDGE).T, layers.boundary(FACE)),
        gluing=gluing,
        deformation=deformation,
        defect=defect_lines(checks, grid).defect_map(layers),
        # A layer's vertices glue to its check, encoded in the qubit layers.
        measured=PauliTable(sparse.multiply(members, gluing), checks.negative),
        logicals=encode(data.basis, code.basis),
        assume_exact=True,  # every check layer is contractible
    )

    # A layer with no x plane belongs to a Z check of the CSS form, whose vertices must be all Z.
    hadamards = np.concatenate([np.zeros(data.n, bool), grid.x[layers.owners(EDGE)] == NO_PLANE])
    output, basis = glued.code.stabilizers, glued.code.basis
    if hadamards.any():
        output, basis = output.hadamard(hadamards), basis.hadamard(hadamards)
    positions = _coordinates(data, layers) if geometric else (None, None)
    return LayerEmbedding(
        code, StabilizerCode(output, basis, *positions), glued.cone, grid, hadamards
    )


def _coordinates(data: StabilizerCode, layers: CheckLayers) -> tuple[Array, Array]:
    assert data.coordinates is not None and data.check_coordinates is not None
    return (
        np.vstack([data.coordinates, layers.centres(EDGE)]),
        np.vstack([data.check_coordinates, layers.centres(VERTEX), layers.centres(FACE)]),
    )
