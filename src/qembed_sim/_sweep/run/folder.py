"""The output folder: its lock, its records and its results."""

import contextlib
import datetime
import importlib.metadata
import json
import os
import platform
import re
from collections.abc import Iterator
from pathlib import Path

import filelock
import stim

from qembed_sim import __version__
from qembed_sim._fits.fit import fit_threshold
from qembed_sim._fits.report import ThresholdFit, as_json
from qembed_sim._plots.plot import plot_threshold
from qembed_sim._results.json_files import SIZES, CircuitDistance, CircuitSize
from qembed_sim._results.store import Result
from qembed_sim._support.errors import QembedError, warn
from qembed_sim._support.figures import save_figure
from qembed_sim._support.files import write_text
from qembed_sim._support.progress import progress
from qembed_sim._sweep.plan.jobs import Job
from qembed_sim._sweep.plan.sweep_file import SweepFile

_PACKAGES = ("stim", "sinter", "pymatching", "ldpc", "numba", "numpy", "scipy", "python-sat")
_MAX_STEM_BYTES = 240  # of the 255 in a name, leaving room for copy= and the suffix


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder. The system frees the lock however the process ends."""
    if folder.exists() and not folder.is_dir():
        raise QembedError(f"{folder} is a file; give the name of a folder for the output")
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / ".lock")
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise QembedError(
            f"another sweep is running in {folder}; wait for it, or use another folder. If none is "
            f"running on any machine, a killed one has left {lock.lock_file}; delete that file"
        ) from None
    try:
        yield
    finally:
        lock.release()


def record_inputs(folder: Path, sweep: SweepFile, jobs: list[Job]) -> None:
    for place in ("circuits", "estimates"):
        for leftover in folder.glob(f"{place}/.partial-*"):  # from a run that was killed
            leftover.unlink()
    write_text(folder / "last_sweep.toml", sweep.text_for(folder))
    _record_versions(folder / "versions.json")
    files = _circuit_files(jobs)
    with progress("saving circuits", len(files)) as advance:
        for name, circuit in files.items():
            write_text(folder / "circuits" / name, f"{circuit}\n")
            advance()


def record_sizes(folder: Path, jobs: list[Job]) -> None:
    """They are kept apart from the metadata, which would change the ids of stored tasks."""
    sizes = {each.strong_id: each for each in SIZES.read(folder)}
    sizes |= {job.id: CircuitSize(job.id, job.qubits, job.layers) for job in jobs if job.qubits}
    if sizes:
        SIZES.write(folder, sizes.values())


def _circuit_files(jobs: list[Job]) -> dict[str, stim.Circuit]:
    """Each circuit once, under its job's name, or the nearest that every file system takes."""
    files: dict[str, stim.Circuit] = {}
    namesakes: dict[str, list[stim.Circuit]] = {}
    for job in jobs:
        parts = _portable_parts(job.file_name.removesuffix(".stim"))
        circuits = namesakes.setdefault(",".join(parts).casefold(), [])
        if job.circuit not in circuits:
            circuits.append(job.circuit)
            if len(circuits) > 1:
                parts.insert(1, f"copy={len(circuits)}")
            files[",".join(parts) + ".stim"] = job.circuit
    return files


def prepare_to_plot() -> None:
    """Import matplotlib now, while the workers start. At the end the user would wait for it."""
    importlib.import_module("qembed_sim._plots.sheet")


def record_results(
    folder: Path, results: list[Result], distances: list[CircuitDistance], per: str
) -> None:
    write_text(folder / "threshold.json", as_json(fits_if_any(results, per)))
    try:
        figure = plot_threshold([*results, *distances], per=per)
    except QembedError as error:  # the results are worth returning all the same
        warn(f"the sweep has no plot: {error}")
        (folder / "threshold.png").unlink(missing_ok=True)
    else:
        save_figure(figure, folder / "threshold.png")


def fits_if_any(results: list[Result], per: str) -> list[ThresholdFit]:
    """Estimates have no fit, nor have circuits whose names give no size or no p."""
    try:
        return fit_threshold(results, per=per)
    except QembedError:
        return []


def discard_results(folder: Path) -> None:
    """They may be another sweep's, and must not stand beside this one's inputs if it is stopped."""
    for name in ("threshold.json", "threshold.png"):
        (folder / name).unlink(missing_ok=True)


def _portable_parts(stem: str) -> list[str]:
    """Its key=value parts. If they are too long together, the longest gives way."""
    parts = re.sub(r'[\x00-\x1f\\/:*?"<>|]', "_", stem).split(",")
    while len(os.fsencode(",".join(parts))) > _MAX_STEM_BYTES:
        longest = parts.index(max(parts, key=len))
        parts[longest] = parts[longest][:-1]
    return parts


def _record_versions(path: Path) -> None:
    """Add an entry whenever the versions differ from the last run's."""
    packages = {"qembed-sim": __version__, "python": platform.python_version()}
    packages |= {name: importlib.metadata.version(name) for name in _PACKAGES}
    try:
        runs = list(json.loads(path.read_bytes())["runs"]) if path.exists() else []
        if runs and runs[-1]["packages"] == packages:
            return
    except (ValueError, KeyError, TypeError):
        raise QembedError(f"{path} is not a sweep's record of versions; move it away") from None
    now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    runs.append({"since": now, "packages": packages})
    write_text(path, json.dumps({"version": 1, "runs": runs}, indent=1) + "\n")
