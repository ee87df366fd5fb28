"""`estimate_rate` against sums over every set of faults."""

import itertools
import json
import os
import pickle
import re
import threading

import numpy as np
import pytest
import scipy.stats
import sinter
import stim
from sweep.helpers import PATIENCE, AbroadOnly, Blind

import qembed_sim as qe
from qembed_sim._algebra import sparse
from qembed_sim._cli.main import main
from qembed_sim._faults.model import FaultModel
from qembed_sim._sampling.rare import library, light_sets, pilot, team
from qembed_sim._sampling.rare.combine import combine
from qembed_sim._sampling.rare.draws import Draws
from qembed_sim._sampling.rare.halves import GAPS, Halves
from qembed_sim._sampling.rare.hints import HintSampler, Stars
from qembed_sim._sampling.rare.problem import RateProblem, count_units
from qembed_sim._support.pool import Worker

MATCHING = qe.sinter_decoders()["matching"]
UNEVEN = [0.002, 0.01, 0.004, 0.02, 0.001, 0.008, 0.003]


@pytest.fixture(autouse=True)
def _small_effort(monkeypatch):
    sizes = {"units": 6, "group": 1, "members": 64, "moves": 2, "checks": 16, "is_quick": True}
    sizes |= {"hinted": 1000, "listed": 20_000, "pairs": 20_000, "library": 1000}
    monkeypatch.setattr(pilot, "choose_sizes", lambda *_, **__: dict(sizes))


def chain(chances, first=0, observable=0):
    """A repetition code whose detectors start at `first`."""
    ends = [f"L{observable}", *(f"D{first + i}" for i in range(len(chances) - 1)), ""]
    return "".join(f"error({p}) {ends[i]} {ends[i + 1]}\n" for i, p in enumerate(chances))


def estimate(text, decoder=MATCHING, **options):
    options.setdefault("workers", 1)
    return qe.estimate_rate(stim.DetectorErrorModel(text), decoder=decoder, **options)


def exact(text, decoder=MATCHING, scale=1):
    scaled = re.sub(r"error\((.*?)\)", lambda found: f"error({float(found[1]) * scale})", text)
    dem = stim.DetectorErrorModel(scaled)
    model = FaultModel.from_dem(dem)
    sets = (np.arange(2**model.num_faults)[:, None] >> np.arange(model.num_faults)) % 2
    p = model.probabilities
    chances = np.where(sets, p, 1 - p).prod(axis=1)
    sets, chances = sets[chances > 0], chances[chances > 0]
    events, flips = (
        np.packbits(sets @ matrix.toarray().T % 2, axis=1, bitorder="little")
        for matrix in (model.checks, model.observables)
    )
    compiled = decoder.compile_decoder_for_dem(dem=dem)
    guesses = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    kept = ~guesses[:, flips.shape[1] :].any(axis=1)
    wrong = (guesses[:, : flips.shape[1]] != flips).any(axis=1)
    return chances[kept & wrong].sum() / chances[kept].sum()


def assert_near(result, truth, within=1.35):
    assert result.reason is None
    assert truth / within < result.rate < truth * within
    assert result.low / 1.15 < truth < result.high * 1.15


class Altered(sinter.Decoder):
    """Matching, with its answers passed through a function. It cannot be pickled."""

    def __init__(self, alter):
        self.alter, self.lock = alter, threading.Lock()

    def compile_decoder_for_dem(self, *, dem):
        self.matching = MATCHING.compile_decoder_for_dem(dem=dem)
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        events = bit_packed_detection_event_data
        return self.alter(
            events, self.matching.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        )


def discarding(most):
    def alter(events, flips):
        return np.hstack([flips, np.bitwise_count(events).sum(axis=1, keepdims=True) > most])

    return Altered(alter)


def test_the_rate_at_other_scales_and_its_spectrum():
    result = estimate(chain(UNEVEN))
    assert result.method == "splitting"
    for scale in (1, 1e-8, 0.013, 3):
        assert_near(result.at(scale), exact(chain(UNEVEN), scale=scale))
    assert result.at(0.37).discarded == 0 and "per shot" in str(result)
    assert result.at(0.5).at(0.2).rate == pytest.approx(result.at(0.1).rate)
    weights, shares = np.array(list(result.spectrum.items())).T
    mean = -np.log1p(-2 * np.array(UNEVEN)).sum() / 2
    assert scipy.stats.poisson.pmf(weights, mean) @ shares == pytest.approx(result.rate, rel=1e-3)
    assert pickle.loads(pickle.dumps(result)).at(0.1) == result.at(0.1)


def test_populations_alone_find_the_rate(monkeypatch):
    monkeypatch.setattr(HintSampler, "counts", lambda _, weights: np.zeros(len(weights), bool))
    monkeypatch.setattr(HintSampler, "values", lambda _, sets: np.full(len(sets), 1e-300))
    text = chain([0.02, 0.03, 0.04] * 3) + chain([0.01, 0.02, 0.03, 0.02, 0.01, 0.01, 0.02], 8)
    result = estimate(text, effort=3)
    for scale in (1, 0.1):
        assert_near(result.at(scale), exact(text, scale=scale))


@pytest.mark.parametrize(
    "floor",
    [
        "error(1e-9) L0",
        chain([1e-9, 0.01], 20),
        chain([1e-5, 2e-5, 3e-5], 20),
        chain([1e-3] * 5, 20),
    ],
)
def test_a_hidden_floor_is_counted(floor):
    text = chain([0.003] * 9) + floor
    result = estimate(text)
    for scale in (1, 0.01):
        assert_near(result.at(scale), exact(text, scale=scale))


def test_a_single_fault_that_the_decoder_gets_wrong_is_counted():
    text = chain([0.003] * 9) + "error(1e-6) D20"
    decoder = Altered(lambda events, flips: flips ^ (events[:, 2:] >> 4))
    assert_near(estimate(text, decoder), 1e-6 + exact(chain([0.003] * 9)))


def test_a_floor_with_more_pairs_than_are_listed_is_sampled(monkeypatch):
    monkeypatch.setattr(light_sets, "_MOST_CORES", 1)
    floor = "".join(f"error(1e-7) D20 D{21 + i}\nerror(1e-7) D{21 + i}\n" for i in range(12))

    def alter(events, flips):
        lit = np.unpackbits(events, 1, 33, "little")
        return flips ^ ((lit[:, 21:].sum(1, keepdims=True) == 2) & (lit[:, 20:21] == 0))

    result = estimate(chain([0.0001] * 11) + floor, Altered(alter))
    assert result.low / 1.15 < 2 * 66e-14 < 1.15 * result.high or not result.reliable


def surface_model(p):
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=5, rounds=2, after_clifford_depolarization=p
    )
    return circuit.detector_error_model(decompose_errors=True)


@pytest.mark.parametrize("size", [2, 3])
def test_a_decoders_own_light_failures_are_found(size):
    """It fails on some sets that share a detector, which are no part of a light logical fault."""
    dem = surface_model(1e-7 if size == 2 else 1e-5)
    draws = Draws(FaultModel.from_dem(dem))

    def is_cursed(events):
        words = events.astype(np.uint64) @ np.random.PCG64(1).random_raw(events.shape[1])
        return (words >> np.uint64(40)) % np.uint64(4000 if size == 2 else 10) == 0

    light = draws.shots(np.column_stack(np.triu_indices(draws.blank + 1, 1)))[0]
    spared = {
        row.tobytes()
        for row in (light if size == 3 else draws.shots(np.arange(draws.blank + 1)[:, None])[0])
    }

    def alter(events, flips):
        cursed = is_cursed(events) & events.any(axis=1)
        for row in np.flatnonzero(cursed):
            cursed[row] = events[row].tobytes() not in spared
        return flips ^ cursed[:, None]

    sets = draws.draw(np.random.default_rng(0), 100_000, 3)
    if size == 2:
        sets = np.column_stack(np.triu_indices(draws.blank, 1))
    events, flips = draws.shots(sets)
    decoder = Altered(alter).compile_decoder_for_dem(dem=dem)
    wrong = (decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events) != flips)[:, 0]
    truth = (
        draws.means[sets[wrong]].prod(axis=1).sum()
        if size == 2
        else wrong.mean() * draws.total**3 / 6
    )
    with pytest.MonkeyPatch.context() as patch:
        sizes = pilot.choose_sizes() | {"listed": 400_000, "pairs": 400_000}
        patch.setattr(pilot, "choose_sizes", lambda *_: sizes)
        assert_near(qe.estimate_rate(dem, decoder=decoder, workers=1), truth, within=1.15)


@pytest.mark.parametrize("size", [2, 3])
def test_sets_that_hang_together_are_each_listed_once(size):
    lit = sparse.mod2(np.random.default_rng(0).random((30, 25)) < 0.08).astype(np.int32)
    touch = (lit @ lit.T).toarray() > 0
    expected = [
        rows
        for rows in itertools.combinations(range(30), size)
        if sum(touch[pair] for pair in itertools.combinations(rows, 2)) >= size - 1
    ]
    listed = np.sort(np.vstack(list(light_sets._neighbouring_sets(lit, size))))
    assert sorted(map(tuple, listed.tolist())) == expected


def test_pairs_that_were_too_many_to_try_are_reported(monkeypatch):
    sizes = pilot.choose_sizes() | {"listed": 500, "pairs": 500, "members": 16}
    monkeypatch.setattr(pilot, "choose_sizes", lambda *_: sizes)
    result = qe.estimate_rate(surface_model(1e-7), decoder=Altered(lambda _, x: x), workers=1)
    assert "too many to decode" in result.reason


def test_a_fault_that_lights_nothing_takes_no_step_in_time(monkeypatch):
    monkeypatch.setattr(library, "_FOUND", 8)
    text = str(surface_model(1e-4).flattened()) + "\nerror(1e-12) L0"
    draws = Draws(FaultModel.from_dem(stim.DetectorErrorModel(text)))
    found = library.build_library(draws, sparse.identity(1), seed=0, size=50, pair_share=1)
    assert found.symmetries.later[draws.blank - 1] == draws.blank


def test_at_sets_the_decoder_up_for_its_own_noise():
    """Two likely faults outweigh one rare one at scale 1, and no longer at scale 0.001."""
    text = "error(1e-5) D0 L0\nerror(0.01) D0 D1\nerror(0.01) D1"
    lower = estimate(text).at(0.001)
    assert_near(lower, 1e-10 + 2e-13, within=1.1)


def test_the_densities_of_the_hints_are_those_of_their_samples(monkeypatch):
    """With them, samples beside a shot must give any event its ordinary chance."""
    monkeypatch.setattr(library, "_FOUND", 8)  # so that symmetries are looked for
    circuit = qe.memory(qe.codes.toric(3), rounds=4).to_circuit(
        qe.NoiseModel.phenomenological(0.02)
    )
    draws, rng = (
        Draws(FaultModel.from_dem(circuit.detector_error_model())),
        np.random.default_rng(0),
    )
    found = library.build_library(draws, sparse.identity(4), seed=0, size=50, pair_share=0.3)
    assert found.symmetries.images.shape[1] > 1 and found.copies.max() > 1
    halves, stars, count = Halves(draws, found), Stars(draws), 40_000
    kept = np.append(rng.uniform(0.2, 1, len(GAPS) - 1), 0)
    plain = draws.with_shots(rng, np.zeros((count, 0), np.int64))
    sampled = draws.with_shots(rng, halves.sample(rng, count, kept)[0])
    hubs = draws.with_shots(rng, stars.sample(rng, 2, count))
    for sets, density in [
        (sampled, lambda sets: halves.density(sets, kept)),
        (hubs, lambda sets: stars.density(sets, np.array([0, 1, 0]))),
    ]:
        # Both are the mean of density / (1 + density) under ordinary shots.
        ours, theirs = density(sets), density(plain)
        assert (1 / (1 + ours)).sum() == pytest.approx((theirs / (1 + theirs)).sum(), rel=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_random_models_with_hyperedges(seed):
    rng = np.random.default_rng(seed)
    text = "".join(
        f"error({10 ** rng.uniform(-6, -3)}) L{rng.integers(2)} "
        + " ".join(f"D{d}" for d in rng.choice(8, rng.integers(1, 5), replace=False))
        + "\n"
        for _ in range(11)
    )
    decoder = qe.sinter_decoders()["bposd"]
    assert_near(estimate(text, decoder), exact(text, decoder))


def many(count, chances):
    return "".join(chain(chances, 20 + i * len(chances)) for i in range(count))


def test_a_floor_of_many_light_logical_faults_is_counted():
    result = estimate(chain([1e-3] * 9) + many(300, [1e-6] * 3))
    assert_near(result, 300 * 3e-12 + exact(chain([1e-3] * 9)), within=1.1)


def test_a_floor_of_more_logical_faults_than_are_listed_is_reported(monkeypatch):
    monkeypatch.setattr(library, "_FOUND", 20)
    monkeypatch.setattr(light_sets, "_MOST_CORES", 0)
    monkeypatch.setattr(Stars, "masses", np.zeros(3), raising=False)
    monkeypatch.setattr(Stars, "__init__", lambda self, draws: setattr(self, "_draws", draws))
    unlike = (
        chain(1e-6 * 1.1 ** np.array([i % 4, i // 4 % 4, i // 16]), 20 + 3 * i) for i in range(50)
    )
    result = estimate(chain([1e-3] * 9) + "".join(unlike))
    assert "found only some" in result.reason
    assert result.rate < 50 * 4e-12


def test_without_populations_many_logical_faults_give_a_lower_bound():
    result = estimate(many(20, [1e-3] * 5), discarding(0))
    assert "lower bound" in result.reason
    assert result.low < 20e-15 * 1.1 < result.high


def test_a_foreign_decoder_can_fail_without_a_logical_fault():
    text = "error(1e-6) D0 L0\n" + "".join(f"error(1e-3) D{i}\n" for i in range(2, 300))
    decoder = Altered(lambda events, flips: flips & ~(events[:, :1] >> 1))
    result = estimate(text + "error(1e-6) D1", decoder)
    assert result.low <= 1e-12 <= result.high


@pytest.mark.parametrize("as_circuit", [False, True])
def test_merged_errors_are_scaled_one_by_one(as_circuit):
    subject = stim.DetectorErrorModel(chain([0.01] * 3) * 20 + "error(0.2) D6")
    if as_circuit:
        subject = three_qubits(
            "X_ERROR(0.01) 0 1 2\n" * 20 + "X_ERROR(0.2) 3\nM 3\nDETECTOR rec[-1]"
        )
    p = (1 - (1 - 2e-3) ** 20) / 2
    result = qe.estimate_rate(subject, decoder="matching", workers=1)
    assert_near(result.at(0.1), 3 * p**2 - 2 * p**3, within=1.12)


def test_common_failures_are_sampled_and_still_have_a_spectrum():
    text = chain([0.1, 0.15, 0.2, 0.1, 0.12])
    result = estimate(text, effort=2)
    assert result.method == "direct"
    assert result.decodes < 50_000
    assert result.at(1) is result
    assert_near(result, exact(text))
    assert_near(result.at(0.01), exact(text, scale=0.01))
    assert result.spectrum[2] == 0 < result.spectrum[3]


@pytest.mark.parametrize("most", [0, 1])
def test_discarded_shots_do_not_count(most):
    text = chain([0.02, 0.01, 0.03, 0.02, 0.01]) + "error(0.3) D10"
    result = estimate(text, discarding(most))
    for scale in (1, 0.1):
        assert_near(result.at(scale), exact(text, discarding(most), scale))
    events, _, _ = stim.DetectorErrorModel(text).compile_sampler(seed=0).sample(100_000)
    assert result.discarded == pytest.approx((events.sum(axis=1) > most).mean(), abs=0.02)
    assert "per kept shot" in str(result)


def test_a_decoder_that_discards_everything_has_no_rate():
    result = estimate(chain(UNEVEN[:3]), discarding(-1))
    assert (result.low, result.high, result.reliable) == (0, 1, False)


def test_observables_and_their_parities_narrow_the_failures():
    text = "error(1e-7) L0 L69\nerror(1e-9) L69\nerror(1e-5) L3"
    for observables, truth in [(None, 1.01e-5), ([69], 1.01e-7), ([[0, 69]], 1e-9), ([1], 0)]:
        result = estimate(text, observables=observables)
        assert result.rate == pytest.approx(truth, rel=0.25, abs=0)


@pytest.mark.parametrize("likely", [0.5, 0.999, 1])
def test_likely_errors(likely):
    text = chain([1e-3, 2e-3, 3e-3, 1e-3, 2e-3]) + f"error({likely}) D9 L0"
    result = estimate(text)
    assert_near(result, exact(text))
    with pytest.raises(qe.QembedError, match="one half"):
        result.at(0.1)


@pytest.mark.parametrize(
    "text",
    [
        "logical_observable L0",
        "error(0) L0",
        "error(1) L0",
        "error(0.1) D0\nlogical_observable L0",
        "error(0.1) D0 L0\nerror(0.1) D0 D1",
    ],
)
def test_nothing_can_fail(text):
    result = estimate(text)
    assert (result.rate, result.high, result.reliable, result.method) == (0, 0, True, "exact")


def test_no_observable_gives_a_warning():
    with pytest.warns(qe.QembedWarning, match="no observable"):
        assert qe.estimate_rate(stim.Circuit("X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]")).high == 0


def test_a_decoder_that_changes_its_answer_is_reported():
    rng = np.random.default_rng(0)

    def alter(events, flips):
        return flips ^ ((events == 0b0110) & (rng.random(flips.shape) < 0.5))

    assert "two ways" in estimate(chain([1e-3] * 5), Altered(alter)).reason


def three_qubits(noise):
    return stim.Circuit(
        f"{noise}\nM 0 1 2\nDETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\n"
        "OBSERVABLE_INCLUDE(0) rec[-1]"
    )


@pytest.mark.parametrize(
    ("noise", "reason"),
    [
        ("HERALDED_ERASE(1e-3) 0 1 2", None),
        ("PAULI_CHANNEL_1(1e-3, 1e-9, 0.2) 0 1 2", "could move"),
        ("E(1e-4) X0\nELSE_CORRELATED_ERROR(1e-4) X1\nX_ERROR(1e-4) 2", "two exclusive"),
        (f"PAULI_CHANNEL_2(1e-4,0,0,1e-4{',0' * 11}) 0 1\nX_ERROR(1e-4) 2", "two exclusive"),
        ("PAULI_CHANNEL_1(1e-4, 0, 1e-3) 0 1 2", None),
        ("HERALDED_ERASE(0) 0\nDEPOLARIZE1(1e-3) 0 1 2", None),
    ],
)
def test_exclusive_channels(noise, reason):
    result = qe.estimate_rate(three_qubits(noise), workers=1)
    assert result.reliable if reason is None else reason in result.reason


def test_populations_that_disagree_or_are_stuck_are_reported():
    problem = RateProblem(stim.DetectorErrorModel(chain(UNEVEN)), MATCHING)
    strategy = problem.choose_strategy()
    units = problem.run(strategy, range(2)) * 4
    outlier = units[0] | {"hinted": [100 * rate for rate in units[0]["hinted"]]}
    assert "disagree" in combine(strategy, [*units, outlier]).reason
    lucky = [unit | {"followed": 1e-3 * (index < 3)} for index, unit in enumerate(units)]
    assert combine(strategy, lucky).high > 3e-3 / 8
    assert (
        "mixing"
        in combine(strategy, [unit | {"followed": 1e-3, "stuck": 1e-3} for unit in units]).reason
    )


def test_units_are_plain_data_and_independent_of_their_grouping():
    problem = RateProblem(stim.DetectorErrorModel(chain(UNEVEN)), MATCHING, seed=5)
    strategy = json.loads(json.dumps(problem.choose_strategy(), allow_nan=False))
    units = json.loads(
        json.dumps(problem.run(strategy, range(count_units(strategy, 1))), allow_nan=False)
    )
    assert pickle.loads(pickle.dumps(problem)).run(strategy, [3]) == units[3:4]
    assert combine(strategy, units) == estimate(chain(UNEVEN), seed=5)


def test_the_seed_decides_and_more_effort_narrows_the_interval():
    text = chain(UNEVEN[:5])
    first = estimate(text)
    assert estimate(text) == first != estimate(text, seed=1)
    narrower = estimate(text, effort=4)
    assert narrower.high / narrower.low < first.high / first.low


def test_a_decoder_that_cannot_be_pickled_runs_here(monkeypatch):
    monkeypatch.setattr(team, "_ALONE_SECONDS", 0)
    decoder, text = Altered(lambda _, flips: flips), chain(UNEVEN[:5])
    assert estimate(text, decoder, workers=3) == estimate(text)


def with_a_worker(monkeypatch, act, subject):
    """An estimate whose worker's decoder does `act`, and how many groups the worker gave.

    This process waits for each group, unless the worker is to hang, so that it cannot come first.
    """
    futures, submit_on = [], Worker.submit_on

    def patient(*arguments):
        futures.append(submit_on(*arguments))
        if act != "hang":
            futures[-1].exception(PATIENCE)
        return futures[-1]

    monkeypatch.setattr(team, "_ALONE_SECONDS", 0)
    monkeypatch.setattr(Worker, "submit_on", patient)
    result = qe.estimate_rate(subject, decoder=AbroadOnly(act=act, home=os.getpid()), workers=2)
    return result, sum(not (each.cancelled() or each.exception()) for each in futures)


@pytest.mark.parametrize(("act", "groups"), [("", 5), ("discard", 0), ("raise", 0), ("hang", 0)])
def test_the_result_does_not_depend_on_workers_even_if_they_misbehave(monkeypatch, act, groups):
    circuit = three_qubits("REPEAT[a(b)] 2 {\nX_ERROR[c(d)](0.0123456789) 0 1 2\n}")
    alone = qe.estimate_rate(circuit, decoder=Blind(), workers=1)
    assert with_a_worker(monkeypatch, act, circuit) == (alone, groups)


def test_a_worker_that_dies_ends_the_estimate(monkeypatch):
    with pytest.raises(qe.QembedError, match=r"SIGKILL.*workers=1"):
        with_a_worker(monkeypatch, "die", three_qubits("X_ERROR(0.1) 0 1 2"))


def test_workers_get_every_digit_of_a_circuit():
    circuit = three_qubits("REPEAT 2 {\nX_ERROR[c(d)](0.0123456789) 0 1 2\nDEPOLARIZE1(1e-30) 0\n}")
    assert pickle.loads(pickle.dumps(RateProblem(circuit, MATCHING))).subject == circuit


def test_a_decoder_that_works_through_files():
    class NeverFlips(sinter.Decoder):
        def decode_via_files(self, *, num_shots, obs_predictions_b8_out_path, **_):
            obs_predictions_b8_out_path.write_bytes(bytes(num_shots))

    assert_near(estimate("error(0.1) D0 L0", NeverFlips()), 0.1)


def test_nudges_keep_the_distribution_of_draws():
    text = "error(0.1) D0 D1 D2\nerror(0.02) D0\nerror(0.3) D1 D2\nerror(0.05) D2\nerror(0.1) L0"
    draws, rng = (
        Draws(FaultModel.from_dem(stim.DetectorErrorModel(text))),
        np.random.default_rng(0),
    )
    before = draws.draw(rng, 100_000)
    after = draws.nudged(rng, before)
    assert (before != after).mean() > 0.1
    assert np.bincount(after) / 100_000 == pytest.approx(draws.means / draws.total, abs=0.005)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decoder": "rely"}, "did you mean 'relay'"),
        ({"decoder": qe.RelayDecoder}, "an instance"),
        ({"decoder": Altered(lambda _, flips: flips.astype(int))}, "instead of uint8"),
        ({"observables": [1]}, "no observable 1"),
        ({"observables": []}, "must list"),
        ({"observables": 0}, "must list"),
        ({"observables": [[0, 0]]}, "twice"),
        ({"effort": 0}, "effort"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(qe.QembedError, match=message):
        estimate(chain(UNEVEN), **options)


def test_bad_subjects_and_scales():
    with pytest.raises(qe.QembedError, match="to_circuit"):
        qe.estimate_rate(qe.memory(qe.load_code("five_qubit"), rounds=1))
    with pytest.raises(qe.QembedError, match="fewer rounds"):
        estimate("repeat 1000000000000 {\nerror(0.1) D0 L0\nshift_detectors 1\n}")
    result = estimate("error(1e-5) L0")
    for scale in (0, -1, float("nan"), "2", 1e6):
        with pytest.raises(qe.QembedError, match="scale"):
            result.at(scale)


def test_the_command_takes_decoder_settings(tmp_path, capsys):
    # Lit, the detector leaves a gap of log(2.25) and is discarded; dark, two faults cancel in it.
    (tmp_path / "m.dem").write_text("error(0.2) D0 L0\nerror(0.1) D0")
    line = ["rate", str(tmp_path / "m.dem"), "--json", "--workers", "1", "--decoder_settings"]
    assert main([*line, "min_confidence=3", "--decoder", "relay"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["rate"] == pytest.approx(0.02 / 0.74, rel=0.15)
    assert printed["discarded"] == pytest.approx(0.26, abs=0.02)
    for flags, message in [
        (["window=24"], "'auto' takes no settings"),
        (["windw=24", "--decoder", "relay"], "did you mean 'window'"),
        (["window=24", "--decoder", "rely"], "did you mean 'relay'"),
        (["window"], "write it like"),
    ]:
        assert main([*line, *flags]) == 2
        assert message in capsys.readouterr().err


def test_the_command(tmp_path, capsys):
    three_qubits("X_ERROR(1e-5) 0 1 2").to_file(tmp_path / "c.stim")
    flags = ["--observables", "0", "--at", "0.1", "--workers", "1"]
    assert main(["rate", str(tmp_path / "c.stim"), *flags, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["low"] < printed["rate"] == pytest.approx(3e-10, rel=0.1)
    assert printed["at"][0]["rate"] == pytest.approx(3e-12, rel=0.1, abs=0)
    assert (printed["reliable"], printed["reason"]) == (True, None)
    (tmp_path / "m.dem").write_text("error(0.1) L0")
    assert main(["rate", str(tmp_path / "m.dem"), "--workers", "1"]) == 0
    assert "by direct sampling" in capsys.readouterr().out
    assert main(["rate", str(tmp_path / "m.dem"), "--at", "0"]) == 2
