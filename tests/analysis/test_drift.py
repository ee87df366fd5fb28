"""The correction for finite size, the crossings and the warnings."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from analysis.synthetic_counts import NEAR, WIDE, polynomial, power_law, synthetic, write_stats

import qembed_sim as qe
from qembed_sim._cli.main import main

RESULTS = Path(__file__).parents[2] / "results"


def logistic(offset):
    return lambda d, p: 0.5 / (1 + math.exp(1 - 1.3 * math.log(p / 0.01) * d**0.75 - offset(d)))


def never_settling(d, p):
    """Neighbouring sizes cross at a p that goes as 1 / size."""
    return -0.5 * math.expm1(-0.01 * (p * d / 0.08) ** (d / 2))


@pytest.mark.parametrize(
    ("folder", "published", "tolerance"),
    [("toric_code_capacity", 0.1031, 0.007), ("toric_phenomenological", 0.0293, 0.015)],
)
def test_the_stored_counts_give_the_toric_codes_published_thresholds(folder, published, tolerance):
    [fit] = qe.fit_threshold(RESULTS / folder / "stats.csv")
    assert fit.threshold == pytest.approx(published, rel=tolerance)
    assert fit.low < published < fit.high and fit.warning is None
    [stored] = json.loads((RESULTS / folder / "threshold.json").read_text())["fits"]
    assert stored["threshold"] == pytest.approx(fit.threshold, rel=1e-4)


@pytest.mark.parametrize("sizes", [(3, 5, 7), (3, 5, 7, 9, 11)])
@pytest.mark.parametrize(("amount", "exponent"), [(1, 1), (-0.9, 1), (1.5, 2), (-1.5, 2)])
def test_a_drift_is_corrected(sizes, amount, exponent):
    rate = logistic(lambda d: amount * d**-exponent)
    [fit] = qe.fit_threshold(synthetic(rate, sizes, shots=10**6))
    assert abs(fit.crossings[0].p / 0.01 - 1) > 0.06
    assert fit.threshold == pytest.approx(0.01, rel=0.025) and fit.low < 0.01 < fit.high


def test_without_a_drift_the_estimate_stays_quiet_and_gets_no_warning():
    fits = [qe.fit_threshold(synthetic(polynomial, shots=10**5, seed=s))[0] for s in range(20)]
    assert np.mean([abs(fit.threshold / 0.01 - 1) for fit in fits]) < 0.007
    assert [fit.warning for fit in fits] == [None] * 20


def test_crossings_are_where_the_true_curves_cross():
    [fit] = qe.fit_threshold(synthetic(logistic(lambda d: 1 / d), (3, 5, 7, 9), shots=10**6))
    assert [each.sizes for each in fit.crossings] == [(3, 5), (5, 7), (7, 9)]
    for each in fit.crossings:
        a, b = each.sizes
        truth = 0.01 * math.exp((1 / a - 1 / b) / (1.3 * (b**0.75 - a**0.75)))
        assert each.low < each.p < each.high < 1.02 * each.low
        assert each.p == pytest.approx(truth, rel=0.006)


def test_crossings_that_run_away_give_no_number_and_that_is_shown_everywhere(tmp_path, capsys):
    ps = np.geomspace(0.001, 0.012, 14).tolist()
    stats = synthetic(never_settling, (3, 5, 7, 9, 11), ps, 10**8)
    [fit] = qe.fit_threshold(stats)
    assert fit.threshold is None and "keep falling" in fit.warning and fit.warning in str(fit)
    assert "keep falling" in qe.plot_threshold(stats).axes[0].texts[0].get_text()
    path = str(write_stats(tmp_path / "stats.csv", stats))
    assert main(["threshold", path]) == 0
    out = capsys.readouterr().out
    assert fit.warning in out and "sizes 9 and 11 cross at" in out
    assert main(["threshold", path, "--json"]) == 0
    [saved] = json.loads(capsys.readouterr().out)["fits"]
    assert saved["warning"] == fit.warning and saved["crossings"][3]["p"] == fit.crossings[3].p


def test_crossings_that_move_without_slowing_get_a_warning():
    rate = logistic(lambda d: 0.13 * d**0.75 * math.log(d / 20))
    [fit] = qe.fit_threshold(synthetic(rate, (3, 5, 7, 9, 11), shots=10**7))
    assert "keep falling" in fit.warning


def test_a_wild_drift_is_not_extrapolated():
    rate = logistic(lambda d: {3: -1.1, 5: 0, 7: 0.05}[d])
    [fit] = qe.fit_threshold(synthetic(rate, ps=WIDE, shots=10**4))
    worse = min(p for p in WIDE if p > 0.011)
    assert fit.low < fit.threshold < fit.high <= worse and "largest sizes cross" in fit.warning


def test_a_rejected_fit_and_two_sizes_get_warnings():
    def rough(d, p):
        return polynomial(d, p) * (1 + 0.03 * (-1) ** (NEAR.index(p) + d // 2))

    assert "reject" in qe.fit_threshold(synthetic(rough, shots=10**6))[0].warning
    assert "two sizes" in qe.fit_threshold(synthetic(polynomial, (5, 9)))[0].warning


def test_a_small_code_that_spoils_the_fit_is_left_out():
    def rate(d, p):
        return 0.15 if d == 3 else polynomial(d, p)

    [fit] = qe.fit_threshold(synthetic(rate, (3, 5, 7, 9), shots=10**6))
    assert fit.fitted_sizes == (5, 7, 9) and fit.threshold == pytest.approx(0.01, rel=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_sizes_that_saturate_do_not_hide_the_threshold(seed):
    def rate(d, p):
        return -0.5 * math.expm1(-0.7 * (p / 0.01) ** (d / 2))

    ps = [0.003, 0.005, 0.0075, 0.01, 0.0125, 0.02, 0.03]
    [fit] = qe.fit_threshold(synthetic(rate, (3, 7, 11, 13, 15), ps, 3000, seed))
    assert fit.threshold == pytest.approx(0.01, rel=0.04)


@pytest.mark.parametrize("seed", range(5))
def test_shots_that_saturate_do_not_hide_the_threshold_per_round(seed):
    def rate(d, p):
        return 0.5 - 0.5 * (1 - 0.06 * (p / 0.01) ** (d / 2)) ** (3 * d)

    def metadata(d, p):
        return {"d": d, "p": p, "rounds": 3 * d}

    stats = synthetic(rate, (3, 5, 9, 17, 21), seed=seed, metadata=metadata)
    assert qe.fit_threshold(stats, per="round")[0].threshold == pytest.approx(0.01, rel=0.03)


def test_counts_beyond_64_bits():
    stats = [
        each.with_edits(shots=each.shots * 10**12, errors=each.errors * 10**12)
        for each in synthetic(power_law, shots=10**12)
    ]
    [fit] = qe.fit_threshold(stats)
    assert fit.low < 0.01 < fit.high < 0.0101 and fit.warning is None
    assert all(step.low <= step.factor <= step.high for step in fit.suppression)


def test_a_notebook_shows_a_summary():
    fits = qe.fit_threshold(
        synthetic(polynomial, metadata=lambda d, p: {"d": d, "p": p, "family": "<b>"})
    )
    assert fits._repr_html_() == fits[0]._repr_html_()
    assert str(fits[0]) in fits._repr_html_() and "&lt;b&gt;" in fits._repr_html_()
