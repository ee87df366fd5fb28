"""The package's own JSON. Every version that was ever written must stay readable."""

import hashlib
import json
import warnings
from typing import Any

from qembed_sim._algebra import gf2
from qembed_sim._codes.stabilizer_code import StabilizerCode, parse_coordinates
from qembed_sim._errors import QembedError, QembedWarning
from qembed_sim._formats.foreign.pauli_text import parse_table, sparse_strings
from qembed_sim._formats.found import Found, Stated, by_index, excerpt

FORMAT = "qembed_sim.code"
VERSION = 1
_CHECKSUMMED = ("n", "k", "checks", "logicals")
_KEYS = {"format", "version", *_CHECKSUMMED, "coordinates", "check_coordinates", "checksum"}


def json_text(code: StabilizerCode) -> str:
    given = code._basis
    logicals = None if given is None else sparse_strings(given)
    k_is_cheap = given is not None or 2 * code.n * len(code.stabilizers) <= gf2.PACKED_BITS
    record: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "n": code.n,
        "k": code.k if k_is_cheap else None,
        "checks": sparse_strings(code.stabilizers),
        "logicals": logicals and [logicals[index :: code.k] for index in range(code.k)],
    }
    for key in ("coordinates", "check_coordinates"):
        positions = getattr(code, key)
        record[key] = None if positions is None else positions.tolist()
    record["checksum"] = _checksum(record)
    return (
        "{\n" + ",\n".join(f' "{key}": {_dump(value)}' for key, value in record.items()) + "\n}\n"
    )


def read_own(path: str, record: dict[str, Any], stated: Stated) -> Found:
    checks, pairs = record.get("checks"), record.get("logicals")
    if unknown := sorted(set(record) - _KEYS):
        warnings.warn(
            f"{path}: the keys {excerpt(unknown)} are ignored", QembedWarning, stacklevel=2
        )
    if not stated.n or not is_strings(checks):
        raise QembedError(f'{path}: expected a number "n" and a list of Pauli strings "checks"')
    places = by_index(f"{path}, checks")
    table = parse_table(record["checks"], places, [stated])
    basis = None
    if pairs is not None:
        if not isinstance(pairs, list) or not all(is_strings(p) and len(p) == 2 for p in pairs):
            raise QembedError(
                f'{path}: "logicals" must be null or a list of pairs of Pauli strings'
            )
        texts = [pair[side] for side in (0, 1) for pair in pairs]
        basis = parse_table(texts, lambda row: f"{path}, logicals[{row % len(pairs)}]", [stated])
        if basis.n != table.n:
            raise QembedError(
                f"{path}: the logicals act on {basis.n} qubits, the checks on {table.n}"
            )
    try:
        qubits = parse_coordinates(record.get("coordinates"), table.n, "qubit")
        at_checks = parse_coordinates(record.get("check_coordinates"), len(table), "check")
    except (QembedError, OverflowError) as error:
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
        intact=record.get("checksum") == _checksum(record),
    )


def require_known_version(path: str, version: int) -> None:
    if not 1 <= version <= VERSION:
        raise QembedError(
            f"{path} is a version {version} code file, but this release reads up to version "
            f"{VERSION}; upgrade qembed_sim"
        )


def is_strings(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)


def _checksum(record: dict[str, Any]) -> str:
    content = json.dumps([record.get(key) for key in _CHECKSUMMED], separators=(",", ":"))
    return hashlib.sha256(content.encode()).hexdigest()


def _dump(value: object) -> str:
    """A list gets a line per item, so that two files compare well."""
    if isinstance(value, list) and value:
        return "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n ]"
    return json.dumps(value)
