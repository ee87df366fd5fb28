"""Preparing and reading a code qubit by qubit, where single-qubit Cliffords make it CSS."""

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Matrix
from qembed_sim._codes.local_css import css_letters, site_paulis
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._programs.physical.segments import ProductEnd, ProductStart
from qembed_sim._programs.physical.transcript import Observed
from qembed_sim._protocol.steps import Sites


def transversal_boundaries(
    code: StabilizerCode, basis: str
) -> tuple[ProductStart, ProductEnd] | None:
    """The boundaries that watch k logicals of this type; None if the code has none."""
    letters = css_letters(code)
    if letters is None:
        return None
    own, other = letters
    if basis == "Z":
        own, other = other, own
    known, supports, logicals = _diagonal_operators(
        code, site_paulis(own), site_paulis(other), basis
    )
    start = ProductStart(Sites(np.arange(code.n), own), known)
    return start, ProductEnd(known, supports, Observed.in_order(logicals))


def _diagonal_operators(
    code: StabilizerCode, own: PauliTable, other: PauliTable, basis: str
) -> tuple[Matrix, Matrix, Matrix]:
    """What readouts in the `own` letters reveal: sums of checks, their qubits, and k logicals'."""
    off_basis = code.stabilizers.anticommutation(own)
    in_basis = code.stabilizers.anticommutation(other)
    every, is_off = sparse.identity(len(code.stabilizers)), sparse.row_weights(off_basis) > 0
    known = every[np.flatnonzero(~is_off)]
    if np.any(is_off & (sparse.row_weights(in_basis) > 0)):  # checks that mix the two types
        rows = np.flatnonzero(is_off)
        known = sparse.vstack([known, gf2.relations(off_basis[rows]) @ every[rows]])

    # In a CSS code, the part of a logical that has one type is a logical too.
    preferred = np.roll(np.arange(2 * code.k), code.k if basis == "Z" else 0)
    supports = code.basis.take(preferred).anticommutation(other)
    parts = PauliTable.positive(sparse.multiply(supports, own.matrix))
    independent = gf2.independent_rows(parts.anticommutation(code.basis))
    return known, sparse.multiply(known, in_basis), supports[independent]
