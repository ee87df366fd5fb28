"""Hook errors: a fault on a check qubit spreads to the qubits that the check has yet to reach.

The untimed model adds up each check's detectors over all rounds. Any undetected fault of the
circuit is one of this model too, so its distance never exceeds the circuit's. But a hook may be
seen by one check now and by another a round later, and hiding that costs further faults. The timed
model, two noisy rounds and a perfect one, counts those: for bicycle codes its distance is larger by
up to two.

In fast surgery, meta-checks protect each merged round on its own. Its model is one such round,
timed, between two untimed plain rounds that keep its gate order.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._extraction.schedule import gates_of
from qembed_sim._faults.model import FaultModel, single_qubit_errors
from qembed_sim._faults.search import find_witnesses
from qembed_sim._protocol.steps import RoundKind

# Blocks of one check's gates. The hook exists if they run in this order or in its reverse. With two
# blocks it is the check's Pauli on either. A middle block is one gate, whose own fault adds a
# different letter on its qubit.
Hook: TypeAlias = tuple[tuple[int, ...], ...]
_NO_HOOK, _BETWEEN_GATES, _IN_GATE = range(3)  # the kinds of fault


@dataclass(frozen=True)
class Witness:
    """An undetected logical fault: its weight, and the hooks among its faults."""

    weight: int
    hooks: tuple[Hook, ...]

    def weakened(self, below: int) -> Iterator["Witness"]:
        """The same fault with hooks spelled as single errors, while it stays lighter than `below`.

        Fewer hooks rule out more schedules. Each hook is kept in one of the results.
        """
        if not self.hooks:
            yield self
        # A hook is its shorter end and its middle gate, if any; that many errors replace one.
        costs = [(hook, min(len(hook[0]), len(hook[-1])) + len(hook) - 3) for hook in self.hooks]
        for turn in range(len(self.hooks)):
            weight, kept = self.weight, [self.hooks[turn]]
            for hook, extra in costs[turn + 1 :] + costs[:turn]:
                if weight + extra < below:
                    weight += extra
                else:
                    kept.append(hook)
            yield Witness(weight, tuple(sorted(kept)))


class HookModel:
    """A round's faults that leave the given letters on the data, for any order of its gates.

    Each fault is a sum of *causes*: single errors at the end of the round, then misread checks.
    A row of *effects* has the logicals, the outcomes of a single round, the watched checks'
    detectors at each moment, and the meta-checks.
    """

    def __init__(self, extraction: RoundKind, letters: tuple[int, ...]) -> None:
        checks = extraction.code.stabilizers
        self._checks, self._letters = checks, letters
        self._owners, self._qubits, self._own = gates_of(checks)
        self._on_qubit, self._on_check = _sharing(self._qubits), _sharing(self._owners)
        plain = extraction.unmerged or extraction
        self._is_plain = self._owners < len(plain.code.stabilizers)  # by gate
        self._is_single_round = extraction.single_round is not None
        effects = _Effects(extraction)
        self._num_observables = effects.num_observables
        if self._is_single_round:
            self._before_merge = effects.table(2, errors_at=0, before_merge=True)
            self._in_merge = effects.table(2, errors_at=1, timed=True)
            self._after_merge = effects.table(2, errors_at=1)
        else:
            self._untimed = effects.table(1, errors_at=0)
            self._first_round = effects.table(3, errors_at=1, timed=True)
            self._second_round = effects.table(3, errors_at=2, timed=True)

    def witnesses(
        self, times: Array, *, timed: bool, below: int, trials: int, seed: int, limit: int
    ) -> list[Witness]:
        """A schedule's logical faults that are lighter than `below`, lightest first."""
        effects, gates, kinds = self._distinct_faults(times, timed)
        rows = effects.T.tocsr()
        model = FaultModel.unweighted(rows[self._num_observables :], rows[: self._num_observables])
        by_check = np.lexsort((times, self._owners)).tolist()
        ends = self._checks.letters.indptr.tolist()

        @functools.cache
        def hook_of(fault: int) -> Hook:
            check = self._owners[gates[fault]]
            order = by_check[ends[check] : ends[check + 1]]
            return hook_at(order, order.index(gates[fault]) + 1, in_gate=kinds[fault] == _IN_GATE)

        found = []
        for faults in find_witnesses(model, below=below, trials=trials, seed=seed, limit=limit):
            hooks = {hook_of(fault) for fault in faults[kinds[faults] != _NO_HOOK].tolist()}
            found.append(Witness(len(faults), tuple(sorted(hooks))))
        return found

    def _distinct_faults(self, times: Array, timed: bool) -> tuple[Matrix, Array, Array]:
        """The effects of the model's faults, and for each the gate that it follows and its kind."""
        causes, kinds = self._faults(times, timed or self._is_single_round)
        if self._is_single_round:
            plain, plain_kinds = self._faults(times, timed=False)
            plain = plain.multiply(np.resize(self._is_plain, len(plain_kinds))[:, None])
            parts = plain @ self._before_merge, plain @ self._after_merge, causes @ self._in_merge
            kinds = np.concatenate([plain_kinds, plain_kinds, kinds])
            order = np.argsort(kinds, kind="stable")
            effects, kinds = sparse.vstack(parts)[order], kinds[order]
        else:
            effects = sparse.multiply(causes, self._first_round if timed else self._untimed)
        keys = np.random.default_rng(0).integers(2**64, size=effects.shape[1], dtype=np.uint64)
        # Of faults with equal effects the first stays, which depends least on the schedule.
        kept = np.sort(np.unique(effects @ keys, return_index=True)[1])
        effects = effects[kept]
        if timed and not self._is_single_round:
            effects = sparse.vstack([effects, causes[kept] @ self._second_round])
            kept = np.tile(kept, 2)
        return effects, kept % len(times), kinds[kept]

    def _faults(self, times: Array, timed: bool) -> tuple[Matrix, Array]:
        """The causes of each sort of fault after each gate, and the kinds, in order of kind."""
        count = len(times)
        gate, other = self._on_check
        spreads = (times[other] > times[gate]) & np.isin(self._own[gate], self._letters)
        later = _ones(gate[spreads], other[spreads], (count, count))
        spread = later @ self._errors(times, self._own, timed)
        singles = [self._errors(times, np.full(count, letter), timed) for letter in self._letters]
        faults = {_NO_HOOK: singles, _BETWEEN_GATES: [spread], _IN_GATE: []}
        if len(self._letters) > 1:
            faults[_IN_GATE] = [spread + single for single in singles]
        if timed:
            # In a sector of a CSS code, only checks of the other letter can be misread.
            gates = np.flatnonzero(~np.all(self._own[:, None] == self._letters, axis=1))
            misread = _ones(gates, 3 * self._checks.n + self._owners[gates], spread.shape)
            with_misread = {kind: [each + misread for each in faults[kind]] for kind in faults}
            faults[_NO_HOOK].append(misread)
            for kind in faults:
                faults[kind] += with_misread[kind]
        kinds = np.repeat(list(faults), [count * len(blocks) for blocks in faults.values()])
        return sp.vstack(list(itertools.chain(*faults.values())), format="csr"), kinds

    def _errors(self, times: Array, letters: Array, timed: bool) -> Matrix:
        """The causes of the given letter on each gate's qubit, just after that gate."""
        n, count = self._checks.n, len(times)
        gates, causes = np.arange(count), (letters.astype(np.int64) - 1) * n + self._qubits
        if timed:  # checks that reach the qubit later see the error in this round already
            gate, other = self._on_qubit
            meets = (times[other] > times[gate]) & (self._own[other] != letters[gate])
            gates = np.concatenate([gates, gate[meets]])
            causes = np.concatenate([causes, 3 * n + self._owners[other[meets]]])
        return _ones(gates, causes, (count, 3 * n + len(self._checks)))


class _Effects:
    """What each cause flips."""

    def __init__(self, extraction: RoundKind) -> None:
        checks, watched = extraction.code.stabilizers, extraction.watched_checks
        errors = single_qubit_errors(checks.n)
        self._lit = errors.anticommutation(watched)
        self._flipped = errors.anticommutation(extraction.logicals)
        index_of = {tuple(row): at for at, row in enumerate(sparse.supports(watched.matrix))}
        rows = map(tuple, sparse.supports(checks.matrix))
        own = ([index_of[row]] if row in index_of else [] for row in rows)
        self._own_detectors = sparse.from_supports(own, len(watched))
        none = sparse.zeros(0, len(checks))
        meta_checks, outcomes = extraction.single_round or (none, none)
        self._meta_checks, self._outcomes = meta_checks.T, outcomes.T
        self.num_observables = len(extraction.logicals) + outcomes.shape[0]

    def table(
        self, moments: int, *, errors_at: int, timed: bool = False, before_merge: bool = False
    ) -> Matrix:
        """Causes by effects, for a round whose errors light the detectors of moment `errors_at`."""
        num_errors, num_outcomes = self._flipped.shape[0], self._outcomes.shape[1]
        outcomes = sparse.zeros(num_errors, num_outcomes)
        if before_merge:  # the merge measures the error, and its operators lead the logicals
            outcomes = self._flipped[:, :num_outcomes]
        detectors = [self._lit * (moment == errors_at) for moment in range(moments)]
        meta_checks = sparse.zeros(num_errors, self._meta_checks.shape[1])
        of_errors = sparse.hstack([self._flipped, outcomes, *detectors, meta_checks])

        logicals = sparse.zeros(self._outcomes.shape[0], self._flipped.shape[1])
        around = (errors_at - 1, errors_at)
        detectors = [self._own_detectors * (moment in around) for moment in range(moments)]
        of_misreads = sparse.hstack([logicals, self._outcomes, *detectors, self._meta_checks])
        return sparse.vstack([of_errors, of_misreads * timed])


def hook_at(gates: Sequence[int], gap: int, *, in_gate: bool) -> Hook:
    """The hook of a fault after `gap` of a check's gates, or in the last of those."""
    blocks = [gates[:gap], gates[gap:]]
    if in_gate:
        blocks = [gates[: gap - 1], gates[gap - 1 : gap], gates[gap:]]
    hook = tuple(tuple(sorted(block)) for block in blocks)
    return min(hook, hook[::-1])


def sector_distances(
    extraction: RoundKind, *, cap: int | None, trials: int, seed: int
) -> dict[tuple[int, ...], int]:
    """The searched distance without hooks, up to `cap`, by the letters of the errors.

    A CSS code has two sectors, so that the larger of its two distances is protected as well.
    """
    n = extraction.code.n
    distances: dict[tuple[int, ...], int] = {}
    for letters in [(1,), (2,)] if extraction.code.is_css else [(1, 2, 3)]:
        errors = single_qubit_errors(n)[(letters[0] - 1) * n : letters[-1] * n]
        model = FaultModel.from_paulis(errors, extraction.watched_checks, extraction.logicals)
        if found := find_witnesses(model, trials=trials, seed=seed):
            distances[letters] = min(len(found[0]), cap or len(found[0]))
    return distances


def _sharing(ends: Array) -> tuple[Array, Array]:
    """All ordered pairs of gates with the same end."""
    member = sparse.from_entries(np.arange(len(ends)), ends, (len(ends), ends.max() + 1))
    pairs = (member @ member.T).tocoo()
    return pairs.row, pairs.col


def _ones(rows: Array, columns: Array, shape: tuple[int, int]) -> Matrix:
    """As `sparse.from_entries` for distinct positions, without the cost of reducing them."""
    return sp.csr_array((np.ones(len(rows), np.uint8), (rows, columns)), shape=shape)
