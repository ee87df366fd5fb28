"""The model of hook errors, against Stim's error model of the compiled circuit."""

from dataclasses import replace

import pytest
from support import bare, random_code

import qembed_sim as qe
from qembed_sim._algebra import sparse
from qembed_sim._extraction.bare.scheduler import schedules_for
from qembed_sim._extraction.flagged.scheduler import flagged_rounds
from qembed_sim._extraction.hooks.listing import faults_of_order, faults_of_rounds
from qembed_sim._extraction.hooks.model import HookModel, timed, untimed
from qembed_sim._extraction.hooks.search import LightFaultSearch, lightest_fault
from qembed_sim._extraction.round_gates import bare_gates
from qembed_sim._faults.model import FaultModel
from qembed_sim._faults.search import find_witnesses
from qembed_sim._protocol.steps import RoundKind, plain_kind

NOISE = qe.NoiseModel.circuit(1e-3)
ALL_LETTERS = (1, 2, 3)


def gates_for(kind, extraction="bare", effort=1):
    if extraction == "flagged":
        return flagged_rounds([kind], effort=effort, seed=0)[0][kind]
    return bare_gates(schedules_for([kind], {}, effort=effort)[0][kind])


def lightest_weight(model):
    return len(find_witnesses(model, trials=50)[0])


def circuit_model(experiment):
    return FaultModel.from_dem(experiment.to_circuit(NOISE).detector_error_model())


def profile(model):
    """What two models share if they differ only in how faults and detectors are numbered."""
    lit, flipped = (part.sum(axis=0).tolist() for part in (model.checks, model.observables))
    return sorted(zip(lit, flipped, strict=True)), sorted(model.checks.sum(axis=1).tolist())


@pytest.mark.parametrize("extraction", ["bare", "flagged"])
@pytest.mark.parametrize("seed", range(3))
def test_the_timed_model_has_exactly_the_faults_of_the_circuit(seed, extraction):
    code = random_code(seed, n=6, k=1, redundant=seed % 2) if seed else qe.load_code("five_qubit")
    kind = plain_kind(code)
    rounds = (gates_for(kind, extraction),)
    ours = faults_of_rounds(HookModel(kind), rounds, timed(kind, 2), ALL_LETTERS).model
    theirs = circuit_model(qe.memory(code, rounds=2, extraction=extraction))
    assert profile(ours) == profile(theirs)


def test_a_repeated_check_has_detectors_of_its_own():
    code = qe.StabilizerCode.from_stabilizers(["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ", "XZZXI"])
    kind = plain_kind(code)
    faults = faults_of_order(HookModel(kind), gates_for(kind, effort=0), ALL_LETTERS, timed=True)
    ours = FaultModel.from_dem(faults.model.to_dem())  # equal faults of the two rounds become one
    assert profile(ours) == profile(circuit_model(qe.memory(code, rounds=2, schedule_effort=0)))


@pytest.mark.parametrize("name", ["five_qubit", "color:d=5", "xzzx:d=5", "cyclic:d=5", "bb72"])
def test_the_untimed_model_bounds_the_circuit_and_the_timed_one_meets_it(name):
    code = bare(qe.load_code(name), seed=0)
    kind = plain_kind(code)
    model, gates = HookModel(kind), gates_for(kind, effort=0)
    sectors = [(1,), (2,)] if code.is_css else [ALL_LETTERS]

    def weight(is_timed):
        listed = (faults_of_order(model, gates, sector, timed=is_timed) for sector in sectors)
        return min(lightest_weight(faults.model) for faults in listed)

    in_circuit = lightest_weight(circuit_model(qe.memory(code, rounds=2, schedule_effort=0)))
    assert weight(False) <= weight(True) == in_circuit


@pytest.mark.parametrize(("name", "d"), [("five_qubit", 3), ("steane", 3), ("xzzx:d=5", 5)])
def test_the_lightest_fault_is_that_of_the_circuit_until_flags_catch_it(name, d):
    code = qe.load_code(name)
    kind = plain_kind(code)
    fault = lightest_fault(kind, (gates_for(kind, effort=0),), effort=1, seed=0)
    in_circuit = lightest_weight(circuit_model(qe.memory(code, rounds=d, schedule_effort=0)))
    assert (fault.weight, fault.target) == (in_circuit, d)
    assert fault.cuts
    assert lightest_fault(kind, (gates_for(kind, "flagged", effort=0),), effort=1, seed=0) is None


def test_detectors_are_the_given_sums_of_checks():
    kind = plain_kind(qe.load_code("five_qubit"))
    sums = sparse.from_supports([[0, 1], [1], [1, 2, 3], [3]], 4)
    rounds = (gates_for(kind),)
    own, summed = (
        HookModel(each).faults(rounds, timed(kind, 2), ALL_LETTERS).model
        for each in (kind, replace(kind, check_sums=sums, watched_checks=kind.watched_checks[:0]))
    )
    at_each_moment = sparse.kron(sparse.identity(3), sums)
    assert (summed.checks != sparse.multiply(at_each_moment, own.checks)).nnz == 0


def test_checks_that_a_round_watches_without_measuring_them_see_its_hooks():
    code = bare(qe.load_code("rotated_surface:d=5"), seed=0)
    x_checks = [check for check in code.stabilizers if check.pauli_indices("X")]
    phase = RoundKind(qe.StabilizerCode.from_stabilizers(x_checks), code.stabilizers, code.basis)
    greedy, searched = (gates_for(phase, effort=effort) for effort in (0, 1))
    fault = lightest_fault(phase, (greedy,), effort=1, seed=0)
    assert 3 <= fault.weight < fault.target == 5  # a hook has two qubits
    assert lightest_fault(phase, (searched,), effort=1, seed=0) is None


def test_the_search_among_hooks_gives_faults_of_the_whole_model():
    kind = plain_kind(bare(qe.load_code("cyclic:d=5"), seed=0))
    rounds = (gates_for(kind, effort=0),)
    faults = faults_of_rounds(HookModel(kind), rounds, untimed(kind), ALL_LETTERS)
    found = LightFaultSearch(kind, effort=1, seed=0)._mostly_hooks(faults, 5)
    assert found
    assert all(faults.model.is_logical(each) and len(each) < 5 for each in found)
