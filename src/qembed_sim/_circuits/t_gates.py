"""T gates in Stim's text, where they are S gates with the tag T."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qembed_sim._algebra.paulis import LETTERS
from qembed_sim._algebra.sparse import Array
from qembed_sim._circuits.noise_pass import Operation
from qembed_sim._circuits.noise_rules import instruction
from qembed_sim._circuits.rounds import Events
from qembed_sim._extraction.schedule import gates_of
from qembed_sim._protocol.steps import IdealRotation, TGate

_TO_Z = {"X": "H", "Y": "H_YZ"}


def ideal_rotation(step: IdealRotation, qubits: Array, *, is_noisy: bool) -> Iterator[str]:
    """The Pauli's value is gathered on one of its qubits, turned there, and spread again."""
    _, columns, letters = gates_of(step.pauli)
    first, *others = own = qubits[columns].tolist()
    named = zip(own, (LETTERS[letter] for letter in letters), strict=True)
    gathering = [f"{_TO_Z[letter]} {qubit}" for qubit, letter in named if letter in _TO_Z]
    gathering += [f"CX {other} {first}" for other in others]
    flip, gate = _directed(step.gate, first, is_negative=bool(step.pauli.negative[0]))
    yield from gathering
    yield from (f"{name} {targets}" for name, targets in (flip, gate, flip) if targets)
    if is_noisy and step.error:
        yield f"{instruction('Z_ERROR', step.error)} {first}"
    yield from reversed(gathering)


def withheld(events: Events, qubit: int) -> Events:
    """The round without the gates of this check qubit, whose record then means nothing."""
    return replace(events, gates=events.gates[(events.gates[:, 1:3] != qubit).all(axis=1)])


def with_bare_qubit(
    events: Events, qubit: int, gate: TGate, reference: int | None
) -> tuple[Events, int, Operation]:
    """The round with this check qubit alive for as few layers as can be, and read first.

    The gate's layer and the gate itself come with it.
    """
    resets, turns, gates, measurements = (table.copy() for table in events.tables)
    _draw_together(gates, turns, qubit)
    own = gates[(gates[:, 1:3] == qubit).any(axis=1)]
    first, last = own[:, 0].min(), own[:, 0].max()
    turns = turns[(turns[:, 1] != qubit) | (turns[:, 0] < first)]
    is_opening = turns[:, 1] == qubit
    turns[is_opening, 0] = first - 1
    resets[resets[:, 1] == qubit, 0] = first - 1 - is_opening.any()
    is_own = measurements[:, 1] == qubit
    is_negative, others = bool(measurements[is_own, 3][0]), measurements[~is_own]
    others[:, 0] = np.maximum(others[:, 0], last + 2)
    measurements = np.vstack([[last + 2, qubit, LETTERS.index("Z"), 0], others])

    # Together these are one rotation of the qubit, and take the noise of one gate.
    into_z = [("H", str(qubit))] if (own[:, 1] == qubit).all() else []
    middle = [("CX", f"{qubit} {reference}")]
    if gate.lookbacks is not None:
        middle = [each for each in _directed(gate, qubit, is_negative=is_negative) if each[1]]
    rotation = Operation("one_qubit", [*into_z, *middle, ("H", str(qubit))], np.array([qubit]))
    return Events(resets, turns, gates, measurements, events.data_noise), last + 1, rotation


def _draw_together(gates: Array, turns: Array, qubit: int) -> None:
    """Move the qubit's gates towards its last, and then its first, past nothing on their qubits."""
    own = np.flatnonzero((gates[:, 1:3] == qubit).any(axis=1))
    own = own[np.argsort(gates[own, 0])]
    for step, rows in ((1, own[-2::-1]), (-1, own[1:])):
        for row in rows:
            pair = gates[row, 1:3]
            busy = {*gates[np.isin(gates[:, 1:3], pair).any(axis=1), 0]}
            busy |= {*turns[np.isin(turns[:, 1], pair), 0]}
            while gates[row, 0] + step not in busy:
                gates[row, 0] += step


def _directed(gate: TGate, qubit: int, *, is_negative: bool) -> list[tuple[str, str]]:
    """The feedback that flips the qubit, and the T gate."""
    assert gate.lookbacks is not None
    controls = " ".join(f"rec[{-1 - back}] {qubit}" for back in gate.lookbacks.indices.tolist())
    name = "S_DAG[T]" if gate.is_inverse != is_negative else "S[T]"
    return [("CX", controls), (name, str(qubit))]
