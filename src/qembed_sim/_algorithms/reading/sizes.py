"""The size of an OpenQASM text, found before Qiskit makes an object for each bit and each gate."""

import math
import re
from collections import Counter

from qembed_sim._algorithms.reading.gates import (
    MAX_BITS,
    MAX_DEFINITIONS,
    MAX_GATES,
    MAX_QUBITS,
    require_width,
)
from qembed_sim._support.errors import QembedError

_REGISTER = re.compile(r"\b(?:(q|c)reg\s+(\w+)\s*|(qu)?bit\s*)\[([^\]]*)\]\s*(\w*)")
_DEFINITION = re.compile(r"\bgate\s+(\w+)[^{};]*\{([^{}]*)\}")
_CALLED = re.compile(r"(?:^|[;{}@])\s*(\w+)")
_HUGE_INDEX = re.compile(r"\[\s*(\d{19,})")


def require_small(code: str, *, is_version_3: bool) -> None:
    """`code` has no comments."""
    if huge := _HUGE_INDEX.search(code):
        raise QembedError(f"the algorithm has the index or size {huge[1][:40]}; make it smaller")
    qubits, bits = dict[str, int](), 0
    for old, name, new, size, new_name in _REGISTER.findall(code):
        if old == "q" or new:
            qubits[name or new_name] = _size(size)
        else:
            bits += _size(size)
    require_width("qubits", sum(qubits.values()), MAX_QUBITS)
    require_width("bits", bits, MAX_BITS)

    gates, uses = dict[str, int](), dict[str, int]()  # of all gates, and of defined ones, in each
    for name, body in _DEFINITION.findall(code):
        called = [each for each in _CALLED.findall(body) if each != "barrier"]
        gates[name] = min(sum(gates.get(each, 1) for each in called), 10**30)
        uses[name] = min(1 + sum(uses.get(each, 0) for each in called), 10**30)
    calls = _calls(_DEFINITION.sub(";", code), qubits)
    require_width("gates or more", sum(n * gates.get(x, 1) for x, n in calls.items()), MAX_GATES)
    if is_version_3:  # there each use of a gate gets a definition of its own
        count = sum(n * uses.get(name, 0) for name, n in calls.items())
        require_width("uses of its own gates", count, MAX_DEFINITIONS)


def _size(text: str) -> int:
    """A register's size, or a bound on it. What is no arithmetic is left for Qiskit to refuse."""
    if "**" in text or "<<" in text:
        raise QembedError(f"write the size of the register [{text[:40]}] as a plain number")
    try:
        numbers = [int(word.replace("_", ""), 0) for word in re.findall(r"\b\d\w{0,30}", text)]
    except ValueError:
        return 0
    return math.prod(numbers) if "*" in text else sum(numbers)


def _calls(code: str, registers: dict[str, int]) -> Counter[str]:
    """How often each gate is called. One on a whole register counts for each of its qubits."""
    calls = Counter(_CALLED.findall(code))
    for name, last in re.findall(r";\s*(\w+)[^;{}]*?[\s,)](\w+)\s*(?=;)", code):
        calls[name] += max(registers.get(last, 1) - 1, 0)
    del calls["barrier"]
    return calls
