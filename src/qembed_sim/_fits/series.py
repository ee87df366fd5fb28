"""Sorting statistics into curves, and curves into series that may share a fit."""

import operator
import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import sinter

from qembed_sim._fits.rates import Point
from qembed_sim._fits.reading import METRICS, Reading
from qembed_sim._results.metadata import (
    AUTO_WINDOW,
    CODE_KEYS,
    SIZE_KEYS,
    SOURCE_HASH,
    as_key,
    grouped,
    is_count,
)
from qembed_sim._results.stats_file import is_ours
from qembed_sim._support.errors import warn

_Part = tuple[dict[str, Any], list[sinter.TaskStats]]  # tasks, and the setting that they share


@dataclass(frozen=True)
class Curve:
    """One code under one decoder and one set of settings, by rising p."""

    size: float  # 0 if the metadata has none, which only a plot accepts
    stats: tuple[sinter.TaskStats, ...]
    reading: Reading

    @property
    def metadata(self) -> dict[str, Any]:
        return dict(self.stats[0].json_metadata)

    @property
    def metrics(self) -> tuple[str, ...]:
        metadata = self.stats[0].json_metadata
        if not is_ours(metadata) or not metadata["outcomes"]:
            return METRICS[:1]
        return METRICS if metadata["observables"] > 2 * metadata["outcomes"] else METRICS[:2]

    def points(self, metric: str, per: str) -> list[Point]:
        """The tasks that kept a shot. The others discarded all, or stand for estimates."""
        counted = [stat for stat in self.stats if stat.shots > stat.discards]
        points = [self.reading.point(stat, metric, per) for stat in counted]
        if any(point.beyond_guessing for point in points):
            warn(
                f"shots fail more often than guessing {points[0].observables} observable(s) would, "
                "so the rates per round are wrong; give their number with the option observables"
            )
        return points


@dataclass(frozen=True)
class Series:
    """The curves of one family under one decoder and one set of settings, by rising size."""

    decoder: str
    settings: dict[str, Any]
    curves: tuple[Curve, ...]

    @property
    def metrics(self) -> list[str]:
        return [metric for metric in METRICS if self.curves_with(metric)]

    def curves_with(self, metric: str) -> list[Curve]:
        return [curve for curve in self.curves if metric in curve.metrics]


def sort_into_series(stats: list[sinter.TaskStats], reading: Reading) -> list[Series]:
    """The tasks must have passed `reading.usable`."""
    if reading.one_family:
        stats = [_without_family(stat) for stat in stats]
    alike = grouped(stats, lambda stat: (stat.decoder, _outline(stat.json_metadata)))
    found = [series for group in alike for series in _split(group, reading, {})]
    return sorted(found, key=lambda series: (series.decoder, as_key(series.settings)))


def _without_family(stat: sinter.TaskStats) -> sinter.TaskStats:
    names = ("family",) if is_ours(stat.json_metadata) else ("family", "code")
    kept = {key: value for key, value in stat.json_metadata.items() if key not in names}
    return stat.with_edits(json_metadata=kept)


def _outline(metadata: dict[str, Any]) -> str:
    """What all tasks of a series must share, whichever keys turn out to follow the size."""
    metadata = {key: value for key, value in metadata.items() if key != AUTO_WINDOW}
    if is_ours(metadata):
        return as_key({key: value for key, value in metadata.items() if key not in CODE_KEYS})
    worded = {key: value for key, value in metadata.items() if key not in {*SIZE_KEYS, SOURCE_HASH}}
    return re.sub(r"-?\d[\d.]*(e[-+]?\d+)?", "#", as_key(worded))


def _split(stats: list[sinter.TaskStats], reading: Reading, fixed: dict[str, Any]) -> list[Series]:
    """`fixed` holds the settings by which these tasks were already set apart from others."""
    every_key = {key for stat in stats for key in stat.json_metadata}
    keys = sorted(every_key - {SOURCE_HASH, AUTO_WINDOW})
    if is_ours(stats[0].json_metadata):
        settings = [key for key in keys if key not in CODE_KEYS]
    else:
        settings = [key for key in keys if _is_setting(key, stats, reading)]
        settings = _without_measurements(settings, stats, reading)
        splits = [
            (key, parts)
            for key in settings
            for parts in _splits(key, stats, reading)
            if len(parts) > 1
        ]
        if splits:  # the coarsest first: within its parts, the other keys may follow the size
            parts = _rejoined(*min(splits, key=lambda split: len(split[1])), reading)
            return [each for own, part in parts for each in _split(part, reading, fixed | own)]
        _warn_of_drifting([key for key in keys if key not in settings], stats, reading)
    first = stats[0].json_metadata
    by_code = grouped(stats, lambda stat: _code_of(stat, reading))
    curves = sorted((_curve(each, reading) for each in by_code), key=lambda curve: curve.size)
    shared = {key: first[key] for key in settings if key in first and key != "qembed"}
    return [Series(stats[0].decoder, fixed | shared, tuple(curves))]


def _without_measurements(
    keys: list[str], stats: list[sinter.TaskStats], reading: Reading
) -> list[str]:
    """A number that differs in most rows of one grid of sizes and p is a result, such as a time."""
    grid = {(reading.size(stat), reading.p(stat)) for stat in stats}
    if len(grid) < len(stats):
        return keys
    most = max(len(stats) / 2, *(len(set(axis)) for axis in zip(*grid, strict=True)))
    return [key for key in keys if len(grouped(stats, _value_of(key))) <= most]


def _splits(key: str, stats: list[sinter.TaskStats], reading: Reading) -> list[list[_Part]]:
    """The tasks divided by a setting, or by a rule such as rounds = 3d or rounds = d + 2."""
    rules: dict[str, Callable[[Any, float], Any]] = {key: lambda value, _: value}
    if all(is_count(stat.json_metadata.get(key)) and reading.size(stat) for stat in stats):
        rules[f"{key}/{reading.size_key}"] = operator.truediv
        rules[f"{key}-{reading.size_key}"] = operator.sub
    splits = []
    for name, rule in rules.items():
        values = [(rule(stat.json_metadata.get(key), reading.size(stat)), stat) for stat in stats]
        parts = grouped(values, lambda pair: as_key(pair[0]))
        splits.append([({name: part[0][0]}, [stat for _, stat in part]) for part in parts])
    return splits[:1] if len(splits[0]) == 1 else splits


def _rejoined(key: str, parts: list[_Part], reading: Reading) -> list[_Part]:
    """Beside a family with rounds = 10, one with rounds = d falls into parts of one size each."""
    sizes = [len(grouped(stats, _value_of(reading.size_key))) for _, stats in parts]
    if max(sizes) == 1 or sizes.count(1) < 2:
        return parts
    lone = [stat for (_, stats), n in zip(parts, sizes, strict=True) if n == 1 for stat in stats]
    is_one_family = len(grouped(lone, reading.size)) == sizes.count(1)
    if is_one_family and min(map(len, _splits(key, lone, reading))) > 1:
        _warn_of_changing([key], reading)
    return [*(part for part, n in zip(parts, sizes, strict=True) if n > 1), ({}, lone)]


def _warn_of_drifting(keys: list[str], stats: list[sinter.TaskStats], reading: Reading) -> None:
    """A key with one value per size may count qubits, or be a setting that was changed too."""
    sizes = grouped(stats, _value_of(reading.size_key))
    known = {*SIZE_KEYS, reading.size_key, reading.rounds_key, reading.p_key}
    drifting = [
        key
        for key in keys
        if key not in known and all(len(grouped(each, _value_of(key))) == 1 for each in sizes)
    ]
    if drifting and len(sizes) > 1:
        _warn_of_changing(drifting, reading)


def _warn_of_changing(keys: list[str], reading: Reading) -> None:
    warn(
        f"{', '.join(keys)} changes with {reading.size_key}, and is taken to describe the code; "
        "if it is a setting of the experiment, these curves share no threshold"
    )


def _is_setting(key: str, stats: list[sinter.TaskStats], reading: Reading) -> bool:
    """Whether a key of unknown meaning does more than restate the size, p, or both."""
    size, p = reading.size_key, reading.p_key

    def count(*keys: str) -> int:
        return len({tuple(_value_of(each)(stat) for each in keys) for stat in stats})

    if key in (size, p):
        return False
    if key in SIZE_KEYS or key == reading.rounds_key:
        return count(key, size) > count(size)
    return count(key) == 1 or not any(
        count(key) == count(key, *known) == count(*known) for known in ([size], [p], [size, p])
    )


def _code_of(stat: sinter.TaskStats, reading: Reading) -> Hashable:
    metadata = stat.json_metadata
    return str(metadata["code"]) if is_ours(metadata) else reading.size(stat)


def _curve(stats: list[sinter.TaskStats], reading: Reading) -> Curve:
    """Counts of different circuits are never added or joined: the newest circuit stands."""
    newest, size = stats[-1].json_metadata, reading.size(stats[-1])
    version = _value_of("circuit" if is_ours(newest) else SOURCE_HASH)
    current = [stat for stat in stats if version(stat) == version(stats[-1])]
    by_p = {reading.p(stat): stat for stat in current}
    if len(by_p) < len(stats):
        name = newest["code"] if is_ours(newest) else f"size {size}"
        warn(
            f"the statistics of {name} come from more than one version of its circuit; using the "
            f"last, and leaving out {len(stats) - len(by_p)} earlier task(s)"
        )
    return Curve(size, tuple(by_p[p] for p in sorted(by_p)), reading)


def _value_of(key: str) -> Callable[[sinter.TaskStats], str]:
    return lambda stat: as_key(stat.json_metadata.get(key))
