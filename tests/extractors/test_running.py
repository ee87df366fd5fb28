"""Circuits on an extractor: their results, their gates and their distance."""

import functools
import itertools

import numpy as np
import pytest
import stim
from random_programs import assert_same_affine_space, random_program, sampled
from support import random_code

import qembed_sim as qe
from qembed_sim._extraction.bare import scheduler

NOISE, FIVE = qe.NoiseModel.circuit(1e-3), qe.codes.five_qubit()


def assert_on_couplers(circuit, hardware):
    for line in circuit.flattened():
        if stim.gate_data(line.name).is_two_qubit_gate:
            pairs = {tuple(sorted(t.value for t in group)) for group in line.target_groups()}
            assert pairs <= set(hardware.couplers)


@pytest.mark.filterwarnings("ignore::qembed_sim.QembedWarning")
@pytest.mark.parametrize("seed", range(9))
def test_random_programs_give_stims_results_on_the_couplers(seed):
    blocks, k = 1 + seed % 3, 2 if seed % 3 == 0 else 1
    parts = [random_code(seed + 50 * (block % 2), n=k + 3, k=k) for block in range(blocks)]
    code = functools.reduce(lambda a, b: a + b, parts)
    has_flags = seed in (0, 2, 4)
    hardware, program = qe.extractor(code, flags=has_flags), random_program(code.k, seed, length=8)
    experiment = qe.logical_program(code, program, rounds=1 + seed % 3, extractor=hardware)
    assert experiment.num_qubits == hardware.num_qubits
    for gates in ("controlled", "cz", "cx", "mpp"):
        circuit = experiment.to_circuit(gates=gates, overlap=gates == "cx")
        circuit.detector_error_model()  # refuses random detectors and observables
        assert_on_couplers(circuit, hardware)
        assert_same_affine_space(sampled(program), experiment.logical_results(sampled(circuit)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("code", "distance", "every"),
    [(FIVE, 3, 1), (FIVE + FIVE, 3, 3), (qe.codes.cyclic(5), 5, 3)],
    ids=["five", "two blocks", "cyclic"],
)
def test_default_circuits_keep_the_distance_for_every_operator(code, distance, every):
    hardware, layouts = qe.extractor(code), []
    for letters in list(itertools.product("IXYZ", repeat=code.k))[1::every]:
        name = "*".join(f"{letter}{q}" for q, letter in enumerate(letters) if letter != "I")
        experiment = qe.logical_measurement(hardware.gadget(code.logical(name)), rounds=distance)
        circuit = experiment.to_circuit(NOISE)
        assert qe.distance(circuit).lower == distance
        assert_on_couplers(circuit, hardware)
        assert circuit.num_qubits == hardware.num_qubits + code.k  # the references come last
        layouts.append(circuit.get_final_qubit_coordinates())
    assert all(layout == layouts[0] for layout in layouts)


@pytest.mark.parametrize("basis", [None, "Z"])
def test_a_memory_has_the_numbering_and_the_flags_of_the_hardware(basis):
    hardware = qe.extractor(FIVE)
    circuit = qe.memory(FIVE, rounds=3, basis=basis, extractor=hardware).to_circuit(NOISE)
    assert_on_couplers(circuit, hardware)
    assert qe.distance(circuit).lower == 3


def test_many_operators_share_one_order_of_gates(monkeypatch):
    code = qe.load_code("toric:d=3+toric:d=3")
    hardware, rng = qe.extractor(code, flags=False), np.random.default_rng(0)
    products = ["*".join(f"{rng.choice(list('XYZ'))}{q}" for q in range(4)) for _ in range(30)]
    program = stim.Circuit("\n".join(f"MPP {each}\nMPP {each}" for each in products))
    searched, search = [], scheduler._schedule_for
    monkeypatch.setattr(
        scheduler,
        "_schedule_for",
        lambda kind, *a, **k: searched.append(kind) or search(kind, *a, **k),
    )
    experiment = qe.logical_program(code, program, rounds=1, extractor=hardware)
    circuit = experiment.to_circuit()
    assert len(searched) == 1
    assert_on_couplers(circuit, hardware)
    assert_same_affine_space(sampled(program), experiment.logical_results(sampled(circuit)))


def test_separate_blocks_are_measured_at_once():
    code = FIVE + FIVE
    experiment = qe.logical_program(
        code, stim.Circuit("M 0 1"), rounds=3, extractor=qe.extractor(code)
    )
    assert experiment.num_merges == 2
    assert not experiment.logical_results(sampled(experiment.to_circuit())).any()


def test_without_flags_the_notice_says_how_to_get_them():
    gadget = qe.extractor(FIVE, flags=False).gadget(FIVE.logical("Y0"))
    experiment = qe.logical_measurement(gadget, rounds=3)
    with pytest.warns(qe.QembedWarning, match="at most 2, not 3.*build the extractor with flags"):
        experiment.to_circuit(NOISE)
    assert experiment.extraction == "bare"


def test_a_program_refuses_what_its_extractor_cannot_do():
    hardware = qe.extractor(FIVE, [FIVE.logical("Z0")], flags=False)
    for code, text, options, message in [
        (FIVE, "MX 0", {}, "cannot measure the logical X"),
        (FIVE, "M 0", {"modular": True}, "modular has no effect"),
        (qe.load_code("steane"), "M 0", {}, "other checks"),
    ]:
        with pytest.raises(qe.QembedError, match=message):
            qe.logical_program(code, stim.Circuit(text), rounds=1, extractor=hardware, **options)


def test_flags_that_the_hardware_lacks_are_refused():
    code = qe.codes.steane()
    gadget = qe.extractor(code, flags=False).gadget(code.logical("Y0"))
    with pytest.raises(qe.QembedError, match="flags=True"):
        qe.logical_measurement(gadget, rounds=1, extraction="flagged").to_circuit()


def test_a_subsystem_code_is_refused():
    code = qe.codes.bacon_shor(3)
    hardware = qe.extractor(qe.StabilizerCode.from_stabilizers(code.stabilizers), flags=False)
    with pytest.raises(qe.QembedError, match="subsystem"):
        qe.memory(code, rounds=1, extractor=hardware)
