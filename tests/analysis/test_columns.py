"""What the columns of other people's tables mean."""

import re
import unicodedata

import numpy as np
import pytest
import sinter
from analysis.synthetic_counts import polynomial, synthetic

import qembed_sim as qe
from qembed_sim._cli.main import main

PS = [0.008, 0.009, 0.0095, 0.0105, 0.011, 0.012]
STATS = synthetic(polynomial, ps=PS, shots=100_000)
POINTS = [(s.json_metadata["d"], s.json_metadata["p"], s.shots, s.errors) for s in STATS]
[CLEAN] = qe.fit_threshold(STATS)
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def table(tmp_path):
    def write(header, row, points=POINTS):
        lines = [",".join(map(str, row(at, *point))) for at, point in enumerate(points)]
        (tmp_path / "t.csv").write_text("\n".join([header, *lines, ""]), encoding="utf-8")
        return tmp_path / "t.csv"

    return write


def threshold(path, **options):
    [fit] = qe.fit_threshold(path, **options)
    return fit.threshold


def thinned(at, d, p, kept, errors):
    return d, p, round(kept * (1 + 10 * d * p)), kept, errors


@pytest.mark.parametrize(
    "name", ["kept", "Accepted", "post_selected_shots", "shots kept", "num_kept", "keptShots"]
)
def test_rates_are_per_kept_shot(table, name):
    [fit] = qe.fit_threshold(table(f"d,p,shots,{name},errors", thinned))
    assert fit.threshold == CLEAN.threshold and fit.discarded


def test_discards_under_another_name_and_beside_the_kept_shots(table):
    path = table("d,p,shots,errors,rejected", lambda at, d, p, n, e: (d, p, n + at, e, at))
    assert threshold(path) == CLEAN.threshold
    path = table("d,p,shots,errors,kept,discards", lambda at, d, p, n, e: (d, p, n + 9, e, n, 8))
    with pytest.raises(qe.QembedError, match=r"line 2.*kept shots and 8 discards"):
        threshold(path)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("survivors", lambda at, n, e: n - 100 * at),
        ("acceptance_rate", lambda at, n, e: 0.9 - at / 100),
        ("p_accept", lambda at, n, e: 0.9 - at / 100),
        ("Discarded (%)", lambda at, n, e: 12 + at),
        ("logical_error_rate", lambda at, n, e: 3 * e / n),
        ("rate", lambda at, n, e: 3 * e / n),
    ],
)
def test_a_column_that_hints_at_discards_is_named(table, name, cell):
    path = table(f"d,p,shots,errors,{name}", lambda at, d, p, n, e: (d, p, n, e, cell(at, n, e)))
    with pytest.raises(qe.QembedError, match=f"column {re.escape(name)} .*group_by"):
        threshold(path)
    assert threshold(path, group_by="none") == CLEAN.threshold


def test_a_lower_rate_is_named_unless_it_says_what_it_is_per(table):
    def row(at, d, p, n, e):
        return d, p, n, e, e / n / d

    with pytest.warns(qe.QembedWarning, match="column LER is"):
        assert threshold(table("d,p,shots,errors,LER", row)) == CLEAN.threshold
    assert threshold(table("d,p,shots,errors,ler_per_round", row)) == CLEAN.threshold


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("setup_time_s", lambda at, n, e: at % 4 / 100),
        ("Decode time (ms)", lambda at, n, e: at % 2),
        ("max_shots", lambda at, n, e: 10 ** (5 + at % 2)),
        ("num_workers", lambda at, n, e: 1 + at % 3),
        ("logical error rate", lambda at, n, e: f"{e / n:.2f}"),
        ("failure rate (%)", lambda at, n, e: f"{100 * e / n:.1f}"),
        ("successes", lambda at, n, e: n - e),
        ("rate", lambda at, n, e: 0.5),
        ("p_fail", lambda at, n, e: 0.5),
        ("ler_high", lambda at, n, e: 1.1 * e / n),
        ("success_prob", lambda at, n, e: 1 - e / n),
        ("decode_ms", lambda at, n, e: at % 4),
        ("seed", lambda at, n, e: at % 5),
    ],
)
def test_times_limits_and_results_are_no_settings(table, name, cell):
    path = table(f"d,p,shots,errors,{name}", lambda at, d, p, n, e: (d, p, n, e, cell(at, n, e)))
    assert threshold(path) == CLEAN.threshold


def test_nor_are_they_in_the_metadata_of_sinter_where_their_batches_add_up():
    halves = [
        sinter.TaskStats(f"{d} {p} {part}", "a", {"d": d, "p": p, "workers": part}, n // 2, errors)
        for d, p, n, e in POINTS
        for part, errors in enumerate([e // 2, e - e // 2])
    ]
    assert threshold(halves) == CLEAN.threshold


def test_the_metadata_of_sinter_may_count_the_kept_shots():
    stats = [
        sinter.TaskStats(f"{d} {p}", "a", {"d": d, "p": p, "kept": n}, round(n * (1 + d * p)), e)
        for d, p, n, e in POINTS
    ]
    assert threshold(stats) == threshold(stats, group_by="none") == CLEAN.threshold


def test_a_time_is_a_setting_if_it_is_the_device_s_or_changes_the_rates(table):
    both = [(d, p, n, e // k, k) for d, p, n, e in POINTS for k in (1, 2)]

    def fits(name, **options):
        path = table(f"d,p,shots,errors,{name}", lambda at, *row: row, both)
        return qe.fit_threshold(path, **options)

    assert [fit.settings for fit in fits("idle_time")] == [{"idle_time": 1}, {"idle_time": 2}]
    assert fits("wait_time")[0].threshold == CLEAN.threshold
    with pytest.warns(qe.QembedWarning, match="time is taken for a setting"):
        qe.fit_threshold(table("d,p,shots,errors,time", lambda at, *row: row, both[:-1]))
    assert fits("batch", group_by="BATCH")[0].threshold == CLEAN.threshold
    for name, options in [("batch", {}), ("bias", {"group_by": []})]:
        with pytest.raises(qe.QembedError, match=f"differ only in {name}"):
            fits(name, **options)


def test_group_by_ignores_all_other_columns(table, capsys):
    path = table("d,p,shots,errors,b,node", lambda at, *row: (*row, "X", f"node{at % 4}"))
    assert len(qe.fit_threshold(path)) == 4
    [fit] = qe.fit_threshold(path, group_by=["b"])
    assert (fit.threshold, fit.settings) == (CLEAN.threshold, {"b": "X"})
    assert main(["threshold", str(path), "--group_by", "b"]) == 0
    assert capsys.readouterr().out.count("threshold") == 1
    assert len(qe.plot_threshold(path, group_by="b").axes) == 1
    with pytest.raises(qe.QembedError, match="group_by 'basis'"):
        qe.fit_threshold(path, group_by="basis")


def test_letter_case_in_the_header(table):
    path = table("D,P,SHOTS,ERRORS,Basis", lambda at, *row: (*row, "X"))
    assert threshold(path, where="basis=X") == CLEAN.threshold
    assert threshold(path, size_key="D", p_key="P", where="D>=3") == CLEAN.threshold


def test_names_that_look_the_same_are_the_same(table):
    name = "union find é"
    forms = [name, unicodedata.normalize("NFD", name), name.replace(" ", "\u00a0")]
    path = table(
        "d,p,shots,errors,decoder,by", lambda at, *row: (*row, forms[at % 3], forms[at % 2])
    )
    assert threshold(path, where={"by": forms[1]}) == CLEAN.threshold
    stats = [each.with_edits(decoder=forms[at % 3]) for at, each in enumerate(STATS)]
    assert threshold(stats) == CLEAN.threshold


@pytest.mark.parametrize("sizes", [(3, 5, 7), (3, 5, 7, 9, 11, 13)])
@pytest.mark.parametrize("factor", [0.6, 1.2])
def test_the_interval_holds_the_crossing_of_the_others_if_the_smallest_stands_apart(sizes, factor):
    rng, held = np.random.default_rng(0), 0
    for _ in range(10):
        stats = []
        for d in sizes:
            for p in (0.002, 0.004, 0.007, 0.0097, 0.016, 0.023):
                mean = 0.2 * (p / 0.01) ** ((d + 1) / 2) * (factor if d == 3 else 1)
                rate = -np.expm1(-mean) / 2
                shots = int(np.clip(1000 / rate, 2000, 1e8))
                errors = int(rng.binomial(shots, rate))
                stats.append(sinter.TaskStats(f"{d} {p}", "a", {"d": d, "p": p}, shots, errors))
        [fit] = qe.fit_threshold(stats)
        assert fit.low < fit.threshold < fit.high
        held += fit.low < 0.01 < fit.high
    assert held >= 9
