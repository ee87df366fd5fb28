"""JSON and JSON Lines: our own records, qldpc-challenge's, and plain Pauli strings or matrices."""

import json
import re
from dataclasses import replace
from typing import Any

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._formats.foreign.numpy_files import bare_matrix
from qembed_sim._formats.foreign.pauli_text import are_letters, parse_table, split_checks
from qembed_sim._formats.foreign.titles import is_title
from qembed_sim._formats.found import (
    Found,
    Stated,
    at_line,
    by_index,
    css_pair,
    excerpt,
    warn_of_unread,
)
from qembed_sim._formats.json_values import index_lists, is_strings, whole
from qembed_sim._formats.limits import require_within
from qembed_sim._formats.native import codes as own_json
from qembed_sim._formats.options import Options, choose
from qembed_sim._support.errors import QembedError

_START = re.compile(r'^[ \t]*(?:\[\s*)?\{\s*"', re.MULTILINE)
_COMMENT_LINE = re.compile(r"^[ \t]*(?:#|%|//|```).*", re.MULTILINE)
_BETWEEN = re.compile(r"[\s,]*")
_PAULI_KEYS = ("stabs", "stabilizers", "generators", "checks")
# Keys are compared in lower case, without underscores.
_CHECK_KEY = re.compile(rf"h[xz]|[xz]?(?:{'|'.join(_PAULI_KEYS)})[xz]?")
_SIZE_KEYS = {
    "n": re.compile(r"n|(?:n|num)(?:qubits|(?:physical|data)(?:qubits)?)"),
    "k": re.compile(r"k|(?:n|num)logical(?:s|qubits)?"),
}


def is_json(text: str) -> bool:
    """A record follows any titles. A plain list is left to the readers of pasted text."""
    return _start(_COMMENT_LINE.sub("", text[:20_000])) is not None


def read_json(path: str, text: str, options: Options) -> Found:
    records = json_records(path, text)
    line, record = records[choose(path, [f"line {line}" for line, _ in records], options)]
    return read_record(path if len(records) == 1 else at_line(path, line), record)


def read_record(where: str, record: Any) -> Found:
    if not isinstance(record, dict):
        raise QembedError(f"{where}: expected a JSON object, not {excerpt(record)}")
    if record.get("format") == own_json.EMBEDDING_FORMAT:
        raise QembedError(
            f"{where} holds an embedding, not a code; in Python, load_embedding gives its .source "
            "and its .code"
        )
    if record.get("format") == own_json.FORMAT:
        return own_json.read_own(where, record, _stated(where, record))
    warn_of_unread(where, [key for key in record if not _SIZE_KEYS["k"].fullmatch(_plain(key))])
    stated = _stated(where, record)
    return replace(_foreign(where, record, stated), stated=(stated,))


def _start(text: str) -> int | None:
    match = _START.search(text)
    before = text[: match.start()].split("\n") if match else []
    titled = all(is_title(line, "pauli", 80) or not line.strip("=- \t") for line in before)
    return match.start() if match and titled else None


def json_records(path: str, text: str) -> list[tuple[int, Any]]:
    """Each value of the file, or of its one list, with the line where it begins."""
    decoder, text = (
        json.JSONDecoder(object_pairs_hook=_without_repeats),
        _COMMENT_LINE.sub("", text),
    )
    records, line, counted = [], 1, 0
    position = _skip(text, _start(text) or 0)
    listed = text.startswith("[", position)
    position = _skip(text, position + listed)
    while position < len(text) and not (listed and text[position] == "]"):
        line, counted = line + text.count("\n", counted, position), position
        try:
            record, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise QembedError(f"{at_line(path, error.lineno)}: not JSON: {error.msg}") from None
        except (ValueError, RecursionError) as error:
            raise QembedError(f"{at_line(path, line)}: cannot read this JSON: {error}") from None
        records.append((line, record))
        position = _skip(text, position)
    if listed and text[position:].strip() != "]":
        raise QembedError(f"{at_line(path, line)}: the list of codes must end the file, with a ]")
    return records


def _skip(text: str, position: int) -> int:
    match = _BETWEEN.match(text, position)
    return match.end() if match else position


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if key in record:
            raise ValueError(f"the key {excerpt(key)} appears twice")
        record[key] = value
    return record


def _plain(key: str) -> str:
    return key.lower().replace("_", "")


def _size(where: str, record: dict[str, Any], name: str) -> int | None:
    sizes = {
        key: whole(f'{where}, "{key}"', value)
        for key, value in record.items()
        if value is not None and _SIZE_KEYS[name].fullmatch(_plain(key))
    }
    if len(set(sizes.values())) > 1:
        raise QembedError(f"{where}: {excerpt(sizes)} disagree about {name}; keep the right one")
    return next(iter(sizes.values()), None)


def _stated(where: str, record: dict[str, Any]) -> Stated:
    n, k = (_size(where, record, name) for name in "nk")
    require_within(where, qubits=n or 0)
    return Stated(where, n, k)


def _foreign(where: str, record: dict[str, Any], stated: Stated) -> Found:
    _require_one_source(where, record)
    if isinstance(record.get("checks"), dict):
        return _challenge(where, record["checks"], stated.n)
    by_name = {_plain(key): value for key, value in record.items()}
    if "hx" in by_name and "hz" in by_name:
        return css_pair(*(bare_matrix(where, f"{where}, {h}", by_name[h]) for h in ("hx", "hz")))
    for key in _PAULI_KEYS:
        texts = by_name.get(key)
        if isinstance(texts, str):
            texts = split_checks(f"{where}, {key}", texts)
        if isinstance(texts, list) and is_strings(texts):
            if len(texts) > 1 and are_letters(texts):
                raise QembedError(
                    f"{where}, {key}: {excerpt(texts)} may be one check or several; write each "
                    "check as one string, such as XZZXI"
                )
            places = by_index(f"{where}, {key}")
            return Found(where, parse_table(texts, places, [stated]), places, signed=True)
    raise QembedError(
        f"{where}: no checks among the keys {excerpt(list(record))}; expected Pauli strings under "
        '"stabilizers", matrices under "hx" and "hz", or a file from save_code or qldpc-challenge'
    )


def _require_one_source(where: str, record: dict[str, Any]) -> None:
    """Of two lists of checks, the one left unread may hold signs or further checks."""
    keys = [
        key
        for key, value in record.items()
        if _CHECK_KEY.fullmatch(_plain(key)) and isinstance(value, str | list | dict)
    ]
    names = sorted(map(_plain, keys))
    readable = {*names} & {*_PAULI_KEYS} or {"hx", "hz"} <= {*names}
    if readable and len(keys) > 1 and names != ["hx", "hz"]:
        raise QembedError(
            f"{where}: there are checks under each of {excerpt(keys)}; keep either one list of "
            'all the checks, or "hx" and "hz"'
        )


def _challenge(where: str, checks: dict[str, Any], n: int | None) -> Found:
    """Lists of qubits under "X" and "Z", or under "S" one such pair per check."""
    if n is None:
        raise QembedError(f'{where}: "n", the number of qubits, is missing')
    if set(checks) == {"X", "Z"}:
        names = {half: f"{where}, checks.{half}" for half in "XZ"}
        return css_pair(
            *(Found(where, index_lists(names[h], checks[h], n), by_index(names[h])) for h in "XZ")
        )
    rows, name = checks.get("S"), f"{where}, checks.S"
    if set(checks) != {"S"} or not isinstance(rows, list):
        raise QembedError(
            f'{where}: "checks" must hold lists "X" and "Z", or a list "S", not '
            f"{excerpt(list(checks))}"
        )
    for index, row in enumerate(rows):
        if not isinstance(row, dict) or not set(row) <= {"X", "Z"}:
            raise QembedError(f'{name}[{index}]: expected lists "X" and "Z", not {excerpt(row)}')
    halves = [index_lists(name, [row.get(half, []) for row in rows], n) for half in "XZ"]
    return Found(where, PauliTable.positive(sparse.hstack(halves)), by_index(name))
