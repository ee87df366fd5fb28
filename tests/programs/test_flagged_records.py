"""A flagged experiment's record indices hold in each of its circuits, by Stim's simulator."""

import numpy as np
import pytest
import stim
from support import fault_probabilities

import qembed_sim as qe

CODE = qe.codes.five_qubit()
Y = CODE.logical("Y0")
FLAGGED = {"extraction": "flagged", "schedule_effort": 0}


@pytest.fixture(scope="module")
def gadget():
    return qe.surgery(CODE, Y, keep_representative=True, max_weight=6)


@pytest.mark.parametrize("gates", ["controlled", "cz", "cx", "mpp"])
@pytest.mark.parametrize(("rounds", "ancilla"), [(1, "hold"), (4, "hold"), (3, "reset")])
def test_the_outcome_and_the_frame_describe_the_state(gadget, rounds, ancilla, gates):
    experiment = qe.logical_measurement(gadget, rounds=rounds, ancilla=ancilla, **FLAGGED)
    bare = qe.logical_measurement(gadget, rounds=rounds, ancilla=ancilla, extraction="bare")
    outcome_records, frame = list(experiment.outcome_records[0]), experiment.frame
    assert experiment.outcome_records != bare.outcome_records and frame.keys() != bare.frame.keys()
    circuit = experiment.to_circuit(gates=gates)
    assert circuit.num_measurements == experiment.num_measurements
    if gates != "mpp":
        assert circuit.num_qubits == experiment.num_qubits + CODE.k
    for seed in range(16):
        simulator = stim.TableauSimulator(seed=seed)
        simulator.do(circuit)
        shot = np.array(simulator.current_measurement_record())
        byproduct = stim.PauliString(CODE.n)
        for record, pauli in frame.items():
            if shot[record]:
                byproduct *= pauli
        assert byproduct / byproduct.sign == experiment.correction(shot)
        simulator.do(experiment.correction(shot))
        outcome = shot[outcome_records].sum() % 2
        assert simulator.peek_observable_expectation(Y) == (-1) ** outcome
        assert experiment.logical_results([shot]).tolist() == [[outcome]]
        syndrome = [simulator.peek_observable_expectation(each) < 0 for each in CODE.stabilizers]
        assert syndrome == shot[2:6].tolist()  # as the first boundary left it


@pytest.mark.parametrize("gates", ["controlled", "mpp"])
def test_a_program_and_a_memory_give_their_results(gates):
    program = qe.logical_program(CODE, stim.Circuit("X 0\nM 0\nRY 0\nMY 0"), rounds=3, **FLAGGED)
    memory = qe.memory(qe.codes.steane(), rounds=4, basis="Z", **FLAGGED)
    for experiment, results in ((program, [1, 0]), (memory, [0])):
        shots = experiment.to_circuit(gates=gates).compile_sampler(seed=0).sample(50)
        assert (experiment.logical_results(shots) == results).all()


@pytest.mark.parametrize("model", ["phenomenological", "code_capacity"])
def test_without_gates_the_faults_are_those_of_the_bare_circuit(gadget, model):
    noise = getattr(qe.NoiseModel, model)(0.01)
    flagged = qe.logical_measurement(gadget, rounds=4, **FLAGGED).to_circuit(noise)
    bare = qe.logical_measurement(gadget, rounds=4, extraction="bare").to_circuit(noise)
    assert (flagged.num_qubits, flagged.num_detectors) == (bare.num_qubits, bare.num_detectors)
    assert fault_probabilities(flagged) == pytest.approx(fault_probabilities(bare))


def test_flags_are_not_searched_until_something_depends_on_them():
    experiment = qe.memory(qe.load_code("toric:d=80"), rounds=2, extraction="flagged")
    assert (experiment.num_rounds, experiment.num_observables) == (2, 4)
    with pytest.raises(qe.QembedError, match="too large to search for flags"):
        experiment.to_circuit()
