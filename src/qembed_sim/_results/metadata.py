"""What is known of the keys in a task's metadata."""

import json
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeGuard, TypeVar

import sinter

from qembed_sim._results.stats_file import is_ours

# Keys that follow the size in anyone's metadata; `r` is sinter's usual name for the rounds.
SIZE_KEYS = {"n", "k", "d", "d_proved", "qubits", "observables", "outcomes"}
SIZE_KEYS |= {"rounds", "total_rounds", "r"}
# What may differ between the codes of one series. Every other key of a sweep is a setting.
CODE_KEYS = SIZE_KEYS | {"code", "d_source", "n_embedded", "circuit", "p"}
# The version of a finished circuit to which a sweep added the noise. It is no setting.
SOURCE_HASH = "source_hash"
# The window that a sweep gave a model too long to decode whole. It is no setting either: the
# smaller sizes of the same family lack it.
AUTO_WINDOW = "auto_window"
# A sweep leaves these keys out when they have their default, so that older tasks keep their ids.
UNWRITTEN: dict[str, Any] = {
    **dict.fromkeys(("overlap", "labels", "modular", "prove", "keep_representative"), False),
    **dict.fromkeys(("share_merges", "meta_checks"), True),
    **dict.fromkeys(("seed", "schedule_seed"), 0),
    **dict.fromkeys(("spacing", "effort", "schedule_effort", "idle_rounds"), 1),
    "extraction": "bare",
    "boundaries": "noisy",
    "faces": "cycles",
    "size": "source",
}
_LARGEST = 1e100  # no product of a few such numbers overflows
_Item = TypeVar("_Item")


def flattened(metadata: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested dicts as keys joined by dots."""
    flat: dict[str, Any] = {}
    for key, value in metadata.items():
        is_nested = isinstance(value, dict) and prefix.count(".") < 8
        flat |= flattened(value, f"{prefix}{key}.") if is_nested else {f"{prefix}{key}": value}
    return flat


def with_defaults(settings: dict[str, Any]) -> dict[str, Any]:
    """A sweep's settings and those that it left unwritten. Anyone else's stay as they are."""
    is_swept = is_ours(settings) or "rounds_rule" in settings
    unwritten = {key: value for key, value in UNWRITTEN.items() if key not in settings}
    return settings | unwritten if is_swept else settings


def fields_of(stat: sinter.TaskStats) -> dict[str, Any]:
    """Everything by which a task can be selected or plotted."""
    metadata = stat.json_metadata if isinstance(stat.json_metadata, dict) else {}
    return {"decoder": stat.decoder} | flattened(with_defaults(metadata))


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


def grouped(items: Iterable[_Item], key: Callable[[_Item], Hashable]) -> list[list[_Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())
