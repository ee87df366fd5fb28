"""Colouring items so that no group holds a colour twice."""

import numpy as np
import rustworkx as rx
import scipy.sparse as sp

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array, Matrix

_GRAPH_ENTRIES = 3_000_000  # a group of w items is w^2 entries of the conflict graph


def colouring(groups: Matrix) -> Array:
    """A colour for each column, distinct within each row: first fit, or DSATUR if better."""
    groups = sp.csr_array(groups.astype(bool))
    sizes = sparse.row_weights(groups).astype(np.int64)
    colours = _first_fit(groups)
    is_optimal = count(colours) <= sizes.max(initial=1)
    if is_optimal or sizes @ sizes > _GRAPH_ENTRIES:
        return colours
    return min(colours, _saturation(groups), key=count)


def count(colours: Array) -> int:
    return int(colours.max(initial=-1)) + 1


def _first_fit(groups: Matrix) -> Array:
    taken = [0] * groups.shape[0]  # per group, its colours as bits
    colours = []
    for memberships in sparse.supports(groups.T):
        barred = 0
        for group in memberships:
            barred |= taken[group]
        lowest_free = ~barred & (barred + 1)
        for group in memberships:
            taken[group] |= lowest_free
        colours.append(lowest_free.bit_length() - 1)
    return np.array(colours, np.int64)


def _saturation(groups: Matrix) -> Array:
    conflicts = sp.csr_array(sp.triu(groups.T @ groups, k=1)).sorted_indices().tocoo()
    graph: rx.PyGraph[int, None] = rx.PyGraph()
    graph.add_nodes_from(range(groups.shape[1]))
    graph.add_edges_from_no_data(
        list(zip(conflicts.row.tolist(), conflicts.col.tolist(), strict=True))
    )
    colours = rx.graph_greedy_color(graph, strategy=rx.ColoringStrategy.Saturation)
    return np.array([colours[item] for item in range(groups.shape[1])], np.int64)
