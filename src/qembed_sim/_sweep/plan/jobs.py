"""A job: a task with its circuit, its decoder and the sampler that finds its rate."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import sinter
import stim

from qembed_sim._certify.loss import DistanceCheck
from qembed_sim._results.json_files import Heading
from qembed_sim._results.task import Task
from qembed_sim._sampling.direct import FailureKinds


@dataclass(frozen=True)
class Direct:
    """Count failures among shots, until either limit."""

    max_shots: int
    max_errors: int | None = None


@dataclass(frozen=True)
class Rare:
    """Estimate the rate as `estimate_rate` does."""

    effort: int = 1
    seed: int = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Job:
    task: Task
    heading: Heading  # under which its results are stored; an earlier sweep's if it goes on
    circuit: stim.Circuit
    model: stim.DetectorErrorModel
    decoder: sinter.Decoder
    sampler: Direct | Rare
    kinds: FailureKinds
    qubits: int | None
    layers: int | None
    label: str  # for messages
    file_name: str  # proposed for its circuit
    varied: Mapping[str, Any]  # its values of the keys that the sweep varies
    check: Callable[[], DistanceCheck] | None  # searches its circuit for a light logical fault

    @property
    def id(self) -> str:
        return self.heading.strong_id

    def stats(self, counts: sinter.AnonTaskStats) -> sinter.TaskStats:
        """A row for stats.csv."""
        return sinter.TaskStats(**vars(self.heading), **vars(counts))


def heading_of(
    circuit: stim.Circuit, model: stim.DetectorErrorModel, decoder: str, metadata: Any
) -> Heading:
    """The heading of that circuit under those labels. Stored ids were made the same way."""
    metadata = json.loads(json.dumps(metadata, sort_keys=True))
    # The last digits of a model's probabilities depend on the processor, and a run must be able to
    # move. The circuit fixes them anyway, so the id covers only the model's structure.
    task = sinter.Task(
        circuit=circuit,
        decoder=decoder,
        json_metadata=metadata,
        detector_error_model=model.rounded(0),
    )
    return Heading(task.strong_id(), decoder, metadata)
