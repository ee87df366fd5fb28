"""Running a sweep from its file to its plot."""

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import sinter

from qembed_sim._results.json_files import TaskCost
from qembed_sim._results.store import Result, Store
from qembed_sim._support.errors import QembedError
from qembed_sim._support.files import user_path
from qembed_sim._support.progress import hidden, say
from qembed_sim._sweep.costs import plan_costs, run_costs
from qembed_sim._sweep.plan.jobs import Job, Rare
from qembed_sim._sweep.plan.sweep_file import SpecSource, SweepFile, read_sweep
from qembed_sim._sweep.plan.tasks import plan_jobs
from qembed_sim._sweep.run.counting import Counting
from qembed_sim._sweep.run.dispatch import Account
from qembed_sim._sweep.run.distances import check_distances
from qembed_sim._sweep.run.folder import (
    locked,
    prepare_to_plot,
    record_inputs,
    record_results,
    record_sizes,
)
from qembed_sim._sweep.run.leftovers import sort_out_leftovers
from qembed_sim._sweep.run.resuming import resumed
from qembed_sim._sweep.run.working import choose_workers, work_off
from qembed_sim._sweep.summary import task_table


def run_sweep(
    spec: SpecSource,
    out_dir: str | os.PathLike[str],
    *,
    processes: int | None = None,
    client: Any = None,
    decoders: Mapping[str, sinter.Decoder] | None = None,
    progress: bool = True,
) -> list[Result] | list[TaskCost]:
    """Run a sweep, or go on with it, and give the results of its tasks.

    The folder receives the counts or estimates, the circuits, the fits and a plot; see
    docs/sweeps.md.

    Args:
        spec: A sweep file, or a dict with the same keys.
        out_dir: The output folder. Work that it already holds is kept and continued.
        processes: The number of workers. The default is one for each CPU that may be used.
        client: A `distributed.Client` or a Dask scheduler's address, to run on a cluster instead.
        decoders: Your own sinter decoders, by the names that the sweep uses.
        progress: Whether to show progress on standard error.

    Returns:
        For each sampled task, its total counts as a `sinter.TaskStats`. For each task with
        `sampling = "rare"`, an estimate of the rate of any failure, and for a measurement also
        those of a wrong outcome and of an error on the other logical qubits. An estimate has the
        attributes `strong_id`, `decoder`, `json_metadata`, `metric`, `rate`, `low`, `high`,
        `reliable`, `reason`, `effort` and `seed`. With `task = "resources"`, each cost has its
        `settings`, its `max_degree` and the figures of a `ResourceEstimate`.

    Raises:
        QembedError: If the sweep is faulty, the folder is damaged or in use, a worker fails or the
            scheduler is lost. The work so far is saved, as it is on Ctrl-C.
        OSError: If a file cannot be written.

    >>> import tempfile, qembed_sim as qe
    >>> spec = {"task": "memory", "codes": ["toric:d=3"], "noise": "code_capacity", "p": [0.1],
    ...         "max_shots": 100}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [stats] = qe.run_sweep(spec, folder, processes=1, progress=False)
    >>> stats.shots, stats.json_metadata["d"]
    (100, 3)
    """
    sweep, folder = read_sweep(spec), user_path(out_dir)
    sweep.require_safe_folder(folder)
    with contextlib.ExitStack() as stack:
        if not progress:
            stack.enter_context(hidden())
        if sweep.is_of_costs:
            if client is not None or decoders is not None:
                raise QembedError("resources are estimated on this machine, by the decoder auto")
            return _sweep_costs(sweep, folder, processes)
        workers = choose_workers(processes, client, stack)
        # Building may take minutes, and a second run or a damaged folder is refused at once.
        store = _hold(folder, stack) if folder.exists() else None
        announce = say if progress else lambda _: None
        jobs = plan_jobs(sweep, decoders, announce=announce)
        prepare_to_plot()
        store = store or _hold(folder, stack)  # a faulty sweep leaves no folder behind
        with store.writing():
            record_inputs(folder, sweep, jobs)
            jobs = resumed(jobs, store)
            record_sizes(folder, jobs)
            companions = sort_out_leftovers(store, jobs)
            distances = check_distances(jobs, folder, say)
            accounts = [each for job in jobs for each in _accounts(job, store)]
            work_off(accounts, workers, store, progress)
        results = [account.result() for account in accounts]
        record_results(folder, [*companions, *results], distances, sweep.spec.per)
    return results


def _sweep_costs(sweep: SweepFile, folder: Path, processes: int | None) -> list[TaskCost]:
    jobs = plan_costs(sweep)
    with locked(folder):
        record_inputs(folder, sweep, [])
        return run_costs(jobs, folder, processes)


def rehearse(spec: SpecSource, out_dir: str | None) -> str:
    """Build and check all that a run would, write nothing, and list the tasks."""
    sweep = read_sweep(spec)
    if sweep.is_of_costs:
        return "\n".join(job.label for job in plan_costs(sweep))
    if out_dir:
        sweep.require_safe_folder(out_dir)
        Store(user_path(out_dir)).close()
    jobs = plan_jobs(sweep)
    check_distances(jobs, None, say)
    return task_table(jobs)


def _hold(folder: Path, stack: contextlib.ExitStack) -> Store:
    stack.enter_context(locked(folder))
    return stack.enter_context(contextlib.closing(Store(folder)))


def _accounts(job: Job, store: Store) -> list[Account]:
    if isinstance(job.sampler, Rare):
        from qembed_sim._sweep.run.estimating import estimating

        return [*estimating(job, job.sampler, store)]
    return [Counting(job, job.sampler, store.ledger)]
