"""Gathering statistics from files, folders and objects, with each shot counted once."""

import itertools
import json
import os
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import sinter

from qembed_sim._results.json_files import (
    ALIASES,
    COSTS,
    DISTANCES,
    ESTIMATES,
    LATEST,
    SIZES,
    CircuitDistance,
    CircuitSize,
    Recency,
    TaskEstimate,
)
from qembed_sim._results.ledger import STATS_FILE
from qembed_sim._results.store import Result, current_estimates, with_aliases
from qembed_sim._results.table import read_table
from qembed_sim._results.task import Task, read_task
from qembed_sim._results.values import plain_text
from qembed_sim._support.errors import QembedError, warn
from qembed_sim._support.files import PathLike, read_text, user_path

_Found: TypeAlias = sinter.TaskStats | TaskEstimate | CircuitDistance | CircuitSize | Recency
StatsSource: TypeAlias = _Found | PathLike | Iterable[_Found | PathLike]


@dataclass(frozen=True)
class Row:
    """All that is known of one task."""

    strong_id: str
    task: Task
    counts: sinter.AnonTaskStats  # no shots if the task was only estimated
    estimates: dict[str, TaskEstimate]  # by metric
    distance: CircuitDistance | None = None
    size: CircuitSize | None = None
    recency: int = 0  # greater for a later sweep of one folder, and 0 if that is not known
    ignored: dict[str, Any] = field(default_factory=dict)  # keys that were taken off its task

    def __add__(self, later: "Row") -> "Row":
        counts, estimates = self.counts + later.counts, self.estimates | later.estimates
        return replace(later, counts=counts, estimates=estimates)


def gather(source: StatsSource) -> list[Row]:
    """One row for each task that has shots or an estimate, in the order of their latest results."""
    totals: dict[tuple[str, str], Row] = {}
    distances: dict[str, CircuitDistance] = {}
    sweeps, sizes = dict[str, int](), dict[str, CircuitSize]()
    for item in _items(source):
        if isinstance(item, Recency):
            sweeps[item.strong_id] = item.sweep
        elif isinstance(item, CircuitSize):
            sizes[item.strong_id] = item
        elif isinstance(item, CircuitDistance):
            distances[item.circuit] = item
        else:
            row = _row(item)
            key = row.strong_id, row.task.key
            totals[key] = totals.pop(key) + row if key in totals else row
    rows = [row for row in totals.values() if row.counts.shots or row.estimates]
    if not rows:
        raise QembedError("the statistics hold no shots; run a sweep first")
    _require_own_ids(rows)
    return [
        replace(
            row,
            distance=distances.get(row.task.built.circuit) if row.task.built else None,
            size=sizes.get(row.strong_id),
            recency=sweeps.get(row.strong_id, 0),
        )
        for row in rows
    ]


def recencies(folder: Path, results: list[Result]) -> list[Recency]:
    """The folder's record. Without one, the results count in the order in which sweeps added them.

    That order is lost once `sinter combine` has sorted them.
    """
    if recorded := LATEST.read(folder):
        return recorded
    if not (folder / "last_sweep.toml").exists():
        return []
    counts = [each for each in results if isinstance(each, sinter.TaskStats)]
    estimates = [each for each in results if isinstance(each, TaskEstimate)]
    texts = (json.dumps(x.json_metadata, separators=(",", ":"), sort_keys=True) for x in counts)
    terms = list(map(sinter.better_sorted_str_terms, texts))
    if len({each.strong_id for each in counts}) == len(counts) > 1 and terms == sorted(terms):
        return []
    ordered = [*counts, *estimates] if _last_sweep_was_rare(folder) else [*estimates, *counts]
    return [Recency(each.strong_id, at) for at, each in enumerate(ordered, start=1)]


def files_behind(source: PathLike) -> list[Path]:
    """Every file that `gather` may read for this path."""
    path = user_path(source)
    folder = path if path.is_dir() else path.parent
    records = (ESTIMATES, DISTANCES, ALIASES, LATEST, SIZES, COSTS)
    names = STATS_FILE, "last_sweep.toml", *(each.name for each in records)
    return [path, *(folder / name for name in names)]


def _items(source: Any) -> Iterator[Any]:
    """The objects that were given, and the contents of the files."""
    is_single = isinstance(source, str) or not isinstance(source, Iterable)
    given = [source] if is_single else list(source)
    paths = {
        at: user_path(item) for at, item in enumerate(given) if isinstance(item, str | os.PathLike)
    }
    tables = {at: _table(path) for at, path in paths.items()}
    repeated = _repeated(tables, paths)
    for at, item in enumerate(given):
        if at in paths:
            yield from _with_records([] if at in repeated else tables[at], paths[at])
        else:
            yield item


def _row(item: object) -> Row:
    if isinstance(item, TaskEstimate):
        return Row(item.strong_id, _plain_task(item), sinter.AnonTaskStats(), {item.metric: item})
    if isinstance(item, sinter.TaskStats):
        return Row(item.strong_id, _plain_task(item), item.to_anon_stats(), {})
    raise QembedError(
        f"expected sinter.TaskStats or the name of a CSV file, not a {type(item).__name__}"
    )


def _plain_task(result: Result) -> Task:
    return read_task(plain_text(result.decoder), plain_text(result.json_metadata))


def _require_own_ids(rows: list[Row]) -> None:
    """Only a sweep gives one task several sets of labels, and it records the decoder's settings."""
    foreign = Counter(row.strong_id for row in rows if row.task.decoder.settings is None)
    if shared := [strong_id for strong_id, count in foreign.items() if count > 1]:
        raise QembedError(
            f"two different tasks have the strong_id {shared[0]!r}; give each its own"
        )


def _table(path: Path) -> list[sinter.TaskStats]:
    if path.is_dir():
        if (path / ESTIMATES.name).exists() and not (path / STATS_FILE).exists():
            return []
        return read_table(path / STATS_FILE)
    return [] if path.name == ESTIMATES.name and path.exists() else read_table(path)


def _with_records(counts: list[sinter.TaskStats], path: Path) -> list[_Found]:
    """Add what a sweep keeps beside its stats.csv, on which other files there have no claim."""
    if not path.is_dir() and path.name not in (STATS_FILE, ESTIMATES.name):
        return [*counts]
    folder = path if path.is_dir() else path.parent
    estimates = current_estimates(ESTIMATES.read(folder)).values()
    results = [*estimates, *counts]
    records = [*DISTANCES.read(folder), *SIZES.read(folder), *recencies(folder, results)]
    return [*with_aliases(results, ALIASES.read(folder)), *records]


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
            warn(f"{paths[one]} {relation} {paths[other]}; counting its rows once")
        elif marks[one][0] == marks[other][0] and tables[one][0].seconds:
            warn(
                f"{paths[one]} and {paths[other]} begin alike and then differ; all rows count, so "
                "if one began as a copy of the other, delete the shared rows from it"
            )
    return repeated
