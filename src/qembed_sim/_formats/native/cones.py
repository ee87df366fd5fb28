"""The part of an embedding's file that holds the cone's inputs: its maps, or its layers' grid."""

from dataclasses import replace
from typing import Any

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable, describe
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.blocks import restricted
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.ancilla import AncillaComplex
from qembed_sim._embedding.embedding import Embedding
from qembed_sim._embedding.gluing import symplectic_cone
from qembed_sim._embedding.layers.assemble import LayerEmbedding, assemble
from qembed_sim._embedding.layers.grid import (
    MAX_QUBITS,
    NO_PLANE,
    Grid,
    Pivots,
    require_fitting,
    require_room,
)
from qembed_sim._formats.foreign.pauli_text import sparse_strings
from qembed_sim._formats.found import excerpt
from qembed_sim._formats.json_values import index_lists, whole, whole_rows
from qembed_sim._formats.limits import require_checkable
from qembed_sim._formats.native.codes import (
    coordinates_record,
    pair_strings,
    read_coordinates,
    read_pairs,
    read_paulis,
)
from qembed_sim._support.errors import QembedError, require_choice

CONE_KEYS = (
    *("ancilla_qubits", "x_checks", "z_checks", "meta_checks"),
    *("gluing", "deformation", "defect", "meta_gluing"),
    *("measured", "logicals", "coordinates", "check_coordinates"),
)
GRID_KEYS = ("slots", "spacing", "planes", "levels", "pivots", "floor", "geometric")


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


def read_cone(source: StabilizerCode, record: dict[str, Any], max_qubits: int) -> Embedding:
    size = whole("ancilla_qubits", record.get("ancilla_qubits"))
    if source.n + size > max_qubits:
        raise QembedError(
            f"the output would have {source.n + size:,} qubits, past the limit of {max_qubits:,}; "
            "raise max_qubits"
        )
    x, z, deformation, defect = (
        index_lists(key, record.get(key), size, "ancilla qubits")
        for key in ("x_checks", "z_checks", "deformation", "defect")
    )
    meta = index_lists("meta_checks", record.get("meta_checks"), x.shape[0], "X checks")
    rows = len(source.stabilizers)
    meta_gluing = index_lists("meta_gluing", record.get("meta_gluing"), rows, "data checks")
    gluing, measured = (
        read_paulis(key, record.get(key), source.n) for key in ("gluing", "measured")
    )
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
        logicals=read_pairs("logicals", record.get("logicals"), source.n),
    )
    if made.cone.measured != measured:
        found = ", ".join(map(describe, made.cone.measured[:4])) or "nothing"
        raise QembedError(f'the ancilla measures {found}, which is not what "measured" lists')
    qubits, checks = read_coordinates(record, made.code.stabilizers)
    return replace(made, code=replace(made.code, coordinates=qubits, check_coordinates=checks))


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


def read_grid(source: StabilizerCode, record: dict[str, Any], max_qubits: int) -> LayerEmbedding:
    floor, geometric, planes = (record.get(key) for key in ("floor", "geometric", "planes"))
    require_choice("floor", floor, ("square", "planes", "none"))
    if not isinstance(geometric, bool):
        raise QembedError(f'"geometric" must be true or false, not {excerpt(geometric)}')
    if not isinstance(planes, list) or not all(isinstance(pair, list) for pair in planes):
        raise QembedError(f"planes: expected a pair of slots for each check, not {excerpt(planes)}")
    most = max(max_qubits, MAX_QUBITS)  # below a low limit, the message is about the size
    filled = [[0 if slot is None else slot for slot in pair] for pair in planes]
    slots = _table("planes", filled, 2, most)
    is_absent = np.array([[slot is None for slot in pair] for pair in planes], bool)
    slots[is_absent.reshape(-1, 2)] = NO_PLANE
    width, height, depth = _table("slots", [record.get("slots")], 3, most)[0].tolist()
    pivots = _table("pivots", record.get("pivots"), 3, most)
    grid = Grid(
        (width, height, depth),
        slots[:, 0],
        slots[:, 1],
        _table("levels", [record.get("levels")], source.n, most)[0],
        Pivots(pivots[:, :2], pivots[:, 2], record["floor"]),
        whole("spacing", record.get("spacing"), most=most),
    )
    require_fitting(source.stabilizers, grid)
    require_room(grid, max_qubits)
    return assemble(source, grid, geometric=geometric)


def _table(name: str, value: Any, columns: int, most: int) -> Array:
    rows = whole_rows(name, value, most=most)
    if short := [row for row in rows if len(row) != columns]:
        raise QembedError(f"{name}: expected {columns:,} numbers, not {excerpt(short[0])}")
    return np.array(rows, np.int64).reshape(-1, columns)
