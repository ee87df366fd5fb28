"""The part of an embedding's file that holds the cone's inputs: its maps, or its layers' grid."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pydantic import StrictBool

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable, describe
from qembed_sim._codes.blocks import restricted
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.ancilla import AncillaComplex
from qembed_sim._embedding.embedding import Embedding, on_whole_code
from qembed_sim._embedding.gluing import symplectic_cone
from qembed_sim._embedding.layers.assemble import LayerEmbedding, assemble
from qembed_sim._embedding.layers.grid import NO_PLANE, Grid, Pivots, require_fitting, require_room
from qembed_sim._formats.foreign.pauli_text import sparse_strings
from qembed_sim._formats.limits import require_checkable
from qembed_sim._formats.native.codes import (
    WithBasisAndPositions,
    coordinates_record,
    pair_strings,
    read_paulis,
)
from qembed_sim._formats.records import IndexLists, OwnRecord, SmallWhole, Whole, from_index_lists
from qembed_sim._support.errors import QembedError


class ConeRecord(WithBasisAndPositions):
    ancilla_qubits: Whole
    x_checks: IndexLists
    z_checks: IndexLists
    meta_checks: IndexLists
    gluing: list[str]
    deformation: IndexLists
    defect: IndexLists
    meta_gluing: IndexLists
    measured: list[str]


class GridRecord(OwnRecord):
    slots: tuple[SmallWhole, SmallWhole, SmallWhole]
    spacing: SmallWhole
    planes: list[tuple[SmallWhole | None, SmallWhole | None]]
    levels: list[SmallWhole]
    pivots: list[tuple[SmallWhole, SmallWhole, SmallWhole]]
    floor: Literal["square", "planes", "none"]
    geometric: StrictBool


def cone_record(embedding: Embedding) -> dict[str, Any]:
    cone, source = embedding.cone, embedding.source
    return {
        "ancilla_qubits": cone.ancilla.num_qubits,
        "x_checks": sparse.supports(cone.ancilla.x_checks),
        "z_checks": sparse.supports(cone.ancilla.z_checks),
        "meta_checks": sparse.supports(cone.ancilla.meta_checks),
        "gluing": sparse_strings(cone.gluing),
        "deformation": sparse.supports(cone.deformation),
        "defect": sparse.supports(cone.defect),
        "meta_gluing": sparse.supports(cone.meta_gluing),
        "measured": sparse_strings(cone.measured),
        "logicals": pair_strings(restricted(embedding.code.basis, np.arange(source.n))),
        **coordinates_record(embedding.code),
    }


def read_cone(source: StabilizerCode, record: ConeRecord, max_qubits: int) -> Embedding:
    source, size = source._measured, record.ancilla_qubits
    if source.n + size > max_qubits:
        raise QembedError(
            f"the output would have {source.n + size:,} qubits, past the limit of {max_qubits:,}; "
            "raise max_qubits"
        )
    x = from_index_lists("x_checks", record.x_checks, size, "ancilla qubits")
    z = from_index_lists("z_checks", record.z_checks, size, "ancilla qubits")
    deformation = from_index_lists("deformation", record.deformation, size, "ancilla qubits")
    defect = from_index_lists("defect", record.defect, size, "ancilla qubits")
    meta = from_index_lists("meta_checks", record.meta_checks, x.shape[0], "X checks")
    rows = len(source.stabilizers)
    meta_gluing = from_index_lists("meta_gluing", record.meta_gluing, rows, "data checks")
    gluing = read_paulis("gluing", record.gluing, source.n)
    measured = read_paulis("measured", record.measured, source.n)
    if gluing.negative.any():
        raise QembedError('"gluing" has a minus sign, but only "measured" can set signs')
    on_ancillas = sparse.block_diagonal([x, sparse.vstack([z, deformation, defect])])
    require_checkable("on the data", PauliTable.stack([source.stabilizers, gluing]))
    require_checkable("on the ancilla", PauliTable.positive(on_ancillas))
    made = symplectic_cone(
        source,
        AncillaComplex(x, z, meta),
        gluing=gluing.matrix,
        deformation=deformation,
        defect=defect,
        meta_gluing=meta_gluing,
        measured=measured,
        logicals=record.basis("logicals", source.n),
    )
    if made.cone.measured != measured:
        found = ", ".join(map(describe, made.cone.measured[:4])) or "nothing"
        raise QembedError(f'the ancilla measures {found}, which is not what "measured" lists')
    qubits, checks = record.positions(made.code.stabilizers)
    placed = replace(made.code, coordinates=qubits, check_coordinates=checks)
    return on_whole_code(replace(made, code=placed))


def grid_record(embedding: LayerEmbedding) -> dict[str, Any]:
    grid = embedding.grid
    planes = np.column_stack([grid.x, grid.z]).tolist()
    return {
        "slots": list(map(int, grid.slots)),
        "spacing": grid.spacing,
        "planes": [[None if slot == NO_PLANE else slot for slot in pair] for pair in planes],
        "levels": grid.levels.tolist(),
        "pivots": np.column_stack([grid.pivots.pairs, grid.pivots.levels]).tolist(),
        "floor": grid.pivots.floor,
        "geometric": embedding.code.coordinates is not None,
    }


def read_grid(source: StabilizerCode, record: GridRecord, max_qubits: int) -> LayerEmbedding:
    if len(record.levels) != source.n:
        raise QembedError(f"there are {len(record.levels):,} levels, but {source.n:,} qubits")
    slots = [NO_PLANE if slot is None else slot for pair in record.planes for slot in pair]
    planes = np.array(slots, np.int64).reshape(-1, 2)
    pivots = np.array(record.pivots, np.int64).reshape(-1, 3)
    grid = Grid(
        slots=record.slots,
        x=planes[:, 0],
        z=planes[:, 1],
        levels=np.array(record.levels, np.int64),
        pivots=Pivots(pivots[:, :2], pivots[:, 2], record.floor),
        spacing=record.spacing,
    )
    require_fitting(source.stabilizers, grid)
    require_room(grid, max_qubits)
    return assemble(source, grid, geometric=record.geometric)
