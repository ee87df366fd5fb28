"""Lower bounds for models whose faults are sums of edges, as Y errors are in Y surgery.

Call two edges partners if one fault holds both. The edges of a logical fault contain a simple
logical cycle. Walk round it from any edge, and pay 1 for an edge only if it is the first of its
fault: the total is at most the weight, and every free edge is the partner of one paid for earlier.

A breadth-first search in which an edge is free once any branch has paid for a partner can only
undercut that total. If even it cannot close a logical cycle from some edge cheaply enough, no light
logical fault has that edge in its cycle, and the edge is deleted. Where it can, the first steps of
the walk are tried one by one, in walks.py. Deleting every edge proves the bound.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._faults.cycles import edge_graph
from qembed_sim._faults.sectors import halves
from qembed_sim._faults.tanner import Tanner
from qembed_sim._faults.walks import Partners, delete_roots
from qembed_sim._support.interrupts import run_within


def partner_graph(graph: Tanner) -> Partners | None:
    """None unless every fault is a sum of edges, and the partners are few enough to list."""
    if np.sum(graph.weights**2) > 2**27:
        return None
    parts = halves(graph)
    edges = np.flatnonzero(parts[:, 0] < 0)
    if graph.weights[edges].max() > 2:
        return None
    own = np.arange(len(parts))
    entries = own.repeat(2), np.where(parts < 0, own[:, None], parts).ravel()
    holds = sp.csr_array((np.ones(2 * len(own), np.bool_), entries), (len(own), len(own)))
    while np.any(parts[holds.indices, 0] >= 0):
        holds = holds @ holds
    holds = holds[:, edges]
    pairs = holds.T @ holds
    return Partners(
        *edge_graph(graph, edges),
        *_lists(sp.triu(pairs, 1) + sp.tril(pairs, -1)),
        *_lists(holds.T),
        *_lists(holds),
        graph.flips[edges],
    )


def rules_out(graph: Partners, weight: int, budget: int) -> tuple[bool, int]:
    """Whether it is proved that no logical fault has at most this weight, and the steps left."""
    on_boundary = graph.ends[:, 1] == len(graph.start) - 2
    for bit in range(int(graph.flips.max()).bit_length()):
        odd = (graph.flips >> np.uint64(bit) & np.uint64(1)).astype(np.int64)
        if not odd.any():
            continue
        alive = np.ones(len(odd), np.bool_)
        # Cycles through the boundary go first, as a search that passed it would be everywhere.
        for candidates in (on_boundary, odd == 1):
            roots = np.flatnonzero(candidates & _near_odd_cycle(graph, odd, alive))
            budget -= len(odd)
            depth = 1
            while len(roots):
                arguments = graph, odd, alive, roots, weight, depth
                label = f"ruling out weight {weight}"
                budget = run_within(delete_roots, *arguments, budget=budget, label=label)
                if budget < 0 or depth > 4 * weight:
                    return False, budget
                depth *= 2 if alive[roots].all() else 1
                roots = roots[alive[roots]]
            alive[candidates] = False
    return True, budget


def _lists(matrix: Matrix) -> tuple[Array, Array]:
    rows = sp.csr_array(matrix).sorted_indices()
    return rows.indptr.astype(np.int64), rows.indices.astype(np.int64)


def _near_odd_cycle(graph: Partners, odd: Array, alive: Array) -> Array:
    """The live edges whose component has a cycle that flips the observable."""
    u, v = 2 * graph.ends.T
    entries = np.append(u, u + 1), np.append(v + odd, v + 1 - odd)
    cover = sp.csr_array((np.tile(alive, 2), entries), (2 * len(graph.start),) * 2)
    cover.eliminate_zeros()
    component = connected_components(cover, directed=False)[1]
    return np.asarray(alive & (component[u] == component[u + 1]))
