"""The subsystem code: what is measured are gauge generators, and what is certain are their sums."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import numpy.typing as npt

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.light import light_basis
from qembed_sim._algebra.paulis import PauliLike, PauliTable, describe
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes import logicals as bases
from qembed_sim._codes.conditions import parse_coordinates
from qembed_sim._codes.stabilizer_code import LogicalPairs, StabilizerCode, parse_pairs
from qembed_sim._support.errors import QembedError

MAX_GAUGE = 40_000  # generators; their products are found by dense elimination
_MAX_OVERLAPS, _MAX_FACTORS = 5_000_000, 500_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SubsystemCode(StabilizerCode):
    """A code whose measured operators need not commute; see docs/codes.md.

    Its `stabilizers` are light products of the gauge generators, and its logicals are bare: they
    commute with every gauge generator. `max_weight` and `max_degree` are those of the generators.

    Attributes:
        gauge: The generators in the order in which a round measures them: those of Xs first.

    >>> import qembed_sim as qe
    >>> code = qe.SubsystemCode.from_gauge(["XX__", "__XX", "Z_Z_", "_Z_Z"])
    >>> code.n, code.k, code.gauge_qubits, [str(each) for each in code.stabilizers]
    (4, 1, 1, ['+XXXX', '+ZZZZ'])
    """

    gauge: PauliTable
    _sums: Matrix  # stabilizers by gauge generators
    _relations: Matrix  # likewise, products that are the identity, and so detectors on their own

    @staticmethod
    def from_gauge(
        paulis: Iterable[PauliLike],
        *,
        logicals: LogicalPairs | None = None,
        coordinates: npt.ArrayLike | None = None,
    ) -> "SubsystemCode":
        """A code from its gauge generators, written as for `StabilizerCode.from_stabilizers`.

        Args:
            paulis: The generators, each of Xs alone or of Zs alone. Redundant ones stay.
            logicals: k pairs (X, Z) of bare logicals, in place of those that are found.
            coordinates: One row of numbers per qubit.

        Returns:
            The code, with the generators of Xs first, and otherwise in this order.

        Raises:
            QembedError: If a generator mixes the types, they are too many, or `logicals` is no
                basis.

        >>> import qembed_sim as qe
        >>> qe.SubsystemCode.from_gauge(["XX_", "_XX", "ZZ_"]).k
        1
        """
        given = PauliTable.parse(paulis)
        if given.n == 0:
            raise QembedError("a code needs at least one qubit; give at least one gauge generator")
        if max(len(given), given.n) > MAX_GAUGE:
            raise QembedError(
                f"the code has {len(given):,} gauge generators on {given.n:,} qubits, and the "
                f"limit for each is {MAX_GAUGE:,}"
            )
        if (row := first_mixed(given)) is not None:
            raise QembedError(f"gauge generator {row} ({describe(given[row])}) {MUST_BE_CSS}")
        has_z = sparse.row_weights(given.z) > 0
        gauge = PauliTable.stack([given.take(~has_z), given.take(has_z)])
        xs, zs = given.x[np.flatnonzero(~has_z)], given.z[np.flatnonzero(has_z)]
        central = sparse.block_diagonal([_central(xs, zs), _central(zs, xs)])
        products = gauge.products(central)
        is_stabilizer = products.weights() > 0
        basis = _bare_basis(xs, zs)
        if logicals is not None:
            basis, k = parse_pairs(logicals, given.n), len(basis) // 2
            bases.require_basis(gauge, basis, k)
        return SubsystemCode(
            products.take(is_stabilizer),
            basis,
            parse_coordinates(coordinates, given.n, "qubit"),
            gauge=gauge,
            _sums=central[np.flatnonzero(is_stabilizer)],
            _relations=central[np.flatnonzero(~is_stabilizer)],
        )

    @property
    def gauge_qubits(self) -> int:
        """The qubits that are neither logical nor fixed by a stabilizer."""
        return self.n - self.k - gf2.rank(self.stabilizers.matrix)

    @cached_property
    def _measured(self) -> "GaugeChecks":
        positions = self.coordinates, self.check_coordinates  # those of the gauge generators
        return GaugeChecks(self.gauge, self._basis, *positions, self.family, of=self)

    def __add__(self, other: StabilizerCode) -> "SubsystemCode":
        return _beside(self, other) if isinstance(other, StabilizerCode) else NotImplemented

    def __radd__(self, other: StabilizerCode) -> "SubsystemCode":
        return _beside(other, self) if isinstance(other, StabilizerCode) else NotImplemented

    def __eq__(self, other: object) -> bool:
        """Equal gauge generators, signs and logicals, in the same order."""
        if not isinstance(other, StabilizerCode):
            return NotImplemented
        return isinstance(other, SubsystemCode) and self._measured == other._measured

    def __hash__(self) -> int:
        return hash(self.gauge)

    def __repr__(self) -> str:
        name = f"{self.family.name} " if self.family.name else ""
        size = f"[[{self.n}, {self.k}]] with {len(self.gauge)} gauge generators"
        return f"<SubsystemCode {name}{size}>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GaugeChecks(StabilizerCode):
    """A subsystem code as gates and graphs see it, with its gauge generators for checks.

    Of two that anticommute, the earlier is measured first.
    """

    of: SubsystemCode

    def __repr__(self) -> str:
        return repr(self.of)


MUST_BE_CSS = (
    "is not of Xs alone or of Zs alone; a round measures one type and then the other, so the gauge "
    "generators must be CSS"
)


def first_mixed(paulis: PauliTable) -> int | None:
    mixed = (sparse.row_weights(paulis.x) > 0) & (sparse.row_weights(paulis.z) > 0)
    return int(mixed.argmax()) if mixed.any() else None


def whole_code(code: StabilizerCode) -> StabilizerCode:
    """The code whose round measures these checks."""
    return code.of if isinstance(code, GaugeChecks) else code


def merged_with(source: SubsystemCode, merged: StabilizerCode) -> SubsystemCode:
    """From its deformed gauge generators and then a gadget's checks, which commute with all."""
    added = len(merged.stabilizers) - len(source.gauge)
    sums = sparse.block_diagonal([source._sums, sparse.identity(added)])
    relations = sparse.hstack([source._relations, sparse.zeros(source._relations.shape[0], added)])
    return SubsystemCode(
        merged.stabilizers.products(sums),
        merged.basis,
        merged.coordinates,
        merged.check_coordinates,
        gauge=merged.stabilizers,
        _sums=sums,
        _relations=relations,
    )


def _central(own: Matrix, other: Matrix) -> Matrix:
    """Light sums of one type's generators that span those which commute with the other type."""
    overlaps = int(sparse.row_weights(own.T).astype(np.int64) @ sparse.row_weights(other.T))
    _require_light(overlaps, _MAX_OVERLAPS, "overlaps between the two types")
    relations = gf2.relations(sparse.multiply(own, other.T))
    _require_light(relations.nnz, _MAX_FACTORS, "factors in the products that are stabilizers")
    sums = light_basis(relations)
    firsts: Array = sums.indices[sums.indptr[:-1]]
    return sums[np.argsort(firsts, kind="stable")]


def _require_light(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise QembedError(
            f"the gauge generators have {count:,} {what}, and the limit is {limit:,}; use a "
            "smaller code"
        )


def _bare_basis(xs: Matrix, zs: Matrix) -> PauliTable:
    """Stored results depend on it: it must never change."""
    halves = []
    for own, other in ((xs, zs), (zs, xs)):
        commuting = gf2.kernel(other)
        halves.append(commuting[gf2.independent_rows_after(own, commuting)])
    x, z = halves
    pairing = gf2.express(sparse.identity(x.shape[0]), sparse.multiply(z, x.T))
    return PauliTable.positive(sparse.block_diagonal([x, sparse.multiply(pairing, z)]))


def _beside(first: StabilizerCode, second: StabilizerCode) -> SubsystemCode:
    both = StabilizerCode.__add__(first._measured, second._measured)
    code = SubsystemCode.from_gauge(
        both.stabilizers, logicals=both.logicals, coordinates=both.coordinates
    )
    return replace(code, family=replace(both.family, gate_layers=None, is_best_order=False))
