"""The physical circuits of algorithms."""

from collections import Counter

import numpy as np
import pytest
import stim
from dense import distribution_of_circuit, random_circuit, sample_with_t_gates, variation
from qiskit import QuantumCircuit
from support import random_code

import qembed_sim as qe
from qembed_sim._programs.logical.algorithm import Step
from qembed_sim._programs.machine import machine_for

FOUR = qe.StabilizerCode.from_stabilizers(["XXXX", "-ZZZZ"])
PAIR = qe.StabilizerCode.from_stabilizers(["-XY"])
BARE = qe.MagicSource.bare()
QUICK = {"rounds": 1, "schedule_effort": 0, "extraction": "bare"}
pytestmark = pytest.mark.filterwarnings("ignore::qembed_sim.QembedWarning")


def toffoli():
    circuit = QuantumCircuit(3, 3)
    circuit.x([0, 1]), circuit.ccx(0, 1, 2), circuit.measure(range(3), range(3))
    return qe.load_algorithm(circuit)


def undone(seed, qubits):
    """Random rotations, each twice and then taken back by a Clifford, which only T survives.

    Loading would fuse them, so they are listed as they are. A wrong direction changes the result.
    """
    rng, steps, tableau = np.random.default_rng(seed), [], stim.Tableau(qubits)
    for _ in range(2):
        pauli = stim.PauliString(rng.integers(1, 4, qubits).tolist()) * int(rng.choice([1, -1]))
        steps += [as_step("rotation", pauli)] * 2
        root = stim.Circuit()
        root.append("SPP", stim.target_combined_paulis(pauli))
        tableau = tableau.then(root.to_tableau())
    steps += [as_step("measurement", tableau.z_output(q), q) for q in range(qubits)]
    return qe.Algorithm(qubits, 0.0, tuple(steps))


def as_step(kind, pauli, bit=None):
    factors = np.flatnonzero(np.concatenate(pauli.to_numpy())).tolist()
    return Step(kind, sum(1 << factor for factor in factors), pauli.sign == -1, bit)


def results_of(experiment, shots, **options):
    circuit, rng = experiment.to_circuit(**options), np.random.default_rng(0)
    records = np.array([sample_with_t_gates(circuit, rng) for _ in range(shots)])
    events = circuit.compile_m2d_converter().convert(measurements=records, append_observables=False)
    assert not events.any()
    return experiment.logical_results(records)


@pytest.mark.parametrize("seed", range(12))
def test_each_rotation_turns_the_right_way(seed):
    code = [FOUR, PAIR, random_code(seed, n=3, k=1), random_code(seed, n=3, k=2)][seed % 4]
    magic = qe.MagicSource.stated(PAIR if seed % 2 else qe.codes.repetition(2), 0, 0)
    algorithm, magic = undone(seed, 2 if code is PAIR else code.k), magic if seed % 3 == 2 else BARE
    blocks = machine_for(algorithm, code, magic).code
    hardware = qe.extractor(blocks, flags=False) if seed % 5 < 2 else None
    experiment = qe.logical_program(code, algorithm, magic=magic, extractor=hardware, **QUICK)
    assert experiment.num_qubits <= 17
    gates = ["controlled", "cx", "cz"][seed // 4]
    assert not results_of(experiment, 3, gates=gates, overlap=seed % 2 == 1).any()


@pytest.mark.parametrize("magic", [BARE, qe.MagicSource.stated(PAIR, 0, 0)], ids=["bare", "stated"])
def test_a_toffoli_gives_its_answer(magic):
    code = qe.StabilizerCode.from_stabilizers(["XYZY"])
    experiment = qe.logical_program(code, toffoli(), magic=magic, **QUICK)
    assert experiment.num_observables == 0 and str(experiment.to_circuit()).count("[T]") == 7
    assert results_of(experiment, 4).all()


@pytest.mark.parametrize("seed", range(6))
def test_clifford_algorithms_keep_their_distribution(seed):
    source = random_circuit(seed, 3, 30, midway=True, toffolis=False)
    source.data = [each for each in source.data if each.name not in ("t", "tdg")]
    algorithm = qe.load_algorithm(source)
    code = [FOUR, qe.codes.steane(), qe.codes.five_qubit()][seed % 3]
    experiment = qe.logical_program(code, algorithm, **QUICK)
    circuit = experiment.to_circuit()
    circuit.detector_error_model()  # refuses random detectors and observables
    results = experiment.logical_results(circuit.compile_sampler(seed=0).sample(4000))
    bits = np.zeros((len(results), source.num_clbits), np.int64)
    measured = [each.bit for each in algorithm.instructions if each.kind == "measurement"]
    for column, bit in enumerate(measured):
        bits[:, bit] = results[:, column]
    counts = Counter((bits @ 2 ** np.arange(source.num_clbits)).tolist())
    chances = Counter({value: count / len(results) for value, count in counts.items()})
    assert variation(chances, distribution_of_circuit(source)) < 0.06


def test_only_the_qubits_in_use_get_blocks_and_the_last_measurements_are_one_readout():
    source = QuantumCircuit(127, 3)
    source.x(100), source.cx(100, 7), source.cx(7, 50), source.measure([100, 7, 50], range(3))
    experiment = qe.logical_program(FOUR, qe.load_algorithm(source))
    assert (experiment.code.k, experiment.num_merges, experiment.num_rounds) == (4, 0, 1)
    assert experiment.logical_results(experiment.to_circuit().compile_sampler().sample(9)).all()


@pytest.mark.parametrize(("qubits", "magic"), [(2, BARE), (1, qe.MagicSource.stated(PAIR, 0, 0))])
def test_given_hardware_is_never_swapped_for_other(qubits, magic):
    with pytest.raises(qe.QembedError, match=r"does not hold.*extractor=True"):
        qe.logical_program(PAIR, undone(0, qubits), magic=magic, extractor=qe.extractor(PAIR))


def test_a_bare_injection_stays_on_the_couplers():
    code = qe.codes.five_qubit()
    hardware = qe.extractor(code)
    experiment = qe.logical_program(code, undone(0, 1), magic=BARE, extractor=hardware)
    assert experiment.num_qubits == hardware.num_qubits
    for line in experiment.to_circuit().flattened():
        if stim.gate_data(line.name).is_two_qubit_gate:
            pairs = [group for group in line.target_groups() if group[0].is_qubit_target]
            assert {tuple(sorted(t.value for t in each)) for each in pairs} <= {*hardware.couplers}


def test_noise_on_t_gates_comes_with_a_warning():
    experiment = qe.logical_program(PAIR, undone(0, 1), magic=BARE, **QUICK)
    with pytest.warns(qe.QembedWarning, match="no decoder has corrected"):
        experiment.to_circuit(qe.NoiseModel.circuit(1e-3))
    with pytest.raises(qe.QembedError, match="gates='mpp' has none"):
        experiment.to_circuit(gates="mpp")


def test_bad_arguments_are_refused():
    long = qe.Algorithm(1, 0.0, undone(0, 1)._steps[:4] * 251)
    for program, options, message in [
        (toffoli(), {}, "7 T gates need a MagicSource"),
        (toffoli(), {"magic": "bare"}, "need a MagicSource, not 'bare'"),
        (toffoli(), {"magic": BARE, "boundaries": "ideal"}, "T gates have none"),
        (toffoli(), {"magic": BARE, "extractor": qe.extractor(PAIR)}, "built for other checks"),
        (long, {"magic": BARE}, "1,004 T gates"),
        (qe.load_algorithm(QuantumCircuit(2)), {}, "empty"),
        (stim.Circuit("M 0"), {"magic": BARE}, "no T gate"),
    ]:
        with pytest.raises(qe.QembedError, match=message):
            qe.logical_program(FOUR, program, **options)
