"""Faces from a short cycle basis. A face is the list of its edges' indices."""

import heapq
from collections.abc import Iterable

import numpy as np

from qembed_sim._algebra.bitmasks import Span, bits
from qembed_sim._embedding.surgery.graphs import Edge, components, edge, neighbours

_CANDIDATES = 200_000  # cycles to choose from


def short_cycles(
    size: int, edges: list[Edge], implied: list[list[int]], load: list[int]
) -> list[list[int]]:
    """Cycles that span all others together with the implied ones: shortest, then least crowded.

    `load` counts the checks on each edge, and is kept up to date. The candidates are Horton's, the
    cycles that one edge closes in a breadth-first tree, so the total length is least whenever the
    graph is small enough to grow a tree from every vertex.
    """
    pieces = components(size, edges)
    rank = len(edges) - size + len(pieces)
    span = Span()
    for cycle in implied:
        span.add(sum(1 << index for index in cycle))
    if len(span) == rank:
        return []
    faces = []
    by_length: dict[int, list[int]] = {}
    for mask in _horton_cycles(size, edges, pieces):
        by_length.setdefault(mask.bit_count(), []).append(mask)

    def crowding(cycle: list[int]) -> tuple[int, int]:
        loads = [load[index] for index in cycle]
        return max(loads), sum(loads)

    for length in sorted(by_length):
        cycles = ((mask, sorted(bits(mask), reverse=True)) for mask in by_length[length])
        queue = [(crowding(cycle), mask, cycle) for mask, cycle in cycles]
        heapq.heapify(queue)
        while queue and len(span) < rank:
            seen, mask, cycle = heapq.heappop(queue)
            now = crowding(cycle)
            if now != seen:
                heapq.heappush(queue, (now, mask, cycle))
            elif span.add(mask):
                faces.append(cycle)
                for index in cycle:
                    load[index] += 1
        if len(span) == rank:
            break
    return faces


def _horton_cycles(size: int, edges: list[Edge], pieces: list[list[int]]) -> Iterable[int]:
    adjacent, found = neighbours(size, edges), set[int]()
    for piece in pieces:
        members = set(piece)
        own = [(index, a, b) for index, (a, b) in enumerate(edges) if a in members]
        for root in piece[:: 1 + size * len(edges) // _CANDIDATES]:
            paths, queue = {root: 0}, [root]
            for vertex in queue:
                for other, index in adjacent[vertex].items():
                    if other not in paths:
                        paths[other] = paths[vertex] | 1 << index
                        queue.append(other)
            found.update(paths[a] ^ paths[b] ^ 1 << index for index, a, b in own)
    return sorted(found - {0})


def cut_face(face: list[int], edges: list[Edge], degree: list[int], most: int) -> list[list[int]]:
    """Cut a cycle into faces of at most `most` edges, by parallel rungs appended to `edges`.

    Of the ways to turn the rungs, the one that meets the lowest degrees is taken.
    """
    if len(face) <= most:
        return [face]
    corners, sides = _walk(face, edges)
    rungs, low, high = [], 0, most - 1
    while True:  # `low` runs backwards round the cycle and `high` forwards
        rungs.append((low, high))
        if len(face) - (high - low) < most:
            break
        low, high = low - (most - 2) // 2, high + (most - 1) // 2
    ends = (np.array(rungs).ravel() + np.arange(len(face))[:, None]) % len(face)
    turn = int(np.argmin((np.array([degree[v] for v in corners])[ends] ** 3).sum(axis=1)))

    def arc(start: int, stop: int) -> list[int]:
        return [sides[(turn + step) % len(face)] for step in range(start, stop)]

    pieces, last, inner = [], list[int](), (0, 0)
    for low, high in rungs:
        a, b = (corners[(turn + step) % len(face)] for step in (low, high))
        degree[a] += 1
        degree[b] += 1
        edges.append(edge(a, b))
        pieces.append([*last, *arc(low, inner[0]), *arc(inner[1], high), len(edges) - 1])
        last, inner = [len(edges) - 1], (low, high)
    return [*pieces, last + arc(inner[1], inner[0] + len(face))]


def _walk(face: list[int], edges: list[Edge]) -> tuple[list[int], list[int]]:
    """A simple cycle's vertices in order, and the edge that leaves each."""
    meeting: dict[int, int] = {}  # the XOR of a vertex's two edges
    for index in face:
        for vertex in edges[index]:
            meeting[vertex] = meeting.get(vertex, 0) ^ index
    corners, sides = [edges[face[0]][0]], [face[0]]
    while len(sides) < len(face):
        corners.append(sum(edges[sides[-1]]) - corners[-1])
        sides.append(meeting[corners[-1]] ^ sides[-1])
    return corners, sides
