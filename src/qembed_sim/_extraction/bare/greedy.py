"""A valid schedule for any code, in time near-linear in the number of gates. It ignores hooks."""

import itertools

import numpy as np

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._extraction.schedule import gates_of

# A slot is a qubit with a letter, numbered 4 * qubit + letter. These steps lead from each letter to
# the two that anticommute with it.
_RIVALS = ((), (1, 2), (-1, 1), (-2, -1))


def greedy_times(checks: PauliTable, pinned: Array | None = None) -> Array:
    """The layer of each gate.

    Checks are placed one at a time, and each gate follows all anticommuting gates already on its
    qubit. So of any two checks, one comes first on every qubit that matters. Gates with a layer in
    `pinned` (-1 for none) keep it, and their checks are placed first. They must be valid among
    themselves, and the other gates of those checks must commute with each other.
    """
    _, qubits, letters = gates_of(checks)
    slots: list[int] = (4 * qubits + letters).tolist()
    spans = [range(first, end) for first, end in itertools.pairwise(checks.letters.indptr.tolist())]
    times: list[int] = [-1] * len(slots) if pinned is None else pinned.tolist()
    busy = [0] * checks.n  # a bit for each layer
    opens = [0] * (4 * checks.n)  # the first layer after every gate that anticommutes with a slot

    def occupy(slot: int, time: int) -> None:
        busy[slot // 4] |= 1 << time
        for step in _RIVALS[slot % 4]:
            if opens[slot + step] <= time:
                opens[slot + step] = time + 1

    for slot, time in zip(slots, times, strict=True):
        if time >= 0:
            occupy(slot, time)
    is_free = [all(times[gate] < 0 for gate in span) for span in spans]
    for check in np.lexsort((_colours(slots, spans, checks.n), is_free)).tolist():
        taken = sum(1 << times[gate] for gate in spans[check] if times[gate] >= 0)
        for gate in sorted(spans[check], key=lambda gate: opens[slots[gate]]):
            if times[gate] < 0:
                slot = slots[gate]
                times[gate] = opens[slot] + _lowest_zero((taken | busy[slot // 4]) >> opens[slot])
                taken |= 1 << times[gate]
                occupy(slot, times[gate])
    return np.array(times, np.int64)


def _colours(slots: list[int], spans: list[range], n: int) -> list[int]:
    """Colours that differ between checks that anticommute on a qubit.

    Going breadth first needs only two wherever two are enough, as in any CSS code.
    """
    holders: dict[int, list[int]] = {}
    for check, span in enumerate(spans):
        for gate in span:
            holders.setdefault(slots[gate], []).append(check)
    colours, barred = [-1] * len(spans), [0] * (4 * n)
    for root in range(len(spans)):
        queue = [root]
        for check in queue:
            if colours[check] >= 0:
                continue
            own, used = slots[spans[check].start : spans[check].stop], 0
            for slot in own:
                used |= barred[slot]
            colours[check] = _lowest_zero(used)
            for slot in own:
                for step in _RIVALS[slot % 4]:
                    barred[slot + step] |= 1 << colours[check]
                    queue += holders.pop(slot + step, ())
    return colours


def _lowest_zero(bits: int) -> int:
    return (~bits & (bits + 1)).bit_length() - 1
