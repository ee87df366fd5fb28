"""Programs on an extractor: its gadgets, and its one numbering of the qubits."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._embedding.embedding import Gadget
from qembed_sim._embedding.extractor.hardware import Extractor, FixedGadget
from qembed_sim._protocol.layout import FlagOwners, Layout, Placement, beside, on_two_lines, ranks
from qembed_sim._protocol.steps import RoundKind
from qembed_sim._support.errors import Shortfall


@dataclass(frozen=True, eq=False)
class FixedGadgets:
    """The measurer that sets an extractor to each operator."""

    extractor: Extractor

    def can_share(self, operators: PauliTable) -> bool:
        return self.extractor._can_share(operators)

    def gadget(self, operators: PauliTable) -> tuple[Gadget, list[Shortfall]]:
        return self.extractor.gadget(operators), []


def fixed_layout(
    extractor: Extractor,
    gadgets: Mapping[RoundKind, FixedGadget],
    flag_owners: FlagOwners,
    references: int,
) -> Layout:
    """A round uses the qubits that its gadget switches on. References follow all the others."""
    code, all_owners = extractor.source, extractor._flag_owners
    checks, first_check = extractor._wiring.coupled.shape

    def placement(kind: RoundKind, owners: Array) -> Placement:
        qubits, own = np.arange(code.n), np.arange(len(code.stabilizers))
        if kind in gadgets:
            qubits, own = gadgets[kind].used_qubits, gadgets[kind].used_checks
        flags = np.searchsorted(all_owners, own[owners]) + ranks(owners)
        return Placement(qubits, first_check + own, first_check + checks + flags)

    qubits_at, checks_at = extractor._positions or on_two_lines(first_check, checks)
    helpers_at = checks_at.tolist() + beside(checks_at, all_owners).tolist()
    return Layout(
        {kind: placement(kind, owners) for kind, owners in flag_owners.items()},
        references=extractor.num_qubits + np.arange(references),
        data_positions=dict(enumerate(qubits_at.tolist())),
        helper_positions=dict(enumerate(helpers_at, start=first_check)),
        detector_positions=checks_at[: len(code.stabilizers)],
    )
