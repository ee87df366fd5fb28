"""The package's own JSON. Every version that was ever written must stay readable."""

from typing import Any

from qembed_sim._algebra import gf2
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.conditions import parse_coordinates
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._formats.foreign.pauli_text import parse_table, sparse_strings
from qembed_sim._formats.found import Found, Places, Stated, by_index
from qembed_sim._formats.json_values import checksum, is_strings, known_version, own_object
from qembed_sim._formats.native.family import family_record
from qembed_sim._support.errors import QembedError

FORMAT, EMBEDDING_FORMAT = "qembed_sim.code", "qembed_sim.embedding"
VERSION = 2
_CHECKSUMMED = ("n", "k", "checks", "logicals")
_KEYS = ("format", "version", *_CHECKSUMMED, "coordinates", "check_coordinates", "checksum")


def code_record(code: StabilizerCode) -> dict[str, Any]:
    given = code._basis
    k_is_cheap = given is not None or 2 * code.n * len(code.stabilizers) <= gf2.PACKED_BITS
    record: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "n": code.n,
        "k": code.k if k_is_cheap else None,
        "checks": sparse_strings(code.stabilizers),
        "logicals": None if given is None else pair_strings(given),
        **coordinates_record(code),
        "family": family_record(code),
    }
    return record | {"checksum": checksum(record, _CHECKSUMMED)}


def pair_strings(basis: PauliTable) -> list[list[str]]:
    strings, k = sparse_strings(basis), len(basis) // 2
    return [strings[index::k] for index in range(k)]


def coordinates_record(code: StabilizerCode) -> dict[str, Any]:
    positions = {"coordinates": code.coordinates, "check_coordinates": code.check_coordinates}
    return {key: None if rows is None else rows.tolist() for key, rows in positions.items()}


def read_own(path: str, record: dict[str, Any], stated: Stated) -> Found:
    has_family = known_version(path, record, "code", VERSION) >= 2
    own_object(path, record, _KEYS + ("family",) * has_family)
    if not stated.n or not is_strings(record.get("checks")):
        raise QembedError(f'{path}: expected a number "n" and a list of Pauli strings "checks"')
    places = by_index(f"{path}, checks")
    table = parse_table(record["checks"], places, [stated])
    basis = read_pairs(f"{path}, logicals", record.get("logicals"), table.n)
    try:
        qubits, at_checks = read_coordinates(record, table)
    except QembedError as error:
        raise QembedError(f"{path}: {error}") from None
    return Found(
        path,
        table,
        places,
        (stated,),
        signed=True,
        basis=basis,
        coordinates=qubits,
        check_coordinates=at_checks,
        family=record.get("family") if has_family else None,
        intact=record.get("checksum") == checksum(record, _CHECKSUMMED),
    )


def read_paulis(where: str, texts: Any, n: int, places: Places | None = None) -> PauliTable:
    if not is_strings(texts):
        raise QembedError(f"{where}: expected a list of Pauli strings")
    table = parse_table(texts, places or by_index(where), [Stated(where, n)])
    if table.n != n:
        raise QembedError(f"{where}: these act on {table.n} qubits, but the checks on {n}")
    return table


def read_pairs(where: str, pairs: Any, n: int) -> PauliTable | None:
    if pairs is None:
        return None
    if not isinstance(pairs, list) or not all(is_strings(p) and len(p) == 2 for p in pairs):
        raise QembedError(f"{where} must be null or a list of pairs of Pauli strings")
    texts = [pair[side] for side in (0, 1) for pair in pairs]
    return read_paulis(where, texts, n, lambda row: f"{where}[{row % len(pairs)}]")


def read_coordinates(
    record: dict[str, Any], checks: PauliTable
) -> tuple[Array | None, Array | None]:
    return (
        parse_coordinates(record.get("coordinates"), checks.n, "qubit"),
        parse_coordinates(record.get("check_coordinates"), len(checks), "check"),
    )
