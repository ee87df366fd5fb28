"""[vary], finished circuits, and the choice that auto makes for tasks that are compared."""

import shutil

import pytest
import sinter
import stim
from sweep.helpers import SMALL, write_sweep

import qembed_sim as qe
from qembed_sim._sweep.plan.jobs import Direct, Rare
from qembed_sim._sweep.plan.sweep_file import read_sweep
from qembed_sim._sweep.plan.tasks import plan_jobs

NOISY = SMALL | {"noise": "phenomenological", "channel": None, "codes": ["rotated_surface:d=3"]}
MEASURE = NOISY | {"task": "measure", "logical": "Z0"}
FILES = {"circuits": "theirs/*.stim", "max_shots": 100}
FOUR = "XXXX\nZZZZ\n"


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "theirs").mkdir()


def plan(spec):
    return plan_jobs(read_sweep(spec))


def ids(spec):
    return {job.id for job in plan(spec)}


def column(jobs, key):
    return [job.task.metadata.get(key) for job in jobs]


def repetition(d=3, p=0.01):
    return stim.Circuit.generated(
        "repetition_code:memory", distance=d, rounds=2, after_clifford_depolarization=p
    )


def test_the_axes_give_the_tasks_of_the_plain_sweeps():
    axes = {"rounds": [1, "d", "2d"], "ancilla": ["hold", "reset"], "seed": [0, 1]}
    plain = [
        ids(MEASURE | {"rounds": rounds, "ancilla": ancilla} | seed)
        for rounds in axes["rounds"]
        for ancilla in axes["ancilla"]
        for seed in ({}, {"seed": 1})
    ]
    jobs = plan(MEASURE | {"vary": axes})
    assert [{job.id} for job in jobs] == plain
    assert column(jobs, "rounds")[::4] == [1, 3, 6]
    assert sinter.comma_separated_key_values(jobs[-1].file_name) == {
        **{"code": "rotated_surface", "d": 3, "p": 0.1},
        **{"rounds": "2d", "ancilla": "reset", "seed": 1},
    }


def test_a_key_applies_where_it_can_and_equal_tasks_are_one():
    axes = {"task": ["memory", "measure"], "ancilla": ["hold", "reset"], "bias": ["default", 9]}
    jobs = plan(MEASURE | {"task": None, "vary": axes})
    assert column(jobs, "ancilla") == [None] * 2 + ["hold"] * 2 + ["reset"] * 2
    assert column(jobs, "bias") == [None, 9] * 3
    assert jobs[0].id in ids(NOISY)


def test_sampling_is_no_part_of_the_identity():
    direct, rare = plan(SMALL | {"vary": {"sampling": ["direct", "rare"]}, "rare_effort": 2})
    assert (direct.sampler, rare.sampler) == (Direct(1000), Rare(effort=2, seed=0))
    assert {direct.id, rare.id} == ids(SMALL | {"sampling": "rare", "max_shots": None})


def test_the_spacings_of_a_layer_code_are_one_family(tmp_path):
    (tmp_path / "four.txt").write_text(FOUR)
    keys = {"codes": "four.txt", "embed": "layer", "form": "css", "size": "embedded"}
    jobs = plan(NOISY | keys | {"decoders": "relay", "vary": {"spacing": [1, 2]}})
    layers = [qe.layer_code(qe.load_code("four.txt"), form="css", spacing=s) for s in (1, 2)]
    distances = [qe.distance(each).upper for each in layers]
    assert column(jobs, "d") == column(jobs, "rounds") == distances != [2, 2]
    stats = [job.stats(sinter.AnonTaskStats(shots=100, errors=10)) for job in jobs]
    assert [list(fit.sizes) for fit in qe.fit_threshold(stats)] == [distances]


def test_auto_makes_one_choice_across_the_axes():
    spec = SMALL | {"codes": "cyclic:d=5", "decoders": "auto", "channel": None}
    channels = ["bit_flip", "depolarizing"]
    alone = [plan(spec | {"channel": channel})[0] for channel in channels]
    assert column(alone, "chosen_decoder") == ["checked_matching", "relay"]
    assert column(plan(spec | {"vary": {"channel": channels}}), "chosen_decoder") == ["relay"] * 2


def test_finished_circuits_keep_their_names_and_labels(tmp_path):
    names = ["code=rep,d=3,outcomes=1,p=0.01.stim", "d=5,p=0.01,bias=inf.stim", "mine v1.2.stim"]
    for name, d in zip(names, (3, 5, 7), strict=True):
        repetition(d).to_file(tmp_path / "theirs" / name)
    jobs = plan(FILES | {"circuits": ["theirs/*.stim", f"./theirs/{names[0]}"]})
    assert [job.file_name for job in jobs] == names
    assert [job.circuit for job in jobs] == [repetition(d) for d in (3, 5, 7)]
    for job, name in zip(jobs[:1], names, strict=False):
        assert job.task.metadata.items() >= sinter.comma_separated_key_values(name).items()
    assert column(jobs, "bias") == [None, "inf", None]
    assert column(jobs, "name") == [None, None, "mine v1.2"]
    assert column(jobs, "rounds") == [None] * 3 and not any(job.kinds for job in jobs)


def test_noiseless_circuits_get_the_noise_of_the_sweep():
    clean = qe.memory(qe.codes.repetition(3), rounds=2, basis="Z").to_circuit()
    clean.to_file("theirs/d=3.stim")
    jobs = plan(FILES | {"noise": "circuit", "p": 0.01, "vary": {"rates": {"idle": [0, 2]}}})
    noises = [qe.NoiseModel.circuit(0.01, idle=idle) for idle in (0, 2)]
    assert [job.circuit for job in jobs] == [noise.apply(clean) for noise in noises]
    assert (column(jobs, "rates.idle"), column(jobs, "p")) == ([0, 2], [0.01] * 2)


def test_a_rate_is_the_same_however_it_is_written():
    spec = NOISY | {"noise": "circuit", "decoders": "relay"}
    both = ids(spec) | ids(spec | {"erasure": 1})
    assert both == ids(spec | {"vary": {"rates": [{"idle": 1}, {"erasure": 1}]}})
    assert both == ids(spec | {"vary": {"erasure": [0, 1]}})
    jobs = plan(spec | {"decoders": "auto", "vary": {"erasure": [0, 1]}})
    assert column(jobs, "chosen_decoder") == ["heralded_matching"] * 2


def test_equal_names_in_two_folders_are_two_tasks(tmp_path):
    repetition().to_file("theirs/d=3,p=0.01.stim")
    shutil.copytree("theirs", "ours")
    jobs = plan(FILES | {"circuits": "**/*.stim"})
    assert column(jobs, "folder") == ["ours", "theirs"]
    assert jobs[0].id != jobs[1].id


@pytest.mark.parametrize(
    ("name", "text", "keys", "message"),
    [
        ("a.txt", "", {}, "no file matches"),
        ("a.stim", "M 0", {}, "no OBSERVABLE_INCLUDE"),
        ("a.stim", "NONSENSE 0", {}, "cannot read"),
        ("qembed=1.stim", repetition(), {}, "rename"),
        ("a.stim", repetition(), {"rounds": 3}, "rounds does not apply to a finished circuit"),
        ("a.stim", repetition(), {"p": 0.1}, "noise and p go together"),
        ("p=0.1.stim", repetition(p=0), {"p": 0.1, "noise": "sd6"}, "has the key p"),
    ],
)
def test_faulty_circuits_are_refused(name, text, keys, message, tmp_path):
    (tmp_path / "theirs" / name).write_text(str(text))
    with pytest.raises(qe.QembedError, match=message):
        plan(FILES | keys)


def test_a_sweep_never_writes_among_its_circuits(tmp_path):
    (tmp_path / "circuits").mkdir()
    text = f"# my notes\n{repetition()}"
    (tmp_path / "circuits" / "a.stim").write_text(text)
    with pytest.raises(qe.QembedError, match="another output folder"):
        qe.run_sweep(FILES | {"circuits": "circuits/*.stim"}, ".", progress=False)
    assert (tmp_path / "circuits" / "a.stim").read_text() == text


def test_a_stored_sweep_gives_the_same_tasks_from_anywhere(tmp_path, monkeypatch):
    (tmp_path / "theirs" / "four.txt").write_text(FOUR)
    path = write_sweep(tmp_path / "theirs" / "s.toml", SMALL | {"codes": "four.txt"})
    expected = ids(path)
    for folder in (tmp_path / "out" / "a", tmp_path / "b", tmp_path / "b"):
        folder.mkdir(parents=True, exist_ok=True)
        text, path = read_sweep(path).text_for(folder), folder / "last_sweep.toml"
        path.write_text(text)
        monkeypatch.chdir(folder.parent)
        assert ids(path) == expected
    assert read_sweep(SMALL).text_for(tmp_path) == read_sweep(SMALL).text
