"""`NoiseModel.circuit`, and the noise pass on other people's circuits."""

import numpy as np
import pytest
import stim
from support import fault_probabilities

import qembed_sim as qe

SD6, SI1000 = qe.NoiseModel.sd6(0.001), qe.NoiseModel.si1000(0.001)
DEVICE = qe.NoiseModel.circuit(
    0.001,
    two_qubit=2,
    one_qubit=3,
    idle=4,
    reset=5,
    measure=6,
    after_measure=7,
    waiting=8,
    erasure=9,
)
GENERATED = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=5)


def xzzx(rounds=4):
    return qe.memory(qe.load_code("xzzx:d=3"), rounds=rounds, basis="X")


def test_the_defaults_are_the_rates_of_sd6():
    assert xzzx().to_circuit(qe.NoiseModel.circuit(0.001), gates="cx") == xzzx().to_circuit(SD6)
    slow = {"reset": 2, "measure": 5, "after_measure": 1, "waiting": 2}
    spelled = qe.NoiseModel.circuit(0.001, one_qubit=0.1, idle=0.1, **slow)
    assert xzzx().to_circuit(spelled, gates="cz") == xzzx().to_circuit(SI1000)
    assert eval(f"qe.{DEVICE!r}") == DEVICE


def test_each_rate_goes_with_its_operation():
    given = "RX 0\nRY 1\nTICK\nH[t] 0\nTICK\nCZ 0 1\nI 2\nTICK\nMRX !0\nMY 1\nDETECTOR(3) rec[-2]"
    assert DEVICE.apply(stim.Circuit(given)) == stim.Circuit("""
        RX 0
        Z_ERROR(0.005) 0
        RY 1
        X_ERROR(0.005) 1
        DEPOLARIZE1(0.004) 2
        DEPOLARIZE1(0.008) 2
        TICK
        H[t] 0
        DEPOLARIZE1(0.003) 0
        DEPOLARIZE1(0.004) 1 2
        TICK
        CZ 0 1
        DEPOLARIZE2(0.002) 0 1
        HERALDED_ERASE(0.009) 0 1
        DETECTOR[kind=herald] rec[-2]
        DETECTOR[kind=herald] rec[-1]
        I 2
        DEPOLARIZE1(0.003) 2
        TICK
        MRX(0.006) !0
        Z_ERROR(0.005) 0
        MY(0.006) 1
        DEPOLARIZE1(0.007) 1
        DETECTOR(3) rec[-2]
        DEPOLARIZE1(0.004) 2
        DEPOLARIZE1(0.008) 2
    """)


@pytest.mark.parametrize("bias", [0, 0.5, 10, float("inf")])
def test_the_biased_two_qubit_channel(bias):
    circuit = qe.NoiseModel.circuit(0.03, bias=bias).apply(stim.Circuit("CZ 0 1\nTICK"))
    chances = np.array(circuit[1].gate_args_copy())
    is_z = np.array([a + b in ("IZ", "ZI", "ZZ") for a in "IXYZ" for b in "IXYZ"][1:])
    assert chances.sum() == pytest.approx(0.03, rel=1e-5)
    assert len(set(chances[is_z])) == len(set(chances[~is_z])) == 1
    assert chances[0] / 2 * min(bias, 1e9) * 4 == pytest.approx(chances[2] * (bias < 1e9), rel=1e-5)


@pytest.mark.parametrize("gates", ["controlled", "cz", "cx"])
@pytest.mark.parametrize("noise", [SD6, SI1000, DEVICE, qe.NoiseModel.circuit(0.001, bias=30)])
def test_applying_equals_compiling(gates, noise):
    signed = qe.StabilizerCode.from_stabilizers(["-YYY_", "_YYY"])
    for experiment in (xzzx(), qe.memory(signed, rounds=1, basis="Z")):
        for overlap in (False, True):
            applied = noise.apply(experiment.to_circuit(gates=gates, overlap=overlap))
            compiled = experiment.to_circuit(noise, gates=gates, overlap=overlap)
            assert fault_probabilities(applied) == pytest.approx(fault_probabilities(compiled))


@pytest.mark.parametrize(
    "circuit",
    [
        GENERATED,
        stim.Circuit("R 0\nREPEAT[a] 3 {\nH 1\nTICK\nREPEAT 2 {\nCX 0 2\n}\nM 0\n}\nMX 1"),
        stim.Circuit("M 0 1 2\nREPEAT 6 {\nCZ 0 1\nTICK\nM 0\nDETECTOR rec[-1] rec[-3]\n}"),
        stim.Circuit("M 0\nREPEAT 4 {\nTICK\nCZ 0 1\n}\nM 0\nDETECTOR rec[-1] rec[-2]"),
    ],
)
def test_loops_give_what_their_unrolled_form_gives(circuit):
    noisy = DEVICE.apply(circuit)
    assert noisy.flattened() == DEVICE.apply(circuit.flattened()).flattened()
    assert "REPEAT" in str(noisy)


def test_heralds_leave_the_circuits_own_detectors_as_they_were():
    noisy = qe.NoiseModel.circuit(0.01, erasure=1e-9).apply(GENERATED)
    plain = qe.NoiseModel.circuit(0.01).apply(GENERATED)
    own = [index for index, at in noisy.get_detector_coordinates().items() if at]
    assert noisy.num_detectors - len(own) == noisy.num_measurements - plain.num_measurements > 0
    renamed = {f"D{index}": f"D{number}" for number, index in enumerate(own)} | {"L0": "L0"}
    faults = {
        frozenset(renamed[name] for name in effect): p
        for effect, p in fault_probabilities(noisy).items()
        if effect <= renamed.keys()
    }
    assert faults == pytest.approx(fault_probabilities(plain))


def test_results_are_found_among_heralds():
    program = stim.Circuit("X 0\nM 0")
    experiment = qe.logical_program(qe.codes.five_qubit(), program, rounds=3)
    circuit = experiment.to_circuit(qe.NoiseModel.circuit(1e-15, erasure=1))
    shots = circuit.compile_sampler().sample(20)
    assert experiment.logical_results(shots, circuit=circuit).all()
    with pytest.raises(qe.QembedError, match="circuit="):
        experiment.logical_results(shots)


def test_all_else_is_kept():
    names = [n for n, g in stim.gate_data().items() if g.is_unitary and not g.takes_pauli_targets]
    text = "".join(f"{name}[x] 0 1\nTICK[t]\n" for name in names)
    text += "M 0\nCX rec[-1] 1 0 1 1 0\nQUBIT_COORDS(0.123456789) 7\nMPAD 1\nTICK\nM 0\n"
    circuit = stim.Circuit(text + "REPEAT[a\\Cb] 1000000000 {\nTICK\nM 0\n}")
    noisy = SD6.apply(circuit)
    assert noisy.without_noise() == circuit
    assert "CX rec[-1] 1 0 1\nDEPOLARIZE2(0.001) 0 1\nCX 1 0\n" in str(noisy)
    assert str(noisy).count(" 7") == 1  # a qubit that only has coordinates does not idle


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("H 0\nTICK\nREPEAT 2 {\nX_ERROR(0.1) 0\n}", "noise already.*X_ERROR"),
        ("TICK\nM(0.1) 0", "noise already"),
        ("H 0\nM 0", "no TICK"),
        ("TICK\nSPP X0", "no rule for SPP"),
        ("REPEAT 2 {\n" * 30 + "TICK\n" + "}\n" * 30, "nested"),
    ],
)
def test_nothing_is_guessed(text, message):
    with pytest.raises(qe.QembedError, match=message):
        SD6.apply(stim.Circuit(text))


def test_bad_models_are_refused():
    with pytest.raises(qe.QembedError, match="apply takes sd6"):
        qe.NoiseModel.phenomenological(0.1).apply(GENERATED)
    with pytest.raises(qe.QembedError, match=r"measure=60.*most is 0\.5"):
        qe.NoiseModel.circuit(0.01, measure=60)
    with pytest.raises(qe.QembedError, match="idle"):
        qe.NoiseModel.circuit(0.01, idle=-1)


def test_a_far_lookback_crosses_a_long_loop_or_is_refused():
    def loop(passes, line):
        return f"REPEAT {passes} {{\nTICK\nCZ 0 1\n{line}\n}}\n"

    noisy = DEVICE.apply(stim.Circuit(loop(10**5, "M 0") + "DETECTOR rec[-100000]"))
    assert str(noisy).count("DETECTOR rec[-299998]") == 1
    with pytest.raises(qe.QembedError, match="200,000,001 records, and Stim's limit is 16,777,215"):
        DEVICE.apply(stim.Circuit("M 0\n" + loop(10**8, "") + "DETECTOR rec[-1]"))


def test_passes_that_take_too_long_to_agree_are_refused(monkeypatch):
    monkeypatch.setattr("qembed_sim._circuits.heralds._MAX_FOLLOWED", 10_000)
    text = "REPEAT 999 {\nM 0\n}\nREPEAT 999 {\nTICK\nCZ 0 1\nM 0\nDETECTOR rec[-999]\n}"
    with pytest.raises(qe.QembedError, match="looks back 999 records"):
        DEVICE.apply(stim.Circuit(text))
