"""From a protocol to a Stim circuit. The text is written first and parsed once, for speed."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._circuits import overlap, rounds
from qembed_sim._circuits.heralds import with_herald_detectors
from qembed_sim._circuits.noise import NoiseRules, instruction
from qembed_sim._circuits.noise_pass import channel_after, noisy_layer
from qembed_sim._circuits.stim_text import folded
from qembed_sim._extraction.round_gates import RoundGates
from qembed_sim._protocol.steps import (
    DETECTOR_KINDS,
    DETECTOR_TYPES,
    Detectors,
    IdealMeasurement,
    Observables,
    Protocol,
    Round,
    RoundKind,
    Step,
)
from qembed_sim._support.progress import working


@working("writing the circuit")
def compile_circuit(
    protocol: Protocol,
    plans: Mapping[RoundKind, RoundGates],
    rules: NoiseRules,
    *,
    gates: str,
    overlap: bool = False,
    labels: bool = False,
) -> stim.Circuit:
    """The protocol in a gate set. All options give the same record, but for heralds of erasure."""
    if overlap:
        backwards = {each: plan.backwards() for each, plan in plans.items()}
        plans = min(plans, backwards, key=lambda option: _periods(protocol, option, gates))
    lines = list(_qubit_coordinates(protocol.positions, 0))
    if gates != "mpp":
        lines += _qubit_coordinates(protocol.check_positions, protocol.num_qubits)
        owners = max((plan.flag_owners for plan in plans.values()), key=len)
        lines += _qubit_coordinates(_beside(protocol.check_positions, owners), protocol.first_flag)
    lines.append(_Writer(protocol, plans, rules, gates, overlap, labels).write(protocol.steps)[0])
    circuit = stim.Circuit("\n".join(lines))
    if not rules.erasure:
        return circuit
    nowhere = [0] * protocol.check_positions.shape[1]
    label = instruction("", *nowhere, 0, -1, DETECTOR_KINDS.index("herald"), 0)
    return with_herald_detectors(circuit, label if labels else "")


# With overlap: the extraction whose next round has had its lead written, if any.
_Prepared = RoundKind | None


@dataclass(frozen=True, eq=False)
class _Writer:
    protocol: Protocol
    plans: Mapping[RoundKind, RoundGates]
    rules: NoiseRules
    gates: str
    overlap: bool
    labels: bool
    written: dict[Hashable, tuple[str, _Prepared]] = field(default_factory=dict)

    def write(self, steps: Sequence[Step], prepared: _Prepared = None) -> tuple[str, _Prepared]:
        lines: list[str] = []
        for step in steps:
            if isinstance(step, Round):
                sites = (step.reset.qubits, step.reset.letters, *vars(step.readout).values())
                key = step.kind, step.capacity_noise, prepared, *(s.tobytes() for s in sites)
                if key not in self.written:  # a program repeats its few kinds of round
                    self.written[key] = self._round(step, prepared)
                text, prepared = self.written[key]
                lines.append(text)
            elif isinstance(step, IdealMeasurement):
                lines += noisy_layer(
                    [rounds.measure_products(step.paulis)], np.zeros(0), NoiseRules()
                )
            elif isinstance(step, Detectors):
                lines += _detectors(step, self.labels)
            elif isinstance(step, Observables):
                lines += _observables(step)
            else:
                text, prepared = self._loop(step.steps, step.count, prepared)
                lines.append(text)
        return "\n".join(lines), prepared

    def _loop(self, body: Sequence[Step], count: int, before: _Prepared) -> tuple[str, _Prepared]:
        return folded(lambda prepared: self.write(body, prepared), before, count)

    def _round(self, step: Round, prepared: _Prepared) -> tuple[str, _Prepared]:
        leads = None
        if self.gates == "mpp":
            layers, live = list(rounds.product_layers(step)), step.qubits
        else:
            events = self._events(step)
            times = events.span if self.overlap else range(max(2, events.span.stop))
            if prepared is step.kind and not len(step.reset):
                times = range(times.stop)
            if self.overlap and not len(step.readout):
                leads = overlap.with_lead_of(events, self._events(Round(step.kind)))
            layers = [(leads or events).layer(time) for time in times]
            live = rounds.live_qubits(step, self.plans[step.kind], self.protocol)
        lines = (line for layer in layers for line in noisy_layer(layer, live, self.rules))
        return "\n".join(lines), step.kind if leads else None

    def _events(self, step: Round) -> rounds.Events:
        is_noisy = bool(channel_after(rounds.data_noise(step).kind, self.rules))
        plan = self.plans[step.kind]
        events = rounds.gate_events(step, plan, self.protocol, self.gates, has_data_noise=is_noisy)
        return overlap.tightened(events, self.protocol.num_qubits) if self.overlap else events


def _periods(protocol: Protocol, plans: Mapping[RoundKind, RoundGates], gates: str) -> int:
    """The layers of one overlapped round of each kind."""
    writer = _Writer(protocol, plans, NoiseRules(), gates, overlap=True, labels=False)
    return sum(overlap.period(writer._events(Round(each))) for each in plans)


def _detectors(step: Detectors, labelled: bool) -> Iterator[str]:
    labels = step.labels
    heads = [instruction("DETECTOR", *position, 0) for position in labels.positions.tolist()]
    if labelled:
        rows = np.column_stack([labels.checks, labels.kinds, labels.types]).tolist()
        heads = [_labelled(head, *row) for head, row in zip(heads, rows, strict=True)]
    else:  # decoders look for this tag
        for row in np.flatnonzero(labels.kinds == DETECTOR_KINDS.index("flag")):
            heads[row] = heads[row].replace("DETECTOR", "DETECTOR[kind=flag]")
    for head, lookbacks in zip(heads, sparse.supports(step.lookbacks), strict=True):
        yield head + _records(lookbacks)
    yield instruction("SHIFT_COORDS", *[0] * labels.positions.shape[1], 1)


def _labelled(head: str, check: int, kind: int, pauli: int) -> str:
    """Words in the tag for people, and numbers after the time for Stim's filters."""
    tag = f"kind={DETECTOR_KINDS[kind]},check={check}"
    tag += f",type={DETECTOR_TYPES[pauli]}" if pauli else ""
    place = head.removeprefix("DETECTOR(").removesuffix(")")
    return f"DETECTOR[{tag}]({place}, {check}, {kind}, {pauli})"


def _observables(step: Observables) -> Iterator[str]:
    rows = sparse.supports(step.lookbacks)
    for index, row in zip(step.indices.tolist(), rows, strict=True):
        if row or index == step.indices[-1]:  # the last one fixes their number
            yield f"OBSERVABLE_INCLUDE({index}){_records(row)}"


def _records(lookbacks: list[int]) -> str:
    return "".join([f" rec[{-1 - back}]" for back in lookbacks])


def _beside(positions: Array, owners: Array) -> Array:
    """A place for each flag, a little to one side of its check and of that check's other flags."""
    order = np.argsort(owners, kind="stable")
    ranks = np.empty(len(owners))
    ranks[order] = np.arange(len(owners)) - np.searchsorted(owners[order], owners[order])
    return np.asarray(positions[owners] + 0.1 * (1 + ranks[:, None]))


def _qubit_coordinates(positions: Array, first: int) -> Iterator[str]:
    for qubit, position in enumerate(positions.tolist(), start=first):
        if position:
            yield f"{instruction('QUBIT_COORDS', *position)} {qubit}"
