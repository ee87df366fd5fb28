"""The one description of faults that distance searches and decoders take."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._stim.errors_text import read_table, write_model

# Guesses which faults are wrong results. That is slow, so it is called only where it is needed.
TimeHint = Callable[[], Array | None]


@dataclass(frozen=True, eq=False)
class FaultModel:
    """Independent faults, one per column, and the detectors and observables that each flips."""

    checks: Matrix  # detectors by faults
    observables: Matrix  # observables by faults
    probabilities: Array

    @property
    def is_small(self) -> bool:
        """Whether an elimination on it ends before anyone would press Ctrl-C."""
        return bool(self.checks.nnz <= 50_000 and self.checks.shape[0] <= 2_000)

    @property
    def num_faults(self) -> int:
        return int(self.checks.shape[1])

    @staticmethod
    def unweighted(checks: Matrix, observables: Matrix) -> "FaultModel":
        """A model for distance searches, which count faults and ignore their probabilities."""
        return FaultModel(checks, observables, np.full(checks.shape[1], 1e-3))

    @staticmethod
    def from_paulis(errors: PauliTable, checks: PauliTable, logicals: PauliTable) -> "FaultModel":
        """Fault j is the Pauli `errors[j]`."""
        return FaultModel.unweighted(
            checks.anticommutation(errors), logicals.anticommutation(errors)
        )

    @staticmethod
    def from_dem(dem: stim.DetectorErrorModel) -> "FaultModel":
        """One fault per distinct effect, in order of first appearance.

        Suggested decompositions are undone. Errors with equal detectors but different observables
        stay apart, and those that never happen or flip nothing are dropped.
        """
        probabilities, sizes, targets = read_table(dem)
        errors, is_detector = np.repeat(np.arange(len(sizes)), sizes), targets >= 0
        lit = targets[is_detector], errors[is_detector]
        flipped = -1 - targets[~is_detector], errors[~is_detector]
        listed = FaultModel(
            sparse.from_entries(*lit, (dem.num_detectors, len(sizes))),
            sparse.from_entries(*flipped, (dem.num_observables, len(sizes))),
            probabilities,
        )
        return listed._merged()

    def _merged(self) -> "FaultModel":
        hashes = self.effect_hashes()
        order = np.argsort(hashes, kind="stable")
        starts = np.flatnonzero(np.diff(hashes[order], prepend=~hashes[order[:1]]))
        ends, chances = np.append(starts[1:], len(order)), self.probabilities[order]
        merged = chances[starts]
        open_runs, step = np.flatnonzero(starts + 1 < ends[: len(starts)]), 1
        while open_runs.size:
            earlier, p = merged[open_runs], chances[starts[open_runs] + step]
            merged[open_runs] = p * (1 - earlier) + earlier * (1 - p)
            step += 1
            open_runs = open_runs[starts[open_runs] + step < ends[open_runs]]
        firsts = order[starts]
        kept = np.flatnonzero((merged > 0) & (hashes[firsts] != 0))
        kept = kept[np.argsort(firsts[kept])]
        model = self.take(firsts[kept])
        return FaultModel(sparse.mod2(model.checks), sparse.mod2(model.observables), merged[kept])

    def to_dem(self) -> stim.DetectorErrorModel:
        """Error j of the result is fault j."""
        effects = zip(
            self.probabilities.tolist(),
            sparse.each_support(self.checks.T),
            sparse.each_support(self.observables.T),
            strict=True,
        )
        errors = (
            (p, " ".join([*(f"D{d}" for d in lit), *(f"L{o}" for o in flipped)]))
            for p, lit, flipped in effects
        )
        return write_model(errors, self.checks.shape[0], self.observables.shape[0])

    def effect_hashes(self) -> Array:
        """A hash of what each fault flips. That of a sum of faults is the XOR of theirs."""
        return np.asarray(fingerprints(self.checks, 0) ^ fingerprints(self.observables, 1))

    def take(self, faults: Array) -> "FaultModel":
        return FaultModel(
            self.checks[:, faults], self.observables[:, faults], self.probabilities[faults]
        )

    def is_logical(self, faults: Array) -> bool:
        """Whether these faults together flip an observable and no detector."""
        chosen = np.bincount(np.asarray(faults, np.int64), minlength=self.num_faults)
        return not np.any(self.checks @ chosen % 2) and bool(np.any(self.observables @ chosen % 2))


def fingerprints(matrix: Matrix, seed: int) -> Array:
    """A 64-bit hash of each column. That of a sum of columns is the XOR of theirs."""
    entries = matrix.tocoo()
    keys = np.random.PCG64(seed).random_raw(matrix.shape[0])
    hashes = np.zeros(matrix.shape[1], np.uint64)
    np.bitwise_xor.at(hashes, entries.col, keys[entries.row])
    return hashes


def single_qubit_errors(n: int) -> PauliTable:
    """X on each qubit, then Z on each, then Y on each, so that a Y counts as one fault."""
    unit = sparse.identity(n)
    return PauliTable.positive(sparse.vstack([sparse.identity(2 * n), sparse.hstack([unit, unit])]))
