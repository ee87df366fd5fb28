"""Release 1's circuits, task ids, decoder answers and stored files. Never edit a pin to pass."""

import json
import shutil

import pytest
import sinter
import stim
from release_1 import cases
from release_1.cases import STORED

import qembed_sim as qe

GOLDEN = json.loads((STORED / "golden.json").read_text())


@pytest.mark.parametrize("name", GOLDEN["circuits"])
def test_circuits(name):
    assert cases.circuits(name) == GOLDEN["circuits"][name]


def test_a_whole_circuit():
    circuit = cases.EXPERIMENTS["Y split, reset"]().to_circuit(cases.NOISES["si1000"])
    assert circuit == stim.Circuit.from_file(STORED / "y_reset.stim")


@pytest.mark.parametrize("name", GOLDEN["task_ids"])
def test_task_ids(name, monkeypatch):
    monkeypatch.chdir(STORED)
    assert cases.task_ids(name) == GOLDEN["task_ids"][name]


@pytest.mark.parametrize("name", GOLDEN["answers"])
def test_decoder_answers(name):
    assert cases.answers(name) == GOLDEN["answers"][name]


@pytest.mark.parametrize("suffix", ["json", "txt", "mtx", "npz"])
def test_code_files_open(suffix):
    code, family = qe.load_code(STORED / f"rotated.{suffix}"), qe.codes.rotated_surface(3)
    assert code.stabilizers == family.stabilizers
    if suffix == "json":
        assert code == family
        assert (code.coordinates == family.coordinates).all()


@pytest.mark.filterwarnings("error::qembed_sim.QembedWarning")
def test_a_sweep_folder_goes_on_from_its_counts(tmp_path):
    copy = shutil.copytree(STORED, tmp_path / "stored")
    (copy / "sweep.toml").write_text(cases.FOLDER.replace("= 200", "= 250"))
    old = (copy / "folder/stats.csv").read_text()
    before = {
        each.strong_id for each in sinter.read_stats_from_csv_files(copy / "folder/stats.csv")
    }
    stats = qe.run_sweep(copy / "sweep.toml", copy / "folder", processes=1, progress=False)
    assert {each.strong_id for each in stats} == before
    assert (copy / "folder/stats.csv").read_text().startswith(old)
    on_disk = sinter.read_stats_from_csv_files(copy / "folder/stats.csv")
    assert [each.shots for each in [*stats, *on_disk]] == [250] * 16


def test_threshold_json_keeps_its_keys(capsys):
    from qembed_sim._cli.main import main

    assert main(["threshold", str(STORED / "folder/stats.csv"), "--json"]) == 0
    now = json.loads(capsys.readouterr().out)
    then = json.loads((STORED / "folder/threshold.json").read_text())
    assert then.keys() <= now.keys()
    assert len(now["fits"]) == len(then["fits"])
    assert all(old.keys() <= new.keys() for old, new in zip(then["fits"], now["fits"], strict=True))
