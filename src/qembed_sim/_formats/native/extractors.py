"""The part of an embedding's file that holds an extractor. Nothing in it is taken on trust."""

from dataclasses import replace
from typing import Any

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._codes.blocks import block_code, qubit_blocks
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.extractor.hardware import Extractor, Flags, Timetable
from qembed_sim._embedding.extractor.implied import require_all_cycles
from qembed_sim._embedding.extractor.unit import (
    PROOF_BUDGET,
    Unit,
    proved_expansion,
    require_sound,
)
from qembed_sim._embedding.extractor.wiring import MAX_ADDED, Wiring, require_size
from qembed_sim._extraction.fixed.flags import require_valid_timetables
from qembed_sim._formats.file_checks import prefixing_errors
from qembed_sim._formats.foreign.pauli_text import sparse_strings
from qembed_sim._formats.native.codes import read_paulis
from qembed_sim._formats.records import IndexLists, OwnRecord, SmallWhole, from_index_lists
from qembed_sim._support.errors import QembedError, Shortfall


class _UnitRecord(OwnRecord):
    first_qubit: SmallWhole
    generators: list[str]
    vertices: IndexLists
    edges: list[tuple[SmallWhole, SmallWhole]]
    routes: IndexLists
    faces: IndexLists
    path: list[SmallWhole]
    target_distance: SmallWhole
    proved_up_to: SmallWhole


class _TimetableRecord(OwnRecord):
    flag_owners: list[SmallWhole]
    layers: list[SmallWhole]


class ExtractorRecord(OwnRecord):
    units: list[_UnitRecord]
    timetables: tuple[_TimetableRecord, _TimetableRecord] | None = None


def extractor_record(extractor: Extractor) -> dict[str, Any]:
    units = [
        {
            "first_qubit": int(qubits[0]),
            "generators": sparse_strings(unit.generators),
            "vertices": unit.vertices,
            "edges": list(map(list, unit.edges)),
            "routes": unit.routes,
            "faces": unit.faces,
            "path": unit.path,
            "target_distance": unit.target,
            "proved_up_to": unit.proved,
        }
        for unit, qubits, *_ in extractor._wiring.sites
    ]
    tables = [
        {"flag_owners": owners.tolist(), "layers": times.tolist()}
        for owners, times in extractor._flags or ()
    ]
    return {"units": units, "timetables": tables or None}


def read_extractor(
    source: StabilizerCode, record: ExtractorRecord, effort: int, *, is_unchanged: bool
) -> tuple[Extractor, list[Shortfall]]:
    """With each unit's distance proved again, as far as the effort allows."""
    require_size(source)
    labels = qubit_blocks(source)
    firsts = [unit.first_qubit for unit in record.units]
    if not firsts or max(firsts) >= source.n or len(set(labels[firsts])) < len(firsts):
        raise QembedError('each unit needs a "first_qubit" in a block of its own')
    blocks = [np.flatnonzero(labels == labels[first]) for first in firsts]
    units, shortfalls = [], []
    for index, (qubits, own) in enumerate(zip(blocks, record.units, strict=True)):
        with prefixing_errors(f"unit {index}"):
            unit = _read_unit(block_code(source, qubits), own, is_bridged=len(blocks) > 1)
        claim = min(own.proved_up_to, unit.target)
        proved = proved_expansion(unit.edges, unit.counts, claim, effort * PROOF_BUDGET)
        if proved < claim:
            message = (
                f'"proved_up_to" of unit {index} is {claim}, but only {proved} could be proved'
            )
            shortfalls.append(Shortfall(message))
        if proved < claim or not is_unchanged:  # no search stands behind the target
            unit = replace(unit, target=max(proved, 1))
        units.append(replace(unit, proved=proved))
    extractor = Extractor(source, Wiring(source, tuple(blocks), tuple(units)))
    if record.timetables is not None:
        tables = (
            Timetable(np.array(each.flag_owners, np.int64), np.array(each.layers, np.int64))
            for each in record.timetables
        )
        extractor = replace(extractor, _flags=Flags(*tables))
        require_valid_timetables(extractor)
    return extractor, shortfalls


def _read_unit(code: StabilizerCode, record: _UnitRecord, *, is_bridged: bool) -> Unit:
    edges = len(record.edges)
    if max(edges, len(record.vertices), len(record.faces), len(record.generators)) > MAX_ADDED:
        raise QembedError(f"it may have up to {MAX_ADDED:,} generators, vertices, edges and faces")
    if not 1 <= record.target_distance <= code.n:
        raise QembedError(f'"target_distance" must be from 1 to {code.n}')
    unit = Unit(
        code=code,
        generators=read_paulis("generators", record.generators, code.n),
        vertices=sparse.supports(from_index_lists("vertices", record.vertices, code.n)),
        edges=record.edges,
        routes=sparse.supports(from_index_lists("routes", record.routes, edges, "edges")),
        faces=sparse.supports(from_index_lists("faces", record.faces, edges, "edges")),
        path=record.path,
        target=record.target_distance,
    )
    require_sound(unit)
    require_all_cycles(unit)
    rungs = min(unit.target, int(unit.counts.sum()))
    if is_bridged and len(unit.path) < rungs:
        raise QembedError(f"the path must have {rungs} vertices, one for each rung of a bridge")
    return unit
