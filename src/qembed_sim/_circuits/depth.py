"""The time and the qubits that a circuit takes."""

import re
from typing import NamedTuple

import stim

_ARGUMENTS = re.compile(r"\(.*?\)|\[.*?\]|^ *(REPEAT|MPAD|QUBIT_COORDS).*", re.MULTILINE)


class Layers(NamedTuple):
    gates: float = 0
    slow: float = 0  # those with a measurement or a reset


def count_layers(circuit: stim.Circuit) -> Layers:
    """Of one of ours. Those of the ideal boundaries, which alone have `MPP`s, take no time."""
    gates = slow = 0.0
    names = set[str]()
    for each in circuit:
        if isinstance(each, stim.CircuitRepeatBlock):
            inner = count_layers(each.body_copy())
            gates, slow = gates + each.repeat_count * inner[0], slow + each.repeat_count * inner[1]
        elif each.name != "TICK":
            names.add(each.name)
        else:
            if "MPP" not in names and names != {"MPAD"}:
                is_slow = not names.isdisjoint(("M", "MX", "MY", "R", "RX", "RY"))
                gates, slow = gates + (not is_slow), slow + is_slow
            names = set()
    return Layers(gates, slow)


def count_used_qubits(circuit: stim.Circuit) -> int:
    """Those that something acts on. Stim's own count includes the gaps in their numbers."""
    return len(set(re.findall(r"[ *]!?[XYZ]?(\d+)", _ARGUMENTS.sub("", str(circuit)))))
