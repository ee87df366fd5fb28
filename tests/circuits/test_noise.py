import math
import pickle
from collections import Counter

import pytest
import stim
from support import random_code

import qembed_sim as qe

Noise = qe.NoiseModel


def measurement(rounds=3, **options):
    code = qe.load_code("five_qubit")
    gadget = qe.surgery(code, code.logical("Y0"))
    return qe.logical_measurement(gadget, rounds=rounds, extraction="bare", **options)


def layers(circuit):
    """Each layer's operations and noise, as a list of (name, arguments) for each qubit."""
    found = [{}]
    for line in circuit.flattened():
        if line.name == "TICK":
            found.append({})
        elif line.name not in ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS"):
            for target in line.targets_copy():
                if not target.is_combiner:
                    found[-1].setdefault(target.value, []).append(
                        (line.name, *line.gate_args_copy())
                    )
    return found


def noise_counts(circuit):
    return Counter(
        (name, *arguments)
        for layer in layers(circuit)
        for operations in layer.values()
        for name, *arguments in operations
        if arguments
    )


@pytest.mark.parametrize("gates", ["controlled", "cz"])
@pytest.mark.parametrize("name", ["sd6", "si1000"])
def test_every_live_qubit_gets_the_tabled_noise_in_every_layer(name, gates):
    experiment = measurement()
    one, reset, result = (0.01, 0.01, 0.01) if name == "sd6" else (0.001, 0.02, 0.05)
    after, waiting = (
        ([], []) if name == "sd6" else ([("DEPOLARIZE1", 0.01)], [("DEPOLARIZE1", 0.02)])
    )
    merged, sizes = experiment.embedding.code, []
    for layer in layers(experiment.to_circuit(Noise(name, 0.01), gates=gates)):
        firsts = {operations[0][0] for operations in layer.values()}
        if firsts <= {"MPP"}:
            assert all(op == ("MPP",) for operations in layer.values() for op in operations)
            continue
        assert merged.n not in layer  # the reference qubit
        sizes.append(len(layer))
        is_slow = any(first[0] in "MR" for first in firsts)
        for (gate, *arguments), *rest in layer.values():
            if gate == "DEPOLARIZE1":
                assert (arguments, rest) == ([one], waiting if is_slow else [])
            elif gate in ("R", "RX"):
                assert rest == [("X_ERROR" if gate == "R" else "Z_ERROR", reset)]
            elif gate in ("M", "MX"):
                assert (arguments, rest) == ([result], after)
            elif stim.gate_data(gate).is_two_qubit_gate:
                assert rest == [("DEPOLARIZE2", 0.01)]
            else:
                assert rest == [("DEPOLARIZE1", one)]
    assert set(sizes) == {5 + 4, merged.n + len(merged.stabilizers)}
    if gates == "controlled":
        plain, joined = (schedule.depth + 2 for schedule in experiment.schedules())
        assert len(sizes) == 2 * plain + 3 * joined


def test_code_capacity_strikes_each_qubit_once():
    experiment = measurement()
    counts = noise_counts(experiment.to_circuit(Noise.code_capacity(0.1)))
    assert counts == {("DEPOLARIZE1", 0.1): experiment.embedding.code.n}


@pytest.mark.parametrize("ancilla", ["hold", "reset"])
def test_phenomenological_noise_strikes_each_round_and_outcome(ancilla):
    experiment = measurement(ancilla=ancilla)
    noise, merged = Noise.phenomenological(0.1, channel="independent"), experiment.embedding.code
    readouts = (merged.n - 5) * (1 if ancilla == "hold" else 3)
    assert noise_counts(experiment.to_circuit(noise, gates="controlled")) == {
        ("X_ERROR", 0.1): 2 * 5 + 3 * merged.n,
        ("Z_ERROR", 0.1): 2 * 5 + 3 * merged.n,
        ("MX", 0.1): 2 * 4 + 3 * len(merged.stabilizers),
        ("M", 0.1): readouts,
    }


@pytest.mark.parametrize("bias", [0.5, 3, 1000, math.inf])
def test_a_biased_channel_has_an_exact_error_model(bias):
    bare_qubit = qe.StabilizerCode.from_stabilizers(["_"], logicals=[("X", "Z")])
    circuit = qe.memory(bare_qubit, rounds=1).to_circuit(Noise.code_capacity(0.3, bias=bias))
    chances = [1, 0, 0, 0]  # of no error, Z, X and Y
    for error in circuit.detector_error_model():
        if error.type == "error":
            flips, (p,) = sum(1 << target.val for target in error.targets_copy()), error.args_copy()
            chances = [(1 - p) * chances[i] + p * chances[i ^ flips] for i in range(4)]
    px = 0.3 / (2 * (1 + bias))
    assert chances == pytest.approx([0.7, 0.3 - 2 * px, px, px], abs=1e-6)


@pytest.mark.parametrize("name", ["code_capacity", "phenomenological", "sd6", "si1000"])
def test_the_saved_text_is_the_sampled_circuit_and_zero_is_noiseless(name):
    experiment = qe.memory(random_code(0), rounds=4)
    circuit = experiment.to_circuit(Noise(name, 0.1 / 3))
    assert stim.Circuit(str(circuit)) == circuit
    assert circuit.without_noise() == experiment.to_circuit(Noise(name, 0))


def test_models_are_values():
    noise = Noise.phenomenological(0.01, bias=math.inf)
    assert pickle.loads(pickle.dumps(noise)) == noise
    assert {Noise.code_capacity(0.1), Noise.code_capacity(0.1, channel="depolarizing")} == {
        Noise("code_capacity", 0.1)
    }


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Noise.sd6(-0.1), "from 0 to 0.5, not -0.1"),
        (lambda: Noise.sd6(math.nan), "not nan"),
        (lambda: Noise.sd6("0.1"), "not '0.1'"),
        (lambda: Noise.si1000(0.2), "from 0 to 0.1, not 0.2"),
        (lambda: Noise.code_capacity(0.1, channel="bitflip"), "did you mean 'bit_flip'"),
        (lambda: Noise.code_capacity(0.1, channel="bit_flip", bias=2), "give one"),
        (lambda: Noise.phenomenological(0.1, bias=-1), "bias must be"),
        (lambda: Noise("sd6", 0.1, bias=2), "takes no bias"),
    ],
)
def test_bad_models_are_refused(build, message):
    with pytest.raises(qe.QembedError, match=message):
        build()
