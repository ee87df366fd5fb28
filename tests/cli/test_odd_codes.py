"""Odd but valid codes work in every command, or get a plain message."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim

import qembed_sim as qe
from qembed_sim._cli.main import main

# name: checks, then n, k and the distance
ODD_CODES = {
    "idle qubit": ("XXXXI ZZZZI", 5, 3, 1),
    "weight-1 checks": ("XXXXII ZZZZII IIIIZI -IIIIIY", 6, 2, 2),
    "identity row": ("XXXX IIII ZZZZ", 4, 2, 2),
    "no checks": ("n=2,k=2", 2, 2, 1),
}


@pytest.fixture
def qembed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(line.split()) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


@pytest.fixture(params=ODD_CODES)
def odd(request, qembed):
    checks, *parameters = ODD_CODES[request.param]
    write_code(checks.split())
    return tuple(parameters)


def write_code(checks):
    Path("code.txt").write_text("\n".join(checks))


def write_sweep(task):
    Path("sweep.toml").write_text(
        f'version = 1\n{task}\ncodes = ["code.txt"]\nrounds = 2\nnoise = "phenomenological"\n'
        'p = [0, 0.01]\ndecoders = ["auto"]\nmax_shots = 20\nmax_errors = 20\n'
    )


def assert_silent_without_noise(path, observables):
    circuit = stim.Circuit.from_file(path)
    circuit.detector_error_model()  # Stim refuses detectors that are random
    assert circuit.num_observables == observables
    assert not circuit.compile_detector_sampler().sample(8, append_observables=True).any()


def test_info_distance_and_draw(qembed, odd):
    facts = json.loads(qembed("info code.txt --json"))
    bounds = json.loads(qembed("distance code.txt --json"))
    assert (facts["n"], facts["k"], bounds["lower"]) == odd
    qembed("draw code.txt --logical Y0 --out picture.svg")
    assert "<svg" in Path("picture.svg").read_text()


def test_embed(qembed, odd):
    k = odd[1]
    methods = {"layer": k, "reduce_weight": k, "bell": 0, f"surgery --logical Y{k - 1}": k - 1}
    for method, left in methods.items():
        qembed(f"embed code.txt --method {method} --out out.json")
        checks = qe.load_code("out.json").stabilizers
        assert qe.StabilizerCode.from_stabilizers(checks).k == left


@pytest.mark.parametrize(
    ("name", "refusal"),
    [
        ("idle qubit", None),
        ("weight-1 checks", "all Xs"),
        ("identity row", None),
        ("no checks", None),
    ],
)
def test_fold(qembed, name, refusal):
    write_code(ODD_CODES[name][0].split())
    said = qembed("embed code.txt --method fold --json", 2 if refusal else 0)
    assert refusal in said if refusal else json.loads(said)["k"] == 0


@pytest.mark.parametrize("task", ["memory", "measure --logical Y0"])
def test_gen_at_p_zero(qembed, odd, task):
    qembed(f"gen code.txt --task {task} --rounds 2 --noise sd6 --p 0 --out c.stim")
    assert_silent_without_noise("c.stim", 2 * odd[1])
    assert "no noise" in qembed("distance c.stim", 2)


def test_sweep_threshold_and_plot_with_p_zero(qembed):
    write_code(["XXXXII", "IIIIII", "ZZZZII", "-IIIIYI"])  # all the oddities at once
    write_sweep('task = "measure"\nlogical = "Y0"')
    qembed("sweep sweep.toml --out_dir out --processes 1")
    stats = sinter.read_stats_from_csv_files("out/stats.csv")
    assert [stat.errors for stat in stats if stat.json_metadata["p"] == 0] == [0]
    assert "no threshold" in qembed("threshold out/stats.csv")
    qembed("plot out/stats.csv --out plot.svg")
    assert "<svg" in Path("plot.svg").read_text()


def test_no_logical_qubit(qembed):
    write_code(["XX", "ZZ"])
    write_sweep('task = "memory"')
    assert json.loads(qembed("info code.txt --json"))["k"] == 0
    qembed("draw code.txt --out picture.svg")
    qembed("embed code.txt --method layer --out out.json")
    assert qe.load_code("out.json").k == 0
    qembed("gen code.txt --task memory --rounds 2 --out c.stim")
    assert_silent_without_noise("c.stim", 0)
    for line in (
        "distance code.txt",
        "embed code.txt --method surgery --logical Y0",
        "embed code.txt --method bell",
        "gen code.txt --task measure --logical Y0 --rounds 2",
        "sweep sweep.toml --out_dir out --processes 1",
    ):
        assert "k = 0" in qembed(line, 2)


def test_800_checks_of_rank_44(qembed):
    """A bicycle code with its checks and their products, as overcomplete decoders keep it."""
    code = qe.codes.bivariate_bicycle(23, 1, "1+x^5+x^8+x^12", "1+x+x^5+x^7")
    checks = []
    for half in (code.stabilizers[:23], code.stabilizers[23:]):
        triples = (a * b * c for a, b, c in itertools.combinations(half, 3))
        products = [*half, *(a * b for a, b in itertools.combinations(half, 2)), *triples]
        checks += [products[i] for i in np.argsort([p.weight for p in products], stable=True)[:400]]
    write_code(map(str, checks))
    facts = json.loads(qembed("info code.txt --json"))
    assert (facts["checks"], facts["n"] - facts["k"]) == (800, 44)
    assert json.loads(qembed("distance code.txt --json --budget 0"))["upper"] == 9
    qembed("embed code.txt --method surgery --logical Y0 --distance 2 --skip_distance --out o.json")
    assert qe.load_code("o.json").k == 1
    for method in ("layer", "reduce_weight"):
        assert "past the limit" in qembed(f"embed code.txt --method {method}", 2)
    assert "no qubit involution" in qembed("embed code.txt --method fold", 2)
    qembed("gen code.txt --task memory --rounds 2 --noise phenomenological --p 0 --out c.stim")
    assert_silent_without_noise("c.stim", 4)
