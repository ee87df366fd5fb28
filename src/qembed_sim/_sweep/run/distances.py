"""Telling the user of circuits that lose distance, and keeping what the search found."""

from collections.abc import Callable
from pathlib import Path

from qembed_sim._results.json_files import DISTANCES, CircuitDistance
from qembed_sim._support.progress import progress
from qembed_sim._sweep.plan.jobs import Job

_MOST_NOTICES, _MOST_NAMES = 8, 4


def check_distances(
    jobs: list[Job], folder: Path | None, say: Callable[[str], None]
) -> list[CircuitDistance]:
    """Search each curve's circuit, unless the folder has the result. Give all that it then has."""
    known = {each.circuit: each for each in DISTANCES.read(folder)} if folder else {}
    curves = {
        job.task.built.circuit: (job.task.built, job.check)
        for job in jobs
        if job.task.built and job.check
    }
    with progress("searching for lost distance", len(curves)) as advance:
        for circuit, (built, check) in curves.items():
            assert built.d is not None
            if circuit not in known or known[circuit].d != built.d:
                found = check()
                known[circuit] = CircuitDistance(
                    circuit=circuit,
                    code=built.code,
                    d=built.d,
                    at_most=found.at_most,
                    notice=found.notice,
                    cause=found.cause,
                    skipped=found.skipped,
                )
                if folder:
                    DISTANCES.write(folder, known.values())
            advance()
    for line in _notices(jobs, known):
        say(f"notice: {line}")
    return list(known.values())


def _notices(jobs: list[Job], known: dict[str, CircuitDistance]) -> list[str]:
    """One for all the curves that share it. A long list is cut short."""
    curves: dict[str, list[str]] = {}
    for job in jobs:
        built = job.task.built
        if built and job.check and (notice := known[built.circuit].notice):
            varied = [f"{key} = {value}" for key, value in job.varied.items() if key != "sampling"]
            curves.setdefault(notice, []).append(", ".join([built.code, *varied]))
    lines: list[str] = []
    unlisted = 0
    for notice, repeated in curves.items():
        names = list(dict.fromkeys(repeated))
        if len(lines) == _MOST_NOTICES:
            unlisted += len(names)
            continue
        if len(names) > _MOST_NAMES:
            names[_MOST_NAMES:] = [f"and {len(names) - _MOST_NAMES} more"]
        lines.append(f"{'; '.join(names)}: {notice}")
    if unlisted:
        lines.append(
            f"{unlisted} more curve(s) lose distance; a run lists them in {DISTANCES.name}"
        )
    return lines
