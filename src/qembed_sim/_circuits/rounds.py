"""One round as noiseless layers, in each of the gate sets."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qembed_sim._algebra.paulis import LETTERS, PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._circuits.bases import OWN_FRAME, TO_X, TO_Z, frame_changes, turning_gates
from qembed_sim._circuits.noise_pass import Operation, listed
from qembed_sim._extraction.round_gates import RoundGates
from qembed_sim._extraction.schedule import gates_of
from qembed_sim._protocol.steps import Protocol, Round, Sites

_X, _Y, _Z = (LETTERS.index(letter) for letter in "XYZ")


@dataclass(frozen=True, eq=False)
class Events:
    """What happens in a round. Each table's first column is the layer, and its second a qubit."""

    resets: Array  # then the letter
    turns: Array  # then the old frame and the new
    gates: Array  # the control; then the target and the letter
    measurements: Array  # in the order of the record; then the letter, and 1 to invert the result
    data_noise: tuple[int, Operation] | None = None  # the layer that it ends

    @property
    def tables(self) -> tuple[Array, Array, Array, Array]:
        return self.resets, self.turns, self.gates, self.measurements

    @property
    def span(self) -> range:
        times = np.concatenate([table[:, 0] for table in self.tables])
        return range(times.min(initial=0), times.max(initial=-1) + 1)

    def layer(self, time: int) -> list[Operation]:
        resets, turns, gates, measurements = (t[t[:, 0] == time, 1:] for t in self.tables)
        operations = []
        if len(resets):
            operations.append(_reset(Sites(*resets.T)))
        if len(turns):
            named = [(name, listed(qubits)) for name, qubits in turning_gates(*turns.T)]
            operations.append(Operation("one_qubit", named, turns[:, 0]))
        if len(gates):
            named = _by_letter("C", gates[:, :2], gates[:, 2])
            operations.append(Operation("two_qubit", named, gates[:, :2].ravel()))
        if len(measurements):
            operations.append(_measure(Sites(*measurements[:, :2].T), measurements[:, 2]))
        if self.data_noise is not None and self.data_noise[0] == time:
            operations.append(self.data_noise[1])
        return operations


def product_layers(step: Round) -> Iterator[list[Operation]]:
    """The round with one `MPP` per check."""
    products = measure_products(step.kind.code.stabilizers)
    if len(step.reset):
        yield [_reset(step.reset), data_noise(step)]
        yield [products]
    else:
        yield [data_noise(step), products]
    if len(step.readout):
        yield [_measure(step.readout, np.zeros(len(step.readout), np.int64))]


def measure_products(paulis: PauliTable) -> Operation:
    """One result per Pauli, in order. `MPP` cannot spell the identity, so `MPAD` stands in."""
    _, qubits, letters = gates_of(paulis)
    terms = [f"{LETTERS[p]}{q}" for p, q in zip(letters.tolist(), qubits.tolist(), strict=True)]
    ends, gates = paulis.letters.indptr.tolist(), []
    for row, negative in enumerate(paulis.negative.tolist()):
        product = "*".join(terms[ends[row] : ends[row + 1]])
        gates.append(("MPP", "!" * negative + product) if product else ("MPAD", str(int(negative))))
    return Operation("measure", gates, np.unique(qubits))


def data_noise(step: Round) -> Operation:
    return Operation("capacity_round" if step.capacity_noise else "round", (), step.qubits)


def live_qubits(step: Round, plan: RoundGates, protocol: Protocol) -> Array:
    return np.concatenate([step.qubits, *(sites.qubits for sites in _helpers(plan, protocol))])


def gate_events(
    step: Round, plan: RoundGates, protocol: Protocol, gate_set: str, *, has_data_noise: bool
) -> Events:
    """The round with gates: a layer of resets, the plan's layers, and a layer of measurements."""
    checks, flags = _helpers(plan, protocol)
    prepared, measured = checks + flags + step.reset, checks + step.readout + flags
    inverted = np.pad(plan.checks.negative, (0, len(measured) - len(checks)))
    names = np.concatenate([step.qubits, flags.qubits])
    controls, targets, letters = checks.qubits[plan.controls], names[plan.targets], plan.letters
    early_turns = turns = np.zeros((0, 4), np.int64)
    if gate_set != "controlled":
        # With CX, a check qubit is the target if its check is mostly of Zs, as is the custom.
        is_target = _is_mostly_z(plan.checks) & (gate_set == "cx")
        is_reversed = is_target[plan.controls]
        target_frames = np.where(is_reversed | (gate_set == "cz"), TO_Z[letters], TO_X[letters])
        start = np.full(protocol.first_flag + len(flags), OWN_FRAME)
        end = start.copy()
        start[prepared.qubits], end[measured.qubits] = (
            TO_Z[prepared.letters],
            TO_Z[measured.letters],
        )
        if has_data_noise:  # a channel such as bit flips is meant in the code's own frame
            turned = step.reset.qubits[start[step.reset.qubits] != OWN_FRAME]
            early_turns = _table(1, turned, start[turned], OWN_FRAME)
            start[turned] = OWN_FRAME
        live = live_qubits(step, plan, protocol)
        uses = [_table(-1, live, start[live]), _table(plan.times, targets, target_frames)]
        for time in (0, plan.depth - 1) if plan.depth else ():
            uses.append(_table(time, checks.qubits, np.where(is_target, TO_X[_Z], TO_Z[_Z])))
        turns = frame_changes(np.vstack([*uses, _table(plan.depth, live, end[live])]))
        controls, targets = np.where(is_reversed, [targets, controls], [controls, targets])
        letters = np.full(len(letters), _Z if gate_set == "cz" else _X)
        prepared, measured = Sites.along("Z", prepared.qubits), Sites.along("Z", measured.qubits)

    noise_layer = 2 if len(early_turns) else 0
    planned = np.arange(plan.depth + 1)  # the last stands for the measurements
    layers = noise_layer + 1 + planned + np.cumsum(np.isin(planned, turns[:, 0]))
    return Events(
        _table(0, prepared.qubits, prepared.letters),
        np.vstack([early_turns, _table(layers[turns[:, 0]] - 1, *turns[:, 1:].T)]),
        _table(layers[plan.times], controls, targets, letters),
        _table(layers[-1], measured.qubits, measured.letters, inverted),
        (noise_layer, data_noise(step)),
    )


def _helpers(plan: RoundGates, protocol: Protocol) -> tuple[Sites, Sites]:
    """The check qubits and the flags, each in the basis in which it is prepared and read."""
    return (
        Sites.along("X", protocol.num_qubits + np.arange(len(plan.checks))),
        Sites.along("Z", protocol.first_flag + np.arange(len(plan.flag_owners))),
    )


def _is_mostly_z(checks: PauliTable) -> Array:
    owners, _, letters = gates_of(checks)
    balance = (letters == _Z).astype(np.int64) - (letters == _X)
    return np.bincount(owners, balance, len(checks)) > 0


def _table(*columns: Array | int) -> Array:
    return np.column_stack(np.broadcast_arrays(*columns)).astype(np.int64)


def _by_letter(prefix: str, targets: Array, letters: Array) -> list[tuple[str, str]]:
    present = [letter for letter in (_X, _Y, _Z) if np.any(letters == letter)]
    return [(prefix + LETTERS[letter], listed(targets[letters == letter])) for letter in present]


def _reset(sites: Sites) -> Operation:
    gates = _by_letter("R", sites.qubits, sites.letters)
    return Operation("reset", gates, sites.qubits, sites.letters)


def _measure(sites: Sites, inverted: Array) -> Operation:
    """The sites in their own order, which is that of the record."""
    rows = zip(sites.letters.tolist(), inverted.tolist(), sites.qubits.tolist(), strict=True)
    gates = [
        (f"M{LETTERS[letter]}", " ".join([f"{'!' * sign}{qubit}" for _, sign, qubit in run]))
        for letter, run in itertools.groupby(rows, key=lambda row: row[0])
    ]
    return Operation("measure", gates, sites.qubits)
