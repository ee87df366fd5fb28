"""No command overwrites its own input, however the two paths are written."""

import os
from pathlib import Path

import pytest

from qembed_sim._cli.main import main

STEANE = "1,1,1,1,0,0,0\n1,1,0,0,1,1,0\n1,0,1,0,1,0,1\n"
COMMANDS = [
    ("gen hx.csv --hz={} --task memory --rounds 1 --out={}", ".csv", STEANE),
    ("gen steane --task program --program={} --rounds 1 --out={}", ".stim", "M 0\n"),
    ("embed {} --method layer --out={}", ".txt", "XXXX\nZZZZ\n"),
    ("embed {} --method layer --save_embedding={}", ".json", "XXXX\nZZZZ\n"),
    ("draw {} --out={}", ".svg", "XXXX\nZZZZ\n"),
    ("noise {} --noise sd6 --p 0.01 --out={}", ".stim", "R 0\nTICK\nM 0\n"),
]


@pytest.fixture(autouse=True)
def _scratch_home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("hx.csv").write_text(STEANE)


@pytest.mark.parametrize(("command", "suffix", "text"), COMMANDS)
def test_an_input_is_never_overwritten(command, suffix, text, tmp_path, capsys):
    name = f"input{suffix}"
    Path(name).write_text(text)
    os.symlink(name, f"soft{suffix}")
    os.link(name, f"hard{suffix}")
    for other in (f"~/{name}", f"soft{suffix}", f"hard{suffix}", f"absent/../{name}"):
        for paths in ((other, tmp_path / name), (name, other)):
            assert main(command.format(*paths).split()) == 2
            assert "would overwrite the input" in capsys.readouterr().err
    assert Path(name).read_text() == text


def test_an_output_may_start_at_home_and_have_a_long_name():
    name = "符" * 83 + ".stim"  # 254 bytes
    assert main(["gen", "steane", "--task=memory", "--rounds=1", f"--out=~/{name}"]) == 0
    assert sorted(os.listdir()) == ["hx.csv", name]


def test_a_folder_named_like_home_is_not_home():
    line = "gen hx.csv --hz=~/hx.csv --task=memory --rounds=1 --out=./~/hx.csv"
    assert main(line.split()) == 0
    assert Path("hx.csv").read_text() == STEANE and "DETECTOR" in Path("~/hx.csv").read_text()


@pytest.mark.parametrize("name", ["stats.csv", "estimates.json"])
def test_a_plot_spares_the_files_of_its_folder(name, capsys):
    Path(name).write_text("counts")
    os.symlink(name, "plot.png")
    assert main(["plot", ".", "--out", "plot.png"]) == 2
    assert "would overwrite the input" in capsys.readouterr().err


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no full device")
def test_a_full_device_is_named(capsys):
    assert main(["gen", "steane", "--task=memory", "--rounds=1", "--out=/dev/full"]) == 2
    assert "/dev/full" in capsys.readouterr().err


def sweep_of(code):
    return (
        f'task = "memory"\ncodes = ["{code}"]\nnoise = "code_capacity"\np = [0.1]\nmax_shots = 9\n'
    )


@pytest.mark.parametrize("victim", ["mine.toml", "c.txt"])
@pytest.mark.parametrize("output", ["last_sweep.toml", "threshold.json", "distances.json"])
def test_a_sweep_spares_its_own_inputs(victim, output, capsys):
    Path("c.txt").write_text("XXXX\nZZZZ\n")
    Path("mine.toml").write_text(sweep_of("c.txt"))
    Path("out").mkdir()
    os.symlink(f"../{victim}", f"out/{output}")
    assert main(["sweep", "mine.toml", "--out_dir", "out"]) == 2
    assert f"could overwrite its input {victim}" in capsys.readouterr().err


def test_a_record_runs_in_its_own_folder_and_through_a_link():
    Path("threshold.txt").write_text("XXXX\nZZZZ\n")
    Path("out").mkdir()
    Path("out/last_sweep.toml").write_text('base_dir = ".."\n' + sweep_of("threshold.txt"))
    os.symlink("out/last_sweep.toml", "latest.toml")
    for name, folder in (("out/last_sweep.toml", "out"), ("latest.toml", ".")):
        assert main(["sweep", name, "--out_dir", folder, "--dry_run"]) == 0
