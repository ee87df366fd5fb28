"""The one description of faults that distance searches and decoders take."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._stim.errors_text import flipped_by, merge_errors, read_errors, write_model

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
        merged = merge_errors((p, flipped_by(targets)) for p, targets in read_errors(dem))
        kept = {effect: p for effect, p in merged.items() if effect and p > 0}

        def rows(kind: str, count: int) -> Matrix:
            flipped = ([int(t[1:]) for t in effect if t[0] == kind] for effect in kept)
            return sparse.mod2(sparse.from_supports(flipped, count).T)

        return FaultModel(
            rows("D", dem.num_detectors),
            rows("L", dem.num_observables),
            np.array(list(kept.values()), np.float64),
        )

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
