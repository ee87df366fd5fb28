"""Choosing a sweep's workers, and keeping them busy until its accounts are finished."""

import contextlib
import queue
from collections import Counter
from concurrent.futures import Future
from typing import Any

from qembed_sim._results.store import Store
from qembed_sim._sampling.direct import DirectSampler
from qembed_sim._support import pool
from qembed_sim._support.errors import QembedError, require_integer
from qembed_sim._support.progress import bar, is_watched, say
from qembed_sim._sweep.run.cluster import ClusterWorkers, connected
from qembed_sim._sweep.run.counting import Counting
from qembed_sim._sweep.run.dispatch import Account, Chunk, Workers, collect


def choose_workers(processes: int | None, client: Any, stack: contextlib.ExitStack) -> Workers:
    """The workers, which the stack ends. Local ones start at once, while the circuits are built."""
    workers: Workers
    if client is None:
        count = pool.count_cpus() if processes is None else processes
        workers = LocalWorkers(require_integer("processes", count, minimum=1))
    elif processes is not None:
        raise QembedError("a cluster has its own workers; give processes or a scheduler, not both")
    elif isinstance(client, str):
        workers = ClusterWorkers(stack.enter_context(connected(client)))
    elif hasattr(client, "nthreads") and hasattr(client, "submit"):
        workers = ClusterWorkers(client)
    else:
        raise QembedError(f"client must be a distributed.Client or an address, not {client!r}")
    stack.callback(workers.close)
    return workers


def work_off(accounts: list[Account], workers: Workers, store: Store, progress: bool) -> None:
    """Finish the accounts, and close the workers. What has arrived is saved whatever happens."""
    unfinished = [account for account in accounts if not account.is_finished()]
    parts = Counter(account.job for account in accounts)
    done = {account: account.fraction() for account in accounts}
    if progress and any(done.values()):
        shots = sum(each.result().shots for each in accounts if isinstance(each, Counting))
        source = f"{shots:,} shots" if shots else "the stored estimates"
        left = len({account.job for account in unfinished})
        say(f"resuming from {source}; {left} of {len(parts)} tasks are unfinished")
    tasks_done = bar(
        shown=progress and bool(unfinished),
        total=len(parts),
        initial=sum(fraction / parts[account.job] for account, fraction in done.items()),
        bar_format="{percentage:3.0f}%|{bar}| {n:.1f}/{total} tasks [{elapsed}<{remaining}]",
        mininterval=0.2 if is_watched() else 30,  # a log file needs few lines
        smoothing=0,
        leave=True,
    )
    with tasks_done as advance, contextlib.closing(workers):
        try:
            for account in collect(unfinished, workers):
                if account is not None:
                    before, done[account] = done[account], account.fraction()
                    advance((done[account] - before) / parts[account.job])
                store.save_if_due()
        finally:
            store.save()  # first, since ending many workers takes a while


class LocalWorkers:
    """Processes on this machine.

    They are not sinter's, whose `collect` waits for ever on a worker that has died, takes no task
    id but its own, and can only count shots.
    """

    longest_chunk = 5.0

    def __init__(self, processes: int) -> None:
        self._pool = pool.Pool(processes)
        self._compilers: dict[Account, bytes] = {}
        self._labels: dict[pool.Worker, str] = {}  # of each worker's latest job
        self._arrivals: queue.SimpleQueue[tuple[Chunk, Future[Any]]] = queue.SimpleQueue()
        for worker in self._pool.workers:
            worker.submit(id, DirectSampler)  # so that it imports the sampler in the meantime

    def present(self) -> list[pool.Worker]:
        return self._pool.workers

    def submit(self, chunk: Chunk) -> None:
        account, worker = chunk.account, chunk.worker
        if account not in self._compilers:
            self._compilers[account] = pool.pack_builder(account.compiler())
        self._labels[worker] = account.job.label
        future = worker.submit_on(self._compilers[account], chunk.work)
        future.add_done_callback(lambda _: self._arrivals.put((chunk, future)))

    def receive(self) -> tuple[Chunk, Any] | None:
        try:
            if self._arrivals.empty():
                for worker in self._pool.workers:  # an idle one has no future that would fail
                    worker.require_alive()
            chunk, future = self._arrivals.get(timeout=pool.TICK_SECONDS)
            worker = chunk.worker
            return chunk, future.result()
        except queue.Empty:
            return None
        except pool.WorkerRaised as error:
            raise QembedError(f"a worker failed on {chunk.account.job.label}: {error}") from error
        except pool.WorkerDied as error:
            when = f"on {self._labels[worker]}" if worker in self._labels else "before any task"
            raise QembedError(
                f"a worker died {when}: {error}. The counts so far are saved"
            ) from None

    def forget(self, account: Account) -> None:
        self._compilers.pop(account, None)

    def close(self) -> None:
        self._pool.close()
