"""Expansion proved by the spectrum, for graphs with too many cuts to enumerate."""

import math

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._embedding.surgery.graphs import Edge, degrees, edge
from qembed_sim._support.progress import progress

MAX_VERTICES = 4000  # in one operator's graph; the test factorizes a dense matrix
_MARGIN = 1e-6  # far above the rounding error of that factorization


def has_spectral_gap(owners: Array, edges: list[Edge]) -> bool:
    """Whether each operator's Laplacian has its second eigenvalue above 2.

    A cut has at least that eigenvalue times |s| |V - s| / |V| edges, hence as many as its smaller
    side has vertices.
    """
    ends = np.array(edges, np.int64).reshape(-1, 2)
    for owner, size in enumerate(np.bincount(owners).tolist()):
        if size > MAX_VERTICES:
            return False
        own = ends[owners[ends[:, 0]] == owner] - np.searchsorted(owners, owner)
        shifted = np.full((size, size), 3 / size)  # lifts the eigenvalue 0 out of the way
        np.subtract.at(shifted, (own.ravel(), own[:, ::-1].ravel()), 1)
        shifted[np.diag_indices(size)] += np.bincount(own.ravel(), minlength=size) - 2 - _MARGIN
        try:
            np.linalg.cholesky(shifted)
        except np.linalg.LinAlgError:
            if len({*map(tuple, own.tolist())}) < size * (size - 1) // 2:  # complete graphs expand
                return False
    return True


def expander(owners: Array, edges: list[Edge], rng: np.random.Generator) -> list[Edge]:
    """The edges, and random ones, until there is a spectral gap."""
    # Large random graphs have no gap below degree 7, so testing them sooner is a waste.
    floor = 3.4 * len(owners) if np.bincount(owners).min() > 200 else 0
    with progress("adding edges until the graph expands") as advance:
        while len(edges) < floor or not has_spectral_gap(owners, edges):
            before, edges = len(edges), thickened(owners, edges, 1 / 16, rng)
            advance(len(edges) - before)
    return edges


def thickened(
    owners: Array, edges: list[Edge], share: float, rng: np.random.Generator
) -> list[Edge]:
    """The edges, and `share` more per vertex, at random among the vertices of lowest degree."""
    present, edges = set(edges), list(edges)
    ranked = np.lexsort((rng.random(len(owners)), degrees(len(owners), edges)))
    for owner in range(owners[-1] + 1):
        order = ranked[owners[ranked] == owner].tolist()
        goal = len(edges) + math.ceil(share * len(order))
        while order and len(edges) < goal:
            a = order.pop(0)
            b = next((b for b in order if edge(a, b) not in present), None)
            if b is not None:
                order.remove(b)
                edges.append(edge(a, b))
    return edges
