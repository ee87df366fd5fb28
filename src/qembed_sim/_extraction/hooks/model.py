"""The faults of rounds of checks, worked out from the order of their gates without a circuit.

A fault is a Pauli on the two qubits of a gate, just after it, or on one qubit before the round. It
has up to three parts:

- A letter on the target. Checks that reach the qubit later see it in this round, the others in the
  next. On a flag, it raises the flag.
- An X on the check qubit, which spreads through the check's remaining gates. This is a *hook*.
- A Z on the check qubit, which misreads the check.

So each fault is a sum of *causes*: errors on single qubits at the end of the round, misread checks
and raised flags. What a cause flips, its *effect*, depends only on where the round stands in a
`Timeline`, which numbers the moments between rounds. Each moment has detectors of its own.

An *untimed* round has the same moment before and after it, which adds those detectors up. Any
undetected fault of the circuit is one of an untimed model too, so that distance never exceeds the
circuit's. But a hook may be seen by one check now and by another a round later, and hiding that
costs further faults. A timed model counts those: for bicycle codes its distance is up to two more.
"""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._extraction.round_gates import RoundGates
from qembed_sim._faults.model import FaultModel, fingerprints, single_qubit_errors
from qembed_sim._protocol.steps import RoundKind

PLAIN, MERGED = 0, 1  # the roles of rounds
Rounds: TypeAlias = tuple[RoundGates, ...]  # by role. Plain check i is merged check i.
Sector: TypeAlias = tuple[int, ...]  # the letters of the errors: X alone, Z alone, or all three

# The sorts of fault, from those that depend least on the order of the gates to those that do most.
IN_ANY_ORDER, SPLIT, BETWEEN_GATES, IN_GATE = range(4)


class Visit(NamedTuple):
    """One round of a model: its role, and the moments of the detectors before and after it."""

    role: int
    before: int
    after: int

    @property
    def is_timed(self) -> bool:
        return self.before != self.after


Timeline: TypeAlias = tuple[Visit, ...]


def untimed(kind: RoundKind) -> Timeline:
    """Every round at one moment. Only fast surgery's, which meta-checks protect alone, is timed."""
    if kind.unmerged is None:
        return (Visit(PLAIN, 0, 0),)
    if kind.single_round is None:
        return Visit(PLAIN, 0, 0), Visit(MERGED, 0, 0)
    return Visit(PLAIN, 0, 0), Visit(MERGED, 0, 1), Visit(PLAIN, 1, 1)


def timed(kind: RoundKind, length: int) -> Timeline:
    """A memory or a merge of this many rounds, with the detectors that its circuit has."""
    if kind.unmerged is None:
        roles = [PLAIN] * length
    elif kind.single_round is None:
        roles = [PLAIN, *[MERGED] * length, PLAIN]
    else:
        roles = [PLAIN, MERGED, PLAIN]
    return tuple(Visit(role, moment, moment + 1) for moment, role in enumerate(roles))


class Cut(NamedTuple):
    """Where a hook starts."""

    visit: Visit
    check: int
    order: tuple[int, ...]  # the check's gates, its flags' included, as they run
    gap: int  # the number of those that have run
    in_gate: bool  # the last of them failed, and left a letter other than its own on its qubit


class Split(NamedTuple):
    """An error on a qubit of the code between gates that detect it. No flag can see one."""

    before: tuple[int, ...]
    after: tuple[int, ...]


class Origins(NamedTuple):
    """Where faults lie, with an entry for each. Before the round, gate, check and time are -1."""

    visits: Array  # indices into the timeline
    gates: Array
    checks: Array
    targets: Array
    times: Array
    gate_letters: Array  # 0 before the round
    letters: Array  # of the error on the target, or 0
    misreads: Array
    sorts: Array


@dataclass(frozen=True, eq=False)
class Faults:
    """Faults by their effects: the observables, the meta-checks, each moment's detectors, flags."""

    effects: Matrix
    origins: Origins
    rounds: Rounds
    timeline: Timeline
    num_observables: int

    def take(self, faults: Array) -> "Faults":
        origins = Origins(*(column[faults] for column in self.origins))
        return replace(self, effects=self.effects[faults], origins=origins)

    @cached_property
    def model(self) -> FaultModel:
        rows = self.effects.T.tocsr()
        return FaultModel.unweighted(rows[self.num_observables :], rows[: self.num_observables])

    def cuts(self, faults: Array) -> tuple[Cut, ...]:
        """The hooks among these faults."""
        origins, cuts = self.origins, []
        for fault in faults[origins.sorts[faults] >= BETWEEN_GATES].tolist():
            visit, check = self.timeline[origins.visits[fault]], int(origins.checks[fault])
            order = self._orders[visit.role][check]
            gap = order.index(int(origins.gates[fault])) + 1
            cuts.append(Cut(visit, check, order, gap, int(origins.sorts[fault]) == IN_GATE))
        return tuple(cuts)

    def splits(self, faults: Array) -> tuple[Split, ...]:
        """The splits among these faults."""
        origins, splits = self.origins, []
        for fault in faults[origins.sorts[faults] == SPLIT].tolist():
            gates = self.rounds[self.timeline[origins.visits[fault]].role]
            on_qubit = gates.targets == origins.targets[fault]
            detecting = np.flatnonzero(on_qubit & (gates.letters != origins.letters[fault]))
            is_later = gates.times[detecting] > origins.times[fault]
            before, after = detecting[~is_later].tolist(), detecting[is_later].tolist()
            splits.append(Split(tuple(before), tuple(after)))
        return tuple(splits)

    @cached_property
    def _orders(self) -> list[list[tuple[int, ...]]]:
        return [gates_by_check(gates) for gates in self.rounds]


def gates_by_check(gates: RoundGates) -> list[tuple[int, ...]]:
    """Each check's gates, its flags' included, in the order in which they run."""
    order = np.lexsort((gates.times, gates.controls)).tolist()
    ends = np.cumsum(np.bincount(gates.controls, minlength=len(gates.checks))).tolist()
    return [tuple(order[first:end]) for first, end in itertools.pairwise([0, *ends])]


class HookModel:
    """The faults of a memory or of one merge, for any order of its gates and any flags.

    Causes are numbered: `single_qubit_errors`, then misread checks, then raised flags.
    """

    def __init__(self, kind: RoundKind) -> None:
        self.kind = kind
        checks = kind.code.stabilizers
        errors = single_qubit_errors(checks.n)
        self._check_sums, operators, self._is_watched = _detectors(kind)
        self._lit = errors.anticommutation(operators)
        self._flipped_logicals = errors.anticommutation(kind.logicals)
        self._first_misread, self._first_flag = len(errors), len(errors) + len(checks)
        # In fast surgery, sums of the merged round's results are its outcomes and meta-checks.
        no_sums = sparse.zeros(0, len(checks))
        meta_checks, outcomes = kind.single_round or (no_sums, no_sums)
        self.num_meta_checks = meta_checks.shape[0]
        self._num_observables = len(kind.logicals) + outcomes.shape[0]
        self._sums_of_misreads = sparse.vstack([outcomes, meta_checks]).T
        self._sums_of_errors = errors.anticommutation(checks) @ self._sums_of_misreads
        self._tables: dict[Timeline, list[Matrix]] = {}

    def faults(self, rounds: Rounds, timeline: Timeline, sector: Sector) -> Faults:
        """Every fault that leaves this sector's letters on the data. Many have equal effects."""
        if timeline not in self._tables:
            self._tables[timeline] = self._effects_of_causes(timeline)
        tables = self._tables[timeline]
        flag_counts = [len(rounds[visit.role].flag_owners) for visit in timeline]
        first_flag, width = tables[0].shape[1], tables[0].shape[1] + sum(flag_counts)
        by_role = {
            (role, is_timed): self._faults_of_round(rounds[role], sector, is_timed)
            for role, is_timed in {(visit.role, visit.is_timed) for visit in timeline}
        }
        effects, origins = [], []
        for index, (visit, table) in enumerate(zip(timeline, tables, strict=True)):
            causes, in_round = by_role[visit.role, visit.is_timed]
            table = _shifted(table, 0, width)
            if flag_counts[index]:
                raised = sp.eye_array(flag_counts[index], width, k=first_flag, dtype=np.uint8)
                table = sp.vstack([table, raised.tocsr()])
                first_flag += flag_counts[index]
            effects.append(causes @ table)
            origins.append(in_round._replace(visits=in_round.visits + index))
        joined = Origins(*map(np.concatenate, zip(*origins, strict=True)))
        return Faults(sparse.vstack(effects), joined, rounds, timeline, self._num_observables)

    def _effects_of_causes(self, timeline: Timeline) -> list[Matrix]:
        """For each visit, the errors at its end and its misread checks, by their effects."""
        count, first_sum = len(self._is_watched), len(self.kind.logicals)
        first_detector = self._num_observables + self.num_meta_checks
        width = first_detector + (timeline[-1].after + 1) * count
        # A vertex is random when a merge begins, so it is compared only between two merged rounds.
        within_merge = {
            earlier.after
            for earlier, later in itertools.pairwise(timeline)
            if earlier.role == later.role == MERGED
        }

        def at(moment: int) -> Matrix:
            """Each detector's effect at this moment, where it has one."""
            compared = np.flatnonzero(self._is_watched | (moment in within_merge))
            return _ones(compared, first_detector + moment * count + compared, (count, width))

        tables = []
        for index, visit in enumerate(timeline):
            errors = _shifted(self._flipped_logicals, 0, width) + self._lit @ at(visit.after)
            if any(later.role == MERGED for later in timeline[index + 1 :]):
                errors += _shifted(self._sums_of_errors, first_sum, width)
            misreads = self._check_sums.T @ (at(visit.before) + at(visit.after))
            if visit.role == MERGED:
                misreads += _shifted(self._sums_of_misreads, first_sum, width)
            tables.append(sparse.vstack([errors, misreads]))
        return tables

    def _faults_of_round(
        self, gates: RoundGates, sector: Sector, is_timed: bool
    ) -> tuple[Matrix, Origins]:
        """Each fault's causes, and its origin. An untimed round has no use for misread checks."""
        # A *place* is just after a gate or, following those, on a qubit before the round.
        num_gates, n = len(gates.times), gates.checks.n
        places = _Places(
            checks=np.concatenate([gates.controls, np.full(n, -1)]),
            targets=np.concatenate([gates.targets, np.arange(n)]),
            times=np.concatenate([gates.times, np.full(n, -1)]),
            letters=np.concatenate([gates.letters, np.zeros(n, np.int64)]),
        )
        errors, is_split = self._errors(places, gates, is_timed)
        size = num_gates + n

        # In a sector of a CSS code, the checks of its letter have hooks and the others are misread.
        has_hooks = np.isin(gates.letters[gates.checks.letters.indptr[gates.controls]], sector)
        is_misread = ~has_hooks | (len(sector) > 1)
        gate, later = _ordered_pairs(gates.controls, gates.times)
        gate, later = gate[has_hooks[gate]], later[has_hooks[gate]]
        own_errors = (places.letters[later] - 1) * size + later
        hooks = _ones(gate, own_errors, (num_gates, 3 * size)) @ errors

        letter, spreads, misreads, place = _combinations(sector, is_timed, num_gates, size)
        count, error = len(place), (letter - 1) * size + place
        with_error, with_hook = np.flatnonzero(letter), np.flatnonzero(spreads)
        with_misread = np.flatnonzero(misreads)[is_misread[place[misreads]]]
        misread_causes = self._first_misread + places.checks[place[with_misread]]
        causes = _ones(with_error, error[with_error], (count, 3 * size)) @ errors
        causes += _ones(with_hook, place[with_hook], (count, num_gates)) @ hooks
        if is_timed:
            causes += _ones(with_misread, misread_causes, causes.shape)
        sorts = np.full(count, IN_ANY_ORDER)
        sorts[with_error[is_split[error[with_error]]]] = SPLIT
        sorts[with_hook] = np.where(letter[with_hook] > 0, IN_GATE, BETWEEN_GATES)
        return causes, Origins(
            visits=np.zeros(count, np.int64),
            gates=np.where(place < num_gates, place, -1),
            checks=places.checks[place],
            targets=places.targets[place],
            times=places.times[place],
            gate_letters=places.letters[place],
            letters=letter,
            misreads=misreads,
            sorts=sorts,
        )

    def _errors(self, places: "_Places", gates: RoundGates, is_timed: bool) -> tuple[Matrix, Array]:
        """The causes of an X at each place, then of a Z, then of a Y, and which are splits."""
        size, n = len(places.times), gates.checks.n
        letter, targets = np.repeat([1, 2, 3], size), np.tile(places.targets, 3)
        on_qubit = (letter - 1) * self.kind.code.n + targets
        rows = np.arange(3 * size)
        causes = np.where(targets < n, on_qubit, self._first_flag + targets - n)
        is_split = np.zeros(3 * size, bool)
        if is_timed:  # a check that has yet to reach the qubit reads as if it were misread
            place, later = _ordered_pairs(places.targets, places.times)
            anticommutes = places.letters[later] != np.array([[1], [2], [3]])
            block, pair = np.nonzero(anticommutes & (places.targets[place] < n))
            seen = block * size + place[pair]
            times_seen = np.bincount(seen, minlength=3 * size).reshape(3, size)
            before_round = np.minimum(size - n + places.targets, size - 1)
            is_split = ((times_seen > 0) & (times_seen < times_seen[:, before_round])).ravel()
            rows = np.concatenate([rows, seen])
            causes = np.concatenate([causes, self._first_misread + places.checks[later[pair]]])
        width = self._first_flag + len(gates.flag_owners)
        return _ones(rows, causes, (3 * size, width)), is_split


class _Places(NamedTuple):
    checks: Array
    targets: Array
    times: Array
    letters: Array


def _combinations(sector: Sector, is_timed: bool, num_gates: int, num_places: int) -> list[Array]:
    """For each fault its letter or 0, whether it spreads, whether it misreads, and its place."""
    misread_or_not = [False, True] if is_timed else [False]
    grid = np.meshgrid([0, *sector], [False, True], misread_or_not, np.arange(num_places))
    letter, spreads, misreads, place = grid
    exists = np.where(spreads | misreads, place < num_gates, letter > 0)
    if len(sector) == 1:  # a hook with its own letter added is the hook of the gate before
        exists &= ~(spreads & (letter > 0))
    return [each[exists] for each in grid]


def _detectors(kind: RoundKind) -> tuple[Matrix, PauliTable, Array]:
    """Each detector as a sum of the round's checks and as a Pauli, and whether it is watched.

    Only a merge's vertices are not watched. Then come the watched checks that the round does not
    measure: they see its errors, and none of its checks can misread them. Last come its relations.
    """
    measured = sparse.multiply(kind.detectors, kind.code.stabilizers.matrix)
    watched = kind.watched_checks.matrix
    ours, theirs = fingerprints(measured.T, seed=0), fingerprints(watched.T, seed=0)
    # NumPy 2.0 overflows on 64-bit hashes unless it is told to sort.
    others = watched[np.flatnonzero(~np.isin(theirs, ours, kind="sort"))]
    is_watched = np.ones(len(ours) + others.shape[0], bool)
    if kind.unmerged is not None:
        is_watched[: len(ours)] = np.isin(ours, theirs, kind="sort")
    sums = sparse.vstack([kind.detectors, sparse.zeros(others.shape[0], kind.detectors.shape[1])])
    operators = sparse.vstack([measured, others])
    if kind.relations is not None:
        sums = sparse.vstack([sums, kind.relations])
        operators = sparse.vstack([operators, kind.relations @ kind.code.stabilizers.matrix])
        is_watched = np.pad(is_watched, (0, kind.relations.shape[0]), constant_values=True)
    return sums, PauliTable.positive(operators), is_watched


def _ordered_pairs(qubits: Array, times: Array) -> tuple[Array, Array]:
    """Each pair of an earlier and a later entry on the same qubit."""
    order = np.lexsort((times, qubits))
    positions = np.arange(len(order))
    num_later = np.searchsorted(qubits[order], qubits[order], side="right") - positions - 1
    earlier = np.repeat(positions, num_later)
    steps = np.arange(len(earlier)) - np.searchsorted(earlier, earlier) + 1
    return order[earlier], order[earlier + steps]


def _shifted(matrix: Matrix, first_column: int, width: int) -> Matrix:
    """The matrix as a run of columns of a wider one."""
    rows = matrix.tocsr()
    entries = rows.data, rows.indices + first_column, rows.indptr
    return sp.csr_array(entries, shape=(rows.shape[0], width))


def _ones(rows: Array, columns: Array, shape: tuple[int, int]) -> Matrix:
    """As `sparse.from_entries` for distinct positions, without the cost of reducing them."""
    return sp.csr_array((np.ones(len(rows), np.uint8), (rows, columns)), shape=shape)
