"""An ancilla complex on its data code: a surgery, a fast surgery or any other cone."""

import numpy as np
import scipy.sparse as sp
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import LETTERS
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._drawing.layout import MAX_LAID_OUT, bipartite_layout, code_layout, fanned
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
from qembed_sim._drawing.tanner import (
    LEGIBLE,
    PANEL_INCHES,
    add_labels,
    add_tanner_graph,
    marker_scale,
)
from qembed_sim._embedding.cone import Cone
from qembed_sim._embedding.embedding import Embedding, Gadget

_OFFSET = np.array([-0.55, -0.55])  # from a data qubit to its vertex
_SHORT = 3.2  # a longer edge is bent, so that it clears the qubits between its ends


def draw_gadget(embedding: Embedding) -> Figure:
    cone = embedding.cone
    qubits, checks = code_layout(cone.data)
    has_inset = 0 < sum(cone.ancilla.x_checks.shape) <= MAX_LAID_OUT
    columns = 2 if has_inset else 1
    figure = Figure(figsize=(columns * PANEL_INCHES, PANEL_INCHES + 1.2), layout="constrained")
    panels = figure.subplots(1, columns, squeeze=False)[0]
    _add_gadget_on_code(panels[0], cone, qubits, checks)
    if has_inset:
        _add_ancilla_alone(panels[1], cone)
    sizes = f"{parameters(embedding.source)} → {parameters(embedding.code)}"
    return finish(figure, f"{_purpose(embedding)}: {sizes}")


def _purpose(embedding: Embedding) -> str:
    """The measured operators as products of the source's logicals, without their signs."""
    if not isinstance(embedding, Gadget):
        return "Embedding"
    letters = embedding.cone.measured_logicals().letters.toarray()
    names = ", ".join(
        "*".join(f"{LETTERS[row[qubit]]}{qubit}" for qubit in np.flatnonzero(row))
        for row in letters
    )
    return f"Measuring logical {names if len(names) <= 60 else names[:60] + '…'}"


def _add_gadget_on_code(axes: Axes, cone: Cone, qubits: Array, checks: Array) -> None:
    vertices = _vertex_positions(cone, qubits)
    edges = _means(cone.ancilla.x_checks.T, vertices, qubits.min(axis=0) + 2 * _OFFSET)
    ends = cone.ancilla.ends
    if ends is not None:
        chords = vertices[ends[:, 1]] - vertices[ends[:, 0]]
        normals = chords[:, ::-1] * [-1, 1]
        inward = np.where(np.sum(normals * (qubits.mean(axis=0) - edges), axis=1) < 0, -1, 1)
        is_long = np.linalg.norm(chords, axis=1) > _SHORT
        edges[is_long] += 0.12 * inward[is_long, None] * normals[is_long]
    scale = marker_scale(qubits, checks, vertices)
    add_tanner_graph(axes, cone.data, qubits, checks, scale, faint=True)
    gluing = cone.gluing.letters.tocoo()
    width = 3 if cone.gluing.weights().max(initial=0) <= 1 else 0.9
    for letter, colour in PAULI_COLOURS.items():
        chosen = gluing.data == LETTERS.index(letter)
        lines = np.stack([vertices[gluing.row[chosen]], qubits[gluing.col[chosen]]], axis=1)
        add_lines(axes, lines, colour, width * scale, label=letter, zorder=2.5)
    deformation = _links(cone.deformation, checks, edges)
    reaches = np.linalg.norm(deformation[:, 0] - deformation[:, 1], axis=1)
    is_tangled = np.sum(reaches > 1.2) > 25
    if not is_tangled:
        label = "data check gains Z (h)"
        add_lines(axes, deformation, INK, scale, linestyles=[(0, (1, 2.5))], label=label)
    _add_complex(axes, cone, vertices, edges, scale, labelled=False, shaded=not is_tangled)
    axes.set_title("the ancilla complex on the code")


def _add_ancilla_alone(axes: Axes, cone: Cone) -> None:
    vertices, edges = bipartite_layout(cone.ancilla.x_checks)
    scale = marker_scale(vertices, edges)
    labelled = scale > LEGIBLE and np.any(cone.gluing.weights() == 1)
    _add_complex(axes, cone, vertices, edges, scale, labelled=bool(labelled), shaded=True)
    axes.margins(0.08)
    counts = len(edges), len(vertices), cone.ancilla.z_checks.shape[0]
    axes.set_title("the complex alone (qubits: {}, vertices: {}, faces: {})".format(*counts))


def _add_complex(
    axes: Axes,
    cone: Cone,
    vertices: Array,
    edges: Array,
    scale: float,
    *,
    labelled: bool,
    shaded: bool,
) -> None:
    if cone.ancilla.ends is None:
        add_lines(axes, _links(cone.ancilla.x_checks, vertices, edges), ANCILLA, 1.2 * scale)
    else:
        ends = cone.ancilla.ends
        arcs = _arcs(vertices[ends[:, 0]], edges, vertices[ends[:, 1]])
        is_extra = sparse.row_weights(sparse.vstack([cone.deformation, cone.defect]).T) == 0
        width, dashed = 2.2 * scale, [(0, (2, 2))]
        add_lines(axes, arcs[~is_extra], ANCILLA, width, label="edge", zorder=4)
        add_lines(axes, arcs[is_extra], ANCILLA, width, ls=dashed, label="extra edge", zorder=4)
        faces = [face for face in sparse.supports(cone.ancilla.z_checks) if face]
        if shaded and faces:
            outlines = [_outline(face, ends, arcs) for face in faces]
            shading = PolyCollection(outlines, facecolors=ANCILLA, alpha=0.13, label="face check")
            axes.add_collection(shading)
    defects = _links(cone.defect, vertices, edges)
    add_lines(axes, defects, DEFECT, 4.5 * scale, label="defect: vertex gains Z (p)", zorder=5)
    outline = {"edgecolors": INK, "linewidths": 0.8 * scale, "zorder": 6}
    add_points(axes, edges, s=55 * scale**2, c=ANCILLA, label="ancilla qubit", **outline)

    # A vertex is named by its Paulis on the data. With just one, it takes that colour.
    letters, colours, names = cone.gluing.letters, [], []
    for vertex, weight in enumerate(cone.gluing.weights()):
        entries = range(*letters.indptr[vertex : vertex + 2])
        factors = [f"{LETTERS[letters.data[at]]}{letters.indices[at]}" for at in entries]
        names.append("\n".join(factors) if weight <= 2 else f"{factors[0]}\n+{weight - 1}")
        colours.append(PAULI_COLOURS[factors[0][0]] if weight == 1 else INK if weight else GREY)
    area = (430 if labelled else 85) * scale**2
    add_points(axes, vertices, s=area, c=colours, marker="s", **outline)
    axes.scatter([], [], s=70, c="white", marker="s", edgecolors=INK, label="vertex check")
    if labelled:
        add_labels(axes, vertices, names, scale, "white")


def _vertex_positions(cone: Cone, qubits: Array) -> Array:
    """Beside their data qubits. Vertices that touch no data settle between their neighbours."""
    vertices = _means(cone.gluing.letters, qubits, qubits.min(axis=0)) + _OFFSET
    if cone.gluing.weights().max(initial=0) > 1:  # spread over the code, they would hide it
        vertices[:, 1] -= np.ptp(qubits[:, 1]) + 1.5
    is_free = cone.gluing.weights() == 0
    neighbours = cone.ancilla.x_checks.astype(bool) @ cone.ancilla.x_checks.astype(bool).T
    if is_free.any():
        for _ in range(50):
            vertices[is_free] = _means(neighbours, vertices, qubits.min(axis=0))[is_free]
    return fanned(vertices, 0.5)


def _means(incidence: Matrix, points: Array, default: Array) -> Array:
    """For each row, the mean of its columns' points."""
    members = sp.csr_array(incidence.astype(bool).astype(np.float64))
    sizes = sparse.row_weights(members)[:, None]
    return np.where(sizes > 0, members @ points / np.maximum(sizes, 1), default)


def _links(incidence: Matrix, rows: Array, columns: Array) -> Array:
    entries = incidence.tocoo()
    return np.stack([rows[entries.row], columns[entries.col]], axis=1)


def _arcs(starts: Array, middles: Array, stops: Array) -> Array:
    """The parabola through each triple of points."""
    t = np.linspace(-1, 1, 13)[:, None]
    start, middle, stop = (points[:, None] for points in (starts, middles, stops))
    return np.asarray(start * t * (t - 1) / 2 + middle * (1 - t * t) + stop * t * (t + 1) / 2)


def _outline(face: list[int], ends: Array, arcs: Array) -> Array:
    """The face's arcs, end to end."""
    left, pieces, here = list(face), [np.zeros((0, 2))], -1
    while left:
        edge = next((edge for edge in left if here in ends[edge]), left[0])
        left.remove(edge)
        backwards = ends[edge, 1] == here
        pieces.append(arcs[edge, ::-1] if backwards else arcs[edge])
        here = ends[edge, 0 if backwards else 1]
    return np.vstack(pieces)
