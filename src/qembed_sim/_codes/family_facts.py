"""What a family may know about its codes. Every algorithm also works without it.

Only entry points read `code.family`. They hand each stage the one fact that it needs, as an
argument, so that no search behaves differently on two equal codes without its caller saying so.
"""

from dataclasses import dataclass

import scipy.sparse as sp

from qembed_sim._algebra.sparse import Matrix


@dataclass(frozen=True, eq=False)
class FamilyFacts:
    name: str | None = None  # as `load_code` takes it, such as "toric:d=5"
    distance: int | None = None  # known from the literature, not computed here
    gate_layers: Matrix | None = None  # checks by qubits: the layer of each gate, counted from 1
    edges: tuple[tuple[int, int], ...] = ()  # qubit pairs to join when measuring a logical

    def beside(self, other: "FamilyFacts", offset: int) -> "FamilyFacts":
        """The facts of two blocks side by side; the other's qubits start at `offset`."""
        layers = [self.gate_layers, other.gate_layers]
        return FamilyFacts(
            name=f"{self.name}+{other.name}" if self.name and other.name else None,
            distance=min(self.distance, other.distance)
            if self.distance and other.distance
            else None,
            gate_layers=None
            if any(block is None for block in layers)
            else sp.csr_array(sp.block_diag(layers)),
            edges=self.edges + tuple((a + offset, b + offset) for a, b in other.edges),
        )
