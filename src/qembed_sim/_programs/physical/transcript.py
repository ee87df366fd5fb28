"""What an experiment's segments have written so far, which each hands on to the next."""

from dataclasses import dataclass, field, replace

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._protocol.parities import Parities
from qembed_sim._protocol.recorder import Recorder, as_detectors
from qembed_sim._protocol.steps import Labels, Round, RoundKind, Sites


@dataclass(frozen=True, eq=False)
class Observed:
    """Observable `indices[i]` takes up the sum that row i of `choices` picks from some outcomes."""

    indices: Array
    choices: Matrix

    @staticmethod
    def in_order(choices: Matrix) -> "Observed":
        return Observed(np.arange(choices.shape[0]), choices)


@dataclass(frozen=True, eq=False)
class MergeRecords:
    start: int  # the first record of the first merged round
    readout_starts: range  # the first record of each readout of the ancillas
    outcomes: Parities


@dataclass(eq=False)
class Transcript:
    """The steps so far, the last value of each check, and the records that bear on logicals."""

    recorder: Recorder
    plain: RoundKind
    labels: Labels  # of the plain round's checks
    checks: Parities | None = None  # None before the first round on a product state
    reset: Sites = field(default_factory=Sites)  # what the next round has to prepare
    known: Matrix | None = None  # with a preparation, the sums of checks that it can compare
    readouts: Parities | None = None  # of the data, once it has been read
    merges: list[MergeRecords] = field(default_factory=list)
    signals: list[Parities] = field(default_factory=list)  # what a `SignTracker` reads, in order

    def run(self, step: Round) -> Parities:
        step = replace(step, reset=self.reset + step.reset)
        self.reset, self.known = Sites(), None
        return self.recorder.run(step)

    def detect_changes(self, changes: Parities) -> None:
        """Declare the plain round's detectors, from how each check differs from its last value."""
        self.recorder.detect(*as_detectors(self.plain, changes, self.labels), self.labels)

    def detect(self, parities: Parities, checks: Array) -> None:
        """Declare other detectors outside a merge, each placed where the given data check is."""
        self.recorder.detect(parities, self.labels[checks], self.labels)

    def observe(self, outcomes: Parities, observed: Observed) -> None:
        self.recorder.observe(outcomes.combined(observed.choices), observed.indices)


def types_of(paulis: PauliTable) -> Array:
    """For each Pauli, its index in `DETECTOR_TYPES`: of Xs alone, of Zs alone, or neither."""
    has_x, has_z = (sparse.row_weights(part) > 0 for part in (paulis.x, paulis.z))
    return np.asarray((has_x + 2 * has_z) % 3)
