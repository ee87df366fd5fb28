"""Commuting Clifford gates away, and fusing rotations about one Pauli across all that commute.

Angles are in units of pi/4, so T is 1 and S is 2. The tableau is kept in ints, since a call of
Stim's costs more than the arithmetic of a gate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qembed_sim._programs.logical.algorithm import Step
from qembed_sim._programs.logical.instructions import partners

H, CX, RZ, MEASURE, RESET, CALL = range(6)
_NEAR = 12  # earlier Paulis that are compared one by one, before the rest are at once
_ROUNDING = 1e-13
_REPORTED = 20_000  # gates between two reports of progress


@dataclass(frozen=True, eq=False)
class Body:
    """A gate's definition. A call holds another body, with its qubits and its bits."""

    operations: Sequence[tuple[int, Any, Any]]
    gates: int  # with the calls written out
    steps: int  # those of them that are no Clifford gates
    error: float = 0  # by which Qiskit's definitions of its matrices miss them


class Tracker:
    """Follows the gates, and lists what is left of them.

    Attributes:
        angles: For each rotation that it was given, the angle once others are fused with it.
    """

    def __init__(self, n: int, advance: Callable[[int], object]) -> None:
        self.n, self.angles = n, list[float]()
        self._advance, self._unreported = advance, 0
        # What each X and each Z is on the input state: a power of i, times Xs, times Zs.
        self._xs = [(1 << qubit, 0) for qubit in range(n)]
        self._zs = [(1 << (n + qubit), 0) for qubit in range(n)]
        self._is_touched = [False] * n
        self._steps: list[Step | None] = []
        # The Paulis that a rotation must commute with to pass. Those fused away are 0.
        self._passed, self._packed, self._size = list[int](), bytearray(), 8 * (n // 32 + 1)
        # By Pauli, its latest rotation: its signed angle and sign, and where the lists have it.
        self._open: dict[int, tuple[float, int, int, int, int]] = {}

    def steps(self) -> tuple[Step, ...]:
        """They stand for the gates only if all `angles` are whole numbers."""
        steps = [each for each in self._steps if each is not None]
        while steps and steps[-1].kind == "reset":
            steps.pop()
        return tuple(steps)

    def play(
        self,
        body: Body,
        qubits: Sequence[int],
        bits: Sequence[int],
        rotate: Callable[[int, float], None],
    ) -> None:
        for kind, first, second in body.operations:
            if kind == CALL:
                own, own_bits = second
                self.play(first, [qubits[q] for q in own], [bits[b] for b in own_bits], rotate)
                continue
            qubit = qubits[first]
            if kind == RZ:
                rotate(qubit, second)
            elif kind == H:
                self.hadamard(qubit)
            elif kind == CX:
                self._cnot(qubit, qubits[second])
            elif kind == MEASURE:
                self._block(Step("measurement", *self._signed_z(qubit), bit=bits[second]))
            elif self._is_touched[qubit]:
                self._block(Step("reset", *self._signed_z(qubit), undo=self._xs[qubit][0]))
                self._is_touched[qubit] = False
        self._unreported += 1
        if self._unreported == _REPORTED:
            self._advance(self._unreported)
            self._unreported = 0

    def hadamard(self, qubit: int) -> None:
        self._xs[qubit], self._zs[qubit] = self._zs[qubit], self._xs[qubit]
        self._is_touched[qubit] = True

    def rotate(self, qubit: int, angle: float) -> None:
        """Rotate about Z. An earlier rotation about the same Pauli joins in, if it can get here."""
        if angle % 2:
            pauli, negative = self._signed_z(qubit)
            sign, earlier = -1 if negative else 1, self._open.pop(pauli, None)
            if earlier is not None and self._commutes_since(pauli, earlier[2]):
                angle += sign * self._take_out(*earlier)
                angle = round(angle) if abs(angle - round(angle)) < _ROUNDING else angle
        self.angles.append(angle)
        if angle % 2:
            kept = angle if angle % 1 else (1 if angle % 8 < 4 else -1)
            places = len(self._passed), len(self._steps), len(self.angles) - 1
            self._open[pauli] = (sign * kept, sign, *places)
            self._block(Step("rotation", pauli, sign * kept < 0))
            angle -= kept
        if quarters := int(angle) // 2 % 4:
            x = self._xs[qubit]
            pauli, phase = x if quarters == 2 else self._product(x, self._zs[qubit])
            self._xs[qubit] = pauli, (phase - quarters) % 4

    def _cnot(self, control: int, target: int) -> None:
        self._xs[control] = self._product(self._xs[control], self._xs[target])
        self._zs[target] = self._product(self._zs[control], self._zs[target])
        self._is_touched[target] = True

    def _product(self, first: tuple[int, int], second: tuple[int, int]) -> tuple[int, int]:
        swaps = (first[0] >> self.n & second[0]).bit_count()
        return first[0] ^ second[0], (first[1] + second[1] + 2 * swaps) % 4

    def _signed_z(self, qubit: int) -> tuple[int, bool]:
        pauli, phase = self._zs[qubit]
        return pauli, (phase - (pauli >> self.n & pauli).bit_count()) % 4 == 2

    def _block(self, step: Step) -> None:
        self._steps.append(step)
        for pauli in (step.pauli, step.undo) if step.undo else (step.pauli,):
            self._passed.append(pauli)
            self._packed += pauli.to_bytes(self._size, "little")

    def _take_out(self, angle: float, sign: int, passed: int, step: int, given: int) -> float:
        self._passed[passed], self._steps[step] = 0, None
        self._packed[passed * self._size : (passed + 1) * self._size] = bytes(self._size)
        self.angles[given] -= sign * angle
        return angle

    def _commutes_since(self, pauli: int, start: int) -> bool:
        dual, stop = partners(pauli, self.n), len(self._passed)
        for other in self._passed[max(start, stop - _NEAR) :]:
            if (other & dual).bit_count() % 2:
                return False
        stop, length = stop - _NEAR, 256
        while stop > start:  # in growing pieces, since what blocks the way is mostly near
            first = max(start, stop - length)
            words = np.frombuffer(dual.to_bytes(self._size, "little"), np.uint64)
            rows = np.frombuffer(self._packed[first * self._size : stop * self._size], np.uint64)
            overlaps = np.bitwise_xor.reduce(rows.reshape(-1, len(words)) & words, axis=1)
            if (np.bitwise_count(overlaps) & 1).any():
                return False
            stop, length = first, 4 * length
        return True
