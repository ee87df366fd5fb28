"""Majorana codes as qubit codes, in the Jordan-Wigner basis of the paper's "Majorana Codes".

Modes are counted from 0: g_{2j} = Z_0 ... Z_{j-1} X_j and g_{2j+1} = Z_0 ... Z_{j-1} Y_j. A check
on w modes is its sign times (-i)^(w/2) times their product in increasing order, which is Hermitian
and makes the check on modes 2j and 2j + 1 equal to +Z_j.
"""

import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.conditions import require_size
from qembed_sim._support.errors import QembedError, require_integer


def jordan_wigner(checks: Any, modes: int | None, signs: Sequence[int] | None) -> PauliTable:
    """The Pauli of each check: a row of a 0/1 matrix or, with `modes` given, a list of modes."""
    matrix = _as_matrix(checks) if modes is None else _from_lists(checks, modes)
    _require_majorana_code(matrix)
    n = matrix.shape[1] // 2
    negative = _negative(signs, matrix.shape[0])
    rows = []
    for row, support in enumerate(sparse.supports(matrix)):
        columns = [mode // 2 for mode in support]  # two Xs on one qubit cancel
        # A check is the product of -i g_a g_b over its consecutive pairs. Such a factor has Z parts
        # between its ends, and a minus sign when it starts with Y, that is, from an even mode.
        for a, b in zip(support[::2], support[1::2], strict=True):
            columns += range(n + (a + 1) // 2, n + (b + 1) // 2)
            negative[row] ^= a % 2 == 0 and b > a + 1
        rows.append(columns)
    return PauliTable(sparse.from_supports(rows, 2 * n), negative)


def _as_matrix(checks: Any) -> Matrix:
    try:
        return sparse.binary_matrix(checks, "checks")
    except QembedError as error:
        raise QembedError(f"{error}. For lists of mode indices, also give modes=") from None


def _from_lists(checks: Any, modes: int) -> Matrix:
    count = require_integer("modes", modes, minimum=1)
    require_size(count // 2)
    if sp.issparse(checks) or not isinstance(checks, Iterable):
        raise QembedError(
            "with modes given, checks must be lists of modes; drop modes for a matrix"
        )
    supports = []
    for index, check in enumerate(checks):
        listed: list[Any] = list(check) if isinstance(check, Iterable) else [None]
        valid = all(
            isinstance(mode, numbers.Integral)
            and not isinstance(mode, bool)
            and 0 <= int(mode) < count
            for mode in listed
        )
        if not valid or len(set(listed)) < len(listed):
            raise QembedError(
                f"check {index} ({check!r}) must list distinct modes from 0 to {count - 1}; if it "
                "is a row of a 0/1 matrix, drop modes"
            )
        supports.append(listed)
    return sparse.from_supports(supports, count)


def _require_majorana_code(matrix: Matrix) -> None:
    modes = matrix.shape[1]
    if modes % 2:
        raise QembedError(
            f"there are {modes} Majorana modes, but each qubit takes two; add an unused mode"
        )
    weights = sparse.row_weights(matrix)
    odd = np.flatnonzero(weights % 2)
    if odd.size:
        raise QembedError(
            f"check {odd[0]} has an odd number of modes ({weights[odd[0]]}), so it changes the "
            "fermion parity; every check needs an even number"
        )
    overlaps = sparse.multiply(matrix, matrix.T)
    if overlaps.nnz:
        first, second = sparse.first_entry(overlaps)
        shared = np.intersect1d(matrix[[first]].indices, matrix[[second]].indices).tolist()
        raise QembedError(
            f"checks {first} and {second} share an odd number of modes ({shared}), so they "
            "anticommute; every two checks must share an even number"
        )


def _negative(signs: Sequence[int] | None, count: int) -> Array:
    if signs is None:
        return np.zeros(count, bool)
    listed = list(signs) if isinstance(signs, Iterable) else [None]
    if len(listed) != count or not all(np.isscalar(s) and s in (1, -1) for s in listed):
        raise QembedError(f"signs must hold +1 or -1 for each of the {count} checks, not {signs!r}")
    return np.array([sign == -1 for sign in listed], bool)
