"""The cx gate set, overlapped rounds and labelled detectors."""

from collections import Counter

import pytest
import stim
from support import fault_probabilities, random_code, random_logical

import qembed_sim as qe

SD6 = qe.NoiseModel.sd6(0.001)


def layers_a_round(code, **options):
    short, long = (qe.memory(code, rounds=r, basis="Z").to_circuit(**options) for r in (4, 5))
    return long.num_ticks - short.num_ticks


def test_cx_has_the_gates_and_the_eight_layers_of_sd6():
    code = qe.codes.rotated_surface(3)
    assert layers_a_round(code, gates="cx") == 8
    circuit = qe.memory(code, rounds=2, basis="Z").to_circuit(gates="cx")
    assert {each.name for each in circuit} - {"QUBIT_COORDS", "SHIFT_COORDS", "TICK"} == {
        *("R", "H", "CX", "M", "DETECTOR", "OBSERVABLE_INCLUDE")
    }
    assert str(circuit).count("H 9 ") + str(circuit).count("H 10 ") == 4
    assert all(len(each.targets_copy()) == 4 for each in circuit if each.name == "H")


def test_overlap_gives_bicycle_codes_eight_steps_at_the_same_distance():
    code = qe.codes.bb72()
    assert (layers_a_round(code), layers_a_round(code, overlap=True)) == (9, 8)
    circuit = qe.memory(code, rounds=3, basis="Z").to_circuit(SD6, overlap=True)
    assert qe.distance(circuit).lower == 6


@pytest.mark.parametrize("gates", ["controlled", "cz", "cx"])
@pytest.mark.parametrize("seed", range(4))
def test_overlap_keeps_the_record_and_uses_no_qubit_twice(seed, gates):
    code = random_code(seed) if seed else qe.codes.shor()
    gadget = qe.surgery(code, code.logical(random_logical(code, seed)))
    options = {"rounds": 4, "schedule_effort": 0}
    for experiment in (
        qe.memory(code, **options),
        qe.logical_measurement(gadget, ancilla=("hold", "reset")[seed % 2], **options),
    ):
        plain, tight = (experiment.to_circuit(gates=gates, overlap=o) for o in (False, True))
        assert tight.num_ticks <= plain.num_ticks
        shots = tight.compile_sampler().sample(20)
        converter = plain.compile_m2d_converter()
        assert not converter.convert(measurements=shots, append_observables=True).any()
        used = Counter()
        for each in tight.flattened():
            if each.name == "TICK":
                assert max(used.values(), default=1) == 1
                used.clear()
            elif each.name not in ("QUBIT_COORDS", "MPP"):
                used.update(t.value for t in each.targets_copy() if t.is_qubit_target)


def test_overlap_needs_circuit_noise():
    with pytest.raises(qe.QembedError, match="overlap"):
        qe.memory(qe.codes.steane(), rounds=2).to_circuit(gates="mpp", overlap=True)


def test_labels_name_the_check_that_lights_a_detector():
    code = qe.codes.toric(3)
    gadget = qe.surgery(code, code.logical("Y0"))
    experiment = qe.logical_measurement(gadget, rounds=3)
    circuit = experiment.to_circuit(SD6, labels=True)
    assert fault_probabilities(circuit) == fault_probabilities(experiment.to_circuit(SD6))
    first_check = circuit.num_qubits - len(gadget.code.stabilizers)
    vertices, measured, seen = len(gadget.vertex_qubits), [], Counter()
    for each in circuit.flattened():
        if each.name in ("MX", "M", "MPP"):
            measured += [group[0].value - first_check for group in each.target_groups()]
        elif each.name == "DETECTOR":
            *_, time, check, kind, pauli = map(int, each.gate_args_copy())
            assert kind == (check >= 18) + (check >= 18 + vertices)
            assert check in [measured[target.value] for target in each.targets_copy()]
            words = f"kind={('data', 'vertex', 'face')[kind]},check={check}"
            assert each.tag == words + ("", ",type=X", ",type=Z")[pauli]
            if kind == 0:
                assert set(str(code.stabilizers[check])) == set("+_" + " XZ"[pauli])
                seen[time] += 1
    assert seen == dict.fromkeys(range(6), 18)


def test_flags_and_heralds_are_labelled():
    experiment = qe.memory(qe.codes.five_qubit(), rounds=2, extraction="flagged")
    circuit = experiment.to_circuit(qe.NoiseModel.circuit(0.001, erasure=1), labels=True)
    kinds = Counter(int(at[-2]) for at in circuit.get_detector_coordinates().values())
    assert kinds.keys() == {0, 4, 5}
    assert kinds[4] == 2 * (experiment.num_qubits - 9)
    assert stim.Circuit(str(circuit)) == circuit
