"""The loop that hands chunks of work to workers, here or on a cluster, and takes the results."""

import math
import time
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from qembed_sim._sweep.plan.jobs import Job

# It goes to a worker, which calls it on the job's compiled sampler and sends back the result.
Work = Callable[[Any], Any]


class Account(Protocol):
    """What a job has achieved and what it still wants. Each way of sampling has its own."""

    job: Job
    has_brief_chunks: bool  # so that one may wait behind another

    def compiler(self) -> Callable[[], Any]:
        """What a worker calls to get the job's sampler."""

    def next_work(self, seconds: float, workers: int) -> Work | None:
        """Work for one of about so many workers, or None if that in flight may be enough."""

    def receive(self, work: Any, result: Any) -> None:
        """Take the result of work that `next_work` gave, and store it."""

    def give_up(self, work: Any) -> None:
        """Note that this work will have no result."""

    def fraction(self) -> float:
        """How much of the job is done."""

    def is_finished(self) -> bool:
        """Whether it wants no more work and has none in flight."""

    def result(self) -> Any:
        """What the user gets, once it is finished."""


@dataclass(frozen=True, eq=False)
class Chunk:
    account: Account
    work: Work
    worker: Any  # one of `Workers.present`


class Workers(Protocol):
    longest_chunk: float  # in seconds

    def present(self) -> Sequence[Hashable]:
        """The workers that can take a chunk."""

    def submit(self, chunk: Chunk) -> None:
        """Start the chunk, or queue it behind its worker's last one."""

    def receive(self) -> tuple[Chunk, Any] | None:
        """Each chunk once, with its result, or None if it is lost. None after a short wait."""

    def forget(self, account: Account) -> None:
        """Free what is kept for a finished job."""

    def close(self) -> None:
        """Drop all work. It may be called more than once."""


def collect(accounts: Sequence[Account], workers: Workers) -> Iterator[Account | None]:
    """Finish every job. Yield the account after each result, and None while none comes."""
    dispatcher = _Dispatcher(accounts, workers)
    while dispatcher.unfinished:
        dispatcher.submit_more()
        yield dispatcher.receive()


class _Dispatcher:
    """A worker keeps to one job while that wants work, since decoders can be slow to compile."""

    def __init__(self, accounts: Sequence[Account], workers: Workers) -> None:
        self.unfinished, self.workers = dict.fromkeys(accounts), workers
        self.assigned: dict[Hashable, Account] = {}
        self.load: Counter[Hashable] = Counter()
        self.started = time.monotonic()

    def submit_more(self) -> None:
        present = self.workers.present()
        # Longer chunks keep a long or a large run from flooding this process or the scheduler.
        seconds = max(1, (time.monotonic() - self.started) / 100, len(present) / 100)
        seconds = min(seconds, self.workers.longest_chunk)
        share = math.ceil(len(present) / len(self.unfinished))

        def offer(worker: Hashable, account: Account) -> bool:
            work = account.next_work(seconds, share) if account in self.unfinished else None
            if work is None:
                return False
            self.assigned[worker] = account
            self.load[worker] += 1
            self.workers.submit(Chunk(account, work, worker))
            return True

        for worker in present:
            if self.load[worker] == 0 and worker in self.assigned:
                offer(worker, self.assigned[worker])
        for worker in [each for each in present if self.load[each] == 0]:
            crew = Counter(self.assigned[each] for each in present if self.load[each])
            by_need = sorted(self.unfinished, key=lambda account: crew.get(account, 0))
            if not any(offer(worker, account) for account in by_need):
                break
        for worker in present:  # a second chunk runs while the first one's result travels
            if self.load[worker] == 1 and self.assigned[worker].has_brief_chunks:
                offer(worker, self.assigned[worker])

    def receive(self) -> Account | None:
        if (arrival := self.workers.receive()) is None:
            return None
        chunk, result = arrival
        self.load[chunk.worker] -= 1
        if result is None:
            chunk.account.give_up(chunk.work)
        else:
            chunk.account.receive(chunk.work, result)
        if chunk.account.is_finished():
            del self.unfinished[chunk.account]
            self.workers.forget(chunk.account)
        return chunk.account
