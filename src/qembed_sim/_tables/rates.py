"""`rate_table`: a row for each task, with its size and its rate."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from qembed_sim._fits.labels import is_detail, short_names, telling_keys, traits_of
from qembed_sim._fits.meanings import with_settings_only
from qembed_sim._fits.options import FitOptions, listed
from qembed_sim._fits.series import Curve, sort_into_series
from qembed_sim._results.discards import share_range, unit
from qembed_sim._results.json_files import COSTS, ESTIMATES
from qembed_sim._results.ledger import STATS_FILE
from qembed_sim._results.selection import Selection, Where
from qembed_sim._results.sources import Row, StatsSource, gather
from qembed_sim._results.values import as_key
from qembed_sim._support.errors import QembedError
from qembed_sim._support.files import user_path
from qembed_sim._tables.costs import cost_rows
from qembed_sim._tables.formats import Cells, Rate, written

_COMMON = ("code", "name", "rounds_rule", "observables", "decoder")


def rate_table(
    stats: StatsSource,
    *,
    format: str = "text",
    columns: str | Iterable[str] | None = None,
    labels: Mapping[str, str] | None = None,
    per: str = "shot",
    size_key: str = "d",
    p_key: str = "p",
    rounds_key: str = "rounds",
    observables: int | None = None,
    where: Where = None,
    group_by: str | Iterable[str] | None = None,
) -> str:
    """A table of rates with their 95% intervals; see docs/figures.md.

    Args:
        stats: What `plot_threshold` takes. A sweep's folder also gives each task's qubits, layers
            and circuit distance. That of a sweep of resources gives its costs.
        format: "text", "csv", "markdown" or "latex".
        columns: Only these, in this order. Notes and discarded shares always stay.
        labels: New words for a heading or a whole cell, by its old ones.
        per, size_key, p_key, rounds_key, observables, where, group_by: As for `fit_threshold`.

    Returns:
        The table's text.

    Raises:
        QembedError: If an option is invalid, a file cannot be read, or it holds no result.

    >>> import sinter, qembed_sim as qe
    >>> stats = [sinter.TaskStats("id", "matching", {"d": 3, "p": 0.01}, shots=1000, errors=5)]
    >>> print(qe.rate_table(stats))
    d  p     decoder   shots  errors  rate per shot  95% low   95% high
    3  0.01  matching  1000   5       5.00e-03       1.63e-03  1.16e-02
    """
    selection, shape = Selection.of(where), (format, listed(columns), labels)
    if isinstance(stats, str | os.PathLike) and (folder := _folder_of_costs(user_path(stats))):
        return written(cost_rows(COSTS.read(folder), selection), *shape)
    options = FitOptions(size_key, p_key, rounds_key, observables, group_by=listed(group_by))
    rows = selection.rows(gather(stats))
    options = options.spelled_as_in(rows)
    rows = with_settings_only(options.usable(rows, per, needs=()), options, shown=())
    return written(_rows(rows, options, selection, per), *shape)


def _folder_of_costs(path: Path) -> Path | None:
    if path.name == COSTS.name:
        return path.parent
    has_rates = any((path / name).exists() for name in (STATS_FILE, ESTIMATES.name))
    return path if (path / COSTS.name).exists() and not has_rates else None


def _rows(rows: list[Row], options: FitOptions, selection: Selection, per: str) -> list[Cells]:
    every = sort_into_series(rows, options)
    metrics = selection.metrics([metric for series in every for metric in series.metrics])
    curves = [(series, curve) for series in every for curve in series.curves]
    traits = [traits_of(series.decoder, series.settings) for series, _ in curves]
    keys = telling_keys(traits)
    # Of a sweep's many settings most follow from the others, but that is not known of anyone's.
    others = [own for own, (_, curve) in zip(traits, curves, strict=True) if not curve.task.built]
    for key in sorted({key for own in others for key in own if not is_detail(key)} - {*keys}):
        if len({as_key(own.get(key)) for own in others}) > 1:
            keys.append(key)
    keys = [key for key in keys if key not in _COMMON and (others or key != "family")]
    names = short_names(row.task for row in rows)
    is_kept = any(row.counts.discards or row.task.decoder.discards for row in rows)
    label, table = f"rate per {unit(per, kept=is_kept)}", []
    for (_, curve), own in zip(curves, traits, strict=True):
        for row in curve.rows:
            task, metadata = row.task, row.task.metadata
            name = task.built.code if task.built else metadata.get("code")
            heading = {"code": names.get(name, name) if isinstance(name, str) else name}
            heading |= {"name": metadata.get("name"), "circuit": curve.version}
            heading |= {options.size_key: _size(row, options), "rounds": options.rounds(row)}
            heading |= {key: own.get(key) for key in keys if heading.get(key) is None}
            heading |= {options.p_key: metadata.get(options.p_key)}
            heading |= {"decoder": task.decoder.label or None, **_cost(row)}
            table += [heading | each for each in _results(row, curve, metrics, per, label)]
    if not table:
        raise QembedError("no task has counts or an estimate of the metric selected; widen where")
    if all(each["failure"] == "any" for each in table):
        table = [each | {"failure": None} for each in table]
    return table


def _size(row: Row, options: FitOptions) -> object:
    size, built = row.task.metadata.get(options.size_key), row.task.built
    is_searched = built and built.d_source == "search" and options.size_key == "d"
    return f"≤ {size}" if is_searched else size


def _cost(row: Row) -> Cells:
    """The search for a circuit's distance proves nothing, so that is never a bare number."""
    search, distance = row.distance, None
    if search and search.at_most:
        distance = f"≤ {search.at_most}"
    elif search and not search.skipped:
        distance = f"{search.d} (searched)"
    size = row.size
    return {
        "qubits": size and size.qubits,
        "layers": size and size.layers,
        "circuit distance": distance,
    }


def _results(row: Row, curve: Curve, metrics: set[str], per: str, label: str) -> Iterator[Cells]:
    def cells(metric: str, rates: Iterable[float] | None, discarded: float | None) -> Cells:
        figures = [None] * 3 if rates is None else map(Rate, rates)
        return {
            "failure": metric,
            "shots": None,
            "errors": None,
            "discarded": share_range((discarded, discarded)) if discarded else None,
            **dict(zip((label, "95% low", "95% high"), figures, strict=True)),
            "note": None,
        }

    counts = row.counts
    for metric in (each for each in curve.metrics if each in metrics):
        point = curve.options.point(row, metric, per)
        if counts.shots:
            rates, note = None, "every shot was discarded"
            if point.shots and point.saturated:
                note = "too near to guessing for a rate per round"
            elif point.shots:
                rates = (point.rate, *point.interval)
                note = "" if point.errors else "a one-sided bound"
            counted = {"shots": counts.shots, "errors": point.errors, "note": note or None}
            yield cells(metric, rates, counts.discards / counts.shots) | counted
        if found := row.estimates.get(metric):
            converted = map(point.converted, (found.rate, found.low, found.high))
            note = "estimated" if found.reliable else f"not reliable: {found.reason}"
            yield cells(metric, converted, found.discarded) | {"note": note}
