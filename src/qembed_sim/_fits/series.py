"""Sorting tasks into curves, and curves into series that may share a fit."""

import functools
import operator
from dataclasses import dataclass, replace
from typing import Any

from qembed_sim._fits.foreign import by_settings
from qembed_sim._fits.options import METRICS, FitOptions
from qembed_sim._fits.rates import Point
from qembed_sim._results.sources import Row
from qembed_sim._results.task import Task
from qembed_sim._results.values import as_key, grouped
from qembed_sim._support.errors import warn


@dataclass(frozen=True)
class Curve:
    """One code under one decoder and one set of settings, by rising p."""

    size: float  # 0 if the metadata has none, which only a plot accepts
    rows: tuple[Row, ...]
    options: FitOptions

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
    curves = sorted((_curve(each, options) for each in by_code), key=lambda curve: curve.size)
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


def _curve(rows: list[Row], options: FitOptions) -> Curve:
    """Counts of different circuits are never added or joined: the newest circuit stands."""
    newest = _version(rows[-1].task)
    current = [row for row in rows if _version(row.task) == newest]
    points = [_same_task(each) for each in grouped(current, options.p)]
    totals = [functools.reduce(operator.add, each) for each in points]
    curve = Curve(options.size(rows[-1]), tuple(sorted(totals, key=options.p)), options)
    if left_out := len(rows) - sum(map(len, points)):
        warn(
            f"the statistics of {curve.name} come from more than one version of its circuit; "
            f"using the last, and leaving out {left_out} earlier task(s)"
        )
    return curve


def _version(task: Task) -> str:
    return task.built.circuit if task.built else as_key(task.source_hash)


def _same_task(rows: list[Row]) -> list[Row]:
    """Of the rows at one point of a curve: the last, and those known to be the same experiment."""
    last = rows[-1].task
    if last.built is None:
        return rows[-1:]
    return [row for row in rows if (row.task.p, row.task.decoder) == (last.p, last.decoder)]
