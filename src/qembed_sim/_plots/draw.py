"""Drawing one panel on any axes: counts with error bars, estimates as bands, and the threshold."""

import itertools
import math
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from numpy.typing import NDArray

from qembed_sim._fits.labels import labels_for, telling_keys
from qembed_sim._fits.report import METRIC_TITLES, ThresholdFit, fit_traits, percentages
from qembed_sim._plots.lines import Mark, in_order
from qembed_sim._plots.looks import Looks, names_and_remarks
from qembed_sim._plots.panels import Entry, Panel
from qembed_sim._plots.styles import Style
from qembed_sim._plots.titles import plain
from qembed_sim._results.values import as_key, as_word, is_number
from qembed_sim._support.errors import QembedError

WIDTH = 48  # the characters that fit across a panel, and across a legend
_MOST_TICKS = 12
_LEGEND_ROWS, _LEGEND_ENTRIES = 16, 48
_BAND: Style = {"alpha": 0.25, "linewidth": 0}
_LINE: Style = {"marker": "none", "linewidth": 1.2}
_HOLLOW: Style = {"linestyle": "none", "markersize": 4, "markerfacecolor": "white"}
_CROSS: Style = {"linestyle": "none", "marker": "x", "markersize": 8, "markeredgewidth": 1.6}
_QUOTED: Style = {"linestyle": "none", "color": "0.15", "markersize": 7, "capsize": 2, "zorder": 3}
_ABOVE: Style = {"xytext": (0, 5), "textcoords": "offset points", "ha": "center"}
_BELOW: Style = {"xytext": (0, -4), "textcoords": "offset points", "ha": "center", "va": "top"}


def draw_panel(
    axes: Axes, panel: Panel, looks: Looks, *, is_over_p: bool, name_metric: bool
) -> None:
    marks = [mark for entry in panel.entries for mark in entry.line.marks]
    values = sorted({as_key(mark.x): mark.x for mark in marks}.values(), key=in_order)
    if all(map(is_number, values)):
        quoted = {point.x for points in looks.points.values() for point in points}
        places = _numeric_axis(axes, sorted({*values, *quoted}), is_over_p)
    elif looks.points:
        raise QembedError("points need numbers on the x axis; choose another x")
    else:
        places = _named_axis(axes, values)
    axes.set_yscale("log")
    axes.grid(which="both", color="0.92", linewidth=0.6)
    axes.set_axisbelow(True)

    for index, entry in enumerate(panel.entries):
        x, style = np.array([places[as_key(mark.x)] for mark in entry.line.marks]), entry.style
        if not any(map(is_number, values)):
            # Lines between names would suggest a trend, so the points stand abreast.
            x = x + 0.5 * ((index + 0.5) / len(panel.entries) - 0.5)
            style = style | {"linestyle": "none"}
        _draw_counts(axes, x, entry, style, _renamed(entry.label, looks, WIDTH))
        _draw_estimates(axes, x, entry.line.marks, style)
        _note_distances(axes, x, entry)
    _draw_quoted(axes, looks)
    estimates = [mark.estimate for mark in marks if mark.estimate]
    if estimates:
        axes.fill_between([], [], color="0.4", label="estimate, 95% band", **_BAND)
    if not all(each.reliable for each in estimates):
        axes.plot([], [], color="0.2", label="unreliable estimate", **_CROSS)

    metric = METRIC_TITLES[panel.metric].capitalize() if name_metric else ""
    results = _draw_fits(axes, panel)
    has_caption = looks.width and looks.title is not None
    lines = (metric, panel.label, *([] if has_caption else results))
    title = [_renamed(text, looks, WIDTH + 4) for text in lines if text]
    axes.set_title("\n".join(title), fontsize=10, y=1)  # a given y spares a slow search for room


def add_legend(owner: Axes | Figure, panels: list[Axes], **place: Any) -> Legend:
    """One legend for these panels: their curves, thinned out if too many, and then the marks."""
    entries = {}
    for axes in panels:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            colour = handle[0].get_color() if isinstance(handle, ErrorbarContainer) else None
            entries[label, colour] = handle, label
    curves = [entry for (_, colour), entry in entries.items() if colour]
    step = math.ceil(len(curves) / _LEGEND_ENTRIES)
    shown = curves[::step] + [entry for (_, colour), entry in entries.items() if not colour]
    usual: Style = {"ncols": math.ceil(len(shown) / _LEGEND_ROWS), "fontsize": 8.5}
    return owner.legend(
        *zip(*shown, strict=True),
        title=f"one curve in {step}" if step > 1 else None,
        frameon=place.get("loc") == "best",  # among the curves, its markers would pass for data
        framealpha=0.9,
        handlelength=2.6,
        **usual | place,
    )


def label_plainly(axis: Axis) -> None:
    """Plain numbers on a logarithmic axis that spans few powers of ten."""
    low, high = axis.get_view_interval()
    if high < (500 if axis is axis.axes.yaxis else 60) * low:
        is_wide = high > (15 if low > 0.002 else 6) * low  # small numbers have longer labels
        steps = (1, 2, 5) if is_wide else (1, 1.5, 2, 3, 4, 5, 7)
        axis.set_major_locator(ticker.LogLocator(subs=steps))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(ticker.NullFormatter())


def _numeric_axis(axes: Axes, values: list[float], is_over_p: bool) -> dict[str, float]:
    """Scale the x axis, and give the place of each value."""
    is_logarithmic = values[0] > 0 and values[-1] > (4 if is_over_p else 50) * values[0]
    axes.set_xscale("log" if is_logarithmic else "linear")
    axes.update_datalim([(value, 1) for value in values], updatey=False)
    axes.autoscale(axis="x")
    axes.set_xlim(axes.get_xlim())  # or a threshold's wide interval would squeeze the data
    words = [f"{value:g}" for value in values]
    room = (values[-1] - values[0]) * (max(map(len, words)) + 1) / WIDTH
    has_room = len(values) <= _MOST_TICKS and np.all(np.diff(values) > room)
    if is_logarithmic:
        label_plainly(axes.xaxis)
    elif len(values) == 1 or (has_room and not is_over_p):
        axes.set_xticks(values, words)
    else:
        is_whole = all(isinstance(value, int) for value in values)
        bins = min(7, max(2, axes.xaxis.get_tick_space() * 4 // 5))
        axes.locator_params("x", nbins=bins, steps=[1, 2, 5, 10], integer=is_whole)
    return {as_key(value): float(value) for value in values}


def _named_axis(axes: Axes, values: list[Any]) -> dict[str, float]:
    """Values that are not all numbers, as with a bias "inf", are spaced evenly."""
    ticks = range(0, len(values), 1 + len(values) // (3 * _MOST_TICKS))
    words = [plain(as_word(values[tick]), 2 * WIDTH) for tick in ticks]
    axes.set_xticks(ticks, words)
    if len(words) > _MOST_TICKS:
        axes.tick_params("x", labelrotation=90, labelsize=7)
    elif len(words) * max(map(len, words)) > WIDTH - 6:
        axes.set_xticks(ticks, words, rotation=40, ha="right", rotation_mode="anchor")
    axes.set_xlim(-0.5, len(values) - 0.5)
    return {as_key(value): place for place, value in enumerate(values)}


def _renamed(label: str, looks: Looks, width: int) -> str:
    """A remark on lost distance or on discards stays, whatever the curve is called."""
    names, remarks = names_and_remarks(label)
    if (whole := looks.labels.get(", ".join(names))) is not None:
        return " ".join([whole, *remarks])
    if looks.labels.keys().isdisjoint(names):
        return plain(label, width)
    renamed = (looks.labels.get(name, plain(name, width)) for name in names)
    return " ".join([", ".join(filter(None, renamed)), *remarks])


def _draw_quoted(axes: Axes, looks: Looks) -> None:
    for marker, (name, points) in zip(itertools.cycle("*PXH"), looks.points.items()):
        x, rate, low, high = np.transpose(points)
        bars = [rate - low, high - rate] if (high > low).any() else None
        axes.errorbar(x, rate, bars, label=name, marker=marker, **_QUOTED)


def _draw_counts(axes: Axes, x: NDArray[Any], entry: Entry, style: Style, label: str) -> None:
    seen = []
    for place, mark in zip(x, entry.line.marks, strict=True):
        point = mark.point
        if point.errors and not point.saturated:
            seen.append((place, point.rate, *point.interval))
        elif point.shots and not point.saturated:
            _draw_bound(axes, place, point.interval[1], style)
    x, rate, low, high = np.reshape(seen, (-1, 4)).T
    bars = np.abs([rate - low, high - rate]) if seen else None
    axes.errorbar(x, rate, bars, label=label, markersize=4, linewidth=1.2, capsize=2, **style)


def _draw_bound(axes: Axes, x: float, high: float, style: Style) -> None:
    axes.errorbar(x, high, 0.3 * high, uplims=True, marker="_", color=style["color"])


def _rates(mark: Mark) -> tuple[float, ...] | None:
    """The rate and its interval, from the estimate if there is one. None if there is no rate."""
    point, estimate = mark.point, mark.estimate
    if estimate and estimate.rate:
        return tuple(map(point.converted, (estimate.rate, estimate.low, estimate.high)))
    if point.errors and not point.saturated:
        return point.rate, *point.interval
    return None


def _upper_bound(mark: Mark) -> float:
    return mark.point.converted(mark.estimate.high) if mark.estimate else mark.point.interval[1]


def _draw_estimates(axes: Axes, x: NDArray[Any], marks: list[Mark], style: Style) -> None:
    """A band through the estimates, which runs on to the next sampled point at either end."""
    rows, estimates = [], []
    for place, mark in zip(x, marks, strict=True):
        if mark.estimate and not mark.estimate.rate and mark.estimate.high:
            _draw_bound(axes, place, _upper_bound(mark), style)
        if rates := _rates(mark):
            rows.append((place, *rates))
            estimates.append(mark.estimate)
    estimated = np.array([bool(each and each.rate) for each in estimates])
    if not estimated.any():
        return
    reliable = estimated & [bool(each and each.reliable) for each in estimates]
    x, rate, low, high = np.transpose(rows)
    colour = style["color"]
    if len(x) > 1 and style["linestyle"] != "none":
        near = np.convolve(estimated, [1, 1, 1])[1:-1] > 0
        axes.fill_between(x, low, high, where=near, color=colour, **_BAND)
        axes.plot(x, np.where(near, rate, np.nan), **style | _LINE)
    else:
        axes.vlines(x[estimated], low[estimated], high[estimated], colour, alpha=0.25, linewidth=7)
    axes.plot(x[reliable], rate[reliable], **style | _HOLLOW)
    axes.plot(x[estimated & ~reliable], rate[estimated & ~reliable], **style | _CROSS)


def _note_distances(axes: Axes, x: NDArray[Any], entry: Entry) -> None:
    for mark in entry.line.marks_with_own_distance():
        rates = _rates(mark)
        point = x[entry.line.marks.index(mark)], rates[0] if rates else _upper_bound(mark)
        note = f"≤{mark.circuit_distance}"
        axes.annotate(note, point, fontsize=7.5, color=entry.style["color"], **_ABOVE)


def _draw_fits(axes: Axes, panel: Panel) -> list[str]:
    """Mark the thresholds and write the warnings below the panel. Gives lines for its title."""
    traits = list(map(fit_traits, panel.fits))
    results, doubts = [], []
    for fit, name in zip(panel.fits, labels_for(traits, telling_keys(traits)), strict=True):
        prefix = f"{name}: " if name else ""
        if found := _threshold(fit, is_alone=len(panel.entries) == 1):
            kind, p, low, high = found
            axes.axvline(p, color="0.25", linestyle="--", linewidth=1)
            axes.axvspan(low, high, color="0.5", alpha=0.18, linewidth=0)
            results.append(prefix + "{} {} (95%: {} to {})".format(kind, *percentages(*found[1:])))
        elif len(panel.fits) == 1 and len(fit.sizes) > 1:
            results.append("no threshold found")
        if fit.warning:
            doubts.append(plain(f"{prefix}Warning: {fit.warning}.", WIDTH + 14))
    if doubts:
        text, label = "\n".join(doubts), axes.xaxis.label
        axes.annotate(text, (0.5, 0), xycoords=label, fontsize=8, color="firebrick", **_BELOW)
    return results


def _threshold(fit: ThresholdFit, *, is_alone: bool) -> tuple[str, float, float, float] | None:
    if fit.threshold is not None and fit.low is not None and fit.high is not None:
        return "threshold", fit.threshold, fit.low, fit.high
    pseudo = fit.pseudo_threshold
    if pseudo is not None and pseudo.per == fit.per and is_alone:
        return "pseudo-threshold", pseudo.p, pseudo.low, pseudo.high
    return None
