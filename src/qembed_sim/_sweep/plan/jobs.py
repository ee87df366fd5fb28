"""A job: a task with its identity, its decoder and the sampler that finds its rate."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sinter
import stim

from qembed_sim._sampling.direct import FailureKinds

if TYPE_CHECKING:
    from qembed_sim._certify.loss import DistanceCheck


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


@dataclass(frozen=True, eq=False)
class Job:
    id: str  # the strong_id of its rows, which is not `task.strong_id()`
    task: sinter.Task
    decoder: sinter.Decoder
    sampler: Direct | Rare
    kinds: FailureKinds
    label: str  # for messages
    file_name: str  # proposed for its circuit
    varied: Mapping[str, Any]  # its values of the keys that the sweep varies
    check: Callable[[], "DistanceCheck"] | None  # searches its circuit for a light logical fault

    def stats(self, counts: sinter.AnonTaskStats) -> sinter.TaskStats:
        return sinter.TaskStats(self.id, self.task.decoder, self.task.json_metadata, **vars(counts))


def make_job(
    circuit: stim.Circuit,
    model: stim.DetectorErrorModel,
    name: str,
    decoder: sinter.Decoder,
    metadata: dict[str, Any],
    file_name: str,
    *,
    sampler: Direct | Rare,
    kinds: FailureKinds,
    label: str,
    varied: Mapping[str, Any],
    check: Callable[[], "DistanceCheck"] | None,
) -> Job:
    given = {"circuit": circuit, "decoder": name, "json_metadata": metadata}
    # The last digits of a model's probabilities depend on the processor, and a run must be able to
    # move. The circuit fixes them anyway, so the id covers only the model's structure.
    strong_id = sinter.Task(**given, detector_error_model=model.rounded(0)).strong_id()
    task = sinter.Task(**given, detector_error_model=model, skip_validation=True)
    return Job(
        strong_id,
        task,
        decoder,
        sampler,
        kinds,
        f"{label} with {name}",
        file_name,
        varied,
        check,
    )
