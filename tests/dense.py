"""Exact simulation of small circuits with T gates, which shares no code with the package."""

from collections import Counter

import numpy as np
import stim
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector

ONE_QUBIT = ["h", "s", "sdg", "t", "t", "tdg", "x", "y", "z", "sx"]


def random_circuit(seed, qubits=3, length=25, *, rotations=False, midway=False, toffolis=True):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(qubits, qubits + 2)
    for _ in range(length):
        wires, draw = rng.permutation(qubits).tolist(), rng.random()
        if draw < 0.5 or qubits == 1:
            getattr(circuit, rng.choice(ONE_QUBIT))(wires[0])
        elif draw < 0.75:
            getattr(circuit, rng.choice(["cx", "cz", "cy", "swap"]))(*wires[:2])
        elif draw < 0.8 and qubits > 2 and toffolis:
            circuit.ccx(*wires[:3])
        elif draw < 0.9 and rotations:
            name, count = [("rz", 1), ("ry", 1), ("u", 3), ("cp", 1), ("rxx", 1)][rng.integers(5)]
            angles = rng.choice([0.3, -0.3, np.pi, np.pi / 4, 0, rng.normal()], count)
            getattr(circuit, name)(*angles, *wires[: 2 if name in ("cp", "rxx") else 1])
        elif midway and draw < 0.95:
            circuit.reset(wires[0])
        elif midway:
            circuit.measure(wires[0], qubits + rng.integers(2))
    circuit.measure(range(qubits), range(qubits))
    return circuit


def _split(branches, pauli, bit, correction):
    """Measure in each branch, which is its classical bits and its unnormalized state."""
    for bits, state in branches:
        for outcome in (0, 1):
            part = (state + (-1) ** outcome * pauli(state)) / 2
            if np.vdot(part, part).real > 1e-18:
                if bit is None:
                    yield bits, correction(part) if outcome else part
                else:
                    yield bits & ~(1 << bit) | outcome << bit, part


def _chances(branches):
    found = Counter()
    for bits, state in branches:
        found[bits] += np.vdot(state, state).real
    return found


def distribution_of_circuit(circuit):
    """The chance of each value of the classical bits, from Qiskit's state vector."""

    def acting(operator, wires):
        return lambda state: Statevector(state).evolve(operator, wires).data

    branches = [(0, np.eye(2**circuit.num_qubits, dtype=complex)[0])]
    for each in circuit.data:
        wires = [circuit.find_bit(qubit).index for qubit in each.qubits]
        if each.name in ("measure", "reset"):
            bit = circuit.find_bit(each.clbits[0]).index if each.clbits else None
            z, x = (acting(Operator.from_label(letter), wires) for letter in "ZX")
            branches = list(_split(branches, z, bit, x))
        elif each.name != "barrier":
            gate = acting(Operator(each.operation), wires)
            branches = [(bits, gate(state)) for bits, state in branches]
    return _chances(branches)


def distribution_of_algorithm(algorithm):
    def acting(pauli):
        return pauli and pauli.to_unitary_matrix(endian="little").astype(complex).dot

    branches = [(0, np.eye(2**algorithm.num_qubits, dtype=complex)[0])]
    for each in algorithm.instructions:
        pauli = acting(each.pauli)
        if each.kind == "rotation":
            cos, sin = np.cos(np.pi / 8), np.sin(np.pi / 8)
            branches = [(bits, cos * state - 1j * sin * pauli(state)) for bits, state in branches]
        else:
            branches = list(_split(branches, pauli, each.bit, acting(each.correction)))
    return _chances(branches)


def variation(first, second):
    return sum(abs(first[key] - second[key]) for key in first.keys() | second.keys()) / 2


def sample_with_t_gates(circuit, rng):
    """One record of a noiseless Stim circuit, from a state vector. S[T] is T."""
    used = {t.qubit_value for line in circuit.flattened() for t in line.targets_copy()}
    axes = {qubit: axis for axis, qubit in enumerate(used - {None})}
    state, record = np.zeros((2,) * len(axes), np.complex64), []
    state.flat[0] = 1

    def apply(name, *qubits, tag=""):
        nonlocal state
        matrix = stim.gate_data(name).unitary_matrix
        matrix = np.diag(np.sqrt(np.diag(matrix))) if tag == "T" else matrix
        own = [axes[qubit] for qubit in reversed(qubits)]  # Stim's matrices are little-endian
        moved = np.moveaxis(state, own, range(len(own)))
        changed = (matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape)
        state = np.moveaxis(changed, range(len(own)), own)

    def measure(qubit):
        halves = np.moveaxis(state, axes[qubit], 0)
        chance = np.linalg.norm(halves[1]) ** 2
        result = int(rng.random() < round(chance, 4))
        halves[1 - result] = 0
        halves /= np.linalg.norm(halves[result])
        return result

    for line in circuit.flattened():
        gate = stim.gate_data(line.name)
        if not (gate.is_unitary or gate.is_reset or gate.produces_measurements):
            continue
        for group in line.target_groups():
            if group[0].is_measurement_record_target:
                if record[group[0].value]:
                    apply(line.name[-1], group[1].value)
            elif gate.is_unitary:
                apply(line.name, *(target.value for target in group), tag=line.tag)
            else:
                qubit, turn = group[0].value, {"X": "H", "Y": "H_YZ"}.get(line.name[-1], "I")
                apply(turn, qubit)
                result = measure(qubit)
                if gate.produces_measurements:
                    record.append(result ^ group[0].is_inverted_result_target)
                if gate.is_reset and result:
                    apply("X", qubit)
                apply(turn, qubit)
    return np.array(record, bool)
