"""Spreading the units of an estimate over the cores of this machine.

This process goes through all the units from the first on, while workers, once the work has turned
out to be long, take them from the last back. It skips what a worker has finished, and waits for
none. So starting them costs a small estimate nothing, and a decoder that cannot be pickled, or
that raises or hangs in a worker, only makes the estimate as slow as on one core.
"""

import contextlib
import functools
import math
import operator
import time
from collections.abc import Callable
from concurrent.futures import Future

from qembed_sim._sampling.rare.problem import RateProblem
from qembed_sim._sampling.rare.strategy import Strategy
from qembed_sim._sampling.rare.units import Unit
from qembed_sim._support.errors import QembedError
from qembed_sim._support.pool import Pool, WorkerDied, pack_builder
from qembed_sim._support.progress import Advance, progress

_ALONE_SECONDS = 0.3  # before workers are started


def run_units(
    problem: RateProblem, strategy: Strategy, stop: int, cores: int, first: int = 0
) -> list[Unit]:
    """The units from `first` to just before `stop`, in order."""
    count = stop - first
    turns = max(1, math.ceil(count / (cores * strategy["group"])))  # the same for every core
    size = max(1, math.ceil(count / (cores * turns)))
    groups = [range(start, min(start + size, stop)) for start in range(first, stop, size)]
    with progress("estimating", count) as advance:
        team = _Team(problem, strategy, groups, cores, advance)
        with contextlib.closing(team):
            return [unit for group in groups for unit in team.units_of(group)]


class _Overtaken(Exception):
    """A worker has finished the group that this process is running."""


class _Team:
    """This process and its workers."""

    def __init__(
        self,
        problem: RateProblem,
        strategy: Strategy,
        groups: list[range],
        cores: int,
        advance: Advance,
    ) -> None:
        self._problem, self._strategy, self._groups = problem, strategy, groups
        self._cores, self._advance = cores, advance
        self._pool = Pool(0)
        self._futures: dict[range, Future[list[Unit]]] = {}
        self._workers_due = time.monotonic() + _ALONE_SECONDS

    def units_of(self, group: range) -> list[Unit]:
        if group in self._futures:
            self._futures[group].cancel()  # unless a worker has begun it
        between_batches = functools.partial(self._between_batches, group)
        try:
            between_batches(0)
            return self._problem.run(self._strategy, group, between_batches)
        except _Overtaken:
            return self._futures[group].result()

    def close(self) -> None:
        self._pool.close()

    def _between_batches(self, group: range, units_done: float) -> None:
        self._advance(units_done * (1 + len(self._pool.workers)))  # the workers do as much
        if time.monotonic() >= self._workers_due:
            self._workers_due = math.inf
            self._start_workers([later for later in self._groups if later.start > group.start])
        try:
            for worker in self._pool.workers:
                worker.require_alive()
        except WorkerDied as error:
            raise QembedError(f"a worker died: {error}. With workers=1 there is none") from None
        future = self._futures.get(group)
        if future and future.done() and not future.cancelled() and not future.exception():
            raise _Overtaken

    def _start_workers(self, groups: list[range]) -> None:
        count = min(self._cores - 1, len(groups))
        if not count:
            return
        original = self._problem.sample_answers(self._strategy)
        try:
            builder = pack_builder(
                functools.partial(_runner_of_copy, self._problem, self._strategy, original)
            )
            self._pool = Pool(count)
        except Exception:  # whatever a decoder's pickling raises, or no room for another process
            return
        for turn, group in enumerate(reversed(groups)):
            worker = self._pool.workers[turn % count]
            run = operator.methodcaller("__call__", group)
            self._futures[group] = worker.submit_on(builder, run)


def _runner_of_copy(
    copy: RateProblem, strategy: Strategy, original: bytes
) -> Callable[[range], list[Unit]]:
    """In a worker. A pickle leaves things behind, such as a setting in the decoder's module."""
    if copy.sample_answers(strategy) != original:
        raise QembedError("the worker's copy of the decoder gives other answers")
    return functools.partial(copy.run, strategy)
