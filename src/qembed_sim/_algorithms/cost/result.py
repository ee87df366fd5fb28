"""What an estimate of resources gives."""

import math
import numbers
from dataclasses import dataclass, field

from qembed_sim._embedding.extractor.hardware import Extractor
from qembed_sim._support.errors import QembedError


@dataclass(frozen=True, kw_only=True)
class ResourceEstimate:
    """The qubits, time and failure chance of an algorithm, from `estimate_resources`.

    Attributes:
        qubits: All physical qubits, with check qubits, flags and the block of the magic states.
        layers: The time, in layers of gates, resets or measurements.
        failure: The sum of the `parts`, up to 1. It bounds the chance that a run goes wrong.
        low: The lower end of its 95% interval.
        high: The upper end.
        reason: Why the interval should not be trusted, or None.
        parts: The failure by cause: "measurements", "idling", "magic" and "synthesis".
        intervals: The ends of each part's 95% interval. A part is 0 if none of its shots failed.
        measurement_layers: Those of the layers that hold a measurement or a reset.
        rounds: The time, in rounds of checks.
        blocks: The copies of the code.
        extractor: The fixed hardware, or None if the figures assume rewiring for each operator.

    >>> import qiskit, qembed_sim as qe
    >>> circuit = qiskit.QuantumCircuit(2)
    >>> circuit.measure_all()
    >>> algorithm, code = qe.load_algorithm(circuit), qe.codes.rotated_surface(3)
    >>> found = qe.estimate_resources(algorithm, code, qe.NoiseModel.circuit(0.003), cache=False)
    >>> found.qubits, found.layers, round(1e9 * found.seconds(gate=50e-9, measurement=100e-9))
    (34, 6, 400)
    """

    qubits: int
    layers: int
    failure: float
    low: float
    high: float
    reason: str | None
    parts: dict[str, float] = field(hash=False)
    intervals: dict[str, tuple[float, float]] = field(hash=False)
    measurement_layers: int
    rounds: int
    blocks: int
    extractor: Extractor | None = field(compare=False)

    @property
    def reliable(self) -> bool:
        """Whether every rate in it passed its checks. If not, `reason` says which did not."""
        return self.reason is None

    def seconds(self, gate: float, measurement: float) -> float:
        """The time, if a layer takes as long as its slowest operation and decoding takes none.

        Args:
            gate: The seconds of a gate.
            measurement: The seconds of a measurement or a reset.

        Raises:
            QembedError: If a time is no number of at least 0.
        """
        for name, value in (("gate", gate), ("measurement", measurement)):
            require_seconds(name, value)
        return (
            self.layers - self.measurement_layers
        ) * gate + self.measurement_layers * measurement

    def __str__(self) -> str:
        wiring = "assuming rewiring for each operator"
        if self.extractor is not None:
            wiring = f"on fixed hardware of degree {self.extractor.max_degree}"
        lines = [
            f"qubits: {self.qubits:,} with {self.blocks} block(s) of data, {wiring}",
            f"time: {self.layers:,} layers in {self.rounds:,} rounds",
            f"failure: {self.failure:.3g} (95% interval {self.low:.3g} to {self.high:.3g})",
        ]
        for cause, (low, high) in self.intervals.items():
            interval = f" ({low:.3g} to {high:.3g})" if high > low else ""
            lines.append(f"  {cause}: {self.parts[cause]:.3g}{interval}")
        return "\n".join(lines if self.reliable else [*lines, f"not reliable: {self.reason}"])


def require_seconds(name: str, value: object) -> None:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and 0 <= float(value) < math.inf):  # type: ignore[arg-type]
        raise QembedError(f"the time of a {name} must be in seconds, such as 50e-9, not {value!r}")
