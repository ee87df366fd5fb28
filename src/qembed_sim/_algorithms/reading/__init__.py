"""From a QASM file or a Qiskit circuit to rotations and measurements. Qiskit is loaded late."""
