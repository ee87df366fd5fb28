"""Everything that happens before sampling."""

import json
import math

import numpy as np
import pytest
import sinter
import stim
from sweep.helpers import SMALL, Blind, write_sweep

import qembed_sim as qe
from qembed_sim._cli.main import main
from qembed_sim._decoders import registry
from qembed_sim._sweep.plan.sweep_file import read_sweep
from qembed_sim._sweep.plan.tasks import plan_jobs

MEASURE = SMALL | {
    "task": "measure",
    "codes": ["toric:d=3"],
    "logical": "Y0",
    "noise": "phenomenological",
    "channel": None,
    "p": [0.01],
    "decoders": None,
}
FIVE = "XZZXI\nIXZZX\nXIXZZ\nZXIXZ\n"


def plan(spec, decoders=None):
    return plan_jobs(read_sweep(spec), decoders)


def metadata(spec):
    return plan(spec)[0].task.metadata


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (SMALL | {"max_shot": 5}, "unknown key 'max_shot' .did you mean 'max_shots'"),
        (SMALL | {"codes": [{"hx": "a", "hzz": "b"}]}, r"codes\[0\].*did you mean 'hz'"),
        (SMALL | {"codes": [{"hx": "a"}]}, "both hx and hz"),
        (SMALL | {"codes": [3]}, "must be a name or a table"),
        (SMALL | {"codes": []}, "codes = "),
        (SMALL | {"codes": ["absent.txt"]}, "absent.txt"),
        (SMALL | {"codes": ["torik:d=3"]}, "toric"),
        (SMALL | {"codes": ["toric:d=3", "toric: d=3"]}, "twice"),
        (SMALL | {"codes": [qe.codes.steane()]}, "save_code"),
        (SMALL | {"version": 2, "novelty": 1}, "version = 2"),
        (SMALL | {"max_shots": None}, "max_shots is missing"),
        (SMALL | {"max_shots": 0}, "max_shots = 0"),
        (SMALL | {"max_errors": True}, "max_errors = True"),
        (SMALL | {"p": [0.1, 1.5]}, "1.5"),
        (SMALL | {"p": [math.nan]}, "nan"),
        (SMALL | {"p": ["0.1"]}, r"p\[0\]"),
        (SMALL | {"p": [0.1, 0.10000001]}, "twice"),
        (SMALL | {"rounds": "d2"}, "rounds"),
        (SMALL | {"rounds": True}, "rounds"),
        (SMALL | {"task": None}, "task is missing"),
        (SMALL | {"p": None}, "p is missing"),
        (SMALL | {"seed": 1}, 'seed applies only with method = "surgery" or "extractor"'),
        (SMALL | {"split": False}, "split applies only"),
        (SMALL | {"method": "layer"}, "unknown method"),
        (SMALL | {"embed": "reduce_weight", "spacing": 2}, 'only with embed = "layer"'),
        (SMALL | {"schedule_seed": 1}, "schedule_seed applies only with gates"),
        (SMALL | {"boundaries": "noisy"}, 'only with task = "program"'),
        (SMALL | {"task": "program"}, "needs program"),
        (SMALL | {"rare_seed": 1}, 'only with sampling = "rare"'),
        (SMALL | {"circuits": ["a.stim"]}, "in place of task and codes"),
        (SMALL | {"vary": {"channel": ["independent"]}}, "channel is given twice"),
        (SMALL | {"vary": {"round": [1]}}, "did you mean 'rounds'"),
        (SMALL | {"vary": {"rounds": 1}}, "must be a list"),
        (SMALL | {"vary": {"rounds": [1, 1]}}, "twice"),
        (SMALL | {"vary": {"max_errors": [1, 2]}}, "cannot vary"),
        (SMALL | {"vary": {"ancilla": ["hold", "reset"]}}, "ancilla applies only"),
        (MEASURE | {"max_weight": "8"}, "max_weight = '8'"),
        (SMALL | {"noise": "sd7"}, "did you mean 'sd6'"),
        (SMALL | {"noise": "sd6"}, "channel applies only"),
        (SMALL | {"logical": "Y0"}, 'logical applies only with task = "measure"'),
        (SMALL | {"form": "literal"}, "form applies only with embed"),
        (SMALL | {"sector": "X"}, "sector applies only"),
        (SMALL | {"noise": "fault_complex"}, "channel applies only"),
        (SMALL | {"decoders": ["pymatching"]}, "did you mean 'matching'"),
        (SMALL | {"decoders": ["relay", {"decoder": "relay", "legs": 2}]}, "two decoders"),
        (SMALL | {"decoders": [{"decoder": "relay", "leg": 2}]}, "did you mean 'legs'"),
        (SMALL | {"decoders": [{"decoder": "relay", "legs": 0}]}, "legs must be"),
        (SMALL | {"decoders": [{"decoder": "auto", "legs": 2}]}, "takes no settings"),
        (SMALL | {"codes": ["color:d=5"]}, "color:d=5 at p = 0.1 with matching: .*relay"),
        (MEASURE | {"logical": "Y2"}, "toric:d=3: .*Y2"),
        (MEASURE | {"logical": None}, "needs either logical"),
        (MEASURE | {"operator": "X0"}, "needs either logical"),
        (MEASURE | {"logical": None, "operator": "X0"}, "anticommutes"),
        (MEASURE | {"method": "fold"}, 'logical applies only with method = "surgery"'),
        (MEASURE | {"basis": "X"}, "basis applies only"),
    ],
)
def test_a_faulty_sweep_is_refused_before_anything_is_written(spec, message, tmp_path):
    with pytest.raises(qe.QembedError, match=message):
        qe.run_sweep(spec, tmp_path / "out", progress=False)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"processes": 0}, "processes"),
        ({"processes": 1, "client": object()}, "not both"),
        ({"client": object()}, "distributed.Client"),
        ({"decoders": {"spare": Blind()}}, "unused"),
        ({"decoders": {"matching": Blind}}, "an instance"),
        ({"decoders": {"matching": Blind(act=lambda: 0)}}, "cannot be sent"),
    ],
)
def test_faulty_options_are_refused(options, message, tmp_path):
    with pytest.raises(qe.QembedError, match=message):
        qe.run_sweep(SMALL, tmp_path / "out", **options)


def test_dry_run_lists_sizes_and_writes_nothing(tmp_path, capsys):
    path = write_sweep(tmp_path / "s.toml", SMALL | {"p": [0.1, 0.2]})
    assert main(["sweep", path, "--dry_run", "--out_dir", str(tmp_path / "out")]) == 0
    header, *rows = map(str.split, capsys.readouterr().out.splitlines())
    first = dict(zip(header, rows[0], strict=True))
    assert (len(rows), first["n"], first["faults"], first["p"]) == (2, "3", "3", "0.1")
    assert not (tmp_path / "out").exists()


def test_the_command_explains_an_unreadable_file(tmp_path, capsys):
    (tmp_path / "s.toml").write_text('task = "memory"\ncodes = [\n')
    for name, message in (("s.toml", "not valid TOML"), ("absent.toml", "cannot read")):
        assert main(["sweep", str(tmp_path / name), "--dry_run"]) == 2
        assert message in capsys.readouterr().err


def test_the_id_follows_what_decides_the_counts_and_nothing_else():
    def identity(**changes):
        return plan(MEASURE | {"decoders": ["relay"]} | changes)[0].id

    defaults = {"ancilla": "hold", "channel": "depolarizing", "rounds": "d", "logical": ["Y0"]}
    defaults |= {"extraction": "bare", "seed": 0, "schedule_effort": 1, "skip_distance": True}
    assert identity() == identity(max_shots=7, p=np.array([0.0100000001, 0.02]), **defaults)
    changes = [{}, {"decoders": [{"decoder": "relay", "legs": 3}]}, {"ancilla": "reset"}]
    changes += [{"split": True}, {"rounds": 2}, {"gates": "cz"}, {"logical": "X0"}, {"bias": 9}]
    assert len({identity(**change) for change in changes}) == len(changes)


def test_settings_of_a_foreign_decoder_change_the_id():
    ids = [plan(SMALL, {"matching": Blind(act=act)})[0].id for act in ("", "", "dawdle")]
    assert ids[0] == ids[1] != ids[2]


def test_the_saved_circuit_is_the_sampled_one_and_the_model_is_ours():
    [job] = plan(MEASURE | {"p": [0.0123456789], "bias": math.inf})
    assert stim.Circuit(str(job.circuit)) == job.circuit
    assert job.model.num_errors > 0  # so sinter never makes its own
    recorded = json.loads(json.dumps(job.task.metadata, allow_nan=False))
    assert (recorded["p"], recorded["bias"]) == (0.0123457, "inf")
    assert sinter.comma_separated_key_values(job.file_name) == {
        "code": "toric",
        "d": 3,
        "p": 0.0123457,
    }


def test_d_says_where_it_comes_from(tmp_path):
    (tmp_path / "five.txt").write_text(FIVE)
    spec = SMALL | {"codes": ["five.txt", "five_qubit", "repetition:d=7"], "decoders": ["relay"]}
    found = [job.task.metadata for job in plan(write_sweep(tmp_path / "s.toml", spec))]
    assert [(each["d"], each["d_proved"], each["d_source"]) for each in found] == [
        (3, True, "proof"),
        (3, False, "family"),
        (7, False, "length"),
    ]


def test_families(tmp_path):
    for name in ("a3.txt", "a5.txt", "b/a3.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(FIVE)
    (tmp_path / "h.txt").write_text("1 1 1 1\n")
    codes = ["a3.txt", "a5.txt", "b/a3.txt", {"hx": "h.txt", "hz": "h.txt", "family": "mine"}]
    spec = SMALL | {"codes": [*codes, {"code": "steane", "family": "mine"}], "decoders": ["relay"]}
    jobs = plan(write_sweep(tmp_path / "s.toml", spec))
    families = [job.task.metadata["family"] for job in jobs]
    assert families == ["a#.txt", "a#.txt", "b/a#.txt", "mine", "mine"]


def test_auto_makes_one_recorded_choice_for_each_family():
    codes = ["color:d=3", "color:d=5", "toric:d=3"]
    jobs = plan(SMALL | {"codes": codes, "p": [0, 0.1], "decoders": ["auto"]})
    choices = [job.task.metadata["chosen_decoder"] for job in jobs]
    assert choices == ["relay"] * 4 + ["checked_matching"] * 2
    assert jobs[0].task.metadata["decoder_settings"] == qe.RelayDecoder().settings()


def test_a_gadget_is_built_once_for_all_p_decoders_and_rounds(monkeypatch):
    calls, surgery = [], qe.surgery
    monkeypatch.setattr(
        "qembed_sim._recipes.build.surgery", lambda *a, **k: calls.append(a) or surgery(*a, **k)
    )
    axes = {"p": [0.01, 0.02], "decoders": ["relay", "bplsd"], "vary": {"rounds": [1, 2]}}
    assert len(plan(MEASURE | axes)) == 8
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, {"outcomes": 1, "observables": 4, "rounds": 3}),
        ({"logical": ["Z0", "Z1"]}, {"outcomes": 2, "observables": 4, "logical": "Z0 Z1"}),
        ({"noise": "code_capacity", "rounds": "d"}, {"rounds": 1}),
        ({"noise": "fault_complex"}, {"outcomes": 0, "observables": 3}),
        ({"codes": ["five_qubit"], "logical": None, "operator": "-XYXII"}, {"outcomes": 1}),
        ({"codes": ["five_qubit"], "logical": None, "method": "bell"}, {"k": 2, "outcomes": 2}),
        (
            {"codes": ["unrotated_surface:d=3"], "logical": None, "method": "fold", "rounds": 1},
            {"rounds": 1, "outcomes": 1},
        ),
        ({"task": "memory", "logical": None, "basis": "Z"}, {"observables": 2, "outcomes": 0}),
        (
            {"task": "memory", "logical": None, "noise": "fault_complex", "sector": "X"},
            {"observables": 2},
        ),
    ],
)
def test_each_key_reaches_the_experiment(changes, expected):
    assert metadata(MEASURE | changes).items() >= expected.items()


def test_an_embedding_keeps_the_source_distance():
    spec = SMALL | {"codes": ["five_qubit"], "embed": "reduce_weight", "decoders": ["relay"]}
    found = metadata(spec)
    assert (found["n"], found["d"]) == (5, 3)
    assert found["n_embedded"] == qe.reduce_weight(qe.codes.five_qubit()).code.n


@pytest.mark.parametrize("finished", [False, True])
def test_a_family_on_both_sides_of_the_limit_for_windows_has_one_fit(
    finished, monkeypatch, tmp_path
):
    noise = {"noise": "phenomenological", "p": [0.05, 0.1], "decoders": ["relay"]}
    spec = SMALL | noise | {"codes": [f"repetition:d={d}" for d in (3, 5, 7)]}
    if finished:
        for job in plan(spec):
            job.circuit.to_file(tmp_path / "d={d},p={p}.stim".format(**job.task.metadata))
        files = sorted(map(str, tmp_path.iterdir()))
        spec = {"circuits": files, "decoders": ["relay"], "max_shots": 1000}
    whole = plan(spec)
    monkeypatch.setattr(registry, "MAX_WHOLE_ERRORS", whole[0].model.num_errors)
    jobs = plan(spec)
    is_same = [job.id == before.id for job, before in zip(jobs, whole, strict=True)]
    assert is_same == [True] * 2 + [False] * 4
    assert [job.task.metadata.get("auto_window") for job in jobs] == [None] * 2 + [24] * 4
    [fit] = qe.fit_threshold([job.stats(sinter.AnonTaskStats(100, 10)) for job in jobs])
    assert fit.sizes == (3, 5, 7)
    assert "from size 5 the models were decoded in windows of 24 rounds" in fit.warning
