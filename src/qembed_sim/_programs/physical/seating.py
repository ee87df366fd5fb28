"""Which logical operator of the code each of a program's Paulis has become.

A program's Paulis act on the logical qubits as they are at the start. A physical gate moves them
among the code's operators, and so does a new choice of meaning for a block just prepared.
Paulis are ints, as in the logical instructions.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Matrix
from qembed_sim._programs.logical.instructions import as_int, as_pauli_string


@dataclass(frozen=True, eq=False)
class Seating:
    """A signed Clifford map from the program's Paulis to those of the working basis."""

    tableau: stim.Tableau

    @staticmethod
    def of_images(images: Matrix) -> "Seating":
        """Row i has the image of basis operator i."""
        k, dense = images.shape[0] // 2, images.toarray().astype(bool)
        return Seating(_tableau(dense[:k, :k], dense[:k, k:], dense[k:, :k], dense[k:, k:]))

    def signed(self, pauli: int) -> tuple[int, bool]:
        """The image, and whether its sign is minus."""
        if self.is_identity:
            return pauli, False
        image = self.tableau(as_pauli_string(pauli, len(self.tableau)))
        return as_int(image), image.sign == -1

    def __call__(self, pauli: int) -> int:
        return self.signed(pauli)[0]

    @cached_property
    def matrix(self) -> Matrix:
        """The program's basis operators by the factors of their images."""
        x2x, x2z, z2x, z2z, *_ = self.tableau.to_numpy()
        return sparse.mod2(np.block([[x2x, x2z], [z2x, z2z]]).astype(np.uint8))

    @cached_property
    def is_identity(self) -> bool:
        return bool(self.tableau == stim.Tableau(len(self.tableau)))

    def after_cnots(self, pairs: Iterable[Sequence[int]]) -> "Seating":
        tableau, gate = self.tableau.copy(), stim.Tableau.from_named_gate("CX")
        for pair in pairs:
            tableau.append(gate, list(pair))
        return Seating(tableau)

    def followed_by(self, change: "Seating") -> "Seating":
        return Seating(self.tableau.then(change.tableau))


def reseating(k: int, qubits: Sequence[int], old: Sequence[int], new: Sequence[int]) -> Seating:
    """The map that takes the old Paulis to the new, and each X and Z to an image with the sign +.

    Each list is a basis of the Paulis on these qubits, with partners side by side.
    """

    def with_images(paulis: Sequence[int]) -> stim.Tableau:
        units = stim.Tableau(k)
        xs, zs = [units.x_output(q) for q in range(k)], [units.z_output(q) for q in range(k)]
        for qubit, x, z in zip(qubits, paulis[::2], paulis[1::2], strict=True):
            xs[qubit], zs[qubit] = as_pauli_string(x, k), as_pauli_string(z, k)
        return stim.Tableau.from_conjugated_generators(xs=xs, zs=zs)

    *quarters, _, _ = with_images(old).inverse().then(with_images(new)).to_numpy()
    return Seating(_tableau(*quarters))


def _tableau(*quarters: np.ndarray) -> stim.Tableau:
    names = "x2x", "x2z", "z2x", "z2z"
    return stim.Tableau.from_numpy(**dict(zip(names, quarters, strict=True)))
