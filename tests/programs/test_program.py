"""Logical programs against Stim's simulation of the logical circuit."""

import random

import pytest
import stim
from random_programs import assert_same_affine_space, dimension, random_program, sampled
from support import EIGHT_THREE_THREE, random_code

import qembed_sim as qe
from qembed_sim._circuits.gate_sets import GATE_SETS
from qembed_sim._stim.size import parse_stim

PHENOMENOLOGICAL = qe.NoiseModel.phenomenological(0.001)
CNOT = "RX 1\nMPP Z0*Z1\nTICK\nMPP X1*X2\nM 1\nCX rec[-3] 2 rec[-1] 2\nCZ rec[-2] 0\n"


def bell_pairs(k):
    return stim.Circuit("\n".join(f"H {k + q}\nCX {k + q} {q}" for q in range(k)))


@pytest.mark.filterwarnings("ignore::qembed_sim.QembedWarning")
@pytest.mark.parametrize("seed", range(12))
def test_random_programs_give_stims_results(seed):
    k, is_ideal = 1 + seed % 3, seed % 4 == 3
    code, program = random_code(seed, n=k + 3, k=k), random_program(k, seed)
    options = {"boundaries": "ideal" if is_ideal else "noisy", "share_merges": seed % 5 > 0}
    experiment = qe.logical_program(
        code, program, rounds=1 + seed % 4, idle_rounds=seed % 3, schedule_effort=0, **options
    )
    truth = sampled(bell_pairs(k) + program if is_ideal else program)
    for gates in GATE_SETS:
        circuit = experiment.to_circuit(gates=gates, overlap=gates != "mpp" and seed % 2 == 1)
        circuit.detector_error_model()  # refuses random detectors and observables
        assert circuit.num_observables == experiment.num_observables
        assert_same_affine_space(truth, experiment.logical_results(sampled(circuit)))
    if is_ideal:
        padded = program + stim.Circuit(f"I {k - 1}")
        assert experiment.num_observables == len(padded.flow_generators())
    else:
        assert experiment.num_observables == truth.shape[1] - dimension(truth)


@pytest.mark.parametrize("code", ["five_qubit+steane", "toric:d=3"])
def test_a_prediction_corrects_the_results(code):
    program = stim.Circuit("H 0\nCX 0 1\nX 1\nMPP Y0*Y1\nMR 0 1\nM 0")
    experiment = qe.logical_program(qe.load_code(code), program, rounds=3)
    circuit = experiment.to_circuit(qe.NoiseModel.phenomenological(0.02))
    records = sampled(circuit)
    _, flips = circuit.compile_m2d_converter().convert(
        measurements=records, separate_observables=True
    )
    results, truth = experiment.logical_results(records), sampled(program)
    assert flips.any(axis=0).all()
    for index, columns in enumerate(map(list, experiment.observable_results)):
        corrected = results[:, columns].sum(axis=1) % 2 ^ flips[:, index]
        assert (corrected == truth[:, columns].sum(axis=1) % 2).all()


def test_own_observables_come_first_and_then_detectors():
    program = stim.Circuit(
        "M 0\nDETECTOR rec[-1]\nMX 0\nTICK\nMX 0\nOBSERVABLE_INCLUDE(1) rec[-1] rec[-2]"
    )
    experiment = qe.logical_program(qe.codes.five_qubit(), program, rounds=2)
    assert experiment.observable_kinds == ("observable", "observable", "detector")
    assert experiment.observable_results == ((), (1, 2), (0,))
    assert experiment.to_circuit().num_observables == 3


@pytest.mark.filterwarnings("ignore:the program has nothing to observe")
def test_only_measurements_and_resets_of_touched_qubits_cost():
    code = qe.load_code("steane+steane+steane")
    program = stim.Circuit("RX 1\nREPEAT 1000 {\nH 0\nCX 0 1\n}\nH 0\nM 0 1")
    options = {"rounds": 3, "transversal": False}
    experiment = qe.logical_program(code, program, **options)
    merges = [(each.kind, len(each.operators)) for each in experiment.timeline if each.operators]
    assert merges == [("prepare", 1), ("prepare", 1), ("measure", 2)]
    assert (experiment.num_merges, experiment.num_rounds) == (3, 11)
    assert not any(pauli[2] for period in experiment.timeline for pauli in period.operators)
    assert qe.logical_program(code, program, **options, share_merges=False).num_merges == 4


@pytest.mark.parametrize("gates", ["controlled", "cz", "cx"])
def test_nothing_is_noiseless_and_nothing_waits_for_free(gates):
    code = qe.load_code("five_qubit+rotated_surface:d=3")
    experiment = qe.logical_program(
        code, stim.Circuit("MY 0\nTICK\nMY 0\nMX 0"), rounds=3, extraction="bare"
    )
    circuit = experiment.to_circuit(qe.NoiseModel.circuit(0.001), gates=gates)
    assert circuit.num_qubits == experiment.num_qubits
    busy, noisy, prepared = set(), set(), set()
    for each in circuit.flattened():
        gate = stim.gate_data(each.name)
        qubits = {t.value for t in each.targets_copy() if t.is_qubit_target}
        if each.name == "TICK":
            assert noisy >= busy | set(range(code.n))
            busy, noisy = set(), set()
        elif gate.is_noisy_gate and each.gate_args_copy():
            noisy |= qubits
        elif gate.is_unitary or gate.is_reset or gate.produces_measurements:
            prepared |= qubits if gate.is_reset else set()
            assert qubits <= prepared
            busy |= qubits
    gadgets = [qe.surgery(code, code.logical(name)) for name in ("X0", "Y0", "Z0")]
    most = max(g.code.n for g in gadgets) + max(len(g.code.stabilizers) for g in gadgets)
    assert experiment.num_qubits == most


@pytest.mark.parametrize(("name", "d"), [("five_qubit", 3), ("cyclic:d=5", 5), ("eight", 3)])
@pytest.mark.parametrize("basis", "XZ")
def test_a_memory_without_transversal_boundaries_keeps_its_distance(name, d, basis):
    is_eight = name == "eight"
    code = qe.StabilizerCode.from_stabilizers(EIGHT_THREE_THREE) if is_eight else qe.load_code(name)
    experiment = qe.memory(code, rounds=2, basis=basis)
    assert (experiment.rounds, experiment.num_rounds) == (2, 2 + 2 * d)
    circuit = experiment.to_circuit(PHENOMENOLOGICAL)
    assert circuit.num_observables == code.k
    assert qe.distance(circuit).lower == d
    assert not experiment.logical_results(sampled(experiment.to_circuit())).any()
    assert qe.distance(experiment.to_circuit(qe.NoiseModel.code_capacity(0.1))).lower >= d


def test_redundant_checks_stand_in_for_faces_in_the_first_round():
    code = qe.load_code("bb72")
    experiment = qe.logical_program(code, stim.Circuit("RY 0\nMY 0"), rounds=6)
    assert qe.distance(experiment.to_circuit(PHENOMENOLOGICAL), budget=0, trials=20).upper == 6


@pytest.mark.parametrize("middle", ["rotated_surface:d=3", "five_qubit"])
@pytest.mark.parametrize("basis", "XZ")
def test_a_cnot_by_measurement_keeps_the_distance(middle, basis):
    code = qe.load_code(f"rotated_surface:d=3+{middle}+rotated_surface:d=3")
    program = stim.Circuit(f"R{basis} 0 2\nX 0\nZ 2\n{CNOT}M{basis} 0 2")
    experiment = qe.logical_program(code, program, rounds=3)
    results = experiment.logical_results(sampled(experiment.to_circuit()))
    assert results[:, -2:].all() and experiment.num_observables == 2
    assert qe.distance(experiment.to_circuit(PHENOMENOLOGICAL)).lower == 3


@pytest.mark.filterwarnings("ignore:the program has nothing to observe")
@pytest.mark.parametrize("text", ["H 0", "MPAD 1", "MPP X0*X0"])
@pytest.mark.parametrize("boundaries", ["noisy", "ideal"])
def test_programs_that_measure_nothing(text, boundaries):
    program = stim.Circuit(text)
    experiment = qe.logical_program(qe.codes.steane(), program, rounds=2, boundaries=boundaries)
    circuit = experiment.to_circuit(qe.NoiseModel.circuit(0.001))
    assert circuit.detector_error_model().num_observables == experiment.num_observables
    assert (experiment.logical_results(sampled(circuit)) == sampled(program)).all()


def test_observables_of_a_long_program_stay_short():
    def longest(passes):
        program = stim.Circuit("MPP X0*X1\nTICK\nMPP Z0*Z1\nTICK") * passes
        experiment = qe.logical_program(qe.load_code("steane+steane"), program, rounds=1)
        lines = str(experiment.to_circuit(gates="mpp")).splitlines()
        return max(sum(f"INCLUDE({i})" in line for line in lines) for i in range(2 * passes - 1))

    assert longest(12) == longest(4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X_ERROR(0.1) 0", "X_ERROR.*noise"),
        ("REPEAT 2 {\nM(0.1) 0\n}", r"M\(0.1\) 0.*noise"),
        ("CX 0 1", "CX 0 1.*k = 1"),
        ("MPP X0*Z0", "MPP X0.Z0.*Hermitian"),
        ("SPP X0*Z0", "SPP X0.Z0.*Hermitian"),
        ("CX sweep[0] 0", "sweep"),
        ("M 0\nCX 0 rec[-1]", "cannot be its target"),
        ("CX rec[-1] 0", "before the program's first result"),
        ("MX 0\nDETECTOR rec[-1]", "detector 0.*random"),
        ("MX 0\nOBSERVABLE_INCLUDE(0) rec[-1]", "observable 0 is random"),
        ("OBSERVABLE_INCLUDE(0) Z0", "made of results"),
        ("REPEAT 1000000 {\nREPEAT 1000000 {\nH 0\n}\n}", "limit is 2,000,000"),
        ("REPEAT 200000 {\nM 0\n}", "200,000 measurements"),
    ],
)
def test_what_cannot_run_is_named(text, message):
    with pytest.raises(qe.QembedError, match=message):
        qe.logical_program(qe.codes.five_qubit(), stim.Circuit(text), rounds=3)


@pytest.mark.parametrize("modular", [False, True])
@pytest.mark.parametrize("small", ["rotated_surface:d=3", "one qubit"])
def test_a_small_block_does_not_weaken_a_large_one(small, modular):
    bare_qubit = qe.StabilizerCode.from_stabilizers(["I"])
    code = (bare_qubit if small == "one qubit" else qe.load_code(small)) + qe.codes.rotated_surface(
        5
    )
    program = stim.Circuit("RY 0 1\nX 1\nMY 0 1\nOBSERVABLE_INCLUDE(0) rec[-1]")
    experiment = qe.logical_program(code, program, rounds=5, modular=modular)
    assert qe.distance(experiment.to_circuit(PHENOMENOLOGICAL)).lower == 5
    results = experiment.logical_results(sampled(experiment.to_circuit(gates="mpp")))
    assert (results == [0, 1]).all()


def test_one_strike_is_refused_where_it_would_miss_the_observables():
    noise, code = qe.NoiseModel.code_capacity(0.1), qe.codes.five_qubit()
    twice = stim.Circuit("MY 0\nTICK\nMY 0")
    with pytest.raises(qe.QembedError, match="strikes once"):
        qe.logical_program(code, twice, rounds=1).to_circuit(noise)
    ideal = qe.logical_program(code, twice, rounds=1, boundaries="ideal")
    once = qe.logical_program(code, stim.Circuit("M 0"), rounds=1)
    assert [qe.distance(each.to_circuit(noise)).lower for each in (ideal, once)] == [3, 3]


@pytest.mark.filterwarnings("ignore::qembed_sim.QembedWarning")
def test_any_gate_on_any_targets_is_refused_or_gives_stims_results():
    code, rng, ran = qe.StabilizerCode.from_stabilizers(["XXXX", "ZZZZ"]), random.Random(0), 0
    targets = ["0", "1", "!0", "2", "rec[-1]", "rec[-3]", "rec[-0]", "X0", "X0*X0", "!Z1*Y0"]
    while ran < 8:
        words = [rng.choice(sorted(stim.gate_data())) + rng.choice(["", "", "(0)", "(1)"])]
        words += rng.choices(targets, k=rng.randint(0, 2))
        try:
            program = parse_stim(f"MX 0 1\n{' '.join(words)}\nMX 0 1", kind="stim", name="it")
            experiment = qe.logical_program(code, program, rounds=1)
        except qe.QembedError:
            continue
        results = experiment.logical_results(sampled(experiment.to_circuit(gates="mpp")))
        assert_same_affine_space(sampled(program), results)
        ran += 1
