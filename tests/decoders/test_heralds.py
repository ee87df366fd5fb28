"""Erasure: heralds are found from the model alone, and used as well as they can be."""

import math

import numpy as np
import pytest
import stim

import qembed_sim as qe
from qembed_sim._algebra import gf2, sparse
from qembed_sim._decoders.base import pack_bits
from qembed_sim._decoders.heralds import find_heralds
from qembed_sim._decoders.registry import AUTO_CHOICES, choose_decoder, common_choice
from qembed_sim._faults.model import FaultModel, single_qubit_errors
from qembed_sim._stim.error_model import error_model

AUTO = qe.sinter_decoders()["auto"]


def erasing(circuit, p, *, heralds=True):
    """Each qubit is erased after a two-qubit gate. Without heralds, that is depolarizing noise."""
    lines, places, records = [], [], 0
    for step in circuit.flattened():
        targets, gate = step.targets_copy(), stim.gate_data(step.name)
        if step.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            moved = [
                stim.target_rec(places[t.value] - records) if t.is_measurement_record_target else t
                for t in targets
            ]
            step = stim.CircuitInstruction(step.name, moved, step.gate_args_copy())
        lines.append(str(step))
        places += range(records, records := records + step.num_measurements)
        if gate.is_two_qubit_gate and gate.is_unitary:
            lines.append(f"HERALDED_ERASE({p}) " + " ".join(str(t.value) for t in targets))
            lines += [f"DETECTOR rec[-{back + 1}]" for back in range(len(targets)) if heralds]
            records += len(targets)
    return stim.Circuit("\n".join(lines))


def failures(decoder, dem, events, flips):
    compiled = decoder.compile_decoder_for_dem(dem=dem)
    return (compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events) != flips).any(
        1
    )


def count_failures(circuit, shots):
    sampler = circuit.compile_detector_sampler(seed=0)
    shots = sampler.sample(shots, separate_observables=True, bit_packed=True)
    return failures(AUTO, error_model(circuit), *shots).sum()


@pytest.mark.parametrize(
    ("family", "pauli", "choice"),
    [
        ("rotated_surface:d=5", 0, "heralded_matching"),
        ("rotated_surface:d=5", 0.001, "heralded_relay"),
        ("color:d=5", 0.001, "heralded_relay"),
    ],
)
def test_auto_fails_a_fifth_as_often_as_without_the_heralds(family, pauli, choice):
    circuit = qe.memory(qe.load_code(family), rounds=2).to_circuit(qe.NoiseModel.circuit(pauli))
    assert choose_decoder(error_model(erasing(circuit, 0.015))) == choice
    blind = count_failures(erasing(circuit, 0.015, heralds=False), 1500)
    assert blind > 30
    assert count_failures(erasing(circuit, 0.015), 1500) < blind / 5


@pytest.mark.parametrize(
    ("family", "choice"),
    [
        ("toric:d=4", "heralded_matching"),
        ("toric:d=2", "heralded_matching"),  # errors with equal detectors and other observables
        ("toric:d=2", "heralded_relay"),
        ("bb72", "heralded_relay"),
    ],
)
def test_an_erasure_that_holds_no_logical_is_always_corrected(family, choice):
    code, rng = qe.load_code(family), np.random.default_rng(0)
    model = FaultModel.from_paulis(single_qubit_errors(code.n), code.stabilizers, code.basis)
    checks, observables = (m.toarray()[:, : 2 * code.n] for m in (model.checks, model.observables))
    lines = []
    for qubit in range(code.n):
        for errors in ([], [qubit], [code.n + qubit], [qubit, code.n + qubit]):
            lit, flipped = (np.flatnonzero(m[:, errors].sum(1) % 2) for m in (checks, observables))
            names = [
                f"D{len(checks) + qubit}",
                *(f"D{d}" for d in lit),
                *(f"L{o}" for o in flipped),
            ]
            lines.append("error(0.05) " + " ".join(names))
    erased = rng.random((200, code.n)) < 0.3
    errors = np.tile(erased, 2) * rng.integers(2, size=(200, 2 * code.n))
    events, flips = (
        pack_bits(np.hstack([errors @ checks.T % 2, erased])),
        pack_bits(errors @ observables.T % 2),
    )
    wrong = failures(AUTO_CHOICES[choice], stim.DetectorErrorModel("\n".join(lines)), events, flips)
    both = np.vstack([checks, observables])
    for shot in np.tile(erased[wrong], 2):
        assert gf2.rank(sparse.mod2(both[:, shot])) > gf2.rank(sparse.mod2(checks[:, shot]))


@pytest.mark.parametrize("choice", ["heralded_matching", "heralded_relay"])
def test_a_circuit_with_one_detector_type_and_shots_sampled_from_its_model(choice):
    circuit = stim.Circuit.generated("repetition_code:memory", distance=7, rounds=4)
    dem = error_model(erasing(circuit, 0.1))
    assert len(find_heralds(dem).detectors) == circuit.num_detectors
    events, flips, _ = dem.compile_sampler(seed=0).sample(2000, bit_packed=True)  # heralds cancel
    assert failures(AUTO_CHOICES[choice], dem, events, flips).sum() < np.count_nonzero(flips) / 20


@pytest.mark.parametrize(
    "family", ["steane", "color:d=5", "xzzx:d=3", "xzzx:d=5", "rotated_surface:d=5", "five_qubit"]
)
def test_checks_on_a_boundary_are_not_taken_for_heralds(family):
    memory = qe.memory(qe.load_code(family), rounds=1)
    for options in ({"channel": "bit_flip"}, {"bias": math.inf}, {}):
        noise = qe.NoiseModel.code_capacity(0.05, **options)
        assert find_heralds(error_model(memory.to_circuit(noise))) is None


def test_one_choice_serves_models_with_and_without_heralds():
    assert common_choice(["checked_matching"]) == "checked_matching"
    assert common_choice(["checked_matching", "relay"]) == "relay"
    assert common_choice(["checked_matching", "heralded_matching"]) == "heralded_matching"
    assert common_choice(["relay", "heralded_matching"]) == "heralded_relay"
