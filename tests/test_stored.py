"""What releases 1.0 and 1.1 wrote opens whole, and their sweeps go on. Never edit those files."""

import json
import shutil
from collections import Counter

import pytest
import sinter
from support import STORED_1_0, STORED_1_1
from sweep.helpers import InProcess, run_here

import qembed_sim as qe
from qembed_sim._cli.main import main

pytestmark = pytest.mark.filterwarnings("error::qembed_sim.QembedWarning")
SWEEPS = [(STORED_1_0 / "sweep.toml", "folder")]
SWEEPS += [(path, path.stem) for path in sorted(STORED_1_1.glob("*.toml"))]


def on_disk(folder):
    return {each.strong_id: each for each in sinter.read_stats_from_csv_files(folder / "stats.csv")}


@pytest.mark.parametrize("release", [STORED_1_0, STORED_1_1], ids=["1.0", "1.1"])
@pytest.mark.parametrize("suffix", ["json", "txt", "mtx", "npz"])
def test_code_files_open(release, suffix):
    code, family = qe.load_code(release / f"rotated.{suffix}"), qe.codes.rotated_surface(3)
    assert code.stabilizers == family.stabilizers
    if suffix == "json":
        assert code == family
        assert (code.coordinates == family.coordinates).all()


@pytest.mark.parametrize("name", ["gadget", "bell", "layer", "reduced"])
def test_embeddings_open_and_are_saved_alike(name, tmp_path):
    stored = STORED_1_1 / f"{name}.json"
    qe.save_embedding(qe.load_embedding(stored), tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(stored.read_text())


@pytest.mark.parametrize(("sweep", "name"), SWEEPS, ids=[name for _, name in SWEEPS])
def test_a_folder_goes_on_from_its_counts(sweep, name, tmp_path):
    copy = shutil.copytree(sweep.parent, tmp_path / "stored")
    (copy / sweep.name).write_text(sweep.read_text().replace("= 200", "= 250"))
    text, before = (copy / name / "stats.csv").read_text(), on_disk(copy / name)
    results = run_here(copy / sweep.name, copy / name)
    counts = [each for each in results if isinstance(each, sinter.TaskStats)]
    assert {each.strong_id: each.shots for each in counts} == dict.fromkeys(before, 250)
    assert (copy / name / "stats.csv").read_text().startswith(text)
    after = on_disk(copy / name)
    assert {key: each.shots for key, each in after.items()} == dict.fromkeys(before, 250)
    # Each stored label still holds, and with the unwritten ones they are all of today's.
    for each in counts:
        stored = dict(before[each.strong_id].json_metadata)
        assert (
            stored.pop("decoder_settings").items() <= each.json_metadata["decoder_settings"].items()
        )
        stored.pop("qembed", None)
        assert stored.items() <= each.json_metadata.items()
    assert not (copy / name / "aliases.json").exists()


def test_stored_estimates_and_distances_need_no_new_work(tmp_path):
    copy, workers = shutil.copytree(STORED_1_1, tmp_path / "stored"), InProcess(1)
    results = run_here(copy / "estimates.toml", copy / "estimates", workers)
    stored = json.loads((STORED_1_1 / "estimates/estimates.json").read_text())["estimates"]
    rates = {each.strong_id: each.rate for each in results if hasattr(each, "rate")}
    assert rates == {each["strong_id"]: each["rate"] for each in stored}
    assert not workers.done


def test_a_stored_folder_is_plotted_under_its_true_labels():
    [axes] = qe.plot_threshold(STORED_1_1 / "counts", where="decoder=relay", x="p").axes
    assert axes.get_legend_handles_labels()[1] == [
        "extraction = bare (circuit distance ≤ 2)",
        "extraction = flagged",
    ]


def test_stored_and_new_counts_of_one_task_add_up(tmp_path):
    old = on_disk(STORED_1_0 / "folder").values()
    new = run_here(STORED_1_0 / "sweep.toml", tmp_path)
    assert {each.strong_id for each in old}.isdisjoint(each.strong_id for each in new)
    flawless = [each.with_edits(errors=0, custom_counts=Counter()) for each in [*old, *new]]
    fits = qe.fit_threshold(flawless, where="metric=any")
    assert [bound.shots for fit in fits for bound in fit.upper_bounds] == [400] * 8


def test_threshold_json_keeps_its_keys(capsys):
    assert main(["threshold", str(STORED_1_0 / "folder/stats.csv"), "--json"]) == 0
    now = json.loads(capsys.readouterr().out)
    then = json.loads((STORED_1_0 / "folder/threshold.json").read_text())
    assert then.keys() <= now.keys()
    assert all(old.keys() <= new.keys() for old, new in zip(then["fits"], now["fits"], strict=True))
