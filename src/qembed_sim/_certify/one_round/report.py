"""The quantities in the Fast Surgery theorem, beside the fault distance that they should ensure."""

import math
from dataclasses import dataclass

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.packed import packed_rows
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._certify.dispatch import distance
from qembed_sim._certify.result import Distance
from qembed_sim._circuits.noise import NoiseModel
from qembed_sim._codes.stabilizer_code import require_code
from qembed_sim._embedding.cone import Cone
from qembed_sim._embedding.embedding import Gadget, require_gadget
from qembed_sim._faults.bounds import bound_distance
from qembed_sim._faults.model import FaultModel
from qembed_sim._programs.measurement import logical_measurement

_MAX_ENUMERATED_VERTICES = 22


@dataclass(frozen=True)
class SurgeryReport:
    """What `surgery_report` returns.

    Attributes:
        meta_distance: d_0(A), the fewest vertex flips that change a product of vertices unseen by
            the meta-checks.
        ancilla_distance: d_1(A), the fewest flipped ancillas that no face sees and no vertices
            explain. It is None, for infinite, where H1(A) = 0, as the cone demands.
        expansion: Proved bounds (low, high) on the epsilon for which the ancilla is
            (epsilon, d)-expanding relative to the code; None where it is too large to compute.
        fault_distance: That of the one-round experiment. This is the figure to rely on.

    >>> import qembed_sim as qe
    >>> code = qe.load_code("unrotated_surface:d=3")
    >>> report = qe.surgery_report(qe.surgery(code, code.logical("Y0")))
    >>> report.meta_distance.upper, report.fault_distance.upper  # no meta-checks
    (1, 1)
    """

    meta_distance: Distance
    ancilla_distance: Distance | None
    expansion: tuple[float, float] | None
    fault_distance: Distance

    def __str__(self) -> str:
        def bounds(found: Distance | None) -> str:
            if found is None:
                return "infinite, as H1(A) = 0"
            return f"at least {found.lower} (proved), at most {found.upper}"

        expansion = "not computed"
        if self.expansion is not None:
            low, high = self.expansion
            expansion = f"{low:.3g}" if low == high else f"{low:.3g} to {high:.3g}"
        return (
            f"meta-syndrome distance: {bounds(self.meta_distance)}\n"
            f"ancilla distance: {bounds(self.ancilla_distance)}\n"
            f"relative expansion: {expansion}\n"
            f"one-round fault distance: {bounds(self.fault_distance)}"
        )


def surgery_report(gadget: Gadget, *, noise: NoiseModel | None = None) -> SurgeryReport:
    """Judge a gadget for use with one merged round.

    Args:
        gadget: What `fast_surgery`, `surgery` or a measuring `symplectic_cone` returned.
        noise: The noise of the one-round experiment; phenomenological by default.

    Returns:
        The quantities of the Fast Surgery theorem, and the experiment's fault distance.

    Raises:
        QembedError: If `gadget` measures nothing, or `noise` is no `NoiseModel` or has p = 0.

    >>> import qembed_sim as qe
    >>> print(qe.surgery_report(qe.fast_surgery(qe.load_code("five_qubit"), method="bell")))
    meta-syndrome distance: at least 3 (proved), at most 3
    ancilla distance: infinite, as H1(A) = 0
    relative expansion: 0.5
    one-round fault distance: at least 3 (proved), at most 3
    """
    cone = require_gadget(gadget).cone
    require_code(gadget.source)
    ancilla = cone.ancilla
    noise = NoiseModel.phenomenological(0.001) if noise is None else noise
    faces, cycles = cone.all_faces(), gf2.kernel(ancilla.x_checks)
    exact = gf2.rank(faces) == cycles.shape[0]
    return SurgeryReport(
        meta_distance=distance(
            FaultModel.unweighted(ancilla.meta_checks, ancilla.cocycles).to_dem()
        ),
        ancilla_distance=None if exact else distance(FaultModel.unweighted(faces, cycles).to_dem()),
        expansion=_relative_expansion(cone, distance(gadget.source, budget=0).upper),
        fault_distance=distance(logical_measurement(gadget, rounds=1).to_circuit(noise)),
    )


def _relative_expansion(cone: Cone, cap: int) -> tuple[float, float] | None:
    """Proved bounds on the largest epsilon for which the ancilla is (epsilon, cap)-expanding.

    That is the least |delta f| / min_z |g(f + z)| over vertex sets f with 0 < |delta f| < cap,
    where z runs over the sets with delta z = 0. As in the paper, a Y weighs two. None if neither
    method below applies.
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
    for words in packed_rows(rows[:, np.unique(rows.indices)]).T:
        sums = np.zeros(1, np.uint64)
        for word in words:
            sums = np.concatenate([sums, sums ^ word])
        weights += np.bitwise_count(sums)
    return weights
