"""A code as its Tanner graph, with each edge in the colour of its Pauli."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qembed_sim._algebra.paulis import LETTERS
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._drawing.layout import code_layout
from qembed_sim._drawing.style import (
    GREY,
    INK,
    PAULI_COLOURS,
    add_lines,
    add_points,
    finish,
    parameters,
)

PANEL_INCHES = 6.0
LEGIBLE = 0.62  # the least scale at which a number fits in a marker


def draw_code(code: StabilizerCode) -> Figure:
    qubits, checks = code_layout(code)
    figure = Figure(figsize=(PANEL_INCHES + 0.5, PANEL_INCHES + 0.8), layout="constrained")
    axes, scale = figure.subplots(), marker_scale(qubits, checks)
    add_tanner_graph(axes, code, qubits, checks, scale, faint=False)
    if scale > LEGIBLE:
        add_labels(axes, qubits, [str(qubit) for qubit in range(code.n)], scale)
    return finish(figure, f"{code.family.name or 'Code'} {parameters(code)}")


def marker_scale(*positions: Array) -> float:
    """1 while there is room for full-sized markers, and less as the picture fills."""
    points = np.vstack(positions)
    return float(min(1.0, 10 / max(np.ptp(points, axis=0).max(), np.sqrt(len(points)))))


def add_tanner_graph(
    axes: Axes, code: StabilizerCode, qubits: Array, checks: Array, scale: float, *, faint: bool
) -> None:
    entries = code.stabilizers.letters.tocoo()
    lines = np.stack([checks[entries.row], qubits[entries.col]], axis=1)
    lengths = np.linalg.norm(lines[:, 0] - lines[:, 1], axis=1)
    is_long = lengths > 2.5  # such as those that wrap round a torus; they would hide the rest
    alpha = 0.3 if faint else 0.9
    for letter, colour in PAULI_COLOURS.items():
        chosen = entries.data == LETTERS.index(letter)
        add_lines(axes, lines[chosen & is_long], colour, 0.8 * scale, alpha=alpha / 3, label=letter)
        add_lines(axes, lines[chosen & ~is_long], colour, 1.8 * scale, alpha=alpha, label=letter)
    ink, area = (GREY, 50 * scale**2) if faint else (INK, 210 * scale**2)
    add_points(axes, checks, s=0.4 * area, c=ink, marker="s", linewidths=0, zorder=3, label="check")
    add_points(
        axes,
        qubits,
        s=area,
        c="white",
        edgecolors=ink,
        linewidths=scale,
        zorder=3,
        label="data qubit",
    )


def add_labels(
    axes: Axes, positions: Array, labels: list[str], scale: float, colour: str = INK
) -> None:
    for (x, y), label in zip(positions, labels, strict=True):
        axes.text(
            x, y, label, size=7.5 * scale, color=colour, ha="center", va="center_baseline", zorder=9
        )
