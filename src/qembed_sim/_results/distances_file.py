"""distances.json, where a sweep keeps the lightest logical fault that it found in each circuit."""

import dataclasses
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qembed_sim._results.estimates_file import damaged, entries_text, read_entries

DISTANCES_FILE = "distances.json"
VERSION = 1


@dataclass(frozen=True)
class CircuitDistance:
    """What a quick search found. It proves that the distance is no greater, and nothing more."""

    circuit: str  # the fingerprint in the metadata of its tasks, which is the same at every p
    code: str
    d: int  # the code's
    at_most: int | None  # the weight of a witness lighter than d, if one was found
    notice: str | None  # the cause and the remedy, in words
    cause: str | None = None
    skipped: str | None = None  # why there was no search


def read_distances(path: Path) -> dict[str, CircuitDistance]:
    """The file's results by the circuit's fingerprint. A missing file has none."""
    found = [_distance(path, entry) for entry in read_entries(path, "circuits", VERSION)]
    return {each.circuit: each for each in found}


def distances_text(distances: Iterable[CircuitDistance]) -> str:
    return entries_text("circuits", VERSION, map(dataclasses.asdict, distances))


def _distance(path: Path, entry: Any) -> CircuitDistance:
    try:
        found = CircuitDistance(**entry)
        weights = [found.d] if found.at_most is None else [found.d, found.at_most]
        if isinstance(found.circuit, str) and all(type(w) is int and w > 0 for w in weights):
            return found
    except TypeError:
        pass
    raise damaged(path, f"{json.dumps(entry)[:80]} is no distance")
