"""The values of a JSON record, each checked for its type, and how our own records are written."""

import hashlib
import json
import re
from collections.abc import Iterable
from typing import Any

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Matrix
from qembed_sim._formats.found import excerpt
from qembed_sim._support.errors import QembedError, warn


def whole(where: str, value: Any, *, most: int | None = None) -> int:
    if isinstance(value, str) and re.fullmatch("[0-9]{1,18}", value):
        value = int(value)
    is_whole = type(value) is int or (type(value) is float and value.is_integer())
    if is_whole and value >= 0 and (most is None or value <= most):
        return int(value)
    span = "from 0" if most is None else f"from 0 to {most:,}"
    raise QembedError(f"{where}: expected a whole number {span}, not {excerpt(value)}")


def whole_rows(where: str, rows: Any, *, most: int | None = None) -> list[list[int]]:
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise QembedError(f"{where}: expected a list of lists of numbers, not {excerpt(rows)}")
    return [[whole(f"{where}[{i}]", x, most=most) for x in row] for i, row in enumerate(rows)]


def index_lists(where: str, rows: Any, size: int, items: str = "qubits") -> Matrix:
    """A 0/1 matrix from the columns that each row lists."""
    supports = whole_rows(where, rows)
    for index, row in enumerate(supports):
        if len(set(row)) < len(row) or max(row, default=-1) >= size:
            raise QembedError(
                f"{where}[{index}]: {items} must be distinct, and from 0 to {size - 1}, not "
                f"{excerpt(row)}"
            )
    return sparse.from_supports(supports, size)


def is_strings(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)


def own_object(where: str, value: Any, keys: Iterable[str]) -> dict[str, Any]:
    """An object of one of our own files. A key that it should not have is likely misspelt."""
    if not isinstance(value, dict):
        raise QembedError(f"{where}: expected a JSON object, not {excerpt(value)}")
    if unknown := sorted(set(value).difference(keys)):
        message = f"{where}: the keys {excerpt(unknown)} are ignored"
        warn(message)
    return value


def known_version(where: str, record: dict[str, Any], kind: str, latest: int) -> int:
    version = whole(f'{where}, "version"', record.get("version"))
    if not 1 <= version <= latest:
        raise QembedError(
            f"{where} is a version {version} {kind} file, but this release reads up to version "
            f"{latest}; upgrade qembed_sim"
        )
    return version


def checksum(record: dict[str, Any], keys: Iterable[str]) -> str:
    content = json.dumps([record.get(key) for key in keys], separators=(",", ":"), sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()


def dumped(value: object, indent: str = "") -> str:
    """An object gets a line per key and a list a line per item, so that two files compare well."""
    inner = indent + " "
    if isinstance(value, dict):
        items = [f'{inner}"{key}": {dumped(item, inner)}' for key, item in value.items()]
        return "{\n" + ",\n".join(items) + f"\n{indent}}}"
    if isinstance(value, list) and value:
        return f"[\n{inner}" + f",\n{inner}".join(map(json.dumps, value)) + f"\n{indent}]"
    return json.dumps(value)
