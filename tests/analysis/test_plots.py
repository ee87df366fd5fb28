"""What a plot compares, and how it names it."""

import itertools
import re

import numpy as np
import pytest
import sinter
from analysis.synthetic_counts import ours, polynomial, synthetic, write_stats
from matplotlib.collections import PolyCollection
from matplotlib.markers import CARETDOWNBASE

import qembed_sim as qe
from qembed_sim._cli.main import main
from qembed_sim._results.json_files import DISTANCES, ESTIMATES, CircuitDistance, TaskEstimate


def task(metadata, errors=10, decoder="m"):
    return sinter.TaskStats(f"{decoder}{metadata}", decoder, metadata, 1000, errors)


def swept(d=3, p=0.001, **settings):
    return ours(**{"rounds_rule": "d", "task": "memory"} | settings)(d, p)


def estimate(p, rate, reliable=True):
    metadata = swept(p=p)
    return TaskEstimate(
        f"m{metadata}", "m", metadata, "any", rate, rate / 2, 2 * rate, reliable, None
    )


def curves(axes):
    """The x values of each labelled curve."""
    handles, labels = axes.get_legend_handles_labels()
    return {
        label.replace("\n", " "): list(handle[0].get_xdata())
        for handle, label in zip(handles, labels, strict=True)
        if isinstance(handle, tuple)
    }


def legends(figure):
    return [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]


def assert_legible(figure):
    """Once drawn, the axes, titles, axis labels, notes and legends are apart and in the image."""
    assert figure._repr_png_().startswith(b"\x89PNG")
    texts = list(figure.texts)
    for axes in figure.axes:
        texts += [axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts]
        assert min(axes.bbox.size) > 2.5 * figure.dpi
    parts = [*figure.axes, *legends(figure), *(text for text in texts if text.get_text())]
    boxes = [part.get_window_extent() for part in parts]
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))


def test_one_p_is_drawn_against_the_size():
    stats = [task({"d": d, "p": 0.001, "b": b, "r": 3 * d}) for d in (3, 5, 7) for b in "XZ"]
    [axes] = qe.plot_threshold(stats).axes
    assert curves(axes) == {"b = X": [3, 5, 7], "b = Z": [3, 5, 7]}


def test_x_may_follow_the_size():
    stats = [task(swept(d, p, n=2 * d * d)) for d in (3, 5) for p in (0.001, 0.002)]
    for x, values in {"qubits": [18, 50], "rounds": [3, 5], "size": [3, 5]}.items():
        [axes] = qe.plot_threshold(stats, x=x).axes
        assert curves(axes) == {"p = 0.001": values, "p = 0.002": values}
    with pytest.raises(qe.QembedError, match="did you mean 'rounds'"):
        qe.plot_threshold(stats, x="round")


def test_designs_are_compared_over_rounds_in_one_panel():
    stats = [
        task(swept(d, rounds_rule=rule, rounds=rounds, ancilla=ancilla, circuit=f"{rounds}"))
        for d, ancilla in itertools.product((3, 5), ("hold", "reset"))
        for rule, rounds in ((1, 1), ("d", d), ("2d", 2 * d))
    ]
    [axes] = qe.plot_threshold(stats).axes
    assert curves(axes) == {
        f"ancilla = {ancilla}, d = {d}": [1, d, 2 * d]
        for d in (3, 5)
        for ancilla in ("hold", "reset")
    }
    assert len(qe.plot_threshold(stats, panels="ancilla").axes) == 2


def test_anyones_rounds_and_an_infinite_bias_are_axes():
    stats = [task({"d": d, "p": 0.01, "r": f * d}) for d in (3, 5) for f in (1, 2, 4)]
    assert curves(qe.plot_threshold(stats, x="r").axes[0]) == {
        "d = 3": [3, 6, 12],
        "d = 5": [5, 10, 20],
    }
    [axes] = qe.plot_threshold([task(swept(bias=b)) for b in ("inf", 100, 3)], x="bias").axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["3", "100", "inf"]
    assert list(curves(axes).values()) == [[0, 1, 2]]


def test_a_default_that_version_1_left_unwritten_is_named_and_can_be_selected():
    designs = ({}, {"extraction": "flagged"})
    stats = [task(swept(p=p, gates="cz", **design)) for p in (0.001, 0.002) for design in designs]
    assert list(curves(qe.plot_threshold(stats).axes[0])) == [
        "extraction = bare",
        "extraction = flagged",
    ]
    [fit] = qe.fit_threshold(stats, where="extraction=bare")
    assert fit.settings["extraction"] == "bare"


def test_circuits_without_a_size_or_a_p_are_drawn_by_name():
    [axes] = qe.plot_threshold([task({"name": name, "folder": "x"}) for name in "ab"]).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["a", "b"]


def test_the_plot_says_when_auto_chose_different_decoders():
    def figure(*chosen):
        return qe.plot_threshold(
            task(swept(p=p, family=f"f{at}", chosen_decoder=name), decoder="auto")
            for at, name in enumerate(chosen)
            for p in (0.001, 0.002)
        )

    assert not figure("relay", "relay").get_supxlabel()
    mixed = figure("relay", "matching")
    assert "different decoders" in mixed.get_supxlabel()
    assert list(curves(mixed.axes[0])) == ["f0, auto (relay)", "f1, auto (matching)"]


def test_estimates_are_bands_that_join_the_counts_and_never_enter_a_fit(tmp_path):
    counts = [task(swept(p=p), errors) for p, errors in ((0.001, 10), (0.002, 40))]
    estimates = [estimate(1e-5, 1e-6, reliable=False), estimate(1e-4, 1e-4)]
    write_stats(tmp_path / "stats.csv", counts)
    ESTIMATES.write(tmp_path, estimates)
    [axes] = qe.plot_threshold(tmp_path / "stats.csv").axes
    band = next(each for each in axes.collections if isinstance(each, PolyCollection))
    x, y = band.get_paths()[0].vertices.T
    assert set(x) == {1e-5, 1e-4, 0.001} and y.min() == 5e-7
    assert [1e-5] in [list(line.get_xdata()) for line in axes.lines if line.get_marker() == "x"]
    assert "unreliable estimate" in axes.get_legend_handles_labels()[1]
    assert qe.fit_threshold(tmp_path) == qe.fit_threshold(counts)


def test_estimates_alone_are_drawn_per_round_too(tmp_path):
    write_stats(tmp_path / "stats.csv", [])
    ESTIMATES.write(tmp_path, [estimate(1e-5, 3e-17), estimate(1e-4, 3e-12)])
    for source in (tmp_path, tmp_path / "stats.csv", tmp_path / "estimates.json"):
        [axes] = qe.plot_threshold(source, per="round").axes
        assert axes.lines[1].get_ydata() == pytest.approx([1e-17, 1e-12], rel=1e-6, abs=0)
    with pytest.raises(qe.QembedError, match="no counts"):
        qe.fit_threshold(tmp_path)


def test_a_circuits_distance_is_shown_where_it_is_below_the_codes(tmp_path):
    stats = [task(swept(d, p, circuit=f"c{d}")) for d in (3, 5) for p in (0.001, 0.002)]
    found = [CircuitDistance("c3", "", 3, 3, None), CircuitDistance("c5", "", 5, 4, "hooks")]
    write_stats(tmp_path / "stats.csv", stats)
    DISTANCES.write(tmp_path, found)
    assert list(curves(qe.plot_threshold(tmp_path).axes[0])) == [
        "d = 3",
        "d = 5 (circuit distance ≤ 4)",
    ]
    [axes] = qe.plot_threshold([*stats, *found], x="d", where="p=0.001").axes
    assert [(text.get_text(), text.xy[0]) for text in axes.texts] == [("≤4", 5)]


def test_legends_stay_in_the_image_and_off_the_data_and_labels_stay_text():
    def metadata(p, k):
        name = f"a_very_long_name_that_all_of_these_share_${k}^{{$"
        return {"d": 12, "$p_{$": p, "circuit": name, "params": {"seed": k, "legs": 8}}

    stats = [
        task(metadata(p, k), 10 + k, decoder)
        for p, k, decoder in itertools.product((0.001, 0.002), range(6), ("_own", "$x"))
    ]
    figure = qe.plot_threshold(stats, p_key="$p_{$")
    assert_legible(figure)
    [legend] = legends(figure)
    assert sum(len(curves(axes)) for axes in figure.axes) == 12
    assert legend.get_texts()[0].get_text() == r"circuit = …share_\$0^{\$"


@pytest.mark.parametrize(("second", "count"), [("a", 1), ("b", 2)])
def test_the_figure_grows_for_tall_legends_and_panels_that_agree_share_one(second, count):
    def metadata(p, group, name, k):
        wordy = dict.fromkeys(("first", "second", "third"), f"{k}{name}" * 12)
        return {"d": 3, "p": p, "group": group, "note": "a long title " * 4} | wordy

    stats = [
        task(metadata(p, group, name, k), 10 + k)
        for group, name in enumerate(("a", second))
        for p, k in itertools.product((0.001, 0.002), range(10))
    ]
    figure = qe.plot_threshold(stats, panels="group")
    assert [len(legend.get_texts()) for legend in legends(figure)] == [10] * count
    assert_legible(figure)


def test_a_point_without_errors_is_an_arrow_from_its_bound():
    [axes] = qe.plot_threshold([task(swept(p=0.001), 0), task(swept(p=0.002))]).axes
    [start] = (
        line for line in axes.lines if list(line.get_xdata()) == [0.001] and line.get_ls() == "-"
    )
    assert start.get_ydata() == pytest.approx([1 - 0.05 ** (1 / 1000)])
    assert CARETDOWNBASE in [line.get_marker() for line in axes.lines]
    assert list(curves(axes).values()) == [[0.002]]


def test_many_groups_become_a_grid_or_pages(tmp_path, monkeypatch):
    stats = [
        stat
        for g in range(4)
        for stat in synthetic(polynomial, metadata=lambda d, p, g=g: {"d": d, "p": p, "g": f"g{g}"})
    ]
    figure = qe.plot_threshold(stats)
    assert [axes.get_title()[:6] for axes in figure.axes] == [f"g = g{g}" for g in range(4)]
    assert figure.axes[0].get_gridspec().get_geometry() == (2, 2)
    assert np.allclose(figure.axes[0].get_ylim(), figure.axes[3].get_ylim())
    monkeypatch.setattr("qembed_sim._plots.plot._PANELS_ON_A_PAGE", 1)
    path, out = str(write_stats(tmp_path / "a.csv", stats)), tmp_path / "a.pdf"
    assert main(["plot", path, "--where", "g=g0,g1", "--out", str(out)]) == 0
    assert len(re.findall(rb"/Type /Page\b", out.read_bytes())) == 2


def test_sizes_with_one_value_of_x_stay_apart():
    stats = [task({"d": d, "p": 0.001, "rounds": 5}) for d in (3, 5)]
    assert curves(qe.plot_threshold(stats, x="rounds").axes[0]) == {"d = 3": [5], "d = 5": [5]}


@pytest.mark.parametrize(("sampling", "drawn"), [("rare", 1e-4), ("direct", 0.001)])
def test_of_counts_and_estimates_of_two_circuits_the_last_sweeps_stand(sampling, drawn, tmp_path):
    write_stats(tmp_path / "stats.csv", [task(swept(circuit="other"))])
    ESTIMATES.write(tmp_path, [estimate(1e-4, 1e-6)])
    (tmp_path / "last_sweep.toml").write_text(f'sampling = "{sampling}"')
    with pytest.warns(qe.QembedWarning, match="more than one version"):
        [axes] = qe.plot_threshold(tmp_path).axes
    assert list(axes.get_xticks()) == [drawn]
