"""Which operator an experiment measures when: a line per logical qubit, and a band per merge."""

from typing import NamedTuple

import numpy as np
import stim
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from qembed_sim._drawing.style import GREY, INK, PAULI_COLOURS, add_lines
from qembed_sim._programs.experiment import Experiment
from qembed_sim._programs.physical.script import Period

_CELL_INCHES = 0.22
_STRIP_WIDTH = 56  # cells; a longer experiment goes on in a strip below
_MAX_ROWS = 240  # in all strips together
_ALL_QUBITS = 32  # with more logical qubits, those that nothing measures are left out
_BANDS = {
    "prepare": "#D7EFE3",
    "measure": "#E4E6EA",
    "read": "#FBEBC8",
    "prepare_block": "#A9DCC2",
    "read_block": "#F5D58C",
    "transversal_cx": "#DCD3F2",
}


class _Slot(NamedTuple):
    """A period's place in its strip. Its width follows what it shows, not how long it lasts."""

    period: Period
    left: float
    width: float
    columns: list[list[stim.PauliString]]


def draw_timeline(experiment: Experiment) -> Figure:
    periods = experiment.timeline
    qubits = _shown_qubits(periods, experiment.code.k)
    height = max(len(qubits), 1)
    strips = _strips(periods, most=max(_MAX_ROWS // (height + 3), 1))
    width = max((strip[-1].left + strip[-1].width for strip in strips if strip), default=1)
    cell = _CELL_INCHES * min(1.0, _MAX_ROWS / max(height, width))
    size = max(width * cell + 1.0, 6.0), len(strips) * (height * cell + 0.75) + 1.0
    figure = Figure(figsize=size, layout="constrained")
    for axes, strip in zip(figure.subplots(len(strips), squeeze=False)[:, 0], strips, strict=True):
        _add_strip(axes, strip, qubits, cell / _CELL_INCHES)
        axes.set(xlim=(0, width), ylim=(height - 0.3, -0.7))
    figure.axes[-1].set_xlabel("noisy rounds so far (not to scale)")

    shown = [slot.period for strip in strips for slot in strip]
    _add_legend(figure, shown)
    title = (
        f"{_counted(experiment.num_merges, 'merge')} in {_counted(experiment.num_rounds, 'round')} "
        f"on {_counted(experiment.num_qubits, 'qubit')}"
    )
    if len(shown) < len(periods):
        title += f"; the first {shown[-1].start + shown[-1].rounds:,} rounds are shown"
    figure.suptitle(title)
    return figure


def _shown_qubits(periods: tuple[Period, ...], k: int) -> list[int]:
    if k <= _ALL_QUBITS:
        return list(range(k))
    operators = [pauli for period in periods for pauli in period.operators]
    measured = {qubit for pauli in operators for qubit in pauli.pauli_indices()}
    return sorted(measured or range(_ALL_QUBITS))


def _add_legend(figure: Figure, periods: list[Period]) -> None:
    colours = {}
    for period in periods:
        if period.kind in _BANDS:
            colours[str(period.kind)] = _BANDS[period.kind]
        for letter, colour in PAULI_COLOURS.items():
            if any(pauli.pauli_indices(letter) for pauli in period.operators):
                colours[letter] = colour
    if colours:
        handles = [
            Patch(color=colours[name], label=name.replace("_", " ")) for name in sorted(colours)
        ]
        figure.legend(
            handles=handles, loc="outside lower center", ncols=len(handles), frameon=False
        )


def _strips(periods: tuple[Period, ...], most: int) -> list[list[_Slot]]:
    strips: list[list[_Slot]] = [[]]
    left = 0.0
    for period in periods:
        columns = _columns(period.operators)
        idle_width = 0.4 if period.rounds == 1 else 1.3
        width = len(columns) + 0.3 if columns else idle_width
        if columns and left and left + width > _STRIP_WIDTH:
            if len(strips) == most:
                break
            strips.append([])
            left = 0.0
        strips[-1].append(_Slot(period, left, width, columns))
        left += width
    return strips


def _columns(operators: tuple[stim.PauliString, ...]) -> list[list[stim.PauliString]]:
    """A merge's operators, with those that do not reach past each other in one column."""
    columns: list[list[stim.PauliString]] = []
    for pauli in sorted(operators, key=stim.PauliString.pauli_indices):
        top = pauli.pauli_indices()[0]
        free = next((column for column in columns if column[-1].pauli_indices()[-1] < top), None)
        if free is None:
            columns.append([pauli])
        else:
            free.append(pauli)
    return columns


def _add_strip(axes: Axes, strip: list[_Slot], qubits: list[int], scale: float) -> None:
    rows, end = {qubit: row for row, qubit in enumerate(qubits)}, 0.0
    ticks, links, cells = {}, [], []
    for period, left, width, columns in strip:
        if columns:
            axes.axvspan(left, left + width, color=_BANDS[period.kind], lw=0, zorder=0)
        if columns or period.rounds > 1:
            ticks[left] = period.start
        for offset, column in enumerate(columns):
            x = left + offset + 0.65
            for pauli in column:
                own = [(x, rows[q], "_XYZ"[pauli[q]]) for q in pauli.pauli_indices()]
                links.append([own[0][:2], own[-1][:2]])
                cells += own
        end = left + width
    if strip:
        ticks[end] = strip[-1].period.start + strip[-1].period.rounds
    add_lines(axes, [[(0, row), (end, row)] for row in rows.values()], GREY, 0.5, zorder=1)
    add_lines(axes, links, INK, 1.2 * scale, zorder=2)
    for letter, colour in PAULI_COLOURS.items():
        points = np.array([(x, y) for x, y, own in cells if own == letter]).reshape(-1, 2)
        axes.scatter(
            points[:, 0], points[:, 1], s=125 * scale**2, c=colour, marker="s", lw=0, zorder=3
        )
        glyph = rf"$\mathsf{{{letter}}}$"
        axes.scatter(
            points[:, 0], points[:, 1], s=42 * scale**2, c="white", marker=glyph, lw=0.2, zorder=4
        )
    is_upright = max(ticks.values(), default=0) < 100
    axes.set_xticks(list(ticks), map(str, ticks.values()), size=7, rotation=0 if is_upright else 90)
    axes.set_yticks(list(rows.values()), map(str, qubits), size=8 * scale)
    axes.set_ylabel("logical qubit" if len(qubits) > 3 else "logical")
    axes.tick_params(axis="y", length=0)
    axes.spines[["left", "right", "top"]].set_visible(False)


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
