"""Rates under post-selection and under erasure, against sums over all sets of faults."""

import itertools
import json

import numpy as np
import pytest
import sinter
import stim
from sweep.helpers import run_here

import qembed_sim as qe
from qembed_sim._cli.main import main
from qembed_sim._sampling.rare import summation

# Three checked bits and a flag. Only the flag's detector has a fourth coordinate.
FLAGGED = stim.Circuit("""
    X_ERROR(0.02) 0 1 2
    E(0.03) X0 X1 X3
    M(0.01) 0 1 2 3
    DETECTOR(0, 0, 0) rec[-4] rec[-3]
    DETECTOR(1, 0, 0, 0) rec[-3] rec[-2]
    DETECTOR(2, 0, 0, 1) rec[-1]
    OBSERVABLE_INCLUDE(0) rec[-4]
""")


def brute_force(dem, selected, decoder="relay"):
    """The rate per kept shot, and the share that is discarded."""
    errors = [each for each in dem.flattened() if each.type == "error"]
    effects = np.zeros((len(errors), dem.num_detectors + dem.num_observables), int)
    for row, error in zip(effects, errors, strict=True):
        for target in error.targets_copy():
            row[target.val + dem.num_detectors * target.is_logical_observable_id()] ^= 1
    sets = np.array(list(itertools.product([0, 1], repeat=len(errors))))
    ps = np.array([each.args_copy()[0] for each in errors])
    chances, shots = np.where(sets, ps, 1 - ps).prod(axis=1), sets @ effects % 2
    events, flips = (
        np.packbits(part, axis=1, bitorder="little")
        for part in np.split(shots, [dem.num_detectors], axis=1)
    )
    compiled = qe.sinter_decoders()[decoder].compile_decoder_for_dem(dem=dem)
    guesses = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    kept = chances * ~shots[:, selected].any(axis=1)
    return kept @ (guesses != flips).any(axis=1) / kept.sum(), 1 - kept.sum()


def surface(distance, rounds, p):
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=p,
        before_measure_flip_probability=p,
    )


def estimate(subject, **options):
    return qe.estimate_rate(subject, workers=1, **options)


@pytest.mark.parametrize("seed", range(8))
def test_random_models_have_the_rate_of_all_their_sets_of_faults(seed):
    rng, names = np.random.default_rng(seed), ["D0", "D1", "D2", "D3", "D4", "L0", "L1"]
    lines = ["detector D4", "logical_observable L1"]
    for p in rng.choice([1e-4, 1e-2, 0.2, 0.9], 11, p=[0.4, 0.4, 0.1, 0.1]):
        lines.append(f"error({p}) {' '.join(rng.choice(names, rng.integers(1, 4), replace=False))}")
    dem = stim.DetectorErrorModel("\n".join(lines))
    selected = rng.choice(5, rng.integers(1, 6), replace=False).tolist()
    found = estimate(dem, postselect=selected, decoder="relay")
    assert found.reliable and found.method == "summation"
    assert (found.rate, found.discarded) == pytest.approx(brute_force(dem, selected), rel=1e-9)


def test_sums_that_drop_states_hold_the_whole_sum(monkeypatch):
    circuit = surface(3, 4, 1e-4)
    whole = estimate(circuit, postselect="all")
    monkeypatch.setattr(summation, "_STATES", (200, 200))
    thinned = estimate(circuit, postselect="all")
    assert thinned.method == "summation" and thinned.reliable and thinned.rate != whole.rate
    assert thinned.low < whole.rate < thinned.high < 1e-9
    assert whole.at(0.1).rate == pytest.approx(whole.rate / 1000, rel=0.02)


def test_with_many_detectors_left_to_decode_the_rate_is_the_same(monkeypatch):
    options = {"postselect": range(12), "decoder": "matching"}
    summed = estimate(surface(3, 3, 2e-4), **options)
    monkeypatch.setattr(summation, "_MOST_DECODED", 0)
    split = estimate(surface(3, 3, 2e-4), **options)
    assert (summed.method, split.method) == ("summation", "splitting")
    assert split.low < summed.rate < split.high and split.reliable


def test_it_is_only_ever_on_request_and_then_as_in_sinter(tmp_path, capsys):
    dem = FLAGGED.detector_error_model()
    assert estimate(FLAGGED).discarded == 0
    mask = sinter.post_selection_mask_from_4th_coord(FLAGGED)
    assert mask.tolist() == [0b100]
    FLAGGED.to_file(tmp_path / "c.stim")
    for words, selected in [("4th_coord", [2]), ("all", [0, 1, 2]), ("D0,2", [0, 2])]:
        assert main(["rate", str(tmp_path / "c.stim"), "--postselect", words, "--json"]) == 0
        found = json.loads(capsys.readouterr().out)
        assert (found["rate"], found["discarded"]) == pytest.approx(brute_force(dem, selected))


def test_the_discards_are_counted_where_nothing_can_fail():
    dem = stim.DetectorErrorModel("error(0.25) D0\nlogical_observable L0")
    found = estimate(dem, postselect="all")
    assert found.high == 0 and found.discarded == pytest.approx(0.25, abs=0.02)


def test_there_is_no_rate_if_no_shot_is_kept():
    certain = stim.DetectorErrorModel("error(1) D0\nerror(0.1) L0")
    for subject in (certain, erased_repetition(1, 1)):
        found = estimate(subject, postselect="all")
        assert found.high == 1 and "no rate" in found.reason and "nothing can" not in str(found)


@pytest.mark.parametrize(
    ("given", "message"),
    [([3], "no detector 3"), ([], "none of"), ("some", "4th_coord"), (1, "list"), ([-1], "least")],
)
def test_bad_detectors_are_refused(given, message):
    with pytest.raises(qe.QembedError, match=message):
        estimate(FLAGGED, postselect=given)


@pytest.mark.filterwarnings("ignore::qembed_sim.QembedWarning")
def test_a_sweep_post_selects_and_keeps_those_counts_apart(tmp_path):
    FLAGGED.to_file(tmp_path / "c.stim")
    sweep = {"circuits": str(tmp_path / "c.stim"), "max_shots": 200_000, "decoders": "relay"}
    rate, share = brute_force(FLAGGED.detector_error_model(), [2])
    [plain] = run_here(sweep, tmp_path / "out")
    sweep |= {"postselect": "4th_coord", "sampling": ["direct", "rare"]}
    counted, estimated = run_here(sweep, tmp_path / "out")
    assert plain.discards == 0 and counted.strong_id != plain.strong_id
    assert counted.shots == 200_000 and counted.json_metadata["postselect"] == "4th_coord"
    assert counted.discards / counted.shots == pytest.approx(share, rel=0.05)
    assert counted.errors / (counted.shots - counted.discards) == pytest.approx(rate, rel=0.2)
    assert (estimated.rate, estimated.discarded) == pytest.approx((rate, share))


def erased_repetition(distance, p):
    qubits = " ".join(map(str, range(distance)))
    heralds = [f"DETECTOR rec[-{back}]" for back in range(1, distance + 1)]
    checks = [f"DETECTOR rec[-{back}] rec[-{back + 1}]" for back in range(1, distance)]
    lines = [f"HERALDED_ERASE({p}) {qubits}", *heralds, f"M {qubits}", *checks]
    return stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"]))


@pytest.mark.parametrize("distance", [4, 7])
def test_a_repetition_code_fails_half_the_time_once_all_is_erased(distance):
    found = estimate(erased_repetition(distance, 0.01), effort=2)
    assert found.reliable and found.low < 0.01**distance / 2 < found.high < 2 * found.low


def test_two_erasures_never_cancel_on_their_herald():
    circuit = erased_repetition(1, 0.3)
    assert estimate(circuit, postselect="all").high == 0
    circuit = stim.Circuit("X_ERROR(0.01) 0 1 2") + erased_repetition(3, 0.3)
    found = estimate(circuit, postselect="all")
    assert found.rate == pytest.approx(1e-6 / (1e-6 + 0.99**3))
    assert found.discarded == pytest.approx(1 - 0.7**3 * (1e-6 + 0.99**3))


def test_a_memory_under_erasure_has_the_rate_that_sampling_gives():
    noise = qe.NoiseModel.circuit(4e-4, erasure=10)
    circuit = qe.memory(qe.codes.rotated_surface(3), rounds=2, basis="Z").to_circuit(noise)
    sampled = estimate(circuit)
    split = sampled._reruns.by_splitting()
    assert (sampled.method, split.method) == ("direct", "splitting") and split.reliable
    assert split.low < sampled.high and sampled.low < split.high
