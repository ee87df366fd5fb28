"""Distances of Stim circuits and error models."""

import re
from dataclasses import replace

import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._certify.effort import Effort
from qembed_sim._certify.locations import describe_location, locate
from qembed_sim._certify.result import Distance
from qembed_sim._errors import QembedError
from qembed_sim._faults.model import FaultModel
from qembed_sim._faults.search import find_witnesses

_MAX_ITEMS = 10_000_000  # errors or detectors; unrolling more takes gigabytes
_MAX_TARGETS = 30_000_000
_ARGUMENTS = re.compile(r"^(\s*(\w+)(?:\[[^\]]*\])?)\(([^)]*)\)", re.MULTILINE)


def of_error_model(dem: stim.DetectorErrorModel, effort: Effort) -> Distance:
    model = _fault_model(dem, "error model")
    finding = effort.bound(model)
    witness = _errors(model, finding.faults)
    return finding.report("fault distance", witness, [str(error) for error in witness])


def of_circuit(circuit: stim.Circuit, effort: Effort) -> Distance:
    _require_fit(circuit.num_observables, circuit.num_detectors, "circuit")
    try:
        dem = _evenly_noisy(circuit).detector_error_model(approximate_disjoint_errors=True)
    except ValueError as error:
        raise QembedError(_stim_complaint(str(error))) from None
    model = _fault_model(dem, "circuit")
    finding = effort.bound(model)
    witness = locate(circuit, _errors(model, finding.faults))
    # The model lets two outcomes of one channel happen together, and the circuit does not.
    others = (
        [] if witness else find_witnesses(model, trials=effort.trials, seed=effort.seed, limit=32)
    )
    for faults in others:
        if witness := locate(circuit, _errors(model, faults)):
            finding = replace(finding, faults=faults, source="a randomized search")
            break
    if not witness:
        raise QembedError(
            f"the fault distance is at least {finding.lower}, but every logical fault found needs "
            "two outcomes of one noise channel, which exclude each other, or noise on MPAD, which "
            "Stim cannot place; pass circuit.detector_error_model(approximate_disjoint_errors="
            "True) to count all errors as independent, or drop the detectors of heralded noise"
        )
    lines = [describe_location(circuit, error.circuit_error_locations[0]) for error in witness]
    return finding.report("fault distance", witness, lines)


def _evenly_noisy(circuit: stim.Circuit) -> stim.Circuit:
    """The circuit with every possible fault at one small probability.

    Otherwise Stim may rewrite a channel as independent errors among which some outcome is missing,
    and errors that are certain would cancel.
    """

    def even(match: re.Match[str]) -> str:
        if not stim.gate_data(match[2]).is_noisy_gate and match[2] != "MPAD":
            return match[0]
        chances = ("1e-4" if float(p) else "0" for p in match[3].split(","))
        return f"{match[1]}({','.join(chances)})"

    return stim.Circuit(_ARGUMENTS.sub(even, str(circuit)))


def _stim_complaint(message: str) -> str:
    first = message.strip().splitlines()[0].rstrip(".")
    if "non-deterministic" not in first:
        return f"Stim cannot analyse the circuit: {first}"
    names = list(dict.fromkeys(re.findall(r"^\s+([DL]\d+)\b", message, re.MULTILINE)))
    return (
        f"the circuit has detectors or observables that are random even without noise "
        f"({', '.join(names[:8]) or first}); fix or remove them, as "
        "circuit.detector_error_model() explains in full"
    )


def _require_fit(observables: int, items: int, kind: str) -> None:
    if observables == 0:
        raise QembedError(
            f"the {kind} has no observable, so it has no distance; declare one with "
            + ("OBSERVABLE_INCLUDE" if kind == "circuit" else "a target such as L0")
        )
    if max(observables, items) > _MAX_ITEMS:
        raise QembedError(
            f"the {kind} has {max(observables, items):,} errors, detectors or observables, and "
            f"the limit is {_MAX_ITEMS:,}; use fewer rounds"
        )


def _fault_model(dem: stim.DetectorErrorModel, kind: str) -> FaultModel:
    _require_fit(dem.num_observables, max(dem.num_errors, dem.num_detectors), kind)
    folded = str(dem)  # loops repeat their errors, so this gives about the right mean size
    targets = dem.num_errors * folded.count(" D") // max(folded.count("error"), 1)
    if targets > _MAX_TARGETS:
        raise QembedError(
            f"the {kind}'s errors light about {targets:,} detectors in all, and the limit is "
            f"{_MAX_TARGETS:,}; use fewer rounds or fewer redundant checks"
        )
    model = FaultModel.from_dem(dem)
    if model.num_faults == 0:
        raise QembedError(
            f"the {kind} has no noise that reaches a detector or an observable, so it has no "
            "fault distance; add noise, at any probability above 0"
        )
    return model


def _errors(model: FaultModel, faults: Array) -> stim.DetectorErrorModel:
    """These faults alone, one instruction each."""
    effects = zip(
        model.probabilities[faults].tolist(),
        sparse.supports(model.checks[:, faults].T),
        sparse.supports(model.observables[:, faults].T),
        strict=True,
    )
    lines = (
        " ".join([f"error({p!r})", *(f"D{d}" for d in lit), *(f"L{o}" for o in flipped)])
        for p, lit, flipped in effects
    )
    return stim.DetectorErrorModel("\n".join(lines))
