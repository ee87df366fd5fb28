"""What `qembed sweep` prints: its tasks before a run, and its results after one."""

import warnings
from pathlib import PurePosixPath
from typing import Any

from qembed_sim._fits.labels import telling_keys
from qembed_sim._fits.report import as_text
from qembed_sim._results.discards import share_range, unit
from qembed_sim._results.json_files import TaskCost, TaskEstimate
from qembed_sim._results.store import Result, task_of
from qembed_sim._results.task import Task
from qembed_sim._support.errors import QembedWarning
from qembed_sim._sweep.plan.jobs import Job
from qembed_sim._sweep.run.folder import fits_if_any

_Row = dict[str, Any]
_SIZES = ("n", "k", "d", "rounds")


def task_table(jobs: list[Job]) -> str:
    rows = []
    for job in jobs:
        task = job.task
        row: _Row = {"code": task.built.code} if task.built else {"circuit": _path(job)}
        row |= {key: task.metadata.get(key) for key in _SIZES}
        row |= {key: value for key, value in job.varied.items() if row.get(key) is None}
        row |= {
            "p": task.p,
            "decoder": task.decoder.label,
            "qubits": job.circuit.num_qubits,
            "detectors": job.circuit.num_detectors,
            "observables": job.circuit.num_observables,
            "faults": job.model.num_errors,
        }
        rows.append(row)
    return _table(rows)


def summary(results: list[Result] | list[TaskCost], per: str = "shot") -> str:
    """The fits, the counts of finished circuits, and the estimates; or else the costs."""
    if costs := [each for each in results if isinstance(each, TaskCost)]:
        return _costs_table(costs)
    estimates = [each for each in results if isinstance(each, TaskEstimate)]
    counts: list[Any] = [each for each in results if not isinstance(each, TaskEstimate)]
    parts = []
    with warnings.catch_warnings(action="ignore", category=QembedWarning):  # the run gave them
        fits = fits_if_any(counts, per)
    if fits:
        parts.append(as_text(fits, details=False))
    if counts and not (fits and task_of(counts[0]).built):
        cells = [{"shots": s.shots, "errors": s.errors, "discards": s.discards} for s in counts]
        parts.append(_results_table(list(map(task_of, counts)), cells))
    if estimates:
        tasks = list(map(task_of, estimates))
        shot = unit("shot", kept=any(task.decoder.discards for task in tasks))
        parts.append(_results_table(tasks, [_estimate_cells(each, shot) for each in estimates]))
    return "\n\n".join(parts)


def _costs_table(costs: list[TaskCost]) -> str:
    described = [cost.settings | {"hash": None} for cost in costs]
    keys = ["code", *telling_keys(described), "p"]
    rows = [
        {key: cost.settings.get(key) for key in keys}
        | {
            "qubits": cost.qubits,
            "hardware": f"fixed, degree {cost.max_degree}" if cost.max_degree else "rewired",
            "layers": cost.layers,
            "failure": f"{cost.failure:.2e}",
            "95% interval": f"{cost.low:.2e} to {cost.high:.2e}",
            "not reliable, because": cost.reason,
        }
        for cost in costs
    ]
    return _table(rows)


def _path(job: Job) -> str:
    return PurePosixPath(str(job.task.settings["folder"]), job.file_name).as_posix()


def _estimate_cells(estimate: TaskEstimate, per: str) -> _Row:
    return {
        "failure": estimate.metric,
        f"rate per {per}": f"{estimate.rate:.2e}",
        "95% interval": f"{estimate.low:.2e} to {estimate.high:.2e}",
        "discarded": share_range((estimate.discarded,) * 2) if estimate.discarded else None,
        "not reliable, because": None if estimate.reliable else estimate.reason,
    }


def _results_table(tasks: list[Task], cells: list[_Row]) -> str:
    """Each task is named by its code, by p, and by whatever else tells it from the others."""
    described = list(map(_described, tasks))
    keys = ["code", "name", *telling_keys(described)]
    rows = []
    for task, own, more in zip(tasks, described, cells, strict=True):
        named = {key: own.get(key) for key in keys}
        rows.append(named | {"p": task.p, "decoder": task.decoder.label} | more)
    return _table(rows)


def _described(task: Task) -> _Row:
    """Its settings, with a code and a number in place of a family and a rule for the rounds."""
    if task.built is None:
        return task.settings | {"observables": None}
    named = {"code": task.built.code, "rounds": task.built.rounds}
    return task.settings | {"family": None, "rounds_rule": None} | named


def _table(rows: list[_Row]) -> str:
    """Aligned columns, leaving out those that hold nothing."""
    names = dict.fromkeys(key for row in rows for key in row)
    columns = [key for key in names if any(row.get(key) is not None for row in rows)]
    lines = [columns]
    lines += [["-" if row.get(key) is None else str(row[key]) for key in columns] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
