import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import stim

import qembed_sim as qe
from qembed_sim._decoders import base
from qembed_sim._decoders.base import pack_bits
from qembed_sim._decoders.relay import chains
from qembed_sim._faults.model import FaultModel
from qembed_sim._stim.error_model import error_model

PRESETS = {name: qe.sinter_decoders()[name] for name in ("relay", "relay_accurate", "relay_best")}
PHENOMENOLOGICAL = qe.NoiseModel.phenomenological(1e-3)
CIRCUIT = qe.NoiseModel.circuit(1e-3)


def model(family, noise, *, rounds=2, logical=None):
    code = qe.load_code(family)
    if logical is None:
        return error_model(qe.memory(code, rounds=rounds).to_circuit(noise))
    gadget = qe.surgery(code, code.logical(logical))
    return error_model(qe.logical_measurement(gadget, rounds=rounds).to_circuit(noise))


def compiled(decoder, dem):
    decode = decoder.compile_decoder_for_dem(dem=dem).decode_shots_bit_packed
    return lambda events: decode(bit_packed_detection_event_data=events)


def effects(dem):
    faults = FaultModel.from_dem(dem)
    return pack_bits(faults.checks.T.toarray()), pack_bits(faults.observables.T.toarray())


@pytest.mark.parametrize("whole_edges", [chains.MAX_WHOLE_EDGES, 0], ids=["whole", "split"])
@pytest.mark.parametrize(
    ("family", "noise", "logical"),
    [
        ("five_qubit", PHENOMENOLOGICAL, None),
        ("five_qubit", PHENOMENOLOGICAL, "Y0"),
        ("steane", PHENOMENOLOGICAL, "Y0"),
        ("cyclic:d=5", CIRCUIT, None),
        ("rotated_surface:d=3", qe.NoiseModel.si1000(3e-4), None),
        ("unrotated_surface:d=3", CIRCUIT, "Y0"),
    ],
)
def test_every_single_fault_is_corrected(family, noise, logical, whole_edges, monkeypatch):
    monkeypatch.setattr(chains, "MAX_WHOLE_EDGES", whole_edges)
    dem = model(family, noise, rounds=3, logical=logical)
    events, flips = effects(dem)
    for name, decoder in PRESETS.items():
        some = slice(0, None, 1 + len(events) // 300 if name == "relay_best" else 1)
        assert np.array_equal(compiled(decoder, dem)(events[some]), flips[some])


def test_single_faults_and_neighbouring_double_faults_of_a_bicycle_circuit():
    dem = model("bb72", CIRCUIT)
    events, flips = effects(dem)
    decode = compiled(PRESETS["relay"], dem)
    assert np.array_equal(decode(events), flips)
    assert np.array_equal(decode(events[1:] ^ events[:-1]), flips[1:] ^ flips[:-1])


def joint_distribution(dem):
    """Every syndrome, packed, and the exact probability of each (observables, syndrome)."""
    faults = FaultModel.from_dem(dem)
    checks = faults.checks.toarray()
    lit = np.flatnonzero(checks.any(axis=1))
    columns = np.vstack([checks[lit], faults.observables.toarray()])
    assert len(columns) <= 16
    outcomes = np.arange(1 << len(columns))
    joint = (outcomes == 0).astype(float)
    for effect, p in zip(2 ** np.arange(len(columns)) @ columns, faults.probabilities, strict=True):
        joint = (1 - p) * joint + p * joint[outcomes ^ effect]
    events = np.zeros((1 << len(lit), dem.num_detectors), bool)
    events[:, lit] = np.arange(len(events))[:, None] >> np.arange(len(lit)) & 1
    return pack_bits(events), joint.reshape(-1, len(events))


@pytest.mark.parametrize(
    ("family", "noise", "rounds"),
    [
        ("five_qubit", qe.NoiseModel.phenomenological(0.02), 2),
        ("steane", qe.NoiseModel.code_capacity(0.05), 1),
        ("cyclic:d=5", qe.NoiseModel.code_capacity(0.05), 1),
        ("xzzx:d=3", qe.NoiseModel.code_capacity(0.1, bias=100), 1),
        ("unrotated_surface:d=3", qe.NoiseModel.code_capacity(0.05), 1),
    ],
)
def test_the_exact_failure_rate_is_near_that_of_maximum_likelihood(family, noise, rounds):
    dem = model(family, noise, rounds=rounds)
    events, joint = joint_distribution(dem)
    syndromes = np.flatnonzero(joint.sum(axis=0))
    best = 1 - joint.max(axis=0).sum()
    for name, allowed in (("relay", 1.25), ("relay_accurate", 1.1)):
        predicted = compiled(PRESETS[name], dem)(events[syndromes])[:, 0]
        assert best - 1e-12 <= 1 - joint[predicted, syndromes].sum() <= allowed * best


@pytest.mark.parametrize(
    "decoder",
    [qe.RelayDecoder(), qe.RelayDecoder(legs=1, iterations=1), qe.RelayDecoder(recombine=True)],
)
def test_an_answer_does_not_depend_on_its_batch(decoder, monkeypatch):
    monkeypatch.setattr(chains, "MAX_WHOLE_EDGES", 0)
    dem = model("color:d=5", qe.NoiseModel.phenomenological(0.06))
    events, flips, _ = dem.compile_sampler(seed=1).sample(300, bit_packed=True)
    decode = compiled(decoder, dem)
    together = decode(events)
    assert 10 < (together != flips).sum() < 150  # hard shots, whose answers a leak would change
    assert np.array_equal(decode(events[::-1])[::-1], together)
    assert np.array_equal(np.vstack([decode(shot[None]) for shot in events[:60]]), together[:60])
    monkeypatch.setattr(base, "CHUNK_BYTES", 10_000)
    assert np.array_equal(compiled(decoder, dem)(events), together)


def test_pairs_carry_the_correlation_between_x_and_z(monkeypatch):
    monkeypatch.setattr(chains, "MAX_WHOLE_EDGES", 0)
    dem = model("toric:d=6", qe.NoiseModel.code_capacity(0.1), rounds=1)
    events, flips, _ = dem.compile_sampler(seed=2).sample(4000, bit_packed=True)
    relay, apart = (
        (compiled(qe.sinter_decoders()[name], dem)(events) != flips).sum()
        for name in ("relay", "matching")
    )
    assert relay < 0.6 * apart


def test_the_same_answers_on_a_cpu_without_wide_vectors_and_with_nowhere_to_cache(tmp_path):
    dem = model("bb72", qe.NoiseModel.circuit(0.006), rounds=1)
    events = dem.compile_sampler(seed=3).sample(60, bit_packed=True)[0]
    dem.to_file(tmp_path / "model.dem")
    np.save(tmp_path / "events.npy", events)
    package = tmp_path / "qembed_sim"
    shutil.copytree(Path(qe.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    blocked = [tmp_path / "home", *(file.parent / "__pycache__" for file in package.rglob("*.py"))]
    for path in blocked:
        path.touch()  # a file where a folder is needed stops even the superuser
    script = """if True:
        import numpy as np, stim, qembed_sim as qe
        from qembed_sim._decoders.relay.propagation import run_chains
        assert run_chains.stats.cache_path is None
        dem = stim.DetectorErrorModel.from_file("model.dem")
        decode = qe.RelayDecoder(chains=2).compile_decoder_for_dem(dem=dem).decode_shots_bit_packed
        np.save("flips.npy", decode(bit_packed_detection_event_data=np.load("events.npy")))
    """
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "XDG"))}
    environment |= {"NUMBA_CPU_NAME": "generic", "HOME": str(blocked[0])}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
    expected = compiled(qe.RelayDecoder(chains=2), dem)(events)
    assert np.array_equal(np.load(tmp_path / "flips.npy"), expected)


def test_a_model_is_searched_for_every_pair_of_faults():
    dem = model("cyclic:d=5", PHENOMENOLOGICAL)
    events, flips = (rows[1:] ^ rows[:-1] for rows in effects(dem))
    hasty = qe.RelayDecoder(solutions=1, chains=1, legs=1, iterations=1)
    assert np.array_equal(compiled(hasty, dem)(events), flips)


def test_only_a_shot_that_stays_close_gets_the_closing_runs_of_osd(monkeypatch):
    solved = []
    solve = chains.Chains.solve
    monkeypatch.setattr(chains.Chains, "solve", lambda *given: solved.append(1) or solve(*given))
    runs = []
    for p in (0.24, 0.01, 0.001):  # gaps of 0.1, 7 and 12
        dem = stim.DetectorErrorModel(f"error(0.1) D0 L0\nerror({p}) D0 D1\nerror({p}) D1")
        solved.clear()
        assert compiled(PRESETS["relay_best"], dem)(np.ones((1, 1), np.uint8)).tolist() == [[1]]
        runs.append(len(solved))
    assert runs[0] - runs[1] == 3 * 128 and runs[1] - runs[2] >= 128
