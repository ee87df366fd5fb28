"""The merges that measure an instruction's targets. The measurer is asked once for each gadget."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.bitmasks import bits, combination
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.logicals import encode
from qembed_sim._embedding.embedding import Gadget
from qembed_sim._programs.logical.instructions import Target, anticommute
from qembed_sim._programs.physical.measurer import Measurer
from qembed_sim._programs.physical.merge import MergedRound
from qembed_sim._protocol.steps import RoundKind
from qembed_sim._support.errors import Shortfall

Seated: TypeAlias = tuple[int, Target]  # a target, after the Pauli of the working basis that it is


@dataclass(frozen=True, eq=False)
class LogicalGadget:
    """A gadget, and how its records bear on the code's basis operators."""

    merged: MergedRound
    negative: Array  # for each outcome: whether it is that of minus the Pauli asked for
    flips: Matrix  # basis operators by the ancillas whose readouts change their sign


@dataclass(frozen=True, eq=False)
class Gadgets:
    plain: RoundKind
    basis: PauliTable  # the working one
    measurer: Measurer
    share_merges: bool
    shortfalls: list[Shortfall] = field(default_factory=list)  # of the gadgets given out so far
    _built: dict[tuple[int, ...], LogicalGadget | None] = field(default_factory=dict)

    def merges(self, targets: Sequence[Seated]) -> Iterator[tuple[LogicalGadget, list[Target]]]:
        """The merges in order of time, each with its targets in the order of its outcomes."""
        run: list[Seated] = []
        for target in targets:
            if run and not self._may_join(run, target):
                yield from self._together(run)
                run = []
            run.append(target)
        yield from self._together(run)

    def _may_join(self, run: list[Seated], target: Seated) -> bool:
        paulis, own = [pauli for pauli, _ in run], target[0]
        return (
            self.share_merges
            and not any(anticommute(pauli, own, self.plain.code.k) for pauli in paulis)
            and combination(own, paulis) is None
            and self.measurer.can_share(physical(self.basis, [*paulis, own]))
        )

    def _together(self, run: list[Seated]) -> Iterator[tuple[LogicalGadget, list[Target]]]:
        """One merge for commuting targets if it keeps the distance, or else those of each half."""
        if not run:
            return
        run = sorted(run, key=lambda seated: seated[0])
        paulis = tuple(pauli for pauli, _ in run)
        if paulis not in self._built:
            self._built[paulis] = self._build(paulis)
        gadget = self._built[paulis]
        if gadget is not None:
            yield gadget, [target for _, target in run]
        else:
            yield from self._together(run[: len(run) // 2])
            yield from self._together(run[len(run) // 2 :])

    def _build(self, paulis: tuple[int, ...]) -> LogicalGadget | None:
        operators = physical(self.basis, paulis)
        gadget, shortfalls = self.measurer.gadget(operators)
        # Nobody shaped this gadget, so a limit that nobody asked for is no news.
        missed = [each for each in shortfalls if not each.is_default_limit]
        if len(paulis) > 1 and missed:
            return None
        self.shortfalls.extend(each for each in missed if each not in self.shortfalls)
        return _related(gadget, operators, self.plain, self.basis)


def physical(basis: PauliTable, paulis: Sequence[int]) -> PauliTable:
    return encode(basis, PauliTable.positive(as_matrix(paulis, len(basis))))


def as_matrix(masks: Sequence[int], width: int) -> Matrix:
    return sparse.from_supports(map(bits, masks), width)


def _related(
    gadget: Gadget, operators: PauliTable, plain: RoundKind, basis: PauliTable
) -> LogicalGadget:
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
        sparse.multiply(basis.anticommutation(suffered), on_edges),
    )
