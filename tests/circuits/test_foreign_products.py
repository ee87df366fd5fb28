"""Noise on measured products, and the operations that it spares."""

import pytest
import stim

import qembed_sim as qe

SD6, SI1000 = qe.NoiseModel.sd6(0.001), qe.NoiseModel.si1000(0.001)


def noisy(text, noise=SD6):
    return noise.apply(stim.Circuit(text.replace(";", "\n")))


def circuit(text):
    return stim.Circuit(text.replace(";", "\n"))


@pytest.mark.parametrize("gate", ["MXX 0 1", "MYY !0 1", "MZZ 0 1", "MPP X0*Z1", "MPP !Y0*Y1"])
def test_a_pair_has_the_noise_of_the_published_models(gate):
    """Those are uniform_depolarizing and si1000 of Strilanc/midout."""
    name, targets = gate.split(" ", 1)
    assert noisy(f"{gate};H 2;TICK") == circuit(
        f"{name}(0.001) {targets};DEPOLARIZE2(0.001) 0 1;H 2;DEPOLARIZE1(0.001) 2;TICK"
    )
    assert noisy(f"{gate};TICK;H 2", SI1000) == circuit(
        f"{name}(0.005) {targets};DEPOLARIZE2(0.001) 0 1;DEPOLARIZE1(0.0001) 2;"
        "DEPOLARIZE1(0.002) 2;TICK;H 2;DEPOLARIZE1(0.0001) 2 0 1"
    )


def test_each_product_gets_the_noise_of_its_weight_before_its_qubits_are_used_again():
    assert noisy("MPP X0*X1 Z1*Z2 X3 Y4*Z5*X6;TICK", SI1000) == circuit(
        "MPP(0.005) X0*X1;DEPOLARIZE2(0.001) 0 1;MPP(0.005) Z1*Z2;DEPOLARIZE2(0.001) 1 2;"
        "MPP(0.005) X3;DEPOLARIZE1(0.001) 3;MPP(0.005) Y4*Z5*X6;DEPOLARIZE1(0.001) 4 5 6;TICK"
    )


def test_pair_measurements_keep_their_detectors_among_heralds():
    text = "R 0 1;TICK;MZZ 0 1;TICK;MZZ 0 1;DETECTOR rec[-1] rec[-2]"
    found = noisy(text, qe.NoiseModel.circuit(0.01, erasure=1))
    assert found.num_detectors == 5 and "DETECTOR rec[-3] rec[-6]" in str(found)


def test_what_is_tagged_noiseless_is_spared_and_does_not_idle():
    text = "R[noiseless] 0 1;TICK;MPP[Noiseless] Z0*Z1;H 2;TICK;SPP[a,noiseless] X0*X1*X2"
    assert noisy(text) == circuit(
        "R[noiseless] 0 1;DEPOLARIZE1(0.001) 2;TICK;MPP[Noiseless] Z0*Z1;H 2;DEPOLARIZE1(0.001) 2;"
        "TICK;SPP[a,noiseless] X0*X1*X2"
    )
    text = "H[noiseless] 0;TICK[noiseless];REPEAT[noiseless] 3 {;M 1;TICK;}"
    assert noisy(text) == circuit(text)


def test_ideal_boundaries_get_no_noise_unasked():
    ideal = qe.memory(qe.codes.steane(), rounds=2).to_circuit(gates="controlled")
    with pytest.raises(qe.QembedError, match="reference of an ideal boundary"):
        SD6.apply(ideal)


def test_too_much_idling_is_refused_at_once():
    wide = "R " + " ".join(map(str, range(20_000)))
    with pytest.raises(qe.QembedError, match=r"idle 399,980,000 times.*REPEAT"):
        noisy(wide + ";TICK" * 20_000)
