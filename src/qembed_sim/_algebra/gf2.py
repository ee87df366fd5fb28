"""Linear algebra over GF(2).

Pivots are always the leftmost independent columns, so every result depends on the matrix alone and
not on the route taken: bit-packed rows where they fit in memory, sparse rows beyond that.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._support.errors import QembedError

PACKED_BITS = 2**31  # 256 MB
_MAX_KERNEL_BITS = 2**36  # 8 GB
_SPARSE_WORK = 200_000_000  # entries touched; about a minute


@dataclass(frozen=True)
class _Echelon:
    pivots: Array
    rows: Array | list[set[int]]
    columns: int

    def complete(self, free: Array) -> Matrix:
        """For each given free column, the kernel vector that is 0 on all other free columns."""
        if len(free) * self.columns > _MAX_KERNEL_BITS:
            raise QembedError(
                f"a basis of {len(free):,} vectors of length {self.columns:,} is past the limit of "
                f"{_MAX_KERNEL_BITS:,} bits; use a smaller input"
            )
        from qembed_sim._algebra import packed  # loads numba

        unit = sparse.from_entries(free, np.arange(len(free)), (self.columns, len(free)))
        values = packed.packed_rows(unit)
        if isinstance(self.rows, list):
            for pivot, row in zip(self.pivots[::-1], reversed(self.rows), strict=True):
                values[pivot] = np.bitwise_xor.reduce(values[list(row)], axis=0)
        else:
            packed.back_substitute(self.rows, self.pivots, values)
        column, word = np.nonzero(values)
        bits = np.unpackbits(values[column, word].view(np.uint8), bitorder="little")
        entry, bit = np.divmod(np.flatnonzero(bits), 64)
        return sparse.from_entries(word[entry] * 64 + bit, column[entry], (len(free), self.columns))


def _echelon(matrix: Matrix) -> _Echelon:
    rows, columns = matrix.shape
    if rows * columns > PACKED_BITS:
        return _sparse_echelon(matrix)
    from qembed_sim._algebra import packed  # loads numba

    words = packed.packed_rows(matrix)
    return _Echelon(packed.echelon(words, columns), words, columns)


def _sparse_echelon(matrix: Matrix) -> _Echelon:
    rows = [set(support) for support in sparse.supports(matrix)]
    holders: defaultdict[int, set[int]] = defaultdict(set)
    for index, row in enumerate(rows):
        for column in row:
            holders[column].add(index)
    pivots, reduced, work = [], [], 0
    for column in sorted(holders):
        if not holders[column]:
            continue
        lightest = min(holders[column], key=lambda index: len(rows[index]))
        pivot_row, touched = rows[lightest], set(holders[column])
        for index in touched - {lightest}:
            rows[index] ^= pivot_row
        for other in pivot_row:
            holders[other] ^= touched
        pivots.append(column)
        reduced.append(pivot_row)
        work += len(touched) * len(pivot_row)
        if work > _SPARSE_WORK:
            raise QembedError(
                f"a {matrix.shape[0]:,} x {matrix.shape[1]:,} matrix is too large to eliminate; "
                "number the qubits so that neighbours are close, or use a smaller code"
            )
    return _Echelon(np.array(pivots, np.int64), reduced, matrix.shape[1])


def pivot_columns(matrix: Matrix) -> Array:
    """The columns that are independent of those to their left."""
    return _echelon(matrix).pivots


def independent_rows(matrix: Matrix) -> Array:
    """The rows that are independent of those above them."""
    return pivot_columns(matrix.T)


def independent_rows_after(known: Matrix, rows: Matrix) -> Array:
    """Likewise, with the rows of `known` standing above them all."""
    found = independent_rows(sparse.vstack([known, rows])) - known.shape[0]
    return np.asarray(found[found >= 0])


def rank(matrix: Matrix) -> int:
    return len(pivot_columns(matrix))


def kernel(matrix: Matrix) -> Matrix:
    """Rows v with `matrix @ v = 0`: one per free column, and 0 on the other free columns."""
    form = _echelon(matrix)
    return form.complete(np.setdiff1d(np.arange(form.columns), form.pivots))


def relations(matrix: Matrix) -> Matrix:
    """A basis of the sets of rows that sum to zero."""
    return kernel(matrix.T)


def express(targets: Matrix, rows: Matrix) -> Matrix | None:
    """A matrix c with `c @ rows = targets`, or None if some target is outside the rows' span."""
    count = rows.shape[0]
    if targets.nnz == 0:
        return sparse.zeros(targets.shape[0], count)
    system = sparse.mod2(sparse.vstack([rows, targets]).T)
    form = _echelon(system[np.flatnonzero(sparse.row_weights(system))])
    if form.pivots[-1] >= count:
        return None
    return form.complete(np.arange(count, form.columns))[:, :count]
