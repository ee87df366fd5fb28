"""Faces that need no qubit, because redundant checks imply them whichever operator is measured."""

from dataclasses import replace

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.bitmasks import Span
from qembed_sim._algebra.sparse import Matrix
from qembed_sim._embedding.extractor.ports import FEW_GENERATORS
from qembed_sim._embedding.extractor.unit import Unit
from qembed_sim._support.errors import QembedError

_ORDERS = 200  # in which faces are tried


def without_implied_faces(unit: Unit, rng: np.random.Generator) -> Unit:
    """As many as are found, and then the longest. A block that a product only passes through
    implies none, so a unit with bridges keeps all."""
    if not _may_lack_faces(unit) or not unit.faces:
        return unit
    faces = sparse.from_supports(unit.faces, len(unit.edges))
    # By operator and face: the implied cycles that hold it, when they are written as sums of faces.
    holders = []
    for cycles in _implied_cycles(unit):
        sums = gf2.express(cycles, faces)
        assert sums is not None
        holders.append(
            [sum(1 << row for row in rows) for rows in sparse.supports(sparse.mod2(sums.T))]
        )

    def dropped(order: list[int]) -> list[int]:
        spans, found = [Span() for _ in holders], []
        for face in order:
            if all(span.reduced(own[face]) for span, own in zip(spans, holders, strict=True)):
                found.append(face)
                for span, own in zip(spans, holders, strict=True):
                    span.add(own[face])
        return found

    choices = (dropped(rng.permutation(len(unit.faces)).tolist()) for _ in range(_ORDERS))
    best = max(choices, key=lambda found: (len(found), sum(len(unit.faces[f]) for f in found)))
    return replace(unit, faces=[own for face, own in enumerate(unit.faces) if face not in best])


def require_all_cycles(unit: Unit) -> None:
    """Refuse a unit whose faces, with the implied ones, leave a cycle open for some operator."""
    faces = sparse.from_supports(unit.faces, len(unit.edges))
    wanted = len(unit.edges) - len(unit.vertices) + 1
    implied = _implied_cycles(unit) if _may_lack_faces(unit) else [faces]
    if any(gf2.rank(sparse.vstack([faces, cycles])) < wanted for cycles in implied):
        raise QembedError("a cycle of the graph is no sum of faces")


def _may_lack_faces(unit: Unit) -> bool:
    return not unit.path and len(unit.generators) <= FEW_GENERATORS


def _implied_cycles(unit: Unit) -> list[Matrix]:
    relations = gf2.relations(unit.code.stabilizers.matrix)
    return [
        sparse.multiply(relations, sparse.from_supports(unit.deformation(choice), len(unit.edges)))
        for choice in range(1, 2 ** len(unit.generators))
    ]
