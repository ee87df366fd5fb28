"""A code's blocks as a program sees them, and the logical basis that it works in.

Where single-qubit Cliffords make a block CSS, each of its logicals is taken to be of one type.
Preparing, reading and coupling the qubits one by one then acts on those logicals exactly. With any
other representatives, the random values of some checks would come in too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.blocks import column_components, restricted
from qembed_sim._codes.local_css import css_letters, site_paulis
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._programs.physical.transversal import diagonal_checks, diagonal_logicals
from qembed_sim._protocol.steps import Sites

Basis: TypeAlias = Literal["X", "Z"]
BASES: tuple[Basis, Basis] = ("Z", "X")


@dataclass(frozen=True, eq=False)
class CssForm:
    """What makes a block CSS. Blocks with one stabilizer group share theirs."""

    letters: dict[Basis, Array]  # the letter that plays X, and Z, on each qubit
    logicals: dict[Basis, Matrix]  # the qubits of each logical X, and of its partner Z

    def paulis(self, basis: Basis) -> PauliTable:
        return site_paulis(self.letters[basis])


@dataclass(frozen=True, eq=False)
class Block:
    """Qubits that checks or logicals connect, with a logical qubit or more."""

    code: StabilizerCode  # the whole
    qubits: Array
    rows: Array  # its checks
    logicals: Array  # its logical qubits
    checks: PauliTable  # on its own qubits
    form: CssForm | None

    @property
    def css(self) -> CssForm:
        assert self.form is not None
        return self.form

    @cached_property
    def _masks(self) -> dict[Basis, int]:
        xs = sum(1 << qubit for qubit in self.logicals.tolist())
        return {"X": xs, "Z": xs << self.code.k}

    def mask(self, basis: Basis | None = None) -> int:
        """The bits of its logical Xs, of its logical Zs, or of both."""
        return self._masks[basis] if basis else self._masks["X"] | self._masks["Z"]

    def is_diagonal(self, pauli: int, basis: Basis) -> bool:
        """Whether readouts in this basis give the logical Pauli's factor on this block."""
        return not pauli & self.mask(opposite(basis))

    def common_basis(self, paulis: Sequence[int]) -> Basis | None:
        return next((b for b in BASES if all(self.is_diagonal(each, b) for each in paulis)), None)

    def sites(self, basis: Basis) -> Sites:
        return Sites(self.qubits, self.css.letters[basis])

    def diagonal_checks(self, basis: Basis) -> tuple[Matrix, Matrix]:
        """The sums that this basis fixes, by all the code's checks and by all its qubits."""
        return self._diagonal_checks[basis]

    @cached_property
    def _diagonal_checks(self) -> dict[Basis, tuple[Matrix, Matrix]]:
        found = {}
        for basis in BASES:
            paulis = self.css.paulis(basis), self.css.paulis(opposite(basis))
            sums, supports = diagonal_checks(self.checks, *paulis)
            found[basis] = (
                spread(sums, self.rows, len(self.code.stabilizers)),
                spread(supports, self.qubits, self.code.n),
            )
        return found

    def diagonal_logicals(self, basis: Basis) -> Matrix:
        """All basis operators by all qubits: the readouts whose sum is each of this block's."""
        rows = self.logicals + (self.code.k if basis == "Z" else 0)
        on_qubits = spread(self.css.logicals[basis], self.qubits, self.code.n)
        return sparse.mod2(spread(on_qubits.T, rows, 2 * self.code.k).T)

    def __str__(self) -> str:
        first, last = self.logicals[[0, -1]]
        if first == last:
            return f"the block of logical qubit {first}"
        return f"the block of logical qubits {first} to {last}"


def opposite(basis: Basis) -> Basis:
    return "X" if basis == "Z" else "Z"


def spread(matrix: Matrix, columns: Array, width: int) -> Matrix:
    """The matrix with its columns at these places of a wider one."""
    entries = matrix.tocoo()
    return sparse.from_entries(entries.row, columns[entries.col], (matrix.shape[0], width))


def blocks_of(code: StabilizerCode) -> list[Block]:
    checks, basis = code.stabilizers, code.basis
    labels = column_components(sparse.vstack([checks.letters > 0, basis.letters > 0]))
    check_labels, basis_labels = (_labels_of(paulis, labels) for paulis in (checks, basis))
    blocks, distinct = [], list[Block]()
    for label in np.unique(basis_labels):
        qubits, rows = np.flatnonzero(labels == label), np.flatnonzero(check_labels == label)
        own = np.flatnonzero(basis_labels == label)
        alone = StabilizerCode(
            restricted(checks.take(rows), qubits), restricted(basis.take(own), qubits)
        )
        twin = next((each for each in distinct if has_group_of(each, alone.stabilizers)), None)
        form = twin.form if twin else _css_form(alone)
        blocks.append(Block(code, qubits, rows, own[: alone.k], alone.stabilizers, form))
        if twin is None:
            distinct.append(blocks[-1])
    return blocks


def has_group_of(block: Block, checks: PauliTable) -> bool:
    """Whether the checks generate the block's stabilizers, qubit for qubit and up to signs."""
    ours, theirs = block.checks.matrix, checks.matrix
    if ours.shape[1] != theirs.shape[1]:
        return False
    if ours.shape == theirs.shape and not (ours != theirs).nnz:
        return True
    rank = len(block.qubits) - len(block.logicals)
    return gf2.rank(theirs) == rank == gf2.rank(sparse.vstack([ours, theirs]))


def working_basis(code: StabilizerCode, blocks: list[Block]) -> PauliTable:
    """The code's basis, with that of each CSS block made of its form's letters."""
    tables, rows = [code.basis], np.arange(2 * code.k)
    for block in blocks:
        if block.form is None:
            continue
        columns = np.concatenate([block.qubits, code.n + block.qubits])
        for basis in BASES:
            own = sparse.multiply(block.form.logicals[basis], block.form.paulis(basis).matrix)
            first = sum(map(len, tables))
            tables.append(PauliTable.positive(spread(own, columns, 2 * code.n)))
            places = block.logicals + (code.k if basis == "Z" else 0)
            rows[places] = first + np.arange(len(places))
    return PauliTable.stack(tables).take(rows)


def _labels_of(paulis: PauliTable, labels: Array) -> Array:
    """Each Pauli's block; -1 for the identity."""
    found, acts = np.full(len(paulis), -1), np.flatnonzero(paulis.weights())
    found[acts] = labels[paulis.letters.indices[paulis.letters.indptr[acts]]]
    return found


def _css_form(block: StabilizerCode) -> CssForm | None:
    letters = css_letters(block)
    if letters is None:
        return None
    as_x, as_z = letters
    if not block.basis[: block.k].anticommutation(site_paulis(as_z)).nnz:
        as_x, as_z = as_z, as_x  # the code calls its operators of Zs the logical Xs
    x_sites, z_sites = site_paulis(as_x), site_paulis(as_z)
    xs = diagonal_logicals(block, x_sites, z_sites, "X")
    zs = diagonal_logicals(block, z_sites, x_sites, "Z")
    pairing = gf2.express(sparse.identity(block.k), sparse.multiply(zs, xs.T))
    return CssForm({"X": as_x, "Z": as_z}, {"X": xs, "Z": sparse.multiply(pairing, zs)})
