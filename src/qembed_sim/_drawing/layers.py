"""A layer code or a weight-reduced code, as translucent sheets in three dimensions."""

from dataclasses import dataclass

import numpy as np
import stim
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._drawing.style import (
    DEFECT,
    GREY,
    INK,
    PAULI_COLOURS,
    add_lines,
    add_points,
    finish,
    parameters,
    project,
)
from qembed_sim._embedding.layers.assemble import LayerEmbedding
from qembed_sim._embedding.layers.defects import clashes, defect_lines
from qembed_sim._embedding.layers.grid import Grid
from qembed_sim._support.errors import QembedError

MAX_LAYERS = 400
_SINGLE_PANELS = 4  # checks that get a panel of their own
_CHECK_COLOURS = ("#E69F00", "#8E6BBF", "#56B4E9", "#CC79A7", "#B5A800", "#A6611A")


@dataclass(frozen=True)
class _Scene:
    """The grid as it is drawn. Planes overhang it a little, so that crossings on its rim show."""

    grid: Grid

    @property
    def low(self) -> Array:
        return np.full(3, -0.4 if self.grid.spacing < 3 else 0.0)

    @property
    def high(self) -> Array:
        return np.asarray(self.grid.shape - self.low - 1)

    @property
    def tints(self) -> Array:
        """A number for each check, shared by those whose layers coincide."""
        planes = np.column_stack([self.grid.z, self.grid.x])
        return np.asarray(np.unique(planes, axis=0, return_inverse=True)[1].ravel())

    def on_page(self, points: Array) -> Array:
        width, height, depth = np.maximum(self.high - self.low, 1)
        # Levels are spread until about five are told apart, but the picture stays upright.
        tallness = np.clip(self.grid.slots[1] / 2.4, 1.2, 2.4)
        return project(points / [width, height / tallness, depth])

    def rectangles(self, low: Array, high: Array, *, overhang: Array) -> Array:
        """The corners of axis-parallel rectangles; those with `overhang` are whole planes."""
        normal = np.argmin(high - low, axis=1)[:, None]
        grows = overhang[:, None] & (np.arange(3) != normal)
        low, high = np.where(grows, self.low, low), np.where(grows, self.high, high)
        first = np.arange(3) == (normal + 1) % 3
        corners = [low, np.where(first, high, low), high, np.where(first, low, high)]
        return self.on_page(np.stack(corners, axis=1))


def draw_layers(embedding: LayerEmbedding) -> Figure:
    checks, scene = embedding.source.stabilizers, _Scene(embedding.grid)
    if checks.n + len(checks) > MAX_LAYERS:
        raise QembedError(
            f"{checks.n + len(checks):,} layers are too large a picture to draw (the limit is "
            f"{MAX_LAYERS}); draw the construction on a smaller code"
        )
    distinct = np.sort(np.unique(scene.tints, return_index=True)[1])
    picks = np.linspace(0, len(distinct) - 1, min(len(distinct), _SINGLE_PANELS))
    shown = distinct[picks.round().astype(int)]
    figure = Figure(figsize=(max(3.2 * (len(shown) + 1), 9.0), 5.6), layout="constrained")
    panels = figure.subplots(1, len(shown) + 1, squeeze=False, sharex=True, sharey=True)[0]
    for axes, check in zip(panels, shown.tolist(), strict=False):
        _add_qubit_layers(axes, scene, labelled=axes is panels[0])
        _add_check_layers(axes, scene, np.array([check]))
        _add_gluing(axes, scene, checks, check, 2.6)
        if len(checks) <= 3:  # with more, the last panel would be too crowded
            _add_gluing(panels[-1], scene, checks, check, 1.3)
        axes.set_title(f"check {check}: {_short_name(checks[check])}")
    _add_qubit_layers(panels[-1], scene, labelled=len(shown) == 0)
    _add_check_layers(panels[-1], scene, np.arange(len(checks)))
    _add_defects(panels[-1], scene, checks)
    panels[-1].set_title("all layers, and their defect lines")
    _add_compass(panels[0], scene)

    sizes = f"{parameters(embedding.source)} → {parameters(embedding.code)}"
    grid = "{} by {} by {} grid".format(*scene.grid.shape)
    if embedding.code.coordinates is None:
        return finish(figure, f"Weight reduction {sizes} on a {grid} of colours")
    return finish(figure, f"Layer code {sizes} on a {grid}")


def _short_name(pauli: stim.PauliString) -> str:
    if len(pauli) <= 12:
        return str(pauli).replace("_", "I").removeprefix("+")
    terms = [f"{'IXYZ'[pauli[qubit]]}{qubit}" for qubit in pauli.pauli_indices()]
    sign = "-" if pauli.sign == -1 else ""
    return sign + (_first_few(terms, 4, "*") or "I")


def _first_few(words: list[str], most: int, separator: str) -> str:
    return separator.join(words if len(words) <= most else [*words[:most], "…"])


def _add_qubit_layers(axes: Axes, scene: _Scene, *, labelled: bool) -> None:
    grid = scene.grid
    slots = np.unique(grid.levels)
    low = grid.at(slots)[:, None] * np.array([0, 1, 0])
    sheets = scene.rectangles(low, low + np.array([1, 0, 1]), overhang=np.ones(len(slots), bool))
    alpha = min(0.22, 2 / len(slots))
    _add_sheets(axes, sheets, [GREY], alpha, "qubit layer")
    if labelled and len(slots) <= 16:
        for slot, sheet in zip(slots, sheets, strict=True):
            qubits = [str(qubit) for qubit in np.flatnonzero(grid.levels == slot)]
            text = f"qubit {_first_few(qubits, 3, ', ')}"
            corner = tuple(sheet[np.argmin(sheet[:, 0])])
            axes.annotate(
                text, corner, (-4, 0), textcoords="offset points", ha="right", va="center"
            )


def _add_check_layers(axes: Axes, scene: _Scene, chosen: Array) -> None:
    owners, low, high = scene.grid.sheets()
    squares = len(scene.grid.pivots.pairs) if scene.grid.pivots.floor == "square" else 0
    sheets = scene.rectangles(low, high, overhang=np.arange(len(owners)) < len(owners) - squares)
    kept = np.isin(owners, chosen)
    colours = [_CHECK_COLOURS[tint % len(_CHECK_COLOURS)] for tint in scene.tints[owners[kept]]]
    _add_sheets(axes, sheets[kept], colours, 0.24 / max(len(chosen), 1) ** 0.8, "check layer")
    if len(chosen) == 1 and min(scene.grid.x[chosen], scene.grid.z[chosen]) >= 0:
        seam = scene.grid.points(chosen, chosen, chosen).repeat(2, axis=0).astype(float)
        seam[:, 1] = scene.low[1], scene.high[1]
        add_lines(axes, [scene.on_page(seam)], colours[0], 1.0)


def _add_sheets(axes: Axes, sheets: Array, colours: list[str], alpha: float, label: str) -> None:
    if len(sheets):
        faces = [to_rgba(colour, alpha) for colour in colours]
        rims = [to_rgba(colour, min(1.0, 0.1 + 4 * alpha)) for colour in colours]
        axes.add_collection(
            PolyCollection(list(sheets), facecolors=faces, edgecolors=rims, lw=0.7, label=label)
        )


def _add_gluing(axes: Axes, scene: _Scene, checks: PauliTable, check: int, width: float) -> None:
    for letter, part, axis in (("X", checks.x, 2), ("Z", checks.z, 0)):
        levels = scene.grid.levels[part[[check]].indices]
        own = np.full(len(levels), check)
        lines = np.repeat(scene.grid.points(own, levels, own)[:, None], 2, axis=1).astype(float)
        lines[:, :, axis] = scene.low[axis], scene.high[axis]
        colour, label = PAULI_COLOURS[letter], f"glued by {letter}"
        add_lines(axes, scene.on_page(lines), colour, width, label=label, zorder=3)


def _add_defects(axes: Axes, scene: _Scene, checks: PauliTable) -> None:
    lines = defect_lines(checks, scene.grid)
    copies = np.stack([lines.starts, lines.stops], axis=2).reshape(-1, 2, 3)
    a, b, level = clashes(checks, scene.grid)
    width = float(np.clip(9 / np.sqrt(len(a) + 1), 0.5, 2.6))
    segments = scene.on_page(np.unique(copies, axis=0))
    add_lines(axes, segments, DEFECT, width, label="defect line", zorder=3)
    points = scene.on_page(scene.grid.points(a, level, b))
    add_points(axes, points, s=7 * width**2, c=INK, lw=0, zorder=4, label="X meets Z")


def _add_compass(axes: Axes, scene: _Scene) -> None:
    origin = scene.on_page(scene.low) + np.array([-0.1, -0.35])
    for name, direction in zip("xqz", project(np.eye(3)), strict=True):
        tip = origin + 0.26 * direction / np.linalg.norm(direction)
        arrow = {"arrowstyle": "<-", "color": INK, "shrinkA": 0, "shrinkB": 0, "lw": 0.8}
        axes.annotate(name, tuple(origin), tuple(tip), arrowprops=arrow, ha="center", va="center")
        axes.update_datalim([origin, tip])
