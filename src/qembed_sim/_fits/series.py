"""Sorting tasks into curves, and curves into series that may share a fit."""

import functools
import operator
from dataclasses import dataclass, replace
from typing import Any

from qembed_sim._fits.foreign import by_settings
from qembed_sim._fits.options import METRICS, FitOptions
from qembed_sim._fits.rates import Point
from qembed_sim._results.sources import Row
from qembed_sim._results.table import are_unlike
from qembed_sim._results.task import Task
from qembed_sim._results.values import as_key, grouped
from qembed_sim._support.errors import warn


@dataclass(frozen=True)
class Curve:
    """One code under one decoder and one set of settings, by rising p."""

    size: float  # 0 if the metadata has none, which only a plot accepts
    rows: tuple[Row, ...]
    options: FitOptions
    version: str | None = None  # of its circuit, if the series has another curve of the same code

    @property
    def task(self) -> Task:
        """That of its lowest p."""
        return self.rows[0].task

    @property
    def name(self) -> str:
        return self.task.built.code if self.task.built else f"size {self.size}"

    @property
    def metrics(self) -> tuple[str, ...]:
        built = self.task.built
        if built is None or not built.outcomes:
            return ("any",)
        return METRICS if built.observables > 2 * built.outcomes else ("any", "outcome")

    def points(self, metric: str, per: str) -> list[Point]:
        """The tasks that kept a shot. The others discarded all, or were only estimated."""
        counted = [row for row in self.rows if row.counts.shots > row.counts.discards]
        points = [self.options.point(row, metric, per) for row in counted]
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


def sort_into_series(rows: list[Row], options: FitOptions) -> list[Series]:
    """The rows must have passed `options.usable`."""
    if options.one_family:
        rows = [_without_family(row) for row in rows]
    built = [row for row in rows if row.task.built]
    alike = grouped(built, lambda row: (row.task.decoder.name, as_key(row.task.shared)))
    parts = [(dict(sorted(each[0].task.shared.items())), each) for each in alike]
    parts += by_settings([row for row in rows if not row.task.built], options)
    found = [_series(settings, each, options) for settings, each in parts]
    return sorted(found, key=lambda series: (series.decoder, as_key(series.settings)))


def _without_family(row: Row) -> Row:
    settings = row.task.settings
    kept = {key: settings[key] for key in settings if key not in ("family", "code")}
    return replace(row, task=replace(row.task, settings=kept))


def _series(settings: dict[str, Any], rows: list[Row], options: FitOptions) -> Series:
    rows = _under_latest_labels(rows)
    by_code = grouped(
        rows, lambda row: row.task.built.code if row.task.built else options.size(row)
    )
    curves = [curve for each in by_code for curve in _curves(each, options)]
    curves.sort(key=lambda curve: (curve.size, curve.version or ""))
    return Series(rows[0].task.decoder.name, settings, tuple(curves))


def _under_latest_labels(rows: list[Row]) -> list[Row]:
    """Each task once. If a code was renamed, its tasks at other values of p take that name too."""
    latest = {row.strong_id: row for row in rows}
    renamed = {}
    for row in rows:
        old, new = row.task.built, latest[row.strong_id].task.built
        if old and new and old.code != new.code:
            renamed[old.code, old.circuit] = renamed[new.code, old.circuit] = new

    def with_new_name(row: Row) -> Row:
        built = row.task.built
        new = renamed.get((built.code, built.circuit)) if built else None
        return replace(row, task=replace(row.task, built=new)) if new else row

    return list(map(with_new_name, latest.values()))


def _curves(rows: list[Row], options: FitOptions) -> list[Curve]:
    """Counts of different circuits are never added or joined.

    The newest version stands alone. If no record says which that is, each has a curve.
    """
    versions = _latest(grouped(rows, lambda row: _version(row.task)))
    curves = []
    for version in versions:
        totals = [row for each in grouped(version, options.p) for row in _total(each)]
        name = _version(version[0].task) if len(versions) > 1 else None
        if totals:
            ordered = tuple(sorted(totals, key=options.p))
            curves.append(Curve(options.size(version[-1]), ordered, options, name))
    if (left_out := len(rows) - sum(map(len, versions))) and curves:
        warn(
            f"the statistics of {curves[0].name} come from more than one version of its circuit; "
            f"using the last, and leaving out {left_out} earlier task(s)"
        )
    return curves


def _latest(versions: list[list[Row]]) -> list[list[Row]]:
    recencies = [max(row.recency for row in rows) for rows in versions]
    return [rows for rows, own in zip(versions, recencies, strict=True) if own == max(recencies)]


def version_key(task: Task) -> str:
    return "circuit" if task.built else "source_hash"


def _version(task: Task) -> str:
    return str(task.metadata.get(version_key(task)))


def _total(rows: list[Row]) -> list[Row]:
    """Of the rows at one point of a curve, those of one experiment added up; or none."""
    if len(rows) == 1:
        return rows
    every = grouped(rows, lambda row: row.task.decoder.key if row.task.built else row.strong_id)
    totals = [functools.reduce(operator.add, each) for each in _latest(every)]
    chosen = [max(totals, key=lambda row: (row.counts.shots, row.strong_id))]
    choice = "the last" if len(totals) == 1 else "the one with the most shots"
    if are_unlike([row.counts for row in totals]):
        chosen, choice = [], "none, since their rates differ and nothing says which is the newer"
    if len(every) > 1:
        warn(
            f"the statistics of {rows[0].task.metadata} come from more than one version of its "
            f"circuit; using {choice}"
        )
    return chosen
