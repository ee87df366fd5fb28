"""Gadgets that matching can decode: those in which every error splits into edges of a graph.

An error on the operator's support also lights a vertex, so the support must keep to boundaries of
the code. An X on an ancilla lights its faces and the data check that took it, so such an edge may
border one face only: the graph must be outerplanar, with those edges outside.
"""

from collections import Counter

import numpy as np

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.surgery.graphs import Edge, components, degrees, edge, neighbours
from qembed_sim._embedding.surgery.representatives import clash_counts
from qembed_sim._embedding.surgery.skeleton import Skeleton


def is_graphlike(checks: PauliTable) -> bool:
    """Whether on each qubit two of X, Y and Z light at most two checks each."""
    return bool(_splits(clash_counts(checks)).all())


def boundary_letters(code: StabilizerCode) -> Array:
    """A mask of `single_qubit_errors`: the vertices that would leave their qubit graphlike."""
    counts = clash_counts(code.stabilizers)
    return np.concatenate([_splits(counts + (np.arange(3) != own)[:, None]) for own in range(3)])


def _splits(counts: Array) -> Array:
    return np.asarray(np.sum(counts <= 2, axis=0) >= 2)


def outer_circle(skeleton: Skeleton) -> list[int] | None:
    """The vertices in an order in which edges that do not cross keep the gadget matchable."""
    edges = skeleton.bare_edges()
    taken = [pair for demand in skeleton.demands for pair in demand.pairings()[0]]
    loads = Counter(taken + [pair for _, pair in skeleton.defects])
    pieces, degree = components(skeleton.size, edges), degrees(skeleton.size, edges)
    are_paths = degree.max() <= 2 and len(edges) == skeleton.size - len(pieces)
    if not are_paths or loads != Counter(edges):
        return None
    if not is_graphlike(PauliTable.stack([skeleton.code.stabilizers, skeleton.gluing])):
        return None
    adjacent, circle = neighbours(skeleton.size, edges), []
    for piece in pieces:
        path = [min(piece, key=degree.__getitem__)]
        while len(path) < len(piece):
            path.append(next(v for v in adjacent[path[-1]] if v not in path[-2:]))
        circle += path
    return circle


def ladders(skeleton: Skeleton, circle: list[int], target: int) -> list[Edge]:
    """Rungs from each half of every string to the nearer half of its neighbour on the circle.

    A path as long as the Y of a surface code counts as two strings, which meet at its middle.
    """
    edges = set(skeleton.bare_edges())
    place = {vertex: position for position, vertex in enumerate(circle)}
    rings: dict[int, list[list[int]]] = {}
    for piece in components(skeleton.size, sorted(edges)):
        path, half = sorted(piece, key=place.__getitem__), len(piece) // 2
        is_double = half >= max(target - 1, 1)
        strings = [path[:half], path[-half:]] if is_double else [path]
        rings.setdefault(int(skeleton.owners[path[0]]), []).extend(strings)
    for ring in rings.values():
        for left, right in zip(ring, ring[1:] + ring[:1], strict=True):
            if left is right:  # a string alone has no neighbour
                continue
            rungs = (min(len(left), len(right), target) + 1) // 2
            edges.update(edge(left[-1 - step], right[step]) for step in range(rungs))
    return sorted(edges)
