"""The account of a job that is sampled directly."""

import functools
import math
import secrets
from collections.abc import Callable

import sinter

from qembed_sim._results.ledger import Ledger
from qembed_sim._results.store import relabelled
from qembed_sim._sampling.direct import MAX_BATCH, DirectSampler, Limits, Shots, least_batch
from qembed_sim._sweep.plan.jobs import Direct, Job


class Counting:
    """A job's counts, and the shots that chunks in flight may still add."""

    has_brief_chunks = True

    def __init__(self, job: Job, sampler: Direct, ledger: Ledger) -> None:
        self.job, self._ledger = job, ledger
        self._limits = Limits(sampler.max_shots, sampler.max_errors or sampler.max_shots)
        self._counts = sinter.AnonTaskStats() + ledger.totals.get(job.id, sinter.AnonTaskStats())
        self._promised = 0
        self._latest_speed = 0.0  # the mean is too low for a while after a slow start

    def compiler(self) -> Callable[[], DirectSampler]:
        job = self.job
        return functools.partial(DirectSampler, job.circuit, job.model, job.decoder, job.kinds)

    def next_work(self, seconds: float, workers: int) -> Shots | None:
        done, limits = self._counts, self._limits
        if limits.reached(done):
            return None
        likely = (limits.errors - done.errors) * (done.shots + 1) / (done.errors + 1)
        wanted = min(max(math.ceil(likely), MAX_BATCH // 8), limits.shots - done.shots)
        if wanted <= self._promised:
            return None
        # Leave shots for the other workers. And until the rates are known better, no chunk is much
        # larger than all before it.
        size = min(wanted / workers, max(MAX_BATCH, 8 * done.shots))
        if affordable := seconds * max(self._latest_speed, _speed(done)):
            size = min(max(size, min(affordable / 8, MAX_BATCH)), affordable)
        least = least_batch(self.job.decoder)
        shots = min(least * math.ceil(size / least), wanted - self._promised)
        self._promised += shots
        seed = secrets.randbits(64)  # never a counter, which a resumed run would repeat
        return Shots(Limits(shots, limits.errors - done.errors), 2 * seconds, seed)

    def receive(self, work: Shots, result: sinter.AnonTaskStats) -> None:
        self._promised -= work.limits.shots
        self._counts += result
        self._latest_speed = _speed(result)
        self._ledger.add(self.job.stats(result))

    def give_up(self, work: Shots) -> None:
        self._promised -= work.limits.shots

    def fraction(self) -> float:
        return self._limits.fraction(self._counts)

    def is_finished(self) -> bool:
        return self._limits.reached(self._counts) and not self._promised

    def result(self) -> sinter.TaskStats:
        return relabelled(self.job.stats(self._counts), self.job.task)


def _speed(counts: sinter.AnonTaskStats) -> float:
    """Shots a second, or 0 if that is not known."""
    return float(counts.shots / counts.seconds) if counts.seconds else 0.0
