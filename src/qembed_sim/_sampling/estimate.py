"""The logical error rate of a circuit, however small."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import sinter
import stim

from qembed_sim._decoders.registry import sinter_decoders
from qembed_sim._sampling.postselection import with_postselection
from qembed_sim._sampling.rare.channels import scale_noise
from qembed_sim._sampling.rare.combine import combine
from qembed_sim._sampling.rare.problem import RateProblem, count_units
from qembed_sim._sampling.rare.result import RateEstimate
from qembed_sim._sampling.rare.team import run_units
from qembed_sim._stim.instructions import require_clifford
from qembed_sim._stim.size import (
    MAX_ITEMS,
    require_few,
    require_holdable,
    require_unrollable,
    with_shallow_loops,
)
from qembed_sim._support.errors import QembedError, require_choice, require_integer, warn
from qembed_sim._support.pool import count_cpus
from qembed_sim._support.progress import working

__all__ = ["RateEstimate", "estimate_rate"]

_MOST_EFFORT = 10_000


def estimate_rate(
    circuit: stim.Circuit | stim.DetectorErrorModel,
    *,
    decoder: str | sinter.Decoder = "auto",
    observables: Iterable[int | Sequence[int]] | None = None,
    postselect: str | Iterable[int] | None = None,
    effort: int = 1,
    seed: int = 0,
    workers: int | None = None,
) -> RateEstimate:
    """Estimate how often a decoder fails on a circuit, down to rates that no sampling reaches.

    Args:
        circuit: A noisy circuit with detectors and observables, or an error model.
        decoder: A name from `sinter_decoders`, or any `sinter.Decoder`.
        observables: A shot fails if one of these is wrong; by default, any. An entry is the index
            of an observable, or a list of indices for their parity.
        postselect: Discard a shot if one of these detectors fires: their indices, "all", or
            "4th_coord" for those whose fourth coordinate is not 0, as in sinter.
        effort: Multiplies the work. Four times the effort halves the interval.
        seed: Fixes the result.
        workers: The most cores to use; by default, all. The result does not depend on it.

    Returns:
        The rate per shot that is not discarded, with its 95% interval.

    Raises:
        QembedError: If an argument is invalid, the circuit is too large or has no error model, or
            the decoder cannot take that model.

    >>> import stim, qembed_sim as qe
    >>> circuit = stim.Circuit.generated(
    ...     "repetition_code:memory", distance=7, rounds=1, before_round_data_depolarization=1.5e-4
    ... )
    >>> estimate = qe.estimate_rate(circuit, decoder="matching")
    >>> 3e-15 < estimate.low < estimate.rate < estimate.high < 4e-15, estimate.reliable
    (True, True)
    """
    _require_subject(circuit)
    effort = require_integer("effort", effort, minimum=1, maximum=_MOST_EFFORT)
    seed = require_integer("seed", seed, minimum=0)
    if workers is not None:
        workers = require_integer("workers", workers, minimum=1)
    parities = _parities(observables, circuit.num_observables)
    subject = with_shallow_loops(circuit) if isinstance(circuit, stim.Circuit) else circuit
    chosen = with_postselection(_decoder(decoder), subject, postselect)
    runs = _Runs(subject.copy(), chosen, parities, effort, seed, workers)
    return runs.estimate(may_sample=True)


@dataclasses.dataclass(eq=False)
class _Runs:
    """The arguments of an estimate. Its result keeps them, for `at` and `spectrum`."""

    subject: stim.Circuit | stim.DetectorErrorModel
    decoder: sinter.Decoder
    parities: list[list[int]] | None
    effort: int
    seed: int
    workers: int | None
    _done: dict[float, RateEstimate] = dataclasses.field(default_factory=dict, init=False)

    def estimate(self, *, may_sample: bool) -> RateEstimate:
        with working("estimating the rate"):
            problem = RateProblem(self.subject, self.decoder, self.parities, self.seed)
            require_holdable(problem.model)
            strategy = problem.choose_strategy(may_sample=may_sample)
            count = count_units(strategy, self.effort)
            units = run_units(problem, strategy, count, self.workers or count_cpus())
        watched = max(len(self.parities or ()) or self.subject.num_observables, 1)
        return dataclasses.replace(combine(strategy, units), _observables=watched, _reruns=self)

    def at(self, scale: float) -> RateEstimate:
        if scale not in self._done:
            scaled = dataclasses.replace(self, subject=scale_noise(self.subject, scale))
            self._done[scale] = scaled.estimate(may_sample=True)
        return self._done[scale]

    def by_splitting(self) -> RateEstimate:
        if 1 not in self._done:
            self._done[1] = self.estimate(may_sample=False)
        return self._done[1]


def _require_subject(subject: Any) -> None:
    if not isinstance(subject, stim.Circuit | stim.DetectorErrorModel):
        remedy = "a stim.Circuit or a stim.DetectorErrorModel"
        if hasattr(subject, "to_circuit"):
            remedy = "its circuit, such as experiment.to_circuit(qe.NoiseModel.sd6(1e-3))"
        elif isinstance(subject, str) or hasattr(subject, "__fspath__"):
            remedy = "stim.Circuit.from_file(path) or stim.Circuit(text)"
        raise QembedError(f"estimate_rate takes no {type(subject).__name__}; pass {remedy}")
    require_unrollable(subject)
    if isinstance(subject, stim.Circuit):
        require_clifford(subject)
    for name in ("detectors", "observables"):
        count = getattr(subject, f"num_{name}")
        require_few(f"the error model has {count:,} {name}", count, MAX_ITEMS)
    if not subject.num_observables:
        warn("there is no observable, so no shot can fail; declare one with OBSERVABLE_INCLUDE")


def _decoder(decoder: Any) -> sinter.Decoder:
    if isinstance(decoder, str):
        known = sinter_decoders()
        require_choice("decoder", decoder, known)
        return known[decoder]
    if isinstance(decoder, type) or not hasattr(decoder, "compile_decoder_for_dem"):
        raise QembedError(
            f"decoder must be a name, such as 'relay', or an instance of sinter.Decoder, "
            f"not {decoder!r}"
        )
    return decoder


def _parities(observables: Any, count: int) -> list[list[int]] | None:
    if observables is None:
        return None
    is_list = isinstance(observables, Iterable) and not isinstance(observables, str | bytes)
    entries = list(observables) if is_list else []
    parities = [list(entry) if isinstance(entry, Iterable) else [entry] for entry in entries]
    if not parities or not all(parities):
        raise QembedError(
            f"observables must list indices, such as [0, 2], or parities, such as [[0, 1]], not "
            f"{observables!r}; leave it out to count every observable"
        )
    for parity in parities:
        parity[:] = [require_integer("an observable", index, minimum=0) for index in parity]
        if max(parity) >= count:
            raise QembedError(
                f"there is no observable {max(parity)}: the circuit has {count}, counted from 0"
            )
        if len(set(parity)) < len(parity):
            raise QembedError(f"the parity {parity} names an observable twice; name each once")
    return parities
