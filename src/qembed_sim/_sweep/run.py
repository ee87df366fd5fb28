"""Running a sweep from its file to its plot."""

import contextlib
import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import sinter
import tqdm

from qembed_sim._errors import QembedError, QembedWarning, require_integer
from qembed_sim._sweep.cluster import ClusterWorkers, connect
from qembed_sim._sweep.counting import Counting
from qembed_sim._sweep.dispatch import Account, collect
from qembed_sim._sweep.folder import discard_results, locked, record_inputs, record_results
from qembed_sim._sweep.jobs import Direct, Job
from qembed_sim._sweep.ledger import Ledger
from qembed_sim._sweep.local import LocalWorkers, allowed_cpus
from qembed_sim._sweep.plan import plan_jobs
from qembed_sim._sweep.sweep_file import SpecSource, read_sweep
from qembed_sim._sweep.worker import exit_if_importing_script


def run_sweep(
    spec: SpecSource,
    out_dir: str | os.PathLike[str],
    *,
    processes: int | None = None,
    client: Any = None,
    decoders: Mapping[str, sinter.Decoder] | None = None,
    progress: bool = True,
) -> list[sinter.TaskStats]:
    """Sample a sweep, or go on with it, and give the total counts of each of its tasks.

    The folder receives stats.csv, circuits/, threshold.json and threshold.png; see docs/sweeps.md.
    In a script, call this under `if __name__ == "__main__":`.

    Args:
        spec: A sweep file, or a dict with the same keys.
        out_dir: The output folder. Counts that it already holds are kept and continued.
        processes: The number of workers. The default is one for each CPU that may be used.
        client: A `distributed.Client` or a Dask scheduler's address, to run on a cluster instead.
        decoders: Your own sinter decoders, by the names that the sweep uses.
        progress: Whether to show progress on standard error.

    >>> import tempfile, qembed_sim as qe
    >>> spec = {"task": "memory", "codes": ["toric:d=3"], "noise": "code_capacity", "p": [0.1],
    ...         "max_shots": 100}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [stats] = qe.run_sweep(spec, folder, processes=1, progress=False)
    >>> stats.shots, stats.json_metadata["d"]
    (100, 3)
    """
    exit_if_importing_script()
    sweep, folder = read_sweep(spec), Path(out_dir)
    with contextlib.ExitStack() as stack:
        workers = _workers(processes, client, stack)
        is_new = not folder.exists()
        if not is_new:  # building may take minutes, and a second run is refused at once
            stack.enter_context(locked(folder))
        jobs = plan_jobs(sweep, decoders, announce=say if progress else lambda _: None)
        if is_new:  # a faulty sweep leaves no folder behind
            stack.enter_context(locked(folder))
        ledger = Ledger(folder / "stats.csv")
        ledger.repair()
        record_inputs(folder, sweep, jobs)
        _set_aside_other_tasks(ledger, jobs)
        default = Direct(sweep.spec.max_shots, sweep.spec.max_errors)
        samplers = [job.sampler if isinstance(job.sampler, Direct) else default for job in jobs]
        accounts = [Counting(*each, ledger) for each in zip(jobs, samplers, strict=True)]
        _sample(accounts, workers, ledger, progress)
        stats = [ledger.totals[job.id] for job in jobs]
        record_results(folder, stats)
    return stats


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _workers(
    processes: int | None, client: Any, stack: contextlib.ExitStack
) -> LocalWorkers | ClusterWorkers:
    if client is None:
        count = allowed_cpus() if processes is None else processes
        return LocalWorkers(require_integer("processes", count, minimum=1))
    if processes is not None:
        raise QembedError("a cluster has its own workers; give processes or a scheduler, not both")
    if isinstance(client, str):
        client = stack.enter_context(contextlib.closing(connect(client)))
    elif not hasattr(client, "nthreads") or not hasattr(client, "submit"):
        raise QembedError(f"client must be a distributed.Client or an address, not {client!r}")
    return ClusterWorkers(client)


def _set_aside_other_tasks(ledger: Ledger, jobs: list[Job]) -> None:
    """Tell the user of counts in the file that this sweep cannot use."""
    current = {job.id: job for job in jobs}
    others = [stats for key, stats in ledger.totals.items() if key not in current]
    if not others:
        return
    places = {_place(job.task): job.task.json_metadata for job in jobs}
    changed: set[str] = set()
    for stats in others:
        if (now := places.get(_place(stats))) is not None:
            old = stats.json_metadata
            changed |= {key for key in now | old if now.get(key) != old.get(key)} or {"circuit"}
    why = f" ({', '.join(sorted(changed))} changed)" if changed else ""
    warnings.warn(
        f"{ledger.path} holds {len(others)} task(s) that are not part of this sweep{why}; their "
        "counts stay in the file, and are left out of this sweep's totals, fit and plot",
        QembedWarning,
        stacklevel=3,
    )
    discard_results(ledger.path.parent)
    codes, order = {_place(job.task)[:2] for job in jobs}, list(ledger.totals)
    rivals = [stats.strong_id for stats in others if _place(stats)[:2] in codes]
    if rivals and not current.keys().isdisjoint(order[: order.index(rivals[-1])]):
        # Whoever reads the file takes the last version of a circuit, so mark ours with empty rows.
        for key in [key for key in current if key in ledger.totals]:
            ledger.add(current[key].stats(sinter.AnonTaskStats()))
        ledger.flush()


def _place(task: sinter.Task | sinter.TaskStats) -> tuple[str, ...]:
    metadata = task.json_metadata if isinstance(task.json_metadata, dict) else {}
    return tuple(map(repr, (task.decoder, metadata.get("code"), metadata.get("p"))))


def _sample(
    accounts: Sequence[Account],
    workers: LocalWorkers | ClusterWorkers,
    ledger: Ledger,
    progress: bool,
) -> None:
    unfinished = [account for account in accounts if not account.is_finished()]
    fractions = {account: account.fraction() for account in accounts}
    ids = {account.job.id for account in accounts}
    if progress and (shots := sum(ledger.totals[key].shots for key in ids & ledger.totals.keys())):
        left = f"{len(unfinished)} of {len(accounts)} tasks are unfinished"
        say(f"resuming from {shots:,} shots; {left}")
    if not unfinished:
        return
    bar = tqdm.tqdm(
        total=len(accounts),
        initial=sum(fractions.values()),
        bar_format="{percentage:3.0f}%|{bar}| {n:.1f}/{total} tasks [{elapsed}<{remaining}]",
        mininterval=0.2 if sys.stderr.isatty() else 30,  # a log file needs few lines
        miniters=0,
        smoothing=0,
        disable=not progress,
    )

    def report(account: Account | None) -> None:
        if account is not None:
            fractions[account] = account.fraction()
            bar.n = sum(fractions.values())
        ledger.flush_if_due()
        bar.update(0)

    with bar, workers:
        try:
            collect(unfinished, workers, report)
        finally:
            ledger.flush()
