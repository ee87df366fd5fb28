"""What release 1.0.0 is pinned on. Under that release, `write_stored_files` made `stored/`."""

import hashlib
import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import sinter
import stim

import qembed_sim as qe

STORED = Path(__file__).parent / "stored"
NOISES = {
    "none": None,
    "capacity": qe.NoiseModel.code_capacity(0.1),
    "bit_flip": qe.NoiseModel.phenomenological(0.01, channel="bit_flip"),
    "independent": qe.NoiseModel.phenomenological(0.01, channel="independent"),
    "biased": qe.NoiseModel.phenomenological(0.01, bias=10),
    "sd6": qe.NoiseModel.sd6(0.001),
    "si1000": qe.NoiseModel.si1000(0.001),
}
SIGNED = ["XXXXXXXX", "-ZZZZZZZZ", "IXIXYZYZ", "-IXZYIXZY", "IYXZXZIY"]


def _memory(code, rounds, basis=None):
    return lambda: qe.memory(qe.load_code(code), rounds=rounds, basis=basis)


def _measure(name, logicals, rounds, ancilla="hold", **options):
    def build():
        code = qe.load_code(name) if name else qe.StabilizerCode.from_stabilizers(SIGNED)
        gadget = qe.surgery(code, [code.logical(each) for each in logicals], **options)
        return qe.logical_measurement(gadget, rounds=rounds, ancilla=ancilla)

    return build


def _fast(code, method, rounds):
    return lambda: qe.logical_measurement(
        qe.fast_surgery(qe.load_code(code), method=method), rounds=rounds
    )


EXPERIMENTS = {
    "five_qubit": _memory("five_qubit", 3),
    "steane Z once": _memory("steane", 1, "Z"),
    "rotated X": _memory("rotated_surface:d=3", 2, "X"),
    "xzzx Z": _memory("xzzx:d=3", 5, "Z"),
    "toric": _memory("toric:d=3", 2),
    "two blocks": _memory("rotated_surface:d=3+five_qubit", 4),
    "cyclic": _memory("cyclic:d=5", 1),
    "bb72 Z": _memory("bb72", 3, "Z"),
    "version 1 file": _memory(STORED / "rotated.json", 3),
    "Y": _measure("unrotated_surface:d=3", ["Y0"], 3),
    "Y once": _measure("rotated_surface:d=3", ["Y0"], 1),
    "Y split, reset": _measure("five_qubit", ["-Y0"], 4, "reset", split=True),
    "Y reset once": _measure("five_qubit", ["Y0"], 1, "reset"),
    "toric pair": _measure("toric:d=3", ["X0*X1", "Z0*Z1"], 2),
    "toric Y": _measure("toric:d=3", ["Y0"], 5),
    "signed": _measure(None, ["Y0*Z2"], 2, "reset"),
    "fold": _fast("unrotated_surface:d=3", "fold", 1),
    "bell": _fast("five_qubit", "bell", 2),
}

_FAMILY = {"codes": ["unrotated_surface:d=3"], "p": [0.002], "max_shots": 200}
_MEMORY, _MEASURE = _FAMILY | {"task": "memory"}, _FAMILY | {"task": "measure"}
SWEEPS = {
    "demo": _MEASURE | {"logical": "Y0", "rounds": "d", "noise": "sd6", "decoders": ["auto"]},
    "decoders": _MEMORY
    | {"noise": "si1000", "basis": "X", "rounds": 2}
    | {"decoders": [*list(qe.sinter_decoders())[:7], {"decoder": "relay", "name": "r", "legs": 4}]},
    "capacity": _MEMORY | {"noise": "code_capacity", "bias": float("inf")},
    "channel": _MEMORY | {"noise": "phenomenological", "channel": "bit_flip", "gates": "cz"},
    "complex": _MEMORY | {"noise": "fault_complex", "sector": "X"},
    "complex of Y": _MEASURE | {"noise": "fault_complex", "logical": ["Y0"]},
    "operator": _MEASURE
    | {"codes": "five_qubit", "operator": "-YYYYY", "split": True, "ancilla": "reset"}
    | {"noise": "sd6", "gates": "cz"},
    "fold": _MEASURE | {"method": "fold", "rounds": 1, "noise": "phenomenological"},
    "bell": _MEASURE | {"codes": ["five_qubit"], "method": "bell", "noise": "phenomenological"},
    "layer": _MEMORY
    | {"codes": ["four.txt"], "embed": "layer", "form": "css", "noise": "code_capacity"},
    "reduce": _MEMORY | {"codes": ["four.txt"], "embed": "reduce_weight", "noise": "code_capacity"},
    "files": _MEMORY
    | {"noise": "sd6"}
    | {
        "codes": [
            "rotated.json",
            "./rotated.json",
            {"code": "rotated.mtx", "family": "mine"},
            {"hx": "steane.csv", "hz": "steane.csv"},
            "repetition:d=3",
        ]
    },
}
FOLDER = """\
task = "measure"
codes = ["unrotated_surface:d=3", "rotated.json"]
logical = "Y0"
noise = "sd6"
p = [0.004, 0.02]
decoders = ["auto", "relay"]
max_shots = 200
"""


@dataclass
class Wrapper(sinter.Decoder):
    """A user's decoder around ours. Its pickled state is part of a task's identity."""

    inner: object

    def compile_decoder_for_dem(self, *, dem):
        return self.inner.compile_decoder_for_dem(dem=dem)


def digest(value):
    return hashlib.sha256(str(value).encode()).hexdigest()[:12]


def circuits(name):
    experiment, found = EXPERIMENTS[name](), {}
    for label, noise in NOISES.items():
        for gates in ("controlled", "cz", "mpp")[: 2 if label in ("sd6", "si1000") else 3]:
            found[f"{label} {gates}"] = digest(experiment.to_circuit(noise, gates=gates))
    found["complex"] = digest(experiment.fault_complex().to_circuit(0.01))
    found["records"] = digest((experiment.outcome_records, sorted(experiment.frame.items())))
    found["sizes"] = [experiment.num_measurements, experiment.num_observables, experiment.rounds]
    return found


def task_ids(name):
    """Paths in a dict start from the working folder, which must be `STORED`."""
    from qembed_sim._sweep.plan import plan_jobs
    from qembed_sim._sweep.sweep_file import read_sweep

    if name == "wrapped":
        own = {f"my_{key}": Wrapper(qe.sinter_decoders()[key]) for key in DECODERS}
        jobs = plan_jobs(read_sweep(_MEMORY | {"noise": "sd6"}), own)
    else:
        jobs = plan_jobs(read_sweep(SWEEPS[name]))
    return [job.id[:16] for job in jobs]


DECODERS = ["auto", "matching", "correlated_matching", "bposd", "bplsd", "relay", "relay_accurate"]


def answers(name):
    model = stim.DetectorErrorModel.from_file(STORED / "y.dem")
    decoder = qe.sinter_decoders()[name].compile_decoder_for_dem(dem=model)
    events = np.load(STORED / "y_events.npy")
    return decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events).tobytes().hex()


def write_stored_files():
    assert qe.__version__ == "1.0.0", "only the release itself may write its pins"
    for suffix in ("json", "txt", "mtx", "npz"):
        qe.save_code(qe.codes.rotated_surface(3), f"rotated.{suffix}")
    Path("four.txt").write_text("XXXX\nZZZZ\n")
    Path("steane.csv").write_text("1,1,1,1,0,0,0\n1,1,0,0,1,1,0\n1,0,1,0,1,0,1\n")
    EXPERIMENTS["Y split, reset"]().to_circuit(NOISES["si1000"]).to_file("y_reset.stim")
    circuit = EXPERIMENTS["Y once"]().to_circuit(qe.NoiseModel.sd6(0.006))
    circuit.detector_error_model(decompose_errors=True).rounded(6).to_file("y.dem")
    np.save("y_events.npy", circuit.compile_detector_sampler(seed=1).sample(150, bit_packed=True))
    Path("sweep.toml").write_text(FOLDER)
    qe.run_sweep("sweep.toml", "folder", processes=1)
    shutil.rmtree("folder/circuits")
    for leftover in ("threshold.png", ".lock"):
        Path("folder", leftover).unlink(missing_ok=True)
    golden = {
        "circuits": {name: circuits(name) for name in EXPERIMENTS},
        "task_ids": {name: task_ids(name) for name in [*SWEEPS, "wrapped"]},
        "answers": {name: answers(name) for name in DECODERS},
    }
    Path("golden.json").write_text(json.dumps(golden, indent=1) + "\n")
