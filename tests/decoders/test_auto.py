import functools
import math
import re

import numpy as np
import pytest
import stim

import qembed_sim as qe
from qembed_sim._decoders import registry
from qembed_sim._decoders.base import pack_bits
from qembed_sim._decoders.matching import CorrelatedMatchingDecoder
from qembed_sim._decoders.registry import choose_decoder
from qembed_sim._faults.model import FaultModel
from qembed_sim._stim.error_model import error_model

NOISES = [
    qe.NoiseModel.code_capacity(0.05),
    qe.NoiseModel.code_capacity(0.05, bias=0),
    qe.NoiseModel.code_capacity(0.55, bias=math.inf),
    qe.NoiseModel.phenomenological(0.02),
    qe.NoiseModel.phenomenological(0.02, channel="bit_flip"),
    qe.NoiseModel.phenomenological(0.02, channel="independent"),
    qe.NoiseModel.phenomenological(0.02, bias=100),
    qe.NoiseModel.circuit(0.002),
    qe.NoiseModel.si1000(0.001),
]


@pytest.fixture(autouse=True)
def _no_model_is_small(monkeypatch):
    """So that small codes show what large ones of their kind get."""
    monkeypatch.setattr(registry, "MAX_SMALL_DETECTORS", 0)


def test_small_models_go_to_relay_unless_they_are_graphs(monkeypatch):
    monkeypatch.undo()
    small, large = (functools.partial(qe.memory, qe.codes.rotated_surface(d)) for d in (5, 7))
    assert choice(small, NOISES[7]) == "relay"
    assert choice(large, NOISES[7]) == choice(small, NOISES[4]) == "checked_matching"


def choice(experiment, noise):
    rounds = 1 if noise.name == "code_capacity" else 3
    return choose_decoder(error_model(experiment(rounds=rounds).to_circuit(noise)))


@pytest.mark.parametrize("family", ["rotated_surface", "unrotated_surface", "xzzx", "toric"])
def test_surface_codes_and_their_y_surgery_are_matched(family):
    code = qe.load_code(f"{family}:d=3")
    experiments = [functools.partial(qe.memory, code)]
    if "surface" in family:
        gadget = qe.surgery(code, code.logical("Y0"))
        experiments.append(functools.partial(qe.logical_measurement, gadget))
    assert {choice(e, noise) for e in experiments for noise in NOISES} == {"checked_matching"}


@pytest.mark.parametrize("family", ["five_qubit", "steane", "cyclic:d=5", "color:d=5"])
def test_codes_on_which_matching_loses_distance_go_to_relay(family):
    memory = functools.partial(qe.memory, qe.load_code(family))
    assert choice(memory, NOISES[0]) == choice(memory, NOISES[3]) == "relay"


@pytest.mark.parametrize("family", ["five_qubit", "cyclic:d=5"])
def test_auto_beats_matching_on_a_model_that_stim_decomposes(family):
    dem = error_model(qe.memory(qe.load_code(family), rounds=1).to_circuit(NOISES[0]))
    events, flips, _ = dem.compile_sampler(seed=0).sample(20_000, bit_packed=True)
    failures = {}
    for name in ("auto", "correlated_matching"):
        decoder = qe.sinter_decoders()[name].compile_decoder_for_dem(dem=dem)
        predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        failures[name] = (predicted != flips).any(axis=1).sum()
    assert failures["auto"] < 0.75 * failures["correlated_matching"]


def wrong_single_faults(name, dem):
    faults = FaultModel.from_dem(dem)
    events, flips = (
        pack_bits(matrix.T.toarray()) for matrix in (faults.checks, faults.observables)
    )
    decoder = qe.sinter_decoders()[name].compile_decoder_for_dem(dem=dem)
    predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    return (predicted != flips).any(axis=1).sum()


@pytest.mark.parametrize("family", ["rotated_surface", "unrotated_surface"])
def test_auto_corrects_the_single_faults_at_the_seam_of_a_y_surgery(family):
    code = qe.load_code(f"{family}:d=3")
    experiment = qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=3)
    dem = error_model(experiment.to_circuit(qe.NoiseModel.circuit(1e-4)))
    assert wrong_single_faults("auto", dem) == 0


@pytest.mark.parametrize(("rare", "wrong"), [(1e-3, 0), (1e-9, 1)])
def test_a_single_fault_overrules_matching_only_where_it_is_likelier(rare, wrong):
    dem = stim.DetectorErrorModel(
        f"error({rare}) D0 L0 ^ D2\nerror(0.01) D0 D1\nerror(0.01) D1 D2\nerror(0.001) D2"
    )
    decoder = CorrelatedMatchingDecoder(single_faults=True).compile_decoder_for_dem(dem=dem)
    events = pack_bits(np.array([[1, 0, 1]]))
    assert decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events) == 1 - wrong


def biased_to_y(family, noise, y_share):
    """A memory whose single-qubit errors are Y with this share, and X or Z otherwise."""

    def channel(match):
        y, other = float(match[1]) * y_share, float(match[1]) * (1 - y_share) / 2
        return f"PAULI_CHANNEL_1({other}, {y}, {other})"

    rounds = 1 if noise.name == "code_capacity" else 3
    text = str(qe.memory(qe.load_code(family), rounds=rounds).to_circuit(noise))
    return error_model(stim.Circuit(re.sub(r"DEPOLARIZE1\((.*?)\)", channel, text)))


@pytest.mark.parametrize("y_share", [0.6, 0.9, 1])
@pytest.mark.parametrize("family", ["rotated_surface:d=5", "toric:d=4"])
def test_noise_biased_to_y_goes_to_relay_at_every_p(family, y_share):
    noises = [qe.NoiseModel.code_capacity(p) for p in (1e-4, 0.3, 0.1)]
    models = [biased_to_y(family, noise, y_share) for noise in noises]
    layered = biased_to_y(family, qe.NoiseModel.phenomenological(0.01), y_share)
    assert {choose_decoder(dem) for dem in [*models, layered]} == {"relay"}
    events, flips, _ = models[-1].compile_sampler(seed=0).sample(2000, bit_packed=True)
    auto, matching = (
        (decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events) != flips).sum()
        for name in ("auto", "correlated_matching")
        for decoder in [qe.sinter_decoders()[name].compile_decoder_for_dem(dem=models[-1])]
    )
    assert auto < 0.8 * matching


@pytest.mark.parametrize("noise", [qe.NoiseModel.sd6, qe.NoiseModel.si1000])
@pytest.mark.parametrize("family", ["rotated_surface:d=3", "toric:d=4"])
def test_a_bias_to_y_counts_though_the_two_qubit_gates_have_none(family, noise):
    for p in (1e-5, 0.01):
        choices = [choose_decoder(biased_to_y(family, noise(p), y)) for y in (1 / 3, 0.7, 1)]
        assert choices == ["checked_matching", "relay", "relay"]


def test_the_choice_stays_when_an_error_that_merges_many_faults_saturates():
    memory = functools.partial(qe.memory, qe.load_code("repetition:d=5"))
    noises = [qe.NoiseModel.circuit(p, bias=100) for p in (1e-4, 3e-3, 0.01, 0.03, 0.1)]
    assert {choice(memory, noise) for noise in noises} == {"checked_matching"}
