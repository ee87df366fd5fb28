"""Sweep files as people save them, damaged ones, and oversized ones."""

import contextlib
import copy
import math
import random

import pytest
from sweep.helpers import SMALL

import qembed_sim as qe
from qembed_sim._recipes.keys import KEYS
from qembed_sim._sweep.plan.spec import Spec
from qembed_sim._sweep.plan.sweep_file import read_sweep
from qembed_sim._sweep.plan.tasks import plan_jobs
from qembed_sim._sweep.plan.variants import variants_by_source

TEXT = """\
# Größe
task = "measure"
codes = ["toric:d=3", { code = "steane", family = "small" }]
logical = "Y0"
noise = "phenomenological"
p = [0.01, 0.02]
max_shots = 100
[vary]
rounds = [1, "2d"]
"""
ODD_VALUES = [
    *(0, -1, 2, 10**30, 0.5, math.inf, math.nan, True, "", "d", "default", "\0", "~", "circuit"),
    *([], [[]], [1], ["X0"], [[0, 1]], [{}], {}, {"idle": 1}, {"idle": [1, "x"]}, {"": {"": 1}}),
]


def check(source):
    """All that is done before a code is built."""
    sweep = read_sweep(source)
    sweep.text_for("out")
    return variants_by_source(sweep, ["code"])


@pytest.mark.parametrize("newline", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_line_endings_and_encodings(encoding, newline, tmp_path):
    (tmp_path / "s.toml").write_text(TEXT, encoding=encoding, newline=newline)
    assert read_sweep(tmp_path / "s.toml").text == TEXT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p = " + "[" * 3000 + "]" * 3000, "too deeply"),
        ("a." * 3000 + "a = 1", "nested more than"),
        ("p = " + "9" * 5000, "not valid TOML"),
        ("task = \u201cmemory\u201d", "plain quotes"),
        ("p =\u00a0[0.1]", "no-break"),
        ('codes = ["C:\\users\\a.txt"]', "single quotes"),
    ],
    ids=range(6),
)
def test_unreadable_files_get_one_message(text, message, tmp_path):
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    with pytest.raises(qe.QembedError, match=message):
        read_sweep(tmp_path / "s.toml")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vary": {key: list(range(1, 99)) for key in ("rounds", "bias", "seed")}}, "941,192 comb"),
        (
            {"p": [i / 10**4 for i in range(1000)], "vary": {"rounds": list(range(1, 601))}}
            | {"noise": "phenomenological"},
            "600,000 tasks, past the limit of 500,000",
        ),
        (
            {"p": [i / 10**6 for i in range(1, 9000)], "codes": "toric:d=9"}
            | {"noise": "sd6", "channel": None},
            "GB, past the limit of 4 GB",
        ),
    ],
)
def test_oversized_sweeps_are_refused_with_their_size(keys, message):
    with pytest.raises(qe.QembedError, match=message):
        plan_jobs(read_sweep(SMALL | keys))


def test_the_curves_of_a_sweep_share_its_memory(monkeypatch):
    monkeypatch.setattr("qembed_sim._sweep.plan.memory.MAX_BYTES", 100_000)
    spec = SMALL | {"noise": "phenomenological", "rounds": 9}
    with pytest.raises(qe.QembedError, match="rounds=19: 200 circuits and error models"):
        plan_jobs(read_sweep(spec | {"rounds": None, "vary": {"rounds": list(range(10, 210))}}))
    with pytest.raises(qe.QembedError, match="circuits and error models"):
        plan_jobs(read_sweep(spec | {"codes": [f"repetition:d={d}" for d in range(3, 20)]}))


def test_a_long_run_is_decoded_in_windows_or_refused_with_its_size():
    spec = SMALL | {"codes": "toric:d=3", "noise": "sd6", "channel": None, "rounds": 200_000}
    spec |= {"p": [0.001]}
    [job] = plan_jobs(read_sweep(spec | {"decoders": "auto"}))
    assert job.task.metadata["auto_window"] == job.decoder.window > 0
    with pytest.raises(qe.QembedError, match="93,600,000 errors"):
        plan_jobs(read_sweep(spec))


def test_damaged_text_is_read_or_refused(tmp_path):
    rng, accepted = random.Random(0), 0
    for _ in range(400):
        content = bytearray(TEXT.encode())
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(content))
            content[start : start + rng.randint(0, 4)] = rng.choices(b'[]{}",.=\n 019d-\xff', k=1)
        (tmp_path / "s.toml").write_bytes(content)
        with contextlib.suppress(qe.QembedError):
            accepted += bool(check(tmp_path / "s.toml"))
    assert 0 < accepted < 400


def test_any_value_of_any_key_is_taken_or_refused():
    accepted = 0
    for key in [*KEYS, *Spec.model_fields, "vary"]:
        for value in ODD_VALUES:
            for change in ({key: value}, {key: None, "vary": {key: [value]}}):
                with contextlib.suppress(qe.QembedError):
                    accepted += bool(check(SMALL | copy.deepcopy(change)))
    assert 0 < accepted < 200
