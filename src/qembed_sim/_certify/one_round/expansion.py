"""The paper's relative expansion of an ancilla, in its own weight: a Y counts twice."""

import math

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.packed import pack
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._embedding.cone import Cone
from qembed_sim._faults.bounds import bound_distance
from qembed_sim._faults.model import FaultModel

_MAX_ENUMERATED_VERTICES = 22


def relative_expansion(cone: Cone, cap: int) -> tuple[float, float] | None:
    """Proved bounds on the largest epsilon for which the ancilla is (epsilon, cap)-expanding.

    That is the least |delta f| / min_z |g(f + z)| over vertex sets f with 0 < |delta f| < cap,
    where z runs over the sets with delta z = 0. None if neither method below applies.
    """
    coboundary, gluing = cone.ancilla.x_checks, cone.gluing.matrix
    if cap <= 1 or coboundary.nnz == 0:
        return math.inf, math.inf
    if coboundary.shape[0] <= _MAX_ENUMERATED_VERTICES:
        exact = _by_enumeration(cone, cap)
        return exact, exact
    weights = sparse.row_weights(gluing)
    uniform = weights.min() == weights.max() > 0 and sparse.row_weights(gluing.T).max() == 1
    if not uniform or gf2.rank(coboundary) < coboundary.shape[1]:
        return None
    # Each single edge is some delta f, and the minimum is subadditive, so one edge is the worst.
    # The gluings are disjoint and equally heavy, so it is the one that needs the most vertices.
    edges = sparse.mod2(coboundary.T)
    bounds = [
        bound_distance(FaultModel.unweighted(edges[np.arange(edges.shape[0]) != e], edges[[e]]))
        for e in range(edges.shape[0])
    ]
    most, least = max(b.upper or edges.shape[1] for b in bounds), max(b.lower for b in bounds)
    return 1 / float(weights[0] * most), 1 / float(weights[0] * least)


def _by_enumeration(cone: Cone, cap: int) -> float:
    coboundary = cone.ancilla.x_checks
    # With the cocycles first, each row of the reshaped weights is one coset f + z.
    transversal = sparse.identity(coboundary.shape[0])[gf2.independent_rows(coboundary)]
    cuts = _span_weights(sparse.multiply(transversal, coboundary))
    sets = sparse.vstack([cone.ancilla.cocycles, transversal])
    glued = _span_weights(sparse.multiply(sets, cone.gluing.matrix))
    lightest = glued.reshape(len(cuts), -1).min(axis=1)
    binding = (cuts < cap) & (lightest > 0)
    return float(np.min(cuts[binding] / lightest[binding], initial=math.inf))


def _span_weights(rows: Matrix) -> Array:
    """Entry i is the weight of the sum of the rows that the bits of i pick."""
    weights = np.zeros(1 << rows.shape[0], np.int32)
    for words in pack(rows[:, np.unique(rows.indices)]).T:
        sums = np.zeros(1, np.uint64)
        for word in words:
            sums = np.concatenate([sums, sums ^ word])
        weights += np.bitwise_count(sums)
    return weights
