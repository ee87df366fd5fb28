import dataclasses
import warnings

import numpy as np
import pytest
import stim

import qembed_sim as qe
from qembed_sim._decoders.registry import AutoDecoder, choose_decoder
from qembed_sim._decoders.relay import chains, sparse_osd
from qembed_sim._decoders.relay.solutions import swap_cost, toggle, weight_of
from qembed_sim._faults.model import FaultModel
from qembed_sim._stim.error_model import error_model
from qembed_sim._sweep.plan.decoders import resolve


def set_up(dem):
    model = FaultModel.from_dem(dem)
    ready = chains.Chains(model, qe.RelayDecoder(), 0)
    checks = np.zeros((ready.detectors, ready.parts), int)
    owners = np.repeat(np.arange(ready.parts), np.diff(ready.graph.part_starts))
    checks[ready.graph.part_detectors, owners] = 1
    return ready, checks


def random_model(rng, detectors, faults):
    sizes = rng.choice([1, 2, 3, 4], faults, p=[0.05, 0.75, 0.1, 0.1])
    targets = {tuple(sorted(rng.choice(detectors, size, replace=False))) for size in sizes}
    lines = [f"error({rng.uniform(0.01, 0.2)}) D" + " D".join(map(str, t)) for t in sorted(targets)]
    return stim.DetectorErrorModel("\n".join(lines))


@pytest.mark.parametrize("seed", range(12))
def test_sparse_osd_explains_every_syndrome_that_has_a_solution_and_refuses_the_others(seed):
    rng = np.random.default_rng(seed)
    ready, checks = set_up(random_model(rng, 9, rng.integers(5, 15)))
    sets = np.arange(2**ready.parts)[:, None] >> np.arange(ready.parts) & 1
    possible = {tuple(row) for row in sets @ checks.T % 2}
    for syndrome in rng.integers(0, 2, (60, ready.detectors), np.uint8):
        beliefs = rng.integers(-50, 50, ready.parts, np.int16)
        order, first = np.argsort(beliefs), int(rng.integers(1, 12))
        parts = sparse_osd.solve(
            ready.graph, ready.labels, syndrome, order, ready.graph.weights, first
        )
        if tuple(syndrome) in possible:
            assert np.array_equal(checks[:, parts].sum(axis=1) % 2, syndrome)
        else:
            assert parts is None


def test_sparse_osd_takes_the_lighter_way_round_a_ring_whatever_the_beliefs():
    ring = "\n".join(f"error(0.1) D{i} D{(i + 1) % 7}" for i in range(7))
    ready, _ = set_up(stim.DetectorErrorModel(ring))
    syndrome = np.array([1, 0, 0, 1, 0, 0, 0], np.uint8)
    for beliefs in np.random.default_rng(0).integers(-50, 50, (10, 7), np.int16):
        order, costs = np.argsort(beliefs), ready.graph.weights
        assert sorted(sparse_osd.solve(ready.graph, ready.labels, syndrome, order, costs, 7)) == [
            0,
            1,
            2,
        ]


@pytest.mark.parametrize("erasure", [0, 0.2])
def test_the_cost_of_a_swap_is_the_change_in_the_whole_weight(monkeypatch, erasure):
    monkeypatch.setattr(chains, "MAX_WHOLE_EDGES", 0)
    memory = qe.memory(qe.load_code("rotated_surface:d=3"), rounds=3)
    ready, _ = set_up(memory.to_circuit(qe.NoiseModel.circuit(0.01)).detector_error_model())
    assert len(ready.graph.partners)
    rng, scratch = np.random.default_rng(0), np.zeros(ready.words, np.int64)
    for _ in range(200):
        solution, erased = np.zeros((2, ready.words), np.int64)
        toggle(solution, np.flatnonzero(rng.random(ready.parts) < rng.random() / 2))
        toggle(erased, np.flatnonzero(rng.random(ready.parts) < erasure))
        parts = rng.choice(ready.parts, 5, replace=False)
        cost = swap_cost(ready.graph, solution, parts, erased, scratch)
        before = weight_of(ready.graph, solution, erased)
        toggle(solution, parts)
        assert cost == pytest.approx(weight_of(ready.graph, solution, erased) - before, abs=1e-9)
        assert not scratch.any()


def test_layers_fails_no_more_often_than_relay_near_the_threshold_of_a_layer_code():
    four = qe.StabilizerCode.from_stabilizers(["XXXX", "ZZZZ"])
    code = qe.layer_code(four, form="css", spacing=2).code
    dem = error_model(qe.memory(code, rounds=2).to_circuit(qe.NoiseModel.circuit(0.01)))
    events, flips, _ = dem.compile_sampler(seed=0).sample(300, bit_packed=True)
    layers, relay = (
        qe.sinter_decoders()[name].compile_decoder_for_dem(dem=dem).decode_shots_bit_packed
        for name in ("layers", "relay")
    )
    ours, theirs = (each(bit_packed_detection_event_data=events) for each in (layers, relay))
    assert (ours != flips).sum() < 1.2 * (theirs != flips).sum() < 0.8 * np.count_nonzero(flips)
    reordered = layers(bit_packed_detection_event_data=events[:20][::-1])
    assert np.array_equal(reordered[::-1], ours[:20])


def layer_model(p, rounds):
    four = qe.StabilizerCode.from_stabilizers(["XXXX", "ZZZZ"])
    code = qe.layer_code(four, form="css", spacing=2).code
    return error_model(qe.memory(code, rounds=rounds).to_circuit(qe.NoiseModel.circuit(p)))


def test_windows_fail_about_as_often_as_the_whole_model():
    dem = layer_model(0.005, rounds=24)
    events, flips, _ = dem.compile_sampler(seed=0).sample(192, bit_packed=True)

    def failures(**settings):
        decoder = dataclasses.replace(qe.sinter_decoders()["layers"], **settings)
        decode = decoder.compile_decoder_for_dem(dem=dem).decode_shots_bit_packed
        return (decode(bit_packed_detection_event_data=events) != flips).any(axis=1).sum()

    whole = failures()
    assert 5 < whole < 48
    assert failures(window=12) < 1.5 * whole


def test_auto_takes_layers_where_a_large_patch_would_stall_relay_on_a_bicycle_code():
    code = qe.codes.bb72() + qe.codes.rotated_surface(7)
    memory = qe.memory(code, rounds=14, schedule_effort=0, extraction="bare")
    with warnings.catch_warnings(action="ignore"):
        noisy, quiet = (memory.to_circuit(qe.NoiseModel.circuit(p)) for p in (1e-3, 1e-4))
    assert [choose_decoder(error_model(each)) for each in (noisy, quiet)] == ["layers", "relay"]


def test_auto_takes_layers_only_where_every_shot_is_crowded():
    quiet, noisy, small = layer_model(1e-4, 6), layer_model(5e-3, 6), layer_model(5e-3, 2)
    bicycle = qe.memory(qe.codes.bb72(), rounds=16).to_circuit(qe.NoiseModel.circuit(5e-3))
    choices = [choose_decoder(each) for each in (noisy, quiet, small, error_model(bicycle))]
    assert choices == ["layers", "relay", "relay", "relay"]
    for family, choice in (([small, noisy], "layers"), ([quiet, noisy], "relay")):
        assert resolve("auto", AutoDecoder(), [family])[0].settings()["algorithm"] == choice


def test_the_accurate_decoder_differs_only_in_the_shots_that_it_doubts():
    dem = layer_model(0.012, rounds=3)
    events, flips, _ = dem.compile_sampler(seed=0).sample(256, bit_packed=True)

    def answers(name, **settings):
        decoder = dataclasses.replace(qe.sinter_decoders()[name], **settings)
        decode = decoder.compile_decoder_for_dem(dem=dem).decode_shots_bit_packed
        return decode(bit_packed_detection_event_data=events)

    plain, doubting = answers("layers"), answers("layers_accurate", stray=0)
    assert np.array_equal(plain, answers("layers_accurate", stray=10**6))
    assert (doubting != plain).any() and (doubting != flips).sum() <= (plain != flips).sum()
