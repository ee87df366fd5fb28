"""What a folder knows of its tasks: counts, estimates, and the work behind the estimates."""

import contextlib
import json
import time
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import sinter

from qembed_sim._results.estimates_file import (
    ESTIMATES_FILE,
    TaskEstimate,
    damaged,
    entries_text,
    estimates_text,
    read_entries,
    read_estimates,
)
from qembed_sim._results.ledger import Ledger
from qembed_sim._support.files import write_text

Result: TypeAlias = sinter.TaskStats | TaskEstimate
Units: TypeAlias = dict[int | str, Any]  # the result of each unit of work by its index, and "plan"
_UNITS_VERSION = 1


class Records:
    """Making one only reads the folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.ledger = Ledger(folder / "stats.csv")
        stored = read_estimates(folder / ESTIMATES_FILE)
        self.estimates = {(each.strong_id, each.metric): each for each in stored}
        self._has_new_estimates = False
        self._new_units: dict[str, Units] = {}
        self._started = self._saved = time.monotonic()

    def results(self) -> list[Result]:
        """Of every task in the folder: the counts and then the estimates, each oldest first."""
        return [*self.ledger.totals.values(), *self.estimates.values()]

    def tasks(self) -> list[tuple[str, Any]]:
        """The decoder's name and the metadata of each result."""
        return [(each.decoder, each.json_metadata) for each in self.results()]

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        """Whatever ends the block, what was added in it is saved."""
        with contextlib.closing(self.ledger):
            self.ledger.open()
            try:
                yield
            finally:
                self.save()

    def add_estimate(self, estimate: TaskEstimate) -> None:
        """It replaces any other of its task and metric, and comes last."""
        key = estimate.strong_id, estimate.metric
        self.estimates.pop(key, None)
        self.estimates[key] = estimate
        self._has_new_estimates = True

    def read_units(self, name: str) -> Units:
        path = self._units_path(name)
        entries = read_entries(path, "units", _UNITS_VERSION)
        try:
            units = {entry["unit"]: entry["result"] for entry in entries}
            if list(_unit_entries(units)) == entries:
                return units
        except (KeyError, TypeError):
            pass
        raise damaged(path, "a unit does not match its checksum")

    def keep_units(self, name: str, units: Units) -> None:
        self._new_units[name] = units

    def save_if_due(self) -> None:
        """Results gather for a while: a kill costs a little work, and stats.csv stays small."""
        now = time.monotonic()
        if now - self._saved >= min(60, max(0.5, (now - self._started) / 20)):
            self.save()

    def save(self) -> None:
        self.ledger.flush()
        for name, units in list(self._new_units.items()):
            text = entries_text("units", _UNITS_VERSION, _unit_entries(units))
            write_text(self._units_path(name), text)
            del self._new_units[name]
        path = self.folder / ESTIMATES_FILE
        if self._has_new_estimates or (self.estimates and not path.exists()):
            write_text(path, estimates_text(self.estimates.values()))
            self._has_new_estimates = False
        self._saved = time.monotonic()

    def _units_path(self, name: str) -> Path:
        return self.folder / "estimates" / f"{name}.json"


def _unit_entries(units: Units) -> Iterable[dict[str, Any]]:
    for unit, result in units.items():
        checksum = zlib.crc32(json.dumps([unit, result], sort_keys=True).encode())
        yield {"unit": unit, "crc32": checksum, "result": result}
