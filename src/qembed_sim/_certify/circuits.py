"""Distances of Stim circuits and error models."""

from dataclasses import replace

import stim

from qembed_sim._certify.effort import Effort
from qembed_sim._certify.locations import describe_location, locate
from qembed_sim._certify.models import chosen_errors, even_error_model, fault_model, without_heralds
from qembed_sim._certify.result import Distance
from qembed_sim._certify.timing import wrong_results
from qembed_sim._faults.model import FaultModel
from qembed_sim._faults.search import find_witnesses
from qembed_sim._support.errors import QembedError


def of_error_model(dem: stim.DetectorErrorModel, effort: Effort) -> Distance:
    model = fault_model(dem, "error model")
    finding = effort.bound(model)
    witness = chosen_errors(model, finding.faults)
    return finding.report("fault distance", witness, [str(error) for error in witness])


def of_circuit(circuit: stim.Circuit, effort: Effort) -> Distance:
    model = fault_model(even_error_model(circuit), "circuit")
    try:
        return _located(circuit, model, model, effort, "fault distance")
    except QembedError:
        # Where heralds give every fault away, what matters is how many erasures lose a logical.
        blind = without_heralds(model, circuit)
        if blind is model:
            raise
    return _located(circuit, model, blind, effort, "fault distance with heralds ignored")


def _located(
    circuit: stim.Circuit, model: FaultModel, searched: FaultModel, effort: Effort, name: str
) -> Distance:
    """Bound `searched`, which has the faults of the circuit's `model`, and place the witness."""
    finding = effort.bound(searched, hint=lambda: wrong_results(circuit, searched))
    witness = locate(circuit, chosen_errors(model, finding.faults))
    # The model lets two outcomes of one channel happen together, and the circuit does not.
    others = (
        []
        if witness
        else find_witnesses(searched, trials=effort.trials, seed=effort.seed, limit=32)
    )
    for faults in others:
        if witness := locate(circuit, chosen_errors(model, faults)):
            finding = replace(finding, faults=faults, source="a randomized search")
            break
    if not witness:
        raise QembedError(
            f"the fault distance is at least {finding.lower}, but every logical fault found needs "
            "two outcomes of one noise channel, which exclude each other, or noise on MPAD, which "
            "Stim cannot place; pass circuit.detector_error_model(approximate_disjoint_errors="
            "True) to count all errors as independent"
        )
    lines = [describe_location(circuit, error.circuit_error_locations[0]) for error in witness]
    return finding.report(name, witness, lines)
