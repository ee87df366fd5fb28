"""Positions in the plane for the qubits and checks of a code."""

from collections import defaultdict

import numpy as np
import scipy.sparse as sp
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.stabilizer_code import StabilizerCode, check_positions
from qembed_sim._drawing.style import project
from qembed_sim._support.errors import QembedError

MAX_QUBITS = 20_000
MAX_LAID_OUT = 1_500  # nodes; a layout holds the distance of every pair
_ITERATIONS = 150


def code_layout(code: StabilizerCode) -> tuple[Array, Array]:
    """Qubit and check positions, scaled so that a check is typically at distance 1 from a qubit."""
    if code.n > MAX_QUBITS or code.stabilizers.letters.nnz > 10 * MAX_QUBITS:
        raise QembedError(
            f"a code with {code.n:,} qubits and a total check weight of "
            f"{code.stabilizers.letters.nnz:,} is too large to draw (the limits are "
            f"{MAX_QUBITS:,} and {10 * MAX_QUBITS:,}); draw a smaller member of its family"
        )
    checks = check_positions(code)
    if code.coordinates is None or checks is None:
        return bipartite_layout(code.stabilizers.letters.T)
    qubits, checks = _unit_spaced(_in_plane(code.coordinates), _in_plane(checks))
    return fanned(qubits, 0.2), fanned(checks, 0.2)


def fanned(points: Array, radius: float) -> Array:
    """The points, with those that share a place spread on a circle round it."""
    sharing, result = defaultdict(list), points.copy()
    for index, place in enumerate(points.round(3).tolist()):
        sharing[tuple(place)].append(index)
    for group in sharing.values():
        if len(group) > 1:
            angles = 0.75 * np.pi + 2 * np.pi * np.arange(len(group)) / len(group)
            result[group] += radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return result


def bipartite_layout(incidence: Matrix) -> tuple[Array, Array]:
    """Positions for the rows and for the columns, with each entry as an edge of length near 1."""
    rows, columns = incidence.shape
    if rows + columns > MAX_LAID_OUT:
        raise QembedError(
            f"{rows + columns:,} qubits and checks are too large a graph to draw without "
            f"coordinates (the limit is {MAX_LAID_OUT:,}); give the code coordinates, or draw a "
            "smaller one"
        )
    entries, size = sp.coo_array(incidence), rows + columns
    graph = sp.csr_array((np.ones(entries.nnz), (entries.row, rows + entries.col)), (size, size))
    positions = _least_stress(csgraph.shortest_path(graph, directed=False, unweighted=True))
    return positions[:rows], positions[rows:]


def _least_stress(hops: Array) -> Array:
    """Stress majorization, started from classical scaling, which lays lattices out flat.

    rustworkx's Kamada-Kawai layout leaves a lattice of 81 nodes tangled at its defaults, and needs
    over ten times as long as this to untangle one of 441.
    """
    connected = np.isfinite(hops)
    hops = np.where(connected, hops, hops[connected].max(initial=0) + 1)
    squares = hops**2 - np.mean(hops**2, axis=0)
    values, vectors = np.linalg.eigh(-(squares - squares.mean(axis=1, keepdims=True)) / 2)
    jitter = np.random.default_rng(0).normal(scale=0.05, size=(len(hops), 2))  # parts twins
    positions = vectors[:, ::-1][:, :2] * np.sqrt(np.abs(values[::-1][:2])) + jitter
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    solver = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1)
    for _ in range(_ITERATIONS):
        x, y = positions.T
        pull = weights * hops / np.maximum(np.hypot(x[:, None] - x, y[:, None] - y), 1e-9)
        positions = solver @ (pull.sum(axis=1)[:, None] * positions - pull @ positions)
    return np.asarray(positions)


def _in_plane(coordinates: Array) -> Array:
    if coordinates.shape[1] >= 3:
        return project(coordinates[:, :3])
    return np.pad(coordinates, ((0, 0), (0, 2 - coordinates.shape[1])))


def _unit_spaced(qubits: Array, checks: Array) -> tuple[Array, Array]:
    points = np.unique(np.vstack([qubits, checks]), axis=0)
    unit = np.median(KDTree(points).query(points, k=2)[0][:, 1]) if len(points) > 1 else 1.0
    return qubits / unit, checks / unit
