"""Elimination on dense bit-packed rows. Bit j of a row is bit j % 64 of its word j // 64."""

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array, Matrix


def packed_rows(matrix: Matrix) -> Array:
    entries = matrix.tocoo()
    words = np.zeros((matrix.shape[0], (matrix.shape[1] + 63) // 64), np.uint64)
    bits = np.uint64(1) << (entries.col & 63).astype(np.uint64)
    np.bitwise_or.at(words, (entries.row, entries.col >> 6), bits)
    return words


@jit()
def echelon(words: Array, columns: int) -> Array:
    """Bring the rows to echelon form in place, and return the pivot column of each."""
    rows, width = words.shape
    pivots = np.empty(min(rows, columns), np.int64)
    rank = 0
    lead = np.empty(rows, np.uint64)  # the current word of each row, kept contiguous
    for column in range(columns):
        word, bit = column >> 6, np.uint64(1) << np.uint64(column & 63)
        if column & 63 == 0:
            for row in range(rank, rows):
                lead[row] = words[row, word]
        found = rank
        while found < rows and not lead[found] & bit:
            found += 1
        if found == rows:
            continue
        pivot, other = words[rank, word:], words[found, word:]
        for w in range(width - word):
            pivot[w], other[w] = other[w], pivot[w]
        lead[rank], lead[found] = lead[found], lead[rank]
        for row in range(found + 1, rows):
            if lead[row] & bit:
                target = words[row, word:]
                for w in range(width - word):
                    target[w] ^= pivot[w]
                lead[row] = target[0]
        pivots[rank] = column
        rank += 1
    return pivots[:rank]


@jit()
def back_substitute(words: Array, pivots: Array, values: Array) -> None:
    """Fill in `values[pivot]` so that every echelon row sums to zero over `values`."""
    for row in range(len(pivots) - 1, -1, -1):
        pivot = pivots[row]
        target = values[pivot]
        for word in range(pivot >> 6, words.shape[1]):
            bits, column = words[row, word], word * 64
            while bits:
                if bits & np.uint64(1) and column != pivot:
                    source = values[column]
                    for w in range(len(target)):
                        target[w] ^= source[w]
                bits >>= np.uint64(1)
                column += 1
