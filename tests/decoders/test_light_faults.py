"""Every set of fewer than d/2 faults is corrected. Nothing here is sampled."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp
import stim

import qembed_sim as qe
from qembed_sim._decoders import few_faults
from qembed_sim._decoders.matching import CheckedMatchingDecoder
from qembed_sim._decoders.relay.beam import beam_search
from qembed_sim._decoders.relay.graph import build_graph, weights_of
from qembed_sim._faults.model import FaultModel
from qembed_sim._faults.search import find_witnesses
from qembed_sim._sampling.rare.draws import Draws
from qembed_sim._stim.error_model import error_model

NOISE = qe.NoiseModel.circuit(1e-5)


def lost(decoder, dem, sets):
    if isinstance(decoder, str):
        decoder = qe.sinter_decoders()[decoder]
    events, flips = Draws(FaultModel.from_dem(dem)).shots(np.asarray(sets))
    compiled = decoder.compile_decoder_for_dem(dem=dem)
    predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    return np.flatnonzero((predicted != flips).any(axis=1))


def neighbouring_pairs(dem):
    checks = FaultModel.from_dem(dem).checks.astype(int)
    return np.column_stack(sp.triu(checks.T @ checks, 1).nonzero())


def parts_of_logicals(dem, size, limit):
    witnesses = find_witnesses(FaultModel.from_dem(dem), trials=20, limit=limit)
    assert len(witnesses[0]) > 2 * size
    return sorted({x for each in witnesses for x in itertools.combinations(each.tolist(), size)})


def surface_memory(d, rounds, noise=NOISE):
    return error_model(qe.memory(qe.codes.rotated_surface(d), rounds=rounds).to_circuit(noise))


@pytest.mark.parametrize("name", ["auto", "checked_matching", "bposd", "bplsd"])
def test_single_faults_at_distance_3(name):
    dem = surface_memory(3, 3, qe.NoiseModel.si1000(1e-3))
    singles = np.arange(FaultModel.from_dem(dem).num_faults)[:, None]
    assert len(lost("correlated_matching", dem, singles)) > 0
    assert len(lost(name, dem, singles)) == 0


def test_the_pairs_that_correlated_matching_loses_at_distance_5():
    dem = surface_memory(5, 3)
    pairs = neighbouring_pairs(dem)
    hard = pairs[lost("correlated_matching", dem, pairs)]
    assert len(hard) > 100
    for decoder in (
        "checked_matching",
        "relay",
        "relay_accurate",
        "relay_best",
        qe.RelayDecoder(window=2 * 3),
    ):
        assert len(lost(decoder, dem, hard)) == 0


def test_pairs_of_the_fold_need_no_flag_tag():
    gadget = qe.fast_surgery(qe.codes.unrotated_surface(5), method="fold")
    dem = error_model(qe.logical_measurement(gadget, rounds=1).to_circuit(NOISE))
    assert len(lost("relay", dem, neighbouring_pairs(dem)[::8])) == 0


@pytest.mark.parametrize("name", ["checked_matching", "relay"])
def test_triples_at_distance_7(name):
    dem = surface_memory(7, 2)
    assert len(lost(name, dem, parts_of_logicals(dem, 3, limit=150))) == 0


@pytest.mark.parametrize("decoder", ["checked_matching", "relay", qe.RelayDecoder(window=6)])
def test_a_far_away_fault_does_not_hide_a_pair(decoder):
    dem = surface_memory(5, 24)
    pairs = neighbouring_pairs(dem)
    middle = pairs[len(pairs) // 3 :][:60_000]
    hard = middle[lost("correlated_matching", dem, middle)]
    last = FaultModel.from_dem(dem).num_faults - 1
    others = np.tile([last - 300, last - 200, last - 100], (len(hard), 1))
    assert len(hard) > 20 and len(lost(decoder, dem, np.hstack([hard, others]))) == 0


@pytest.mark.parametrize(
    "decoder", [CheckedMatchingDecoder(heralds=True), qe.RelayDecoder(heralds=True)]
)
def test_pairs_under_erasure(decoder):
    dem = surface_memory(5, 2, qe.NoiseModel.circuit(1e-5, erasure=0.5))
    checks = FaultModel.from_dem(dem).checks.astype(int)
    pairs = np.array(parts_of_logicals(dem, 2, limit=300))
    # Two errors on one herald cancel there, which no real shot does.
    lone = checks[:, checks.sum(axis=0) == 1].sum(axis=1) > 0
    shared = (checks[lone][:, pairs[:, 0]] * checks[lone][:, pairs[:, 1]]).sum(axis=0)
    assert len(lost(decoder, dem, pairs[shared == 0])) == 0


def random_model(rng):
    lines = {
        " ".join(f"D{d}" for d in sorted(rng.choice(14, rng.integers(1, 5), replace=False)))
        for _ in range(18)
    }
    text = "".join(f"error({10 ** rng.uniform(-5, -2)}) {each}\n" for each in sorted(lines))
    return FaultModel.from_dem(stim.DetectorErrorModel(text))


@pytest.mark.parametrize("seed", range(5))
def test_few_faults_agrees_with_brute_force_and_the_beam_gives_solutions(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng)
    sets = (np.arange(1, 2**model.num_faults)[:, None] >> np.arange(model.num_faults)) % 2
    sets = sets[sets.sum(axis=1) <= 8]
    syndromes, weights = sets @ model.checks.toarray().T % 2, sets @ weights_of(model)
    index = few_faults.index_faults(model)
    work = few_faults.new_work(index, weights_of(model), erasable=0)
    graph, _ = build_graph(model, np.zeros((0, 3), np.int64))
    for row in rng.choice(np.flatnonzero((sets.sum(axis=1) <= 4) & syndromes.any(axis=1)), 20):
        fits = (syndromes == syndromes[row]).all(axis=1)
        lit = np.flatnonzero(syndromes[row]).astype(np.int32)
        few_faults.explain(index, work, lit, 4, np.inf, True)
        lightest = weights[fits & (sets.sum(axis=1) <= 4)].min()
        assert work.found.weights.min() == pytest.approx(lightest)
        found = beam_search(graph, index.keys, graph.weights, lit, np.inf, 64)
        assert found
        for parts in found:
            assert np.array_equal(model.checks[:, parts].sum(axis=1) % 2, syndromes[row])


def test_a_pair_is_weighed_as_it_happened_though_its_parts_pair_up_otherwise():
    """Parts a, b, c and d happen as ab and cd. Taken as ac, b and d they lose to three others."""
    rng, lines, count = np.random.default_rng(0), [], 400  # so many that faults are split
    for first in range(0, 10 * count, 10):
        mixed = rng.permutation(8).tolist()
        errors = [(1e-4, [d, d + 1], "") for d in range(0, 8, 2)]
        errors += [(5e-5, [0, 1, 2, 3], ""), (5e-5, [4, 5, 6, 7], ""), (1e-4, [0, 1, 4, 5], "")]
        errors += [(2e-4, [*mixed[:3], 8], "L0"), (2e-4, [*mixed[3:5], 8, 9], "")]
        errors += [(2e-4, [*mixed[5:], 9], "")]
        lines += [
            f"error({p}) {' '.join(f'D{first + d}' for d in lit)} {flip}" for p, lit, flip in errors
        ]
    pairs = 10 * np.arange(40)[:, None] + [4, 5]
    assert len(lost("relay", stim.DetectorErrorModel("\n".join(lines)), pairs)) == 0
