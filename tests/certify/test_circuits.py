"""`distance` on Stim circuits and error models, and the command."""

import json
import re

import pytest
import stim

import qembed_sim as qe
from qembed_sim._cli.main import main

PAIR = "M 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"


def generated(task, distance):
    return stim.Circuit.generated(
        task,
        distance=distance,
        rounds=4,
        after_clifford_depolarization=0.001,
        before_measure_flip_probability=0.001,
    )


def replay(circuit, witness):
    """The detectors and observables that Stim's simulator flips, given the named faults alone."""
    places = [error.circuit_error_locations[0] for error in witness]
    simulator = stim.FlipSimulator(batch_size=1, disable_stabilizer_randomization=True)
    flipped = {p.flipped_measurement.record_index for p in places if p.flipped_measurement}

    def run(block, levels, iteration):
        for offset, instruction in enumerate(block):
            here = [*levels, (offset, iteration)]
            if instruction.name == "REPEAT":
                for repeat in range(instruction.repeat_count):
                    run(instruction.body_copy(), here, repeat)
                continue
            if stim.gate_data(instruction.name).produces_measurements:
                for group in instruction.target_groups():
                    targets = (
                        stim.target_combined_paulis(group) if group[0].pauli_type != "I" else group
                    )
                    p = float(simulator.num_measurements in flipped)
                    simulator.do(stim.CircuitInstruction(instruction.name, targets, [p]))
            elif not stim.gate_data(instruction.name).is_noisy_gate:
                simulator.do(instruction)
            for place in places:
                if here == [(f.instruction_offset, f.iteration_index) for f in place.stack_frames]:
                    for target in (t.gate_target for t in place.flipped_pauli_product):
                        simulator.do(stim.Circuit(f"{target.pauli_type}_ERROR(1) {target.value}"))

    run(circuit, [], 0)
    return simulator.get_detector_flips().sum(), simulator.get_observable_flips().sum()


def assert_witness(circuit, found):
    detectors, observables = replay(circuit, found.witness)
    assert detectors == 0 and observables > 0 and len(found.witness) == found.upper


@pytest.mark.parametrize(
    "task", ["repetition_code:memory", "surface_code:rotated_memory_x", "color_code:memory_xyz"]
)
@pytest.mark.parametrize("d", [3, 5])
def test_generated_circuits_agree_with_stim(task, d):
    circuit = generated(task, d)
    found = qe.distance(circuit, trials=10)
    lightest = circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=4,
        dont_explore_edges_with_degree_above=4,
        dont_explore_edges_increasing_symptom_degree=True,
    )
    assert found.lower == found.upper == len(lightest)
    assert_witness(circuit, found)
    assert all(re.fullmatch(r"tick \d+: .* from .*, (after|before) .*", f) for f in found.faults)


@pytest.mark.parametrize(
    ("noise", "d"), [("sd6", 3), ("sd6", 5), ("sd6", 7), ("phenomenological", 9)]
)
def test_y_surgery_is_proved_with_its_hyperedges(noise, d):
    code = qe.codes.unrotated_surface(d)
    experiment = qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=d)
    circuit = experiment.to_circuit(getattr(qe.NoiseModel, noise)(0.001))
    found = qe.distance(circuit, trials=5)
    assert found.lower == found.upper == d
    assert_witness(circuit, found)


def test_a_hyperedge_can_be_lighter_than_every_cycle():
    chain = "error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1 D2\nerror(0.1) D2 D3\nerror(0.1) D3"
    dem = stim.DetectorErrorModel(chain + "\nerror(0.2) D0 D1 ^ D2 D3\nerror(0) L0")
    found = qe.distance(dem)
    assert (found.lower, found.upper) == (4, 4)
    assert found.witness[-1:] == stim.DetectorErrorModel("error(0.2) D0 D1 D2 D3")


def test_every_outcome_of_a_channel_is_one_fault_whatever_its_probability():
    # With these numbers the channel equals independent X and Z errors. Its Y is still one fault.
    bell = "MPP X0*X1 Z0*Z1\nPAULI_CHANNEL_1({}) 0\nMPP X0*X1 Z0*Z1\n"
    ending = "DETECTOR rec[-1] rec[-2] rec[-3] rec[-4]\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-3]"
    found = qe.distance(stim.Circuit(bell.format("0.1875, 0.0625, 0.1875") + ending))
    assert found.faults == ("instruction 1: Y0 from PAULI_CHANNEL_1 0, after MPP X0*X1",)
    with pytest.raises(qe.QembedError, match="exclude each other"):
        qe.distance(stim.Circuit(bell.format("0.1, 0, 0.1") + ending))


def test_a_witness_uses_one_outcome_of_each_channel():
    exclusive = "E(0.1) X0\nELSE_CORRELATED_ERROR(0.1) X1\n"
    with pytest.raises(qe.QembedError, match=r"at least 2.*exclude each other"):
        qe.distance(stim.Circuit(exclusive + PAIR))
    circuit = stim.Circuit(exclusive + "X_ERROR(0.1) 0\n" + PAIR)
    found = qe.distance(circuit)
    gates = {error.circuit_error_locations[0].instruction_targets.gate for error in found.witness}
    assert gates == {"X_ERROR", "ELSE_CORRELATED_ERROR"}
    assert_witness(circuit, found)


def erased_repetition_code(other_noise):
    return stim.Circuit(f"""
        REPEAT 2 {{
            HERALDED_ERASE(0.1) 0 1 2
            DETECTOR rec[-1]
            DETECTOR rec[-2]
            DETECTOR rec[-3]
        }}
        {other_noise}
        M 0 1 2
        DETECTOR rec[-1] rec[-2]
        DETECTOR rec[-2] rec[-3]
        OBSERVABLE_INCLUDE(0) rec[-1]
    """)


def test_erasures_count_as_faults_where_heralds_give_every_fault_away():
    found = qe.distance(erased_repetition_code(""))
    assert str(found).startswith("fault distance with heralds ignored = 3")
    assert all("HERALDED_ERASE" in fault for fault in found.faults)
    found = qe.distance(erased_repetition_code("X_ERROR(0.1) 0 1 2"))
    assert str(found).startswith("fault distance = 3")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PAIR, "no noise.*qembed noise"),
        ("X_ERROR(0) 0 1\n" + PAIR, "no noise"),
        ("X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]", "no observable"),
        ("H 0\nX_ERROR(0.1) 0\n" + PAIR, r"random even without noise \(D0\)"),
        ("X_ERROR(0.1) 0\n" + PAIR, "no set of faults"),
        ("X_ERROR(0.1) 0\nOBSERVABLE_INCLUDE(0) rec[-1]", "Stim cannot analyse"),
        ("REPEAT 1000000000 {\n" + PAIR + "\n}", "fewer rounds"),
    ],
)
def test_circuits_without_a_distance_say_why(text, message):
    with pytest.raises(qe.QembedError, match=message):
        qe.distance(stim.Circuit(text))


def test_a_dense_error_model_is_refused_before_it_is_unrolled():
    error = "error(0.1) L0 " + " ".join(f"D{d}" for d in range(500))
    with pytest.raises(qe.QembedError, match="redundant checks"):
        qe.distance(stim.DetectorErrorModel(f"repeat 1000000 {{\n{error}\n}}"))


def test_the_command_reads_circuits_and_error_models(tmp_path, capsys):
    circuit = generated("surface_code:unrotated_memory_z", 3)
    circuit.to_file(tmp_path / "c.stim")
    circuit.detector_error_model().to_file(tmp_path / "c.dem")
    circuit.to_file(tmp_path / "c.txt")
    for name, flags in [("c.stim", []), ("c.dem", []), ("c.txt", ["--format", "stim"])]:
        assert main(["distance", str(tmp_path / name), *flags, "--json", "--seed", "1"]) == 0
        facts = json.loads(capsys.readouterr().out)
        assert (facts["lower"], facts["upper"], facts["exact"]) == (3, 3, True)
        assert len(facts["faults"]) == 3 and facts["assumed_distance"] is None


@pytest.mark.parametrize(
    ("words", "headline"),
    [
        ("bb72", "distance = 6"),
        ("gross --budget 0", "distance = 12, if the code's distance is 12 as supplied"),
        ("toric:d=3 --logical Y0 --trials 5 --budget 1e6", "d(G) = 3"),
        ("five_qubit --method layer --budget 0 --trials 50", "2 <= distance <= 15"),
    ],
)
def test_the_command_on_codes(words, headline, capsys):
    assert main(["distance", *words.split()]) == 0
    assert capsys.readouterr().out.splitlines()[0] == headline


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("missing.stim", "missing.stim"),
        ("bad.stim", "cannot read bad.stim"),
        ("bad.stim --format dem", "cannot read bad.stim"),
        ("binary.stim", "binary.stim: it is not UTF-8"),
        ("bad.stim --logical Y0", "--logical applies to a code"),
        ("steane --distance 5", "is wrong"),
        ("steane --budget many", "1e9"),
    ],
)
def test_the_command_refuses_mistakes(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.stim").write_text("NOT_A_GATE 0")
    (tmp_path / "binary.stim").write_bytes(b"\xff\xfe\x00")
    assert main(["distance", *words.split()]) == 2
    assert message in capsys.readouterr().err
