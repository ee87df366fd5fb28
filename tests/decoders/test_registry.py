"""What holds for every decoder, and the guards against the traps in PyMatching and ldpc."""

import dataclasses
import json
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sinter
import stim

import qembed_sim as qe
from qembed_sim._stim.error_model import error_model

DECODERS = qe.sinter_decoders()
MATCHING = ["matching", "correlated_matching", "checked_matching"]
every_decoder = pytest.mark.parametrize("name", DECODERS)


def decode(name, text, *shots):
    """The observables predicted for each list of fired detectors."""
    dem = stim.DetectorErrorModel(text)
    events = np.zeros((len(shots), dem.num_detectors), bool)
    for row, fired in zip(events, shots, strict=True):
        row[fired] = True
    decoder = DECODERS.get(name, name).compile_decoder_for_dem(dem=dem)
    flips = decoder.decode_shots_bit_packed(
        bit_packed_detection_event_data=np.packbits(events, axis=1, bitorder="little")
    )
    assert flips.dtype == np.uint8
    assert flips.shape == (len(shots), (dem.num_observables + 7) // 8)
    return [np.flatnonzero(np.unpackbits(row, bitorder="little")).tolist() for row in flips]


@every_decoder
@pytest.mark.parametrize(
    "text",
    [
        "",
        "detector D9\nlogical_observable L9",
        "error(0.1) L0",
        "error(0.1) L0\ndetector D2",
        "error(0.1) D0",
        "error(0) D0 D1 D2 L0",
        "error(0.1) D0 ^ D0\nlogical_observable L0",
    ],
)
def test_models_with_nothing_to_decode(name, text):
    assert decode(name, text, [], []) == [[], []]
    assert decode(name, text) == []


@every_decoder
def test_more_than_64_observables(name):
    text = "\n".join(f"error(0.1) D{i} L{2 * i}" for i in range(70))
    text += "\nerror(0.01) D0 L0 ^ D69 L138"
    assert decode(name, text, [69], [0, 33], [0, 69]) == [[138], [0, 66], [0, 138]]


@every_decoder
@pytest.mark.parametrize("step", [1, -1])
def test_the_likelier_of_two_errors_with_equal_detectors_wins(name, step):
    lines = ["error(0.001) D0 D1 L0", "error(0.1) D0 D1 L1", "error(0.001) D0 D1"][::step]
    assert decode(name, "\n".join([*lines, "error(1e-4) D0"]), [0, 1]) == [[1]]


@every_decoder
def test_repeated_errors_add_up(name):
    text = "error(0.1) D0 L0\nrepeat 5 {\nerror[tag](0.05) D0 L1\n}\nerror(0) D0 L2"
    assert decode(name, text, [0]) == [[1]]


@every_decoder
def test_loops_shift_detectors_and_pieces_cancel(name):
    text = "repeat 3 {\nerror(0.1) D0 D1 L0\nshift_detectors 1\n}\nerror(0.1) D0 L1 ^ D1 L1 L2"
    assert decode(name, text, [1, 2], [0, 2], [3, 4]) == [[0], [], [2]]


@every_decoder
def test_probabilities_of_a_half_and_more(name):
    text = "error(0.9) D0 L0\nerror(0.6) D0\nerror(1) D1 L1\nerror(0.5) D2 L2\nerror(0.8) L3"
    assert decode(name, text, [1], [0, 1, 2]) == [[0, 1, 3], [0, 1, 2, 3]]


@every_decoder
@pytest.mark.parametrize("fired", [[0], [3]])
def test_a_syndrome_that_the_model_cannot_give_is_refused(name, fired):
    text = "error(0.1) D0 D1 L0\nerror(0.1) D1 D2\nerror(0.1) D0 D2\ndetector D3"
    with pytest.raises(qe.QembedError, match="no set of the model's errors explains"):
        decode(name, text, fired)


@every_decoder
def test_events_of_the_wrong_shape_are_refused(name):
    decoder = DECODERS[name].compile_decoder_for_dem(dem=stim.DetectorErrorModel("error(.1) D9 L0"))
    for events in (np.zeros((4, 10), bool), np.zeros((4, 1), np.uint8), np.zeros(2, np.uint8)):
        with pytest.raises(qe.QembedError, match=r"shape \(shots, 2\)"):
            decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)


@every_decoder
@pytest.mark.parametrize("error", ["D0 D1 D2 L0", "D3 ^ D0 L0 D1 D2"])
def test_hyperedges_are_decoded_or_refused(name, error):
    text = f"repeat 2 {{\nerror[tag](0.1) {error}\n}}\nerror(0.01) D3"
    if name in MATCHING:
        with pytest.raises(qe.QembedError, match=r"more than two detectors.*'relay'"):
            DECODERS[name].check(stim.DetectorErrorModel(text))
    else:
        assert decode(name, text, [0, 1, 2]) == [[0]]


@pytest.mark.parametrize("extra", ["", "error(0.01) D0 D2"])
def test_the_osd_order_is_clamped_to_the_free_columns(extra):
    hasty = dataclasses.replace(DECODERS["bposd"], iterations=1, order=60)
    text = f"error(0.1) D0 D1 L0\nerror(0.1) D1 D2\nerror(0.1) D2 D3\nerror(0.1) D3\n{extra}"
    assert decode(hasty, text, [0], [1]) == [[0], []]


def test_bposd_refuses_a_model_that_would_fill_the_memory():
    lines = (f"error(1e-3) D{a} D{b} L0" for a in range(320) for b in range(a))
    dem = stim.DetectorErrorModel("\n".join(lines))
    with pytest.raises(qe.QembedError, match=r"2\.6 GB.*'relay'"):
        DECODERS["bposd"].check(dem)
    DECODERS["bposd"].check(stim.DetectorErrorModel("repeat 60000 {\nerror(1e-6) D0 L0\n}"))


def test_correlations_are_used_by_correlated_matching_alone():
    text = "error(0.01) D0 D1 ^ D2 L0\nerror(0.01) D0 D1\nerror(0.1) D2 D3\nerror(0.2) D3"
    assert decode("matching", text, [0, 1, 2], [2]) == [[], []]
    assert decode("correlated_matching", text, [0, 1, 2], [2]) == [[0], []]


def test_settings_are_plain_sorted_and_distinct():
    decoders = [*DECODERS.values(), qe.RelayDecoder(legs=np.int64(3), memory=[np.float32(0), 0])]
    for decoder in decoders:
        settings = decoder.settings()
        assert json.loads(json.dumps(settings)) == settings
        assert json.dumps(settings) == json.dumps(settings, sort_keys=True)
        assert settings["revision"] >= 1
        assert pickle.loads(pickle.dumps(decoder)) == decoder
    assert len({json.dumps(decoder.settings()) for decoder in decoders}) == len(decoders)


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("relay", {"legs": 0}),
        ("relay", {"iterations": 2.5}),
        ("relay", {"seed": -1}),
        ("relay", {"solutions": 17}),
        ("relay", {"memory": 0.3}),
        ("relay", {"memory": (0.5, 0.2)}),
        ("relay", {"memory": (0, 1)}),
        ("relay", {"memory": (float("nan"), 0.5)}),
        ("relay", {"window": 1}),
        ("relay", {"min_confidence": -1}),
        ("relay", {"min_confidence": float("nan")}),
        ("relay", {"min_confidence": "high"}),
        ("relay", {"min_confidence": 2, "window": 4}),
        ("relay", {"heralds": 1}),
        ("bposd", {"order": -1}),
        ("bplsd", {"iterations": "many"}),
    ],
)
def test_bad_settings_are_named(name, setting):
    with pytest.raises(qe.QembedError, match=next(iter(setting))):
        dataclasses.replace(DECODERS[name], **setting)


def test_error_model_keeps_what_it_cannot_decompose():
    circuit = stim.Circuit("X_ERROR(0.1) 0\nM 0\n" + "DETECTOR rec[-1]\n" * 3)
    assert error_model(circuit).approx_equals(circuit.detector_error_model(), atol=0)
    disjoint = stim.Circuit("PAULI_CHANNEL_1(0.1, 0.1, 0) 0\nM 0\nDETECTOR rec[-1]")
    assert error_model(disjoint)[0].args_copy() == pytest.approx([0.2])
    with pytest.raises(qe.QembedError, match="non-deterministic"):
        error_model(stim.Circuit("H 0\nM 0\nDETECTOR rec[-1]"))


def test_plain_sinter_collect(tmp_path):
    noise = qe.NoiseModel.phenomenological(0.01)
    qe.memory(qe.load_code("toric:d=3"), rounds=2).to_circuit(noise).to_file(tmp_path / "c.stim")
    command = [sys.executable, "-c", "import sinter._command._main as m; m.main()", "collect"]
    command += ["--circuits", "c.stim", "--save_resume_filepath", "stats.csv", "--quiet"]
    command += ["--custom_decoders_module_function", "qembed_sim:sinter_decoders"]
    command += ["--decoders", *DECODERS, "--max_shots", "300", "--processes", "1"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=600)
    stats = sinter.read_stats_from_csv_files(tmp_path / "stats.csv")
    assert {stat.decoder for stat in stats} == set(DECODERS)
    assert all(stat.shots == 300 and stat.errors < 20 for stat in stats)  # undecoded: about 60


@every_decoder
def test_threads_can_share_a_compiled_decoder(name):
    noise = qe.NoiseModel.phenomenological(0.03)
    dem = error_model(qe.memory(qe.load_code("toric:d=3"), rounds=2).to_circuit(noise))
    decoder = DECODERS[name].compile_decoder_for_dem(dem=dem)
    batches = np.split(dem.compile_sampler(seed=0).sample(800, bit_packed=True)[0], 8)

    def predict(events):
        return decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)

    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(predict, batches)), list(map(predict, batches)))


@pytest.mark.parametrize("name", qe.sinter_decoders())
def test_a_model_too_long_to_unroll_is_refused_at_once(name):
    decoder, body = qe.sinter_decoders()[name], "error(0.1) D0 D1 L0\nshift_detectors 1"
    with pytest.raises(qe.QembedError, match="limit is 1,000,000,000"):
        decoder.compile_decoder_for_dem(dem=stim.DetectorErrorModel(body) * 10**12)
    limit = (
        "than 5,000,000 passes"
        if name in ("auto", "layers", "layers_accurate")
        else "at most 50,000,000"
    )
    with pytest.raises(qe.QembedError, match=limit):
        decoder.compile_decoder_for_dem(dem=stim.DetectorErrorModel(body) * 10**8)
