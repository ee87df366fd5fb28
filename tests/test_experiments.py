"""Every script and sweep file in experiments/ runs on a small case, and gives sensible output."""

import contextlib
import csv
import io
import json
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import entry_points
from pathlib import Path

import matplotlib
import pytest
import stim

import qembed_sim as qe
from qembed_sim._cli.main import main
from qembed_sim._sampling.direct import DirectSampler, Limits
from qembed_sim._sweep.plan.sweep_file import read_sweep
from qembed_sim._sweep.plan.tasks import plan_jobs
from qembed_sim._sweep.sweep import run_sweep

FOLDER = Path(__file__).parent.parent / "experiments"
RESULTS = FOLDER.with_name("results")
# These are not commands: two hold shared code, and the others are started by another script.
PARTS = {"common", "figures", "decoders_worker", "schedules_of_peers", "surgery_peers"}


def sweep_here(sweep, out_dir=None, **_):
    """As `run_sweep`, without its workers and its files."""
    if out_dir:
        Path(out_dir).mkdir(parents=True, exist_ok=True)
    stats = []
    for job in plan_jobs(read_sweep(sweep)):
        limits = Limits(sweep["max_shots"], sweep["max_shots"])
        sampler = DirectSampler(job.circuit, job.model, job.decoder, job.kinds)
        stats.append(job.stats(sampler.sample(limits, seconds=60, seed=0)))
    return stats


def number_or_text(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def read_rows(path):
    with open(path, newline="") as file:
        return [{k: number_or_text(v) for k, v in row.items()} for row in csv.DictReader(file)]


def column(rows, name):
    return [row[name] for row in rows]


def is_picture(path):
    return Path(path).read_bytes().startswith(b"\x89PNG")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a script in this process, in an empty folder, which takes its default `results/`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(qe, "run_sweep", sweep_here)
    monkeypatch.setitem(matplotlib.rcParams, "text.parse_math", False)  # half of a figure's time

    def run(script, arguments):
        path = FOLDER / script
        monkeypatch.syspath_prepend(path.parent)
        monkeypatch.setattr(sys, "argv", [script, *shlex.split(arguments)])
        runpy.run_path(str(path), run_name="__main__")

    return run


@pytest.fixture
def table(run):
    """Runs a script and gives the rows of one table, whose columns must be those in results/."""

    def table(script, arguments, name):
        run(script, arguments)
        rows = read_rows(Path("results", name))
        assert set(rows[0]) <= set(read_rows(RESULTS / name)[0])
        return rows

    return table


@pytest.fixture
def threads_for_processes(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER / "benchmarks")
    monkeypatch.setattr("common.ProcessPoolExecutor", lambda *_: ThreadPoolExecutor(1))


@pytest.fixture
def commands_in_this_process(monkeypatch):
    """A program that a script starts runs here, which saves it a second of imports."""

    def run_here(command, **_):
        program, *words = map(str, command)
        with contextlib.redirect_stdout(io.StringIO()) as output:
            if Path(program).name == "qembed":
                assert main(words) == 0
            elif Path(program).name == "sinter":
                [entry] = entry_points(group="console_scripts", name="sinter")
                entry.load()(command_line_args=words)
            else:
                monkeypatch.setattr(sys, "argv", words)
                runpy.run_path(words[0], run_name="__main__")
        return subprocess.CompletedProcess(command, 0, output.getvalue())

    monkeypatch.setattr(subprocess, "run", run_here)


def stim_memory(path):
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=3, rounds=2, after_clifford_depolarization=0.01
    )
    circuit.to_file(path)


def test_each_script_has_a_test():
    tests = Path(__file__).read_text("utf-8")
    scripts = [path for path in FOLDER.rglob("*.py") if path.stem not in PARTS]
    names = [path.relative_to(FOLDER).as_posix() for path in scripts]
    assert [name for name in names if f'"{name}"' not in tests] == []


def test_gross_rates(run):
    run("gross_rates.py", "memory --code five_qubit --units 2")
    found = json.loads(Path("results/rates/five_qubit_memory_p=0.0001_seed=0.json").read_text())
    assert float(found["low"]) < float(found["rate"]) < 1e-2 and found["own_share"] < 0.5


def test_gross_rates_gives_the_stored_table_from_the_stored_work(run):
    shutil.copytree(RESULTS / "rates", "rates", ignore=shutil.ignore_patterns("*.csv", "*.png"))
    run("gross_rates.py", "plot --out_dir rates")
    made, stored = read_rows("rates/gross.csv"), read_rows(RESULTS / "rates/gross.csv")
    assert column(made, "rate") == column(stored, "rate") and is_picture("rates/gross.png")


def test_hold_reset(run, capsys):
    run("hold_reset.py", "--sizes 2 --shots 50")
    assert capsys.readouterr().out.count(" in 50 = ") == 4
    assert is_picture("results/hold_reset/hold_reset.png")


def test_layer_parameters(table):
    rows = table("layer_parameters.py", "--cases [[4,2,2]]", "layers/parameters.csv")
    assert column(rows, "n_out")[:3] == [54, 40, 54]
    assert all(2 <= row["slice_bound"] <= row["d_lower"] == row["d_upper"] for row in rows)


def test_modular_gadgets(table):
    arguments = "--code steane+steane --logicals X0*X1 --trials 5"
    rows = table("modular_gadgets.py", arguments, "surgery/modular.csv")
    assert column(rows, "modular") == ["True", "False"]
    assert column(rows, "lightest_found") == [3, 3] and rows[0]["crossing_qubits"] > 0


def test_one_round(run):
    run("one_round.py", "--cases fold --sizes 2 --bell_codes --shots 50")
    summary = json.loads(Path("results/one_round/summary.json").read_text())
    [fold] = summary["gadgets"].values()
    assert fold["meta_distance"] == {"proved": 2, "witness": 2}
    [(d, errors, shots)] = summary["two_stage_d_errors_shots"]
    assert (d, shots) == (2, 50) and errors < 15
    assert is_picture("results/one_round/one_round.png")


def test_parsimonious(table):
    cycles, cone = table("parsimonious.py", "--sizes 16", "surgery/parsimonious.csv")
    assert (cycles["edges"], cycles["max_vertex_degree"]) == (24, 3)
    assert cone["edges"] > 24 and cone["max_face_weight"] <= 5


def test_pictures(run):
    run("pictures.py", "--cases y_gadget")
    assert is_picture("results/pictures/y_gadget.png")


def test_program_distances(table):
    rows = table("program_distances.py", "--cases memory --max_size 3", "programs/distances.csv")
    assert column(rows, "proved") == column(rows, "witness") == [3, 3]


def test_rate_agreement(table):
    arguments = "--cases surface_matching --code repetition:d=2 --rounds 1 --units 2"
    [row] = table("rate_agreement.py", arguments, "rates/agreement.csv")
    assert row["failures"] >= 100 and row["split_rate"] == pytest.approx(row["rate"], rel=0.5)


def test_rate_coverage(table):
    arguments = "--cases 'xzzx d = 5, phenomenological' --seeds 1"
    [row] = table("rate_coverage.py", arguments, "rates/coverage.csv")
    assert row["mean_over_enumerated"] == pytest.approx(1, rel=0.1)


def test_light_faults(table):
    arguments = "--cases 'rotated 3, memory' 'rotated 5, memory' --most 1000"
    rows = table("light_faults.py", arguments, "decoders/light_faults.csv")
    assert column(rows, "faults") == [1, 1, 2] and column(rows, "lost") == [0, 0, 0]


def test_reduction_height(table):
    arguments = "--codes repetition:d=3 --trials 1 --budget 0"
    rows = table("reduction_height.py", arguments, "layers/height.csv")
    assert len(rows) > 1 and column(rows, "n_out") == sorted(set(column(rows, "n_out")))
    assert all(row["slice_bound"] <= row["d_upper"] for row in rows)


def test_auto_choice(table):
    arguments = "--cases 'code capacity' --codes rotated_surface:d=3 --shots 100"
    rows = table("benchmarks/auto_choice.py", arguments, "decoders/auto.csv")
    chosen = {row["bias"]: row["chosen"] for row in rows}
    assert (chosen["none"], chosen["Y 0.9"]) == ("relay", "relay") and chosen[
        "X 1"
    ] == "checked_matching"
    assert all(row["relay"] < 30 for row in rows)


def test_circuits(table, threads_for_processes):
    stim_memory("theirs.stim")
    arguments = "--codes rotated_surface:d=3 --reference theirs.stim --shots 100"
    [large] = table("benchmarks/circuits.py", arguments, "compiler/large.csv")
    assert (large["data_qubits"], large["layers"]) == (9, 4)
    rows = read_rows("results/compiler/si1000.csv")
    assert column(rows, "shots") == [100] * 3 and max(column(rows, "rate")) < 0.1


def test_decoders(run, commands_in_this_process):
    stim_memory("theirs.stim")
    arguments = "theirs.stim --decoders relay --peers bposd --shots 50 --alone 2"
    run("benchmarks/decoders.py", arguments)
    ours, bposd = read_rows("results/decoders/benchmark.csv")
    assert (ours["decoder"], ours["shots"]) == ("relay", 50) and ours["failures"] < 10
    assert (bposd["decoder"], bposd["speed_against_bposd"]) == ("bposd", 1)


def test_distance(table):
    stim_memory("theirs.stim")
    arguments = "theirs.stim --cases BB72 --cold"
    code, circuit = table("benchmarks/distance.py", arguments, "distance/benchmark.csv")
    assert code["lower"] == code["upper"] == 6
    assert circuit["lower"] == circuit["upper"] == circuit["stim_upper"] == 3


def test_fit_coverage(table):
    arguments = "--cases logistic --max_size 7 --trials 1"
    rows = table("benchmarks/fit_coverage.py", arguments, "sweeps/fit_coverage.csv")
    fitted = [row for row in rows if int(row["fitted"])]
    assert len(rows) == 27 and len(fitted) >= 22
    assert sum(column(fitted, "covered")) >= len(fitted) - 2


def test_fit_time(run):
    run("benchmarks/fit_time.py", "--cases batches --rows 5000")
    [row] = read_rows("results/sweeps/fit_time.csv")
    assert list(row) == ["growing", "seconds_50", "seconds_500", "seconds_5000", "largest_ratio"]


def test_flags(table):
    arguments = "--cases five_qubit --seeds 1 --cold"
    rows = table("benchmarks/flags.py", arguments, "flags/distances.csv")
    assert column(rows, "task") == ["memory", "Y0"]
    assert (column(rows, "bare_upper"), column(rows, "lower")) == ([2, 2], [3, 3])


def test_layer_decoders(table):
    arguments = "--cases '[[4,2,2]], css, spacing 3' --rounds 1 --shots 8"
    rows = table("benchmarks/layer_decoders.py", arguments, "decoders/layers.csv")
    assert column(rows, "decoder") == ["layers", "relay"] and max(column(rows, "failures")) < 4


def test_layers_speed(table):
    arguments = "--spacing 1 --rounds 2 --shots 4"
    [row] = table("benchmarks/layers_speed.py", arguments, "decoders/layers_speed.csv")
    assert (row["rounds"], row["shots"], row["failures"]) == (2, 4, 0)


def test_large_schedules(table):
    [row] = table("benchmarks/large_schedules.py", "--cases four_css:2", "schedules/large.csv")
    assert (row["layers"], row["proved"], row["witness"]) == (5, 4, 4)


def test_extractors_and_their_rates(table):
    [size] = table("benchmarks/extractors.py", "--cases five_qubit", "extractors/sizes.csv")
    assert (size["proved_up_to"], size["qubits"]) == (3, 9 + size["added_qubits"])
    arguments = "--cases five_qubit --shots 256"
    [rate] = table("benchmarks/extractor_rates.py", arguments, "extractors/rates.csv")
    assert rate["shots"] == 256 and rate["failures"] < 25


def test_layers(table, threads_for_processes):
    [row] = table("benchmarks/layers.py", "--cases five_qubit", "layers/scaling.csv")
    assert row["qubits"] == 709 and row["peak_megabytes"] > 0


def test_programs(table, threads_for_processes):
    arguments = "--code five_qubit --logicals X0 Z0 --passes 1 3"
    short, long = table("benchmarks/programs.py", arguments, "programs/compiling.csv")
    assert long["merges"] - short["merges"] == 4 and long["detectors"] > short["detectors"]


def test_reading(table):
    adder, made = table(
        "benchmarks/reading.py", f"{FOLDER}/adder.qasm --gates 99", "algorithms/reading.csv"
    )
    assert (adder["t_count"], adder["measurements"], made["qubits"]) == (32, 5, 50)


def test_summed_rates(table):
    arguments = "--cases cnot_surface_3 --passes 1 --p 0.002 --workers 1"
    [row] = table("summed_rates.py", arguments, "algorithms/sums.csv")
    assert 0.8 < row["ratio"] < 1.5


def test_algorithm_costs(table):
    arguments = f"{FOLDER}/toffoli.qasm --codes toric:d=2 --magic bare --workers 1"
    [row] = table("algorithm_costs.py", arguments, "algorithms/costs.csv")
    assert row["t_count"] == 7 and row["blocks"] == 2 and row["low"] < row["high"]


def test_plot_costs(run):
    run("plot_costs.py", str(RESULTS / "algorithms/costs.csv"))
    assert is_picture("results/algorithms/costs.png")


def test_real_t_gates(table):
    pytest.importorskip("clifft")
    [row] = table("real_t_gates.py", "--cases toffoli_bare", "algorithms/answers.csv")
    assert row["right"] == row["shots"]


def test_transversal(table):
    arguments = "--cases cnot_3 --shots 1024"
    [row] = table("benchmarks/transversal.py", arguments, "programs/transversal.csv")
    assert (row["qubits"], row["rounds"], row["proved_distance"]) == (34, 2, 3)


def test_automorphisms(table):
    [row] = table("benchmarks/automorphisms.py", "--cases bb90", "codes/automorphisms.csv")
    assert (row["order"], row["logical_order"]) == (360, 72)


def test_a_bacon_shor_memory_agrees_with_the_published_one(table):
    arguments = "--cases bacon_shor:d=3 --sizes 5 --failures 300"
    [row] = table("benchmarks/subsystem.py", arguments, "codes/bacon_shor.csv")
    assert row["rate"] == pytest.approx(row["published_rate"], rel=0.3)
    assert column(read_rows("results/codes/subsystem_distances.csv"), "proved_distance") == [3, 3]


def test_published_sd6(table):
    [row] = table("benchmarks/published_sd6.py", "--cases cx --shots 500", "compiler/sd6.csv")
    assert row["rate"] == pytest.approx(0.0379, abs=0.035)  # that of Strilanc/honeycomb_threshold


def test_published_bravyi(table):
    arguments = "--shots 20 --iterations 20"
    [row] = table("benchmarks/published_bravyi.py", arguments, "compiler/bravyi.csv")
    assert row["failures"] < 6 and row["published_per_round"] == pytest.approx(4.6e-3, rel=0.01)


def test_default_circuits(table):
    arguments = "--cases xzzx:d=3 --tasks memory --p 0.02"
    rows = table("benchmarks/default_circuits.py", arguments, "flags/defaults.csv")
    assert column(rows, "choice") == ["auto", "bare", "flagged", "family", "searched"]
    assert rows[0]["scheme"] == "bare" and rows[0]["ratio_low"] < 1


def test_schedules(table):
    arguments = "--cases rotated_surface:d=3 --shuffles 1 --cold"
    rows = table("benchmarks/schedules.py", arguments, "schedules/bare_checks.csv")
    assert column(rows, "measured") == ["", "Y0"] and rows[0]["layers"] == 4
    assert column(rows, "lower") == [3, 3] and rows[0]["graphlike"] == 3


def test_schedules_against_peers(table):
    arguments = "--cases five_qubit --shots 1000"
    [row] = table("benchmarks/schedules_against_peers.py", arguments, "schedules/peers.csv")
    assert (row["tool"], row["layers"], row["shots"]) == ("qembed_sim", 4, 1000)
    assert 0.01 < row["rate"] < 0.05


def test_surgery(table):
    Path("operators.json").write_text('{"x": "XXXXXXX"}')
    rows = table("benchmarks/surgery.py", "steane operators.json --trials 5", "surgery/gadgets.csv")
    assert column(rows, "weight") == column(rows, "lightest_found") == [3, 3, 3]


def test_sweep_throughput(table, commands_in_this_process, monkeypatch):
    monkeypatch.setattr(qe, "run_sweep", run_sweep)  # the script reads the files of a real one
    arguments = "--codes repetition:d=2 --p 0.01 --shots 10 --repeats 1 --processes 1 --skip_dask"
    rows = table("benchmarks/sweep_throughput.py", arguments, "sweeps/throughput.csv")
    assert column(rows, "runner") == ["sinter collect", "qembed sweep"] and rows[0]["ratio"] == 1


def test_windows(table):
    arguments = "--cases '24 rounds' '24 rounds, whole' --code rotated_surface:d=3 --shots 20"
    rows = table("benchmarks/windows.py", arguments, "decoders/windows.csv")
    assert column(rows, "window") == [6, ""] and max(column(rows, "failures")) < 10


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.toml")), ids=lambda path: path.name)
def test_a_sweep_file_runs_on_its_first_code(path, monkeypatch):
    monkeypatch.chdir(FOLDER)
    read_sweep(path)
    sweep = tomllib.loads(path.read_text("utf-8"))
    sweep |= {"codes": sweep["codes"][:1], "p": sweep["p"][:1], "max_shots": 20}
    if "vary" in sweep:
        sweep["vary"] = {key: values[:1] for key, values in sweep["vary"].items()}
    if sweep["noise"] == "sd6":
        sweep["schedule_effort"] = 0
    if sweep.get("rounds") == "d":
        sweep["rounds"] = 1
    [stats] = sweep_here(sweep)
    assert stats.shots == 20


@pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("layer_thresholds/*.toml")), ids=lambda p: p.stem
)
def test_a_sweep_of_layer_codes_runs_on_the_smallest(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    read_sweep(path)
    sweep = tomllib.loads(path.read_text("utf-8"))
    smallest = {"codes": ["four_qubit.txt"], "p": sweep["p"][:1], "vary": {"spacing": [1]}}
    [stats] = sweep_here(sweep | smallest | {"form": "css", "max_shots": 20})
    assert (stats.shots, stats.json_metadata["d"]) == (20, 2)
