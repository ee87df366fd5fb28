"""JSON records: checking them against a model, and what all of our own have in common."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, Field, ValidationError

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Matrix
from qembed_sim._formats.file_checks import excerpt
from qembed_sim._support.errors import QembedError, Shortfall

Model = TypeVar("Model", bound=BaseModel)


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("expected a whole number")
    return value


# Not strict, since other tools write 5 as 5.0 or "5".
Whole = Annotated[int, Field(ge=0), BeforeValidator(_not_boolean)]
SmallWhole = Annotated[int, Field(ge=0, le=2**31), BeforeValidator(_not_boolean)]
IndexLists = list[list[Whole]]


class OwnRecord(BaseModel, extra="allow", defer_build=True):
    """An object of one of our own files."""

    def unknown_keys(self, where: str) -> tuple[Shortfall, ...]:
        """A key that it should not have is likely misspelt."""
        if not self.model_extra:
            return ()
        return (Shortfall(f"{where}: the keys {excerpt(sorted(self.model_extra))} are ignored"),)


class _Versioned(BaseModel):
    version: Whole


def parse_record(where: str, model: type[Model], value: object) -> Model:
    """The value as that model, or an error that names the first key that does not fit."""
    try:
        return model.model_validate(value)
    except ValidationError as errors:
        error = errors.errors()[0]
    for step in error["loc"]:
        where += f"[{step}]" if isinstance(step, int) else f", {step}"
    if error["type"] == "missing":
        raise QembedError(f"{where} is missing; add it")
    problem = error["msg"]
    if error["type"] in ("model_type", "dict_type"):  # pydantic would name our class
        problem = "expected a JSON object"
    raise QembedError(f"{where} is {excerpt(error['input'])}: {problem}; correct it")


def known_version(where: str, record: dict[str, Any], kind: str, latest: int) -> int:
    """The record's version, which is looked at first because a later one may have other keys."""
    version = parse_record(where, _Versioned, record).version
    if not 1 <= version <= latest:
        raise QembedError(
            f"{where} is a version {version} {kind} file, but this release reads up to version "
            f"{latest}; upgrade qembed_sim"
        )
    return version


def from_index_lists(
    where: str, rows: Sequence[Sequence[int]], size: int, items: str = "qubits"
) -> Matrix:
    """A 0/1 matrix from the columns that each row lists."""
    for index, row in enumerate(rows):
        if len(set(row)) < len(row) or max(row, default=-1) >= size:
            raise QembedError(
                f"{where}[{index}]: {items} must be distinct, and from 0 to {size - 1}, not "
                f"{excerpt(row)}"
            )
    return sparse.from_supports(rows, size)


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
