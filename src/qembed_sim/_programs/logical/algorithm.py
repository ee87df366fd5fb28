"""An algorithm whose Clifford gates have been commuted away."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import stim

from qembed_sim._programs.logical.instructions import as_pauli_string

Kind: TypeAlias = Literal["rotation", "measurement", "reset"]


class Step(NamedTuple):
    """An instruction with its Paulis as ints, of which millions fit in memory."""

    kind: Kind
    pauli: int
    negative: bool
    bit: int | None = None
    undo: int = 0


@dataclass(frozen=True)
class AlgorithmInstruction:
    """One operation on a product of Paulis.

    Attributes:
        kind: A "rotation" is exp(-i pi P / 8). A "measurement" gives 0 for P = +1, and 1 for -1.
            A "reset" measures P, and applies `correction` after -1.
        pauli: The signed P, on the algorithm's input state.
        bit: The classical bit that a measurement writes.
        correction: The Pauli of a reset.
    """

    kind: Kind
    pauli: stim.PauliString
    bit: int | None = None
    correction: stim.PauliString | None = None


@dataclass(frozen=True, repr=False)
class Algorithm:
    """Rotations by pi/8 and measurements, on qubits that start in |0>. See `load_algorithm`.

    Attributes:
        num_qubits: The qubits of the source, used or not.
        synthesis_error: A bound on how far its unitaries are from the source's, in operator norm.

    >>> import qiskit, qembed_sim as qe
    >>> circuit = qiskit.QuantumCircuit(1)
    >>> _ = circuit.h(0), circuit.tdg(0), circuit.measure_all()
    >>> [(each.kind, str(each.pauli)) for each in qe.load_algorithm(circuit).instructions]
    [('rotation', '-X'), ('measurement', '+X')]
    """

    num_qubits: int
    synthesis_error: float
    _steps: tuple[Step, ...]

    @cached_property
    def t_count(self) -> int:
        """The number of rotations. Each takes one T gate."""
        return sum(step.kind == "rotation" for step in self._steps)

    @cached_property
    def instructions(self) -> tuple[AlgorithmInstruction, ...]:
        """In order, each with a `kind`, a signed `pauli`, and for a measurement its `bit`."""
        return tuple(map(self._shown, self._steps))

    def _shown(self, step: Step) -> AlgorithmInstruction:
        pauli = as_pauli_string(step.pauli, self.num_qubits)
        correction = as_pauli_string(step.undo, self.num_qubits) if step.undo else None
        signed = -pauli if step.negative else pauli
        return AlgorithmInstruction(step.kind, signed, step.bit, correction)

    def __repr__(self) -> str:
        measurements = sum(step.kind == "measurement" for step in self._steps)
        return (
            f"<Algorithm: {self.num_qubits} qubits, {self.t_count:,} T gates, "
            f"{measurements:,} measurements>"
        )
