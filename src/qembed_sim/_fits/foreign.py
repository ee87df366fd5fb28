"""Telling settings from sizes and results, in metadata whose keys have no known meaning."""

import operator
import re
from collections.abc import Callable
from typing import Any

from qembed_sim._fits.options import FitOptions
from qembed_sim._results.sources import Row
from qembed_sim._results.values import as_key, grouped, is_count
from qembed_sim._support.errors import warn

# The usual names of what follows a code's size; `r` is sinter's name for the rounds.
SIZE_KEYS = {"n", "k", "d", "d_proved", "qubits", "observables", "outcomes"}
SIZE_KEYS |= {"rounds", "total_rounds", "r"}
Part = tuple[dict[str, Any], list[Row]]  # settings, and the rows that share them


def by_settings(rows: list[Row], options: FitOptions) -> list[Part]:
    """The rows in parts that may each share a fit."""
    named = [key for key in options.group_by or () if key not in (options.size_key, options.p_key)]
    parts = []
    for alike in grouped(rows, lambda row: (_outline(row), *(_value_of(k)(row) for k in named))):
        first = alike[0].task.settings
        parts += _split(alike, options, {key: first[key] for key in named if key in first})
    return parts


def _described(row: Row) -> dict[str, Any]:
    """All keys of the row that could be settings."""
    task = row.task
    return task.shared if task.p is None else task.shared | {"p": task.p}


def _outline(row: Row) -> tuple[str, str]:
    """What all rows of a part must share, whichever keys turn out to follow the size."""
    worded = {key: value for key, value in _described(row).items() if key not in SIZE_KEYS}
    return row.task.decoder.name, re.sub(r"-?\d[\d.]*(e[-+]?\d+)?", "#", as_key(worded))


def _split(rows: list[Row], options: FitOptions, fixed: dict[str, Any]) -> list[Part]:
    """`fixed` holds the settings by which these rows were already set apart from others."""
    keys = sorted({key for row in rows for key in _described(row)})
    settings = [key for key in keys if _is_setting(key, rows, options)]
    settings = _without_measurements(settings, rows, options)
    splits = [
        (key, parts) for key in settings for parts in _splits(key, rows, options) if len(parts) > 1
    ]
    if splits:  # the coarsest first: within its parts, the other keys may follow the size
        key, coarsest = min(splits, key=lambda split: len(split[1]))
        parts = _rejoined(key, coarsest, options)
        return [each for own, part in parts for each in _split(part, options, fixed | own)]
    _warn_of_drifting([key for key in keys if key not in settings], rows, options)
    first = _described(rows[0])
    return [(fixed | {key: first[key] for key in settings if key in first}, rows)]


def _without_measurements(keys: list[str], rows: list[Row], options: FitOptions) -> list[str]:
    """A number that differs in most rows of one grid of sizes and p is a result, such as a time."""
    grid = {(options.size(row), options.p(row)) for row in rows}
    if len(grid) < len(rows):
        return keys
    most = max(len(rows) / 2, *(len(set(axis)) for axis in zip(*grid, strict=True)))
    return [key for key in keys if len(grouped(rows, _value_of(key))) <= most]


def _splits(key: str, rows: list[Row], options: FitOptions) -> list[list[Part]]:
    """The tasks divided by a setting, or by a rule such as rounds = 3d or rounds = d + 2."""
    rules: dict[str, Callable[[Any, float], Any]] = {key: lambda value, _: value}
    if all(is_count(row.task.metadata.get(key)) and options.size(row) for row in rows):
        rules[f"{key}/{options.size_key}"] = operator.truediv
        rules[f"{key}-{options.size_key}"] = operator.sub
    splits = []
    for name, rule in rules.items():
        values = [(rule(row.task.metadata.get(key), options.size(row)), row) for row in rows]
        parts = grouped(values, lambda pair: as_key(pair[0]))
        splits.append([({name: part[0][0]}, [row for _, row in part]) for part in parts])
    return splits[:1] if len(splits[0]) == 1 else splits


def _rejoined(key: str, parts: list[Part], options: FitOptions) -> list[Part]:
    """Beside a family with rounds = 10, one with rounds = d falls into parts of one size each."""
    sizes = [len(grouped(rows, _value_of(options.size_key))) for _, rows in parts]
    if max(sizes) == 1 or sizes.count(1) < 2:
        return parts
    lone = [row for (_, rows), n in zip(parts, sizes, strict=True) if n == 1 for row in rows]
    is_one_family = len(grouped(lone, options.size)) == sizes.count(1)
    if is_one_family and min(map(len, _splits(key, lone, options))) > 1:
        _warn_of_changing([key], options)
    return [*(part for part, n in zip(parts, sizes, strict=True) if n > 1), ({}, lone)]


def _warn_of_drifting(keys: list[str], rows: list[Row], options: FitOptions) -> None:
    """A key with one value per size may count qubits, or be a setting that was changed too."""
    sizes = grouped(rows, _value_of(options.size_key))
    known = {*SIZE_KEYS, options.size_key, options.rounds_key, options.p_key}
    drifting = [
        key
        for key in keys
        if key not in known and all(len(grouped(each, _value_of(key))) == 1 for each in sizes)
    ]
    if drifting and len(sizes) > 1:
        _warn_of_changing(drifting, options)


def _warn_of_changing(keys: list[str], options: FitOptions) -> None:
    warn(
        f"{', '.join(keys)} changes with {options.size_key}, and is taken to describe the code; "
        "if it is a setting of the experiment, these curves share no threshold"
    )


def _is_setting(key: str, rows: list[Row], options: FitOptions) -> bool:
    """Whether a key of unknown meaning does more than restate the size, p, or both."""
    size, p = options.size_key, options.p_key

    def count(*keys: str) -> int:
        return len({tuple(_value_of(each)(row) for each in keys) for row in rows})

    if key in (size, p):
        return False
    if key in SIZE_KEYS or key == options.rounds_key:
        return count(key, size) > count(size)
    return count(key) == 1 or not any(
        count(key) == count(key, *known) == count(*known) for known in ([size], [p], [size, p])
    )


def _value_of(key: str) -> Callable[[Row], str]:
    return lambda row: as_key(row.task.metadata.get(key))
