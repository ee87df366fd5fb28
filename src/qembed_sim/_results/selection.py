"""Selecting rows: the option `where`."""

import contextlib
import math
import numbers
import operator
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias, TypeVar

from qembed_sim._results.sources import Row
from qembed_sim._results.values import as_word, is_number, plain_text, spelled
from qembed_sim._support.errors import QembedError, require_choice

Where: TypeAlias = Mapping[str, Any] | str | Iterable[str] | None
_Item = TypeVar("_Item")
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_MOST_LISTED = 12  # values in a message


@dataclass(frozen=True)
class _Condition:
    key: str
    relation: str  # "=", "!=" or one of _ORDERS
    words: tuple[str, ...]  # the values as text, any of which will do

    def holds(self, fields: dict[str, Any]) -> bool:
        if self.key not in fields:
            return self.relation == "!="
        values = [fields[self.key]]
        if self.key == "decoder" and "chosen_decoder" in fields:
            values.append(fields["chosen_decoder"])
        if self.relation in _ORDERS:
            return _ORDERS[self.relation](_number(values[0]), _number(self.words[0])) is True
        is_named = any(_matches(value, word) for value in values for word in self.words)
        return is_named == (self.relation == "=")

    def __str__(self) -> str:
        return f"{self.key}{self.relation}{self.words[0]}"


@dataclass(frozen=True)
class Selection:
    """Conditions that must all hold."""

    conditions: tuple[_Condition, ...]

    @classmethod
    def of(cls, where: Where) -> Self:
        if isinstance(where, Mapping):
            return cls(tuple(_from_values(key, values) for key, values in where.items()))
        if where is None:
            return cls(())
        is_single = isinstance(where, str) or not isinstance(where, Iterable)
        return cls(tuple(map(_from_text, [where] if is_single else where)))

    def rows(self, rows: list[Row]) -> list[Row]:
        return self.among(rows, lambda row: row.task.fields)

    def among(self, items: list[_Item], fields: Callable[[_Item], dict[str, Any]]) -> list[_Item]:
        keys = sorted({key for item in items for key in fields(item)})
        for given in self.conditions:
            if given.key == "metric":
                continue
            condition = replace(given, key=spelled(given.key, keys))
            require_choice("key in where", condition.key, keys)
            kept = [item for item in items if condition.holds(fields(item))]
            if not kept:
                raise _nothing_left(condition, [fields(item).get(condition.key) for item in items])
            items = kept
        return items

    def metrics(self, offered: list[str]) -> set[str]:
        kept = set(offered)
        for condition in self.conditions:
            if condition.key == "metric":
                kept = {metric for metric in kept if condition.holds({"metric": metric})}
                if not kept:
                    raise _nothing_left(condition, offered)
        return kept


def _from_text(text: object) -> _Condition:
    found = (
        re.fullmatch(r"([^=!<>]+)(==|!=|<=|>=|=|<|>)(.+)", text) if isinstance(text, str) else None
    )
    if not found:
        raise QembedError(
            f"where takes conditions such as b=X, d=3,5 or d>=5, or in Python a dict, not {text!r}"
        )
    key, relation, value = (part.strip() for part in found.groups())
    if relation in _ORDERS and math.isnan(_number(value)):
        raise QembedError(f"where {text} compares with {value!r}; give a number there")
    # A value may hold commas itself, as the name of a code does.
    return _Condition(key, relation.replace("==", "="), (value, *map(str.strip, value.split(","))))


def _from_values(key: str, values: object) -> _Condition:
    if isinstance(values, Iterable) and not isinstance(values, str):
        return _Condition(key, "=", (as_word(values), *map(str, values)))
    return _Condition(key, "=", (str(values),))


def _matches(value: object, word: str) -> bool:
    if isinstance(value, bool) or value is None:
        return word.lower() in (str(value).lower(), as_word(value))
    # A sum such as 0.1 + 0.05 is stored as 0.15000000000000002, and is asked for as 0.15.
    is_same_text = as_word(value) == plain_text(word)
    return is_same_text or math.isclose(_number(value), _number(word), rel_tol=1e-9)


def _number(value: object) -> float:
    """NaN for what is no number, so that every comparison fails."""
    if isinstance(value, str | numbers.Real) and not isinstance(value, bool):
        with contextlib.suppress(ValueError, OverflowError):
            return float(value)
    return math.nan


def _nothing_left(condition: _Condition, values: list[Any]) -> QembedError:
    ordered = sorted(values, key=lambda value: value if is_number(value) else math.inf)
    words = list(dict.fromkeys(as_word(value) for value in ordered if value is not None))
    if len(words) > _MOST_LISTED:
        words[_MOST_LISTED:] = ["..."]
    listed = ", ".join(words)
    return QembedError(
        f"where {condition} leaves no row; choose from {condition.key} = {listed or 'nothing'}"
    )
