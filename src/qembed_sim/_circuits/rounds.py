"""One round as Stim text, in each of the gate sets."""

from collections.abc import Iterator

import numpy as np

from qembed_sim._algebra.paulis import LETTERS, PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._circuits.noise import Rates, instruction
from qembed_sim._extraction.schedule import Schedule, gates_by_layer, gates_of
from qembed_sim._protocol.steps import Round, Sites

_X, _Z, _Y = 1, 2, 3
# With CZ alone, a qubit is held in the frame that turns the Pauli in use into +Z: H for X, C_XYZ
# for Y. These gates lead from one frame to another, signs included.
_FRAME_CHANGES = {
    "H": ((_Z, _X), (_X, _Z)),
    "C_XYZ": ((_Z, _Y),),
    "C_ZYX": ((_Y, _Z),),
    "SQRT_X_DAG": ((_X, _Y),),
    "SQRT_X": ((_Y, _X),),
}


def measure_products(paulis: PauliTable, flip: float = 0) -> Iterator[str]:
    """One result per Pauli, in order. `MPP` cannot spell the identity, so `MPAD` stands in."""
    _, qubits, letters = gates_of(paulis)
    terms = [f"{LETTERS[p]}{q}" for p, q in zip(letters.tolist(), qubits.tolist(), strict=True)]
    ends = paulis.letters.indptr.tolist()
    measure, pad = _noisy("MPP", flip), _noisy("MPAD", flip)
    for row, negative in enumerate(paulis.negative.tolist()):
        product = "*".join(terms[ends[row] : ends[row + 1]])
        yield f"{measure} {'!' * negative}{product}" if product else f"{pad} {int(negative)}"


def product_round(step: Round, rates: Rates) -> Iterator[str]:
    """The round with one `MPP` per check."""
    yield from _resets(step.reset, 0)
    yield from _data_channel(step, rates)
    if len(step.reset.qubits):
        yield "TICK"
    yield from measure_products(step.extraction.code.stabilizers, rates.result_flip)
    yield "TICK"
    if len(step.readout.qubits):
        yield from _measurements(step.readout, np.zeros(0, bool), rates.result_flip)
        yield "TICK"


def gate_round(
    step: Round, schedule: Schedule, rates: Rates, *, first_check: int, cz_only: bool
) -> Iterator[str]:
    """The round with check i measured through qubit `first_check + i`, which starts in |+>."""
    checks = step.extraction.code.stabilizers
    owners, qubits, letters = gates_of(checks)
    check_qubits = first_check + np.arange(len(checks))
    live = np.concatenate([np.arange(checks.n), check_qubits])
    prepared, measured = (
        Sites(
            np.concatenate([check_qubits, sites.qubits]),
            np.concatenate([np.full(len(checks), _X), sites.letters]),
        )
        for sites in (step.reset, step.readout)
    )

    def finish(active: Array, *idle_rates: float) -> Iterator[str]:
        idle = np.setdiff1d(live, active, assume_unique=True)
        for rate in idle_rates:
            yield from _noise("DEPOLARIZE1", rate, idle)
        yield "TICK"

    def change_frames(changes: Array) -> Iterator[str]:
        for name, pairs in _FRAME_CHANGES.items():
            chosen = np.isin(4 * changes[:, 1] + changes[:, 2], [4 * a + b for a, b in pairs])
            yield from _apply(name, np.sort(changes[chosen, 0]))
        if len(changes):
            yield from _noise("DEPOLARIZE1", rates.one_qubit, live)
            yield "TICK"

    # A channel such as bit flips is meant in the code's own frame, so its qubits must be in it.
    channel = list(_data_channel(step, rates))
    in_frames = Sites(prepared.qubits, prepared.letters.copy())
    yield from _resets(_along_z(prepared) if cz_only else prepared, rates.reset_flip)
    if cz_only and channel and np.any(step.reset.letters != _Z):
        yield "TICK"
        own = np.column_stack([step.reset.qubits, step.reset.letters, _along_z(step.reset).letters])
        yield from change_frames(own)
        in_frames.letters[len(checks) :] = _Z
    yield from channel
    yield from finish(prepared.qubits, rates.one_qubit, rates.waiting)

    changes = _frame_changes(schedule, in_frames, measured, first_check) if cz_only else {}
    for time, gates in enumerate(gates_by_layer(schedule)):
        if time in changes:
            yield from change_frames(changes[time])
        pairs = np.column_stack([first_check + owners[gates], qubits[gates]])
        if cz_only:
            yield from _apply("CZ", pairs)
        else:
            for letter in (_X, _Y, _Z):
                yield from _apply(f"C{LETTERS[letter]}", pairs[letters[gates] == letter])
        yield from _noise("DEPOLARIZE2", rates.two_qubit, pairs)
        yield from finish(pairs.ravel(), rates.one_qubit)
    if schedule.depth in changes:
        yield from change_frames(changes[schedule.depth])

    sites = _along_z(measured) if cz_only else measured
    yield from _measurements(sites, checks.negative, rates.result_flip)
    yield from _noise("DEPOLARIZE1", rates.after_measurement, measured.qubits)
    yield from finish(measured.qubits, rates.one_qubit, rates.waiting)


def _frame_changes(
    schedule: Schedule, prepared: Sites, measured: Sites, first_check: int
) -> dict[int, Array]:
    """Rows (qubit, old frame, new frame), by the layer that they precede, in the fewest layers.

    A qubit that is not reset enters the round in the frame of Z, and one that is not measured
    leaves in it. One that is read out in X or Y stays in that frame until its next reset.
    """
    checks, depth = schedule.code.stabilizers, schedule.depth
    _, qubits, letters = gates_of(checks)
    everyone = np.concatenate([np.arange(checks.n), first_check + np.arange(len(checks))])

    def frames(sites: Sites, time: int) -> Array:
        frame = np.full(first_check + len(checks), _Z)
        frame[sites.qubits] = sites.letters
        return np.column_stack([everyone, frame[everyone], np.full(len(everyone), time)])

    uses = [frames(prepared, -1), np.column_stack([qubits, letters, schedule._times])]
    for time in (0, depth - 1) if depth else ():  # a check qubit controls its gates in Z
        controls = everyone[checks.n :]
        uses.append(np.column_stack([controls, np.tile([_Z, time], (len(controls), 1))]))
    events = np.vstack([*uses, frames(measured, depth)])
    qubit, frame, when = events[np.lexsort((events[:, 2], events[:, 0]))].T
    at = np.flatnonzero((qubit[1:] == qubit[:-1]) & (frame[1:] != frame[:-1]))
    rows = np.column_stack([qubit[at], frame[at], frame[at + 1]])
    earliest, latest = when[at] + 1, when[at + 1]
    changes = {}
    while len(rows):  # the most urgent change opens a layer, and all that can join it do
        now = earliest <= latest.min()
        changes[int(latest.min())] = rows[now]
        rows, earliest, latest = rows[~now], earliest[~now], latest[~now]
    return changes


def _along_z(sites: Sites) -> Sites:
    return Sites(sites.qubits, np.full(len(sites.qubits), _Z))


def _data_channel(step: Round, rates: Rates) -> Iterator[str]:
    for channel in rates.each_round + (rates.once if step.capacity_noise else ()):
        yield from _apply(channel, np.arange(step.extraction.code.n))


def _resets(sites: Sites, flip: float) -> Iterator[str]:
    for letter in (_X, _Y, _Z):
        yield from _apply(f"R{LETTERS[letter]}", sites.qubits[sites.letters == letter])
    yield from _noise("Z_ERROR", flip, sites.qubits[sites.letters == _X])
    yield from _noise("X_ERROR", flip, sites.qubits[sites.letters != _X])


def _measurements(sites: Sites, inverted: Array, flip: float) -> Iterator[str]:
    """The sites in their own order, which is that of the record. `inverted` covers the first."""
    marks = ["!" * sign for sign in inverted.tolist()] + [""] * (len(sites.qubits) - len(inverted))
    names = [_noisy(f"M{letter}", flip) for letter in LETTERS]
    for qubit, letter, mark in zip(
        sites.qubits.tolist(), sites.letters.tolist(), marks, strict=True
    ):
        yield f"{names[letter]} {mark}{qubit}"


def _noisy(name: str, flip: float) -> str:
    return instruction(name, flip) if flip else name


def _noise(name: str, rate: float, targets: Array) -> Iterator[str]:
    if rate:
        yield from _apply(instruction(name, rate), targets)


def _apply(name: str, targets: Array) -> Iterator[str]:
    if targets.size:
        yield f"{name} {' '.join(map(str, targets.ravel().tolist()))}"
