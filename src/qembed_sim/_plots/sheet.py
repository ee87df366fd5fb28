"""Panels on a figure that is as large as they and their legends need."""

import io
import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qembed_sim._fits.reading import Reading
from qembed_sim._fits.report import METRIC_TITLES
from qembed_sim._plots.draw import WIDTH, draw_panel, label_plainly
from qembed_sim._plots.panels import Panel, shared_traits
from qembed_sim._plots.titles import footnotes, plain, title_lines, x_label
from qembed_sim._results.discards import unit
from qembed_sim._results.stats_file import is_ours
from qembed_sim._support.progress import progress

_PANEL_WIDTH, _PANEL_HEIGHT = 4.6, 3.5  # inches, with the axes' labels but without other text
_LINE = 0.17  # inches for a line of text
_DPI, _MOST_PIXELS = 150, 6000
_LEGEND_ROWS, _LEGEND_ENTRIES = 16, 48


class Sheet(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def draw_sheet(panels: list[Panel], reading: Reading, x: str, per: str) -> Figure:
    metrics = {panel.metric for panel in panels}
    columns = _columns(len(panels), len(metrics))
    rows = math.ceil(len(panels) / columns)
    figure = Sheet(dpi=_DPI, layout="constrained")
    with progress("drawing", len(panels)) as advance:
        for index, panel in enumerate(panels, start=1):
            axes = figure.add_subplot(rows, columns, index)
            axes.set_xlabel(plain(x_label(x, reading), WIDTH))
            kept = any(entry.line.is_post_selected for entry in panel.entries)
            axes.set_ylabel(f"Logical error rate per {unit(per, kept=kept)}")
            heading = [METRIC_TITLES[panel.metric].capitalize() * (metrics != {"any"}), panel.label]
            draw_panel(axes, panel, list(filter(None, heading)), is_over_p=x == reading.p_key)
            advance()
    _share_rates(figure.axes)
    for axes in figure.axes:
        label_plainly(axes)
    grid = [figure.axes[at : at + columns] for at in range(0, len(panels), columns)]
    width, height = _add_legends(grid)

    lines = [entry.line for panel in panels for entry in panel.entries]
    is_swept = all(is_ours(line.marks[0].metadata) for line in lines)
    title = [
        plain(text, int(11 * width))
        for text in title_lines(shared_traits(lines), reading, is_swept)
    ]
    notes = [plain(text, int(15 * width)) for text in footnotes(lines)]
    if title:
        figure.suptitle("\n".join(title), fontsize=11)
    if notes:
        figure.supxlabel("\n".join(notes), fontsize=8)
    height += _LINE * len("\n".join(title + notes).splitlines()) + 0.2
    figure.set_size_inches(width, height)
    figure.set_dpi(min(_DPI, _MOST_PIXELS / max(width, height)))
    return figure


def _columns(panels: int, metrics: int) -> int:
    """A grid that is near square, with a column for each metric."""
    if metrics > 1:
        return min(panels, metrics * max(1, int(math.sqrt(panels) / metrics)))
    return panels if panels <= 3 else math.ceil(math.sqrt(panels))


def _share_rates(every: list[Axes]) -> None:
    """One range of rates for the panels that overlap the first. Others would only squeeze them."""
    limits = [axes.get_ylim() for axes in every]
    alike = [
        at for at, (low, high) in enumerate(limits) if low < limits[0][1] and high > limits[0][0]
    ]
    for at in alike[1:]:
        every[at].sharey(every[0])
    every[0].autoscale(axis="y")


def _add_legends(grid: list[list[Axes]]) -> tuple[float, float]:
    """Put legends beside the panels, where they hide nothing. Gives the inches that all take."""
    widths, heights = [0.0] * len(grid[0]), []
    first = _looks(grid[0][0])
    is_uniform = all(_looks(axes) == first for row in grid for axes in row)
    for row in grid:
        looks, tallest = [_looks(axes) for axes in row], 0.0
        for column, axes in enumerate(row):
            legend_height = 0.0
            is_as_next = looks[column] in looks[column + 1 : column + 2]
            if looks[column] and not is_as_next and (row is grid[0] or not is_uniform):
                legend_width, legend_height = _add_legend(axes)
                widths[column] = max(widths[column], legend_width)
            tallest = max(tallest, max(_PANEL_HEIGHT, legend_height + 0.7) + _text_height(axes))
        heights.append(tallest)
    return 0.2 + sum(_PANEL_WIDTH + each for each in widths), sum(heights)


def _text_height(axes: Axes) -> float:
    warnings = [each.get_text() for each in axes.texts if each.get_gid() == "warning"]
    slanted = [each.get_text() for each in axes.get_xticklabels() if each.get_rotation()]
    lines = "\n".join([axes.get_title(), *warnings]).splitlines()
    return _LINE * len(lines) + 0.06 * max(map(len, slanted), default=0)


def _looks(axes: Axes) -> list[object]:
    """What the legend of these axes would show."""
    handles, labels = axes.get_legend_handles_labels()
    lines = [handle[0] for handle in handles if isinstance(handle, tuple)]
    return [
        *labels,
        *((line.get_color(), line.get_marker(), line.get_linestyle()) for line in lines),
    ]


def _add_legend(axes: Axes) -> tuple[float, float]:
    entries = list(zip(*axes.get_legend_handles_labels(), strict=True))
    curves = [entry for entry in entries if isinstance(entry[0], tuple)]
    step = math.ceil(len(curves) / _LEGEND_ENTRIES) or 1
    shown = curves[::step] + [entry for entry in entries if not isinstance(entry[0], tuple)]
    legend = axes.legend(
        *zip(*shown, strict=True),
        title=f"one curve in {step}" if step > 1 else None,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        frameon=False,
        fontsize=8.5,
        handlelength=2.6,
        ncols=math.ceil(len(shown) / _LEGEND_ROWS),
    )
    box = legend.get_window_extent()
    return box.width / _DPI + 0.1, box.height / _DPI
