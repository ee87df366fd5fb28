"""Flagged circuits. Each distance is that of the compiled circuit, from Stim's error model."""

import itertools
import os
import subprocess
import sys

import numpy as np
import pytest
import stim
from support import EIGHT_THREE_THREE, bare, brute_force_distance, random_code

import qembed_sim as qe
from qembed_sim._extraction.flagged import placement
from qembed_sim._extraction.flagged.packing import reorder_for_splits
from qembed_sim._extraction.hooks.search import LightFaultSearch
from qembed_sim._extraction.round_gates import bare_gates
from qembed_sim._faults.model import FaultModel

NOISE = qe.NoiseModel.circuit(1e-3)


def load(name, seed=0):
    if name == "[[8,3,3]]":
        return bare(qe.StabilizerCode.from_stabilizers(EIGHT_THREE_THREE), seed)
    return bare(qe.load_code(name), seed)


def rounds_of(experiment):
    return tuple(experiment._scheme.gates()[0].values())


def proved_distance(experiment, **options):
    result = qe.distance(experiment.to_circuit(NOISE, **options), trials=20)
    assert result.exact
    return result.lower


def measure_y(code, rounds, **options):
    return qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=rounds, **options)


@pytest.mark.parametrize(
    ("name", "d", "layers"),
    [("five_qubit", 3, 6), ("steane", 3, 8), ("[[8,3,3]]", 3, 15), ("color:d=5", 5, 8)],
)
def test_memories_regain_their_distance_in_few_layers(name, d, layers):
    code = load(name)
    flagged = qe.memory(code, rounds=d, extraction="flagged")
    assert proved_distance(qe.memory(code, rounds=d, extraction="bare")) == d - 1
    assert proved_distance(flagged) == d
    assert rounds_of(flagged)[0].depth <= layers


@pytest.mark.parametrize("gates", ["controlled", "cz", "cx"])
@pytest.mark.parametrize("name", ["five_qubit", "[[8,3,3]]"])
def test_surgery_keeps_the_distance_in_every_gate_set(name, gates):
    experiment = measure_y(load(name), 3, extraction="flagged")
    assert proved_distance(experiment, gates=gates) == 3
    sampler = experiment.to_circuit(gates=gates).compile_detector_sampler()
    assert not sampler.sample(20, append_observables=True).any()


def test_a_program_keeps_the_distance_in_each_of_its_merges():
    program = stim.Circuit("MY 0\nMX 0\nMX 0")
    experiment = qe.logical_program(load("five_qubit"), program, rounds=3, extraction="flagged")
    assert proved_distance(experiment) == 3


def test_random_codes_keep_their_distance():
    codes = (random_code(seed, n=8, k=1) for seed in itertools.count())
    for code in itertools.islice((c for c in codes if brute_force_distance(c) == 3), 2):
        assert proved_distance(qe.memory(code, rounds=3, extraction="flagged")) == 3


def test_flags_alone_buy_the_distance_of_the_greedy_order():
    experiment = qe.memory(load("[[8,3,3]]"), rounds=3, extraction="flagged", schedule_effort=0)
    assert np.bincount(rounds_of(experiment)[0].flag_owners).max() > 1
    assert proved_distance(experiment) == 3


@pytest.mark.parametrize(
    ("name", "build"),
    [("rotated_surface:d=5", qe.memory), ("repetition:d=3", qe.memory), ("xzzx:d=3", measure_y)],
)
def test_a_circuit_that_keeps_its_distance_stays_bare(name, build):
    flagged = build(load(name), rounds=3, extraction="flagged")
    assert flagged.to_circuit(NOISE) == build(load(name), rounds=3).to_circuit(NOISE)


def test_only_checks_whose_hooks_do_harm_get_flags():
    code = load("xzzx:d=5")
    experiment = qe.memory(code, rounds=2, extraction="flagged", schedule_effort=0)
    assert 0 < len(rounds_of(experiment)[0].flag_owners) < len(code.stabilizers) / 2
    assert proved_distance(experiment) == 5


def test_fast_surgery_gets_flags_for_its_one_round():
    gadget = qe.fast_surgery(load("unrotated_surface:d=5", seed=1), method="fold")
    options = {"rounds": 1, "schedule_effort": 0}
    assert proved_distance(qe.logical_measurement(gadget, **options)) < 5
    assert proved_distance(qe.logical_measurement(gadget, extraction="flagged", **options)) == 5


def test_errors_that_no_flag_sees_are_avoided_by_another_order():
    code = qe.load_code("rotated_surface:d=3")
    experiment = qe.logical_measurement(qe.fast_surgery(code + code, method="bell"), rounds=1)
    merged, checks = experiment._scheme.needed[1], experiment.embedding.code.stabilizers
    order = np.random.default_rng(0).permutation(len(checks)).tolist()
    layers = [[(check, qubit)] for check in order for qubit in checks[check].pauli_indices()]
    start = rounds_of(experiment)[0], bare_gates(qe.Schedule(merged.code, layers))
    search = LightFaultSearch(merged, effort=1, seed=0)
    flagged, left = placement.add_flags(search, start, 1)
    assert left and not any(fault.cuts for fault in left)
    every_flag = np.ones(len(flagged[1].flag_owners), bool)
    compact = flagged[0], placement.keeping_flags(flagged[1], every_flag)
    assert not placement.add_flags(search, reorder_for_splits(search, compact), 1)[1]


def test_fast_surgery_that_flags_cannot_mend_says_so():
    code = qe.load_code("five_qubit")
    gadget = qe.fast_surgery(code + code, method="bell")
    flagged = qe.logical_measurement(gadget, rounds=1, extraction="flagged", schedule_effort=0)
    with pytest.warns(qe.QembedWarning, match="1 short of 3; no flag sees"):
        assert proved_distance(flagged) == 2


def faults_and_relay(experiment, p=1e-3):
    """Each fault's packed detectors and observables, and a function that decodes."""
    dem = experiment.to_circuit(qe.NoiseModel.circuit(p)).detector_error_model()
    model = FaultModel.from_dem(dem)
    decoder = qe.sinter_decoders()["relay"].compile_decoder_for_dem(dem=dem)
    shots, flips = (
        np.packbits(part.T.toarray(), axis=1, bitorder="little")
        for part in (model.checks, model.observables)
    )
    return (
        shots,
        flips,
        lambda s: decoder.decode_shots_bit_packed(bit_packed_detection_event_data=s),
    )


@pytest.mark.parametrize("name", ["five_qubit", "steane", "[[8,3,3]]"])
@pytest.mark.parametrize("build", [qe.memory, measure_y])
def test_relay_corrects_every_single_fault(name, build):
    shots, flips, decode = faults_and_relay(build(load(name), rounds=3, extraction="flagged"))
    assert np.array_equal(decode(shots), flips)


def test_relay_corrects_pairs_of_neighbouring_faults_at_distance_5():
    experiment = qe.memory(load("color:d=5"), rounds=2, extraction="flagged")
    shots, flips, decode = faults_and_relay(experiment, p=1e-6)
    first, second = np.random.default_rng(0).integers(len(shots), size=(2, 50_000))
    meet = (shots[first] & shots[second]).any(axis=1)
    first, second = first[meet], second[meet]
    assert len(first) > 2000
    assert np.array_equal(decode(shots[first] ^ shots[second]), flips[first] ^ flips[second])


def test_spent_effort_is_reported_each_time(monkeypatch):
    monkeypatch.setattr(placement, "_PASSES", 0)
    for _ in range(2):
        flagged = qe.memory(load("five_qubit"), rounds=3, extraction="flagged", schedule_seed=977)
        with pytest.warns(qe.QembedWarning, match="as low as 2, which is 1 short of 3"):
            flagged.to_circuit()


def test_an_equal_code_is_not_flagged_again(solver_calls):
    def build():
        return qe.memory(load("five_qubit", seed=41), rounds=2, extraction="flagged").to_circuit()

    first, calls = build(), solver_calls.call_count
    assert build() == first
    assert solver_calls.call_count == calls > 0


def test_another_process_gives_the_same_circuits():
    # The toric code's bare checks are searched with their symmetry.
    script = """
import qembed_sim as qe
toric = qe.StabilizerCode.from_stabilizers(qe.load_code("toric:d=4").stabilizers)
for code in (qe.load_code("five_qubit"), toric):
    print(qe.memory(code, rounds=2, extraction="flagged").to_circuit())
"""
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    toric = qe.StabilizerCode.from_stabilizers(qe.load_code("toric:d=4").stabilizers)
    codes = qe.load_code("five_qubit"), toric
    ours = [qe.memory(code, rounds=2, extraction="flagged").to_circuit() for code in codes]
    assert printed == f"{ours[0]}\n{ours[1]}\n"


@pytest.mark.parametrize("checks", [["XX", "ZZ"], ["ZI"], ["XXXX", "ZZZZ", "IIII"], ["II"]])
def test_odd_codes(checks):
    code = qe.StabilizerCode.from_stabilizers(checks)
    experiment = qe.memory(code, rounds=2, extraction="flagged")
    sampler = experiment.to_circuit().compile_detector_sampler()
    assert not sampler.sample(5, append_observables=True).any()
    assert not code.k or proved_distance(experiment) == brute_force_distance(code)


def test_a_round_beyond_the_limit_is_refused():
    with pytest.raises(qe.QembedError, match=r"51,200 gates .* limit is 50,000"):
        qe.memory(qe.load_code("toric:d=80"), rounds=2, extraction="flagged").to_circuit()
