"""Sweeps whose results would say something else than they seem to."""

import pytest

import qembed_sim as qe
from qembed_sim._sweep.plan.sweep_file import read_sweep
from qembed_sim._sweep.plan.tasks import plan_jobs

FILES = {"circuits": ["*.stim"], "max_shots": 10}
MEMORY = {"task": "memory", "codes": ["steane"], "p": [0.01], "max_shots": 10}


def save(name, rounds=2, noise=None):
    qe.memory(qe.codes.repetition(3), rounds=rounds, basis="Z").to_circuit(noise).to_file(name)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_an_edited_file_is_told_from_its_old_version_at_any_p():
    def versions(rounds):
        save("d=3.stim", rounds)
        jobs = plan_jobs(read_sweep(FILES | {"noise": "sd6", "p": [0.01, 0.02]}))
        return {job.task.metadata["source_hash"] for job in jobs}

    old, new = versions(2), versions(3)
    assert len(old) == len(new) == 1 and old != new


def test_a_noiseless_file_brings_a_notice():
    save("d=3.stim")
    with pytest.warns(qe.QembedWarning, match="has no noise"):
        plan_jobs(read_sweep(FILES))


def test_two_names_for_one_task_are_refused():
    for name in ("p=0.05.stim", "p=5e-2.stim"):
        save(name, noise=qe.NoiseModel.circuit(0.05))
    with pytest.raises(qe.QembedError, match="the same task"):
        plan_jobs(read_sweep(FILES))


def test_a_pattern_passes_over_a_sweeps_output(tmp_path):
    save("d=3.stim", noise=qe.NoiseModel.circuit(0.05))
    (tmp_path / "out/circuits").mkdir(parents=True)
    (tmp_path / "out/last_sweep.toml").touch()
    save("out/circuits/d=3.stim")
    assert read_sweep(FILES | {"circuits": ["**/*.stim"]}).circuit_names == ["d=3.stim"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vary": {"noise": ["default", "sd6"]}}, "noise has no default"),
        ({"noise": "code_capacity", "vary": {"rounds": [3, 5]}}, "rounds cannot vary"),
    ],
)
def test_axes_that_would_mislabel_a_task_are_refused(keys, message):
    with pytest.raises(qe.QembedError, match=message):
        plan_jobs(read_sweep(MEMORY | keys))
