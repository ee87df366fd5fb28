"""Plots of statistics."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from qembed_sim._fits.fit import fit_all
from qembed_sim._fits.meanings import with_settings_only
from qembed_sim._fits.options import FitOptions, listed
from qembed_sim._fits.series import sort_into_series
from qembed_sim._plots.lines import choose_x, having_x, to_lines
from qembed_sim._plots.looks import Looks, looks_of, names_and_remarks
from qembed_sim._plots.panels import Panel, arrange
from qembed_sim._results.selection import Selection, Where
from qembed_sim._results.sources import StatsSource, gather
from qembed_sim._support.errors import QembedError, require_choice, warn
from qembed_sim._support.figures import (
    GLYPH_WARNING,
    picture_format,
    save_figure,
    saving,
)
from qembed_sim._support.files import replacing
from qembed_sim._support.progress import working

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANELS_ON_A_PAGE, _MOST_PANELS = 12, 100


@dataclass(frozen=True)
class Plot:
    """What is to be drawn."""

    panels: list[Panel]
    options: FitOptions
    x: str
    per: str
    looks: Looks

    @working("plotting")
    def figure(self) -> "Figure":
        if len(self.panels) > _MOST_PANELS:
            warn(
                f"one picture holds {_MOST_PANELS} panels, so the last of these "
                f"{len(self.panels)} are left out; select rows with where, or let qembed plot "
                "write a .pdf, which has pages"
            )
        return self._sheet(self.panels[:_MOST_PANELS])

    @working("plotting")
    def save(self, path: str | os.PathLike[str]) -> None:
        """One grid of panels, or in a PDF as many pages as they need."""
        if picture_format(path) != "pdf":
            return save_figure(self.figure(), path)
        from matplotlib.backends.backend_pdf import PdfPages

        with replacing(path) as scratch, saving(), PdfPages(scratch) as pages:
            for at in range(0, len(self.panels), _PANELS_ON_A_PAGE):
                pages.savefig(self._sheet(self.panels[at : at + _PANELS_ON_A_PAGE]))

    def _sheet(self, panels: list[Panel]) -> "Figure":
        from qembed_sim._plots.sheet import draw_sheet

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", GLYPH_WARNING)  # saving the figure tells of them
            return draw_sheet(panels, self.options, self.x, self.per, self.looks)

    def draw_on(self, axes: "Axes") -> None:
        """Of several metrics, the first."""
        from qembed_sim._plots.sheet import draw_on

        draw_on(axes, self.panels[0], self.options, self.x, self.per, self.looks)


def plot_threshold(
    stats: StatsSource,
    *,
    per: str = "shot",
    size_key: str = "d",
    p_key: str = "p",
    rounds_key: str = "rounds",
    observables: int | None = None,
    one_family: bool = False,
    where: Where = None,
    group_by: str | Iterable[str] | None = None,
    x: str | None = None,
    panels: str | None = None,
    width: str | float | None = None,
    ax: "Axes | None" = None,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    labels: Mapping[str, str] | None = None,
    points: Mapping[str, Any] | None = None,
) -> "Figure":
    """Logical error rates with 95% error bars, and the thresholds of `fit_threshold` marked.

    A point with no errors shows as an arrow from its upper bound, and estimates show as bands.

    Args:
        stats: What `fit_threshold` takes, or a sweep's estimates. The estimates and the circuit
            distances that a sweep keeps beside its stats.csv are read with it.
        per, size_key, p_key, rounds_key, observables, one_family, where, group_by: As for
            `fit_threshold`.
        x: The metadata key on the x axis. The default is p, or with one p the key that varies.
        panels: Keys, joined by commas, whose values get a panel each; "none" puts all curves in
            one. By default each threshold has a panel, and other curves share one while they fit.
        width: For print: "single" for one column, "double" for two, or inches.
        ax: Your own axes, which get all curves of the first metric.
        title, xlabel, ylabel: In the place of ours.
        labels: From a label that the plot has, or a part of one between commas, to yours.
        points: From a label to points of the literature, each (x, rate) or (x, rate, low, high).

    Returns:
        A matplotlib figure, whose `savefig` writes it.

    Raises:
        QembedError: If a file cannot be read, or no row has shots or an estimate, or a key is
            unknown.

    >>> import sinter, qembed_sim as qe
    >>> stats = [sinter.TaskStats("id", "matching", {"d": 3, "p": 0.01}, shots=1000, errors=5)]
    >>> qe.plot_threshold(stats).axes[0].get_ylabel()
    'Logical error rate per shot'
    """
    options = FitOptions(size_key, p_key, rounds_key, observables, one_family, listed(group_by))
    looks = looks_of(width, title, xlabel, ylabel, labels, points)
    if ax is None:
        return prepare_plot(stats, options, per, where, x, panels, looks).figure()
    if not hasattr(ax, "errorbar") or width is not None or panels not in (None, "none"):
        raise QembedError("ax must be one matplotlib Axes, and goes without width and panels")
    prepare_plot(stats, options, per, where, x, "none", looks).draw_on(ax)
    return ax.figure.figure


def prepare_plot(
    stats: StatsSource,
    options: FitOptions,
    per: str,
    where: Where,
    x: str | None,
    panels: str | None,
    looks: Looks,
) -> Plot:
    selection = Selection.of(where)
    rows = selection.rows(gather(stats))
    # Files need have no d or p, but a key that the user names must be there.
    given, options = options, options.spelled_as_in(rows)
    keys = {given.size_key: options.size_key, given.p_key: options.p_key}
    named = [found for key, found in keys.items() if key not in ("d", "p")]
    rows = options.usable(rows, per, needs=named)
    x = None if x is None else choose_x(rows, options, x)
    rows = with_settings_only(rows, options, shown=[x or "", *(listed(panels) or ())])
    x = choose_x(rows, options, x)
    fitted = fit_all(sort_into_series(having_x(rows, x), options), selection, per)
    lines = to_lines(fitted, options, x)
    if not lines:
        raise QembedError("no task has counts or an estimate of the metric selected; widen where")
    arranged = arrange(lines, options, x, panels)
    _require_known_labels(looks, arranged)
    return Plot(arranged, options, x, per, looks)


def _require_known_labels(looks: Looks, panels: list[Panel]) -> None:
    known: dict[str, None] = {}
    for panel in panels:
        for label in (panel.label, *(entry.label for entry in panel.entries)):
            names, _ = names_and_remarks(label)
            known |= dict.fromkeys([", ".join(names), *names])
    for old in looks.labels:
        require_choice("label", old, filter(None, known))
