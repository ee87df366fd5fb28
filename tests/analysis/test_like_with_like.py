"""Rates per round count every noisy round, and a pseudo-threshold the errors that are seen."""

import numpy as np
import pytest
import sinter
from sweep.helpers import run_here

import qembed_sim as qe


@pytest.mark.parametrize(
    ("settings", "share"),
    [
        ({}, 1),
        ({"basis": "Z"}, 2 / 3),
        ({"b": "x"}, 2 / 3),
        ({"basis": "Z", "bias": 9}, 0.1),
        ({"basis": "X", "bias": 9}, 0.95),
        ({"basis": "X", "bias": "inf"}, 1),
        ({"basis": "Z", "channel": "bit_flip"}, 1),
        ({"basis": "X", "channel": "independent"}, 1),
    ],
)
def test_a_pseudo_threshold_compares_the_same_errors(settings, share):
    rows = [
        sinter.TaskStats(
            str(p), "d", {"d": 3, "p": p} | settings, shots=10**10, errors=round(10**11 * p**2)
        )
        for p in np.geomspace(0.004, 0.15, 30).tolist()
    ]
    assert qe.fit_threshold(rows)[0].pseudo_threshold.p == pytest.approx(share / 10, rel=0.01)


@pytest.mark.parametrize(
    ("noise", "rounds"), [("phenomenological", 5), ("fault_complex", 3), ("code_capacity", 1)]
)
@pytest.mark.parametrize("version", [1, 2])
def test_a_measurement_is_divided_by_all_its_noisy_rounds(noise, rounds, version, tmp_path):
    spec = {"task": "measure", "codes": ["rotated_surface:d=3"], "logical": "Z0", "noise": noise}
    [row] = run_here(spec | {"p": [1e-9], "max_shots": 1000, "decoders": ["matching"]}, tmp_path)
    labels = row.json_metadata | {"qembed": version}
    if version == 1:
        labels.pop("total_rounds", None)
    rows = [row.with_edits(json_metadata=labels)]
    shot, each = (qe.fit_threshold(rows, per=per)[0].upper_bounds[0] for per in ("shot", "round"))
    assert shot.high / each.high == pytest.approx(rounds, rel=0.01)
