"""How harmful each hook looks from nearby, for codes too large to search for light faults.

Where errors light at most two checks they form a graph, and a logical fault is a path between two
of its boundaries. A hook shortens that path only if its ends differ by two or more in their
distance from a boundary. Elsewhere a hook is taken to be worse the fewer checks it lights.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse import csgraph

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._extraction.schedule import gates_of
from qembed_sim._faults.model import single_qubit_errors

MAX_WEIGHT = 10  # of a check whose hooks are judged, since each set of its gates is listed
_BOUNDARIES = 4  # the longest of each piece of the graph, from which distances are taken
SHORTCUT = 1.0  # the harm of a hook that saves a step in the graph
_UNSURE = 0.1  # about that of one outside it
_HOOKS_AT_ONCE = 500_000


class Harms(NamedTuple):
    """Check c's hook after the gates in the bit mask m has the harm `values[starts[c] + m]`."""

    starts: Array  # -1 for a check that is not judged
    values: Array


def hook_harms(checks: PauliTable) -> Harms:
    errors = single_qubit_errors(checks.n).anticommutation(checks)
    _, qubits, letters = gates_of(checks)
    by_gate = errors[(letters.astype(np.int64) - 1) * checks.n + qubits]
    levels, weights = _levels(errors), checks.weights()
    starts, values, filled = np.full(len(checks), -1), [np.zeros(0, np.float32)], 0
    for weight in np.unique(weights[(weights > 3) & (weights <= MAX_WEIGHT)]).tolist():
        own = np.flatnonzero(weights == weight)
        starts[own] = filled + (np.arange(len(own)) << weight)
        filled += len(own) << weight
        for some in np.array_split(own, 1 + (len(own) << weight) // _HOOKS_AT_ONCE):
            gates = checks.letters.indptr[some, None] + np.arange(weight)
            values.append(_harms(by_gate[gates.ravel()], weight, levels))
    return Harms(starts, np.concatenate(values))


def _harms(by_gate: Matrix, weight: int, levels: Array) -> Array:
    """For checks of one weight, from what the error of each of their gates lights."""
    count = by_gate.shape[0] // weight
    members = np.arange(1 << weight)[:, None] >> np.arange(weight) & 1
    sizes = np.tile(np.minimum(members.sum(axis=1), weight - members.sum(axis=1)), count)
    lit = sparse.multiply(sparse.kron(sparse.identity(count), sparse.mod2(members)), by_gate)
    counts, alone = sparse.row_weights(lit), sparse.row_weights(by_gate).reshape(count, weight)

    apart = alone @ members.T
    apart = np.minimum(apart, apart[:, ::-1]).ravel()  # a hook equals that of the other gates
    harms = _UNSURE * (sizes - 1) * (1 - counts / np.maximum(apart, 1))
    is_in_graph = np.repeat(alone.max(axis=1) <= 2, 1 << weight)
    harms[is_in_graph] = 0
    for ends in (1, 2):
        edges = np.flatnonzero(is_in_graph & (counts == ends) & (sizes > 1))
        at = [levels[:, lit.indices[lit.indptr[edges] + end]] for end in range(ends)]
        if ends == 1:  # its other end is the nearest boundary
            steps = np.nan_to_num(np.fmin.reduce(at[0], initial=np.nan) + 1)
        else:
            steps = np.fmax.reduce(np.abs(at[0] - at[1]), initial=0)
        harms[edges] = SHORTCUT * np.clip(steps - 1, 0, sizes[edges] - 1)
    return np.asarray(np.where(sizes > 1, harms, 0), np.float32)


def _levels(errors: Matrix) -> Array:
    """By boundary, each check's distance from it in the graph, or NaN if it is out of reach."""
    counts, size = sparse.row_weights(errors), errors.shape[1]
    by_letter = counts.reshape(3, -1)
    # An error that is just the other two of its qubit would join two graphs that are apart.
    is_sum = (2 * by_letter == by_letter.sum(axis=0)) & by_letter.all(axis=0)
    counts = np.where(is_sum.ravel(), 0, counts)
    first, second = errors[np.flatnonzero(counts == 2)].indices.reshape(-1, 2).T
    graph = sp.csr_array((np.ones(len(first)), (first, second)), shape=(size, size))
    graph = graph + graph.T + sp.eye_array(size)
    outer = np.unique(errors[np.flatnonzero(counts == 1)].indices)
    if not outer.size:
        return np.zeros((0, size))
    # Checks on one boundary are at most two steps apart.
    boundaries = csgraph.connected_components(graph[outer] @ graph[outer].T, directed=False)[1]
    lengths = np.bincount(boundaries)
    pieces = np.zeros(len(lengths), np.int64)
    pieces[boundaries] = csgraph.connected_components(graph, directed=False)[1][outer]
    order = np.lexsort((-lengths, pieces))
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.arange(len(order)) - np.searchsorted(pieces[order], pieces[order])
    found = [
        csgraph.dijkstra(
            graph, indices=outer[ranks[boundaries] == rank], unweighted=True, min_only=True
        )
        for rank in range(min(_BOUNDARIES, ranks.max() + 1))
    ]
    return np.where(np.isfinite(found), found, np.nan)
