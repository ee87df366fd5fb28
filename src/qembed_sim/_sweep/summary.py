"""What `qembed sweep` prints: its tasks before a run, and its results after one."""

import warnings
from pathlib import PurePosixPath
from typing import Any

from qembed_sim._fits.report import as_text, decoder_label
from qembed_sim._results.discards import is_post_selected, unit
from qembed_sim._results.estimates_file import TaskEstimate
from qembed_sim._results.stats_file import is_ours
from qembed_sim._results.store import Result
from qembed_sim._support.errors import QembedWarning
from qembed_sim._sweep.plan.jobs import Job
from qembed_sim._sweep.run.folder import fits_if_any

_Row = dict[str, Any]
_SIZES = ("n", "k", "d", "rounds")
# In the metadata of a sweep on codes, what follows from the code and the settings.
_DERIVED = {"family", "n", "k", "d", "d_proved", "d_source", "n_embedded", "qubits", "outcomes"}
_DERIVED |= {"circuit", "rounds_rule", "total_rounds"}
_NEVER_SHOWN = {"observables", "source_hash", "decoder_settings", "chosen_decoder"}


def task_table(jobs: list[Job]) -> str:
    rows = []
    for job in jobs:
        metadata, circuit = job.task.json_metadata, job.task.circuit
        row = {"code": metadata["code"]} if is_ours(metadata) else {"circuit": _path(job)}
        row |= {key: metadata.get(key) for key in _SIZES}
        row |= {key: value for key, value in job.varied.items() if row.get(key) is None}
        row |= {
            "p": metadata.get("p"),
            "decoder": decoder_label(job.task.decoder, metadata),
            "qubits": circuit.num_qubits,
            "detectors": circuit.num_detectors,
            "observables": circuit.num_observables,
            "faults": job.task.detector_error_model.num_errors,
        }
        rows.append(row)
    return _table(rows)


def summary(results: list[Result]) -> str:
    """The fits, the counts of finished circuits, and the estimates."""
    estimates = [each for each in results if isinstance(each, TaskEstimate)]
    counts: list[Any] = [each for each in results if not isinstance(each, TaskEstimate)]
    parts = []
    with warnings.catch_warnings(action="ignore", category=QembedWarning):  # the run gave them
        fits = fits_if_any(counts)
    if fits:
        parts.append(as_text(fits, details=False))
    if counts and not (fits and is_ours(counts[0].json_metadata)):
        cells = [{"shots": s.shots, "errors": s.errors, "discards": s.discards} for s in counts]
        parts.append(_results_table(counts, cells))
    if estimates:
        per = unit("shot", kept=any(is_post_selected(each.json_metadata) for each in estimates))
        parts.append(_results_table(estimates, [_estimate_cells(each, per) for each in estimates]))
    return "\n\n".join(parts)


def _path(job: Job) -> str:
    return PurePosixPath(str(job.task.json_metadata["folder"]), job.file_name).as_posix()


def _estimate_cells(estimate: TaskEstimate, per: str) -> _Row:
    return {
        "failure": estimate.metric,
        f"rate per {per}": f"{estimate.rate:.2e}",
        "95% interval": f"{estimate.low:.2e} to {estimate.high:.2e}",
        "not reliable, because": None if estimate.reliable else estimate.reason,
    }


def _results_table(results: list[Any], cells: list[_Row]) -> str:
    """Each task is named by its code, by p, and by whatever else tells it from the others."""
    tasks = [each.json_metadata for each in results]
    hidden = _NEVER_SHOWN | (_DERIVED if is_ours(tasks[0]) else set())
    every_key = dict.fromkeys(key for task in tasks for key in task if key not in hidden)
    keys = [key for key in every_key if any(t.get(key) != tasks[0].get(key) for t in tasks)]
    keys = ["code", "name", *(key for key in keys if key != "p"), "p"]
    return _table(
        [
            {key: task.get(key) for key in keys}
            | {"decoder": decoder_label(result.decoder, task)}
            | more
            for task, result, more in zip(tasks, results, cells, strict=True)
        ]
    )


def _table(rows: list[_Row]) -> str:
    """Aligned columns, leaving out those that hold nothing."""
    names = dict.fromkeys(key for row in rows for key in row)
    columns = [key for key in names if any(row.get(key) is not None for row in rows)]
    lines = [columns]
    lines += [["-" if row.get(key) is None else str(row[key]) for key in columns] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
