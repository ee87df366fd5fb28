"""The JSON files that a sweep keeps beside its counts. Each is a version and a list of entries."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from qembed_sim._support.errors import QembedError
from qembed_sim._support.files import write_text

VERSION = 1
_Entry = TypeVar("_Entry")


@dataclass(frozen=True)
class Heading:
    """How a row of stats.csv names its task. The fields mean what they do in `sinter.TaskStats`."""

    strong_id: str
    decoder: str
    json_metadata: dict[str, Any]


@dataclass(frozen=True)
class TaskEstimate(Heading):
    """One kind of failure of one task: its rate per shot, with a 95% interval."""

    metric: str  # "any", or a kind of failure such as "outcome" or "other"
    rate: float
    low: float
    high: float
    reliable: bool
    reason: str | None  # why it is not reliable
    effort: int = 1
    seed: int = 0
    revision: int = 2  # of the estimator; files of release 1.1 leave it out
    discarded: float | None = None  # the share of shots, which release 1.1 did not record

    def __post_init__(self) -> None:
        if not 0 <= self.low <= self.rate <= self.high <= 1:
            raise ValueError(f"{self.rate} in {self.low} to {self.high} is no rate in its interval")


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


@dataclass(frozen=True)
class TaskCost:
    """The cost of an algorithm. The figures are those of a `ResourceEstimate`."""

    settings: dict[str, Any]  # the code, p and the other keys of its sweep
    qubits: int
    layers: int
    failure: float
    low: float
    high: float
    reason: str | None
    parts: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    measurement_layers: int
    rounds: int
    blocks: int
    max_degree: int | None  # None if the figures assume rewiring

    @property
    def reliable(self) -> bool:
        return self.reason is None


@dataclass(frozen=True)
class CircuitSize:
    strong_id: str
    qubits: int
    layers: int | None  # None without a TICK


@dataclass(frozen=True)
class Recency:
    """Of two versions of a circuit, that of the later sweep stands."""

    strong_id: str
    sweep: int  # counted from 1


@dataclass(frozen=True)
class Unit:
    """A finished piece of the work behind an estimate."""

    unit: int | str
    crc32: int
    result: Any


@dataclass(frozen=True)
class EntryFile(Generic[_Entry]):
    name: str  # its path in a sweep's folder
    key: str  # under which its list stands
    entry: type[_Entry]

    def read(self, folder: Path) -> list[_Entry]:
        """The entries, of which a missing file has none."""
        path = folder / self.name
        try:
            content = json.loads(path.read_bytes())
            version, entries = content["version"], content.get(self.key)
        except FileNotFoundError:
            return []
        except OSError as error:
            raise QembedError(f"cannot read {path}: {error.strerror}") from None
        except (ValueError, KeyError, TypeError, RecursionError):
            raise damaged(path, f"it is not a sweep's record of {self.key}") from None
        if version != VERSION:
            raise QembedError(
                f"{path} has version {version!r}, and this release reads version {VERSION}; "
                "upgrade qembed-sim"
            )
        import pydantic  # slow to import, and most statistics come without these files

        try:
            return pydantic.TypeAdapter(list[self.entry]).validate_python(entries)  # type: ignore[name-defined]
        except pydantic.ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, (self.key, *first["loc"])))
            raise damaged(path, f"{place}: {first['msg']}") from None

    def write(self, folder: Path, entries: Iterable[_Entry]) -> None:
        """One entry to a line, so that grep and diff work on the file."""
        lines = ",\n".join(json.dumps(vars(entry)) for entry in entries)
        write_text(folder / self.name, f'{{"version": {VERSION}, "{self.key}": [\n{lines}\n]}}\n')


ESTIMATES = EntryFile("estimates.json", "estimates", TaskEstimate)  # the latest sweep's come last
COSTS = EntryFile("resources.json", "costs", TaskCost)
LATEST = EntryFile("latest.json", "tasks", Recency)  # only once a circuit has changed
SIZES = EntryFile("sizes.json", "tasks", CircuitSize)
DISTANCES = EntryFile("distances.json", "circuits", CircuitDistance)
# The names under which later sweeps went on with tasks that are stored under other labels.
ALIASES = EntryFile("aliases.json", "aliases", Heading)


def units_file(name: str) -> EntryFile[Unit]:
    return EntryFile(f"estimates/{name}.json", "units", Unit)


def damaged(path: Path, cause: str) -> QembedError:
    return QembedError(
        f"{path} is damaged ({cause}); move it away, and its sweep will write it again"
    )
