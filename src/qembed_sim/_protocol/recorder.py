"""Writing a protocol, with detectors as sums of the outcomes that earlier steps returned."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.stabilizer_code import StabilizerCode, check_positions
from qembed_sim._protocol import steps
from qembed_sim._protocol.parities import Parities
from qembed_sim._protocol.steps import Labels, RoundKind


class Recorder:
    """Collects the steps of a protocol whose rounds measure these codes, one at a time.

    The codes share their qubits: the ancillas of one merge serve the next.
    """

    def __init__(
        self,
        codes: Sequence[StabilizerCode],
        references: int,
        flag_owners: Mapping[RoundKind, Array],
    ) -> None:
        # Of equal sizes the last is taken, so that a merged code goes before its data code.
        self._positions = places(max(reversed(codes), key=lambda code: code.n))[0]
        self.check_positions = places(max(reversed(codes), key=lambda c: len(c.stabilizers)))[1]
        self.first_reference = len(self._positions)
        self.num_qubits = self.first_reference + references
        self.num_records = 0
        self._flag_owners = flag_owners
        self._flags: tuple[Parities, Array] | None = None  # the last round's, with their owners
        self._steps: list[steps.Step] = []

    def measure_ideally(self, paulis: PauliTable) -> Parities:
        self._steps.append(steps.IdealMeasurement(paulis.placed(self.num_qubits)))
        return self._record(len(paulis))

    def run(self, step: steps.Round) -> Parities:
        """The outcomes of the round's checks, followed by its readouts."""
        self._steps.append(step)
        outcomes = self._record(len(step.kind.code.stabilizers) + len(step.readout))
        if len(owners := self._flag_owners.get(step.kind, np.zeros(0))):
            self._flags = self._record(len(owners)), owners
        return outcomes

    def detect(self, parities: Parities, labels: Labels, checks: Labels) -> None:
        """Declare a round's detectors, and after them its flags, which sit at their `checks`."""
        if self._flags is not None:
            (flags, owners), self._flags = self._flags, None
            parities, labels = parities.followed_by(flags), labels + checks[owners].of_kind("flag")
        self._steps.append(steps.Detectors(self._lookbacks(parities), labels))

    def observe(self, parities: Parities, indices: Array) -> None:
        """Add parity i to observable `indices[i]`."""
        self._steps.append(steps.Observables(indices, self._lookbacks(parities)))

    def repeat(
        self, count: int, body: Callable[[Parities], Parities], before: Parities
    ) -> Parities:
        """Run `body` count times, handing each pass what the last one returned.

        The body is written once, so `before` must lie as far back as the body's own result does.
        """
        if count <= 1:
            return body(before) if count == 1 else before
        outer, self._steps, start = self._steps, [], self.num_records
        after = body(before)
        self._steps = [*outer, steps.Repeat(tuple(self._steps), count)]
        skipped = (count - 1) * (self.num_records - start)
        self.num_records += skipped
        return after.shifted(skipped)

    def finish(self) -> steps.Protocol:
        return steps.Protocol(
            tuple(self._steps), self.num_qubits, self._positions, self.check_positions
        )

    def _record(self, count: int) -> Parities:
        self.num_records += count
        return Parities.of_records(self.num_records - count, count)

    def _lookbacks(self, parities: Parities) -> Matrix:
        entries = parities.records.tocoo()
        back = self.num_records - 1 - entries.col.astype(np.int64)
        return sparse.from_entries(entries.row, back, (len(parities), back.max(initial=-1) + 1))


def places(code: StabilizerCode) -> tuple[Array, Array]:
    """Where the qubits and the checks are. Without coordinates they lie on two lines."""
    checks = check_positions(code)
    if code.coordinates is not None and checks is not None:
        return code.coordinates, checks
    count = len(code.stabilizers)
    return (
        np.column_stack([np.arange(code.n), np.zeros(code.n)]),
        np.column_stack([np.arange(count), np.ones(count)]),
    )


def first_members(choices: Matrix) -> Array:
    """The first column of each row, to place a detector that sums several checks."""
    return np.asarray(choices.indices[choices.indptr[:-1]])
