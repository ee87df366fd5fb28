"""Writing a protocol, with detectors as sums of the outcomes that earlier steps returned."""

from collections.abc import Callable

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._protocol.layout import FlagOwners
from qembed_sim._protocol.parities import Parities
from qembed_sim._protocol.steps import (
    Detectors,
    IdealMeasurement,
    Labels,
    Observables,
    Repeat,
    Round,
    RoundKind,
    Step,
)


class Recorder:
    """Collects the steps of a protocol, and numbers their records."""

    def __init__(self, flag_owners: FlagOwners) -> None:
        self.steps: list[Step] = []
        self.num_records = 0
        self._flag_owners = flag_owners
        self._flags: tuple[Parities, Array] | None = None  # the last round's, with their owners
        self._related: tuple[Parities, Array] | None = None  # its relations, with a check of each

    def measure_ideally(self, paulis: PauliTable) -> Parities:
        self.steps.append(IdealMeasurement(paulis))
        return self._record(len(paulis))

    def run(self, step: Round) -> Parities:
        """The outcomes of the round's checks, followed by its readouts."""
        self.steps.append(step)
        outcomes = self._record(len(step.kind.code.stabilizers) + len(step.readout))
        if step.gate is not None and step.withheld is not None:
            outcomes = outcomes[np.insert(np.arange(1, len(outcomes)), step.withheld, 0)]
        owners, relations = self._flag_owners[step.kind], step.kind.relations
        if relations is not None and relations.nnz:
            checks = outcomes[: relations.shape[1]]
            self._related = checks.combined(relations), first_members(relations)
        if len(owners):
            self._flags = self._record(len(owners)), owners
        return outcomes

    def detect(self, parities: Parities, labels: Labels, checks: Labels) -> None:
        """Declare a round's detectors, then its relations and flags, which sit at `checks`."""
        for kind, own in (("meta", self._related), ("flag", self._flags)):
            if own is not None:
                parities = parities.followed_by(own[0])
                labels += checks[own[1]].of_kind(kind)
        self._related = self._flags = None
        self.steps.append(Detectors(self.lookbacks(parities), labels))

    def observe(self, parities: Parities, indices: Array) -> None:
        """Add parity i to observable `indices[i]`."""
        self.steps.append(Observables(indices, self.lookbacks(parities)))

    def repeat(
        self, count: int, body: Callable[[Parities], Parities], before: Parities
    ) -> Parities:
        """Run `body` count times, handing each pass what the last one returned.

        The body is written once, so `before` must lie as far back as the body's own result does.
        """
        if count <= 0:
            return before
        if count == 1:
            return body(before)
        first_step, start = len(self.steps), self.num_records
        after = body(before)
        self.steps[first_step:] = [Repeat(tuple(self.steps[first_step:]), count)]
        skipped = (count - 1) * (self.num_records - start)
        self.num_records += skipped
        return after.shifted(skipped)

    def _record(self, count: int) -> Parities:
        self.num_records += count
        return Parities.of_records(self.num_records - count, count)

    def lookbacks(self, parities: Parities) -> Matrix:
        entries = parities.records.tocoo()
        back = self.num_records - 1 - entries.col.astype(np.int64)
        return sparse.from_entries(entries.row, back, (len(parities), back.max(initial=-1) + 1))


def as_detectors(kind: RoundKind, changes: Parities, labels: Labels) -> tuple[Parities, Labels]:
    """From the change and the label of each check of a round to those of its detectors."""
    if kind.check_sums is None:  # a product with the identity would slow down long programs
        return changes, labels
    return changes.combined(kind.detectors), labels[first_members(kind.detectors)]


def first_members(choices: Matrix) -> Array:
    """The first column of each row, to place a detector that sums several checks."""
    return np.asarray(choices.indices[choices.indptr[:-1]])
