"""Small files that ask for endless work get an answer or one message, and never hang."""

import json
from pathlib import Path

import pytest

from qembed_sim._cli.main import main

READOUT = "\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]\n"
SWEEP = 'task = "memory"\ncodes = ["toric:d=3"]\nnoise = "sd6"\nmax_shots = 100\n'
FILES = {
    "idle.stim": "X_ERROR(0.1) 0\nREPEAT 1000000000000 {\nH 1\nTICK\n}" + READOUT,
    "nested.stim": "X_ERROR(0.1) 0\n" + "REPEAT 1000 {\n" * 4 + "H 1" + "\n}" * 4 + READOUT,
    "shifts.dem": "error(0.1) L0\nrepeat 1000000000000 {\nshift_detectors(1) 0\n}\n",
    "deep.toml": SWEEP + "p = " + "[" * 2000 + "]" * 2000,
    "many_p.toml": SWEEP + "p = [" + "e-9,".join(map(str, range(500_001))) + "e-9]",
    "long.toml": SWEEP + 'p = [0.001]\nrounds = 200000\ndecoders = ["matching"]',
}


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("idle.stim", "operations, and the limit is 1,000,000,000"),
        ("nested.stim", "operations, and the limit is 1,000,000,000"),
        ("shifts.dem", "operations, and the limit is 1,000,000,000"),
        ("deep.toml", "too deeply"),
        ("many_p.toml", "500,001 tasks, past the limit of 500,000"),
        ("long.toml", "93,600,000 errors"),
    ],
)
def test_one_message_names_the_size(name, message, capsys):
    Path(name).write_text(FILES[name])
    assert main(["sweep", name, "--dry_run"] if name.endswith(".toml") else ["distance", name]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.filterwarnings("default")
def test_a_mistyped_index_gives_distance_one_and_a_notice(capsys):
    Path("code.txt").write_text("X0*X1\nZ0*Z1\nZ2*Z50000\n")
    assert main(["distance", "code.txt", "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["upper"] == 1 and "idle" in err


def test_running_out_of_memory_gives_one_message(monkeypatch, capsys):
    monkeypatch.setattr("qembed_sim._cli.codes.run", lambda _: bytearray(2**60))
    assert main(["codes"]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert "out of memory" in line


@pytest.mark.parametrize("flags", ["layer --spacing", "reduce_weight --height"])
@pytest.mark.parametrize("size", [10**6, 10**30])
def test_a_huge_grid_is_refused_with_its_size(flags, size, capsys):
    assert main(f"embed steane --method {flags} {size}".split()) == 2
    assert "qubits, past the limit of 2,000,000" in capsys.readouterr().err
