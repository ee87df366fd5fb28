"""From a Qiskit circuit to H, CX, rotations about Z, measurements and resets."""

import itertools
import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np
from qiskit import QiskitError, QuantumCircuit
from qiskit.circuit import Barrier, BoxOp, ControlFlowOp, Delay, ForLoopOp, Measure, Reset
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate
from qiskit.quantum_info import Operator
from qiskit.transpiler.passes import HighLevelSynthesis

from qembed_sim._algebra.sparse import Array
from qembed_sim._algorithms.reading.tracking import CALL, CX, MEASURE, RESET, RZ, Body, H
from qembed_sim._support.errors import QembedError

MAX_QUBITS, MAX_BITS = 10_000, 1_000_000
MAX_GATES = 30_000_000  # once every definition and loop is written out
MAX_DEFINITIONS = 200_000  # each with its own parameters
_ROUNDING = 1e-13  # in a file's angle, in units of pi/4
_ANGLES = {"id": 0, "t": 1, "s": 2, "z": 4, "sdg": 6, "tdg": 7}
_ANGLES_ABOUT_X = {"sx": 2, "x": 4, "sxdg": 6}
_CLASSICAL = (
    "it depends on a measured result, and the operators must be known before the run; replace "
    "the condition by a controlled gate"
)


def require_width(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise QembedError(
            f"the algorithm has {count:,} {what}, and the limit is {limit:,}; make it smaller"
        )


def body_of(circuit: QuantumCircuit, *, names_are_unique: bool) -> Body:
    """In a file, gates of one name have one definition. In a circuit they need not."""
    require_width("qubits", circuit.num_qubits, MAX_QUBITS)
    if circuit.parameters:
        raise QembedError(
            f"the parameter {circuit.parameters[0]} has no value; give it one, as with "
            "circuit.assign_parameters(...)"
        )
    try:
        return _Expander(names_are_unique).body(circuit)
    except RecursionError:
        raise QembedError("the algorithm's gates are nested too deeply; flatten some") from None


@dataclass
class _Expander:
    names_are_unique: bool
    # Each with its operation, which keeps an id from being used again.
    bodies: dict[Hashable, tuple[Body, object]] = field(default_factory=dict)
    definitions: int = 0

    def body(self, circuit: QuantumCircuit) -> Body:
        qubits = {qubit: index for index, qubit in enumerate(circuit.qubits)}
        bits = {bit: index for index, bit in enumerate(circuit.clbits)}
        return _joined(
            (self._called(each), [qubits[q] for q in each.qubits], [bits[b] for b in each.clbits])
            for each in circuit.data
        )

    def _called(self, instruction: Any) -> Body:
        is_standard = instruction.is_standard_gate()
        operation = None if is_standard else instruction.operation
        key: Hashable = id(operation)
        if is_standard or (self.names_are_unique and _is_from_a_file(operation)):
            key = is_standard, instruction.name, *instruction.params
        elif isinstance(operation, Barrier | Delay):
            return _NOTHING
        if key not in self.bodies:
            made = _standard(instruction.name, instruction.params) if is_standard else None
            self.bodies[key] = made or self._defined(instruction.operation), operation
        return self.bodies[key][0]

    def _defined(self, operation: Any) -> Body:
        if isinstance(operation, Measure | Reset):
            return Body([(MEASURE if isinstance(operation, Measure) else RESET, 0, 0)], 1, 1)
        self.definitions += 1
        require_width("distinct gates", self.definitions, MAX_DEFINITIONS)
        if isinstance(operation, ForLoopOp):
            return self._loop(*operation.params)
        if isinstance(operation, BoxOp):
            return self.body(operation.blocks[0])
        if isinstance(operation, ControlFlowOp):
            _refuse(operation.name.replace("if_else", "if"), _CLASSICAL)
        if isinstance(operation, PauliEvolutionGate) and not _has_commuting_terms(operation):
            _refuse(operation.name, "its terms do not commute; decompose it into Trotter steps")
        try:
            definition = getattr(operation, "definition", None)
        except (ArithmeticError, ValueError, QiskitError) as error:
            _refuse(operation.name, f"its definition has no value here ({error})")
        if definition is None:
            return self.body(_synthesized(operation))
        if not isinstance(operation, UnitaryGate):
            return self.body(definition)
        # Qiskit rounds a matrix to a simpler one that is near it.
        body, missed = (
            self.body(definition),
            distance(Operator(definition).data, operation.params[0]),
        )
        return replace(body, error=body.error + missed * (missed > _ROUNDING))

    def _loop(self, values: Sequence[int], variable: Any, block: QuantumCircuit) -> Body:
        wires = range(block.num_qubits), range(block.num_clbits)
        require_width("passes of a loop", len(values), MAX_GATES)
        if variable is None or variable not in block.parameters:
            once = self.body(block)
            require_width("gates", len(values) * once.gates, MAX_GATES)
            count = len(values) if once.gates else 0
            sizes = count * once.gates, count * once.steps, len(values) * once.error
            return Body([(CALL, once, wires)] * count, *sizes)
        if not values:
            return _NOTHING
        # The first pass tells how many definitions all will take.
        passes = (self.body(block.assign_parameters({variable: value})) for value in values)
        before, first = self.definitions, next(passes)
        each_pass = 1 + self.definitions - before
        require_width("distinct gates", before + len(values) * each_pass, MAX_DEFINITIONS)
        self.definitions += len(values)
        return _joined((each, *wires) for each in itertools.chain([first], passes))


_NOTHING = Body([], 0, 0)


def _joined(calls: Iterable[tuple[Body, Sequence[int], Sequence[int]]]) -> Body:
    operations: list[tuple[int, Any, Any]] = []
    gates, steps, error = 0, 0, 0.0
    for body, qubits, bits in calls:
        error += body.error
        if body.gates:
            gates, steps = gates + body.gates, steps + body.steps
            require_width("gates or more", gates, MAX_GATES)
            operations.append((CALL, body, (qubits, bits)))
    return Body(operations, gates, steps, error)


def _synthesized(operation: Any) -> QuantumCircuit:
    """Qiskit has exact circuits for a Clifford or a permutation, but not as their definitions."""
    alone = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    alone.append(operation, alone.qubits, alone.clbits)
    made = HighLevelSynthesis(qubits_initially_zero=False)(alone)
    if operation.name in made.count_ops():
        _refuse(operation.name, "it has no definition in simpler gates; give it one")
    return made


def distance(first: Array, second: Array) -> float:
    """Of two unitaries that are near each other, in operator norm and up to a phase."""
    phase = np.exp(1j * np.angle(np.vdot(second, first)))
    return float(np.linalg.norm(first - phase * second, 2))


def _standard(name: str, parameters: Sequence[Any]) -> Body | None:
    """The gates that Qiskit's own definitions end in, and some that are quicker to know."""
    angles = [_in_eighths(name, each) for each in parameters]
    if name == "h":
        return Body([(H, 0, 0)], 1, 0)
    if name == "cx":
        return Body([(CX, 0, 1)], 1, 0)
    if name in _ANGLES:
        return _euler(_ANGLES[name], 0, 0)
    if name in _ANGLES_ABOUT_X:
        return _euler(0, _ANGLES_ABOUT_X[name], 0)
    if name in ("rz", "p", "u1"):
        return _euler(angles[0], 0, 0)
    if name == "rx":
        return _euler(0, angles[0], 0)
    if name == "u":
        theta, phi, lam = angles
        return _euler(lam - 2, theta, phi + 2)
    return None


def _euler(first: float, about_x: float, last: float) -> Body:
    """Rotations about Z, X and Z, in this order of time."""
    if about_x % 4 == 0:  # the two about Z are then one
        first, last = 0, last + (first if about_x % 8 == 0 else -first)
    middle = [(H, 0, 0), (RZ, 0, about_x), (H, 0, 0)] if about_x % 8 else []
    listed = [(RZ, 0, first), *middle, (RZ, 0, last)]
    operations = [each for each in listed if each[0] == H or each[2] % 8]
    steps = sum(angle % 2 != 0 for angle in (first, about_x, last))
    return Body(operations, len(operations), steps)


def _in_eighths(name: str, parameter: Any) -> float:
    """An angle in units of pi/4, which is that of T."""
    angle = float(parameter) * 4 / math.pi
    if not abs(angle) < 1e9:
        _refuse(f"{name}({parameter})", "its angle is too large to be exact; reduce it by 2 pi")
    return round(angle) if abs(angle - round(angle)) < _ROUNDING else angle


def _is_from_a_file(operation: Any) -> bool:
    """Whether its name and its numbers say what it is, which they do not for a loop or a matrix."""
    is_plain = all(isinstance(each, int | float) for each in operation.params)
    return is_plain and str(type(operation).__module__).startswith("qiskit.qasm2")


def _has_commuting_terms(gate: PauliEvolutionGate) -> bool:
    operators = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    if not all(hasattr(each, "paulis") for each in operators):
        return False
    paulis = [pauli for each in operators for pauli in each.paulis]
    return all(a.commutes(b) for a, b in itertools.combinations(paulis, 2))


def _refuse(name: str, why: str) -> NoReturn:
    raise QembedError(f"cannot compile `{name}`: {why}")
