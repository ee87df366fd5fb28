"""The quick search behind the notice that a circuit has lost distance."""

import subprocess
import sys

import pytest
import stim

import qembed_sim as qe
from qembed_sim._certify import loss
from qembed_sim._certify.loss import check_distance

CIRCUIT = qe.NoiseModel.circuit(1e-3)
PHENOMENOLOGICAL = qe.NoiseModel.phenomenological(1e-2)
BIT_FLIPS = qe.NoiseModel.phenomenological(1e-2, channel="bit_flip")
CAPACITY = qe.NoiseModel.code_capacity(1e-2)


def memory(name, extraction="bare", **options):
    return qe.memory(qe.load_code(name), rounds=3, extraction=extraction, **options)


def measurement(name, logical, rounds):
    code = qe.load_code(name)
    return qe.logical_measurement(qe.surgery(code, code.logical(logical)), rounds=rounds)


def checked(experiment, noise, expected):
    """The quick result, which must be the proved distance wherever it reports a loss."""
    circuit = experiment.to_circuit(noise)
    result = check_distance(circuit, experiment, expected)
    assert not result.lost or result.at_most == qe.distance(circuit, trials=5).lower
    return result


@pytest.mark.parametrize(("name", "basis"), [("five_qubit", None), ("steane", "Z")])
def test_hooks_are_named_with_their_remedy(name, basis):
    result = checked(memory(name, basis=basis), CIRCUIT, 3)
    assert (result.at_most, result.cause) == (2, "hooks")
    assert "at most 2, not 3" in result.notice and "flagged" in result.notice


@pytest.mark.parametrize("noise", [CIRCUIT, PHENOMENOLOGICAL])
def test_too_few_rounds_are_named(noise):
    result = checked(measurement("unrotated_surface:d=3", "Y0", 2), noise, 3)
    assert (result.at_most, result.cause) == (2, "rounds")
    assert result.remedy == "use 3 rounds in place of 2"


def test_few_rounds_are_not_blamed_where_data_errors_suffice():
    code = qe.codes.toric(6)
    weak = qe.surgery(code, code.logical("Y0"), distance=2)
    result = checked(qe.logical_measurement(weak, rounds=5), PHENOMENOLOGICAL, 6)
    assert (result.at_most, result.cause) == (qe.distance(weak).upper, "other")


def test_a_repetition_code_is_held_to_the_noise_that_it_resists():
    result = checked(measurement("repetition:d=5", "Z0", 2), BIT_FLIPS, 5)
    assert (result.at_most, result.cause) == (2, "rounds")


@pytest.mark.parametrize(
    ("build", "noise", "d"),
    [
        (lambda: memory("repetition:d=5"), CIRCUIT, 5),
        (lambda: memory("repetition:d=5", basis="Z"), CIRCUIT, 5),
        (lambda: memory("repetition:d=5", basis="X"), CIRCUIT, 5),
        (lambda: memory("rotated_surface:d=5", basis="X"), CIRCUIT, 5),
        (lambda: memory("five_qubit"), PHENOMENOLOGICAL, 3),
        (lambda: memory("five_qubit"), None, 3),
        (lambda: measurement("five_qubit", "Y0", 1), CAPACITY, 3),
        (lambda: measurement("unrotated_surface:d=3", "Y0", 3), CIRCUIT, 3),
    ],
)
def test_no_false_alarm(build, noise, d):
    result = checked(build(), noise, d)
    assert not result.lost and result.notice is None


def test_flags_silence_the_notice_and_erasure_does_not():
    assert not checked(memory("five_qubit", extraction="flagged"), CIRCUIT, 3).lost
    for others in (1, 0):
        rates = dict.fromkeys(["two_qubit", "one_qubit", "idle", "reset", "measure"], others)
        experiment = memory("five_qubit")
        circuit = experiment.to_circuit(qe.NoiseModel.circuit(1e-3, erasure=1, **rates))
        result = check_distance(circuit, experiment, 3)
        assert (result.at_most, result.cause) == (2, "hooks")


def test_a_program_is_judged_by_its_merges():
    code, twice = qe.codes.five_qubit(), stim.Circuit("MY 0\nMY 0")
    result = checked(qe.logical_program(code, twice, rounds=2), PHENOMENOLOGICAL, 3)
    assert (result.at_most, result.cause) == (2, "rounds")
    assert not checked(qe.memory(code, rounds=1, basis="Z"), PHENOMENOLOGICAL, 3).lost


def test_a_fault_complex_is_passed_over():
    spacetime = memory("repetition:d=3").fault_complex()
    assert check_distance(spacetime.to_circuit(0.01), spacetime, 3).skipped


def test_a_foreign_circuit_gets_no_guessed_cause():
    circuit = stim.Circuit.generated(
        "color_code:memory_xyz", distance=5, rounds=3, after_clifford_depolarization=0.001
    )
    result = check_distance(circuit, None, 5)
    assert (result.at_most, result.cause) == (qe.distance(circuit, trials=5).lower, "unknown")
    assert "no observable" in check_distance(stim.Circuit("X_ERROR(0.1) 0"), None, 3).skipped


def test_large_circuits_are_skipped_with_their_size(monkeypatch):
    long = qe.memory(qe.codes.five_qubit(), rounds=1_000_000)
    assert "stops at 1,000,000" in check_distance(long.to_circuit(CIRCUIT), long, 3).skipped
    monkeypatch.setattr(loss, "MAX_FAULTS", 100)
    result = checked(memory("five_qubit"), CIRCUIT, 3)
    assert "errors, and the search stops at 100" in result.skipped and not result.lost


def test_a_surface_memory_is_checked_without_loading_numba():
    script = """import sys, qembed_sim as qe
from qembed_sim._certify.loss import check_distance
experiment = qe.memory(qe.codes.rotated_surface(5), rounds=5)
result = check_distance(experiment.to_circuit(qe.NoiseModel.circuit(0.01)), experiment, 5)
assert not result.lost and not result.skipped and "numba" not in sys.modules"""
    subprocess.run([sys.executable, "-c", script], check=True)
