"""Drawing one panel: counts with error bars, estimates as bands, and the threshold."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from qembed_sim._fits.fit import ThresholdFit
from qembed_sim._fits.labels import labels_for, telling_keys, traits_of
from qembed_sim._fits.report import percentages
from qembed_sim._plots.lines import Mark, in_order
from qembed_sim._plots.panels import Entry, Panel
from qembed_sim._plots.titles import plain
from qembed_sim._results.metadata import as_key, as_word, is_number

WIDTH = 52  # the characters that fit across a panel
_LABEL_WIDTH = 48
_MOST_TICKS = 12
_WARNING_COLOUR = "#B22222"
_UNRELIABLE: dict[str, Any] = {"marker": "x", "markersize": 8, "markeredgewidth": 1.6}
_Position = Callable[[Mark], float]


def draw_panel(axes: Axes, panel: Panel, heading: list[str], *, is_over_p: bool) -> None:
    marks = [mark for entry in panel.entries for mark in entry.line.marks]
    on_axis = _x_axis(axes, marks, is_over_p)
    is_joined = any(is_number(mark.x) for mark in marks)
    for at, entry in enumerate(panel.entries):
        position, style = on_axis, entry.style
        if not is_joined:  # lines between names would suggest a trend; the points stand abreast
            position = _shifted(on_axis, 0.5 * ((at + 0.5) / len(panel.entries) - 0.5))
            style = style | {"linestyle": "none"}
        _draw_counts(axes, entry, position, style)
        _draw_estimates(axes, entry.line.marks, position, style)
        _note_distances(axes, entry, position)
    estimates = [mark.estimate for mark in marks if mark.estimate]
    if estimates:
        axes.fill_between([], [], color="0.4", alpha=0.25, linewidth=0, label="estimate, 95% band")
    if not all(each.reliable for each in estimates):
        axes.plot([], [], " ", color="0.2", label="unreliable estimate", **_UNRELIABLE)
    results = _draw_fits(axes, panel)
    axes.set_title("\n".join(plain(text, WIDTH) for text in heading + results), fontsize=10)
    axes.set_yscale("log")
    axes.grid(which="both", color="0.92", linewidth=0.6)
    axes.set_axisbelow(True)


def label_plainly(axes: Axes) -> None:
    """Plain numbers on a logarithmic axis that spans few powers of ten."""
    for axis in (axes.xaxis, axes.yaxis):
        low, high = axis.get_view_interval()
        is_free = axis.get_scale() == "log" and isinstance(
            axis.get_major_locator(), ticker.LogLocator
        )
        if is_free and high < (500 if axis is axes.yaxis else 60) * low:
            steps = (
                (1, 2, 5) if high > (15 if low > 0.002 else 6) * low else (1, 1.5, 2, 3, 4, 5, 7)
            )
            axis.set_major_locator(ticker.LogLocator(subs=steps))
            axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
            axis.set_minor_formatter(ticker.NullFormatter())


def _x_axis(axes: Axes, marks: list[Mark], is_over_p: bool) -> _Position:
    """Scale the axis. Values that are not all numbers, as with a bias "inf", are spaced evenly."""
    values = sorted({as_key(mark.x): mark.x for mark in marks}.values(), key=in_order)
    if not all(map(is_number, values)):
        places = {as_key(value): at for at, value in enumerate(values)}
        shown = values[:: 1 + len(values) // (3 * _MOST_TICKS)]
        words = [plain(as_word(value), _LABEL_WIDTH) for value in shown]
        slanted: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        is_crowded = len(words) * max(map(len, words)) > WIDTH - 10
        axes.set_xticks(
            [places[as_key(each)] for each in shown], words, **(slanted if is_crowded else {})
        )
        axes.set_xlim(-0.5, len(values) - 0.5)
        return lambda mark: places[as_key(mark.x)]
    first, last = float(values[0]), float(values[-1])
    if first > 0 and last > (4 if is_over_p else 50) * first:
        axes.set_xscale("log")
    elif len(values) == 1 or (not is_over_p and _are_spread(values)):
        axes.set_xticks(values, [f"{value:g}" for value in values])
    else:
        is_whole = all(isinstance(value, int) for value in values)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 5, 10], integer=is_whole))
    if first < last:  # a wide interval must not squeeze the data
        scale = axes.xaxis.get_transform()
        left, right = scale.transform([first, last])
        margin = 0.05 * (right - left)
        axes.set_xlim(*scale.inverted().transform([left - margin, right + margin]))
    else:
        axes.set_xlim(first - 0.1 * (abs(first) or 1), first + 0.1 * (abs(first) or 1))
    return lambda mark: float(mark.x)


def _shifted(position: _Position, shift: float) -> _Position:
    return lambda mark: position(mark) + shift


def _are_spread(values: list[float]) -> bool:
    """Whether each value has room for a tick of its own."""
    longest = max(len(f"{value:g}") for value in values)
    room = (values[-1] - values[0]) * (longest + 1) / WIDTH
    return len(values) <= _MOST_TICKS and bool(np.diff(values).min() > room)


def _draw_counts(axes: Axes, entry: Entry, position: _Position, style: dict[str, Any]) -> None:
    counted = [
        (position(mark), mark.point)
        for mark in entry.line.marks
        if mark.point.shots and not mark.point.saturated
    ]
    seen = [(x, point) for x, point in counted if point.errors]
    bars = [[abs(point.interval[side] - point.rate) for _, point in seen] for side in (0, 1)]
    axes.errorbar(
        [x for x, _ in seen],
        [point.rate for _, point in seen],
        yerr=bars if seen else None,
        label=plain(entry.label, _LABEL_WIDTH),
        markersize=4,
        linewidth=1.2,
        capsize=2,
        **style,
    )
    for x, point in counted:
        if not point.errors:
            _draw_bound(axes, x, point.interval[1], style)


def _draw_bound(axes: Axes, x: float, high: float, style: dict[str, Any]) -> None:
    axes.errorbar(x, high, 0.3 * high, uplims=True, marker="_", color=style["color"])


def _rates(mark: Mark) -> tuple[float, float, float] | None:
    """The rate and its interval, from the estimate if there is one. None if there is no rate."""
    point, estimate = mark.point, mark.estimate
    if estimate and estimate.rate:
        rate, low, high = map(point.converted, (estimate.rate, estimate.low, estimate.high))
        return rate, low, high
    return (point.rate, *point.interval) if point.errors and not point.saturated else None


def _draw_estimates(
    axes: Axes, marks: list[Mark], position: _Position, style: dict[str, Any]
) -> None:
    """A band through the estimates, which runs on to the next sampled point at either end."""
    for mark in marks:
        if mark.estimate and not mark.estimate.rate and mark.estimate.high:
            _draw_bound(axes, position(mark), _upper_bound(mark), style)
    rated = [(mark, rates) for mark in marks if (rates := _rates(mark))]
    estimates = [
        mark.estimate if mark.estimate and mark.estimate.rate else None for mark, _ in rated
    ]
    if not any(estimates):
        return
    x, rate, low, high = np.array([(position(mark), *rates) for mark, rates in rated]).T
    estimated = np.array([each is not None for each in estimates])
    reliable = np.array([each is not None and each.reliable for each in estimates])
    colour = style["color"]
    shade: dict[str, Any] = {"color": colour, "alpha": 0.25}
    if len(x) > 1 and style["linestyle"] != "none":
        near = np.convolve(estimated, [1, 1, 1])[1:-1] > 0
        axes.fill_between(x, low, high, where=near, linewidth=0, **shade)
        axes.plot(
            x,
            np.where(near, rate, np.nan),
            color=colour,
            linewidth=1.2,
            linestyle=style["linestyle"],
        )
    else:
        axes.vlines(x[estimated], low[estimated], high[estimated], linewidth=7, **shade)
    hollow: dict[str, Any] = {
        "marker": style["marker"],
        "markersize": 4,
        "markerfacecolor": "white",
    }
    for chosen, look in ((reliable, hollow), (estimated & ~reliable, _UNRELIABLE)):
        if chosen.any():
            axes.plot(x[chosen], rate[chosen], linestyle="none", color=colour, **look)


def _note_distances(axes: Axes, entry: Entry, position: _Position) -> None:
    for mark in entry.line.marks_with_own_distance():
        axes.annotate(
            f"≤{mark.circuit_distance}",
            (position(mark), (_rates(mark) or (_upper_bound(mark),))[0]),
            xytext=(0, 5),
            ha="center",
            textcoords="offset points",
            fontsize=7.5,
            color=entry.style["color"],
        )


def _upper_bound(mark: Mark) -> float:
    return mark.point.converted(mark.estimate.high) if mark.estimate else mark.point.interval[1]


def _draw_fits(axes: Axes, panel: Panel) -> list[str]:
    """Mark the thresholds and write the warnings below the panel. Gives lines for its title."""
    everyone = [traits_of(fit.decoder, fit.settings) for fit in panel.fits]
    results, doubts = [], []
    for fit, name in zip(panel.fits, labels_for(everyone, telling_keys(everyone)), strict=True):
        prefix = f"{name}: " * bool(name)
        if found := _marked(fit, is_alone=len(panel.entries) == 1):
            kind, numbers = found
            axes.axvline(numbers[0], color="0.25", linestyle="--", linewidth=1)
            axes.axvspan(*numbers[1:], color="0.5", alpha=0.18, linewidth=0)
            results.append(prefix + "{} {} (95%: {} to {})".format(kind, *percentages(*numbers)))
        elif len(panel.fits) == 1 and len(fit.sizes) > 1:
            results.append("no threshold found")
        if fit.warning:
            doubts.append(plain(f"{prefix}Warning: {fit.warning}.", WIDTH + 12))
    if doubts:
        axes.annotate(
            "\n".join(doubts),
            (0.5, 0),
            xycoords=axes.xaxis.label,
            xytext=(0, -4),
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=8,
            color=_WARNING_COLOUR,
            gid="warning",
        )
    return results


def _marked(fit: ThresholdFit, *, is_alone: bool) -> tuple[str, tuple[float, float, float]] | None:
    pseudo = fit.pseudo_threshold
    if fit.threshold is not None and fit.low is not None and fit.high is not None:
        return "threshold", (fit.threshold, fit.low, fit.high)
    if pseudo is not None and pseudo.per == fit.per and is_alone:
        return "pseudo-threshold", (pseudo.p, pseudo.low, pseudo.high)
    return None
