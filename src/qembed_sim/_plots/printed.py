"""A figure of a given width, with type of the size that a paper needs."""

import math

from matplotlib.figure import Figure
from matplotlib.text import Text

from qembed_sim._plots.draw import add_legend

_TYPE, _SMALL_TYPE = 8, 6.5  # points
_LEAST_PANEL = 3.0  # inches
_ASPECT = 0.72  # of the axes
PRINT_DPI = 300


def printed_columns(panels: int, width: float) -> int:
    return max(1, min(panels, int(width / _LEAST_PANEL)))


def finish_for_print(figure: Figure, rows: int, heading: list[str], *, shares_legend: bool) -> None:
    """The legend goes below, and the height follows from the width."""
    if shares_legend:
        _add_legend_below(figure)
    else:
        for axes in figure.axes:
            add_legend(axes, [axes], loc="best", fontsize=_SMALL_TYPE)
    if heading:
        figure.suptitle("\n".join(heading))
    for axes in figure.axes:
        axes.tick_params(which="both", labelsize=_TYPE - 0.5)
    for text in figure.findobj(Text):
        is_note = any(text in axes.texts for axes in figure.axes)
        text.set_fontsize(min(float(text.get_fontsize()), _SMALL_TYPE if is_note else _TYPE))
    legend = figure.legends[0].get_window_extent().height / figure.dpi if figure.legends else 0
    figure.set_figheight(rows * 5 + legend + 1)
    for _ in range(2):
        figure.draw_without_rendering()
        across, up = (side / figure.dpi for side in figure.axes[0].bbox.size)
        figure.set_figheight(figure.get_figheight() + rows * (_ASPECT * across - up))


def _add_legend_below(figure: Figure) -> None:
    """In as few rows as the width allows."""
    count = len({text for axes in figure.axes for text in axes.get_legend_handles_labels()[1]})
    place = {"loc": "outside lower center", "fontsize": _TYPE, "columnspacing": 1.2}
    for columns in sorted({math.ceil(count / rows) for rows in range(1, count + 1)}, reverse=True):
        legend = add_legend(figure, figure.axes, ncols=columns, **place)
        if columns == 1 or legend.get_window_extent().width <= figure.bbox.width:
            return
        legend.remove()
