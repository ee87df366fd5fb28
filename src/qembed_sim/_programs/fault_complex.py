"""The paper's spacetime fault complexes, built from its definitions and not from a circuit."""

import numbers
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import stim

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.kronecker import kron_blocks
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.embedding import Gadget, gadget_operators
from qembed_sim._faults.model import FaultModel
from qembed_sim._stim.errors_text import parse_lines
from qembed_sim._support.errors import QembedError, require_choice
from qembed_sim._support.memory import require_memory
from qembed_sim._support.progress import working

MAX_ENTRIES = 200_000_000  # of the maps; holding each takes up to 14 bytes
MAX_WRITTEN = 110_000_000  # entries written for Stim, where a fault costs as much as six more
_BYTES_WRITTEN = 45  # for each of those
_FAULT_COST = 6


@dataclass(frozen=True, eq=False)
class _TimeStep:
    """One time step: the complex D of a code or G of a gadget, or a CSS sector of either."""

    n: int
    errors: Array  # the 1-cells, as columns of an [X|Z] matrix on n qubits
    checks: Array  # the 0-cells, as indices of the code's checks
    syndromes: Matrix  # checks by errors
    trivial: Matrix  # errors by the 2-cells: the errors that do nothing
    observables: Matrix  # logicals by errors


@dataclass(frozen=True, eq=False, repr=False)
class FaultComplex:
    """F = D (x) R for a memory, or G (x) R for a measurement; R is a path of `rounds` vertices.

    The faults (1-cells) are each round's X and Z errors on data and X errors on ancillas, round by
    round, and then the flips of the check outcomes in every round but the last. A Y is two faults,
    as in the paper. F has no vertex outcomes: its rates count damage to the data, never a
    measurement's wrong outcome.

    Attributes:
        boundary_1: Detectors by faults.
        boundary_2: Faults by the sets of faults that do nothing.
        observables: Logicals by faults. A cycle is a boundary exactly when it flips none.

    >>> import qembed_sim as qe
    >>> spacetime = qe.memory(qe.load_code("five_qubit"), rounds=3).fault_complex()
    >>> spacetime.boundary_1.shape, spacetime.homology_dimension
    ((12, 38), 2)
    """

    boundary_1: Matrix
    boundary_2: Matrix
    observables: Matrix
    rounds: int
    _space: _TimeStep | None  # None for a complex that is given by its maps

    @staticmethod
    def from_maps(boundary_2: Any, boundary_1: Any) -> "FaultComplex":
        """Any complex, as in the paper's General Threshold lemma. Its `rounds` is 1.

        Args:
            boundary_2: A dense or sparse 0/1 matrix: faults by the sets of faults that do nothing.
            boundary_1: Likewise, detectors by faults.

        Returns:
            The complex, with a basis of its cohomology as the observables.

        Raises:
            QembedError: If an entry is not 0 or 1, the shapes do not fit, the maps do not
                compose to zero, or they are too large to eliminate.

        >>> import numpy as np
        >>> ring = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
        >>> FaultComplex.from_maps(np.zeros((3, 0)), ring).homology_dimension
        1
        """
        trivial = sparse.binary_matrix(boundary_2, "boundary_2")
        checks = sparse.binary_matrix(boundary_1, "boundary_1")
        if trivial.shape[0] != checks.shape[1]:
            raise QembedError(
                f"boundary_2 has {trivial.shape[0]} rows and boundary_1 has {checks.shape[1]} "
                "columns, but each needs one for every fault; transpose or swap them"
            )
        lit = sparse.multiply(checks, trivial)
        if lit.nnz:
            detector, cell = sparse.first_entry(lit)
            raise QembedError(
                f"the maps do not compose to zero: column {cell} of boundary_2 lights detector "
                f"{detector}; a set of faults that does nothing must light none"
            )
        # Adding detectors to an observable clears its pivots, so only the other faults matter.
        with working("finding the observables"):
            free = np.setdiff1d(np.arange(checks.shape[1]), gf2.pivot_columns(checks))
            spread = sparse.identity(checks.shape[1])[free]
            observables = sparse.multiply(gf2.relations(trivial[free]), spread)
        return FaultComplex(checks, trivial, observables, 1, None)

    @cached_property
    def homology_dimension(self) -> int:
        """The dimension of H1(F), from the ranks of the two boundary maps."""
        faults = int(self.boundary_1.shape[1])
        return faults - gf2.rank(self.boundary_1) - gf2.rank(self.boundary_2)

    def homology(self) -> Matrix:
        """A basis of H1(F).

        Returns:
            A sparse 0/1 matrix, with a row for each class and a column for each fault.
        """
        return _beyond(self.boundary_2.T, gf2.kernel(self.boundary_1))

    def describe(self, fault: int) -> str:
        """A fault in words. Rounds count from 0.

        Returns:
            Text such as "X on qubit 3 before round 0", or "fault 3" for a complex of `from_maps`.

        Raises:
            IndexError: If `boundary_1` has no such column.
        """
        space = self._space
        fault = range(self.boundary_1.shape[1])[fault]
        if space is None:
            return f"fault {fault}"
        time, cell = divmod(fault, max(len(space.errors), 1))
        if time < self.rounds:
            half, qubit = divmod(int(space.errors[cell]), space.n)
            return f"{'XZ'[half]} on qubit {qubit} before round {time}"
        time, cell = divmod(fault - self.rounds * len(space.errors), len(space.checks))
        return f"flip of check {space.checks[cell]} in round {time}"

    def fault_model(self) -> FaultModel:
        return FaultModel.unweighted(self.boundary_1, self.observables)

    def to_dem(self, p: float) -> stim.DetectorErrorModel:
        """The model in which each fault happens on its own with probability p, in order.

        Returns:
            An error model whose detectors are the rows of `boundary_1`.

        Raises:
            QembedError: If p is not from 0 to 0.5, or the complex is too large to write out.
        """
        self._require_writable()
        probabilities = np.full(self.boundary_1.shape[1], _probability(p))
        with working("writing the error model"):
            return replace(self.fault_model(), probabilities=probabilities).to_dem()

    def to_circuit(self, p: float) -> stim.Circuit:
        """A circuit with the error model `to_dem(p)`, for tools such as sinter that need one.

        It has a qubit for each detector and observable, and no gates.

        Returns:
            The circuit, without the faults that flip nothing.

        Raises:
            QembedError: If p is not from 0 to 0.5, or the complex is too large to write out.
        """
        self._require_writable()
        effects = sparse.vstack([self.boundary_1, self.observables])
        bits, detectors, p = effects.shape[0], self.boundary_1.shape[0], _probability(p)

        def lines() -> Iterator[str]:
            for flipped in filter(None, sparse.each_support(effects.T)):
                yield f"E({p}) X" + " X".join(map(str, flipped))
            yield "M " + " ".join(map(str, range(bits)))
            for bit in range(bits):
                name = "DETECTOR" if bit < detectors else f"OBSERVABLE_INCLUDE({bit - detectors})"
                yield f"{name} rec[{bit - bits}]"

        with working("writing the circuit"):
            return parse_lines(stim.Circuit, lines())

    def _require_writable(self) -> None:
        _require_writable(self.boundary_1.nnz + self.observables.nnz, self.boundary_1.shape[1])

    def __repr__(self) -> str:
        detectors, faults = self.boundary_1.shape
        return f"<FaultComplex {self.boundary_2.shape[1]} -> {faults} -> {detectors}>"


@working("building the fault complex")
def build_fault_complex(
    subject: StabilizerCode | Gadget, rounds: int, sector: str | None, *, to_write: bool = False
) -> FaultComplex:
    """The tensor product of one time step with the repetition complex R on `rounds` vertices."""
    space = _time_step(subject)
    if sector is not None:
        space = _sector(space, subject, sector)
    within = space.syndromes.nnz + space.trivial.nnz + space.observables.nnz
    between = space.syndromes.nnz + 2 * (len(space.errors) + len(space.checks))
    _require_entries(rounds * within + (rounds - 1) * between, MAX_ENTRIES)
    if to_write:
        wrong_results = (rounds - 1) * len(space.checks)
        entries = rounds * (space.syndromes.nnz + space.observables.nnz) + 2 * wrong_results
        _require_writable(entries, rounds * len(space.errors) + wrong_results)
    steps = np.arange(rounds - 1)
    path = sparse.from_entries(np.r_[steps, steps + 1], np.r_[steps, steps], (rounds, rounds - 1))
    each, gaps = sparse.identity(rounds), sparse.identity(rounds - 1)
    errors, checks = sparse.identity(len(space.errors)), sparse.identity(len(space.checks))
    total = sparse.from_supports([range(rounds)], rounds)

    def nothing(time: Matrix, rows: Matrix, columns: Matrix) -> tuple[Matrix, Matrix]:
        """A block of zeros, whose factor in space has the rows and the columns of these."""
        return time, sparse.zeros(rows.shape[0], columns.shape[1])

    boundary_1 = kron_blocks([[(each, space.syndromes), (path, checks)]])
    boundary_2 = kron_blocks(
        [
            [(each, space.trivial), (path, errors)],
            [nothing(path.T, checks, space.trivial), (gaps, space.syndromes)],
        ]
    )
    observables = kron_blocks(
        [[(total, space.observables), nothing(total[:, 1:], space.observables, checks)]]
    )
    return FaultComplex(boundary_1, boundary_2, observables, rounds, space)


def _time_step(subject: StabilizerCode | Gadget) -> _TimeStep:
    if isinstance(subject, StabilizerCode):
        code, data = subject, subject.n
        watched, logicals, trivial = code.stabilizers, code.basis, code.stabilizers
        checks = np.arange(len(watched))
    else:
        code, data, vertices = subject.code, subject.source.n, subject.cone.vertex_rows
        watched, logicals = gadget_operators(subject)
        trivial = code.stabilizers[: vertices.stop]
        checks = subject.cone.watched_rows
    errors = np.arange(code.n + data)  # every column of [X|Z] but the ancillas' Z
    return _TimeStep(
        n=code.n,
        errors=errors,
        checks=checks,
        syndromes=watched.syndrome_map[:, errors],
        trivial=sparse.mod2(trivial.matrix[:, errors].T),
        observables=logicals.syndrome_map[:, errors],
    )


def _sector(space: _TimeStep, subject: StabilizerCode | Gadget, sector: str) -> _TimeStep:
    require_choice("sector", sector, "XZ")
    if isinstance(subject, StabilizerCode):
        code, gluing = subject, PauliTable.positive(sparse.zeros(0, 2))
    else:
        code, gluing = subject.source, subject.cone.gluing
    if not code.is_css or (gluing.x.nnz and gluing.z.nnz):
        raise QembedError(
            f"sector={sector!r} needs CSS checks, and measured operators that are all of Xs or all "
            "of Zs; leave the sector out to get the whole complex"
        )
    is_x = space.errors < space.n
    if gluing.z.nnz:  # errors on the ancillas go with the type that is measured
        is_x &= space.errors < code.n
    cells = np.flatnonzero(is_x == (sector == "X"))
    checks = np.flatnonzero(sparse.row_weights(space.syndromes[:, cells]))
    syndromes, trivial = space.syndromes[checks][:, cells], space.trivial[cells]
    return _TimeStep(
        n=space.n,
        errors=space.errors[cells],
        checks=space.checks[checks],
        syndromes=syndromes,
        trivial=trivial[:, np.flatnonzero(sparse.row_weights(trivial.T))],
        observables=_beyond(syndromes, space.observables[:, cells]),
    )


def _beyond(known: Matrix, rows: Matrix) -> Matrix:
    """The rows that are independent of the known ones and of those above them."""
    return rows[gf2.independent_rows_after(known, rows)]


def _require_writable(entries: int, faults: int) -> None:
    size = entries + _FAULT_COST * faults
    _require_entries(size, MAX_WRITTEN, f" to write, with {_FAULT_COST} more for each fault")
    require_memory(_BYTES_WRITTEN * size, "writing the fault complex", "use fewer rounds")


def _require_entries(count: int, limit: int, counted: str = "") -> None:
    if count > limit:
        raise QembedError(
            f"the fault complex has {count:,} entries{counted}, and the limit is {limit:,}; "
            "use fewer rounds"
        )


def _probability(p: float) -> float:
    if isinstance(p, bool) or not isinstance(p, numbers.Real) or not 0 <= p <= 0.5:
        raise QembedError(f"p must be a number from 0 to 0.5, not {p!r}")
    return float(f"{p:.6g}")  # circuit text keeps six digits
