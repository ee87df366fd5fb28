"""Panels on one figure. Constrained layout places everything, once the figure is large enough."""

import io
import math
from dataclasses import replace

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from qembed_sim._fits.options import FitOptions
from qembed_sim._plots.draw import WIDTH, add_legend, draw_panel, label_plainly
from qembed_sim._plots.looks import Looks
from qembed_sim._plots.panels import Panel, shared_traits
from qembed_sim._plots.printed import PRINT_DPI, finish_for_print, printed_columns
from qembed_sim._plots.titles import footnotes, plain, title_lines, x_label
from qembed_sim._results.discards import unit
from qembed_sim._support.progress import progress

_PANEL_WIDTH, _PANEL_HEIGHT = 5.2, 4.0  # inches at first, of which the axes take three quarters
_PADDING = 15  # pixels round a panel
_NOTHING = Bbox.from_bounds(0, 0, 0, 0)
_DPI, _MOST_PIXELS = 150, 6000


class Sheet(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def draw_sheet(panels: list[Panel], options: FitOptions, x: str, per: str, looks: Looks) -> Figure:
    metrics = list(dict.fromkeys(panel.metric for panel in panels))
    columns = _columns(len(panels), len(metrics))
    if looks.width:
        columns = printed_columns(len(panels), looks.width)
    rows = math.ceil(len(panels) / columns)
    size = looks.width or columns * _PANEL_WIDTH, rows * _PANEL_HEIGHT
    figure = Sheet(size, PRINT_DPI if looks.width else _DPI, layout="constrained")
    FigureCanvasAgg(figure)  # without one, each measurement of text starts a renderer afresh
    grid = figure.add_gridspec(rows, columns, wspace=0, hspace=0)
    with progress("drawing", len(panels)) as advance:
        for index, panel in enumerate(panels):
            axes = figure.add_subplot(grid[index])
            axes.spines[:].set_in_layout(False)  # slow to measure, and within the labels anyway
            own = looks if panel.metric == metrics[0] else replace(looks, points={})
            _fill(axes, panel, options, x, per, own, name_metric=metrics != ["any"])
            advance()
    _share_rates(figure.axes)

    lines = [entry.line for panel in panels for entry in panel.entries]
    is_swept = all(line.marks[0].row.task.built for line in lines)
    title = title_lines(shared_traits(lines), options, is_swept)
    if looks.width:  # a paper has a caption in the place of the title
        notes = [plain(note, int(16 * looks.width)) for note in footnotes(lines)]
        shares_legend = len(panels) == 1 or _can_share_legend(panels)
        heading = [looks.title, *notes] if looks.title else notes
        if len(panels) == 1:  # a heading of the figure would stand off the axes' centre
            [axes] = figure.axes
            axes.set_title("\n".join(filter(None, [*heading, axes.get_title()])))
            heading = []
        finish_for_print(figure, rows, heading, shares_legend=shares_legend)
        return figure
    if _can_share_legend(panels):
        add_legend(figure, figure.axes, loc="outside right center")
    else:
        for axes in figure.axes:
            add_legend(axes, [axes], loc="upper left", bbox_to_anchor=(1, 1))
    if looks.title is not None:
        title = [looks.title] if looks.title else []
    _enclose(figure, rows, columns, title, footnotes(lines), is_users=looks.title is not None)
    return figure


def draw_on(axes: Axes, panel: Panel, options: FitOptions, x: str, per: str, looks: Looks) -> None:
    """On the user's own axes, whose figure is left as it is."""
    _fill(axes, panel, options, x, per, looks, name_metric=panel.metric != "any")
    label_plainly(axes.yaxis)
    add_legend(axes, [axes], loc="best", fontsize="x-small")
    above = [axes.get_title() if looks.title is None else looks.title]
    above += [plain(note, WIDTH) for note in footnotes([entry.line for entry in panel.entries])]
    axes.set_title("\n".join(filter(None, above)), fontsize="small")


def _fill(
    axes: Axes,
    panel: Panel,
    options: FitOptions,
    x: str,
    per: str,
    looks: Looks,
    *,
    name_metric: bool,
) -> None:
    kept = any(entry.line.is_post_selected for entry in panel.entries)
    rates = f"Logical error rate per {unit(per, kept=kept)}"
    axes.set_xlabel(plain(x_label(x, options), WIDTH) if looks.xlabel is None else looks.xlabel)
    axes.set_ylabel(rates if looks.ylabel is None else looks.ylabel)
    draw_panel(axes, panel, looks, is_over_p=x == options.p_key, name_metric=name_metric)


def _columns(panels: int, metrics: int) -> int:
    """A grid that is near square, with a column for each metric."""
    if metrics > 1:
        return min(panels, metrics * max(1, int(math.sqrt(panels) / metrics)))
    return panels if panels <= 3 else math.ceil(math.sqrt(panels))


def _share_rates(every: list[Axes]) -> None:
    """One range of rates for the panels that overlap the first. Others would only squeeze them."""
    first, *others = every
    bottom, top = first.get_ylim()
    for axes in others:
        low, high = axes.get_ylim()
        if low < top and high > bottom:
            axes.sharey(first)
    first.autoscale(axis="y")
    for axes in every:
        label_plainly(axes.yaxis)


def _can_share_legend(panels: list[Panel]) -> bool:
    """Whether there are several panels, and the legend of one explains them all."""
    legends = [{(entry.label, str(entry.style)) for entry in panel.entries} for panel in panels]
    return len(panels) > 1 and set().union(*legends) in legends


def _enclose(
    figure: Figure, rows: int, columns: int, title: list[str], notes: list[str], *, is_users: bool
) -> None:
    """Add the title and the notes, and give the figure the size that its contents need.

    Constrained layout never grows a figure. It makes room for text by shrinking the axes.
    """
    boxes = [(axes.get_tightbbox() or axes.bbox, axes.bbox) for axes in figure.axes]
    cell = Bbox.union([whole.translated(-own.x0, -own.y0) for whole, own in boxes]).padded(_PADDING)
    legend = figure.legends[0].get_window_extent().padded(_PADDING) if figure.legends else _NOTHING
    width, text_height = columns * cell.width + legend.width, 0.0
    for add, texts, points in ((figure.suptitle, title, 11), (figure.supxlabel, notes, 8)):
        if texts:
            characters = int(120 * width / _DPI / points)
            if not (is_users and texts is title):
                texts = [plain(text, characters) for text in texts]
            words = add("\n".join(texts), fontsize=points)
            text_height += words.get_window_extent().height
    # The legend is centred, so it must clear the text at either end.
    height = max(rows * cell.height + text_height, legend.height + 2 * text_height)
    figure.set_size_inches(width / _DPI, height / _DPI)
    figure.set_dpi(_DPI * min(1, _MOST_PIXELS / max(width, height)))
