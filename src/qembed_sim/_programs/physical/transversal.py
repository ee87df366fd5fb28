"""Preparing and reading a code qubit by qubit, where single-qubit Cliffords make it CSS.

Throughout, `own` has the letter that each qubit is prepared or read in, and `other` its partner.
"""

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Matrix
from qembed_sim._codes.local_css import css_letters, site_paulis
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._programs.physical.segments import ProductEnd, ProductStart
from qembed_sim._programs.physical.transcript import Observed
from qembed_sim._protocol.steps import Sites, plain_kind


def transversal_boundaries(
    code: StabilizerCode, basis: str
) -> tuple[ProductStart, ProductEnd] | None:
    """The boundaries that watch k logicals of this type; None if the code has none."""
    letters = css_letters(code)
    if letters is None:
        return None
    own, other = letters[::-1] if basis == "Z" else letters
    known, supports = diagonal_checks(code.stabilizers, site_paulis(own), site_paulis(other))
    known = sparse.multiply(known, plain_kind(code).detectors)
    logicals = diagonal_logicals(code, site_paulis(own), site_paulis(other), basis)
    start = ProductStart(Sites(np.arange(code.n), own), known)
    return start, ProductEnd(known, supports, logicals, Observed.in_order(sparse.identity(code.k)))


def diagonal_checks(
    checks: PauliTable, own: PauliTable, other: PauliTable
) -> tuple[Matrix, Matrix]:
    """The sums of checks that readouts reveal, and the qubits of each."""
    off_basis, in_basis = checks.anticommutation(own), checks.anticommutation(other)
    every, is_off = sparse.identity(len(checks)), sparse.row_weights(off_basis) > 0
    known = every[np.flatnonzero(~is_off)]
    if np.any(is_off & (sparse.row_weights(in_basis) > 0)):  # checks that mix the two types
        rows = np.flatnonzero(is_off)
        known = sparse.vstack([known, gf2.relations(off_basis[rows]) @ every[rows]])
    return known, sparse.multiply(known, in_basis)


def diagonal_logicals(
    code: StabilizerCode, own: PauliTable, other: PauliTable, basis: str
) -> Matrix:
    """The qubits of k logicals that readouts reveal: the code's own of this basis, if they are."""
    # In a CSS code, the part of a logical that has one type is a logical too.
    preferred = np.roll(np.arange(2 * code.k), code.k if basis == "Z" else 0)
    supports = code.basis.take(preferred).anticommutation(other)
    parts = PauliTable.positive(sparse.multiply(supports, own.matrix))
    return supports[gf2.independent_rows(parts.anticommutation(code.basis))]
