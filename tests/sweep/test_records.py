"""What a folder keeps beside the counts: distances, circuits and the sweep itself."""

import json

import pytest
import sinter
import stim
from sweep.helpers import SMALL, run_here, write_sweep

import qembed_sim as qe
from qembed_sim._cli.main import main
from qembed_sim._results.json_files import DISTANCES, ESTIMATES

pytestmark = pytest.mark.filterwarnings("error::qembed_sim.QembedWarning")
HOOKED = {"task": "memory", "codes": ["five_qubit"], "noise": "sd6", "p": [0, 0.01], "max_shots": 5}
HOOKED |= {"extraction": "bare"}


def test_lost_distance_is_announced_recorded_and_searched_once(tmp_path, capsys, monkeypatch):
    spec = HOOKED | {"codes": ["five_qubit", "rotated_surface:d=3"]}
    stats = run_here(spec, tmp_path)
    [notice] = capsys.readouterr().err.splitlines()
    assert notice.startswith("notice: five_qubit: ") and "at most 2, not 3" in notice
    found = {each.circuit: each for each in DISTANCES.read(tmp_path)}
    assert [found[each.json_metadata["circuit"]].at_most for each in stats] == [2, 2, None, None]

    monkeypatch.setattr("qembed_sim._recipes.build.check_distance", None)
    run_here(spec, tmp_path)
    assert capsys.readouterr().err.splitlines() == [notice]
    unchecked = run_here(spec | {"skip_distance": True}, tmp_path / "new")
    assert not capsys.readouterr().err and not (tmp_path / "new/distances.json").exists()
    assert [each.strong_id for each in unchecked] == [each.strong_id for each in stats]


def test_a_dry_run_shows_varied_keys_and_notices_and_writes_nothing(tmp_path, capsys):
    spec = HOOKED | {"p": [0.01], "vary": {"rounds": [1, "2d"], "gates": ["cz", "controlled"]}}
    path = write_sweep(tmp_path / "s.toml", spec)
    assert main(["sweep", path, "--dry_run", "--out_dir", str(tmp_path / "out")]) == 0
    printed = capsys.readouterr()
    header, *rows = map(str.split, printed.out.splitlines())
    assert header[:7] == ["code", "n", "k", "d", "rounds", "gates", "p"]
    assert sorted(row[4:6] for row in rows) == [[r, g] for r in "16" for g in ("controlled", "cz")]
    [notice] = printed.err.splitlines()
    assert "five_qubit, rounds = 2d, gates = cz" in notice and notice.count("five_qubit") == 4
    assert [each.name for each in tmp_path.iterdir()] == ["s.toml"]


def test_a_varied_value_can_be_added_and_each_has_its_circuit_file(tmp_path):
    spec = SMALL | {"noise": "phenomenological", "vary": {"rounds": [1, 2]}}
    before = run_here(spec, tmp_path)
    after = run_here(spec | {"vary": {"rounds": [3, 1, 2]}}, tmp_path)
    assert [(s.strong_id, s.errors) for s in after[1:]] == [(s.strong_id, s.errors) for s in before]
    for path in (files := list((tmp_path / "circuits").iterdir())):
        rounds = sinter.comma_separated_key_values(str(path))["rounds"]
        assert stim.Circuit.from_file(path).num_detectors == 2 * (rounds + 1)
    assert len(files) == 3


@pytest.mark.parametrize("name", ["mine.stim", "d=3,p=0.1.stim", "code=mine,outcomes=1.stim"])
def test_finished_circuits_resume_and_start_afresh_when_edited(tmp_path, capsys, name):
    def save(folder, p):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / name).write_text(f"X_ERROR({p}) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")

    save("a", 0.1), save("b", 0.3)
    spec = {"circuits": ["[ab]/*.stim"], "decoders": ["matching"], "max_shots": 2000}
    path, folder = write_sweep(tmp_path / "s.toml", spec), tmp_path / "out"
    first = run_here(path, folder)
    assert [each.errors / each.shots for each in first] == pytest.approx([0.1, 0.3], abs=0.06)
    assert not first[0].custom_counts and len(list((folder / "circuits").iterdir())) == 2
    assert main(["sweep", path, "--dry_run"]) == 0
    assert f"a/{name}" in capsys.readouterr().out

    save("b", 0.4)
    with pytest.warns(qe.QembedWarning, match=r"1 task.*\(circuit changed\)"):
        kept, fresh = run_here(path, folder)
    assert kept.errors == first[0].errors and fresh.strong_id != first[1].strong_id


@pytest.mark.parametrize("file", [ESTIMATES, DISTANCES])
@pytest.mark.parametrize(
    ("entries", "version", "message"),
    [([{"d": 3}], 1, "damaged"), ([7], 1, "damaged"), (None, 1, "damaged"), ([], 2, "upgrade")],
)
def test_damaged_records_are_named(tmp_path, file, entries, version, message):
    text = json.dumps({"version": version, "estimates": entries, "circuits": entries})
    for content, cause in ((text, message), (text[:-1], "damaged"), ("[]", "damaged")):
        (tmp_path / file.name).write_text(content)
        with pytest.raises(qe.QembedError, match=f"{file.name}.*{cause}"):
            file.read(tmp_path)
