"""What `qembed sweep` prints: its tasks before a run, and its results after one."""

import warnings
from pathlib import Path, PurePosixPath
from typing import Any

from qembed_sim._fits.report import as_text
from qembed_sim._results.json_files import DISTANCES, SIZES, TaskCost
from qembed_sim._results.selection import Selection
from qembed_sim._results.store import Result
from qembed_sim._support.errors import QembedError, QembedWarning
from qembed_sim._sweep.plan.jobs import Job
from qembed_sim._sweep.run.folder import fits_if_any
from qembed_sim._tables.costs import cost_rows
from qembed_sim._tables.formats import Cells, written
from qembed_sim._tables.rates import rate_table

_SIZES = ("n", "k", "d", "rounds")


def task_table(jobs: list[Job]) -> str:
    rows = []
    for job in jobs:
        task = job.task
        row: Cells = {"code": task.built.code} if task.built else {"circuit": _path(job)}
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
    return written(rows)


def summary(results: list[Result] | list[TaskCost], folder: Path, per: str) -> str:
    """The table of rates and then the fits, or else the table of costs."""
    if costs := [each for each in results if isinstance(each, TaskCost)]:
        return written(cost_rows(costs, Selection.of(None)))
    rates: list[Any] = list(results)
    with warnings.catch_warnings(action="ignore", category=QembedWarning):  # the run gave them
        fits = fits_if_any(rates, per)
        try:
            table = rate_table([*rates, *DISTANCES.read(folder), *SIZES.read(folder)], per=per)
        except QembedError:  # finished circuits may not say how many rounds they have
            table = rate_table([*rates, *SIZES.read(folder)])
    is_telling = any(len(fit.sizes) > 1 or fit.pseudo_threshold for fit in fits)
    return f"{table}\n\n{as_text(fits, details=False)}" if is_telling else table


def _path(job: Job) -> str:
    return PurePosixPath(str(job.task.settings["folder"]), job.file_name).as_posix()
