"""Circuits, saved gadgets and estimates as people save them, and with values damaged."""

import contextlib
import dataclasses
import json
import math
import random
import re

import pytest
import stim

import qembed_sim as qe
from qembed_sim._fits.options import FitOptions
from qembed_sim._plots.looks import Looks
from qembed_sim._plots.plot import prepare_plot
from qembed_sim._recipes.build import load_source
from qembed_sim._results.json_files import ESTIMATES, TaskEstimate
from qembed_sim._stim.files import read_circuit, read_error_model

CIRCUIT = "R 0 1\nREPEAT 2 {\nX_ERROR(0.1) 0 1\n}\nM(0.1) 0 1\nDETECTOR(1) rec[-1] rec[-2]\n"
CIRCUIT += "OBSERVABLE_INCLUDE(0) rec[-1]"
MODEL = (
    "error(0.1) D0 L0\nrepeat 2 {\nerror[t](0.1) D0 ^ D1\nshift_detectors(1) 1\n}\nerror(0.2) D0"
)
RATES = [
    TaskEstimate(f"{d} {p}", "auto", {"d": d, "p": p, "rounds": d}, "any", p**d, 0, p, True, None)
    for d in (3, 5)
    for p in (0.001, 0.002)
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")]
)
def test_line_endings_and_encodings(encoding, newline, tmp_path):
    def saved(text):
        (tmp_path / "file").write_text(text, encoding=encoding, newline=newline)
        return tmp_path / "file"

    assert read_circuit(saved(f"# Größe\n{CIRCUIT}")) == stim.Circuit(CIRCUIT)
    assert read_error_model(saved(f"# Größe\n{MODEL}")) == stim.DetectorErrorModel(MODEL)
    ESTIMATES.write(tmp_path, RATES)
    saved((tmp_path / "estimates.json").read_text()).replace(tmp_path / "estimates.json")
    assert ESTIMATES.read(tmp_path) == RATES
    code = qe.codes.five_qubit()
    qe.save_embedding(gadget := qe.surgery(code, code.logical("Y0")), tmp_path / "gadget")
    loaded = load_source(saved((tmp_path / "gadget").read_text()), None, None, None)
    assert loaded.code == gadget.code


@pytest.mark.parametrize(("read", "text"), [(read_circuit, CIRCUIT), (read_error_model, MODEL)])
def test_damaged_stim_text_has_a_distance_or_is_refused(read, text, tmp_path):
    rng, accepted = random.Random(0), 0
    for _ in range(100):
        words = re.findall(r"\w+|\W", text)
        at = rng.randrange(len(words))
        words[at : at + rng.randint(0, 1)] = [rng.choice([*words, "nan", "é", "#", "\x1a", "!"])]
        (tmp_path / "file").write_text("".join(words), encoding="utf-8")
        with contextlib.suppress(qe.QembedError):
            accepted += bool(qe.distance(read(tmp_path / "file"), trials=1).upper)
    assert 0 < accepted < 100


@pytest.mark.filterwarnings("ignore::qembed_sim.QembedWarning")
def test_any_value_in_an_estimate_is_plotted_or_refused(tmp_path):
    rng, accepted = random.Random(0), 0
    odd = [None, 0, -1, 2, 10**400, 0.5, math.inf, math.nan, True, "", "d", [], [1], {}]
    for _ in range(100):
        entries = list(map(dataclasses.asdict, RATES))
        table = rng.choice([entries[0], entries[0]["json_metadata"]])
        table[rng.choice(list(table))] = rng.choice(odd)
        (tmp_path / "estimates.json").write_text(json.dumps({"version": 1, "estimates": entries}))
        with contextlib.suppress(qe.QembedError):
            per = rng.choice(["shot", "round"])
            prepare_plot(tmp_path, FitOptions(), per, None, None, None, Looks())
            accepted += 1
    assert 0 < accepted < 100
