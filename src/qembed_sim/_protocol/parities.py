"""Sums of measurement records, from which detectors, observables and results are made."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array, Matrix


@dataclass(frozen=True, eq=False)
class Parities:
    """A list of parities of measurement records. Column j of `records` is record j."""

    records: Matrix

    @staticmethod
    def of_records(start: int, count: int) -> "Parities":
        """Each of `count` records on its own."""
        entries = np.ones(count, np.uint8), np.arange(start, start + count), np.arange(count + 1)
        return Parities(sp.csr_array(entries, shape=(count, start + count)))

    @staticmethod
    def empty(count: int) -> "Parities":
        return Parities(sparse.zeros(count, 0))

    def __len__(self) -> int:
        return int(self.records.shape[0])

    def __getitem__(self, rows: slice | Array) -> "Parities":
        return Parities(self.records[np.arange(len(self))[rows]])

    def __add__(self, other: "Parities") -> "Parities":
        width = max(self.records.shape[1], other.records.shape[1])
        return Parities(sparse.add(self._widened(width), other._widened(width)))

    def combined(self, choices: Matrix) -> "Parities":
        """The sums that the rows of `choices` pick."""
        used, picks = self._compact()
        sums = sparse.multiply(choices, picks)
        shape = sums.shape[0], self.records.shape[1]
        return Parities(sp.csr_array((sums.data, used[sums.indices], sums.indptr), shape=shape))

    def followed_by(self, *others: "Parities") -> "Parities":
        parts = (self, *others)
        width = max(part.records.shape[1] for part in parts)
        return Parities(sparse.vstack([part._widened(width) for part in parts]))

    def shifted(self, by: int) -> "Parities":
        return Parities(self._widened(self.records.shape[1] + by, by))

    def evaluated(self, shots: Array) -> Array:
        """From shots by records to parities by shots."""
        used, picks = self._compact()
        return np.asarray((picks @ shots[:, used].T.astype(np.uint8)) % 2, bool)

    def _compact(self) -> tuple[Array, Matrix]:
        """The records in use, and their columns. A product takes memory even for empty ones."""
        used, entries = np.unique(self.records.indices, return_inverse=True)
        shape = len(self), len(used)
        return used, sp.csr_array((self.records.data, entries, self.records.indptr), shape=shape)

    def _widened(self, width: int, shift: int = 0) -> Matrix:
        records = self.records
        columns = records.indices.astype(np.int64) + shift
        return sp.csr_array((records.data, columns, records.indptr), shape=(len(self), width))
