import collections
import json

import numpy as np
import pytest
import sinter
from analysis.synthetic_counts import NEAR, WIDE, drifting, ours, polynomial, power_law, synthetic
from scipy.stats import binomtest

import qembed_sim as qe
from qembed_sim._cli.main import main
from qembed_sim._fits.rates import Point, per_round


@pytest.mark.parametrize(
    ("rate", "sizes", "ps", "shots", "widest"),
    [
        (polynomial, (3, 5, 7), NEAR, 10**4, 0.2),
        (polynomial, (5, 9), NEAR, 10**4, 0.08),
        (power_law, (3, 5, 7, 9), WIDE, 10**6, 0.06),
        (drifting, (5, 9, 13, 17), NEAR, 10**5, 0.04),
    ],
)
def test_the_interval_covers_a_known_threshold(rate, sizes, ps, shots, widest):
    fits = [qe.fit_threshold(synthetic(rate, sizes, ps, shots, seed))[0] for seed in range(20)]
    assert sum(fit.low <= 0.01 <= fit.high for fit in fits) >= 18
    assert np.median([fit.high - fit.low for fit in fits]) < widest * 0.01


def test_the_exponent_is_recovered_and_the_order_of_rows_is_irrelevant():
    stats = synthetic(polynomial, (8, 12, 16), shots=10**6)
    [fit] = qe.fit_threshold(stats)
    assert fit.nu == pytest.approx(1.5, abs=0.1)
    assert [fit] == qe.fit_threshold(stats[::-1])


@pytest.mark.parametrize(
    ("rate", "ps", "reason"),
    [
        (power_law, [0.002, 0.004, 0.006, 0.009], "try higher p"),
        (power_law, [0.011, 0.02, 0.04, 0.08, 0.16], "try lower p"),
        (power_law, [0, 1e-6, 1e-5], "agree within"),
        (power_law, [0.01], "fewer than two"),
        (lambda d, p: 10 * p, NEAR, "agree within"),
        (lambda d, p: power_law(10 - d, p), NEAR, "do not cross"),
        (lambda d, p: power_law(d, p) if d < 7 else 1.2 * power_law(5, p), WIDE, "two largest"),
    ],
)
def test_no_number_without_a_crossing(rate, ps, reason):
    [fit] = qe.fit_threshold(synthetic(rate, ps=ps, shots=10**5))
    assert (fit.threshold, fit.low, fit.high) == (None, None, None)
    assert reason in fit.reason


def test_sizes_need_not_share_their_values_of_p():
    stats = synthetic(polynomial, [5]) + synthetic(polynomial, [9], [p * 1.03 for p in NEAR])
    assert qe.fit_threshold(stats)[0].threshold == pytest.approx(0.01, rel=0.05)


@pytest.mark.parametrize("other", [ours("color"), ours(embed="layer"), ours(bias=10)])
def test_families_and_settings_are_never_pooled(other):
    stats = synthetic(power_law, (3, 5), metadata=ours()) + synthetic(
        power_law, [7], metadata=other
    )
    assert sorted(fit.sizes for fit in qe.fit_threshold(stats)) == [(3, 5), (7,)]


def test_statistics_from_a_later_release_are_refused():
    with pytest.raises(qe.QembedError, match="upgrade"):
        qe.fit_threshold(synthetic(power_law, metadata=ours(qembed=3)))


def test_families_are_joined_on_request():
    small = synthetic(power_law, [3], metadata=ours("bb72"))
    large = synthetic(power_law, [7], metadata=ours("gross"))
    [fit] = qe.fit_threshold(small + large, one_family=True)
    assert fit.threshold == pytest.approx(0.01, rel=0.05)


def test_two_codes_of_one_size_are_never_pooled():
    twin = synthetic(power_law, [5], metadata=ours(code="twin"))
    stats = synthetic(power_law, metadata=ours()) + twin
    [fit] = qe.fit_threshold(stats)
    assert fit.threshold is None and "toric:d=5 and twin" in fit.reason
    assert len(qe.plot_threshold(stats).axes[0].containers) == 4


def test_foreign_keys_split_series_unless_they_follow_the_size_or_p():
    stats = []
    for basis, bias, factor in (("X", 1, 1), ("Z", 1, 3), ("Z", 10, 1)):
        stats += synthetic(
            power_law,
            metadata=lambda d, p, fixed={"b": basis, "eta": bias}, factor=factor: (
                fixed | {"L": d, "q": p, "r": factor * d, "file": f"{d}_{p}", "idle": p / 10}
            ),
        )
    fits = qe.fit_threshold(stats, size_key="L", p_key="q")
    assert [fit.settings for fit in fits] == [
        {"b": "X", "eta": 1},
        {"b": "Z", "eta": 10},
        {"b": "Z", "eta": 1},
    ]
    assert all(fit.sizes == (3, 5, 7) and fit.threshold for fit in fits)
    with pytest.raises(qe.QembedError, match="size_key"):
        qe.fit_threshold(stats)


def test_foreign_rounds_that_are_a_multiple_of_the_size_stay_together():
    stats = [
        stat
        for factor in (1, 3)
        for stat in synthetic(
            polynomial, (3, 5, 9), metadata=lambda d, p, f=factor: {"d": d, "p": p, "rounds": f * d}
        )
    ]
    assert [(fit.settings, fit.sizes) for fit in qe.fit_threshold(stats)] == [
        ({"rounds/d": 1}, (3, 5, 9)),
        ({"rounds/d": 3}, (3, 5, 9)),
    ]


def test_foreign_rounds_may_follow_the_size_in_one_family_and_be_fixed_in_another():
    stats = synthetic(polynomial, metadata=lambda d, p: {"d": d, "p": p, "rounds": d})
    stats += synthetic(polynomial, metadata=lambda d, p: {"d": d, "p": p, "rounds": 10})
    assert [fit.sizes for fit in qe.fit_threshold(stats)] == [(3, 5, 7)] * 2


def test_an_unknown_key_that_follows_the_size_is_named():
    stats = synthetic(polynomial, metadata=lambda d, p: {"d": d, "p": p, "bias": 10**d})
    with pytest.warns(qe.QembedWarning, match="bias changes with d"):
        qe.fit_threshold(stats)


def test_too_few_observables_give_a_warning_and_no_invented_rate():
    stats = synthetic(lambda d, p: 0.7, (6,), metadata=lambda d, p: {"d": d, "p": p, "rounds": 12})
    with pytest.warns(qe.QembedWarning, match="observables"):
        assert not len(qe.plot_threshold(stats, per="round").axes[0].lines[0].get_ydata())
    rates = qe.plot_threshold(stats, per="round", observables=12).axes[0].lines[0].get_ydata()
    assert rates == pytest.approx([1 - 0.3 ** (1 / 12)] * len(NEAR), rel=0.1)


def test_a_bare_qubit_has_two_chances_to_fail_under_independent_noise():
    metadata = ours(channel="independent", k=1, rounds=1)
    stats = synthetic(lambda d, p: 199 * p**2, (3,), shots=10**8, metadata=metadata)
    assert qe.fit_threshold(stats)[0].pseudo_threshold.p == pytest.approx(0.01, rel=0.01)


def test_metrics_have_their_own_counts_and_any_comes_first():
    stats = [
        each.with_edits(custom_counts=collections.Counter(outcome=each.errors // 2))
        for each in synthetic(power_law, metadata=ours(outcomes=1))
    ]
    any_error, outcome, other = qe.fit_threshold(stats)
    assert (any_error.metric, outcome.metric, other.metric) == ("any", "outcome", "other")
    assert outcome.threshold == pytest.approx(0.01, rel=0.05)
    assert other.threshold is None and len(other.upper_bounds) == 18
    assert other.upper_bounds[0].high == pytest.approx(3e-4, rel=0.01)  # the rule of three


def test_rates_per_round_count_the_observables():
    assert Point(3, 0.1, 1000, 600, rounds=10, observables=12).rate == pytest.approx(
        0.091, abs=1e-3
    )
    beyond_guessing = Point(3, 0.1, 1000, 600, rounds=10)
    assert beyond_guessing.saturated and beyond_guessing.rate == 0.5  # sinter gives 0.926


@pytest.mark.parametrize(("rate", "rounds", "values"), [(0.3, 7, 1), (0.9, 3, 12), (1e-6, 2.5, 2)])
def test_rates_per_round_are_sinters_and_survive_below_its_range(rate, rounds, values):
    expected = sinter.shot_error_rate_to_piece_error_rate(rate, pieces=rounds, values=values)
    assert per_round(rate, rounds, values) == pytest.approx(expected, rel=1e-8)
    assert per_round(1e-18, rounds, values) == pytest.approx(1e-18 / rounds, rel=1e-9, abs=0)


def test_rates_per_round_use_all_noisy_rounds():
    metadata = ours(total_rounds=20, observables=1)
    stats = synthetic(lambda d, p: 0, [3], [0.01], 1000, metadata=metadata)
    [bound] = qe.fit_threshold(stats, per="round")[0].upper_bounds
    assert bound.high == pytest.approx(3 / 1000 / 20, rel=0.01)


@pytest.mark.parametrize(
    ("shots", "errors"), [(10, 1), (10, 10), (10**9, 10**8), (10**11, 4), (10**11, 10**10)]
)
def test_error_bars_are_exact_binomial_intervals(shots, errors):
    expected = binomtest(errors, shots).proportion_ci()
    assert Point(3, 0.1, shots, errors).interval == pytest.approx(
        tuple(expected), rel=1e-7, abs=2e-12
    )


def test_suppression_factors_are_for_a_step_of_two():
    stats = synthetic(lambda d, p: (p / 0.01) ** (d / 2) / 10, (3, 7), [1e-5, 0.002], 10**7)
    bounded, measured = qe.fit_threshold(stats)[0].suppression
    assert bounded.factor is None and 1 < bounded.low < 1000
    assert measured.low < 5 < measured.high < 5.2


def test_a_single_code_breaks_even_per_round_against_k_bare_qubits():
    def per_shot(d, p):  # four observables, each flipped in a round with p^2 / 0.02
        return 1 - (0.5 + 0.5 * (1 - 2 * p**2 / 0.02) ** d) ** 4

    found = [
        qe.fit_threshold(synthetic(per_shot, [6], WIDE, 10**5, seed, ours()))[0].pseudo_threshold
        for seed in range(20)
    ]
    assert sum(each.low < 0.01002 < each.high < 0.011 for each in found) >= 18
    assert found[0].per == "round"
    [below] = qe.fit_threshold(synthetic(per_shot, [6], WIDE[:3], metadata=ours()))
    assert below.pseudo_threshold is None and "two sizes" in below.reason


@pytest.mark.parametrize("per", ["shot", "round"])
def test_the_plot_has_error_bars_bounds_units_and_the_threshold(per):
    stats = synthetic(power_law, ps=[1e-4, *WIDE], metadata=ours(noise="fault_complex", rounds=2))
    figure = qe.plot_threshold(stats, per=per)
    [axes], [fit] = figure.axes, qe.fit_threshold(stats, per=per)
    assert axes.get_ylabel() == f"Logical error rate per {per}"
    assert len(axes.containers) == 3 + len(fit.upper_bounds) > 3
    assert all(container.has_yerr for container in axes.containers)
    assert [fit.threshold] * 2 in [list(line.get_xdata()) for line in axes.lines]
    assert "never a wrong outcome" in figure.get_supxlabel()


def test_the_commands_read_any_sinter_file(tmp_path, capsys):
    stats = synthetic(power_law, ps=[1e-5, *NEAR], metadata=lambda d, p: {"L": d, "q": p, "r": 2})
    path = tmp_path / "stats.csv"
    path.write_text("\n".join([sinter.CSV_HEADER, *map(str, stats), "  10, "]))
    keys = [str(path), "--size_key", "L", "--p_key", "q", "--rounds_key", "r", "--per", "round"]
    assert main(["threshold", *keys]) == 0
    out, err = capsys.readouterr()
    assert all(word in out for word in ("per round", "95%", "suppression", "no errors"))
    assert "torn" in err
    assert main(["threshold", *keys, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["fits"][0]["per"] == "round"
    assert main(["plot", *keys, "--out", str(tmp_path / "plot.svg")]) == 0
    assert "<svg" in (tmp_path / "plot.svg").read_text()
    assert main(["plot", *keys, "--out", str(path)]) == 2
    assert main(["threshold", str(path)]) == main(["threshold", str(tmp_path / "absent")]) == 2
    path.write_text("")
    assert main(["threshold", str(path)]) == 2


def test_a_summary_gives_a_reason_that_many_groups_share_once():
    stats = [
        stat for g in range(8) for stat in synthetic(power_law, ps=[0.01], metadata=ours(bias=g))
    ]
    assert qe.fit_threshold(stats)._repr_html_().count("no threshold") == 1


def test_a_foreign_total_rounds_does_not_replace_the_rounds():
    stats = synthetic(power_law, metadata=lambda d, p: {"d": d, "p": p, "rounds": d})
    more = [
        each.with_edits(
            json_metadata=each.json_metadata | {"total_rounds": each.json_metadata["d"] ** 2}
        )
        for each in stats
    ]
    assert qe.fit_threshold(more, per="round") == qe.fit_threshold(stats, per="round")


def test_foreign_rounds_are_joined_by_one_rule_or_with_a_warning():
    def with_rounds(*rules):
        return [
            stat
            for rule in rules
            for stat in synthetic(
                polynomial, metadata=lambda d, p, r=rule: {"d": d, "p": p, "r": r(d)}
            )
        ]

    fits = qe.fit_threshold(with_rounds(lambda d: d, lambda d: d + 2))
    assert [(fit.settings, fit.sizes) for fit in fits] == [({"r-d": n}, (3, 5, 7)) for n in (0, 2)]
    with pytest.warns(qe.QembedWarning, match="r changes with d"):
        qe.fit_threshold(with_rounds(lambda d: 10, lambda d: d * d))


def test_the_order_of_rows_does_not_choose_between_versions_of_a_circuit():
    def version(name):
        return lambda d, p: {"d": d, "p": p, "source_hash": f"{name}{'abcdefgh'[d]}"}

    new = synthetic(polynomial, metadata=version("e"))
    old = synthetic(lambda d, p: 0.4, [3], [0.005], metadata=version("f"))
    [fit] = qe.fit_threshold(new)
    assert (fit.settings, fit.sizes) == ({}, (3, 5, 7))
    [both] = qe.fit_threshold(old + new)
    assert [both] == qe.fit_threshold(new + old) and "source_hash!=fd" in both.reason
    assert qe.fit_threshold(new + old, where="source_hash!=fd") == [fit]
    labels = qe.plot_threshold(new + old).axes[0].get_legend_handles_labels()[1]
    assert len(labels) == 4 and "fd" in "".join(labels)
