"""`load_algorithm`: rotations are fused, those that are left are synthesized, and fused again."""

import numbers
import os
from typing import Any

from qembed_sim._algorithms.reading.tracking import Body, Tracker
from qembed_sim._programs.logical.algorithm import Algorithm
from qembed_sim._support.errors import QembedError
from qembed_sim._support.progress import Advance, progress, working

MAX_STEPS = 8_000_000  # T gates, measurements and resets, before any are fused
_MAX_FACTORS = 1_500_000_000  # those times the qubits


def load_algorithm(source: Any, *, precision: float = 1e-6) -> Algorithm:
    """Compile a circuit to pi/8 rotations and measurements of Paulis; see docs/algorithms.md.

    Args:
        source: The path of an OpenQASM 2 or 3 file, or a `qiskit.QuantumCircuit`.
        precision: The most that the synthesis of all other rotations may change the whole, in
            operator norm.

    Returns:
        The `Algorithm`, with equal rotations fused.

    Raises:
        QembedError: If the file cannot be read or the circuit is too large; and for a condition on
            a result, a parameter without a value or a gate without a definition, which it names.

    >>> import qiskit, qembed_sim as qe
    >>> circuit = qiskit.QuantumCircuit(3)
    >>> _ = circuit.ccx(0, 1, 2), circuit.measure_all()
    >>> qe.load_algorithm(circuit)
    <Algorithm: 3 qubits, 7 T gates, 3 measurements>
    """
    is_number = isinstance(precision, numbers.Real) and not isinstance(precision, bool)
    if not (is_number and 0 < precision < 1):
        raise QembedError(f"precision must be above 0 and below 1, such as 1e-6, not {precision!r}")
    with working("reading the algorithm"):
        from qembed_sim._algorithms.reading.gates import body_of

        is_file = isinstance(source, str | os.PathLike)
        circuit = _circuit_in(source) if is_file else _require_circuit(source)
        body = body_of(circuit, names_are_unique=is_file)
    n, bits = circuit.num_qubits, range(circuit.num_clbits)
    _require_few(body.steps, n)
    if body.error > precision / 2:
        raise QembedError(
            f"cannot compile `unitary`: Qiskit's circuits miss these matrices by {body.error:.2g} "
            f"in all, which precision={precision:g} has no room for; write them as rotations"
        )
    with progress("gates compiled") as advance:
        tracker = Tracker(n, advance)
        tracker.play(body, range(n), bits, tracker.rotate)
        if not any(angle % 1 for angle in tracker.angles):
            return Algorithm(n, body.error, tracker.steps())
        return _synthesized(body, bits, tracker, float(precision), advance)


def _synthesized(
    body: Body, bits: range, fused: Tracker, precision: float, advance: Advance
) -> Algorithm:
    """The gates once more, with a sequence in the place of each rotation that fusing has left."""
    from qembed_sim._algorithms.reading import synthesis

    allowed = synthesis.allowed_error(fused.angles, precision - body.error)
    t_count = sum(synthesis.expected_t_count(angle, allowed) for angle in fused.angles)
    _require_few(t_count, fused.n)
    sequences = synthesis.approximations(fused.angles, allowed)
    tracker, angles = Tracker(fused.n, advance), iter(fused.angles)

    def rotate(qubit: int, _: float) -> None:
        if (angle := next(angles)) % 1:
            tracker.play(sequences[angle].body, [qubit], (), tracker.rotate)
        else:
            tracker.rotate(qubit, angle)

    tracker.play(body, range(fused.n), bits, rotate)
    error = sum(sequences[angle].error for angle in fused.angles if angle % 1)
    return Algorithm(fused.n, body.error + error, tracker.steps())


def _circuit_in(path: str | os.PathLike[str]) -> Any:
    from qembed_sim._algorithms.reading.qasm import read_qasm

    if isinstance(path, str) and ";" in path and not os.path.exists(path):
        raise QembedError(
            "load_algorithm takes the path of a file, not QASM text; save the text, or pass "
            "qiskit.qasm2.loads(text)"
        )
    return read_qasm(path)


def _require_circuit(source: object) -> Any:
    from qiskit import QuantumCircuit

    if not isinstance(source, QuantumCircuit):
        raise QembedError(
            "load_algorithm takes the path of a QASM file or a qiskit.QuantumCircuit, not a "
            f"{type(source).__name__}"
        )
    return source


def _require_few(steps: int, qubits: int) -> None:
    limit = min(MAX_STEPS, _MAX_FACTORS // max(qubits, 1))
    if steps > limit:
        raise QembedError(
            f"the algorithm has about {steps:,} T gates and measurements, and the limit on "
            f"{qubits:,} qubits is {limit:,}; shorten it, or allow a coarser precision"
        )
