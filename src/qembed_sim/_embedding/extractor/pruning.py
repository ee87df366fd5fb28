"""Switching off the part of a unit that one operator does not need.

A face is one qubit, so it is on or off as a whole. So an edge can go only with its last face,
or with a vertex that hangs on it alone. What is left is proved again.
"""

from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._embedding.extractor.unit import Unit
from qembed_sim._embedding.surgery.cuts import expansion_verdict
from qembed_sim._embedding.surgery.graphs import crossings, degrees

_ATTEMPTS = 8
_BUDGET = 30_000_000  # for each, which is a tenth of a second


class Part(NamedTuple):
    """What stays on."""

    vertices: Array
    edges: Array
    faces: Array


def whole(unit: Unit) -> Part:
    return Part(*(np.arange(len(each)) for each in (unit.vertices, unit.edges, unit.faces)))


@lru_cache(maxsize=1024)
def needed_part(unit: Unit, choice: int, rungs: int) -> Part:
    """For the product of the generators in this mask, where a bridge in use has so many rungs."""
    if unit.proved < unit.target:
        return whole(unit)
    touched = [unit.vertex_of[qubit] for qubit in unit.product(choice).letters.indices.tolist()]
    size = len(unit.vertices)
    counts = np.maximum(_tally(touched, size), _tally(unit.path[:rungs], size))
    kept = {index for route in unit.deformation(choice) for index in route}
    kept.update(index for step in unit.steps[: max(rungs - 1, 0)] for index in step)
    sides = np.eye(len(counts), dtype=np.uint8)
    for _ in range(_ATTEMPTS):
        part = _collapsed(unit, kept, counts, sides)
        if len(part.edges) == len(unit.edges):
            break
        if len(part.vertices) == 1:
            return part
        ends = np.searchsorted(part.vertices, [unit.edges[index] for index in part.edges])
        verdict = expansion_verdict(
            [(a, b) for a, b in ends.tolist()], counts[part.vertices], unit.target, _BUDGET
        )
        if verdict.proved:
            return part
        if not len(verdict.sides):
            break
        found = np.zeros((len(verdict.sides), len(counts)), np.uint8)
        found[:, part.vertices] = verdict.sides
        sides = np.vstack([sides, found])
    return whole(unit)


def _tally(vertices: list[int], size: int) -> Array:
    return np.bincount(np.array(vertices, np.int64), minlength=size)


def _collapsed(unit: Unit, kept: set[int], counts: Array, sides: Array) -> Part:
    """Remove edges for as long as these cuts keep enough."""
    inside = sides @ counts
    needs = np.minimum(np.minimum(inside, counts.sum() - inside), unit.target)
    spare = crossings(sides.T, unit.edges) - needs
    degree, faces = degrees(len(counts), unit.edges), dict(enumerate(unit.faces))
    edges, vertices = set(range(len(unit.edges))), set(range(len(counts)))
    uses = Counter(index for face in unit.faces for index in face)
    while True:
        for index in sorted(edges - kept):
            ends = list(unit.edges[index])
            loose = [end for end in ends if degree[end] == 1 and not counts[end]]
            is_cut = sides[:, ends[0]] != sides[:, ends[1]]
            if (uses[index] == 1 or loose) and (spare[is_cut] > 0).all():
                break
        else:
            return Part(*(np.array(sorted(each), np.int64) for each in (vertices, edges, faces)))
        edges.remove(index)
        vertices.difference_update(loose[:1])
        degree[ends] -= 1
        spare -= is_cut
        for face in [face for face, own in faces.items() if index in own]:
            uses.subtract(faces.pop(face))
