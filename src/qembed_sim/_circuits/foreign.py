"""Reading anyone's noiseless circuit into operations for the noise pass."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import stim

from qembed_sim._algebra.paulis import LETTERS
from qembed_sim._circuits.heralds import with_herald_detectors
from qembed_sim._circuits.noise_pass import Kind, Operation, idle_noise, noisy_operation
from qembed_sim._circuits.noise_rules import NoiseRules
from qembed_sim._circuits.stim_text import loop_name, loop_text, parts
from qembed_sim._stim.instructions import MAX_NESTING, basis_of, excerpt, is_noise
from qembed_sim._stim.size import require_past_lookbacks
from qembed_sim._support.errors import QembedError
from qembed_sim._support.progress import working

_ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS", "MPAD")


@dataclass(frozen=True)
class _Tick:
    text: str


@dataclass(frozen=True, eq=False)
class _Loop:
    name: str
    count: int
    body: "list[_Item]"


_Item: TypeAlias = Operation | _Tick | _Loop | str  # text takes no time and no noise


class _OpenLayer(NamedTuple):
    """What has happened since the last TICK. A layer may begin before a loop and end inside it."""

    busy: frozenset[int] = frozenset()
    is_slow: bool = False
    follows_tick: bool = True


@working("adding noise")
def with_noise(circuit: stim.Circuit, rules: NoiseRules) -> stim.Circuit:
    if not isinstance(circuit, stim.Circuit):
        fix = "use its to_circuit(noise)" if hasattr(circuit, "to_circuit") else "use stim.Circuit"
        raise QembedError(f"apply takes a stim.Circuit, not a {type(circuit).__name__}; {fix}")
    used: set[int] = set()
    items = _read(circuit, used, depth=0)
    require_past_lookbacks(circuit)
    if not circuit.num_ticks:
        raise QembedError(
            "the circuit has no TICK, so it does not say which gates share a layer and which "
            "qubits idle; put a TICK between its layers"
        )

    def idling(layer: _OpenLayer) -> Iterator[str]:
        return idle_noise(np.array(sorted(used - layer.busy), np.int64), layer.is_slow, rules)

    def write(block: list[_Item], layer: _OpenLayer) -> tuple[str, _OpenLayer]:
        lines: list[str] = []
        for item in block:
            if isinstance(item, str):
                lines.append(item)
            elif isinstance(item, Operation):
                lines += noisy_operation(item, rules)
                busy = layer.busy.union(item.qubits.tolist())
                layer = _OpenLayer(busy, layer.is_slow or item.is_slow)
            elif isinstance(item, _Tick):
                if layer.busy or layer.follows_tick:
                    lines += idling(layer)
                lines.append(item.text)
                layer = _OpenLayer()
            else:
                text, layer = write_loop(item, layer)
                lines.append(text)
        return "\n".join(lines), layer

    @functools.cache
    def write_loop(loop: _Loop, layer: _OpenLayer) -> tuple[str, _OpenLayer]:
        return loop_text(functools.partial(write, loop.body), layer, loop.count, loop.name)

    text, last = write(items, _OpenLayer(follows_tick=False))
    if last.busy:
        text = "\n".join([text, *idling(last)])
    noisy = stim.Circuit(text)
    return with_herald_detectors(noisy) if rules.erasure else noisy


def _read(block: stim.Circuit, used: set[int], depth: int) -> list[_Item]:
    """The block's items. The qubits that they act on are added to `used`."""
    if depth > MAX_NESTING:
        raise QembedError(f"the circuit's loops are nested beyond the limit of {MAX_NESTING}")
    items: list[_Item] = []
    for each in block:
        if isinstance(each, stim.CircuitRepeatBlock):
            body = _read(each.body_copy(), used, depth + 1)
            items.append(_Loop(loop_name(each), each.repeat_count, body))
            continue
        if is_noise(each):
            raise QembedError(
                f"the circuit has noise already ({excerpt(each)}); take that off first, with "
                "circuit.without_noise()"
            )
        name, arguments, targets = parts(each)
        if each.name == "TICK":
            items.append(_Tick(name))
        elif each.name in _ANNOTATIONS:
            items.append(f"{name}{arguments} {targets}")
        else:
            items += _operations(each, name, targets.split())
    used.update(*(item.qubits.tolist() for item in items if isinstance(item, Operation)))
    return items


def _operations(
    instruction: stim.CircuitInstruction, name: str, words: list[str]
) -> Iterator[Operation | str]:
    """The instruction in pieces that use no qubit twice, so that noise follows each use."""
    kind = _kind(instruction)
    size = 2 if kind == "two_qubit" else 1
    letter = LETTERS.index(basis_of(instruction))
    piece: dict[int, str] = {}  # each qubit as it is written

    def finished() -> Iterator[Operation]:
        if piece:
            gates = [(name, " ".join(piece.values()))]
            yield Operation(kind, gates, np.array(list(piece)), np.full(len(piece), letter))
        piece.clear()

    for start in range(0, len(words), size):
        group = words[start : start + size]
        if any("[" in word for word in group):  # a Pauli that a bit controls is done in software
            yield from finished()
            yield f"{name} {' '.join(group)}"
            continue
        qubits = {int(word.removeprefix("!")): word for word in group}
        if not piece.keys().isdisjoint(qubits):
            yield from finished()
        piece |= qubits
    yield from finished()


def _kind(instruction: stim.CircuitInstruction) -> Kind:
    gate = stim.gate_data(instruction.name)
    if gate.is_unitary and gate.is_two_qubit_gate:
        return "two_qubit"
    if not gate.is_single_qubit_gate:
        raise QembedError(
            f"the noise model has no rule for {excerpt(instruction)}; write it with one- and "
            "two-qubit Cliffords and single-qubit measurements, in layers"
        )
    if gate.is_unitary:
        return "one_qubit"
    if gate.produces_measurements:
        return "measure_reset" if gate.is_reset else "measure"
    return "reset"
