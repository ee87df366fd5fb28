"""Telling the user of circuits that lose distance, and keeping what the search found."""

from collections.abc import Callable
from pathlib import Path

from qembed_sim._analysis.distances_file import (
    DISTANCES_FILE,
    CircuitDistance,
    distances_text,
    read_distances,
)
from qembed_sim._files import write_text
from qembed_sim._progress import progress
from qembed_sim._sweep.jobs import Job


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
    for circuit, (job, _) in curves.items():
        if notice := known[circuit].notice:
            varied = "".join(f", {key} = {value}" for key, value in job.varied.items())
            say(f"notice: {job.task.json_metadata['code']}{varied}: {notice}")
    return list(known.values())
