"""Block matrices of Kronecker products, built in little more memory than the result takes."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Matrix

# The factors of each block in one row of blocks. The left ones are of equal height.
BlockRow: TypeAlias = Sequence[tuple[Matrix, Matrix]]
PIECE = 1_000_000  # about as many entries are built at a time


def kron_blocks(blocks: Sequence[BlockRow]) -> Matrix:
    """The matrix whose block (i, j) is the Kronecker product of the pair `blocks[i][j]`."""
    height = sum(row[0][0].shape[0] * row[0][1].shape[0] for row in blocks)
    width = sum(left.shape[1] * right.shape[1] for left, right in blocks[0])
    indices = np.empty(sum(map(_entries, blocks)), np.int64)
    starts, done = np.zeros(height + 1, np.int64), 0
    for row in blocks:
        for piece in _pieces(row):
            at = starts[done]
            indices[at : at + piece.nnz] = piece.indices
            starts[done + 1 : done + 1 + piece.shape[0]] = at + piece.indptr[1:].astype(np.int64)
            done += piece.shape[0]
    return sp.csr_array((np.ones(len(indices), np.uint8), indices, starts), shape=(height, width))


def _entries(row: BlockRow) -> int:
    return sum(int(left.nnz) * int(right.nnz) for left, right in row)


def _pieces(row: BlockRow) -> Iterator[Matrix]:
    """Consecutive rows of the result."""
    row = [(left.tocsr(), right.tocsr()) for left, right in row]
    outer, inner = (factor.shape[0] for factor in row[0])
    if not outer or not inner:
        return
    rows = max(1, PIECE * outer * inner // (_entries(row) + outer * inner))
    step = max(1, rows // inner)  # if that is more than 1, the right factors are taken whole
    for first in range(0, outer, step):
        for second in range(0, inner, rows):
            yield sparse.hstack(
                [
                    sparse.kron(left[first : first + step], right[second : second + rows])
                    for left, right in row
                ]
            )
