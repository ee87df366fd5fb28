"""Each key, as a flag and in a sweep file, gives the circuit of the Python call that it means."""

import pytest
import stim

import qembed_sim as qe
from qembed_sim._cli.main import main
from qembed_sim._sweep.plan import plan_jobs
from qembed_sim._sweep.sweep_file import read_sweep

P = 0.002
SD6, PHENOMENOLOGICAL = qe.NoiseModel.sd6(P), qe.NoiseModel.phenomenological(P)
FOUR = qe.StabilizerCode.from_stabilizers(["XXXX", "ZZZZ"])
FIVE, SURFACE = qe.codes.five_qubit(), qe.codes.unrotated_surface(3)
MEMORY = {"task": "memory", "codes": "unrotated_surface:d=3", "rounds": 2, "noise": "sd6"}
LAYERS = MEMORY | {"codes": "four.txt", "noise": "phenomenological"}
MEASURE = MEMORY | {"task": "measure", "noise": "phenomenological"}
SURGERY = MEASURE | {"codes": "five_qubit", "logical": "Y0"}
PROGRAM = MEASURE | {"task": "program", "codes": "four.txt", "program": "program.stim"}
LOGICAL = stim.Circuit("RX 0 1\nMX 0 1\nMX 0")
BLOCKS = MEASURE | {"codes": "steane+steane", "logical": "Y0*Y1"}


def program(**options):
    return qe.logical_program(FOUR, LOGICAL, rounds=2, **options).to_circuit(PHENOMENOLOGICAL)


def modular():
    code = qe.load_code("steane+steane")
    return surgery(code, code.logical("Y0*Y1"), modular=True)


def memory(code=SURFACE, noise=SD6, rounds=2, basis=None, **options):
    return qe.memory(code, rounds=rounds, basis=basis).to_circuit(noise, **options)


def measure(gadget, **options):
    return qe.logical_measurement(gadget, rounds=2, **options).to_circuit(PHENOMENOLOGICAL)


def surgery(code=FIVE, operator=None, **options):
    return measure(qe.surgery(code, operator or code.logical("Y0"), **options))


def scheduled(code, **options):
    return memory(code, schedule=qe.find_schedule(code, **options))


def lifted():
    embedding = qe.reduce_weight(FOUR)
    return surgery(embedding.code, embedding.lift(FOUR.logical("Z0")))


def fold(code=SURFACE, **options):
    return measure(qe.fast_surgery(code, method="fold", **options))


def layers(embedding, **options):
    return memory(embedding.code, PHENOMENOLOGICAL, **options)


# A recipe, the keys that are added to it, and the call that both together stand for.
CASES = [
    (MEMORY, {"gates": "cz"}, lambda: memory(gates="cz")),
    (MEMORY, {"gates": "cx", "overlap": True}, lambda: memory(gates="cx", overlap=True)),
    (MEMORY, {"labels": True}, lambda: memory(labels=True)),
    (
        MEMORY | {"noise": "circuit"},
        {"rates": {"idle": 0.1, "measure": 5}, "bias": 10, "erasure": 2},
        lambda: memory(noise=qe.NoiseModel.circuit(P, idle=0.1, measure=5, bias=10, erasure=2)),
    ),
    (
        MEMORY | {"codes": "five_qubit"},
        {"extraction": "flagged"},
        lambda: qe.memory(FIVE, rounds=2, extraction="flagged").to_circuit(SD6),
    ),
    (MEMORY | {"codes": "five_qubit"}, {"basis": "Z"}, lambda: memory(FIVE, basis="Z")),
    (
        PROGRAM,
        {"boundaries": "ideal", "share_merges": False, "idle_rounds": 2},
        lambda: program(boundaries="ideal", share_merges=False, idle_rounds=2),
    ),
    (PROGRAM, {"prove": True}, lambda: program(surgery_options={"prove": True})),
    (BLOCKS, {"modular": True}, modular),
    (MEMORY, {"basis": "X"}, lambda: memory(basis="X")),
    (MEMORY, {"rounds": "2d"}, lambda: memory(rounds=6)),
    (MEMORY, {"noise": "si1000"}, lambda: memory(noise=qe.NoiseModel.si1000(P))),
    (
        MEMORY | {"noise": "phenomenological"},
        {"channel": "bit_flip"},
        lambda: memory(noise=qe.NoiseModel.phenomenological(P, channel="bit_flip")),
    ),
    (
        MEMORY | {"noise": "fault_complex"},
        {"sector": "X"},
        lambda: qe.memory(SURFACE, rounds=2).fault_complex(sector="X").to_circuit(P),
    ),
    (MEMORY, {"schedule_effort": 0}, lambda: scheduled(SURFACE, effort=0)),
    (
        MEMORY | {"codes": "cyclic:d=5"},
        {"schedule_seed": 1},
        lambda: scheduled(qe.codes.cyclic(5), seed=1),
    ),
    (
        LAYERS,
        {"embed": "layer", "form": "css", "spacing": 2, "max_qubits": 999},
        lambda: layers(qe.layer_code(FOUR, form="css", spacing=2)),
    ),
    (
        LAYERS | {"embed": "layer", "form": "css", "spacing": 2, "rounds": "d"},
        {"size": "embedded"},
        lambda: layers(
            made := qe.layer_code(FOUR, form="css", spacing=2), rounds=qe.distance(made).upper
        ),
    ),
    (LAYERS | {"task": "measure", "logical": "Z0"}, {"embed": "reduce_weight"}, lifted),
    (SURGERY, {"split": True}, lambda: surgery(split=True)),
    (
        SURGERY,
        {"ancilla": "reset"},
        lambda: measure(qe.surgery(FIVE, FIVE.logical("Y0")), ancilla="reset"),
    ),
    (
        MEASURE | {"codes": "five_qubit", "operator": "-YYYYY"},
        {"keep_representative": True, "faces": "parsimonious", "prove": True},
        lambda: surgery(FIVE, "-YYYYY", keep_representative=True, faces="parsimonious", prove=True),
    ),
    (
        MEASURE | {"codes": "five_qubit", "operator": "YYYYY"},
        {"edges": [[0, 2], [1, 3]]},
        lambda: surgery(FIVE, "YYYYY", edges=[(0, 2), (1, 3)]),
    ),
    (SURGERY | {"codes": "shor"}, {"seed": 1}, lambda: surgery(qe.codes.shor(), seed=1)),
    (
        SURGERY | {"codes": "toric:d=4"},
        {"distance": 2},
        lambda: surgery(qe.codes.toric(4), distance=2),
    ),
    (
        SURGERY | {"codes": "cyclic:d=7"},
        {"max_weight": 4, "effort": 2},
        lambda: surgery(qe.codes.cyclic(7), max_weight=4, effort=2),
    ),
    (MEASURE | {"method": "fold"}, {"meta_checks": False}, lambda: fold(meta_checks=False)),
    (
        MEASURE | {"codes": "four.txt", "method": "fold"},
        {"involution": [1, 0, 2, 3]},
        lambda: fold(FOUR, involution=[1, 0, 2, 3]),
    ),
]


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "four.txt").write_text("XXXX\nZZZZ\n")
    LOGICAL.to_file(tmp_path / "program.stim")


def from_sweep(keys):
    [job] = plan_jobs(read_sweep(keys | {"p": P, "decoders": "relay", "max_shots": 1}))
    return job.task.circuit


def from_flags(keys):
    words = ["gen", keys["codes"], f"--p={P}", "--skip_distance", "--out=c.stim"]
    for key in keys.keys() - {"codes"}:
        value = keys[key]
        if isinstance(value, dict):
            value = ",".join(f"{name}={rate}" for name, rate in value.items())
        elif isinstance(value, list):
            value = ",".join(f"{x[0]}-{x[1]}" if isinstance(x, list) else str(x) for x in value)
        words += [f"--{'' if value else 'no_'}{key}" if type(value) is bool else f"--{key}={value}"]
    assert main(words) == 0
    return stim.Circuit.from_file("c.stim")


@pytest.mark.filterwarnings("ignore::qembed_sim.QembedWarning")
@pytest.mark.parametrize(("recipe", "keys", "call"), CASES, ids=[" ".join(x[1]) for x in CASES])
def test_keys_reach_the_circuit(recipe, keys, call):
    expected = call()
    assert from_sweep(recipe | keys) == expected
    assert from_flags(recipe | keys) == expected
    assert from_flags(recipe) != expected


def test_the_flags_that_release_1_ignored_give_a_notice(capsys):
    line = "gen steane --task memory --rounds 1"
    assert main(line.split()) == 0
    plain = capsys.readouterr()
    assert main(f"{line} --distance 3 --seed 2".split()) == 0
    noted = capsys.readouterr()
    assert (noted.out, plain.err) == (plain.out, "")
    assert [row.split()[2] for row in noted.err.splitlines()] == ["--distance", "--seed"]
