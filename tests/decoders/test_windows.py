"""Decoding in windows, against decoding the whole."""

import re

import numpy as np
import pytest
import stim
from decoders.test_heralds import erasing, failures

import qembed_sim as qe
from qembed_sim._decoders import registry
from qembed_sim._decoders.base import pack_bits
from qembed_sim._decoders.windows import stretches
from qembed_sim._decoders.windows.rounds import find_rounds
from qembed_sim._faults.model import FaultModel
from qembed_sim._stim.error_model import error_model


def surface(rounds, p=0.004):
    rates = ["after_clifford_depolarization", "before_measure_flip_probability"]
    task = "surface_code:rotated_memory_x"
    return stim.Circuit.generated(task, distance=3, rounds=rounds, **dict.fromkeys(rates, p))


def without_coordinates(dem):
    return stim.DetectorErrorModel(re.sub(r"(detectors?)\(.*?\)", r"\1", str(dem)))


def round_sizes(dem):
    return np.diff(find_rounds(stretches.read_passes(dem), dem.num_detectors)).tolist()


def test_rounds_come_from_the_time_coordinate_or_else_from_the_faults():
    dem = surface(20).detector_error_model()
    assert round_sizes(dem) == round_sizes(dem.flattened()) == [4, *[8] * 19, 4]
    assert round_sizes(without_coordinates(dem))[3:-1] == [8] * (
        len(round_sizes(without_coordinates(dem))) - 4
    )
    numbered = "\n".join(f"error(0.1) D{i} D{i + 5}\ndetector({i}) D{i}" for i in range(30))
    assert set(round_sizes(stim.DetectorErrorModel(numbered))[1:-1]) == {5}


@pytest.mark.parametrize("window", [2, 3, 4, 100])
@pytest.mark.parametrize(
    "form", [lambda dem: dem, lambda dem: dem.flattened(), without_coordinates]
)
def test_every_single_fault_is_corrected_whatever_the_form_of_the_model(form, window, monkeypatch):
    monkeypatch.setattr(stretches, "SLICE", 100)
    dem = form(surface(12, 1e-3).detector_error_model())
    faults = FaultModel.from_dem(dem)
    events, flips = (
        pack_bits(matrix.T.toarray()) for matrix in (faults.checks, faults.observables)
    )
    assert not failures(qe.RelayDecoder(window=window), dem, events, flips).any()


def surgery():
    code = qe.load_code("five_qubit")
    experiment = qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=9)
    return experiment.to_circuit(qe.NoiseModel.phenomenological(0.01))


@pytest.mark.parametrize(
    "circuit", [lambda: surface(20), surgery, lambda: erasing(surface(12, 0.002), 0.02)]
)
def test_windows_fail_hardly_more_often_than_the_whole(circuit):
    dem = error_model(circuit())
    events, flips, _ = dem.compile_sampler(seed=0).sample(4000, bit_packed=True)
    whole, windowed = (
        failures(qe.RelayDecoder(window=window, heralds=True), dem, events, flips).sum()
        for window in (None, 4)
    )
    assert whole > 20
    assert windowed < 1.3 * whole


@pytest.mark.parametrize("seed", range(10))
def test_windows_find_the_one_explanation_in_a_model_without_cycles(seed):
    rng = np.random.default_rng(seed)

    def error():  # each has a first detector of its own, so a syndrome has one solution
        later = " ".join(f"D{d}" for d in 1 + rng.choice(9, rng.integers(3), replace=False))
        return f"error(0.1) D0 {later} L{rng.integers(70)}\nshift_detectors 1\n"

    inner = f"repeat 3 {{\n{error()}{error()}}}\n"
    dem = stim.DetectorErrorModel(f"{error()}repeat 9 {{\n{inner}{error()}}}\n{error()}")
    events, flips, _ = dem.compile_sampler(seed=seed).sample(50, bit_packed=True)
    assert not failures(qe.RelayDecoder(window=2 + seed % 3), dem, events, flips).any()


def test_a_long_run_shares_its_tables_and_is_never_unrolled(monkeypatch):
    dem = surface(3000, 1e-4).detector_error_model()
    sizes, read = [], FaultModel.from_dem
    monkeypatch.setattr(
        FaultModel, "from_dem", lambda dem: sizes.append(dem.num_errors) or read(dem)
    )
    compiled = qe.RelayDecoder(window=6).compile_decoder_for_dem(dem=dem)
    assert len({id(window.predict) for window in compiled.predict.windows}) <= 5
    assert sum(sizes) < dem.num_errors / 50


def test_sweeps_turn_to_windows_by_the_size_of_the_model():
    decoders = qe.sinter_decoders()
    short, long = (error_model(surface(rounds)) for rounds in (30, 200_000))
    assert registry.sized_for(decoders["relay"], short) == decoders["relay"]
    assert registry.sized_for(decoders["relay"], long).settings()["window"] == 24
    assert registry.sized_for(qe.RelayDecoder(window=5), long).window == 5
    assert registry.choose_decoder(short) == "checked_matching"
    assert registry.choose_decoder(long) == "relay"
    with pytest.raises(qe.QembedError, match=rf"{long.num_errors:,} errors.*10,000,000"):
        registry.sized_for(decoders["matching"], long)


@pytest.mark.parametrize("settings", [{}, {"recombine": True}, {"heralds": True}])
def test_an_event_pushed_towards_no_boundary_does_not_lose_the_batch(settings):
    chain = "".join(f"error(0.1) D{i} D{i + 1} L1\n" for i in range(3))
    places = "".join(f"detector(0, 0, {i}) D{i}\n" for i in range(4))
    dem = stim.DetectorErrorModel(f"{chain}error(0.001) D0 L0\n{places}")
    compiled = qe.RelayDecoder(window=2, **settings).compile_decoder_for_dem(dem=dem)

    def decode(*shots):
        events = np.array(shots, np.uint8)[:, None]
        return compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)[:, 0]

    assert decode(0b0011, 0b0001, 0b1100, 0)[[0, 2, 3]].tolist() == [2, 2, 0]
    assert decode(*range(16)).tolist() == [decode(shot)[0] for shot in range(16)]


def test_the_first_window_refuses_a_shot_of_another_model():
    dem = stim.DetectorErrorModel("error(0.1) D0 D1 L0")
    compiled = qe.RelayDecoder(window=2).compile_decoder_for_dem(dem=dem)
    with pytest.raises(qe.QembedError, match="no set of the model's errors"):
        compiled.decode_shots_bit_packed(bit_packed_detection_event_data=np.array([[1]], np.uint8))
