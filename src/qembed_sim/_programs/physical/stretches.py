"""The parts of a draft: what takes rounds or gates, before any is written."""

from dataclasses import dataclass
from typing import TypeAlias

from qembed_sim._algebra.sparse import Matrix
from qembed_sim._programs.logical.instructions import Purpose, Wait
from qembed_sim._programs.physical.blocks import Basis, Block
from qembed_sim._programs.physical.coupling import CnotLayer
from qembed_sim._programs.physical.gadgets import LogicalGadget


@dataclass(frozen=True, eq=False)
class DraftMerge:
    """Its signals are its outcomes, and then its byproduct on each basis operator."""

    gadget: LogicalGadget
    purpose: Purpose
    first_signal: int
    flips: Matrix  # the program's basis operators by the ancillas whose readouts change their sign


@dataclass(frozen=True, eq=False)
class Readout:
    """Whole blocks are read. Its signals are in the order of a merge's."""

    bases: dict[Block, Basis]
    purpose: Purpose
    first_signal: int
    signals: Matrix  # by data qubits


@dataclass(eq=False)
class Preparation:
    """A block starts afresh. Until something uses it, the basis may still change."""

    block: Block
    basis: Basis


@dataclass(frozen=True, eq=False)
class DraftInjection(DraftMerge):
    """A bare rotation. Its last signal is the bare qubit's result."""

    vertex: int
    direction: int  # the value that is 1 where the gate must be the inverse of T


@dataclass(frozen=True, eq=False)
class DraftTurn:
    pauli: int  # of the working basis
    error: float
    direction: int


Stretch: TypeAlias = DraftMerge | DraftTurn | Readout | Preparation | CnotLayer | Wait
