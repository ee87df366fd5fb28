"""Faults that light at most two detectors are edges, and their logical faults are cycles."""

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.sectors import halves
from qembed_sim._faults.tanner import Tanner


def shortest_cycle(graph: Tanner) -> Array | None:
    """The lightest logical fault that is made of edges alone, if there is one."""
    edges = np.flatnonzero(graph.weights <= 2)
    flips = graph.flips[edges]
    if not flips.any():
        return None
    ends, start, incident = edge_graph(graph, edges)
    # Every logical cycle meets a root.
    roots = np.append(graph.num_detectors, np.unique(ends[flips != 0, 1]))
    used = _shortest_cycle(start, incident, ends[:, 0] ^ ends[:, 1], flips, roots)
    return edges[used] if used.any() else None


def edge_graph(graph: Tanner, edges: Array) -> tuple[Array, Array, Array]:
    """Each edge's two ends, and the edges at node v as `incident[start[v]:start[v + 1]]`.

    The nodes are the detectors and then the boundary, which ends every edge that lacks a detector.
    """
    ends = np.full((len(edges), 2), graph.num_detectors, np.int64)
    for side in (0, 1):
        has = graph.weights[edges] > side
        ends[has, side] = graph.detectors[graph.fault_start[edges[has]] + side]
    order = np.argsort(ends.ravel(), kind="stable")
    start = np.searchsorted(ends.ravel()[order], np.arange(graph.num_detectors + 2))
    return ends, start, order // 2


def edges_per_fault(graph: Tanner) -> int | None:
    """A number of edges that suffices to write any one fault, or None if edges do not."""
    weights = graph.weights
    if weights.max() <= 2:
        return 1
    parts = halves(graph)
    if np.any(parts[weights > 2] < 0):
        return None
    pieces = np.ones(len(weights), np.int64)
    for weight in np.unique(weights[weights > 2]):
        pieces[weights == weight] = pieces[parts[weights == weight]].sum(axis=1)
    return int(pieces.max())


@jit()
def _shortest_cycle(start: Array, edges: Array, across: Array, flips: Array, roots: Array) -> Array:
    """Breadth-first search from each root, which is then removed. `across` XORs an edge's ends.

    A logical cycle through the root is the sum of the loops that its edges close in the search
    tree. None of those is longer, and one of them flips an observable.
    """
    nodes = len(start) - 1
    depth, via = np.zeros(nodes, np.int64) - 1, np.zeros(nodes, np.int64)
    flipped, queue = np.zeros(nodes, np.uint64), np.zeros(nodes, np.int64)
    removed, used = np.zeros(nodes, np.bool_), np.zeros(len(flips), np.bool_)
    best = 2 * nodes
    for root in roots:
        if removed[root]:
            continue
        queue[0], depth[root], flipped[root] = root, 0, 0
        head, tail, is_trivial = 0, 1, True
        while head < tail and 2 * depth[queue[head]] + 1 < best:
            node = queue[head]
            head += 1
            for at in range(start[node], start[node + 1]):
                edge = edges[at]
                other = node ^ across[edge]
                if removed[other]:
                    continue
                if depth[other] < 0:
                    depth[other], via[other] = depth[node] + 1, edge
                    flipped[other] = flipped[node] ^ flips[edge]
                    queue[tail] = other
                    tail += 1
                elif flipped[other] != flipped[node] ^ flips[edge]:
                    is_trivial = False
                    if depth[node] + depth[other] + 1 < best:
                        best = depth[node] + depth[other] + 1
                        used[:] = False
                        used[edge] = True
                        for end in (node, other):
                            while end != root:
                                used[via[end]] = not used[via[end]]
                                end ^= across[via[end]]
        for at in range(tail):
            depth[queue[at]] = -1
            removed[queue[at]] = is_trivial and head == tail  # a component with no logical cycle
        removed[root] = True
    return used
