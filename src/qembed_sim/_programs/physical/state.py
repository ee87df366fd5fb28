"""The state that an experiment's segments hand on, each to the next."""

from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._protocol.parities import Parities
from qembed_sim._protocol.recorder import Recorder
from qembed_sim._protocol.steps import DETECTOR_KINDS, Labels, Round, RoundKind, Sites

Purpose: TypeAlias = Literal["idle", "prepare", "measure", "read"]


@dataclass(frozen=True)
class Period:
    """A stretch of noisy rounds in which one thing is done.

    Attributes:
        kind: "idle", or what a merge is for: "prepare", "measure" or "read".
        start: The noisy rounds before it.
        rounds: Its length.
        operators: What the merge measures, up to sign, as Paulis on the code's logical qubits.
    """

    kind: Purpose
    start: int
    rounds: int
    operators: tuple[stim.PauliString, ...] = ()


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
class State:
    """The last value of each check, and the records that say where the logicals stand."""

    recorder: Recorder
    plain: RoundKind
    checks: Parities | None = None  # None before the first round on a product state
    reset: Sites = field(default_factory=Sites)  # what the next round has to prepare
    known: Matrix | None = None  # the sums of checks that this preparation fixes
    readouts: Parities | None = None  # of the data, once it has been read
    ideal_outcomes: list[Parities] = field(default_factory=list)
    merges: list[MergeRecords] = field(default_factory=list)
    timeline: list[Period] = field(default_factory=list)

    def __post_init__(self) -> None:
        checks = self.plain.code.stabilizers
        count = len(checks)
        kinds = np.full(count, DETECTOR_KINDS.index("data"))
        places = self.recorder.check_positions[:count]
        self.labels = Labels(places, np.arange(count), kinds, types_of(checks))

    @property
    def num_rounds(self) -> int:
        return self.timeline[-1].start + self.timeline[-1].rounds if self.timeline else 0

    def run(self, step: Round) -> Parities:
        step, self.reset = replace(step, reset=self.reset + step.reset), Sites()
        return self.recorder.run(step)

    def detect(self, parities: Parities, checks: Array | slice = slice(None)) -> None:
        """Declare detectors outside a merge, each placed where the given data check is."""
        self.recorder.detect(parities, self.labels[checks], self.labels)

    def observe(self, outcomes: Parities, observed: Observed) -> None:
        self.recorder.observe(outcomes.combined(observed.choices), observed.indices)


def types_of(paulis: PauliTable) -> Array:
    """For each Pauli, its index in `DETECTOR_TYPES`: of Xs alone, of Zs alone, or neither."""
    has_x, has_z = (sparse.row_weights(part) > 0 for part in (paulis.x, paulis.z))
    return np.asarray((has_x + 2 * has_z) % 3)
