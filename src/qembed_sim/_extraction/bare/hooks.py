"""Hook errors: a fault on a check qubit spreads to the qubits that the check has yet to reach.

The untimed model adds up each check's detectors over all rounds. Any undetected fault of the
circuit is one of this model too, so its distance never exceeds the circuit's. But a hook may be
seen by one check now and by another a round later, and hiding that costs further faults. The timed
model, two noisy rounds and a perfect one, counts those: for bicycle codes its distance is larger by
up to two.

In fast surgery, meta-checks guard each merged round on its own. Its model is one such round,
timed, between two untimed plain rounds that keep its gate order.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._extraction.schedule import gates_of
from qembed_sim._faults.model import FaultModel, single_qubit_errors
from qembed_sim._faults.search import find_witnesses
from qembed_sim._protocol.steps import Extraction

# Blocks of one check's gates. The hook exists if they run in this order or in its reverse. With two
# blocks it is the check's Pauli on either. A middle block is one gate, whose own fault adds a
# different letter on its qubit.
Hook: TypeAlias = tuple[tuple[int, ...], ...]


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
        for turn in range(len(self.hooks)):
            weight, kept = self.weight, [self.hooks[turn]]
            for hook in self.hooks[turn + 1 :] + self.hooks[:turn]:
                extra = min(len(hook[0]), len(hook[-1])) + len(hook) - 3
                if weight + extra < below:
                    weight += extra
                else:
                    kept.append(hook)
            yield Witness(weight, tuple(sorted(kept)))


class HookModel:
    """A round's faults that leave the given letters on the data, for any order of its gates."""

    def __init__(self, extraction: Extraction, letters: tuple[int, ...]) -> None:
        checks = extraction.code.stabilizers
        self._checks, self._letters, self._guards = checks, letters, len(extraction.watched_checks)
        self._owners, self._qubits, self._own = gates_of(checks)
        rows = {
            tuple(row): at
            for at, row in enumerate(sparse.supports(extraction.watched_checks.matrix))
        }
        guards = np.array([rows.get(tuple(row), -1) for row in sparse.supports(checks.matrix)])
        watched = np.flatnonzero(guards >= 0)
        guard = sparse.from_entries(watched, guards[watched], (len(checks), self._guards))
        none = sparse.zeros(0, len(checks))
        meta, outcomes = extraction.single_round or (none, none)
        self._single_round = extraction.single_round is not None
        self._outcomes, self._meta_checks = outcomes.shape[0], meta.shape[0]
        plain = extraction.unmerged or extraction
        self._is_plain = self._owners < len(plain.code.stabilizers)  # by gate
        # A flipped outcome moves a guard's detection from the next round to this one.
        unflipped = sparse.zeros(len(checks), len(extraction.logicals))
        blocks = [guard, guard, unflipped, sparse.mod2(outcomes.T), sparse.mod2(meta.T)]
        self._misread = sparse.hstack(blocks)  # by check, in the columns of `_faults`
        # Row (letter - 1) n + q of each: the guards or logicals that this letter on qubit q flips.
        errors = single_qubit_errors(checks.n)
        self._lit = errors.anticommutation(extraction.watched_checks)
        self._flipped = errors.anticommutation(extraction.logicals)
        self._on_qubit, self._on_check = (_sharing(ends) for ends in (self._qubits, self._owners))

    def witnesses(
        self, times: Array, *, timed: bool, below: int, trials: int, seed: int, limit: int
    ) -> list[Witness]:
        """A schedule's logical faults that are lighter than `below`, lightest first."""
        effects, kinds = self._faults(times, timed or self._single_round)
        if self._single_round:
            outside, outside_kinds = self._plain_faults(times)
            effects, kinds = sparse.vstack([outside, effects]), outside_kinds + kinds
            # Single errors first, as in `_faults`.
            order = np.argsort(np.repeat(kinds, len(times)), kind="stable")
            effects, kinds = effects[order], sorted(kinds)
        keys = np.random.default_rng(0).integers(2**64, size=effects.shape[1], dtype=np.uint64)
        # Of faults with equal effects the first stays, which depends least on the schedule.
        kept = np.sort(np.unique(effects @ keys, return_index=True)[1])
        columns, size = sparse.mod2(effects[kept].T), self._guards
        early, late, logicals = columns[:size], columns[size : 2 * size], columns[2 * size :]
        if self._single_round:
            first_meta = logicals.shape[0] - self._meta_checks
            detectors = sparse.vstack([early, late, logicals[first_meta:]])
            model = FaultModel.unweighted(detectors, logicals[:first_meta])
        elif timed:
            none = sparse.zeros(*late.shape)
            layers = ([early, none], [late, early], [none, late])
            detectors = sparse.vstack([sparse.hstack(layer) for layer in layers])
            model = FaultModel.unweighted(detectors, sparse.hstack([logicals, logicals]))
        else:
            model = FaultModel.unweighted(late, logicals)
        witnesses = []
        for faults in find_witnesses(model, below=below, trials=trials, seed=seed, limit=limit):
            places = (divmod(fault, len(times)) for fault in kept[faults % len(kept)].tolist())
            hooks = {self._hook(times, gate, kinds[kind]) for kind, gate in places if kinds[kind]}
            witnesses.append(Witness(len(faults), tuple(sorted(hooks))))
        return witnesses

    def _faults(self, times: Array, timed: bool) -> tuple[Matrix, list[int]]:
        """The effects of each kind of fault after each gate, and the blocks in each kind's hook.

        The columns are the guards in this round, the guards in the next, and the logicals; for a
        single round, then its outcomes and its meta-checks.
        """
        count, size = len(times), self._guards
        unlit = sparse.zeros(count, self._misread.shape[1] - 2 * size - self._flipped.shape[1])

        def seen_early(gates: Array, by: Array) -> Matrix:
            """For each of `gates`, the effect of flipping the checks that own the gates `by`."""
            shape = (count, len(self._checks))
            if not timed:
                return sparse.zeros(count, self._misread.shape[1])
            flips = sparse.from_entries(gates, self._owners[by], shape)
            return sparse.multiply(flips, self._misread)

        def data_error(letters: Array) -> Matrix:
            gate, other = self._on_qubit
            meets = (times[other] > times[gate]) & (self._own[other] != letters[gate])
            rows = self._row(letters, self._qubits)
            late = [sparse.zeros(count, size), self._lit[rows], self._flipped[rows], unlit]
            return sparse.add(sparse.hstack(late), seen_early(gate[meets], other[meets]))

        gate, other = self._on_check
        spreads = (times[other] > times[gate]) & np.isin(self._own[gate], self._letters)
        later = sparse.from_entries(gate[spreads], other[spreads], (count, count))
        spread = sparse.multiply(later, data_error(self._own))
        singles = [data_error(np.full(count, letter)) for letter in self._letters]
        faults, kinds = [*singles, spread], [0] * len(singles) + [2]
        if len(self._letters) > 1:
            faults += [sparse.add(spread, single) for single in singles]
            kinds += [3] * len(singles)
        if timed:
            sensitive = np.flatnonzero(
                self._own != (self._letters[0] if len(self._letters) == 1 else 0)
            )
            misread = seen_early(sensitive, sensitive)
            faults += [misread, *(sparse.add(fault, misread) for fault in faults)]
            kinds += [0, *kinds]
        order = np.argsort(kinds, kind="stable")
        return sparse.vstack([faults[kind] for kind in order]), sorted(kinds)

    def _plain_faults(self, times: Array) -> tuple[Matrix, list[int]]:
        """As `_faults`, for the plain rounds before and after a single merged one."""
        effects, kinds = self._faults(times, timed=False)
        rows = np.flatnonzero(np.tile(self._is_plain, len(kinds)))
        mask = sparse.from_entries(rows, rows, (effects.shape[0],) * 2)
        after, size = sparse.multiply(mask, effects), self._guards
        logicals = after[:, 2 * size : 2 * size + self._flipped.shape[1]]
        # The merged round sees an earlier error. The measured operators lead the logicals.
        seen = [after[:, size : 2 * size], after[:, :size], logicals, logicals[:, : self._outcomes]]
        before = sparse.hstack([*seen, sparse.zeros(after.shape[0], self._meta_checks)])
        return sparse.vstack([before, after]), kinds + kinds

    def _hook(self, times: Array, gate: int, blocks: int) -> Hook:
        check, ends = self._owners[gate], self._checks.letters.indptr
        gates = sorted(range(ends[check], ends[check + 1]), key=times.__getitem__)
        return hook_at(gates, gates.index(gate) + 1, in_gate=blocks == 3)

    def _row(self, letters: Array | int, qubits: Array) -> Array:
        return np.asarray((np.asarray(letters, np.int64) - 1) * self._checks.n + qubits)


def hook_at(gates: Sequence[int], gap: int, *, in_gate: bool) -> Hook:
    """The hook of a fault after `gap` of a check's gates, or in the last of those."""
    blocks = [gates[:gap], gates[gap:]]
    if in_gate:
        blocks = [gates[: gap - 1], gates[gap - 1 : gap], gates[gap:]]
    hook = tuple(tuple(sorted(block)) for block in blocks)
    return min(hook, hook[::-1])


def sector_distances(
    extraction: Extraction, *, cap: int | None, trials: int, seed: int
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
