"""Reading anyone's noiseless circuit into operations for the noise pass."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import stim

from qembed_sim._circuits.foreign_gates import is_spared, operations
from qembed_sim._circuits.heralds import with_herald_detectors
from qembed_sim._circuits.noise_pass import Operation, idle_noise, noisy_operation
from qembed_sim._circuits.noise_rules import NoiseRules
from qembed_sim._circuits.stim_text import loop_name, loop_text, parts
from qembed_sim._stim.instructions import MAX_NESTING, excerpt, is_noise
from qembed_sim._stim.size import require_past_lookbacks
from qembed_sim._support.errors import QembedError
from qembed_sim._support.progress import working

MAX_IDLES = 20_000_000
_ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS", "MPAD")


@dataclass(frozen=True)
class _Tick:
    text: str
    is_noiseless: bool  # so nothing idles in the layer that it ends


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
    items = _read(circuit, depth=0, is_noiseless=False)
    used = _used(items)
    require_past_lookbacks(circuit)
    if not circuit.num_ticks:
        raise QembedError(
            "the circuit has no TICK, so it does not say which gates share a layer and which "
            "qubits idle; put a TICK between its layers"
        )
    _require_few_idles(items, len(used))
    _require_no_references(items)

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
                if (layer.busy or layer.follows_tick) and not item.is_noiseless:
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


def _read(block: stim.Circuit, depth: int, *, is_noiseless: bool) -> list[_Item]:
    if depth > MAX_NESTING:
        raise QembedError(f"the circuit's loops are nested beyond the limit of {MAX_NESTING}")
    items: list[_Item] = []
    for each in block:
        spared = is_noiseless or is_spared(each.tag)
        if isinstance(each, stim.CircuitRepeatBlock):
            body = _read(each.body_copy(), depth + 1, is_noiseless=spared)
            items.append(_Loop(loop_name(each), each.repeat_count, body))
            continue
        if is_noise(each):
            raise QembedError(
                f"the circuit has noise already ({excerpt(each)}); take that off first, with "
                "circuit.without_noise()"
            )
        name, arguments, targets = parts(each)
        if each.name == "TICK":
            items.append(_Tick(name, spared))
        elif each.name in _ANNOTATIONS:
            items.append(f"{name}{arguments} {targets}")
        else:
            items += operations(each, name, targets.split(), is_noiseless=spared)
    return items


def _require_few_idles(items: list[_Item], qubits: int) -> None:
    def count(block: list[_Item]) -> int:
        ticks = sum(isinstance(item, _Tick) for item in block)
        busy = sum(len(item.qubits) for item in block if isinstance(item, Operation))
        loops = sum(count(item.body) for item in block if isinstance(item, _Loop))
        return max(ticks * qubits - busy, 0) + loops

    if (idles := count(items)) > MAX_IDLES:
        raise QembedError(
            f"the circuit's {qubits:,} qubits idle {idles:,} times in the layers that are written "
            f"out, and the limit is {MAX_IDLES:,}; put equal layers in a REPEAT block"
        )


def _require_no_references(items: list[_Item]) -> None:
    """A qubit that only products in the first and the last layer touch is no physical one."""
    ticks = [at for at, item in enumerate(items) if isinstance(item, _Tick | _Loop)]
    acting = [at for at, item in enumerate(items) if isinstance(item, Operation | _Loop)]
    inner = [at for at in ticks if acting and acting[0] <= at <= acting[-1]]
    if len(inner) < 2:
        return
    first, middle, last = items[: inner[0]], items[inner[0] : inner[-1] + 1], items[inner[-1] :]

    def in_products(layer: list[_Item]) -> set[int]:
        noisy = [each for each in layer if isinstance(each, Operation) and not each.is_noiseless]
        return _used([each for each in noisy if each.kind == "measure_product"])

    if lone := (in_products(first) & in_products(last)) - _used(middle):
        raise QembedError(
            f"only products in the first and the last layer act on qubit {min(lone)}, as on the "
            "reference of an ideal boundary, and noise would spoil that; for a circuit of this "
            "package use to_circuit(noise), and in another tag those products [noiseless]"
        )


def _used(block: list[_Item]) -> set[int]:
    own = (item.qubits.tolist() for item in block if isinstance(item, Operation))
    return set[int]().union(*own, *(_used(item.body) for item in block if isinstance(item, _Loop)))
