"""What a sweep's folder holds of its tasks: counts, estimates, and the work behind estimates."""

import contextlib
import dataclasses
import json
import time
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import sinter

from qembed_sim._results.json_files import (
    ALIASES,
    ESTIMATES,
    Heading,
    TaskEstimate,
    Unit,
    damaged,
    units_file,
)
from qembed_sim._results.ledger import STATS_FILE, Ledger
from qembed_sim._results.task import Task, read_task

Result: TypeAlias = sinter.TaskStats | TaskEstimate
Units: TypeAlias = dict[int | str, Any]  # the result of each unit of work, by its name
_Result = TypeVar("_Result", sinter.TaskStats, TaskEstimate)


def task_of(result: Result | Heading) -> Task:
    return read_task(result.decoder, result.json_metadata)


def relabelled(result: _Result, task: Task) -> _Result:
    """The same figures under the labels of that task."""
    return dataclasses.replace(result, decoder=task.decoder.name, json_metadata=task.metadata)


def current_estimates(stored: Iterable[TaskEstimate]) -> dict[tuple[str, str], TaskEstimate]:
    """The last of each task and metric, in the order in which those stand."""
    latest: dict[tuple[str, str], TaskEstimate] = {}
    for each in stored:
        latest.pop((each.strong_id, each.metric), None)
        latest[each.strong_id, each.metric] = each
    return latest


def with_aliases(results: Iterable[Result], aliases: Iterable[Heading]) -> Iterator[Result]:
    """Each result under all the labels that sweeps gave it, the latest last."""
    tasks: dict[str, list[Task]] = {}
    for alias in aliases:
        tasks.setdefault(alias.strong_id, []).append(task_of(alias))
    for result in results:
        later = tasks.get(result.strong_id, [])
        if not later or all(task.key != task_of(result).key for task in later):
            yield result
        for task in later:
            yield relabelled(result, task)


class Store:
    """Making one only reads the folder. Close it after use."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        stored = ESTIMATES.read(folder)
        self.estimates = current_estimates(stored)
        # Those that a later one does not improve on stay in the file, before it.
        self._superseded = [x for x in stored if x is not self.estimates[x.strong_id, x.metric]]
        self.aliases = ALIASES.read(folder)
        self.ledger = Ledger(folder / STATS_FILE)
        self._has_new_estimates = False
        self._new_units: dict[str, Units] = {}
        self._started = self._saved = time.monotonic()

    def close(self) -> None:
        self.ledger.close()

    def results(self) -> list[Result]:
        """Of every task in the folder: the counts and then the estimates, each oldest first."""
        return [*self.ledger.totals.values(), *self.estimates.values()]

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        """Whatever ends the block, what was added in it is saved."""
        self.ledger.flush()
        try:
            yield
        finally:
            self.save()

    def set_aliases(self, aliases: list[Heading]) -> None:
        if aliases != self.aliases:
            self.aliases = aliases
            ALIASES.write(self.folder, aliases)

    def add_estimate(self, estimate: TaskEstimate) -> None:
        """It comes last, and takes the place of those of its series that had no more effort."""
        key = estimate.strong_id, estimate.metric
        if old := self.estimates.pop(key, None):
            self._superseded.append(old)
        self._superseded = [
            each
            for each in self._superseded
            if _series(each) != _series(estimate) or each.effort > estimate.effort
        ]
        self.estimates[key] = estimate
        self._has_new_estimates = True

    def best_estimate(
        self, strong_id: str, metric: str, seed: int, revision: int
    ) -> TaskEstimate | None:
        stored = [*self._superseded, self.estimates.get((strong_id, metric))]
        own = [x for x in stored if x and _series(x) == (strong_id, metric, seed, revision)]
        return max(own, key=lambda each: each.effort, default=None)

    def read_units(self, name: str) -> Units:
        file = units_file(name)
        stored = file.read(self.folder)
        if any(each != _unit(each.unit, each.result) for each in stored):
            raise damaged(self.folder / file.name, "a unit does not match its checksum")
        return {each.unit: each.result for each in stored}

    def keep_units(self, name: str, units: Units) -> None:
        self._new_units[name] = units

    def save_if_due(self) -> None:
        """Results gather for a while: a kill costs a little work, and stats.csv stays small."""
        now = time.monotonic()
        if now - self._saved >= min(60, max(0.5, (now - self._started) / 20)):
            self.save()

    def save(self) -> None:
        self.ledger.flush()
        for name, units in list(self._new_units.items()):
            units_file(name).write(self.folder, (_unit(*each) for each in units.items()))
            del self._new_units[name]
        is_lost = self.estimates and not (self.folder / ESTIMATES.name).exists()
        if self._has_new_estimates or is_lost:
            ESTIMATES.write(self.folder, [*self._superseded, *self.estimates.values()])
            self._has_new_estimates = False
        self._saved = time.monotonic()


def _series(estimate: TaskEstimate) -> tuple[str, str, int, int]:
    """Within one, an estimate of more effort holds all the work of the others."""
    return estimate.strong_id, estimate.metric, estimate.seed, estimate.revision


def _unit(name: int | str, result: Any) -> Unit:
    return Unit(name, zlib.crc32(json.dumps([name, result], sort_keys=True).encode()), result)
