"""Gathering statistics from files, folders and objects, with each shot counted once."""

import itertools
import os
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import sinter

from qembed_sim._results.distances_file import DISTANCES_FILE, CircuitDistance, read_distances
from qembed_sim._results.estimates_file import ESTIMATES_FILE, TaskEstimate, read_estimates
from qembed_sim._results.selection import Selection
from qembed_sim._results.stats_file import add_stats
from qembed_sim._results.table import read_table
from qembed_sim._support.errors import QembedError, warn
from qembed_sim._support.files import PathLike, read_text, user_path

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
    items: list[object] = []
    for at, item in enumerate(given):
        if at in paths:
            items += _with_records([] if at in repeated else tables[at], paths[at])
        else:
            items.append(item)

    totals: dict[str, sinter.TaskStats] = {}
    estimates, distances = {}, {}
    for item in items:
        if isinstance(item, sinter.TaskStats):
            add_stats(totals, item)
        elif isinstance(item, TaskEstimate):
            estimates[item.strong_id, item.metric] = item
            add_stats(totals, sinter.TaskStats(item.strong_id, item.decoder, item.json_metadata))
        elif isinstance(item, CircuitDistance):
            distances[item.circuit] = item
        else:
            raise QembedError(
                f"expected sinter.TaskStats or the name of a CSV file, not a {type(item).__name__}"
            )
    estimated = {strong_id for strong_id, _ in estimates}
    tasks = [stat for stat in totals.values() if stat.shots or stat.strong_id in estimated]
    if not tasks:
        raise QembedError("the statistics hold no shots; run a sweep first")
    tasks = selection.tasks(tasks)
    _warn_of_keeping_nothing(tasks)
    return Statistics(tasks, estimates, distances)


def files_behind(source: PathLike) -> list[Path]:
    """Every file that `gather` may read for this path."""
    path = user_path(source)
    folder = path if path.is_dir() else path.parent
    names = (_STATS_FILE, ESTIMATES_FILE, DISTANCES_FILE, "last_sweep.toml")
    return [path, *(folder / name for name in names)]


def _warn_of_keeping_nothing(tasks: list[sinter.TaskStats]) -> None:
    if emptied := [stat for stat in tasks if 0 < stat.shots == stat.discards]:
        decoders = ", ".join(sorted({repr(stat.decoder) for stat in emptied}))
        warn(
            f"{len(emptied)} of {len(tasks)} tasks, decoded by {decoders}, discarded every shot, "
            "so their counts give no rate; discard less (lower min_confidence) or add shots"
        )


def _rows(path: Path) -> list[sinter.TaskStats]:
    if path.is_dir():
        if (path / ESTIMATES_FILE).exists() and not (path / _STATS_FILE).exists():
            return []
        return read_table(path / _STATS_FILE)
    return [] if path.name == ESTIMATES_FILE and path.exists() else read_table(path)


def _with_records(rows: list[sinter.TaskStats], path: Path) -> list[_Item]:
    """Add what a sweep keeps beside its stats.csv. Other files in that folder have no claim on it.

    The latest sweep's results come last, since of two versions of a circuit the later stands.
    """
    if not path.is_dir() and path.name not in (_STATS_FILE, ESTIMATES_FILE):
        return [*rows]
    folder = path if path.is_dir() else path.parent
    estimates = read_estimates(folder / ESTIMATES_FILE)
    distances = read_distances(folder / DISTANCES_FILE).values()
    if estimates and _last_sweep_was_rare(folder):
        return [*rows, *estimates, *distances]
    return [*estimates, *rows, *distances]


def _last_sweep_was_rare(folder: Path) -> bool:
    try:
        return tomllib.loads(read_text(folder / "last_sweep.toml", "")).get("sampling") == "rare"
    except ValueError:  # it is missing or damaged
        return False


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
        warn(notice)
    return repeated
