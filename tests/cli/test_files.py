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
