"""The records of a JSON file, and other tools' records of Pauli strings, matrices or supports."""

import json
import re
from dataclasses import replace
from typing import Any

from pydantic import BaseModel, RootModel

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._formats.file_checks import (
    FileChecks,
    Stated,
    at_line,
    by_index,
    css_pair,
    excerpt,
    plain_key,
    unread_keys,
)
from qembed_sim._formats.foreign.arrays import bare_matrix
from qembed_sim._formats.foreign.lines import is_title
from qembed_sim._formats.foreign.pauli_text import are_letters, parse_checks, split_checks
from qembed_sim._formats.limits import require_within
from qembed_sim._formats.records import IndexLists, Whole, from_index_lists, parse_record
from qembed_sim._support.errors import QembedError

_START = re.compile(r'^[ \t]*(?:\[\s*)?\{\s*"', re.MULTILINE)
_COMMENT_LINE = re.compile(r"^[ \t]*(?:#|%|//|```).*", re.MULTILINE)
_NEXT_VALUE = re.compile(r"[^\s,]")
_PAULI_KEYS = ("stabs", "stabilizers", "generators", "checks")
# Keys are compared in lower case, without underscores.
_CHECK_KEY = re.compile(rf"h[xz]|[xz]?(?:{'|'.join(_PAULI_KEYS)})[xz]?")
_N_KEY = re.compile(r"n|(?:n|num)(?:qubits|(?:physical|data)(?:qubits)?)")
_K_KEY = re.compile(r"k|(?:n|num)logical(?:s|qubits)?")


class _CssSupports(BaseModel, extra="forbid"):
    """The "checks" of a CSS code in qldpc-challenge."""

    X: IndexLists
    Z: IndexLists


class _Support(BaseModel, extra="forbid"):
    X: list[Whole] = []
    Z: list[Whole] = []


class _Supports(BaseModel, extra="forbid"):
    """Its "checks" of any other code."""

    S: list[_Support]


def is_json(text: str) -> bool:
    """A record follows any titles. A plain list is left to the readers of pasted text."""
    return _start(_COMMENT_LINE.sub("", text[:20_000])) is not None


def json_records(path: str, text: str) -> list[tuple[int, Any]]:
    """Each value of the file, or of its one list, with the line where it begins."""
    text = _COMMENT_LINE.sub("", text)
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    start = _skip(text, _start(text) or 0)
    is_list = text.startswith("[", start)
    if is_list:
        start = _skip(text, start + 1)
    records, line = [], 1 + text.count("\n", 0, start)
    while start < len(text) and not (is_list and text[start] == "]"):
        try:
            record, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise QembedError(f"{at_line(path, error.lineno)}: not JSON: {error.msg}") from None
        except (ValueError, RecursionError) as error:
            raise QembedError(f"{at_line(path, line)}: cannot read this JSON: {error}") from None
        records.append((line, record))
        following = _skip(text, end)
        line += text.count("\n", start, following)
        start = following
    if is_list and text[start:].strip() != "]":
        raise QembedError(f"{at_line(path, line)}: the list of codes must end the file, with a ]")
    return records


def read_foreign_record(where: str, record: dict[str, Any]) -> FileChecks:
    stated = Stated(where, _size(where, record, "n", _N_KEY), _size(where, record, "k", _K_KEY))
    require_within(where, qubits=stated.n or 0)
    _require_one_source(where, record)
    found = replace(_checks(where, record, stated), stated=(stated,))
    other_keys = [key for key in record if not _K_KEY.fullmatch(plain_key(key))]
    return found.noting(unread_keys(where, other_keys))


def _start(text: str) -> int | None:
    """Where the first record begins, if there is nothing but titles above it."""
    match = _START.search(text)
    if match is None:
        return None
    above = [line for line in text[: match.start()].split("\n") if line.strip("=- \t")]
    return match.start() if all(is_title(line, "pauli", 80) for line in above) else None


def _skip(text: str, position: int) -> int:
    match = _NEXT_VALUE.search(text, position)
    return match.start() if match else len(text)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if key in record:
            raise ValueError(f"the key {excerpt(key)} appears twice")
        record[key] = value
    return record


def _size(where: str, record: dict[str, Any], name: str, spelling: re.Pattern[str]) -> int | None:
    keys = [key for key in record if spelling.fullmatch(plain_key(key))]
    given = {key: record[key] for key in keys if record[key] is not None}
    sizes = set(parse_record(where, RootModel[dict[str, Whole]], given).root.values())
    if len(sizes) > 1:
        raise QembedError(f"{where}: {excerpt(given)} disagree about {name}; keep the right one")
    return sizes.pop() if sizes else None


def _checks(where: str, record: dict[str, Any], stated: Stated) -> FileChecks:
    if isinstance(record.get("checks"), dict):
        return _from_supports(where, record["checks"], stated.n)
    by_name = {plain_key(key): value for key, value in record.items()}
    if "hx" in by_name and "hz" in by_name:
        hx = bare_matrix(where, f"{where}, hx", by_name["hx"])
        return css_pair(hx, bare_matrix(where, f"{where}, hz", by_name["hz"]))
    for key in _PAULI_KEYS:
        texts = by_name.get(key)
        if isinstance(texts, str):
            texts = split_checks(f"{where}, {key}", texts)
        if isinstance(texts, list) and all(isinstance(text, str) for text in texts):
            if len(texts) > 1 and are_letters(texts):
                raise QembedError(
                    f"{where}, {key}: {excerpt(texts)} may be one check or several; write each "
                    "check as one string, such as XZZXI"
                )
            return parse_checks(where, texts, by_index(f"{where}, {key}"), (stated,))
    raise QembedError(
        f"{where}: no checks among the keys {excerpt(list(record))}; expected Pauli strings under "
        '"stabilizers", matrices under "hx" and "hz", or a file from save_code or qldpc-challenge'
    )


def _require_one_source(where: str, record: dict[str, Any]) -> None:
    """Of two lists of checks, the one left unread may hold signs or further checks."""
    keys = [
        key
        for key, value in record.items()
        if _CHECK_KEY.fullmatch(plain_key(key)) and isinstance(value, str | list | dict)
    ]
    names = sorted(map(plain_key, keys))
    is_readable = any(key in names for key in _PAULI_KEYS) or ("hx" in names and "hz" in names)
    if is_readable and len(keys) > 1 and names != ["hx", "hz"]:
        raise QembedError(
            f"{where}: there are checks under each of {excerpt(keys)}; keep either one list of "
            'all the checks, or "hx" and "hz"'
        )


def _from_supports(where: str, checks: dict[str, Any], n: int | None) -> FileChecks:
    if n is None:
        raise QembedError(f'{where}: "n", the number of qubits, is missing')
    name = f"{where}, checks"
    if "S" in checks:
        rows = parse_record(name, _Supports, checks).S
        x = from_index_lists(f"{name}.S", [row.X for row in rows], n)
        z = from_index_lists(f"{name}.S", [row.Z for row in rows], n)
        return FileChecks(where, PauliTable.positive(sparse.hstack([x, z])), by_index(f"{name}.S"))
    css = parse_record(name, _CssSupports, checks)
    return css_pair(
        FileChecks(where, from_index_lists(f"{name}.X", css.X, n), by_index(f"{name}.X")),
        FileChecks(where, from_index_lists(f"{name}.Z", css.Z, n), by_index(f"{name}.Z")),
    )
