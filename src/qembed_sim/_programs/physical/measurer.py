"""Where a program's gadgets come from, and the hardware that they run on."""

import typing
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.blocks import block_code, qubit_blocks, restricted, unequal_distances
from qembed_sim._codes.family_facts import FamilyFacts
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.embedding import Gadget
from qembed_sim._embedding.extractor.hardware import Extractor, require_extractor
from qembed_sim._embedding.gluing import widened
from qembed_sim._embedding.surgery.build import build_gadget
from qembed_sim._embedding.surgery.moved import GadgetOrbits
from qembed_sim._programs.physical.fixed import FixedGadgets
from qembed_sim._support.errors import QembedError, Shortfall


class Measurer(typing.Protocol):
    """Turns logical operators of one code into gadgets."""

    def gadget(self, operators: PauliTable) -> tuple[Gadget, list[Shortfall]]:
        """A gadget that measures these commuting physical Paulis, or equivalent ones, in order.

        If a gadget for several falls short, they are asked for again in halves.
        """

    def can_share(self, operators: PauliTable) -> bool:
        """Whether these commuting Paulis may be asked for together."""

    @property
    def extractor(self) -> Extractor | None:
        """The hardware that its gadgets run on, if that is fixed."""


@dataclass(frozen=True, eq=False)
class FreshGadgets:
    """The measurer that designs a gadget for each set of operators, by `surgery`.

    A gadget keeps the distance of the blocks that it touches, however weak the other blocks are.
    Where an automorphism takes an earlier gadget's operators to the new ones, it is moved instead.
    """

    code: StabilizerCode
    options: Mapping[str, typing.Any] = field(default_factory=dict)  # for `surgery`
    extractor: None = None

    def can_share(self, operators: PauliTable) -> bool:
        """Only if their gadgets would aim at the same distance."""
        rows = range(len(operators))
        return len({self._distance_for(operators[row : row + 1]) for row in rows}) == 1

    def _distance_for(self, operators: PauliTable) -> int:
        """The least searched distance of the blocks that are touched; 0 if all are equal."""
        distances = unequal_distances(self.code)
        return 0 if distances is None else int(distances[operators.letters.indices].min())

    def gadget(self, operators: PauliTable) -> tuple[Gadget, list[Shortfall]]:
        if moved := self._orbits.moved_to(operators):
            return moved, []
        gadget, shortfalls = self._designed(operators)
        is_good = all(each.is_default_limit for each in shortfalls)
        if is_good and not self.options.get("keep_representative"):
            self._orbits.add(gadget)
        return gadget, shortfalls

    @cached_property
    def _orbits(self) -> GadgetOrbits:
        return GadgetOrbits(self.code)

    def _designed(self, operators: PauliTable) -> tuple[Gadget, list[Shortfall]]:
        code, own = self.code, self._distance_for(operators)
        distances = unequal_distances(code)
        if distances is None or own == distances.min():
            return build_gadget(code, operators, **self.options)
        qubits = np.flatnonzero(np.isin(self._blocks, self._blocks[operators.letters.indices]))
        place = {qubit: index for index, qubit in enumerate(qubits.tolist())}
        edges = tuple((place[a], place[b]) for a, b in code.family.edges if {a, b} <= place.keys())
        part = replace(
            block_code(code, qubits),
            coordinates=None if code.coordinates is None else code.coordinates[qubits],
            family=FamilyFacts(distance=own, edges=edges),
        )
        gadget, shortfalls = build_gadget(part, restricted(operators, qubits), **self.options)
        return widened(gadget, code, qubits), shortfalls

    @cached_property
    def _blocks(self) -> Array:
        return qubit_blocks(self.code)


def measurer_for(
    code: StabilizerCode, extractor: object, options: Mapping[str, typing.Any]
) -> Measurer:
    """On the caller's extractor if there is one, and else with these options for `surgery`."""
    if extractor is None:
        return FreshGadgets(code, options)
    if options:
        raise QembedError(
            f"an extractor's gadgets are fixed, so {min(options)} has no effect; leave it out"
        )
    return FixedGadgets(require_extractor(extractor, code))
