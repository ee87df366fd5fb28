"""From a protocol to a Stim circuit. The text is written first and parsed once, for speed."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

import numpy as np
import stim

from qembed_sim._algebra import sparse
from qembed_sim._circuits import overlap, rounds, t_gates
from qembed_sim._circuits.heralds import with_herald_detectors
from qembed_sim._circuits.noise_pass import channel_after, noisy_layer
from qembed_sim._circuits.noise_rules import NoiseRules, instruction
from qembed_sim._circuits.stim_text import loop_text
from qembed_sim._extraction.round_gates import RoundGates
from qembed_sim._protocol.layout import Layout, Positions
from qembed_sim._protocol.steps import (
    DETECTOR_KINDS,
    DETECTOR_TYPES,
    Coupling,
    Detectors,
    IdealMeasurement,
    IdealRotation,
    Observables,
    Round,
    RoundKind,
    Step,
)
from qembed_sim._support.errors import QembedError
from qembed_sim._support.progress import working

_FLAG = DETECTOR_KINDS.index("flag")
_GatesByKind: TypeAlias = Mapping[RoundKind, RoundGates]
# With overlap: the kind of round whose next one has had its lead written, if any.
_Prepared: TypeAlias = RoundKind | None


@dataclass(frozen=True)
class Style:
    """The ways to write one protocol. All give the same record, but for heralds of erasure."""

    gate_set: str
    noise: NoiseRules = field(default_factory=NoiseRules)
    overlap: bool = False
    labels: bool = False
    runs_flags: bool = True  # without them, their records are 0 and they have no detectors


@working("writing the circuit")
def compile_circuit(
    steps: Sequence[Step], layout: Layout, gates: _GatesByKind, style: Style
) -> stim.Circuit:
    """The steps on the layout's qubits. The gate set "mpp" does not use `gates`."""
    writer = _Writer(layout, gates, style)
    if style.overlap:
        backwards = {kind: each.backwards() for kind, each in gates.items()}
        reversed_writer = _Writer(layout, backwards, style)
        if reversed_writer.periods() < writer.periods():
            writer = reversed_writer
    lines = list(_qubit_coordinates(layout.data_positions))
    if style.gate_set != "mpp":
        lines += _qubit_coordinates(layout.helpers(with_flags=style.runs_flags))
    text, _ = writer.write(steps, None)
    circuit = stim.Circuit("\n".join([*lines, text]))
    if not style.noise.erasure:
        return circuit
    nowhere = [0] * layout.detector_positions.shape[1]
    label = instruction("", *nowhere, 0, -1, DETECTOR_KINDS.index("herald"), 0)
    return with_herald_detectors(circuit, label if style.labels else "")


@dataclass(frozen=True, eq=False)
class _Writer:
    layout: Layout
    gates: _GatesByKind
    style: Style
    written: dict[Hashable, tuple[str, _Prepared]] = field(default_factory=dict)

    def write(self, steps: Sequence[Step], prepared: _Prepared) -> tuple[str, _Prepared]:
        lines: list[str] = []
        for step in steps:
            if isinstance(step, Round) and step.withheld is not None:
                lines += self._round_of_injection(step, step.withheld)
                prepared = None
            elif isinstance(step, Round):
                text, prepared = self._round(step, prepared)
                lines.append(text)
            elif isinstance(step, Coupling):
                lines += self._coupling(step)
            elif isinstance(step, IdealMeasurement):
                products = rounds.measure_products(step.paulis, self.layout.boundary_qubits)
                lines += noisy_layer([products], np.zeros(0), NoiseRules())
            elif isinstance(step, IdealRotation):
                is_noisy = self.style.noise != NoiseRules()
                lines += t_gates.ideal_rotation(step, self.layout.plain.data, is_noisy=is_noisy)
            elif isinstance(step, Detectors):
                lines += _detectors(step, self.style)
            elif isinstance(step, Observables):
                lines += _observables(step)
            else:
                text, prepared = loop_text(partial(self.write, step.steps), prepared, step.count)
                lines.append(text)
        return "\n".join(lines), prepared

    def periods(self) -> int:
        """The layers of one overlapped round of each kind."""
        return sum(overlap.period(self._events(Round(kind))) for kind in self.gates)

    def _round(self, step: Round, prepared: _Prepared) -> tuple[str, _Prepared]:
        """A program repeats its few kinds of round, so each is written once."""
        sites = step.reset.qubits, step.reset.letters, step.readout.qubits, step.readout.letters
        key = step.kind, step.capacity_noise, prepared, *(each.tobytes() for each in sites)
        if key not in self.written:
            if self.style.gate_set == "mpp":
                text, prepared = self._round_of_products(step), None
            else:
                text, prepared = self._round_of_gates(step, prepared)
            flags = len(self.layout.placements[step.kind].flags)
            if flags and not self.style.runs_flags:  # later records must keep their indices
                text += "\nMPAD" + " 0" * flags
            self.written[key] = text, prepared
        return self.written[key]

    def _round_of_injection(self, step: Round, check: int) -> Iterator[str]:
        """It never overlaps, since no record may come between a T gate and those it rests on."""
        if self.style.gate_set == "mpp":
            raise QembedError(
                "a bare magic state is a check qubit, and gates='mpp' has none; use circuit-level "
                "noise, or MagicSource.stated"
            )
        placement, gates = self.layout.placements[step.kind], self.gates[step.kind]
        live, qubit = placement.qubits(with_flags=self.style.runs_flags), placement.checks[check]
        events = rounds.gate_events(step, gates, self.style.gate_set, has_data_noise=False)
        events, beside = events.placed(live), {}
        if step.gate is None:
            events = t_gates.withheld(events, qubit)
        else:
            reference = max(self.layout.references.tolist(), default=None)
            events, time, rotation = t_gates.with_bare_qubit(events, qubit, step.gate, reference)
            beside[time] = [rotation]
        for time in events.span:
            yield from noisy_layer(
                events.layer(time) + beside.get(time, []), live, self.style.noise
            )
        if len(placement.flags) and not self.style.runs_flags:
            yield "MPAD" + " 0" * len(placement.flags)

    def _coupling(self, step: Coupling) -> Iterator[str]:
        plain = self.layout.plain
        live = plain.qubits(with_flags=self.style.runs_flags)
        if self.style.gate_set == "mpp":
            live = plain.data
        events = rounds.coupling_events(step, self.style.gate_set).placed(plain.data)
        for time in events.span:
            if layer := events.layer(time):
                yield from noisy_layer(layer, live, self.style.noise)

    def _round_of_products(self, step: Round) -> str:
        placement = self.layout.placements[step.kind]
        lines: list[str] = []
        for layer in rounds.product_layers(step, placement.data):
            lines += noisy_layer(layer, placement.data, self.style.noise)
        return "\n".join(lines)

    def _round_of_gates(self, step: Round, prepared: _Prepared) -> tuple[str, _Prepared]:
        events = self._events(step)
        start, stop = events.span.start, events.span.stop
        if not self.style.overlap:
            start, stop = 0, max(2, stop)
        elif prepared is step.kind and not len(step.reset):
            start = 0  # the round before has taken in this one's lead
        leading = None
        if self.style.overlap and not len(step.readout):
            leading = overlap.with_lead_of(events, self._events(Round(step.kind)))
        live = self.layout.placements[step.kind].qubits(with_flags=self.style.runs_flags)
        placed = (leading or events).placed(live)
        lines: list[str] = []
        for time in range(start, stop):
            lines += noisy_layer(placed.layer(time), live, self.style.noise)
        return "\n".join(lines), step.kind if leading else None

    def _events(self, step: Round) -> rounds.Events:
        has_data_noise = bool(channel_after(rounds.data_noise_kind(step), self.style.noise))
        events = rounds.gate_events(
            step, self.gates[step.kind], self.style.gate_set, has_data_noise=has_data_noise
        )
        return overlap.tightened(events, step.kind.code.n) if self.style.overlap else events


def _detectors(step: Detectors, style: Style) -> Iterator[str]:
    labels = step.labels
    columns = labels.positions, labels.checks, labels.kinds, labels.types
    rows = zip(*(each.tolist() for each in columns), sparse.supports(step.lookbacks), strict=True)
    for position, check, kind, pauli, lookbacks in rows:
        if kind == _FLAG and not style.runs_flags:
            continue
        if style.labels:
            head = _labelled(position, check, kind, pauli)
        elif kind == _FLAG:  # decoders look for this tag
            head = instruction("DETECTOR[kind=flag]", *position, 0)
        else:
            head = instruction("DETECTOR", *position, 0)
        yield head + _records(lookbacks)
    yield instruction("SHIFT_COORDS", *[0] * labels.positions.shape[1], 1)


def _labelled(position: list[float], check: int, kind: int, pauli: int) -> str:
    """Words in the tag for people, and numbers after the time for Stim's filters."""
    tag = f"kind={DETECTOR_KINDS[kind]},check={check}"
    if pauli:
        tag += f",type={DETECTOR_TYPES[pauli]}"
    # The check's index keeps all its digits, which `instruction` would round to six.
    opening = instruction(f"DETECTOR[{tag}]", *position, 0).removesuffix(")")
    return f"{opening}, {check}, {kind}, {pauli})"


def _observables(step: Observables) -> Iterator[str]:
    rows = sparse.supports(step.lookbacks)
    for index, row in zip(step.indices.tolist(), rows, strict=True):
        if row or index == step.indices[-1]:  # the last one fixes their number
            yield f"OBSERVABLE_INCLUDE({index}){_records(row)}"


def _records(lookbacks: list[int]) -> str:
    return "".join([f" rec[{-1 - back}]" for back in lookbacks])


def _qubit_coordinates(positions: Positions) -> Iterator[str]:
    for qubit, position in positions.items():
        if position:
            yield f"{instruction('QUBIT_COORDS', *position)} {qubit}"
