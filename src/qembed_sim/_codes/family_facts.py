"""What a family may know about its codes. Every algorithm also works without it.

No search reads `code.family`. Its caller hands it the one fact that it needs, as an argument, so
that it never behaves differently on two equal codes without being told to.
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
    is_best_order: bool = False  # no order has fewer layers, and its hooks cost no distance

    def beside(self, other: "FamilyFacts", offset: int) -> "FamilyFacts":
        """The facts of two blocks side by side; the other's qubits start at `offset`."""
        name = distance = gate_layers = None
        if self.name and other.name:
            name = f"{self.name}+{other.name}"
        if self.distance and other.distance:
            distance = min(self.distance, other.distance)
        if self.gate_layers is not None and other.gate_layers is not None:
            gate_layers = sp.csr_array(sp.block_diag([self.gate_layers, other.gate_layers]))
        edges = self.edges + tuple((a + offset, b + offset) for a, b in other.edges)
        is_best_order = self.is_best_order and other.is_best_order
        return FamilyFacts(name, distance, gate_layers, edges, is_best_order)
