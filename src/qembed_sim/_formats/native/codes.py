"""Codes as our own JSON, with the facts of their families, which loading verifies.

Every version that was ever written must stay readable.
"""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import scipy.sparse as sp
from pydantic import Field

from qembed_sim._algebra import gf2
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.conditions import parse_coordinates
from qembed_sim._codes.families.catalogue import block_names, family_code
from qembed_sim._codes.family_facts import FamilyFacts
from qembed_sim._codes.stabilizer_code import StabilizerCode, is_subsystem
from qembed_sim._extraction.schedule import from_times, gates_of
from qembed_sim._formats.file_checks import (
    FileChecks,
    Places,
    Stated,
    by_index,
    excerpt,
    prefixing_errors,
)
from qembed_sim._formats.foreign.pauli_text import parse_checks, sparse_strings
from qembed_sim._formats.limits import require_within
from qembed_sim._formats.records import (
    OwnRecord,
    SmallWhole,
    Whole,
    checksum,
    from_index_lists,
    known_version,
    parse_record,
)
from qembed_sim._support.errors import QembedError, Shortfall

CODE_FORMAT, EMBEDDING_FORMAT = "qembed_sim.code", "qembed_sim.embedding"
VERSION = 3  # only a subsystem code needs it; others are written as version 2
_CHECKSUMMED = ("n", "k", "checks", "logicals")


class WithBasisAndPositions(OwnRecord):
    """The keys that a code's record shares with a cone's."""

    logicals: list[tuple[str, str]] | None = None
    coordinates: Any = None  # checked by `parse_coordinates`, like those that a user passes
    check_coordinates: Any = None

    def basis(self, where: str, n: int) -> PauliTable | None:
        if self.logicals is None:
            return None
        k = len(self.logicals)
        texts = [x for x, _ in self.logicals] + [z for _, z in self.logicals]
        return read_paulis(where, texts, n, lambda row: f"{where}[{row % k}]")

    def positions(self, checks: PauliTable) -> tuple[Array | None, Array | None]:
        """Those of the qubits and those of the checks."""
        return (
            parse_coordinates(self.coordinates, checks.n, "qubit"),
            parse_coordinates(self.check_coordinates, len(checks), "check"),
        )


class FamilyRecord(OwnRecord):
    name: str | None = None
    distance: Whole | None = None
    gate_layers: list[list[SmallWhole]] | None = None
    edges: list[tuple[Whole, Whole]] | None = None


class _Version1(WithBasisAndPositions):
    format: str
    version: Whole
    n: Annotated[Whole, Field(ge=1)]
    k: Whole | None = None
    checks: list[str]
    checksum: str | None = None


class _Version2(_Version1):
    family: FamilyRecord | None = None


class _Version3(_Version2):
    gauge: bool  # whether the checks are gauge generators


def code_record(code: StabilizerCode) -> dict[str, Any]:
    given = code._basis
    k_is_cheap = given is not None or 2 * code.n * len(code.stabilizers) <= gf2.PACKED_BITS
    record: dict[str, Any] = {
        "format": CODE_FORMAT,
        "version": 3 if is_subsystem(code) else 2,
        "n": code.n,
        "k": code.k if k_is_cheap else None,
        "checks": sparse_strings(code._measured.stabilizers),
        "logicals": None if given is None else pair_strings(given),
        **coordinates_record(code),
        "family": _family_record(code),
    }
    if is_subsystem(code):
        record["gauge"] = True
    return record | {"checksum": checksum(record, _CHECKSUMMED)}


def pair_strings(basis: PauliTable) -> list[list[str]]:
    strings, k = sparse_strings(basis), len(basis) // 2
    return [strings[index::k] for index in range(k)]


def coordinates_record(code: StabilizerCode) -> dict[str, Any]:
    positions = {"coordinates": code.coordinates, "check_coordinates": code.check_coordinates}
    return {key: None if rows is None else rows.tolist() for key, rows in positions.items()}


def read_code_record(where: str, value: dict[str, Any]) -> FileChecks:
    version = known_version(where, value, "code", VERSION)
    record = parse_record(where, (_Version1, _Version2, _Version3)[version - 1], value)
    require_within(where, qubits=record.n)
    stated = (Stated(where, record.n, record.k),)
    found = parse_checks(where, record.checks, by_index(f"{where}, checks"), stated)
    with prefixing_errors(where):
        at_qubits, at_checks = record.positions(found.rows)
    return replace(
        found,
        basis=record.basis(f"{where}, logicals", found.rows.n),
        coordinates=at_qubits,
        check_coordinates=at_checks,
        family=record.family if isinstance(record, _Version2) else None,
        is_gauge=isinstance(record, _Version3) and record.gauge,
        intact=version < 3 and record.checksum == checksum(value, _CHECKSUMMED),
    ).noting(record.unknown_keys(where))


def read_paulis(where: str, texts: list[str], n: int, places: Places | None = None) -> PauliTable:
    table: PauliTable = parse_checks(
        where, texts, places or by_index(where), (Stated(where, n),)
    ).rows
    if table.n != n:
        raise QembedError(f"{where}: these act on {table.n} qubits, but the checks on {n}")
    return table


def _family_record(code: StabilizerCode) -> dict[str, Any] | None:
    facts, layers = code.family, None
    if is_subsystem(code) and len(block_names(facts.name or "")) > 1:
        return None  # its generators are sorted by type, so loading could not verify its blocks
    if facts.gate_layers is not None:
        owners, qubits, _ = gates_of(code.stabilizers)
        times = np.asarray(facts.gate_layers[owners, qubits], np.int64)
        layers = [
            row.tolist() for row in np.split(times, np.cumsum(code.stabilizers.weights()))[:-1]
        ]
    edges = [[int(first), int(second)] for first, second in facts.edges]
    record = {"name": facts.name, "distance": facts.distance, "gate_layers": layers, "edges": edges}
    return record if any(record.values()) else None


def with_family(
    code: StabilizerCode, where: str, record: FamilyRecord
) -> tuple[StabilizerCode, tuple[Shortfall, ...]]:
    """The code with the facts of its record, or without any if they are another code's."""
    # Nothing short of a proof would verify a distance, so it has to be the named family's own.
    known = FamilyFacts() if record.name is None else _facts_if_member(code, record.name)
    if known is None:
        message = (
            f"{where}: the checks are not those of {excerpt(record.name)}, so its distance, gate "
            'layers and edges are ignored; set "family" to null'
        )
        return code, (Shortfall(message),)
    if record.distance not in (None, known.distance):
        raise QembedError(
            f"{where}: the distance is given as {record.distance}, but that of "
            f"{record.name or 'no family'} is {known.distance or 'not known'}; correct it, or set "
            "it to null"
        )
    edges = tuple(record.edges or ())
    from_index_lists(f"{where}, edges", edges, code.n)  # refuses qubits that the code lacks
    gate_layers = None
    if record.gate_layers is not None:
        with prefixing_errors(f"{where}, gate_layers"):
            gate_layers = _gate_layers(code, record.gate_layers)
    facts = FamilyFacts(known.name, record.distance, gate_layers, edges)
    return replace(code, family=facts), record.unknown_keys(where)


def _facts_if_member(code: StabilizerCode, name: str) -> FamilyFacts | None:
    """The facts of the named code, if it has these checks. Signs change none of them."""
    facts, rows, qubits = None, 0, 0
    for part in block_names(name):
        try:
            block = family_code(part)
        except QembedError:
            return None
        ours = code.stabilizers[rows : rows + len(block.stabilizers)]
        if qubits + block.n > code.n or len(ours) < len(block.stabilizers):
            return None
        if (ours.matrix != block.stabilizers.placed(code.n, offset=qubits).matrix).nnz:
            return None
        facts = block.family if facts is None else facts.beside(block.family, qubits)
        rows, qubits = rows + len(ours), qubits + block.n
    return facts if (rows, qubits) == (len(code.stabilizers), code.n) else None


def _gate_layers(code: StabilizerCode, rows: list[list[int]]) -> Matrix:
    if list(map(len, rows)) != code.stabilizers.weights().tolist():
        raise QembedError(
            "expected a layer for each qubit of each check; correct it, or set it to null"
        )
    times = np.array([time for row in rows for time in row], np.int64)
    from_times(code, times)  # refuses what is no valid schedule
    letters = code.stabilizers.letters
    return sp.csr_array((times, letters.indices, letters.indptr), shape=letters.shape)
