"""What all pictures share: colours, the view of three dimensions, and the legend."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.stabilizer_code import StabilizerCode

# Okabe and Ito's colours, which colour-blind readers can tell apart.
PAULI_COLOURS = {"X": "#D55E00", "Z": "#0072B2", "Y": "#CC79A7"}
DEFECT = "#009E73"
ANCILLA = "#E69F00"
INK = "#222222"
GREY = "#8A8F98"

_VIEW = np.array([[0.92, -0.20], [0.0, 1.0], [0.50, 0.34]])  # x right, q up, z into the page


def project(points: Array) -> Array:
    """Points (x, q, z) as seen from the front, the right and above."""
    return np.asarray(points @ _VIEW)


def add_lines(axes: Axes, lines: Any, colour: Any, width: float, **style: Any) -> None:
    """Draw polylines as one artist, if there are any: the legend lists only what is drawn."""
    if len(lines):
        axes.add_collection(
            LineCollection(list(lines), colors=colour, linewidths=width, capstyle="round", **style)
        )


def add_points(axes: Axes, points: Array, **style: Any) -> None:
    if len(points):
        axes.scatter(points[:, 0], points[:, 1], **style)


def finish(figure: Figure, title: str) -> Figure:
    """Fit each panel to its contents, and add the title and one legend for all."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        axes.set_aspect("equal")
        axes.autoscale_view()
        axes.set_axis_off()
        handles, labels = axes.get_legend_handles_labels()
        own = dict(zip(labels, handles, strict=True))
        entries |= {label: handle for label, handle in own.items() if label not in entries}
    rows = 1 if len(entries) <= 6 else 2
    columns = max(math.ceil(len(entries) / rows), 1)
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False
    )
    figure.suptitle(title + "\n")
    return figure


def parameters(code: StabilizerCode) -> str:
    return f"[[{code.n}, {code.k}]]"
