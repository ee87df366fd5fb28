"""Tables of signed Hermitian Pauli strings, stored sparsely."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias, overload

import numpy as np
import scipy.sparse as sp
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._support.errors import QembedError

PauliLike: TypeAlias = str | stim.PauliString
LETTERS = "_XZY"  # indexed by x + 2 z
X, Z, Y = 1, 2, 3
MAX_QUBITS = 100_000_000  # a sparse string such as "X99999999999" would otherwise be allocated


@dataclass(frozen=True, eq=False, repr=False)
class PauliTable(Sequence[stim.PauliString]):
    """A lazy sequence of `stim.PauliString`: rows of `matrix`, in [X|Z] order, with signs."""

    matrix: Matrix
    negative: Array  # one bool per row

    @staticmethod
    def positive(matrix: Matrix) -> "PauliTable":
        return PauliTable(matrix, np.zeros(matrix.shape[0], bool))

    @staticmethod
    def parse(paulis: Iterable[PauliLike], n: int | None = None) -> "PauliTable":
        """Read Paulis on n qubits (default: the longest). Only sparse strings may be shorter."""
        if isinstance(paulis, PauliTable) and n in (None, paulis.n):
            return paulis
        if isinstance(paulis, PauliLike) or not isinstance(paulis, Iterable):
            raise QembedError(f"expected a list of Pauli strings, not {paulis!r}")
        given = list(paulis)
        parsed = [parse_pauli(pauli) for pauli in given]
        size = max(map(len, parsed), default=0) if n is None else n
        for index, (text, pauli) in enumerate(zip(given, parsed, strict=True)):
            is_sparse = isinstance(text, str) and any(map(str.isdigit, text))
            if len(pauli) > size or (len(pauli) < size and not is_sparse):
                raise QembedError(
                    f"Pauli {index} ({describe(pauli)}) acts on {len(pauli)} qubits, but {size} "
                    "are expected; write one letter per qubit, with I or _ for the identity"
                )
        rows = [
            pauli.pauli_indices("XY") + [size + qubit for qubit in pauli.pauli_indices("ZY")]
            for pauli in parsed
        ]
        negative = np.array([pauli.sign == -1 for pauli in parsed], bool)
        return PauliTable(sparse.from_supports(rows, 2 * size), negative)

    @staticmethod
    def stack(tables: Sequence["PauliTable"]) -> "PauliTable":
        return PauliTable(
            sparse.vstack([table.matrix for table in tables]),
            np.concatenate([table.negative for table in tables]),
        )

    @property
    def n(self) -> int:
        return int(self.matrix.shape[1]) // 2

    @cached_property
    def x(self) -> Matrix:
        return self.matrix[:, : self.n]

    @cached_property
    def z(self) -> Matrix:
        return self.matrix[:, self.n :]

    @cached_property
    def letters(self) -> Matrix:
        """Rows by qubits, holding indices into `LETTERS`: 1 for X, 2 for Z and 3 for Y."""
        return sp.csr_array(self.x + 2 * self.z, dtype=np.uint8).sorted_indices()

    @cached_property
    def syndrome_map(self) -> Matrix:
        """The [Z|X] matrix, which takes an [X|Z] error to the rows it anticommutes with."""
        return sparse.hstack([self.z, self.x])

    @cached_property
    def digest(self) -> str:
        """Equal for equal tables, in any process."""
        parts = (self.matrix.shape, self.matrix.indptr, self.matrix.indices, self.negative)
        return hashlib.sha256(b"".join(np.asarray(p, "<i8").tobytes() for p in parts)).hexdigest()

    def weights(self) -> Array:
        """The number of qubits that each row acts on."""
        return sparse.row_weights(self.letters)

    def degrees(self) -> Array:
        """The number of rows that act on each qubit."""
        return np.bincount(self.letters.indices, minlength=self.n)

    def anticommutation(self, other: "PauliTable") -> Matrix:
        """Entry (i, j) is 1 where our row i anticommutes with the other's row j."""
        return sparse.multiply(self.syndrome_map, other.matrix.T)

    def take(self, rows: Any) -> "PauliTable":
        """The rows picked by a slice, an index array or a mask."""
        picked = np.arange(len(self))[rows]
        return PauliTable(self.matrix[picked], self.negative[picked])

    def placed(self, n: int, *, offset: int = 0) -> "PauliTable":
        """The same Paulis in a register of n qubits, starting at qubit `offset`."""
        entries = self.matrix.tocoo()
        is_z = entries.col >= self.n
        columns = entries.col + np.where(is_z, offset + n - self.n, offset)
        matrix = sparse.from_entries(entries.row, columns, (len(self), 2 * n))
        return PauliTable(matrix, self.negative)

    def extended(self, *, x: Matrix | None = None, z: Matrix) -> "PauliTable":
        """Each row times a Pauli on further qubits, whose X and Z parts are given."""
        x = sparse.zeros(*z.shape) if x is None else x
        return PauliTable(sparse.hstack([self.x, x, self.z, z]), self.negative)

    def hadamard(self, qubits: Array) -> "PauliTable":
        """Conjugated by a Hadamard on each qubit of the mask."""
        xs = np.arange(self.n)
        zs = self.n + xs
        order = np.concatenate([np.where(qubits, zs, xs), np.where(qubits, xs, zs)])
        flips = self.x.multiply(self.z) @ qubits.astype(np.int64) % 2 == 1  # H Y H = -Y
        return PauliTable(sparse.mod2(self.matrix[:, order]), self.negative ^ flips)

    def products(self, choices: Matrix, *, quarter_turns: Array | int = 0) -> "PauliTable":
        """For each row of `choices`, i^quarter_turns times the product of the chosen rows.

        The factors are multiplied in the table's order, and the result must be Hermitian.
        """
        # A row is (-1)^sign i^(number of Ys) X^x Z^z; sorting a product's Xs to the left of its
        # Zs costs a sign whenever an earlier Z meets a later X.
        counts = choices.astype(np.int64)
        crossings = sp.triu(sparse.multiply(self.z, self.x.T), k=1).astype(np.int64)
        swaps = (counts @ crossings).multiply(counts).sum(axis=1)
        result = PauliTable.positive(sparse.multiply(choices, self.matrix))
        turns = counts @ (2 * self.negative + self._y_counts()) + 2 * swaps + quarter_turns
        turns = (turns - result._y_counts()) % 4
        assert not np.any(turns % 2), "the product is not Hermitian"
        return PauliTable(result.matrix, turns == 2)

    def _y_counts(self) -> Array:
        return sparse.row_weights(self.x.multiply(self.z)).astype(np.int64)

    def __len__(self) -> int:
        return int(self.matrix.shape[0])

    @overload
    def __getitem__(self, index: int) -> stim.PauliString: ...
    @overload
    def __getitem__(self, index: slice) -> "PauliTable": ...
    def __getitem__(self, index: int | slice) -> "stim.PauliString | PauliTable":
        if isinstance(index, slice):
            return self.take(index)
        row = range(len(self))[index]
        bits = np.zeros(2 * self.n, bool)
        bits[self.matrix.indices[self.matrix.indptr[row] : self.matrix.indptr[row + 1]]] = True
        sign = -1 if self.negative[row] else 1
        return stim.PauliString.from_numpy(xs=bits[: self.n], zs=bits[self.n :], sign=sign)

    def __iter__(self) -> Iterator[stim.PauliString]:
        return (self[row] for row in range(len(self)))

    def __add__(self, other: Iterable[stim.PauliString]) -> list[stim.PauliString]:
        return [*self, *other]

    def __radd__(self, other: Iterable[stim.PauliString]) -> list[stim.PauliString]:
        return [*other, *self]

    def __eq__(self, other: object) -> bool:
        if isinstance(other, PauliTable):
            return self.digest == other.digest
        return isinstance(other, list | tuple) and list(self) == list(other)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{len(self)} Paulis on {self.n} qubits: {describe_first(self, 8)}>"


def single_letters(letters: Array, qubits: Array, n: int) -> PauliTable:
    """Row i is `letters[i]`, an index into `LETTERS`, on qubit `qubits[i]` of n."""
    halves, rows = np.nonzero([letters & X, letters & Z])
    shape = len(letters), 2 * n
    return PauliTable.positive(sparse.from_entries(rows, halves * n + qubits[rows], shape))


def parse_pauli(pauli: PauliLike) -> stim.PauliString:
    """A Hermitian Pauli from dense ("-XZ_Y") or sparse ("X0*Z2") text."""
    if isinstance(pauli, str):
        pauli = _parse_text(pauli)
    if not isinstance(pauli, stim.PauliString):
        raise QembedError(f"expected a string or a stim.PauliString, not {pauli!r}")
    if pauli.sign.imag:
        raise QembedError(f"{describe(pauli)} is not Hermitian; its sign must be + or -")
    return pauli


def _parse_text(text: str) -> stim.PauliString:
    digits = "".join(c if c in "0123456789" else " " for c in text).split()
    if any(len(index) > 12 or int(index) >= MAX_QUBITS for index in digits):
        raise QembedError(f"{text[:80]!r} names a qubit beyond the limit of {MAX_QUBITS:,}")
    try:
        # Upper-casing keeps Stim from reading the identity in "ixz" as the phase i.
        return stim.PauliString(text.strip().upper() if text.islower() else text.strip())
    except (ValueError, TypeError):
        raise QembedError(
            f"cannot read {text[:80]!r} as a Pauli string; write it like '-XZ_Y' or 'X0*Z2'"
        ) from None


def describe(pauli: stim.PauliString) -> str:
    """A Pauli as short text for messages."""
    if len(pauli) <= 40:
        return str(pauli)
    qubits = pauli.pauli_indices()
    terms = [f"{'_XYZ'[pauli[qubit]]}{qubit}" for qubit in qubits[:24]]
    if len(qubits) > len(terms):
        terms.append("...")
    sign = {1: "+", -1: "-", 1j: "+i", -1j: "-i"}[pauli.sign]
    return sign + ("*".join(terms) or "I")


def describe_first(paulis: PauliTable, count: int) -> str:
    """The first few Paulis as a list for messages."""
    shown = [describe(pauli) for pauli in paulis[:count]]
    if len(paulis) > count:
        shown.append("...")
    return ", ".join(shown)
