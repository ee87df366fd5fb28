"""Graphs as lists of edges: degrees, paths and components."""

import itertools
from typing import TypeAlias

import numpy as np
import rustworkx as rx

from qembed_sim._algebra.sparse import Array

Edge: TypeAlias = tuple[int, int]  # two vertices, the lower first


def edge(first: int, second: int) -> Edge:
    return (first, second) if first < second else (second, first)


def degrees(size: int, edges: list[Edge]) -> Array:
    return np.bincount(np.array(edges, np.int64).ravel(), minlength=size)


def crossings(sides: Array, edges: list[Edge]) -> Array:
    """The number of edges across each cut. `sides` is a 0/1 array of vertices by cuts."""
    ends = np.array(edges, np.int64).reshape(-1, 2)
    return np.asarray((sides[ends[:, 0]] ^ sides[ends[:, 1]]).sum(axis=0, dtype=np.int64))


def neighbours(size: int, edges: list[Edge]) -> list[dict[int, int]]:
    """For each vertex, its neighbours and the first edge to each."""
    found: list[dict[int, int]] = [{} for _ in range(size)]
    for index, (a, b) in enumerate(edges):
        found[a].setdefault(b, index)
        found[b].setdefault(a, index)
    return found


def path_between(adjacent: list[dict[int, int]], start: int, stop: int) -> list[int]:
    """The indices of the edges on a shortest path between two vertices that are connected."""
    before, queue = {start: start}, [start]
    for vertex in queue:
        if stop in before:
            break
        fresh = [other for other in adjacent[vertex] if other not in before]
        before.update(dict.fromkeys(fresh, vertex))
        queue += fresh
    path = []
    while stop != start:
        path.append(adjacent[stop][before[stop]])
        stop = before[stop]
    return path


def components(size: int, edges: list[Edge]) -> list[list[int]]:
    graph: rx.PyGraph[None, None] = rx.PyGraph()
    graph.add_nodes_from([None] * size)
    graph.add_edges_from_no_data(edges)
    return sorted(map(sorted, rx.connected_components(graph)))


def connected(owners: Array, edges: list[Edge]) -> list[Edge]:
    """The edges, and as few more as join each operator's vertices, at vertices of low degree.

    A graph in pieces would measure each piece's factor of the operator by itself.
    """
    degree, edges = degrees(len(owners), edges), list(edges)
    for first, second in itertools.pairwise(components(len(owners), edges)):
        if owners[first[0]] == owners[second[0]]:
            a, b = (min(piece, key=degree.__getitem__) for piece in (first, second))
            degree[[a, b]] += 1
            edges.append(edge(a, b))
    return edges
