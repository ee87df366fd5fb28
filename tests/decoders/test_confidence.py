"""Confidence, discards, and the recombination of solutions behind them."""

import numpy as np
import pytest
import sinter
import stim
from decoders.test_heralds import erasing
from decoders.test_relay import compiled, joint_distribution, model

import qembed_sim as qe
from qembed_sim._algebra import sparse
from qembed_sim._decoders.relay.graph import build_graph
from qembed_sim._decoders.relay.recombination import recombine
from qembed_sim._faults.model import FaultModel
from qembed_sim._stim.error_model import error_model


def assess(dem, events, decoder=None):
    decoder = (decoder or qe.RelayDecoder()).compile_decoder_for_dem(dem=dem)
    return decoder.decode_with_confidence(bit_packed_detection_event_data=events)


@pytest.mark.parametrize(
    "text",
    [
        "error(0.1) D0 L0\nerror(0.2) D0 D1\nerror(0.05) D1 D2\nerror(0.3) D2",
        "error(0.1) D0 D1 L0\nerror(0.2) D0 D1\nerror(0.3) D1",  # two faults that look alike
        "error(0.1) D0 L0\nerror(0.2) L0",  # one that nothing sees
        "error(0.9) D0 L0\nerror(0.2) D0",
        "error(0.1) D0 L0\nerror(0.1) D0 D1",  # no other prediction
    ],
)
def test_the_gap_is_exact_where_each_prediction_has_one_solution(text):
    dem = stim.DetectorErrorModel(text)
    events, joint = joint_distribution(dem)
    flips, gaps = assess(dem, events)
    assert flips[:, 0].tolist() == joint.argmax(axis=0).tolist()
    assert np.exp(-gaps) == pytest.approx(joint.min(axis=0) / joint.max(axis=0))


@pytest.mark.parametrize(
    ("text", "gap"), [("error(0.2) L0", np.log(4)), ("error(0.2) D0", np.inf), ("", np.inf)]
)
def test_the_gap_where_there_is_nothing_to_decode(text, gap):
    dem = stim.DetectorErrorModel(text)
    events = np.zeros((2, dem.num_detectors), np.uint8)
    assert assess(dem, events)[1] == pytest.approx([gap, gap])
    assert assess(dem, events[:0])[1].shape == (0,)


@pytest.mark.parametrize("family", ["steane", "rotated_surface:d=3", "cyclic:d=5"])
def test_gaps_are_near_those_of_maximum_likelihood(family):
    dem = model(family, qe.NoiseModel.code_capacity(0.03), rounds=1)
    events, joint = joint_distribution(dem)
    chances = joint.sum(axis=0)
    usual = np.argsort(-chances)[: min(120, np.count_nonzero(chances))]
    second, first = np.sort(joint[:, usual], axis=0)[-2:]
    flips, gaps = assess(dem, events[usual], qe.sinter_decoders()["relay_best"])
    assert (chances[usual] - joint[flips[:, 0], usual]).sum() < 1.05 * (
        chances[usual] - first
    ).sum()
    assert np.median(abs(gaps - np.log(first / second))) < 1


@pytest.mark.parametrize("heralds", [False, True])
def test_discarding_the_doubtful_removes_most_failures(heralds):
    circuit = qe.memory(qe.load_code("color:d=5"), rounds=1).to_circuit(
        qe.NoiseModel.circuit(0.004)
    )
    dem = error_model(erasing(circuit, 0.01) if heralds else circuit)
    events, flips, _ = dem.compile_sampler(seed=0).sample(1000, bit_packed=True)
    decoder = qe.RelayDecoder(heralds=heralds)
    predicted, gaps = assess(dem, events, decoder)
    assert np.array_equal(predicted, compiled(decoder, dem)(events))
    assert np.array_equal(assess(dem, events[:20][::-1], decoder)[1][::-1], gaps[:20])
    wrong = (predicted != flips).any(axis=1)
    assert wrong[gaps > np.quantile(gaps, 0.15)].sum() < wrong.sum() / 4


def test_sinter_counts_the_discards():
    dem = "X_ERROR(0.3) 0 1\nM 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    (stats,) = sinter.collect(
        num_workers=1,
        tasks=[sinter.Task(circuit=stim.Circuit(dem))],
        decoders=["picky"],
        custom_decoders={"picky": qe.RelayDecoder(min_confidence=1)},
        max_shots=4000,
    )
    assert stats.discards / stats.shots == pytest.approx(0.42, abs=0.05)  # one flip: a tie
    assert stats.errors / stats.shots == pytest.approx(0.09, abs=0.03)


@pytest.mark.parametrize("decoder", [qe.sinter_decoders()["matching"], qe.RelayDecoder(window=2)])
def test_decoders_without_confidence_say_so(decoder):
    with pytest.raises(qe.QembedError, match="gives no confidence; use 'relay'"):
        assess(stim.DetectorErrorModel("error(0.1) D0 L0"), np.zeros((1, 1), np.uint8), decoder)


def test_recombination_takes_the_good_piece_of_each_guess():
    # Three detectors, each explained by a likely part or an unlikely one. The last guess is no
    # solution, and only the second flips the observable.
    checks = sparse.from_supports([[0], [0], [1], [1], [2], [2]], 3).T.tocsr()
    faults = FaultModel(checks, sparse.zeros(0, 6), np.array([0.2, 0.1, 0.2, 0.1, 0.2, 0.1]))
    graph, _ = build_graph(faults, np.empty((0, 3), np.int64))
    labels = np.array([[1 << part, part == 1, part == 1] for part in range(6)])
    guesses, solved = np.array([[0b101001], [0b100110], [0b010000]]), np.array([1, 1, 0], bool)
    best, gap = recombine(graph, labels, guesses, solved, np.zeros(0, np.int64))
    assert best.tolist() == [0b010101]
    assert gap == pytest.approx(np.log(9 / 4))
