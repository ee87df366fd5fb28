"""Whole sweeps on this machine."""

import json
import multiprocessing.connection
import os
import random
import signal
import subprocess
import sys
import time
import warnings

import psutil
import pytest
import sinter
import stim
from sweep.helpers import (
    ENDLESS,
    ENVIRONMENT,
    PATIENCE,
    SMALL,
    Blind,
    InProcess,
    Majority,
    is_gone,
    notes,
    python,
    run_here,
    wait_until,
    write_sweep,
)

import qembed_sim as qe
from qembed_sim._cli.main import main

needs_linux = pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="Linux only")


def run(spec, folder, **options):
    return qe.run_sweep(spec, folder, **{"processes": 1, "progress": False} | options)


def whole_lines(path):
    content = path.read_bytes() if path.exists() else b""
    return content[: content.rfind(b"\n") + 1]


def command(tmp_path):
    spec = write_sweep(tmp_path / "s.toml", ENDLESS)
    return ["sweep", spec, "--out_dir", str(tmp_path / "out"), "--processes", "2"]


def script(tmp_path, *lines):
    imports = "import os, resource\nimport qembed_sim as qe\nfrom sweep.helpers import *\n"
    (tmp_path / "script.py").write_text(imports + "\n".join(lines))
    return python("script.py", log=tmp_path / "log", cwd=tmp_path)


def test_a_sweep_finds_the_repetition_code_threshold_of_one_half(tmp_path, capsys, monkeypatch):
    def wait_on_one(handles, timeout=None, wait=multiprocessing.connection.wait):
        assert len(handles) == 1  # Windows takes 63, so their number must not follow the workers'
        return wait(handles, timeout)

    monkeypatch.setattr(multiprocessing.connection, "wait", wait_on_one)
    codes = [f"repetition:d={d}" for d in (3, 5, 7)]
    ps = [0, 0.4, 0.44, 0.48, 0.52, 0.56, 0.6]
    spec = SMALL | {"codes": codes, "p": ps, "max_shots": 200_000, "decoders": ["majority"]}
    stats = run(spec, tmp_path, processes=2, decoders={"majority": Majority()})
    for each in stats[: len(ps)]:
        p = each.json_metadata["p"]
        assert each.shots == 200_000
        assert each.errors / each.shots == pytest.approx(3 * p**2 - 2 * p**3, abs=0.02)
    saved = json.loads((tmp_path / "threshold.json").read_text())
    assert saved["version"] == 1
    assert saved["fits"][0]["threshold"] == pytest.approx(0.5, abs=0.03)
    assert main(["threshold", str(tmp_path / "stats.csv"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == saved

    assert (tmp_path / "threshold.png").read_bytes().startswith(b"\x89PNG")
    assert len(list((tmp_path / "circuits").iterdir())) == 21
    assert stim.Circuit.from_file(
        tmp_path / "circuits/code=repetition,d=3,p=0.4.stim"
    ).num_detectors
    versions = json.loads((tmp_path / "versions.json").read_text())
    assert versions["runs"][0]["packages"]["stim"] == stim.__version__
    again = run_here(tmp_path / "last_sweep.toml", tmp_path, decoders={"majority": Majority()})
    assert [each.errors for each in again] == [each.errors for each in stats]


def test_a_larger_sweep_continues_from_the_old_counts(tmp_path):
    run_here(SMALL, tmp_path)
    before = (tmp_path / "stats.csv").read_bytes()
    (tmp_path / "stats.csv").write_bytes(before + b"      1024,  ")
    with pytest.warns(qe.QembedWarning, match="torn"):
        old, new = run_here(
            SMALL | {"p": [0.1, 0.4], "max_shots": 10**4, "max_errors": 1000}, tmp_path
        )
    assert (tmp_path / "stats.csv").read_bytes().startswith(before)
    assert old.shots == 10**4 and 1000 <= new.errors < new.shots < 10**4
    on_disk = sinter.read_stats_from_csv_files(tmp_path / "stats.csv")
    assert sorted(each.shots for each in on_disk) == [new.shots, old.shots]


def test_changed_settings_and_circuits_never_mix(tmp_path):
    code, folder = tmp_path / "code.txt", tmp_path / "out"
    spec = SMALL | {"codes": [code], "decoders": ["mine"]}
    code.write_text("ZZI\nIZZ\n")
    [first] = run_here(spec, folder, decoders={"mine": Blind()})
    code.write_text("ZZI\nZIZ\n")
    with pytest.warns(qe.QembedWarning, match="circuit changed"):
        [second] = run_here(spec | {"max_shots": 300}, folder, decoders={"mine": Blind()})
    assert second.shots == 300

    def plotted():
        with pytest.warns(qe.QembedWarning, match="more than one version"):
            [axes] = qe.plot_threshold(folder / "stats.csv").axes
        return list(axes.lines[0].get_ydata())

    assert plotted() == [second.errors / 300]
    with pytest.warns(
        qe.QembedWarning, match="circuit changed"
    ):  # so the file ends in another code
        run_here(
            spec | {"codes": [code, "repetition:d=3"], "max_shots": 300},
            folder,
            decoders={"mine": Blind()},
        )
    spec |= {"codes": [code, "repetition:d=3"]}
    code.write_text("ZZI\nIZZ\n")
    with pytest.warns(qe.QembedWarning, match="circuit changed"):
        assert run_here(spec, folder, decoders={"mine": Blind()})[0].errors == first.errors
    assert plotted() == [first.errors / 1000]

    with pytest.warns(qe.QembedWarning, match="decoder_settings changed"):
        third, _ = run_here(spec | {"max_shots": 5}, folder, decoders={"mine": Blind(act="dawdle")})
    with pytest.warns(qe.QembedWarning):
        assert (third.shots, len(qe.fit_threshold(folder / "stats.csv"))) == (5, 4)


def test_a_stopped_run_leaves_no_results_of_another_sweep(tmp_path):
    run_here(SMALL, tmp_path, draw=True)
    assert (tmp_path / "threshold.json").exists()
    with pytest.warns(qe.QembedWarning), pytest.raises(KeyboardInterrupt):
        run_here(SMALL | {"p": [0.2]}, tmp_path, InProcess(1, stop_after=0), draw=True)
    assert not list(tmp_path.glob("threshold.*"))


@pytest.mark.parametrize("count", [1, 7, 100])
def test_shots_are_shared_out_and_met_exactly_though_chunks_are_lost(tmp_path, count):
    workers = InProcess(count, losing=0.2)
    stats = run_here(SMALL | {"p": [0.1, 0.2, 0.3], "max_shots": 5001}, tmp_path, workers)
    on_disk = sinter.read_stats_from_csv_files(tmp_path / "stats.csv")
    assert [each.shots for each in [*stats, *on_disk]] == [5001] * 6
    assert len({chunk.worker for chunk in workers.done}) > 0.6 * count
    assert not workers.waiting and not workers.samplers


def test_circuit_files_have_distinct_names_that_file_systems_take(tmp_path):
    names = ["符" * 80 + "一.txt", "符" * 80 + "二.txt", "a/Code.txt", "b/code.txt"]
    for name, checks in zip(names, ["ZZI\nIZZ", "ZZI\nZIZ"] * 2, strict=True):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(checks)
    run_here(SMALL | {"codes": [tmp_path / name for name in names]}, tmp_path / "out")
    files = list((tmp_path / "out/circuits").iterdir())
    assert len({path.name.lower() for path in files}) == 4
    assert all(sinter.comma_separated_key_values(str(path))["p"] == 0.1 for path in files)


@pytest.mark.parametrize(("act", "cause"), [("die", "SIGKILL"), ("raise", "out of luck")])
def test_a_failing_worker_stops_the_run_with_the_cause_and_the_task(tmp_path, act, cause):
    before = multiprocessing.active_children()
    with pytest.raises(qe.QembedError, match=f"repetition:d=3 at p = 0.1 with bad: .*{cause}"):
        run(
            SMALL | {"decoders": ["bad", "matching"], "max_shots": 10**15},
            tmp_path,
            processes=2,
            decoders={"bad": Blind(act=act)},
        )
    assert set(multiprocessing.active_children()) <= set(before)


def test_kills_at_random_moments_lose_no_complete_row(tmp_path):
    rng, path, kept = random.Random(0), tmp_path / "out/stats.csv", b""
    for attempt in range(3):
        with python("-m", "qembed_sim", *command(tmp_path), log=tmp_path / "log") as process:
            # The first kill lands while the folder is set up, the others while sampling.
            wait_until(lambda rows=kept: len(whole_lines(path)) > len(rows))
            time.sleep(rng.random() * (0.7 if attempt else 0.02))
            kept, children = whole_lines(path), psutil.Process(process.pid).children()
            assert process.poll() is None
            process.kill()
            wait_until(lambda children=children: all(map(is_gone, children)))
        assert path.read_bytes().startswith(kept)
        kept = whole_lines(path)
    rows = kept.splitlines()[1:]
    stats = run_here(ENDLESS | {"max_shots": 1000}, tmp_path / "out")
    assert path.read_bytes().startswith(kept) and len(rows) >= 2
    assert sum(each.shots for each in stats) >= sum(int(row.split(b",")[0]) for row in rows)


def test_a_second_run_is_refused_and_ctrl_c_is_clean(tmp_path, capsys):
    path = tmp_path / "out/stats.csv"
    with python("-m", "qembed_sim", *command(tmp_path), log=tmp_path / "log") as process:
        wait_until(lambda: whole_lines(path).count(b"\n") > 1)
        assert main(command(tmp_path)) == 2
        assert "another sweep is running" in capsys.readouterr().err
        children = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        assert process.wait(PATIENCE) == 130
        wait_until(lambda: all(map(is_gone, children)))
    log = (tmp_path / "log").read_text()
    assert "Traceback" not in log and log.endswith("qembed: interrupted\n")
    assert sinter.read_stats_from_csv_files(path)[0].shots > 0


@needs_linux
def test_ctrl_c_ends_a_command_that_is_stuck_in_a_library(tmp_path):
    (tmp_path / "stuck.py").write_text(
        "import ctypes, sys\n"
        "from qembed_sim._cli import codes, main\n"
        "def stuck(args):\n"
        "    print('stuck', flush=True)\n"
        "    mutex, libc = ctypes.create_string_buffer(64), ctypes.PyDLL(None)\n"
        "    libc.pthread_mutex_lock(mutex), libc.pthread_mutex_lock(mutex)\n"
        "codes.run, sys.argv[1:] = stuck, ['codes']\n"
        "main.main()\n"
    )
    with python(tmp_path / "stuck.py", log=tmp_path / "log") as process:
        wait_until((tmp_path / "log").read_text)
        children = psutil.Process(process.pid).children()
        wait_until(lambda: psutil.Process(process.pid).status() == psutil.STATUS_SLEEPING)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(PATIENCE) == -signal.SIGTERM
        wait_until(lambda: all(map(is_gone, children)))
    assert (tmp_path / "log").read_text() == "stuck\nqembed: interrupted\n"


def test_a_full_disk_stops_the_run_and_the_next_resumes(tmp_path):
    path = tmp_path / "out/stats.csv"
    with script(
        tmp_path,
        "from qembed_sim._cli.main import main",
        "os.environ['PYTHONDONTWRITEBYTECODE'] = '1'; sys.dont_write_bytecode = True",
        "resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))",
        f"raise SystemExit(main({command(tmp_path)}))",
    ) as process:
        assert process.wait(PATIENCE) == 2
    assert "stats.csv: File too large" in (tmp_path / "log").read_text()
    kept = whole_lines(path)
    assert kept.count(b"\n") > 1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qe.QembedWarning)  # the cut may fall between two rows
        stats = run_here(ENDLESS | {"max_shots": 1000}, tmp_path / "out")
    assert path.read_bytes().startswith(kept) and all(each.shots >= 1000 for each in stats)


def test_a_script_needs_no_guard_and_may_define_its_decoder(tmp_path):
    text = (
        "import qembed_sim as qe\n"
        "from sweep.helpers import SMALL, Blind\n"
        "class Mine(Blind): pass\n"
        "decoders = {'matching': Mine()}\n"
        "[stats] = qe.run_sweep(SMALL, 'out', processes=1, decoders=decoders, progress=False)\n"
        "print(stats.shots)\n"
    )
    done = subprocess.run(
        [sys.executable, "-"],
        input=text,
        text=True,
        capture_output=True,
        cwd=tmp_path,
        env=ENVIRONMENT,
    )
    assert (done.stdout, done.stderr) == ("1000\n", "")


@needs_linux
def test_workers_keep_to_the_allowed_cpus_and_die_with_their_parent_even_when_stuck(tmp_path):
    cpu = max(os.sched_getaffinity(0))
    with script(
        tmp_path,
        f"os.sched_setaffinity(0, [{cpu}])",
        "decoders = {'matching': Blind('notes', 'hang')}",
        "qe.run_sweep(ENDLESS, 'out', decoders=decoders, progress=False)",
    ) as process:
        [(pid, *_)] = wait_until(lambda: notes(tmp_path / "notes", "decoded"))
        children = psutil.Process(process.pid).children()
        workers = [child for child in children if "popen_loky" in " ".join(child.cmdline())]
        assert [(each.pid, each.cpu_affinity()) for each in workers] == [(int(pid), [cpu])]
        process.kill()
        wait_until(lambda: all(map(is_gone, children)))
    assert (tmp_path / "log").read_text() == ""


def test_a_sweep_can_fit_its_rates_per_round(tmp_path, capsys):
    (tmp_path / "s.toml").write_text(
        'codes = ["repetition:d=3", "repetition:d=5"]\ntask = "memory"\np = [0.1, 0.2]\n'
        'noise = "phenomenological"\nmax_shots = 50\nper = "round"\ndecoders = ["matching"]'
    )
    assert main(["sweep", f"{tmp_path}/s.toml", f"--out_dir={tmp_path}/out", "--processes=1"]) == 0
    [fit] = json.loads((tmp_path / "out" / "threshold.json").read_text())["fits"]
    assert fit["per"] == "round" and "per round" in capsys.readouterr().out
