"""Gathering statistics from files, folders and objects, with each shot counted once."""

import itertools
import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import sinter

from qembed_sim._analysis.distances_file import DISTANCES_FILE, CircuitDistance, read_distances
from qembed_sim._analysis.estimates_file import ESTIMATES_FILE, TaskEstimate, read_estimates
from qembed_sim._analysis.selection import Selection
from qembed_sim._analysis.stats_file import add_stats
from qembed_sim._analysis.table import read_table
from qembed_sim._errors import QembedError, QembedWarning
from qembed_sim._files import user_path

_STATS_FILE = "stats.csv"
_Item: TypeAlias = sinter.TaskStats | TaskEstimate | CircuitDistance | str | os.PathLike[str]
StatsSource: TypeAlias = _Item | Iterable[_Item]
_ITEM_TYPES = (sinter.TaskStats, TaskEstimate, CircuitDistance, str, os.PathLike)


@dataclass(frozen=True)
class Statistics:
    tasks: list[sinter.TaskStats]  # one total each; a task that was only estimated has no shots
    estimates: dict[tuple[str, str], TaskEstimate]  # by strong id and metric
    distances: dict[str, CircuitDistance]  # by the circuit's fingerprint


def gather(source: StatsSource, selection: Selection) -> Statistics:
    is_single = isinstance(source, _ITEM_TYPES) or not isinstance(source, Iterable)
    given: list[object] = [source] if is_single else list(source)  # type: ignore[arg-type]
    paths = {
        at: user_path(item) for at, item in enumerate(given) if isinstance(item, str | os.PathLike)
    }
    tables = {at: _rows(path) for at, path in paths.items()}
    repeated = _repeated(tables, paths)
    items = []
    for at, item in enumerate(given):
        if at in paths:
            items += [*(() if at in repeated else tables[at]), *_records_beside(paths[at])]
        else:
            items.append(item)

    totals: dict[str, sinter.TaskStats] = {}
    estimates, distances = {}, {}
    for item in items:
        if isinstance(item, sinter.TaskStats):
            add_stats(totals, item)
        elif isinstance(item, TaskEstimate):
            estimates[item.strong_id, item.metric] = item
        elif isinstance(item, CircuitDistance):
            distances[item.circuit] = item
        else:
            raise QembedError(
                f"expected sinter.TaskStats or the name of a CSV file, not a {type(item).__name__}"
            )
    counted = {key: stat for key, stat in totals.items() if stat.shots > stat.discards}
    # These come first: of two versions of a circuit the later stands, in plots as in fits.
    estimated = {
        each.strong_id: sinter.TaskStats(each.strong_id, each.decoder, each.json_metadata)
        for each in estimates.values()
        if each.strong_id not in counted
    }
    if not counted and not estimated:
        raise QembedError("the statistics hold no shots; run a sweep first")
    return Statistics(
        selection.tasks([*estimated.values(), *counted.values()]), estimates, distances
    )


def _rows(path: Path) -> list[sinter.TaskStats]:
    if path.is_dir():
        if (path / ESTIMATES_FILE).exists() and not (path / _STATS_FILE).exists():
            return []
        return read_table(path / _STATS_FILE)
    return [] if path.name == ESTIMATES_FILE and path.exists() else read_table(path)


def _records_beside(path: Path) -> list[TaskEstimate | CircuitDistance]:
    """What a sweep keeps beside its stats.csv. Other files in that folder have no claim on it."""
    if not path.is_dir() and path.name not in (_STATS_FILE, ESTIMATES_FILE):
        return []
    folder = path if path.is_dir() else path.parent
    return [
        *read_estimates(folder / ESTIMATES_FILE),
        *read_distances(folder / DISTANCES_FILE).values(),
    ]


def _repeated(tables: dict[int, list[sinter.TaskStats]], paths: dict[int, Path]) -> set[int]:
    """The files whose rows are the first rows of another: copies, and earlier states of a run."""
    marks = {
        at: [(row.strong_id, row.shots, row.errors, row.discards, row.seconds) for row in rows]
        for at, rows in tables.items()
        if rows
    }
    repeated = set()
    # In this order a beginning comes just before a file that continues it.
    for one, other in itertools.pairwise(sorted(marks, key=lambda at: (marks[at], -at))):
        if marks[one] == marks[other][: len(marks[one])]:
            repeated.add(one)
            relation = "repeats" if marks[one] == marks[other] else "is the beginning of"
            notice = f"{paths[one]} {relation} {paths[other]}; counting its rows once"
        elif marks[one][0] == marks[other][0] and tables[one][0].seconds:
            notice = (
                f"{paths[one]} and {paths[other]} begin alike and then differ; all rows count, so "
                "if one began as a copy of the other, delete the shared rows from it"
            )
        else:
            continue
        warnings.warn(notice, QembedWarning, stacklevel=2)
    return repeated
