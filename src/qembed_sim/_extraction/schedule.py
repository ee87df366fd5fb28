"""The order of a round's two-qubit gates.

A gate is an entry of `code.stabilizers.letters`, and gates are numbered in that matrix's order.
"""

import operator
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable, describe
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.stabilizer_code import StabilizerCode, require_code
from qembed_sim._support.errors import QembedError

_PAIRS_AT_ONCE = 4_000_000


class Schedule:
    """The layers of two-qubit gates that measure a code's checks, verified when made.

    Each layer is a list of pairs (check, qubit), with one pair in all for each qubit of each check.
    A layer uses no check and no qubit twice. Of the qubits on which two checks anticommute, each
    must reach an even number first. Empty layers are dropped. In a subsystem code the checks are
    its `gauge`, and this holds for the later of the two.

    Args:
        code: The code whose checks are measured.
        layers: The layers, in the order in which they run.

    Raises:
        QembedError: If a gate is missing, repeated or unknown, or a rule above is broken.

    >>> import qembed_sim as qe
    >>> code = qe.StabilizerCode.from_stabilizers(["XX", "ZZ"])
    >>> qe.Schedule(code, [[(0, 0)], [(0, 1), (1, 0)], [(1, 1)]]).depth
    3
    >>> qe.Schedule(code, [[(0, 0), (1, 1)], [(0, 1), (1, 0)]])
    Traceback (most recent call last):
    qembed_sim._support.errors.QembedError: checks 0 (+XX) and 1 (+ZZ) disturb each other: ...
    """

    def __init__(self, code: StabilizerCode, layers: Iterable[Iterable[Sequence[int]]]) -> None:
        code = require_code(code, or_subsystem=True)._measured
        self._adopt(code, _times_of(code.stabilizers, layers))

    def _adopt(self, code: StabilizerCode, times: Array) -> None:
        _require_no_collision(code.stabilizers, times)
        _require_even_crossings(code.stabilizers, times)
        self._code = code
        self._times: Array = np.unique(times, return_inverse=True)[1]
        self._times.setflags(write=False)

    @property
    def code(self) -> StabilizerCode:
        """The code whose checks are measured."""
        return self._code

    @property
    def depth(self) -> int:
        """The number of layers of two-qubit gates."""
        return int(self._times.max(initial=-1)) + 1

    @property
    def layers(self) -> list[list[tuple[int, int]]]:
        """The pairs (check, qubit) of each layer, as the constructor takes them."""
        owners, qubits, _ = gates_of(self._code.stabilizers)
        return [
            list(zip(owners[gates].tolist(), qubits[gates].tolist(), strict=True))
            for gates in gates_by_layer(self)
        ]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Schedule):
            return NotImplemented
        return measures(self, other.code) and np.array_equal(self._times, other._times)

    def __hash__(self) -> int:
        return hash(tuple(self._times.tolist()))

    def __repr__(self) -> str:
        checks = self._code.stabilizers
        return f"<Schedule of depth {self.depth} for {len(checks)} checks on {checks.n} qubits>"


def from_times(code: StabilizerCode, times: Array) -> Schedule:
    """The verified schedule that puts gate g in layer `times[g]`."""
    schedule = Schedule.__new__(Schedule)
    schedule._adopt(code, np.asarray(times, np.int64))
    return schedule


def gates_of(checks: PauliTable) -> tuple[Array, Array, Array]:
    """The check, the qubit and the letter of each gate."""
    letters = checks.letters
    owners = np.repeat(np.arange(len(checks)), checks.weights())
    return owners, letters.indices.astype(np.int64), letters.data


def gates_by_layer(schedule: Schedule) -> list[Array]:
    order = np.argsort(schedule._times, kind="stable")
    return np.split(order, np.cumsum(np.bincount(schedule._times)))[:-1]


def earliest_times(controls: Array, targets: Array, times: Array) -> Array:
    """Each gate in the first layer that keeps the order of the gates on each of its two qubits."""
    control_is_free: defaultdict[int, int] = defaultdict(int)
    target_is_free: defaultdict[int, int] = defaultdict(int)
    ends = list(zip(controls.tolist(), targets.tolist(), strict=True))
    earliest = np.zeros(len(times), np.int64)
    for gate in np.argsort(times, kind="stable").tolist():
        control, target = ends[gate]
        earliest[gate] = time = max(control_is_free[control], target_is_free[target])
        control_is_free[control] = target_is_free[target] = time + 1
    return earliest


def measures(schedule: Schedule, code: StabilizerCode) -> bool:
    """Whether the schedule is for these checks, in this order. Signs do not matter."""
    ours, theirs = schedule.code.stabilizers.matrix, code.stabilizers.matrix
    return bool(ours.shape == theirs.shape and (ours != theirs).nnz == 0)


def anticommuting_gates(checks: PauliTable) -> Iterator[tuple[Array, Array]]:
    """The gates of an earlier and of a later check that anticommute on their shared qubit.

    They come in batches of bounded size, each with all the pairs of its earlier checks.
    """
    owners, qubits, letters = gates_of(checks)
    on_qubit = sparse.from_entries(qubits, np.arange(len(qubits)), (checks.n, len(qubits)))
    met = np.concatenate([[0], np.cumsum(checks.degrees()[qubits])])
    batches = met[checks.letters.indptr[owners]] // _PAIRS_AT_ONCE
    for gates in np.split(np.arange(len(qubits)), np.flatnonzero(np.diff(batches)) + 1):
        pairs = sp.coo_array(on_qubit[qubits[gates]])
        first, second = gates[pairs.row], pairs.col
        kept = (first < second) & (letters[first] != letters[second])
        yield first[kept], second[kept]


def _times_of(checks: PauliTable, layers: Iterable[Iterable[Sequence[int]]]) -> Array:
    try:
        given = [
            ((operator.index(check), operator.index(qubit)), time)
            for time, layer in enumerate(layers)
            for check, qubit in layer
        ]
    except (TypeError, ValueError):
        raise QembedError(
            f"cannot read the layers {repr(layers)[:80]}; give a list of layers, each a list of "
            "integer pairs (check, qubit)"
        ) from None
    owners, qubits, _ = gates_of(checks)
    times = dict.fromkeys(zip(owners.tolist(), qubits.tolist(), strict=True), -1)
    for (check, qubit), time in given:
        if (check, qubit) not in times:
            raise QembedError(
                f"layer {time} has the gate ({check}, {qubit}), but the code has no check {check} "
                f"that acts on qubit {qubit}; a gate is (check, qubit), counted from 0"
            )
        if times[check, qubit] >= 0:
            raise QembedError(
                f"the gate ({check}, {qubit}) is in layer {times[check, qubit]} and again in "
                f"layer {time}; list each gate once"
            )
        times[check, qubit] = time
    for (check, qubit), time in times.items():
        if time < 0:
            raise QembedError(
                f"check {check} ({describe(checks[check])}) never reaches its qubit {qubit}; "
                f"add ({check}, {qubit}) to a layer"
            )
    return np.array(list(times.values()), np.int64)


def _require_no_collision(checks: PauliTable, times: Array) -> None:
    owners, qubits, _ = gates_of(checks)
    if clash := _at_one_time(qubits, times):
        first, second = clash
        problem = f"checks {owners[first]} and {owners[second]} both act on qubit {qubits[first]}"
    elif clash := _at_one_time(owners, times):
        first, second = clash
        problem = f"check {owners[first]} acts on both qubits {qubits[first]} and {qubits[second]}"
    else:
        return
    raise QembedError(
        f"{problem} in layer {times[first]}; move one of the two gates to another layer"
    )


def _at_one_time(ends: Array, times: Array) -> list[int]:
    """Two gates that have the same end and the same layer, or none."""
    order = np.lexsort((times, ends))
    repeats = np.flatnonzero((np.diff(ends[order]) == 0) & (np.diff(times[order]) == 0))
    if not repeats.size:
        return []
    return [int(order[repeats[0]]), int(order[repeats[0] + 1])]


def _require_even_crossings(checks: PauliTable, times: Array) -> None:
    owners, qubits, _ = gates_of(checks)
    for first, second in anticommuting_gates(checks):
        ahead = times[second] < times[first]
        first, second = first[ahead], second[ahead]
        odd = sparse.from_entries(owners[first], owners[second], (len(checks), len(checks)))
        if odd.nnz:
            a, b = sparse.first_entry(odd)
            where = qubits[first[(owners[first] == a) & (owners[second] == b)]].tolist()
            raise QembedError(
                f"checks {a} ({describe(checks[a])}) and {b} ({describe(checks[b])}) disturb each "
                f"other: of the qubits on which they anticommute, check {b} comes first on "
                f"{where}, an odd number; swap their order on one of those qubits"
            )
