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
    "dense.dem": "repeat 90000 {\nerror(0.1) L0" + " D0 D1" * 2500 + "\nshift_detectors 1\n}",
    "wide.stim": "X_ERROR(0.1) 0\nM 0\nOBSERVABLE_INCLUDE(2000000000) rec[-1]",
    "wide.toml": 'circuits = ["wide.stim"]\nmax_shots = 100',
    "rare.toml": SWEEP + 'p = [0.001]\nrounds = 100000\nsampling = "rare"',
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
        ("dense.dem", "450,000,000 mentions of detectors, and the limit is 30,000,000"),
        ("wide.toml", "names observable 2,000,000,000 and uses few of those below it"),
        ("rare.toml", "46,800,000 errors, and the limit is 10,000,000"),
        ("deep.toml", "too deeply"),
        ("many_p.toml", "500,001 tasks, past the limit of 500,000"),
        ("long.toml", "93,600,000 errors"),
    ],
)
def test_one_message_names_the_size(name, message, capsys):
    for each in (name, "wide.stim"):
        Path(each).write_text(FILES[each])
    command = "rate" if name == "dense.dem" else "distance"
    assert main(["sweep", name, "--dry_run"] if name.endswith(".toml") else [command, name]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.filterwarnings("default")
def test_a_mistyped_index_gives_distance_one_and_a_warning(capsys):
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


def test_loops_too_deep_for_stim_to_fold_are_unrolled(capsys):
    def nested(passes):
        return f"REPEAT {passes} {{\n" * 20 + "REPEAT 1 {\n" * 40 + "X_ERROR(0.1) 0" + "\n}" * 60

    Path("deep.stim").write_text(nested(1) + READOUT)
    Path("s.toml").write_text('circuits = ["deep.stim"]\nmax_shots = 100')
    assert main(["sweep", "s.toml", "--dry_run"]) == 0
    capsys.readouterr()
    assert main(["rate", "deep.stim", "--json", "--decoder", "matching"]) == 0
    assert json.loads(capsys.readouterr().out)["rate"] == pytest.approx(0.1, rel=0.3)
    Path("deep.stim").write_text(nested(2) + READOUT)
    assert main(["rate", "deep.stim"]) == 2
    assert "nested 60 deep" in capsys.readouterr().err


@pytest.mark.parametrize("flags", ["--logical Y0", "--method layer"])
def test_max_qubits_limits_any_saved_construction(flags, capsys):
    assert main(f"embed five_qubit {flags} --save_embedding e.json --skip_distance".split()) == 0
    command = ["embed", "e.json", "--skip_distance", "--max_qubits"]
    assert main([*command, "1000"]) == 0 and main([*command, "5"]) == 2
    assert "past the limit of 5;" in capsys.readouterr().err


@pytest.mark.parametrize(
    "command",
    [
        "distance {}",
        "rate {}",
        "noise {} --noise circuit --p 0.001 --erasure 1",
        "gen steane --task program --rounds 1 --program {}",
    ],
)
def test_a_lookback_of_zero_is_refused(command, capsys):
    Path("c.stim").write_text("M 0\nTICK\nCX rec[-0] 0" + READOUT)
    assert main(command.format("c.stim").split()) == 2
    assert "rec[-0], which is no result" in capsys.readouterr().err
