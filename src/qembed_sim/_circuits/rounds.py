"""One round as noiseless layers, in each of the gate sets.

A round with gates is worked out on its own numbering: its code's qubits, its check qubits, and then
its flags. `Events.placed` moves it onto the circuit's qubits.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from qembed_sim._algebra.paulis import LETTERS, PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._circuits.bases import OWN_BASIS, TO_X, TO_Z, basis_changes, turning_gates
from qembed_sim._circuits.noise_pass import Kind, Operation, listed
from qembed_sim._extraction.round_gates import RoundGates
from qembed_sim._extraction.schedule import gates_of
from qembed_sim._protocol.steps import Coupling, Round, Sites

_X, _Y, _Z = (LETTERS.index(letter) for letter in "XYZ")


@dataclass(frozen=True, eq=False)
class Events:
    """What happens in a round. Each table's first column is the layer, and its second a qubit."""

    resets: Array  # then the letter
    turns: Array  # then the old basis and the new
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

    def placed(self, qubits: Array) -> "Events":
        """The same events, with `qubits[q]` in the place of each qubit q."""
        resets, turns, gates, measurements = (table.copy() for table in self.tables)
        for table in (resets, turns, gates, measurements):
            table[:, 1] = qubits[table[:, 1]]
        gates[:, 2] = qubits[gates[:, 2]]
        if self.data_noise is None:
            return Events(resets, turns, gates, measurements)
        time, noise = self.data_noise
        noise = replace(noise, qubits=qubits[noise.qubits])
        return Events(resets, turns, gates, measurements, (time, noise))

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


def product_layers(step: Round, qubits: Array) -> Iterator[list[Operation]]:
    """The round with one `MPP` per check, with its code on these qubits."""
    products = measure_products(step.kind.code.stabilizers, qubits)
    data_noise = Operation(data_noise_kind(step), (), qubits)
    if len(step.reset):
        yield [_reset(Sites(qubits[step.reset.qubits], step.reset.letters)), data_noise]
        yield [products]
    else:
        yield [data_noise, products]
    if len(step.readout):
        readout = Sites(qubits[step.readout.qubits], step.readout.letters)
        yield [_measure(readout, np.zeros(len(readout), np.int64))]


def measure_products(paulis: PauliTable, qubits: Array) -> Operation:
    """One result per Pauli on these qubits, in order."""
    _, columns, letters = gates_of(paulis)
    used = qubits[columns]
    terms = [f"{LETTERS[p]}{q}" for p, q in zip(letters.tolist(), used.tolist(), strict=True)]
    ends, gates = paulis.letters.indptr.tolist(), []
    for row, negative in enumerate(paulis.negative.tolist()):
        product = "*".join(terms[ends[row] : ends[row + 1]])
        if product:
            gates.append(("MPP", f"!{product}" if negative else product))
        else:  # `MPP` cannot spell the identity
            gates.append(("MPAD", str(int(negative))))
    return Operation("measure", gates, np.unique(used))


def data_noise_kind(step: Round) -> Kind:
    return "capacity_round" if step.capacity_noise else "round"


def gate_events(step: Round, gates: RoundGates, gate_set: str, *, has_data_noise: bool) -> Events:
    """The round with gates: a layer of resets, the gates' layers, and a layer of measurements."""
    n, num_checks, num_flags = step.kind.code.n, len(gates.checks), len(gates.flag_owners)
    checks = Sites.along("X", n + np.arange(num_checks))
    flags = Sites.along("Z", n + num_checks + np.arange(num_flags))
    prepared, measured = checks + flags + step.reset, checks + step.readout + flags
    inverted = np.pad(gates.checks.negative, (0, len(measured) - num_checks))
    controls, letters = checks.qubits[gates.controls], gates.letters
    targets = np.concatenate([np.arange(n), flags.qubits])[gates.targets]
    early_turns = turns = np.zeros((0, 4), np.int64)
    if gate_set != "controlled":
        # With CX, a check qubit is the target if its check is mostly of Zs, as is the custom.
        is_target = _is_mostly_z(gates.checks) & (gate_set == "cx")
        is_reversed = is_target[gates.controls]
        check_bases = np.where(is_target, TO_X[_Z], TO_Z[_Z])
        target_bases = np.where(is_reversed | (gate_set == "cz"), TO_Z[letters], TO_X[letters])
        live = np.arange(n + num_checks + num_flags)
        start, end = _bases_along_z(prepared, len(live)), _bases_along_z(measured, len(live))
        if has_data_noise:  # a channel such as bit flips is meant in the code's own basis
            turned = step.reset.qubits[start[step.reset.qubits] != OWN_BASIS]
            early_turns = _table(1, turned, start[turned], OWN_BASIS)
            start[turned] = OWN_BASIS
        uses = [_table(-1, live, start), _table(gates.times, targets, target_bases)]
        if gates.depth:
            uses += [_table(time, checks.qubits, check_bases) for time in (0, gates.depth - 1)]
        turns = basis_changes(np.vstack([*uses, _table(gates.depth, live, end)]))
        controls, targets = np.where(is_reversed, [targets, controls], [controls, targets])
        letters = np.full(len(letters), _Z if gate_set == "cz" else _X)
        prepared, measured = Sites.along("Z", prepared.qubits), Sites.along("Z", measured.qubits)

    noise_layer = 2 if len(early_turns) else 0
    times = np.arange(gates.depth + 1)  # the last stands for the measurements
    layers = noise_layer + 1 + times + np.cumsum(np.isin(times, turns[:, 0]))
    return Events(
        resets=_table(0, prepared.qubits, prepared.letters),
        turns=np.vstack([early_turns, _table(layers[turns[:, 0]] - 1, *turns[:, 1:].T)]),
        gates=_table(layers[gates.times], controls, targets, letters),
        measurements=_table(layers[-1], measured.qubits, measured.letters, inverted),
        data_noise=(noise_layer, Operation(data_noise_kind(step), (), np.arange(n))),
    )


def coupling_events(step: Coupling, gate_set: str) -> Events:
    """One layer of gates between data qubits, and the turns that the gate set needs around it."""
    qubits = np.array([step.controls.qubits, step.targets.qubits])
    letters = np.array([step.controls.letters, step.targets.letters])
    is_reversed = (letters[0] != _Z) & (letters[1] == _Z)  # the gate is symmetric in its letters
    qubits, letters = (np.where(is_reversed, each[::-1], each) for each in (qubits, letters))
    bases = np.array([TO_Z[letters[0]], np.full(qubits.shape[1], OWN_BASIS)])
    if gate_set in ("cx", "cz"):
        bases[1] = (TO_X if gate_set == "cx" else TO_Z)[letters[1]]
        letters[1] = _X if gate_set == "cx" else _Z
    turned, turned_to = qubits[bases != OWN_BASIS], bases[bases != OWN_BASIS]
    turns = _table(0, turned, OWN_BASIS, turned_to), _table(2, turned, turned_to, OWN_BASIS)
    no_resets, no_measurements = np.zeros((0, 3), np.int64), np.zeros((0, 4), np.int64)
    return Events(no_resets, np.vstack(turns), _table(1, *qubits, letters[1]), no_measurements)


def _bases_along_z(sites: Sites, count: int) -> Array:
    """For each of `count` qubits, the basis that turns its site's letter into Z, or its own."""
    bases = np.full(count, OWN_BASIS)
    bases[sites.qubits] = TO_Z[sites.letters]
    return bases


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
    signed = zip(sites.qubits.tolist(), inverted.tolist(), strict=True)
    targets = [f"!{qubit}" if is_inverted else str(qubit) for qubit, is_inverted in signed]
    rows = zip(sites.letters.tolist(), targets, strict=True)
    gates = [
        (f"M{LETTERS[letter]}", " ".join(target for _, target in run))
        for letter, run in itertools.groupby(rows, key=lambda row: row[0])
    ]
    return Operation("measure", gates, sites.qubits)
