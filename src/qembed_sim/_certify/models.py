"""The fault model that a distance is asked of, from a Stim circuit or an error model."""

import re
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.model import FaultModel
from qembed_sim._stim.size import MAX_ITEMS, MAX_TARGETS, SHALLOW_DEPTH, require_unrollable
from qembed_sim._support.errors import QembedError
from qembed_sim._support.memory import require_memory

_BYTES_PER_ERROR = 700
_ARGUMENTS = re.compile(r"^(\s*(\w+)(?:\[[^\]]*\])?)\(([^)]*)\)", re.MULTILINE)


def even_error_model(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """The circuit's errors, with every possible fault at one small probability.

    Otherwise Stim may rewrite a channel as independent errors among which some outcome is missing,
    and errors that are certain would cancel.
    """

    def even(match: re.Match[str]) -> str:
        chances = ("1e-4" if float(p) else "0" for p in match[3].split(","))
        return f"{match[1]}({','.join(chances)})" if _is_noisy(match[2]) else match[0]

    return _analyse(circuit, _ARGUMENTS.sub(even, str(circuit)))


def fault_model(dem: stim.DetectorErrorModel, kind: str) -> FaultModel:
    """The model unrolled, unless it is too large or has no distance. `kind` names its origin."""
    size = require_unrollable(dem)
    _require_fit(dem.num_observables, max(size.errors, dem.num_detectors), kind)
    if size.targets > MAX_TARGETS:
        raise QembedError(
            f"the {kind}'s errors light about {size.targets:,} detectors in all, and the limit is "
            f"{MAX_TARGETS:,}; use fewer rounds or fewer redundant checks"
        )
    subject = f"a search among the {kind}'s {size.errors:,} errors"
    require_memory(_BYTES_PER_ERROR * size.errors, subject, "use fewer rounds")
    model = FaultModel.from_dem(dem)
    if model.num_faults == 0:
        remedy = "`qembed noise` or NoiseModel.apply" if kind == "circuit" else "error instructions"
        raise QembedError(
            f"the {kind} has no noise that reaches a detector or an observable, so it has no "
            f"fault distance; add noise with {remedy}, at any probability above 0"
        )
    return model


def without_heralds(model: FaultModel, circuit: stim.Circuit) -> FaultModel:
    """The same faults, blind to the detectors that read a herald. With none, the model itself."""

    def herald_alone(match: re.Match[str]) -> str:
        if match[2].startswith("HERALDED_"):
            return "\nHERALDED_PAULI_CHANNEL_1(1e-4,0,0,0)"
        zeros = ",".join("0" for _ in match[3].split(","))
        return f"{match[1]}({zeros})" if _is_noisy(match[2]) else match[0]

    text = str(circuit)
    if "HERALDED_" not in text:
        return model
    heralds = FaultModel.from_dem(_analyse(circuit, _ARGUMENTS.sub(herald_alone, text))).checks
    is_kept = sparse.row_weights(heralds) == 0
    if is_kept.all():
        return model
    return replace(
        model, checks=sparse.mod2(sp.diags_array(is_kept, dtype=np.uint8) @ model.checks)
    )


def chosen_errors(model: FaultModel, faults: Array) -> stim.DetectorErrorModel:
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


def _is_noisy(gate: str) -> bool:
    return gate == "MPAD" or stim.gate_data(gate).is_noisy_gate


def _analyse(circuit: stim.Circuit, reweighted: str) -> stim.DetectorErrorModel:
    is_deep = require_unrollable(circuit).depth > SHALLOW_DEPTH
    _require_fit(circuit.num_observables, circuit.num_detectors, "circuit")
    try:
        return stim.Circuit(reweighted).detector_error_model(
            approximate_disjoint_errors=True, flatten_loops=is_deep
        )
    except ValueError as error:
        raise QembedError(_stim_complaint(str(error))) from None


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
    if max(observables, items) > MAX_ITEMS:
        raise QembedError(
            f"the {kind} has {max(observables, items):,} errors, detectors or observables, and "
            f"the limit is {MAX_ITEMS:,}; use fewer rounds"
        )
