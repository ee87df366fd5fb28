"""Whole blocks that are prepared, coupled and read qubit by qubit."""

import numpy as np
import pytest
import stim
from random_programs import assert_same_affine_space, dimension, random_block_program, sampled
from support import locally_rotated, random_code, remixed

import qembed_sim as qe
from qembed_sim._circuits.gate_sets import GATE_SETS

FOUR = qe.StabilizerCode.from_stabilizers(["XXXX", "-ZZZZ"])
SIX = qe.StabilizerCode.from_stabilizers(["XXXXXX", "ZZZZZZ"])
CIRCUIT_NOISE = qe.NoiseModel.circuit(1e-3)


def with_random_basis(code, seed):
    """Logicals that mix the types, each times a check."""
    rng, k = np.random.default_rng(seed), code.k
    circuit = stim.Circuit()
    for _ in range(6):
        circuit.append(rng.choice(["H", "S", "X"]), [rng.integers(k)])
        circuit.append("CX", rng.permutation(k)[: k // 2 * 2])
    tableau = (circuit + stim.Circuit(f"I {k - 1}")).to_tableau()

    def encoded(pauli):
        text = "*".join(f"{'_XYZ'[pauli[q]]}{q}" for q in pauli.pauli_indices())
        return pauli.sign * code.logical(text) * code.stabilizers[rng.integers(2)]

    pairs = [(encoded(tableau.x_output(q)), encoded(tableau.z_output(q))) for q in range(k)]
    return qe.StabilizerCode.from_stabilizers(code.stabilizers, logicals=pairs)


def equal_blocks(seed):
    """Two or three blocks of one group, which may differ in their checks and their logicals."""
    block = [FOUR, qe.codes.steane(), qe.codes.toric(2), qe.codes.rotated_surface(2)][seed % 4]
    if seed % 3:
        block = locally_rotated(block, seed)
    twin = remixed(block, seed) if seed % 5 < 2 else block
    if seed % 7 < 3:
        twin = with_random_basis(twin, seed)
    return [block, twin, block][: 2 + seed % 2]


def kinds(experiment):
    return [period.kind for period in experiment.timeline if period.kind != "idle"]


def program_on(name, text, **options):
    return qe.logical_program(qe.load_code(name), stim.Circuit(text), **{"rounds": 3} | options)


def check_random_program(seed):
    blocks, is_ideal = equal_blocks(seed), seed % 6 == 5
    code = sum(blocks[1:], blocks[0])
    if seed % 4 == 1:
        code += random_code(seed, n=4, k=1)
    program = random_block_program(blocks[0].k, len(blocks), code.k, seed)
    experiment = qe.logical_program(
        code,
        program,
        rounds=1 + seed % 2,
        idle_rounds=seed // 2 % 4,
        boundaries="ideal" if is_ideal else "noisy",
        transversal=seed % 11 != 10,
        schedule_effort=0,
        surgery_options={"distance": 1},
    )
    pairs = stim.Circuit("\n".join(f"H {code.k + q}\nCX {code.k + q} {q}" for q in range(code.k)))
    truth = sampled(pairs + program if is_ideal else program)
    for gates in GATE_SETS:
        circuit = experiment.to_circuit(gates=gates, overlap=gates != "mpp" and seed % 2 == 1)
        circuit.detector_error_model()  # refuses random detectors and observables
        assert_same_affine_space(truth, experiment.logical_results(sampled(circuit)))
    if not is_ideal:
        assert experiment.num_observables == truth.shape[1] - dimension(truth)
    return experiment


@pytest.mark.filterwarnings("ignore::qembed_sim.QembedWarning")
@pytest.mark.parametrize("seed", range(18))
def test_random_programs_give_stims_results(seed):
    check_random_program(seed)


@pytest.mark.filterwarnings("ignore::qembed_sim.QembedWarning")
@pytest.mark.parametrize("seed", range(4))
def test_part_of_a_block_is_reset_after_merges_on_the_rest(seed):
    rng = np.random.default_rng(seed)
    names = ["M", "MX", "MY", "R", "R", "RX", "MR"]
    lines = [f"{rng.choice(names)} {rng.integers(4)}" for _ in range(5)]
    program = stim.Circuit("\n".join(lines if seed else ["MX 0", "R 1"]) + "\nM 0 1 2 3")
    experiment = qe.logical_program(SIX, program, rounds=1, schedule_effort=0)
    results = experiment.logical_results(sampled(experiment.to_circuit()))
    assert_same_affine_space(sampled(program), results)


def test_a_reset_erases_the_errors_of_the_rounds_before_it():
    late = program_on("toric:d=3+steane", "RY 2 \n MY 2 \n R 0 \n M 0 1")
    assert kinds(late) == ["prepare_block", "prepare", "measure", "prepare", "read_block"]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("steane", "M 0", "prepare_block read_block"),
        ("xzzx:d=3", "RX 0 \n MX 0", "prepare_block read_block"),
        ("toric:d=3", "RX 1 \n MX 1", "prepare_block read_block"),
        ("toric:d=3", "M 0 \n DETECTOR rec[-1] \n M 1", "prepare_block read_block"),
        ("toric:d=3", "RX 0 \n MX 0 \n M 1", "prepare_block prepare measure read_block"),
        ("toric:d=3", "M 0 \n MX 1 \n MX 0", "prepare_block measure read_block"),
        ("steane", "MR 0 \n RX 0 \n MX 0", "prepare_block read_block prepare_block read_block"),
        ("steane", "RY 0 \n MY 0", "prepare_block prepare measure"),
        ("steane+steane", "RX 0 \n MX 0 \n M 1", "prepare_block read_block"),
        ("steane+steane", "RX 0 1 \n MZZ 0 1 \n M 0 1", "prepare_block measure read_block"),
        ("steane+five_qubit", "M 0 1", "prepare_block prepare measure read_block"),
        ("five_qubit", "M 0", "prepare measure"),
    ],
)
def test_what_is_done_qubit_by_qubit(name, text, expected):
    assert kinds(program_on(name, text)) == expected.split()


def test_it_can_be_turned_off():
    assert kinds(program_on("steane", "M 0", transversal=False)) == ["prepare", "measure"]


@pytest.mark.parametrize("opening", ["RX {0} \n R {1}", "H {0}", "R {0} {1} \n X {1} \n H {0}"])
def test_bell_pairs_need_no_qubit_beyond_the_blocks(opening):
    text = f"{opening.format('0 1', '2 3')} \n CX[transversal] 0 2 1 3 \n M 0 1 2 3"
    experiment = program_on("toric:d=3+toric:d=3", text)
    assert kinds(experiment) == ["prepare_block", "transversal_cx", "read_block"]
    assert (experiment.num_qubits, experiment.num_rounds, experiment.num_observables) == (72, 2, 2)
    assert qe.distance(experiment.to_circuit(CIRCUIT_NOISE)).lower == 3


@pytest.mark.parametrize("gates", ["controlled", "cx", "cz"])
def test_the_gate_is_one_noisy_layer_between_the_data_qubits(gates):
    experiment = program_on("steane+steane", "RX 0 \n CX[transversal] 0 1 \n M 0 1")
    circuit = experiment.to_circuit(CIRCUIT_NOISE, gates=gates).flattened()
    pairs = [qubit for control in range(7) for qubit in (control, 7 + control)]
    [at] = [
        index
        for index, each in enumerate(circuit)
        if each.name[0] == "C" and [target.value for target in each.targets_copy()] == pairs
    ]
    assert circuit[at].name == ("CZ" if gates == "cz" else "CX")
    assert circuit[at + 1] == stim.CircuitInstruction("DEPOLARIZE2", pairs, [1e-3])


@pytest.mark.parametrize("idle_rounds", [0, 1])
@pytest.mark.parametrize(
    "text",
    [
        "RX 0 1 \n MZZ 0 1 \n M 0 1",
        "RX 0 1 \n MZZ 0 1 \n MX 0 1",
        "MY 0 \n CX[transversal] 0 1 \n MPP Y0*X1",
        "RX 0 \n CX[transversal] 0 1 \n R 1 \n CX[transversal] 0 1 \n MR 1 \n MZZ 0 1",
    ],
)
def test_merges_beside_whole_block_operations_keep_the_distance(text, idle_rounds):
    experiment = program_on(
        "rotated_surface:d=3+rotated_surface:d=3", text, idle_rounds=idle_rounds
    )
    assert qe.distance(experiment.to_circuit(qe.NoiseModel.phenomenological(1e-3))).lower == 3


@pytest.mark.parametrize("name", ["rotated_surface:d=3", "xzzx:d=3"])
def test_gates_one_round_apart_keep_the_distance_and_are_decoded(name):
    text = "REPEAT 2 {\n CX[transversal] 0 1 1 0 \n }"
    experiment = program_on(f"{name}+{name}", text, boundaries="ideal")
    circuit = experiment.to_circuit(CIRCUIT_NOISE)
    assert kinds(experiment) == ["transversal_cx"] * 4
    assert qe.distance(circuit).lower == 3
    decoder = qe.sinter_decoders()["auto"].compile_decoder_for_dem(
        dem=circuit.detector_error_model()
    )
    sampler = circuit.compile_detector_sampler(seed=1)
    events, flips = sampler.sample(2000, separate_observables=True, bit_packed=True)
    predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    assert (predicted != flips).any(axis=1).sum() < flips.any(axis=1).sum() / 8


def test_a_whole_block_program_fails_as_its_memory_does():
    code = qe.codes.rotated_surface(3)
    program = qe.logical_program(code, stim.Circuit("RX 0 \n MX 0"), rounds=3, idle_rounds=3)
    memory = qe.memory(code, rounds=3, basis="X")
    models = [each.to_circuit(CIRCUIT_NOISE).detector_error_model() for each in (program, memory)]
    assert models[0].flattened().approx_equals(models[1].flattened(), atol=1e-12)


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("five_qubit+five_qubit", "CX[transversal] 0 1", "is not CSS"),
        ("steane+rotated_surface:d=3", "CX[transversal] 0 1", "not the same code"),
        ("shor+rotated_surface:d=3", "CX[transversal] 0 1", "not the same code"),
        ("toric:d=3", "CX[transversal] 0 1", "it takes two blocks"),
        ("toric:d=2+toric:d=2", "CX[transversal] 0 2", r"write CX\[transversal\] 0 2 1 3"),
        ("toric:d=2+toric:d=2", "CX[transversal] 0 3 1 2", "pair by pair"),
        ("toric:d=2+toric:d=2", "CX[transversal] 0 2 3 1", "pair by pair"),
        ("steane+steane", "CZ[transversal] 0 1", "only CX can be transversal"),
        ("steane+steane", "M[transversal] 0", "only CX can be transversal"),
        ("steane+steane", "M 0 \n CX[transversal] rec[-1] 1", "take the tag off feedback"),
        ("steane+steane", "CX[transversl] 0 1", "remove the tag"),
    ],
)
def test_an_impossible_gate_is_refused_with_its_reason(name, text, reason):
    with pytest.raises(qe.QembedError, match=reason):
        program_on(name, text)


def test_an_extractor_reads_whole_blocks_but_has_no_couplers_for_the_gate():
    code = qe.load_code("rotated_surface:d=2+rotated_surface:d=2")
    hardware = qe.extractor(code)
    bell = stim.Circuit("RX 0 1 \n MZZ 0 1 \n M 0 1")
    experiment = qe.logical_program(code, bell, rounds=2, extractor=hardware)
    assert kinds(experiment) == ["prepare_block", "measure", "read_block"]
    results = experiment.logical_results(sampled(experiment.to_circuit()))
    assert_same_affine_space(sampled(bell), results)
    with pytest.raises(qe.QembedError, match="no couplers between data qubits"):
        qe.logical_program(code, stim.Circuit("CX[transversal] 0 1"), rounds=2, extractor=hardware)
