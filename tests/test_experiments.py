"""The scripts and sweep files in experiments/ run, on their smallest cases."""

import importlib.util
import itertools
import sys
import tomllib
from pathlib import Path

import pytest

import qembed_sim as qe
from qembed_sim._sampling.direct import DirectSampler, Limits
from qembed_sim._sweep.plan.sweep_file import read_sweep
from qembed_sim._sweep.plan.tasks import plan_jobs

FOLDER = Path(__file__).parent.parent / "experiments"
SCRIPTS = sorted(p for p in FOLDER.rglob("*.py") if "import argparse" in p.read_text("utf-8"))
SMALL_CODE = {"codes": ["unrotated_surface:d=3"]}
# For each script that is run whole: its arguments, and the constants that make it small. The others
# need other tools or files, or take minutes at any size; their imports and flags are checked.
SMALL = {
    "bb72_memory": ("--out_dir .", {"SWEEP": {"codes": ["steane"]}}),
    "boundaries": ("--out a.csv", {"P": 0.004}),
    "five_qubit_embeddings": (
        "--out_dir .",
        {"SUBJECTS": {"layer": None, "surface": None, "reduce_weight": None}},
    ),
    "hold_reset": ("--out_dir .", {"SWEEP": SMALL_CODE}),
    "layer_parameters": ("--out a.csv", {}),
    "modular_gadgets": ("--out a.csv --code steane+steane --logicals X0*X1 --trials 5", {}),
    "one_round": ("--out_dir .", {"DISTANCES": (3,), "SWEEP": SMALL_CODE}),
    "parsimonious": ("--out a.csv", {}),
    "program_distances": ("--out a.csv", {}),
    "reduction_height": ("--out a.csv --codes shor --trials 1 --budget 0", {}),
    "benchmarks/fit_coverage": ("--out a.csv --trials 2", {}),
    "benchmarks/fit_time": ("--out a.csv --rows 10000", {}),
    "benchmarks/published_sd6": ("--out a.csv", {"SHOTS": 10}),
    "benchmarks/schedules": ("--out a.csv", {}),
}


def load(path, monkeypatch):
    monkeypatch.syspath_prepend(path.parent)
    spec = importlib.util.spec_from_file_location(path.stem, path)
    script = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(script)
    return script


def few_shots(sweep, *_, **__):
    """As `run_sweep`, without its workers and its folder."""
    stats = []
    for job in plan_jobs(read_sweep(sweep)):
        sampler = DirectSampler(job.circuit, job.model, job.decoder, job.kinds)
        stats.append(job.stats(sampler.sample(Limits(20, 20), seconds=60, seed=0)))
    return stats


@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: str(path.relative_to(FOLDER)))
def test_a_script_runs(path, tmp_path, monkeypatch, capsys):
    name = path.relative_to(FOLDER).with_suffix("").as_posix()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(qe, "run_sweep", few_shots)
    script = load(path, monkeypatch)
    arguments, constants = SMALL.get(name, ("--help", {}))
    monkeypatch.setattr(sys, "argv", [path.name, *arguments.split()])
    if name not in SMALL:
        with pytest.raises(SystemExit, match="0"):
            script.main()
        assert "usage" in capsys.readouterr().out
        return
    for key, value in constants.items():
        if isinstance(value, dict):  # None takes an entry out
            value = {k: v for k, v in (getattr(script, key) | value).items() if v is not None}
        setattr(script, key, value)
    if write := getattr(script, "write_rows", None):
        script.write_rows = lambda rows, path: write(itertools.islice(rows, 1), path)
    script.main()
    assert any(made.stat().st_size > 30 for made in tmp_path.iterdir())


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.toml")), ids=lambda path: path.name)
def test_a_sweep_file_runs_on_its_first_code(path, monkeypatch):
    monkeypatch.chdir(FOLDER)
    read_sweep(path)
    sweep = tomllib.loads(path.read_text("utf-8"))
    first = {"codes": sweep["codes"][:1], "p": sweep["p"][:1]}
    first["vary"] = {key: values[:1] for key, values in sweep.get("vary", {}).items()} or None
    if sweep["noise"] == "sd6":
        first["schedule_effort"] = 0
    stats = few_shots(sweep | first)
    assert stats and all(each.shots == 20 for each in stats)


@pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("layer_thresholds/*.toml")), ids=lambda p: p.stem
)
def test_a_sweep_of_layer_codes_runs_on_the_smallest(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    read_sweep(path)
    sweep = tomllib.loads(path.read_text("utf-8"))
    smallest = {"codes": ["four_qubit.txt"], "p": sweep["p"][:1], "vary": {"spacing": [1]}}
    [stats] = few_shots(sweep | smallest | {"form": "css"})
    assert (stats.shots, stats.json_metadata["d"]) == (20, 2)
