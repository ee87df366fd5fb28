"""Comparing, grouping and writing the JSON values that metadata holds."""

import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable
from typing import Any, TypeGuard, TypeVar

_LARGEST = 1e100  # no product of a few such numbers overflows
_DEEPEST = 8  # levels of nested dicts that become keys
_Item = TypeVar("_Item")


def flattened(metadata: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested dicts as keys joined by dots."""
    flat: dict[str, Any] = {}
    for key, value in metadata.items():
        if isinstance(value, dict) and prefix.count(".") < _DEEPEST:
            flat |= flattened(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < _LARGEST


def is_count(value: object) -> TypeGuard[int]:
    return isinstance(value, int) and is_number(value) and value > 0


def as_key(value: object) -> str:
    """Text that is equal for equal JSON values, as 3 and 3.0 are."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, dict | list | tuple):
        return json.dumps(value, sort_keys=True, default=str)
    return repr(value)


def as_word(value: object) -> str:
    """A value as a person would write it."""
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else json.dumps(value, default=str)


def plain_text(value: Any) -> Any:
    """The value with its text in one spelling, where several look the same."""
    if isinstance(value, dict):
        return {plain_text(key): plain_text(each) for key, each in value.items()}
    if not isinstance(value, str) or value.isascii():
        return value
    visible = re.sub("[\u200b\u2060\ufeff\u00ad]", "", unicodedata.normalize("NFC", value))
    return re.sub(r"[^\S\t\n]", " ", visible)


def spelled(key: str, known: Collection[str]) -> str:
    """The known key that the user means, be it in another letter case."""
    alike = [each for each in known if each.lower() == plain_text(str(key)).lower()]
    return alike[0] if len(alike) == 1 else key


def grouped(items: Iterable[_Item], key: Callable[[_Item], Hashable]) -> list[list[_Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())
