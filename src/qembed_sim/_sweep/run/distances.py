"""Telling the user of circuits that lose distance, and keeping what the search found."""

from collections.abc import Callable
from pathlib import Path

from qembed_sim._results.distances_file import (
    DISTANCES_FILE,
    CircuitDistance,
    distances_text,
    read_distances,
)
from qembed_sim._support.files import write_text
from qembed_sim._support.progress import progress
from qembed_sim._sweep.plan.jobs import Job

_MOST_NOTICES, _MOST_NAMES = 8, 4


def check_distances(
    jobs: list[Job], folder: Path | None, say: Callable[[str], None]
) -> list[CircuitDistance]:
    """Search each curve's circuit, unless the folder has the result. Give all that it then has."""
    known = read_distances(folder / DISTANCES_FILE) if folder else {}
    curves = {job.task.json_metadata["circuit"]: (job, job.check) for job in jobs if job.check}
    with progress("searching for lost distance", len(curves)) as advance:
        for circuit, (job, check) in curves.items():
            code, d = (job.task.json_metadata[key] for key in ("code", "d"))
            if circuit not in known or known[circuit].d != d:
                found = check()
                known[circuit] = CircuitDistance(
                    circuit, code, d, found.at_most, found.notice, found.cause, found.skipped
                )
                if folder:
                    write_text(folder / DISTANCES_FILE, distances_text(known.values()))
            advance()
    for line in _notices(jobs, known):
        say(f"notice: {line}")
    return list(known.values())


def _notices(jobs: list[Job], known: dict[str, CircuitDistance]) -> list[str]:
    """One for all the curves that share it. A long list is cut short."""
    names: dict[str, dict[str, None]] = {}
    for job in jobs:
        metadata = job.task.json_metadata
        if job.check and (notice := known[metadata["circuit"]].notice):
            varied = [f"{key} = {value}" for key, value in job.varied.items() if key != "sampling"]
            names.setdefault(notice, {})[", ".join([metadata["code"], *varied])] = None
    lines = []
    for notice, curves in list(names.items())[:_MOST_NOTICES]:
        listed, more = list(curves)[:_MOST_NAMES], len(curves) - _MOST_NAMES
        lines.append("; ".join(listed) + f"; and {more} more" * (more > 0) + f": {notice}")
    if rest := sum(map(len, list(names.values())[_MOST_NOTICES:])):
        lines.append(f"{rest} more curve(s) lose distance; a run lists them in {DISTANCES_FILE}")
    return lines
