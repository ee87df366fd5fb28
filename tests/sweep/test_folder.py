"""A sweep's folder when it is used from elsewhere, or disturbed during a run."""

import pytest
import sinter
from sweep.helpers import SMALL, Mover, run_here, write_sweep

import qembed_sim as qe


def test_the_stored_sweep_runs_again_from_its_folder_onto_the_same_tasks(tmp_path, monkeypatch):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/code.txt").write_text("ZZI\nIZZ\n")
    monkeypatch.chdir(tmp_path)
    write_sweep(tmp_path / "in/s.toml", SMALL | {"codes": ["code.txt"]})
    [first] = run_here("in/s.toml", "out/deep")
    monkeypatch.chdir(tmp_path / "out")
    for _ in range(2):  # the second reads what the first stored
        [again] = run_here("deep/last_sweep.toml", "deep")
        assert (again.strong_id, again.errors) == (first.strong_id, first.errors)


def test_the_counts_are_in_stats_csv_though_it_was_moved_during_the_run(tmp_path):
    path = tmp_path / "stats.csv"
    with pytest.warns(qe.QembedWarning, match="stats.csv was moved"):
        run_here(SMALL | {"decoders": ["mine"]}, tmp_path, decoders={"mine": Mover(path=str(path))})
        assert [each.shots for each in sinter.read_stats_from_csv_files(path)] == [1000]


@pytest.mark.parametrize(("room", "name"), [(20, "last_sweep.toml"), (1000, "circuits/code=")])
def test_a_full_disk_names_the_file(room, name, tmp_path):
    resource = pytest.importorskip("resource")
    spec = SMALL | {"codes": ["repetition:d=41"]}
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    run_here(SMALL, tmp_path)  # stats.csv is there already, and nothing is left to import
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
    try:
        with pytest.raises(OSError, match="File too large") as failure:
            run_here(spec, tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert str(failure.value.filename).startswith(str(tmp_path / name))
    assert not list(tmp_path.rglob(".partial*"))
