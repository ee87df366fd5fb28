"""What releases 1.0 and 1.1 wrote opens whole, and their sweeps go on. Never edit those files."""

import json
import shutil
import tomllib
import warnings

import pytest
import sinter
from support import STORED_1_0, STORED_1_1
from sweep.helpers import run_here

import qembed_sim as qe
from qembed_sim._cli.main import main
from qembed_sim._results.sources import gather

pytestmark = pytest.mark.filterwarnings("error::qembed_sim.QembedWarning")
SWEEPS = [(STORED_1_0 / "sweep.toml", "folder")]
SWEEPS += [(path, path.stem) for path in sorted(STORED_1_1.glob("*.toml"))]


def gather_estimates(folder):
    return [row.estimates["any"] for row in gather(folder) if row.estimates]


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


UNCHANGED_DECODERS = ("matching", "correlated_matching")


def with_old_defaults(sweep):
    """The upgrade steps of the changelog that give the old circuits."""
    sweep = sweep.replace('noise = "sd6"', 'noise = "sd6"\ngates = "controlled"')
    sweep = sweep.replace('["gadget.json"]', '["gadget.json"]\nextraction = "bare"')
    sweep = sweep.replace('"program.stim"', '"program.stim"\ntransversal = false')
    return sweep.replace('["default", "flagged"]', '["bare", "flagged"]')


@pytest.mark.parametrize(
    ("sweep", "name", "changed"),
    [(STORED_1_0 / "sweep.toml", "folder", "gates"), (STORED_1_1 / "counts.toml", "counts", "")],
)
def test_counts_of_an_old_default_stay_apart(sweep, name, changed, tmp_path):
    copy = shutil.copytree(sweep.parent, tmp_path / "stored")
    before = on_disk(copy / name)
    with pytest.warns(qe.QembedWarning, match=f"not part of this sweep.*{changed}"):
        results = run_here(copy / sweep.name, copy / name)
    assert not before.keys() & {each.strong_id for each in results}
    assert before.items() <= on_disk(copy / name).items()


@pytest.mark.parametrize(("sweep", "name"), SWEEPS, ids=[name for _, name in SWEEPS])
def test_counts_go_on_under_an_unchanged_decoder_and_stay_apart_otherwise(sweep, name, tmp_path):
    copy = shutil.copytree(sweep.parent, tmp_path / "stored")
    (copy / sweep.name).write_text(with_old_defaults(sweep.read_text()).replace("= 200", "= 250"))
    text, before = (copy / name / "stats.csv").read_text(), on_disk(copy / name)
    with warnings.catch_warnings(record=True, action="always") as caught:
        results = run_here(copy / sweep.name, copy / name)
    assert (copy / name / "stats.csv").read_text().startswith(text)
    after = on_disk(copy / name)
    counts = [each for each in results if isinstance(each, sinter.TaskStats)]
    assert len(counts) == len(before) and {each.shots for each in counts} == {250}
    for strong_id, old in before.items():
        assert after[strong_id].shots == (250 if old.decoder in UNCHANGED_DECODERS else 200)
        # Each stored label still holds, and with the unwritten ones they are all of today's.
        labels = {
            k: v for k, v in old.json_metadata.items() if "decoder" not in k and k != "qembed"
        }
        assert any(labels.items() <= each.json_metadata.items() for each in counts)
    has_changed = any(old.decoder not in UNCHANGED_DECODERS for old in before.values())
    assert ["not part of this sweep" in str(each.message) for each in caught] == [
        True
    ] * has_changed
    assert not (copy / name / "aliases.json").exists()


def test_estimates_of_an_earlier_estimator_are_made_again_and_kept(tmp_path):
    copy = shutil.copytree(STORED_1_1, tmp_path / "stored")
    stored = json.loads((STORED_1_1 / "estimates/estimates.json").read_text())["estimates"]
    assert {each.rate for each in gather_estimates(copy / "estimates")} == {
        x["rate"] for x in stored
    }
    results = run_here(copy / "estimates.toml", copy / "estimates")
    rates = {each.strong_id: each.rate for each in results if hasattr(each, "rate")}
    assert rates == pytest.approx({each["strong_id"]: each["rate"] for each in stored}, rel=0.3)
    listed = json.loads((copy / "estimates/estimates.json").read_text())["estimates"]
    assert listed[: len(stored)] == [each | {"revision": 2, "discarded": None} for each in stored]
    assert {each.rate for each in gather_estimates(copy / "estimates")} == set(rates.values())


def test_a_stored_folder_is_plotted_under_its_true_labels():
    [axes] = qe.plot_threshold(STORED_1_1 / "counts", where="decoder=relay", x="p").axes
    assert axes.get_legend_handles_labels()[1] == [
        "extraction = bare (circuit distance ≤ 2)",
        "extraction = flagged",
    ]


def test_the_counts_of_autos_old_choice_go_on_under_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(STORED_1_0)
    copy = shutil.copytree(STORED_1_0 / "folder", tmp_path / "stored")
    old = {key for key, each in on_disk(copy).items() if each.decoder == "auto"}
    spec = tomllib.loads(with_old_defaults((STORED_1_0 / "sweep.toml").read_text()))
    spec["decoders"] = [{"decoder": "correlated_matching", "single_faults": True}]
    with pytest.warns(qe.QembedWarning, match="not part of this sweep"):
        assert {each.strong_id for each in run_here(spec, copy)} == old


def test_threshold_json_keeps_its_keys(capsys):
    assert main(["threshold", str(STORED_1_0 / "folder/stats.csv"), "--json"]) == 0
    now = json.loads(capsys.readouterr().out)
    then = json.loads((STORED_1_0 / "folder/threshold.json").read_text())
    assert then.keys() <= now.keys()
    assert all(old.keys() <= new.keys() for old, new in zip(then["fits"], now["fits"], strict=True))
