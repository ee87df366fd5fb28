"""The parsimonious cone: faces of weight at most 5 and bounded degrees, on O(W log W) edges."""

import itertools
from collections.abc import Set
from dataclasses import dataclass, field

from qembed_sim._embedding.surgery.faces import cut_face, short_cycles
from qembed_sim._embedding.surgery.graphs import Edge, components, degrees, edge, neighbours

FACE_WEIGHT = 5


@dataclass
class GrowingComplex:
    """A graph that grows until faces fill all its cycles."""

    edges: list[Edge]
    degree: list[int]
    origins: list[int]  # the vertex of the given graph that each vertex is, or is a copy of
    faces: list[list[int]] = field(default_factory=list)

    def copy_vertex(self, vertex: int) -> int:
        self.origins.append(self.origins[vertex])
        self.degree.append(0)
        return len(self.origins) - 1

    def join(self, a: int, b: int) -> int:
        self.degree[a] += 1
        self.degree[b] += 1
        self.edges.append(edge(a, b))
        return len(self.edges) - 1

    def add_disc(self, boundary: list[int]) -> None:
        self.faces += cut_face(boundary, self.edges, self.degree, FACE_WEIGHT)


def parsimonious_cone(
    size: int, edges: list[Edge], bridges: Set[int] = frozenset()
) -> GrowingComplex:
    """A contractible complex on each component. The given vertices and edges come first.

    The edges whose indices are in `bridges` are not copied: short cycles close them at the end.
    """
    cells = GrowingComplex(list(edges), degrees(size, edges).tolist(), list(range(size)))
    adjacent = [
        {other: index for other, index in near.items() if index not in bridges}
        for near in neighbours(size, edges)
    ]
    inner = {index: pair for index, pair in enumerate(edges) if index not in bridges}
    for piece in components(size, list(inner.values())):
        members = set(piece)
        own = {index for index, (a, _) in inner.items() if a in members}
        if len(own) >= len(piece):  # a tree needs no faces
            path = _long_path(piece, adjacent)
            steps = [
                adjacent[a][b] if b in adjacent[a] else cells.join(a, b)
                for a, b in itertools.pairwise(path)
            ]
            _fill(cells, path, steps, sorted(own.difference(steps)))
    if bridges:
        load = [0] * len(cells.edges)
        for cycle in short_cycles(len(cells.origins), cells.edges, cells.faces, load):
            cells.add_disc(cycle)
    return cells


def _long_path(piece: list[int], adjacent: list[dict[int, int]]) -> list[int]:
    """An order of the vertices with few jumps: always on to the neighbour with fewest ways out."""
    exits, path = {vertex: len(adjacent[vertex]) for vertex in piece}, list[int]()
    while exits:
        near = [vertex for vertex in adjacent[path[-1]] if vertex in exits] if path else []
        path.append(min(near or exits, key=exits.__getitem__))
        del exits[path[-1]]
        for vertex in adjacent[path[-1]].keys() & exits.keys():
            exits[vertex] -= 1
    return path


def _fill(cells: GrowingComplex, path: list[int], steps: list[int], chords: list[int]) -> None:
    """Fill the cycles that chords close on a path. Edge `steps[i]` leaves vertex `path[i]`."""
    place = {vertex: position for position, vertex in enumerate(path)}
    spans = sorted((*sorted(place[v] for v in cells.edges[chord]), chord) for chord in chords)
    far = [span for span in spans if span[1] - span[0] >= FACE_WEIGHT]
    if len(far) <= 2:
        far = []
    for start, stop, chord in sorted(set(spans).difference(far)):
        cells.add_disc([chord, *steps[start:stop]])
    if not far:
        return
    for half in (far[: len(far) // 2], far[len(far) // 2 :]):
        stops = sorted({position for span in half for position in span[:2]})
        copies = {position: cells.copy_vertex(path[position]) for position in stops}
        joins = {position: cells.join(path[position], copies[position]) for position in stops}
        new_steps, new_chords = [], []
        for start, stop in itertools.pairwise(stops):
            new_steps.append(cells.join(copies[start], copies[stop]))
            cells.add_disc([new_steps[-1], joins[start], *steps[start:stop], joins[stop]])
        for start, stop, chord in half:
            new_chords.append(cells.join(copies[start], copies[stop]))
            cells.add_disc([chord, joins[start], new_chords[-1], joins[stop]])
        _fill(cells, list(copies.values()), new_steps, new_chords)
