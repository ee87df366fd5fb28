"""Choosing a sweep's workers, and keeping them busy until its accounts are finished."""

import contextlib
import sys
from collections import Counter
from typing import Any

import tqdm

from qembed_sim._results.store import Records
from qembed_sim._support.errors import QembedError, require_integer
from qembed_sim._sweep.run.cluster import ClusterWorkers, connected
from qembed_sim._sweep.run.counting import Counting
from qembed_sim._sweep.run.dispatch import Account, collect
from qembed_sim._sweep.run.local import LocalWorkers, allowed_cpus


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def choose_workers(
    processes: int | None, client: Any, stack: contextlib.ExitStack
) -> LocalWorkers | ClusterWorkers:
    if client is None:
        count = allowed_cpus() if processes is None else processes
        return LocalWorkers(require_integer("processes", count, minimum=1))
    if processes is not None:
        raise QembedError("a cluster has its own workers; give processes or a scheduler, not both")
    if isinstance(client, str):
        client = stack.enter_context(connected(client))
    elif not hasattr(client, "nthreads") or not hasattr(client, "submit"):
        raise QembedError(f"client must be a distributed.Client or an address, not {client!r}")
    return ClusterWorkers(client)


def work_off(
    accounts: list[Account],
    workers: LocalWorkers | ClusterWorkers,
    records: Records,
    progress: bool,
) -> None:
    unfinished = [account for account in accounts if not account.is_finished()]
    parts = Counter(account.job for account in accounts)
    done = {account: account.fraction() / parts[account.job] for account in accounts}
    if progress and any(done.values()):
        shots = sum(each.result().shots for each in accounts if isinstance(each, Counting))
        source = f"{shots:,} shots" if shots else "the stored estimates"
        left = len({account.job for account in unfinished})
        say(f"resuming from {source}; {left} of {len(parts)} tasks are unfinished")
    if not unfinished:
        return
    bar = tqdm.tqdm(
        total=len(parts),
        initial=sum(done.values()),
        bar_format="{percentage:3.0f}%|{bar}| {n:.1f}/{total} tasks [{elapsed}<{remaining}]",
        mininterval=0.2 if sys.stderr.isatty() else 30,  # a log file needs few lines
        miniters=0,
        smoothing=0,
        disable=not progress,
    )

    def report(account: Account | None) -> None:
        if account is not None:
            done[account] = account.fraction() / parts[account.job]
            bar.n = min(sum(done.values()), len(parts))
        records.save_if_due()
        bar.update(0)

    with bar, workers:
        try:
            collect(unfinished, workers, report)
        finally:
            records.save()  # first, since ending many workers takes a while
