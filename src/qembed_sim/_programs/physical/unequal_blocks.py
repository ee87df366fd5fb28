"""Surgery on blocks of unequal distance, where the weakest must not set the target for all."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.blocks import block_code, qubit_blocks, restricted
from qembed_sim._codes.family_facts import FamilyFacts
from qembed_sim._codes.stabilizer_code import StabilizerCode, code_faults
from qembed_sim._embedding.embedding import Gadget
from qembed_sim._embedding.gluing import widened
from qembed_sim._embedding.surgery.build import build_gadget
from qembed_sim._embedding.surgery.designer import trials_for
from qembed_sim._faults.search import find_witnesses
from qembed_sim._support.errors import Shortfall


@dataclass(frozen=True, eq=False)
class Blocks:
    code: StabilizerCode

    def distance_for(self, operators: PauliTable) -> int:
        """The least searched distance of the blocks that are touched; 0 if all are equal."""
        if len(set(self._distances[self._distances <= self.code.n].tolist())) <= 1:
            return 0
        return int(self._distances[self._labels[operators.letters.indices]].min())

    def surgery(self, operators: PauliTable, **options: Any) -> tuple[Gadget, list[Shortfall]]:
        """A gadget that keeps the distance of the blocks that it touches."""
        code, own = self.code, self.distance_for(operators)
        if own <= self._distances.min():
            return build_gadget(code, operators, **options)
        qubits = np.flatnonzero(np.isin(self._labels, self._labels[operators.letters.indices]))
        place = {qubit: index for index, qubit in enumerate(qubits.tolist())}
        edges = tuple((place[a], place[b]) for a, b in code.family.edges if {a, b} <= place.keys())
        part = replace(
            block_code(code, qubits),
            coordinates=None if code.coordinates is None else code.coordinates[qubits],
            family=FamilyFacts(distance=own, edges=edges),
        )
        gadget, shortfalls = build_gadget(part, restricted(operators, qubits), **options)
        return widened(gadget, code, qubits), shortfalls

    @cached_property
    def _labels(self) -> Array:
        return qubit_blocks(self.code)

    @cached_property
    def _distances(self) -> Array:
        """By block. One with no logical qubit, and the only one of a code, gets more than n."""
        found = np.full(self._labels.max() + 1, self.code.n + 1)
        for block in range(len(found)) if len(found) > 1 else ():
            part = block_code(self.code, np.flatnonzero(self._labels == block))
            if part.k:
                witnesses = find_witnesses(code_faults(part)[0], trials=trials_for(part, 500))
                found[block] = min([part.basis.weights().min(), *map(len, witnesses)])
        return found
