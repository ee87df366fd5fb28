"""Distances of Stim circuits and error models."""

from dataclasses import replace

import numpy as np
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._certify.locations import describe_location, locate
from qembed_sim._certify.models import chosen_errors, even_error_model, fault_model, without_heralds
from qembed_sim._certify.result import Distance, SearchEffort
from qembed_sim._faults.model import FaultModel
from qembed_sim._faults.search import find_witnesses
from qembed_sim._stim.size import unrolled
from qembed_sim._support.errors import QembedError

_MAX_OPERATIONS = 10_000_000  # unrolling more takes seconds


def of_error_model(dem: stim.DetectorErrorModel, effort: SearchEffort) -> Distance:
    model = fault_model(dem, "error model")
    bounds = effort.bound(model)
    witness = chosen_errors(model, bounds.faults)
    return bounds.report("fault distance", witness, [str(error) for error in witness])


def of_circuit(circuit: stim.Circuit, effort: SearchEffort) -> Distance:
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
    circuit: stim.Circuit, model: FaultModel, searched: FaultModel, effort: SearchEffort, name: str
) -> Distance:
    """Bound `searched`, which has the faults of the circuit's `model`, and place the witness."""
    bounds = effort.bound(searched, hint=lambda: wrong_results(circuit, searched))
    witness = locate(circuit, chosen_errors(model, bounds.faults))
    if not witness:  # the model lets two outcomes of one channel happen together
        for faults in find_witnesses(searched, trials=effort.trials, seed=effort.seed, limit=32):
            witness = locate(circuit, chosen_errors(model, faults))
            if witness:
                bounds = replace(bounds, faults=faults, source="a randomized search")
                break
    if not witness:
        raise QembedError(
            f"the fault distance is at least {bounds.lower}, but every logical fault found needs "
            "two outcomes of one noise channel, which exclude each other, or noise on MPAD, which "
            "Stim cannot place; pass circuit.detector_error_model(approximate_disjoint_errors="
            "True) to count all errors as independent"
        )
    lines = [describe_location(circuit, error.circuit_error_locations[0]) for error in witness]
    return bounds.report(name, witness, lines)


def wrong_results(circuit: stim.Circuit, model: FaultModel) -> Array | None:
    """Marks the faults that light just the two detectors that share a result. It is only a guess.

    The result must be the earliest of one of them, which a final readout of data qubits is not.
    """
    if unrolled(circuit).operations > _MAX_OPERATIONS:
        return None
    records, measured = [], 0
    for instruction in circuit.flattened():
        measured += instruction.num_measurements
        if instruction.name == "DETECTOR":
            records.append([measured + target.value for target in instruction.targets_copy()])
    readers = sparse.from_supports(records, measured).T.tocsr()
    earliest = readers[[min(row) for row in records if row]]
    pairs = earliest[sparse.row_weights(earliest) == 2]
    keys = np.random.default_rng(0).integers(2**64, size=len(records), dtype=np.uint64)
    return np.isin(model.checks.T @ keys, pairs @ keys, kind="sort")
