"""The noise pass: noiseless layers in, Stim text with noise out. It knows no code and no gate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from qembed_sim._algebra.paulis import LETTERS
from qembed_sim._algebra.sparse import Array
from qembed_sim._circuits.noise_rules import Channel, NoiseRules, instruction

# A "round" is no gate: it marks where a round's noise on the data strikes.
Kind: TypeAlias = Literal[
    "reset", "one_qubit", "two_qubit", "round", "capacity_round",
    "measure", "measure_reset", "measure_pair", "measure_product",
]  # fmt: skip
_MEASURING = ("measure", "measure_reset", "measure_pair", "measure_product")
_RESETTING = ("reset", "measure_reset")


@dataclass(frozen=True, eq=False)
class Operation:
    """Gates of one kind that happen at once."""

    kind: Kind
    gates: Sequence[tuple[str, str]]  # each instruction's name with its tag, and its targets
    qubits: Array  # in pairs, for two-qubit gates
    letters: Array | None = None  # the basis of each qubit that is reset
    is_noiseless: bool = False

    @property
    def is_slow(self) -> bool:
        return self.kind in _MEASURING or self.kind in _RESETTING


def noisy_layer(operations: Sequence[Operation], live: Array, rules: NoiseRules) -> Iterator[str]:
    """One layer and its TICK. The live qubits that it leaves alone idle."""
    if [each.kind for each in operations] == ["one_qubit"] and rules.one_qubit == rules.idle:
        operations = [Operation("one_qubit", operations[0].gates, live)]  # one channel for all
    for operation in operations:
        yield from noisy_operation(operation, rules)
    if rules.idle or rules.waiting:
        busy = np.concatenate([live[:0], *(each.qubits for each in operations if each.gates)])
        idle = np.setdiff1d(live, busy, assume_unique=True)
        yield from idle_noise(idle, any(each.is_slow for each in operations), rules)
    yield "TICK"


def noisy_operation(operation: Operation, rules: NoiseRules) -> Iterator[str]:
    kind, qubits = operation.kind, operation.qubits
    if operation.is_noiseless:
        rules = NoiseRules()
    flip = instruction("", rules.result_flip) if kind in _MEASURING and rules.result_flip else ""
    for name, targets in operation.gates:
        yield f"{name}{flip} {targets}"
    if kind in _RESETTING and rules.reset_flip:
        in_x = operation.letters == LETTERS.index("X")
        yield from _on((instruction("Z_ERROR", rules.reset_flip),), qubits[in_x])
        yield from _on((instruction("X_ERROR", rules.reset_flip),), qubits[~in_x])
    yield from _on(channel_after(kind, rules), qubits)


def channel_after(kind: Kind, rules: NoiseRules) -> Channel:
    channels = {
        "one_qubit": rules.one_qubit,
        "two_qubit": rules.two_qubit + rules.erasure,
        "measure": rules.after_measure,
        "measure_pair": rules.two_qubit + rules.erasure,
        "measure_product": rules.in_product + rules.erasure,
        "round": rules.each_round,
        "capacity_round": rules.each_round + rules.once,
    }
    return channels.get(kind, ())


def idle_noise(qubits: Array, is_slow: bool, rules: NoiseRules) -> Iterator[str]:
    """For a layer's idle qubits. A slow layer is one with a measurement or a reset."""
    return _on(rules.idle + (rules.waiting if is_slow else ()), qubits)


def listed(qubits: Array) -> str:
    return " ".join(map(str, qubits.ravel().tolist()))


def _on(channel: Channel, qubits: Array) -> Iterator[str]:
    if channel and qubits.size:
        targets = listed(qubits)
        yield from (f"{name} {targets}" for name in channel)
