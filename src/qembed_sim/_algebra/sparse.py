"""Sparse 0/1 matrices: SciPy CSR arrays of uint8 with sorted indices and no stored zeros."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
import scipy.sparse as sp

from qembed_sim._support.errors import QembedError

Matrix: TypeAlias = Any  # a scipy.sparse.csr_array; SciPy ships no types
Array: TypeAlias = npt.NDArray[Any]
_ROWS_AT_ONCE = 20_000


def mod2(matrix: Any) -> Matrix:
    """A fresh matrix with the parities of the entries."""
    result = sp.csr_array(matrix, copy=True)
    result.sum_duplicates()
    result.data = (result.data % 2).astype(np.uint8)
    result.eliminate_zeros()
    return result


def binary_matrix(matrix: Any, name: str) -> Matrix:
    """A user's dense or sparse matrix, refused unless every entry is 0 or 1."""
    try:
        given = matrix if sp.issparse(matrix) else np.asarray(matrix)
    except ValueError:
        raise QembedError(f"the rows of {name} differ in length; give a 0/1 matrix") from None
    if given.ndim != 2 or given.dtype.kind not in "biuf":
        raise QembedError(
            f"{name} must be a two-dimensional matrix of 0 and 1, not {given.dtype} values of "
            f"shape {given.shape}"
        )
    entries = sp.coo_array(given.astype(np.float64))
    entries.sum_duplicates()
    bad = np.flatnonzero((entries.data != 0) & (entries.data != 1))
    if bad.size:
        row, column, value = entries.row[bad[0]], entries.col[bad[0]], entries.data[bad[0]]
        shown = repr(float(value)).removesuffix(".0")  # rounded, 1.0000001 would look right
        raise QembedError(f"{name}[{row}, {column}] is {shown}; entries must be 0 or 1")
    return mod2(entries)


def zeros(rows: int, columns: int) -> Matrix:
    return sp.csr_array((rows, columns), dtype=np.uint8)


def identity(size: int) -> Matrix:
    return from_entries(np.arange(size), np.arange(size), (size, size))


def from_entries(rows: npt.ArrayLike, columns: npt.ArrayLike, shape: tuple[int, int]) -> Matrix:
    """Ones at the given positions; a position given twice cancels."""
    at = np.asarray(rows, dtype=np.int64), np.asarray(columns, dtype=np.int64)
    return mod2(sp.coo_array((np.ones(at[0].size, np.uint8), at), shape=shape))


def from_supports(supports: Iterable[Iterable[int]], columns: int) -> Matrix:
    """One row per support; a column listed twice cancels."""
    lists = [list(support) for support in supports]
    rows = np.repeat(np.arange(len(lists)), [len(support) for support in lists])
    flat = np.fromiter(itertools.chain.from_iterable(lists), np.int64, rows.size)
    return from_entries(rows, flat, (len(lists), columns))


def supports(matrix: Matrix) -> list[list[int]]:
    """The columns of each row."""
    matrix = matrix.tocsr()
    columns = matrix.indices.tolist()
    return [columns[start:stop] for start, stop in itertools.pairwise(matrix.indptr.tolist())]


def each_support(matrix: Matrix) -> Iterator[list[int]]:
    """As `supports`, without holding them all: a list takes 40 bytes for each entry."""
    matrix = matrix.tocsr()
    for start in range(0, matrix.shape[0], _ROWS_AT_ONCE):
        yield from supports(matrix[start : start + _ROWS_AT_ONCE])


def row_weights(matrix: Matrix) -> Array:
    return np.asarray(np.diff(matrix.tocsr().indptr))


def multiply(left: Matrix, right: Matrix) -> Matrix:
    """The product over GF(2). Sums in uint8 wrap at 256, which keeps their parity."""
    return mod2(left @ right)


def add(left: Matrix, right: Matrix) -> Matrix:
    return mod2(left + right)


def kron(left: Matrix, right: Matrix) -> Matrix:
    return mod2(sp.kron(left, right, format="coo"))


def hstack(blocks: Sequence[Matrix]) -> Matrix:
    return mod2(sp.hstack([sp.csr_array(block) for block in blocks], format="csr"))


def vstack(blocks: Sequence[Matrix]) -> Matrix:
    return mod2(sp.vstack([sp.csr_array(block) for block in blocks], format="csr"))


def block_diagonal(blocks: Sequence[Matrix]) -> Matrix:
    return mod2(sp.block_diag(blocks, format="csr"))


def first_entry(matrix: Matrix) -> tuple[int, int]:
    """The row and column of the first one of a matrix that is not zero."""
    return int(np.flatnonzero(row_weights(matrix))[0]), int(matrix.indices[0])
