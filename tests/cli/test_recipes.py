"""Each key, as a flag and in a sweep file, gives the circuit of the Python call that it means."""

import json
from pathlib import Path

import pytest
import stim

import qembed_sim as qe
from qembed_sim._cli.main import main
from qembed_sim._recipes.keys import KEYS
from qembed_sim._sweep.plan.sweep_file import read_sweep
from qembed_sim._sweep.plan.tasks import plan_jobs

P = 0.002
CIRCUIT, PHENOMENOLOGICAL = qe.NoiseModel.circuit(P), qe.NoiseModel.phenomenological(P)
FOUR = qe.StabilizerCode.from_stabilizers(["XXXX", "ZZZZ"])
FIVE, SURFACE = qe.codes.five_qubit(), qe.codes.unrotated_surface(3)
MEMORY = {"task": "memory", "codes": "unrotated_surface:d=3", "rounds": 2, "noise": "circuit"}
LAYERS = MEMORY | {"codes": "four.txt", "noise": "phenomenological"}
MEASURE = MEMORY | {"task": "measure", "noise": "phenomenological"}
SURGERY = MEASURE | {"codes": "five_qubit", "logical": "Y0"}
PROGRAM = MEASURE | {"task": "program", "codes": "four.txt", "program": "program.stim"}
LOGICAL = stim.Circuit("RX 0 1\nMX 0 1\nMX 0")
RING = [[vertex, (vertex + 1) % 7] for vertex in range(7)]
BLOCKS = MEASURE | {"codes": "steane+steane", "logical": "Y0*Y1"}


def program(**options):
    return qe.logical_program(FOUR, LOGICAL, rounds=2, **options).to_circuit(PHENOMENOLOGICAL)


def measured(algorithm):
    return qe.logical_program(FOUR, algorithm, rounds=2).to_circuit(PHENOMENOLOGICAL)


def modular():
    code = qe.load_code("steane+steane")
    return surgery(code, code.logical("Y0*Y1"), modular=True)


def memory(code=SURFACE, noise=CIRCUIT, rounds=2, basis=None, **options):
    return qe.memory(code, rounds=rounds, basis=basis).to_circuit(noise, **options)


def measure(gadget, **options):
    experiment = qe.logical_measurement(gadget, rounds=2, extraction="bare", **options)
    return experiment.to_circuit(PHENOMENOLOGICAL)


def surgery(code=FIVE, operator=None, **options):
    return measure(qe.surgery(code, operator or code.logical("Y0"), **options))


def on_extractor(logicals=None, **options):
    return measure(qe.extractor(FIVE, logicals, **options).gadget(FIVE.logical("Y0")))


def scheduled(code, **options):
    experiment = qe.memory(code, rounds=2, extraction="bare")
    return experiment.to_circuit(CIRCUIT, schedule=qe.find_schedule(code, **options))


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
        {"extraction": "bare"},
        lambda: qe.memory(FIVE, rounds=2, extraction="bare").to_circuit(CIRCUIT),
    ),
    (MEMORY | {"codes": "five_qubit"}, {"basis": "Z"}, lambda: memory(FIVE, basis="Z")),
    (
        PROGRAM,
        {"boundaries": "ideal", "share_merges": False, "idle_rounds": 2},
        lambda: program(boundaries="ideal", share_merges=False, idle_rounds=2),
    ),
    (
        PROGRAM,
        {"program": "clifford.qasm", "magic": "bare", "precision": 0.01},
        lambda: measured(qe.load_algorithm("clifford.qasm", precision=0.01)),
    ),
    (PROGRAM, {"transversal": False}, lambda: program(transversal=False)),
    (
        PROGRAM | {"transversal": False},
        {"prove": True},
        lambda: program(transversal=False, surgery_options={"prove": True}),
    ),
    (
        LAYERS | {"embed": "reduce_weight"},
        {"height": 6},
        lambda: layers(qe.reduce_weight(FOUR, height=6)),
    ),
    (
        MEASURE | {"codes": "steane", "operator": "ZZZZZZZ"},
        {"graph": RING},
        lambda: surgery(qe.codes.steane(), "ZZZZZZZ", graph=RING),
    ),
    (BLOCKS, {"modular": True}, modular),
    (MEMORY, {"basis": "X"}, lambda: memory(basis="X")),
    (MEMORY, {"rounds": "2d"}, lambda: memory(rounds=6)),
    (MEMORY, {"rounds": "d/4"}, lambda: memory(rounds=1)),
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
        MEMORY | {"codes": "color:d=5", "extraction": "bare"},
        {"schedule_seed": 1},
        lambda: scheduled(qe.codes.color(5), seed=1),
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
    (SURGERY, {"method": "extractor"}, lambda: on_extractor()),
    (
        SURGERY | {"method": "extractor"},
        {"group": ["Y0"], "flags": "no", "max_degree": 5},
        lambda: on_extractor([FIVE.logical("Y0")], flags=False, max_degree=5),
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
    nearly_clifford = "qreg q[1]; creg c[1]; U(0.001, 0, 0) q[0]; measure q -> c;"
    (tmp_path / "clifford.qasm").write_text(f"OPENQASM 2.0; {nearly_clifford}")


def from_sweep(keys):
    [job] = plan_jobs(read_sweep(keys | {"p": P, "decoders": "relay", "max_shots": 1}))
    return job.circuit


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


def test_every_key_has_a_case_and_a_place_in_the_manual():
    assert KEYS.keys() <= {key for recipe, keys, _ in CASES for key in recipe | keys}
    page = (Path(__file__).parents[2] / "docs" / "recipes.md").read_text("utf-8")
    assert [key for key in KEYS if f"`{key}`" not in page] == []


@pytest.mark.parametrize(
    ("construction", "recipe"),
    [
        ("five_qubit --logical Y0 --split", SURGERY | {"split": True}),
        ("four.txt --method layer --form css", LAYERS | {"embed": "layer", "form": "css"}),
    ],
)
def test_a_saved_embedding_stands_for_its_construction(construction, recipe, capsys):
    assert main(f"embed {construction} --skip_distance --save_embedding saved.json".split()) == 0
    left = {key: recipe[key] for key in ("task", "rounds", "noise")} | {"codes": "saved.json"}
    assert from_sweep(left) == from_flags(left) == from_sweep(recipe)
    capsys.readouterr()
    assert main(["distance", "saved.json"]) == main(["distance", *construction.split()]) == 0
    saved, built = capsys.readouterr().out.split("witness:")[:2]
    assert saved.splitlines()[0] in built
    assert main(["draw", "saved.json", "--out", "saved.svg"]) == 0
    assert main(["embed", "saved.json", "--method", "layer"]) == 2
    assert "does not apply to a saved" in capsys.readouterr().err


def test_a_program_counts_by_its_instructions():
    def identity(text):
        Path("program.stim").write_text(text)
        [job] = plan_jobs(read_sweep(PROGRAM | {"p": P, "decoders": "relay", "max_shots": 1}))
        return job.id

    assert identity("M 0") == identity("# read it\r\nM  0\r\n") != identity("M 0\nH 0")
    with pytest.raises(qe.QembedError, match="no shot can fail"):
        identity("MX 0")


def test_distance_and_draw_take_a_program(capsys):
    line = "distance four.txt --program program.stim --noise phenomenological --p 0.01 --json"
    for rounds, distance in (("1", 1), ("d", 2)):
        assert main([*line.split(), "--no_transversal", "--rounds", rounds]) == 0
        bounds = json.loads(capsys.readouterr().out)
        assert bounds["lower"] == bounds["upper"] == distance
    assert main(["draw", "four.txt", "--program", "program.stim", "--out", "when.svg"]) == 0
    assert "<svg" in Path("when.svg").read_text()


def test_noise_writes_what_apply_gives(capsys):
    clean = qe.memory(SURFACE, rounds=3, basis="Z").to_circuit()
    clean.to_file("clean.stim")
    line = f"noise clean.stim --noise circuit --rates idle=0.1 --bias inf --p {P}"
    assert main(line.split()) == 0
    noise = qe.NoiseModel.circuit(P, idle=0.1, bias=float("inf"))
    assert stim.Circuit(capsys.readouterr().out) == noise.apply(clean)
    for name in ("phenomenological", "fault_complex"):
        assert main(f"noise clean.stim --noise {name} --p {P}".split()) == 2


@pytest.mark.parametrize(
    ("flags", "notice"),
    [
        ("five_qubit --extraction bare", "at most 2"),
        ("five_qubit --extraction bare --skip_distance", ""),
        ("five_qubit", ""),
        ("rotated_surface:d=3", ""),
        ("five.txt --extraction bare", "at most 2"),
    ],
)
def test_gen_says_when_distance_is_lost(flags, notice, capsys):
    qe.save_code(qe.StabilizerCode.from_stabilizers(FIVE.stabilizers), "five.txt")
    assert main(f"gen {flags} --task memory --rounds 2 --noise sd6 --p {P}".split()) == 0
    printed = capsys.readouterr()
    assert notice in printed.err if notice else not printed.err
    assert stim.Circuit(printed.out).num_observables == 2


@pytest.mark.parametrize("flag", ["--distance 3", "--seed 2"])
def test_a_flag_without_effect_is_refused(flag, capsys):
    assert main(f"gen steane --task memory --rounds 1 {flag}".split()) == 2
    assert f"{flag.split()[0]} applies only" in capsys.readouterr().err
