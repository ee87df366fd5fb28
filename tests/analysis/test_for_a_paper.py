"""Tables and figures that go into a paper as they are."""

import csv
import itertools
import json

import pytest
import sinter
import stim
from analysis.synthetic_counts import polynomial, synthetic, write_stats
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy.stats import binomtest
from sweep.helpers import write_sweep

import qembed_sim as qe
from qembed_sim._cli.main import main

STATS = synthetic(polynomial)
BICYCLE = "generalized_bicycle:l=5,a=1+x,b=1+x^2"


def task(metadata, errors=10, decoder="m"):
    return sinter.TaskStats(f"{decoder}{metadata}", decoder, metadata, 1000, errors)


def read(stats, **options):
    return list(csv.DictReader(qe.rate_table(stats, format="csv", **options).split("\n")))


def colours(axes):
    handles, labels = axes.get_legend_handles_labels()
    return {label: handle[0].get_color() for handle, label in zip(handles, labels, strict=True)}


def test_a_sweep_prints_its_rates_and_the_table_has_the_size_of_each_circuit(tmp_path, capsys):
    sweep = {"task": "memory", "codes": [BICYCLE, "steane"], "noise": "circuit", "p": [0.005]}
    sweep |= {"extraction": "bare", "rounds": 2, "max_shots": 500, "decoders": "bposd"}
    path, out = write_sweep(tmp_path / "s.toml", sweep), tmp_path / "out"
    assert main(["sweep", path, "--out_dir", str(out), "--processes", "1", "--quiet"]) == 0
    printed = capsys.readouterr().out
    assert qe.rate_table(out) in printed and "[[10,2,3]]" in printed and "l=5" not in printed
    _, row = read(out)
    experiment = qe.memory(qe.codes.steane(), rounds=2, extraction="bare")
    depth = experiment.schedules()[0].depth
    assert (int(row["qubits"]), int(row["layers"])) == (13, 2 * (depth + 2))
    assert row["circuit distance"] == "≤ 2"
    interval = binomtest(int(row["errors"]), 500).proportion_ci()
    assert (float(row["95% low"]), float(row["95% high"])) == pytest.approx(interval, rel=1e-5)
    assert next(iter(colours(qe.plot_threshold(out, x="p").axes[0]))).startswith("[[10,2,3]]")
    for ending, mark in {"tex": r"\begin{tabular}", "md": "| --- |", "csv": "code,d,"}.items():
        assert main(["table", str(out), "--out", str(tmp_path / f"t.{ending}")]) == 0
        assert mark in (tmp_path / f"t.{ending}").read_text("utf-8")
    assert main(["table", str(out), "--out", str(out / "stats.csv")]) == 2


def test_rates_per_round_are_sinter_s_and_no_failure_gives_a_bound():
    some, none = read([task({"p": p, "rounds": 5}, e) for p, e in ((1, 90), (2, 0))], per="round")
    expected = sinter.shot_error_rate_to_piece_error_rate(0.09, pieces=5)
    assert float(some["rate per round"]) == pytest.approx(expected, rel=1e-5)
    assert (none["rate per round"], none["note"]) == ("0", "a one-sided bound")


def test_names_stay_text():
    stats = [
        task({"d": 3, "p": 0.1, "b": "[a]|*b*"}, decoder="=x_1 & $y$"),
        task({"d": 3, "p": 0.1}),
    ]
    assert read(stats)[0]["decoder"] == "'=x_1 & $y$"
    assert r"| \[a\]\|\*b\* | 0.1 | =x\_1 \& \$y\$ |" in qe.rate_table(stats, format="markdown")
    latex = qe.rate_table(stats, format="latex")
    assert r"{[}a{]}\textbar{}{*}b{*} & 0.1 & =x\_1 \& \$y\$ &" in latex and r"95\% low" in latex


def test_a_rate_per_round_and_per_logical_qubit(tmp_path, capsys):
    circuit = stim.Circuit("REPEAT 4 {\nX_ERROR(0.001) 0 1\n}\nM 0 1")
    circuit += stim.Circuit("OBSERVABLE_INCLUDE(0) rec[-1]\nOBSERVABLE_INCLUDE(1) rec[-2]")
    circuit.to_file(tmp_path / "c.stim")
    line = f"rate {tmp_path / 'c.stim'} --per_round 4 --per_qubit 2 --workers 1 --effort 4"
    assert main([*line.split(), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    truths = {"round": 0.002, "logical_qubit": 0.004, "round_and_logical_qubit": 0.001}
    for unit, truth in truths.items():
        assert found[f"per_{unit}"]["low"] < truth < found[f"per_{unit}"]["high"] < 1.2 * truth
    assert main(line.split()) == 0 and "per round and logical qubit" in capsys.readouterr().out


def test_a_curve_keeps_its_colour_in_every_panel():
    stats = [
        task({"d": d, "p": p, "b": b})
        for b, sizes in {"X": range(3, 12), "Y": [7], "Z": range(7, 16)}.items()
        for d, p in itertools.product(sizes, (0.01, 0.02))
    ]
    panels = [colours(axes) for axes in qe.plot_threshold(stats, panels="b").axes]
    assert [len(set(each.values())) for each in panels] == [9, 1, 9]
    assert len({each["d = 7"] for each in panels}) == 1


@pytest.mark.parametrize(("width", "inches", "columns"), [("single", 3.4, 1), ("double", 7, 2)])
def test_a_figure_for_print_has_its_width_and_type_that_can_be_read(width, inches, columns):
    stats = STATS + [each.with_edits(decoder="b", strong_id=f"b{each.strong_id}") for each in STATS]
    figure = qe.plot_threshold(stats, width=width)
    figure.draw_without_rendering()
    assert figure.get_figwidth() == inches
    assert len({round(axes.bbox.x0) for axes in figure.axes}) == columns
    assert all(6 <= text.get_fontsize() <= 8 for text in figure.findobj(Text) if text.get_text())
    boxes = [part.get_tightbbox() for part in (*figure.axes, *figure.legends)]
    assert all(figure.bbox.padded(2).contains(*end) for box in boxes for end in (box.min, box.max))
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))


def test_on_the_user_s_axes_with_their_labels_and_points():
    figure = Figure()
    left, right = figure.subplots(1, 2)
    words = {"xlabel": "$p$", "title": "(a)", "labels": {"d = 3": "small"}}
    points = {"Theirs": [(0.05, 0.3), (0.06, 0.4, 0.3, 0.5)]}
    assert qe.plot_threshold(STATS, ax=right, points=points, **words) is figure
    assert list(colours(right)) == ["small", "d = 5", "d = 7", "Theirs"] and not left.lines
    assert (right.get_xlabel(), right.get_title()) == ("$p$", "(a)") and right.get_xlim()[1] > 0.06


def test_renaming_a_curve_keeps_what_it_discarded():
    stats = [task({"d": 3, "p": p}).with_edits(discards=500) for p in (0.01, 0.02)]
    [axes] = qe.plot_threshold(stats, labels={"d = 3": "ours"}).axes
    assert list(colours(axes)) == ["ours (50% discarded)"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": {"d=3": "a"}}, "did you mean 'd = 3'"),
        ({"title": r"$\nothing$"}, "formula"),
        ({"points": {"a": [(0.1, 0)]}}, "above 0"),
        ({"points": {"a": 3}}, "each point"),
        ({"width": "wide"}, "single"),
        ({"width": 0.1}, "inches"),
        ({"ax": "left"}, "Axes"),
    ],
)
def test_bad_looks_are_refused(options, message):
    with pytest.raises(qe.QembedError, match=message):
        qe.plot_threshold(STATS, **options)


def test_the_command_writes_a_pdf_for_a_journal(tmp_path):
    write_stats(tmp_path / "stats.csv", STATS)
    line = f"plot {tmp_path} --width single --point Theirs 0.01 0.1 --out {tmp_path / 'a.pdf'}"
    assert main([*line.split(), "--label", "d = 3", "$d=3$"]) == 0
    content = (tmp_path / "a.pdf").read_bytes()
    assert b"/MediaBox [ 0 0 244.8 " in content and b"/Type3" not in content


@pytest.mark.parametrize("title", ["", "Mine"])
def test_a_printed_figure_has_no_heading_but_the_user_s(title):
    figure = qe.plot_threshold(STATS, width="single", title=title)
    assert [figure.get_suptitle(), figure.axes[0].get_title()] == ["", title]


def test_on_small_axes_no_labels_overlap():
    axes = Figure((3.4, 2.8), layout="constrained").subplots()
    qe.plot_threshold(STATS, ax=axes).draw_without_rendering()
    boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))
    assert axes.title.get_window_extent().x1 < axes.figure.bbox.x1


def test_chosen_columns_keep_the_note_on_a_bound():
    stats = [task({"d": 3, "p": 0.01}, errors=0)]
    [row] = read(stats, columns="decoder,p", labels={"m": "Matching", "p": "noise"})
    assert row == {"decoder": "Matching", "noise": "0.01", "note": "a one-sided bound"}
    for options in ({"columns": "q"}, {"labels": {"n": "N"}}, {"labels": {"m": 1}}):
        with pytest.raises(qe.QembedError, match=r"column|label"):
            qe.rate_table(stats, **options)
