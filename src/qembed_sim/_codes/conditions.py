"""What the parts of a code must satisfy, each with a message that names the fault."""

import numpy as np
import numpy.typing as npt

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliTable, describe
from qembed_sim._algebra.sparse import Array
from qembed_sim._support.errors import QembedError
from qembed_sim._support.memory import require_memory

MAX_FAMILY_QUBITS = 2_000_000
_BYTES_PER_QUBIT = 4000
MUST_COMMUTE = (
    "all checks of a code must commute; for the gauge generators of a subsystem code, use "
    'SubsystemCode.from_gauge, or for a file format="gauge" (--format gauge)'
)


def require_size(qubits: int) -> None:
    """Refuse a size that only a mistyped parameter gives, before it fills the memory."""
    if qubits > MAX_FAMILY_QUBITS:
        raise QembedError(
            f"this code would have about {qubits:,} qubits, past the limit of "
            f"{MAX_FAMILY_QUBITS:,} for a family; choose smaller parameters"
        )
    subject = f"this code of about {qubits:,} qubits and its circuit"
    require_memory(_BYTES_PER_QUBIT * qubits, subject, "choose smaller parameters")


def require_commuting(checks: PauliTable) -> None:
    clashes = checks.anticommutation(checks)
    if clashes.nnz:
        first, second = sparse.first_entry(clashes)
        raise QembedError(
            f"checks {first} ({describe(checks[first])}) and {second} "
            f"({describe(checks[second])}) anticommute; {MUST_COMMUTE}"
        )


def require_consistent_signs(checks: PauliTable) -> None:
    relations = gf2.relations(checks.matrix)
    negative = np.flatnonzero(checks.products(relations).negative)
    if negative.size:
        members = relations[negative[:1]].indices.tolist()
        listed = ", ".join(map(str, members[:20]))
        if len(members) > 20:
            listed += ", ..."
        raise QembedError(
            f"the product of checks {listed} is -I, so no state satisfies them all; "
            f"flip the sign of check {members[-1]} ({describe(checks[members[-1]])}) or drop it"
        )


def parse_coordinates(given: npt.ArrayLike | None, count: int, item: str) -> Array | None:
    if given is None:
        return None
    try:
        positions = np.array(given, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise QembedError(
            f"coordinates must be equally long rows of numbers, one per {item}"
        ) from None
    if positions.ndim == 1:
        positions = positions[:, None]
    if positions.ndim != 2 or len(positions) != count or not np.isfinite(positions).all():
        raise QembedError(
            f"coordinates of shape {positions.shape} do not fit; give a row of finite numbers for "
            f"each {item}, {count} in all"
        )
    return positions
