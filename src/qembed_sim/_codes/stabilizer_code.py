"""The stabilizer code."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
import stim

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliLike, PauliTable, describe_first
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes import logicals as bases
from qembed_sim._codes.conditions import (
    parse_coordinates,
    require_commuting,
    require_consistent_signs,
)
from qembed_sim._codes.family_facts import FamilyFacts
from qembed_sim._codes.majorana import jordan_wigner
from qembed_sim._faults.model import FaultModel, single_qubit_errors
from qembed_sim._support.errors import QembedError
from qembed_sim._support.notebook import html_summary

LogicalPairs: TypeAlias = Iterable[Sequence[PauliLike]]
_CHECKS_SHOWN = 6
_QUICK_ELIMINATION = 2**24  # qubits times checks


@dataclass(frozen=True, eq=False, repr=False)
class StabilizerCode:
    """An immutable list of commuting signed checks, with a basis of logical operators.

    Build one with a `from_*` method, which checks its input. Checks keep their order and signs,
    and redundant ones stay.

    >>> import qembed_sim as qe
    >>> code = qe.StabilizerCode.from_stabilizers(["XXXX", "-ZZZZ"])
    >>> code.n, code.k, code.stabilizers[1]
    (4, 2, stim.PauliString("-ZZZZ"))
    >>> (code + code).k
    4
    """

    stabilizers: PauliTable
    _basis: PauliTable | None = None  # None stands for the standard basis
    coordinates: Array | None = None
    check_coordinates: Array | None = None
    family: FamilyFacts = field(default_factory=FamilyFacts)

    def __post_init__(self) -> None:
        if not isinstance(self.stabilizers, PauliTable):
            raise QembedError("build a code with StabilizerCode.from_stabilizers([...])")
        for positions in (self.coordinates, self.check_coordinates):
            if positions is not None:
                positions.setflags(write=False)

    @staticmethod
    def from_stabilizers(
        paulis: Iterable[PauliLike],
        *,
        logicals: LogicalPairs | None = None,
        coordinates: npt.ArrayLike | None = None,
    ) -> "StabilizerCode":
        """A code from dense ("-XZ_Y") or sparse ("X0*Z2") strings, or `stim.PauliString`s.

        Args:
            paulis: The signed checks.
            logicals: k pairs (X, Z) in place of the standard basis.
            coordinates: One row of numbers per qubit.

        Returns:
            The code, with the checks in this order.

        Raises:
            QembedError: If checks anticommute or multiply to -I, or `logicals` is no basis.

        >>> import qembed_sim as qe
        >>> qe.StabilizerCode.from_stabilizers(["XXXX", "-Z0*Z3"]).k
        2
        """
        checks = PauliTable.parse(paulis)
        basis = None if logicals is None else parse_pairs(logicals, checks.n)
        return checked_code(checks, basis=basis, coordinates=coordinates)

    @staticmethod
    def from_symplectic(
        matrix: Any,
        *,
        logicals: LogicalPairs | None = None,
        coordinates: npt.ArrayLike | None = None,
    ) -> "StabilizerCode":
        """A code from a 0/1 matrix with columns in [X|Z] order. Every sign is +.

        Args:
            matrix: Dense or sparse, with one row per check.
            logicals: k pairs (X, Z) in place of the standard basis.
            coordinates: One row of numbers per qubit.

        Returns:
            The code, with the checks in this order.

        Raises:
            QembedError: If this is no such matrix, or as `from_stabilizers`.

        >>> import qembed_sim as qe
        >>> qe.StabilizerCode.from_symplectic([[1, 1, 0, 1]]).stabilizers[0]
        stim.PauliString("+XY")
        """
        rows = sparse.binary_matrix(matrix, "the [X|Z] matrix")
        if rows.shape[1] % 2:
            raise QembedError(
                f"an [X|Z] matrix needs an even number of columns, not {rows.shape[1]}; "
                "for one half of a CSS code use from_css"
            )
        return StabilizerCode.from_stabilizers(
            PauliTable.positive(rows), logicals=logicals, coordinates=coordinates
        )

    @staticmethod
    def from_css(
        hx: Any,
        hz: Any,
        *,
        logicals: LogicalPairs | None = None,
        coordinates: npt.ArrayLike | None = None,
    ) -> "StabilizerCode":
        """A code whose checks are the rows of `hx` as Xs, then the rows of `hz` as Zs.

        Args:
            hx: A 0/1 matrix, dense or sparse, with one column per qubit.
            hz: The same for the Z checks.
            logicals: k pairs (X, Z) in place of the standard basis.
            coordinates: One row of numbers per qubit.

        Returns:
            The code.

        Raises:
            QembedError: If the matrices differ in width, or as `from_stabilizers`.

        >>> import qembed_sim as qe
        >>> qe.StabilizerCode.from_css([[1, 1, 1, 1]], [[1, 1, 1, 1]]).k
        2
        """
        x, z = sparse.binary_matrix(hx, "hx"), sparse.binary_matrix(hz, "hz")
        if x.shape[1] != z.shape[1]:
            raise QembedError(
                f"hx has {x.shape[1]} columns and hz has {z.shape[1]}; both need one per qubit"
            )
        return StabilizerCode.from_symplectic(
            sparse.block_diagonal([x, z]), logicals=logicals, coordinates=coordinates
        )

    @staticmethod
    def from_majoranas(
        checks: Any,
        *,
        modes: int | None = None,
        signs: Sequence[int] | None = None,
        logicals: LogicalPairs | None = None,
        coordinates: npt.ArrayLike | None = None,
    ) -> "StabilizerCode":
        """The qubit form of a Majorana code, in the paper's Jordan-Wigner basis.

        Args:
            checks: A 0/1 matrix with one column per mode or, with `modes`, lists of modes.
            modes: The number of modes.
            signs: +1 or -1 for each check; docs/formats.md has the convention.
            logicals: k pairs (X, Z) in place of the standard basis.
            coordinates: One row of numbers per qubit.

        Returns:
            The code on half as many qubits as there are modes.

        Raises:
            QembedError: If the modes, a check's weight or an overlap are odd in number.

        >>> import qembed_sim as qe
        >>> qe.StabilizerCode.from_majoranas([[0, 1, 2, 3]], modes=4).stabilizers[0]
        stim.PauliString("+ZZ")
        """
        return StabilizerCode.from_stabilizers(
            jordan_wigner(checks, modes, signs), logicals=logicals, coordinates=coordinates
        )

    @property
    def n(self) -> int:
        """The number of physical qubits."""
        return self.stabilizers.n

    @cached_property
    def k(self) -> int:
        """The number of logical qubits."""
        if self._basis is not None:
            return len(self._basis) // 2
        return self.n - gf2.rank(self.stabilizers.matrix)

    @property
    def matrix(self) -> Matrix:
        """A copy of the checks as a SciPy sparse matrix, with columns in [X|Z] order."""
        return self.stabilizers.matrix.copy()

    @property
    def max_weight(self) -> int:
        """The most qubits that one check acts on."""
        return int(self._measured.stabilizers.weights().max(initial=0))

    @property
    def max_degree(self) -> int:
        """The most checks that act on one qubit."""
        return int(self._measured.stabilizers.degrees().max(initial=0))

    @property
    def is_css(self) -> bool:
        """Whether every check, as written, is made of Xs alone or of Zs alone."""
        checks = self._measured.stabilizers
        return not np.any((sparse.row_weights(checks.x) > 0) & (sparse.row_weights(checks.z) > 0))

    @property
    def _measured(self) -> "StabilizerCode":
        """The code with the checks that a round measures. Only a subsystem code has others."""
        return self

    @cached_property
    def basis(self) -> PauliTable:
        """The logical operators as one lazy sequence: X_0 ... X_{k-1}, then Z_0 ... Z_{k-1}."""
        return bases.standard_basis(self.stabilizers) if self._basis is None else self._basis

    @property
    def logicals(self) -> list[tuple[stim.PauliString, stim.PauliString]]:
        """The k pairs (X, Z) of logical operators."""
        return [(self.basis[index], self.basis[self.k + index]) for index in range(self.k)]

    def logical(self, product: str) -> stim.PauliString:
        """The physical Pauli of a logical product such as "X0*Y1", with Y = iXZ.

        Args:
            product: Letters with logical qubits, joined by *, after an optional sign.

        Returns:
            The signed product of the basis operators.

        Raises:
            QembedError: If the text cannot be read, or names a qubit twice or beyond k.

        >>> import qembed_sim as qe
        >>> qe.codes.five_qubit().logical("Y0")
        stim.PauliString("+YYYYY")
        """
        return bases.encode(self.basis, bases.parse_logical(product, self.k))[0]

    def __add__(self, other: "StabilizerCode") -> "StabilizerCode":
        """Two blocks side by side, with our qubits, checks and logicals first."""
        if not isinstance(other, StabilizerCode):
            return NotImplemented
        n = self.n + other.n
        ours, theirs = self.basis.placed(n), other.basis.placed(n, offset=self.n)
        return StabilizerCode(
            PauliTable.stack(
                [self.stabilizers.placed(n), other.stabilizers.placed(n, offset=self.n)]
            ),
            PauliTable.stack(
                [ours[: self.k], theirs[: other.k], ours[self.k :], theirs[other.k :]]
            ),
            *_side_by_side(self, other),
            family=self.family.beside(other.family, self.n),
        )

    def __eq__(self, other: object) -> bool:
        """Equal checks, signs and logicals, in the same order."""
        if not isinstance(other, StabilizerCode):
            return NotImplemented
        return self.stabilizers == other.stabilizers and self.basis == other.basis

    def __hash__(self) -> int:
        return hash(self.stabilizers)

    def __repr__(self) -> str:
        name = f"{self.family.name} " if self.family.name else ""
        return f"<StabilizerCode {name}[[{self.n}, {self.k}]] with {len(self.stabilizers)} checks>"

    def _repr_html_(self) -> str:
        checks = self.stabilizers
        rows = {
            "checks": f"{len(checks):,}, CSS" if self.is_css else f"{len(checks):,}",
            "largest weight, degree": f"{self.max_weight}, {self.max_degree}",
            "published distance": self.family.distance,
            "first checks": describe_first(checks, _CHECKS_SHOWN) or None,
        }
        return html_summary(
            f"{self.family.name or 'Stabilizer code'} {quick_parameters(self)}", rows
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """IPython asks for plain text too, and `repr` would wait for the k of a huge code."""
        printer.text(
            repr(self) if _has_quick_k(self) else f"<StabilizerCode {quick_parameters(self)}>"
        )


def quick_parameters(code: StabilizerCode) -> str:
    """[[n, k]], without k where that needs a long elimination."""
    return f"[[{code.n}, {code.k if _has_quick_k(code) else 'k'}]]"


def _has_quick_k(code: StabilizerCode) -> bool:
    is_known = code._basis is not None or "k" in vars(code)
    return is_known or code.n * len(code.stabilizers) <= _QUICK_ELIMINATION


def checked_code(
    checks: PauliTable,
    *,
    basis: PauliTable | None = None,
    coordinates: npt.ArrayLike | None = None,
    check_coordinates: npt.ArrayLike | None = None,
) -> StabilizerCode:
    """A code from input that nothing vouches for."""
    if checks.n == 0:
        raise QembedError("a code needs at least one qubit; give at least one check")
    require_commuting(checks)
    code = StabilizerCode(checks)
    all_positive_css = code.is_css and not checks.negative.any()
    if not all_positive_css and code.n - code.k < len(checks):
        require_consistent_signs(checks)
    if basis is not None:
        bases.require_basis(checks, basis, code.k)
    return StabilizerCode(
        checks,
        basis,
        parse_coordinates(coordinates, checks.n, "qubit"),
        parse_coordinates(check_coordinates, len(checks), "check"),
    )


def require_code(value: object, *, or_subsystem: bool = False) -> StabilizerCode:
    """Refuse what is no code, naming the likely fixes."""
    if not isinstance(value, StabilizerCode):
        raise QembedError(
            f"expected a StabilizerCode, not a {type(value).__name__}; make one with "
            "load_code(...), or for an embedding pass its .code"
        )
    if is_subsystem(value) and not or_subsystem:
        raise QembedError(
            f"this needs a stabilizer code, and {value!r} is a subsystem code; those have "
            "memories, distances, and surgery with its logical measurement"
        )
    if is_subsystem(value) and not value.is_css:
        raise QembedError(
            f"{value!r} is a merged code, whose gauge generators are not CSS; use its gadget in "
            "logical_measurement"
        )
    return value


def is_subsystem(code: StabilizerCode) -> bool:
    return code._measured is not code


def code_faults(code: StabilizerCode) -> tuple[FaultModel, PauliTable]:
    """The model whose lightest logical fault is the code's distance, and each fault's Pauli."""
    errors = single_qubit_errors(code.n)
    return FaultModel.from_paulis(errors, code.stabilizers, code.basis), errors


def check_positions(code: StabilizerCode) -> Array | None:
    """Where each check sits: as the code says, or else at the mean of its qubits."""
    if code.check_coordinates is not None or code.coordinates is None:
        return code.check_coordinates
    touches = code.stabilizers.letters.astype(bool).astype(np.float64)
    weights = np.maximum(code.stabilizers.weights(), 1)
    return np.asarray(touches @ code.coordinates / weights[:, None])


def parse_pairs(pairs: LogicalPairs, n: int) -> PauliTable:
    """Pairs (X, Z) as a basis table. A table is taken to be a basis already."""
    if isinstance(pairs, PauliTable):
        return PauliTable.parse(pairs, n)
    listed = list(pairs)
    for pair in listed:
        if isinstance(pair, PauliLike) or not isinstance(pair, Sequence) or len(pair) != 2:
            raise QembedError(f"logicals must be a list of pairs (X, Z), but one item is {pair!r}")
    return PauliTable.parse([pair[side] for side in (0, 1) for pair in listed], n)


def _side_by_side(a: StabilizerCode, b: StabilizerCode) -> tuple[Array | None, Array | None]:
    """Qubit and check coordinates, with b moved along the first axis until it clears a."""
    a_checks, b_checks = check_positions(a), check_positions(b)
    if a.coordinates is None or b.coordinates is None or a_checks is None or b_checks is None:
        return None, None
    blocks = (a.coordinates, b.coordinates, a_checks, b_checks)
    axes = max(block.shape[1] for block in blocks)
    padded = [np.pad(block, ((0, 0), (0, axes - block.shape[1]))) for block in blocks]
    shift = np.zeros(axes)
    shift[0] = np.vstack(padded[::2])[:, 0].max() - np.vstack(padded[1::2])[:, 0].min() + 2
    return np.vstack([padded[0], padded[1] + shift]), np.vstack([padded[2], padded[3] + shift])
