"""A set of stabilizers that spans the group, and that every automorphism maps onto itself.

It holds each stabilizer that is no product of lighter ones. A code's given checks will not do:
those of the five-qubit code have 4 of its 360 symmetries.
"""

from typing import TYPE_CHECKING

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.light import light_basis
from qembed_sim._algebra.paulis import PauliTable, single_letters
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._faults.model import fingerprints
from qembed_sim._support.interrupts import run_within

if TYPE_CHECKING:  # the kernel loads numba, and so is imported where it runs
    from qembed_sim._codes.automorphisms.listing_kernel import Guards

_STEPS = 1_000_000_000  # for each weight at effort 1: a few seconds
_LISTED, _MOST_LISTED = 500_000, 5_000_000  # for each weight at effort 1, and at any effort


def all_letters(n: int) -> PauliTable:
    """X, Z and Y on qubit 0, then on qubit 1, and so on."""
    return single_letters(np.tile([1, 2, 3], n), np.repeat(np.arange(n), 3), n)


def spanning_stabilizers(code: StabilizerCode, effort: float) -> tuple[PauliTable, bool]:
    """The set, and whether it is whole. If not, the lightest checks that are known fill it up."""
    given = code.stabilizers.matrix
    light = PauliTable.positive(light_basis(given, halves=2, effort=effort))
    known = PauliTable.positive(sparse.vstack([given, light.matrix]))
    letters = all_letters(code.n)
    guards = _guards(letters, light, code.basis)
    listed, is_whole = sparse.zeros(0, 2 * code.n), True
    for weight in range(1, int(light.weights().max(initial=0)) + 1):
        found = _of_weight(guards, weight, effort) if is_whole else None
        if found is None:
            rows, is_whole = known.matrix[np.flatnonzero(known.weights() == weight)], False
            rows = rows[np.unique(fingerprints(rows.T, seed=0), return_index=True)[1]]
        else:
            rows = sparse.multiply(sparse.from_supports(found.tolist(), 3 * code.n), letters.matrix)
        if rows.shape[0]:
            listed = sparse.vstack([listed, _outside(listed, rows)])
            if gf2.rank(listed) == len(light):
                break
    return PauliTable.positive(listed), is_whole


def _outside(span: Matrix, rows: Matrix) -> Matrix:
    if not span.shape[0]:
        return rows
    # Random sums of the dual tell the rows outside the span as well as all of it would.
    dual = gf2.kernel(span)
    keys = fingerprints(dual, seed=0)
    entries, hashes = rows.tocoo(), np.zeros(rows.shape[0], np.uint64)
    np.bitwise_xor.at(hashes, entries.row, keys[entries.col])
    return rows[np.flatnonzero(hashes)]


def _guards(letters: PauliTable, checks: PauliTable, logicals: PauliTable) -> "Guards":
    from qembed_sim._codes.automorphisms.listing_kernel import Guards

    lit = letters.anticommutation(PauliTable.stack([checks, logicals]))
    every = sparse.from_supports([range(len(letters)), []], len(letters))
    by_guard = sparse.vstack([lit.T, every])
    arrays = (each.astype(np.int64) for m in (lit, by_guard) for each in (m.indptr, m.indices))
    lit_starts, lit_guards, letter_starts, own_letters = arrays
    reach = int(sparse.row_weights(lit[:, : len(checks)]).max(initial=0))
    hashes = fingerprints(lit.T, seed=0)
    return Guards(lit_starts, lit_guards, letter_starts, own_letters, hashes, len(checks), reach)


def _of_weight(guards: "Guards", weight: int, effort: float) -> Array | None:
    from qembed_sim._codes.automorphisms.listing_kernel import list_stabilizers

    found = np.empty((int(min(_LISTED * effort, _MOST_LISTED)), weight), np.int32)
    budget, label = int(_STEPS * effort), f"listing stabilizers of weight {weight}"
    count = run_within(list_stabilizers, guards, weight, found, budget=budget, label=label)
    return None if count < 0 else found[:count]
