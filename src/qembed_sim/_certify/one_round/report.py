"""The quantities in the Fast Surgery theorem, beside the fault distance that they should ensure."""

import math
from dataclasses import dataclass

from qembed_sim._algebra import gf2
from qembed_sim._certify import Distance, distance
from qembed_sim._certify.one_round.expansion import relative_expansion
from qembed_sim._circuits.noise import NoiseModel
from qembed_sim._embedding.embedding import Gadget, require_gadget
from qembed_sim._faults.model import FaultModel
from qembed_sim._programs.measurement import logical_measurement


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

        low, high = self.expansion or (math.nan, math.nan)
        expansion = f"{low:.3g}" if low == high else f"{low:.3g} to {high:.3g}"
        return (
            f"meta-syndrome distance: {bounds(self.meta_distance)}\n"
            f"ancilla distance: {bounds(self.ancilla_distance)}\n"
            f"relative expansion: {expansion if self.expansion else 'not computed'}\n"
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
    ancilla = cone.ancilla
    noise = NoiseModel.phenomenological(0.001) if noise is None else noise
    faces, cycles = cone.all_faces(), gf2.kernel(ancilla.x_checks)
    exact = gf2.rank(faces) == cycles.shape[0]
    return SurgeryReport(
        distance(FaultModel.unweighted(ancilla.meta_checks, ancilla.cocycles).to_dem()),
        None if exact else distance(FaultModel.unweighted(faces, cycles).to_dem()),
        relative_expansion(cone, distance(gadget.source, budget=0).upper),
        distance(logical_measurement(gadget, rounds=1).to_circuit(noise)),
    )
