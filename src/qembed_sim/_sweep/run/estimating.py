"""The account of one kind of failure of a job whose rates are estimated."""

import functools
import json
import math
from collections.abc import Callable
from operator import methodcaller
from typing import Any

from qembed_sim._results.json_files import TaskEstimate
from qembed_sim._results.store import Store, relabelled
from qembed_sim._sampling.rare.combine import combine
from qembed_sim._sampling.rare.problem import RateProblem, count_units
from qembed_sim._sampling.rare.strategy import REVISION
from qembed_sim._sweep.plan.jobs import Job, Rare
from qembed_sim._sweep.run.dispatch import Work

_PILOT = "plan"  # the name under which its result is stored
_KINDS = ("outcome", "other")  # those that plots show; each costs as much as the total


def estimating(job: Job, sampler: Rare, store: Store) -> list["Estimating"]:
    metrics = ["any", *(kind for kind in _KINDS if job.kinds.get(kind))]
    return [Estimating(job, sampler, metric, store) for metric in metrics]


class Estimating:
    """First the pilot, then numbered units. Each is seeded, so any worker gives the same result."""

    has_brief_chunks = False

    def __init__(self, job: Job, sampler: Rare, metric: str, store: Store) -> None:
        self.job, self._sampler, self._metric, self._store = job, sampler, metric, store
        self._name = f"{job.id[:16]}-{metric}-seed{sampler.seed}-revision{REVISION}"
        self._units = store.read_units(self._name)
        self._in_flight: dict[Work, list[Any]] = {}
        self._is_stored = False
        if self.is_finished():
            self._conclude()
        # An estimate outlives its units, and one of at least this effort needs no work.
        stored = store.best_estimate(job.id, metric, sampler.seed, REVISION)
        if stored and stored.effort >= sampler.effort:
            store.add_estimate(stored)
            self._is_stored = True

    def compiler(self) -> Callable[[], RateProblem]:
        job, kind = self.job, self.job.kinds.get(self._metric)
        return functools.partial(
            RateProblem,
            job.circuit,
            job.decoder,
            parities=kind and tuple(map(tuple, kind)),
            seed=self._sampler.seed,
            model=job.model,
        )

    def next_work(self, seconds: float, workers: int) -> Work | None:
        promised = {unit for units in self._in_flight.values() for unit in units}
        missing = self._missing()
        if not (units := [unit for unit in missing if unit not in promised]):
            return None
        work = methodcaller("choose_strategy")
        if strategy := self._units.get(_PILOT):
            units = units[: min(strategy["group"], math.ceil(len(missing) / workers))]
            work = methodcaller("run", strategy, units)
        self._in_flight[work] = units
        return work

    def receive(self, work: Work, result: Any) -> None:
        units = self._in_flight.pop(work)
        result = json.loads(json.dumps(result))  # exactly what a resumed run would read
        self._units.update(zip(units, [result] if units == [_PILOT] else result, strict=True))
        self._store.keep_units(self._name, self._units)
        if self.is_finished():
            self._conclude()

    def give_up(self, work: Work) -> None:
        del self._in_flight[work]

    def fraction(self) -> float:
        return 1 - len(self._missing()) / len(self._needed(self._sampler.effort))

    def is_finished(self) -> bool:
        return not self._missing()

    def result(self) -> TaskEstimate:
        return relabelled(self._store.estimates[self.job.id, self._metric], self.job.task)

    def _needed(self, effort: int) -> list[Any]:
        strategy = self._units.get(_PILOT)
        return [_PILOT, *range(count_units(strategy, effort) if strategy else 0)]

    def _missing(self) -> list[Any]:
        if self._is_stored:
            return []
        return [unit for unit in self._needed(self._sampler.effort) if unit not in self._units]

    def _conclude(self) -> None:
        """The estimate of the greatest effort whose units are all there."""
        strategy, effort = self._units[_PILOT], self._sampler.effort
        while count_units(strategy, effort + 1) > count_units(strategy, effort) and all(
            unit in self._units for unit in self._needed(effort + 1)
        ):
            effort += 1
        found = combine(
            strategy, [self._units[unit] for unit in range(count_units(strategy, effort))]
        )
        estimate = TaskEstimate(
            **vars(self.job.heading),
            metric=self._metric,
            rate=found.rate,
            low=found.low,
            high=found.high,
            reliable=found.reliable,
            reason=found.reason,
            effort=effort,
            seed=self._sampler.seed,
            revision=REVISION,
            discarded=found.discarded,
        )
        self._store.add_estimate(estimate)
        self._units = dict.fromkeys(self._units) | {_PILOT: strategy}  # the results can be large
