"""What a folder keeps when its files are combined, lost or opened elsewhere."""

import json
import shutil
import warnings

import filelock
import pytest
import sinter
from sweep.helpers import RARE, SMALL, InProcess, run_here

import qembed_sim as qe
from qembed_sim._results.sources import gather

pytestmark = pytest.mark.filterwarnings("ignore::qembed_sim.QembedWarning")


def test_an_estimate_outlives_its_units_and_a_lesser_run(tmp_path):
    [better] = run_here(RARE | {"rare_effort": 2}, tmp_path)
    shutil.rmtree(tmp_path / "estimates")
    workers = InProcess(1)
    assert run_here(RARE, tmp_path, workers) == [better] and not workers.done
    [other] = run_here(RARE | {"rare_seed": 1}, tmp_path)
    stored = json.loads((tmp_path / "estimates.json").read_text())["estimates"]
    assert [(each["effort"], each["seed"]) for each in stored] == [(2, 0), (1, 1)]
    assert gather(tmp_path)[0].estimates["any"] == other
    assert run_here(RARE, tmp_path) == [better]


@pytest.mark.parametrize("lengths", [(3, 4), (4, 3)])
def test_combining_the_rows_does_not_bring_an_outdated_circuit_back(tmp_path, lengths):
    for n in lengths:
        checks = ["I" * at + "ZZ" + "I" * (n - at - 2) for at in range(n - 1)]
        (tmp_path / "code.txt").write_text("\n".join(checks))
        latest = run_here(SMALL | {"codes": str(tmp_path / "code.txt")}, tmp_path / "out")
    path = tmp_path / "out/stats.csv"
    stats = sinter.read_stats_from_csv_files(path)
    for ordered in (stats, stats[::-1]):
        path.write_text("\n".join([sinter.CSV_HEADER, *map(str, ordered), ""]))
        assert qe.fit_threshold(path) == qe.fit_threshold(latest)
        shutil.copy(path, tmp_path / "combined.csv")
        assert "several versions" in qe.fit_threshold(tmp_path / "combined.csv")[0].reason


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a", "a;=1"])
def test_a_decoder_s_name_is_no_formula(tmp_path, name):
    with pytest.raises(qe.QembedError, match="formula"):
        run_here(SMALL | {"decoders": [{"decoder": "matching", "name": name}]}, tmp_path)


def test_a_lock_that_a_killed_sweep_left_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(filelock, "FileLock", filelock.SoftFileLock)
    (tmp_path / ".lock").write_text("1\nanother-node\n")
    with pytest.raises(qe.QembedError, match=r"If none is running.*\.lock; delete"):
        run_here(SMALL, tmp_path)


def test_letters_that_the_font_lacks_get_one_message(tmp_path):
    codes = [{"code": "repetition:d=3", "family": "量子"}]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run_here(SMALL | {"codes": codes}, tmp_path, draw=True)
    [message] = [str(each.message) for each in caught]
    assert "font lacks '量子'" in message
