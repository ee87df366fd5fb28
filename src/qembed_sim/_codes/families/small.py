"""The classic small codes, and the cyclic family that grows from the five-qubit code."""

from dataclasses import replace

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._codes.conditions import require_size
from qembed_sim._codes.family_facts import FamilyFacts
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._support.errors import QembedError, require_integer


def five_qubit() -> StabilizerCode:
    """The [[5,1,3]] code, with logicals XXXXX and ZZZZZ.

    Returns:
        The code, with its distance.

    >>> five_qubit().stabilizers
    <4 Paulis on 5 qubits: +XZZX_, +_XZZX, +X_XZZ, +ZX_XZ>
    """
    return _distance_three("five_qubit", "XZZX_ _XZZX X_XZZ ZX_XZ", "XXXXX", "ZZZZZ")


def steane() -> StabilizerCode:
    """The [[7,1,3]] code, with logical X and Z on all seven qubits.

    Returns:
        The code, with its distance.

    >>> steane()
    <StabilizerCode steane [[7, 1]] with 6 checks>
    """
    checks = "___XXXX _XX__XX X_X_X_X ___ZZZZ _ZZ__ZZ Z_Z_Z_Z"
    return _distance_three("steane", checks, "X" * 7, "Z" * 7)


def shor() -> StabilizerCode:
    """The [[9,1,3]] code, with logicals X0*X1*X2 and Z0*Z3*Z6.

    Returns:
        The code, with its distance.

    >>> shor()
    <StabilizerCode shor [[9, 1]] with 8 checks>
    """
    checks = "Z0*Z1 Z1*Z2 Z3*Z4 Z4*Z5 Z6*Z7 Z7*Z8 XXXXXX___ ___XXXXXX"
    return _distance_three("shor", checks, "X0*X1*X2", "Z0*Z3*Z6")


def cyclic(d: int) -> StabilizerCode:
    """The cyclic [[(d^2 + 1) / 2, 1, d]] codes, which no single-qubit Cliffords make CSS.

    With d = 2t + 1, the checks are all n shifts of X_0 Z_t Z_{t+1} X_d, so one is redundant. The
    logicals are X and Z on all qubits.

    Args:
        d: The distance: odd, from 3.

    Returns:
        The code, whose checks have weight 4.

    Raises:
        QembedError: If d is no such integer, or the code would be too large.

    >>> cyclic(5)
    <StabilizerCode cyclic:d=5 [[13, 1]] with 13 checks>
    """
    d = require_integer("d", d, minimum=3)
    if d % 2 == 0:
        raise QembedError(f"the cyclic codes need an odd distance, not d = {d}")
    t, n = d // 2, (d * d + 1) // 2
    require_size(n)
    shifts = ([i, (i + d) % n, n + (i + t) % n, n + (i + t + 1) % n] for i in range(n))
    return StabilizerCode(
        PauliTable.positive(sparse.from_supports(shifts, 2 * n)),
        PauliTable.parse(["X" * n, "Z" * n]),
        family=FamilyFacts(f"cyclic:d={d}", d),
    )


def _distance_three(name: str, checks: str, x: str, z: str) -> StabilizerCode:
    code = StabilizerCode.from_stabilizers(checks.split(), logicals=[(x, z)])
    return replace(code, family=FamilyFacts(name, 3))
