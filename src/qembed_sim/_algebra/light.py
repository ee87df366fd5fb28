"""Light vectors of a space over GF(2), from eliminations in random orders. It proves nothing."""

from collections.abc import Callable

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.sparse import Array, Matrix

_PATIENCE = 40  # trials in a row that find no lighter basis
_WORK = 40_000_000  # entries of the space, over those trials


def light_basis(rows: Matrix, *, halves: int = 1, effort: float = 1) -> Matrix:
    """A basis of the rows' span, lightest first. Of equal weights, the given rows are preferred.

    With `halves=2` the rows are Paulis in [X|Z] order, and a row's weight is that on qubits.
    """
    places = rows.shape[1] // halves
    fold = sparse.vstack([sparse.identity(places)] * halves).astype(np.int64)

    def weights(vectors: Matrix) -> Array:
        return sparse.row_weights(vectors @ fold)

    basis = _lightest(rows, weights)
    patience = min(_PATIENCE, int(effort * _WORK) // max(1, rows.shape[1] ** 2))
    if not patience or basis.shape[0] < 2:
        return basis
    dual, rng, misses = gf2.kernel(basis), np.random.default_rng(0), 0
    while misses < patience:
        order = (rng.permutation(places)[:, None] + places * np.arange(halves)).ravel()
        # Each of these has one free column. Two neighbours may share a qubit, as X and Z in a Y.
        found = sparse.mod2(gf2.kernel(dual[:, order])[:, np.argsort(order)])
        found = sparse.vstack([found, found[1:] + found[:-1]])
        before = weights(basis)
        lighter = found[np.flatnonzero(weights(found) < before.max())]
        basis = _lightest(sparse.vstack([basis, lighter]), weights)
        misses = 0 if weights(basis).sum() < before.sum() else misses + 1
    return basis


def _lightest(rows: Matrix, weights: Callable[[Matrix], Array]) -> Matrix:
    ordered = rows[np.argsort(weights(rows), kind="stable")]
    return ordered[gf2.independent_rows(ordered)]
