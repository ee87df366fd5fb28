"""Plots of statistics."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qembed_sim._fits.fit import fit_all
from qembed_sim._fits.reading import Reading
from qembed_sim._fits.series import sort_into_series
from qembed_sim._plots.lines import choose_x, having_x, to_lines
from qembed_sim._plots.panels import Panel, arrange
from qembed_sim._results.selection import Selection, Where
from qembed_sim._results.sources import StatsSource, gather
from qembed_sim._support.errors import QembedError, warn
from qembed_sim._support.figures import picture_format, save_figure
from qembed_sim._support.files import replacing
from qembed_sim._support.progress import working

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS_ON_A_PAGE, _MOST_PANELS = 12, 100


@dataclass(frozen=True)
class Plot:
    """What is to be drawn."""

    panels: list[Panel]
    reading: Reading
    x: str
    per: str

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

        with replacing(path) as scratch, PdfPages(scratch) as pages:
            for at in range(0, len(self.panels), _PANELS_ON_A_PAGE):
                pages.savefig(self._sheet(self.panels[at : at + _PANELS_ON_A_PAGE]))

    def _sheet(self, panels: list[Panel]) -> "Figure":
        from qembed_sim._plots.sheet import draw_sheet

        return draw_sheet(panels, self.reading, self.x, self.per)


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
    x: str | None = None,
    panels: str | None = None,
) -> "Figure":
    """Logical error rates with 95% error bars, and the thresholds of `fit_threshold` marked.

    A point with no errors shows as an arrow from its upper bound, and estimates show as bands.

    Args:
        stats: What `fit_threshold` takes, or a sweep's estimates. The estimates and the circuit
            distances that a sweep keeps beside its stats.csv are read with it.
        per, size_key, p_key, rounds_key, observables, one_family, where: As for `fit_threshold`.
        x: The metadata key on the x axis. The default is p, or with one p the key that varies.
        panels: Keys, joined by commas, whose values get a panel each; "none" puts all curves in
            one. By default each threshold has a panel, and other curves share one while they fit.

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
    reading = Reading(size_key, p_key, rounds_key, observables, one_family)
    return plan_plot(stats, reading, per, where, x, panels).figure()


def plan_plot(
    stats: StatsSource, reading: Reading, per: str, where: Where, x: str | None, panels: str | None
) -> Plot:
    selection = Selection.of(where)
    found = gather(stats, selection)
    # Files need have no d or p, but a key that the user names must be there.
    named = {reading.size_key, reading.p_key} - {Reading.size_key, Reading.p_key}
    tasks = reading.usable(found.tasks, per, needs=named)
    x = choose_x(tasks, reading, x)
    fitted = fit_all(sort_into_series(having_x(tasks, x), reading), selection, per)
    lines = to_lines(fitted, found, reading, x)
    if not lines:
        raise QembedError("no task has counts or an estimate of the metric selected; widen where")
    return Plot(arrange(lines, reading, x, panels), reading, x, per)
