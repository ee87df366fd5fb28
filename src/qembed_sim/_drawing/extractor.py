"""An extractor: its graph, and the table of all its couplers."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qembed_sim._drawing.style import (
    ANCILLA,
    DEFECT,
    GREY,
    INK,
    PAULI_COLOURS,
    add_lines,
    add_points,
    finish,
    parameters,
)
from qembed_sim._drawing.tanner import PANEL_INCHES
from qembed_sim._embedding.extractor.hardware import Extractor
from qembed_sim._embedding.extractor.wiring import Wiring

_MOST_LABELLED, _MOST_IN_LARGE_TYPE = 70, 30  # vertices
_PLURALS = {"data": "data", "check": "code's checks", "vertex": "vertices"}


def draw_extractor(extractor: Extractor) -> Figure:
    figure = Figure(figsize=(2.2 * PANEL_INCHES, PANEL_INCHES + 1.6), layout="constrained")
    graph, table = figure.subplots(1, 2, width_ratios=[1.2, 1])
    _add_graph(graph, extractor._wiring)
    _add_couplers(table, extractor)
    return finish(
        figure,
        f"Extractor of {parameters(extractor.source)}: {extractor.added_qubits} added qubits, "
        f"degree {extractor.max_degree}, proved up to distance {extractor.proved_up_to}",
    )


def _add_graph(axes: Axes, wiring: Wiring) -> None:
    """Each unit on a circle of its own, since an expander has no flat layout."""
    columns = int(np.ceil(np.sqrt(len(wiring.units))))
    points = []
    for index, site in enumerate(wiring.sites):
        row, column = divmod(index, columns)
        centre = 2.9 * np.array([columns - 1 - column if row % 2 else column, -row])
        size = len(site.unit.vertices)
        angles = 1.0 - 2 * np.pi * np.arange(size) / size
        points.append(centre + np.column_stack([np.cos(angles), np.sin(angles)]) * (size > 1))
    vertices = np.vstack(points)
    lines = vertices[np.array(wiring.edges, np.int64).reshape(-1, 2)]
    own = sum(len(unit.edges) for unit in wiring.units)
    add_lines(axes, lines[:own], ANCILLA, 1.4, label="edge: a qubit")
    # Two edges of a bridge may join the same vertices, so each is bent by another amount.
    starts, stops = lines[own:, :1], lines[own:, 1:]
    bends = 0.07 * (np.arange(len(starts))[:, None, None] % 3 - 1) * (stops - starts)[..., ::-1]
    along = np.linspace(0, 1, 13)[:, None]
    arcs = starts + along * (stops - starts) + 4 * along * (1 - along) * bends * [-1, 1]
    add_lines(axes, arcs, DEFECT, 1.1, label="edge of a bridge")
    label = "vertex: a check qubit, on the data qubits named"
    add_points(axes, vertices, s=45, c=INK, marker="s", zorder=3, label=label)
    if len(vertices) <= _MOST_LABELLED:
        type_size = 10 if len(vertices) <= _MOST_IN_LARGE_TYPE else 7
        outward = np.vstack([each - each.mean(axis=0) for each in points])
        for point, way, ports in zip(vertices, outward, wiring.vertices, strict=True):
            axes.annotate(
                "\n".join(map(str, ports)),
                point,
                type_size * (2.5 * way if way.any() else np.array([0, 2.5])),
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize=type_size,
                linespacing=0.95,
                bbox={"color": "white", "pad": 0.5, "alpha": 0.8},  # a bridge may pass behind
            )
    axes.margins(0.12)
    counts = len(vertices), len(lines), len(wiring.faces)
    axes.set_title("the graph (vertices: {}, edges: {}, faces: {})".format(*counts))


def _add_couplers(axes: Axes, extractor: Extractor) -> None:
    """A dot for each coupler, in the row of its check qubit and the column of its other qubit."""
    roles = np.array(extractor.roles)
    is_row = np.isin(roles, ["check", "vertex", "face"])
    place = np.where(is_row, np.cumsum(is_row), np.cumsum(~is_row)) - 1
    pairs = np.array(extractor.couplers, np.int64).reshape(-1, 2)
    checks, others = np.where(is_row[pairs[:, 0]], pairs.T, pairs.T[::-1])
    height, width = is_row.sum(), (~is_row).sum()
    dots = np.column_stack([place[others], -place[checks]])
    is_own = (roles[checks] == "check") & (roles[others] == "data")
    style = {"s": min(40, (260 / max(height, width)) ** 2), "marker": "s", "linewidths": 0}
    add_points(axes, dots[is_own], c=GREY, **style)
    add_points(axes, dots[~is_own], c=PAULI_COLOURS["Z"], **style)
    axes.scatter([], [], c=GREY, marker="s", label="coupler of the code")
    axes.scatter([], [], c=PAULI_COLOURS["Z"], marker="s", label="added coupler")
    borders = [[(-0.5, 0.5), (width - 0.5, 0.5)], [(-0.5, 0.5), (-0.5, 0.5 - height)]]
    for role, run in itertools.groupby(range(len(roles)), key=extractor.roles.__getitem__):
        qubits = list(run)
        first, last = place[qubits[0]], place[qubits[-1]]
        numbers = "-".join(map(str, sorted({qubits[0], qubits[-1]})))
        name = f"{_PLURALS.get(role, role + 's')}: {numbers}"
        if role in ("check", "vertex", "face"):
            borders.append([(-0.5, -last - 0.5), (width - 0.5, -last - 0.5)])
            axes.text(-0.5, -(first + last) / 2, f"{name} ", ha="right", va="center", fontsize=9)
        else:
            borders.append([(last + 0.5, 0.5), (last + 0.5, 0.5 - height)])
            text = name.replace(": ", ":\n")
            axes.text(
                (first + last) / 2,
                0.5 - height,
                f"\n{text}",
                ha="center",
                va="top",
                fontsize=9,
                linespacing=1.15,
            )
    add_lines(axes, borders, INK, 0.6)
    axes.set_title(f"the {len(pairs):,} couplers, by the numbers of their qubits")
