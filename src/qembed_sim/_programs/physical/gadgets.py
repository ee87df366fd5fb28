"""The merges that measure an instruction's targets. Each gadget is built once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.bitmasks import bits, combination
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.logicals import encode
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.embedding import Gadget
from qembed_sim._programs.logical.reader import Target
from qembed_sim._programs.physical.merge import MergedRound
from qembed_sim._programs.physical.signs import anticommute
from qembed_sim._programs.physical.unequal_blocks import Blocks
from qembed_sim._protocol.steps import RoundKind
from qembed_sim._support.errors import warn


@dataclass(frozen=True, eq=False)
class LogicalGadget:
    """A gadget, and how its records bear on the code's basis operators."""

    merged: MergedRound
    negative: Array  # for each outcome: whether it is that of minus the Pauli asked for
    flips: Matrix  # basis operators by the ancillas whose readouts change their sign


@dataclass(frozen=True, eq=False)
class Gadgets:
    plain: RoundKind
    share: bool = True
    options: Mapping[str, Any] = field(default_factory=dict)  # for `surgery`
    _built: dict[tuple[int, ...], LogicalGadget | None] = field(default_factory=dict)

    def merges(self, targets: Sequence[Target]) -> Iterator[tuple[LogicalGadget, list[Target]]]:
        """The merges in order of time, each with its targets in the order of its outcomes."""
        run: list[Target] = []
        for target in targets:
            paulis, k = [each.pauli for each in run], self.plain.code.k
            if (
                not self.share
                or any(anticommute(pauli, target.pauli, k) for pauli in paulis)
                or combination(target.pauli, paulis) is not None
                or (paulis and self._distance(paulis[0]) != self._distance(target.pauli))
            ):
                yield from self._together(run)
                run = []
            run.append(target)
        yield from self._together(run)

    @cached_property
    def _blocks(self) -> Blocks:
        return Blocks(self.plain.code)

    def _distance(self, pauli: int) -> int:
        return self._blocks.distance_for(self.plain.code.basis.take(list(bits(pauli))))

    def _together(self, run: list[Target]) -> Iterator[tuple[LogicalGadget, list[Target]]]:
        """One merge for commuting targets if it keeps the distance, or else those of each half."""
        if not run:
            return
        run = sorted(run, key=lambda target: target.pauli)
        paulis = tuple(target.pauli for target in run)
        if paulis not in self._built:
            self._built[paulis] = self._build(paulis)
        if (gadget := self._built[paulis]) is not None:
            yield gadget, run
        else:
            yield from self._together(run[: len(run) // 2])
            yield from self._together(run[len(run) // 2 :])

    def _build(self, paulis: tuple[int, ...]) -> LogicalGadget | None:
        code = self.plain.code
        operators = physical(code, paulis)
        gadget, shortfalls = self._blocks.surgery(operators, **self.options)
        if len(paulis) > 1 and not all(each.is_default_limit for each in shortfalls):
            return None
        warn(*shortfalls)
        return _related(gadget, operators, self.plain)


def physical(code: StabilizerCode, paulis: Sequence[int]) -> PauliTable:
    return encode(code.basis, PauliTable.positive(as_matrix(paulis, 2 * code.k)))


def as_matrix(masks: Sequence[int], width: int) -> Matrix:
    return sparse.from_supports(map(bits, masks), width)


def _related(gadget: Gadget, operators: PauliTable, plain: RoundKind) -> LogicalGadget:
    """A gadget measures light representatives, which differ from the operators by checks.

    Their values are random, since nothing is corrected, so they have to join the outcomes.
    """
    code, measured = gadget.source, gadget.cone.measured
    factors = gf2.express(sparse.add(measured.matrix, operators.matrix), code.stabilizers.matrix)
    choices = sparse.hstack([sparse.identity(len(measured)), factors])
    products = PauliTable.stack([measured, code.stabilizers]).products(choices)
    edges, suffered = gadget.cone.byproducts()
    on_edges = sparse.from_entries(np.arange(len(edges)), edges, (len(edges), gadget.added_qubits))
    return LogicalGadget(
        MergedRound(
            gadget, plain, is_single=False, check_factors=factors, watches_implied_faces=True
        ),
        products.negative ^ operators.negative,
        sparse.multiply(code.basis.anticommutation(suffered), on_edges),
    )
