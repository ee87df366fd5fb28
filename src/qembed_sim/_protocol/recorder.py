"""Writing a protocol, with detectors as sums of the outcomes that earlier steps returned."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.stabilizer_code import StabilizerCode, check_positions
from qembed_sim._protocol import steps


@dataclass(frozen=True, eq=False)
class Parities:
    """A list of parities of measurement records. Column j of `records` is record j."""

    records: Matrix

    def __len__(self) -> int:
        return int(self.records.shape[0])

    def __getitem__(self, rows: slice | Array) -> "Parities":
        return Parities(self.records[np.arange(len(self))[rows]])

    def __add__(self, other: "Parities") -> "Parities":
        width = max(self.records.shape[1], other.records.shape[1])
        return Parities(sparse.add(self._widened(width), other._widened(width)))

    def combined(self, choices: Matrix) -> "Parities":
        """The sums that the rows of `choices` pick."""
        return Parities(sparse.multiply(choices, self.records))

    def followed_by(self, *others: "Parities") -> "Parities":
        parts = (self, *others)
        width = max(part.records.shape[1] for part in parts)
        return Parities(sparse.vstack([part._widened(width) for part in parts]))

    def shifted(self, by: int) -> "Parities":
        return Parities(sparse.hstack([sparse.zeros(len(self), by), self.records]))

    def _widened(self, width: int) -> Matrix:
        return sparse.hstack([self.records, sparse.zeros(len(self), width - self.records.shape[1])])


class Recorder:
    """Collects the steps of a protocol on a code's qubits and some reference qubits."""

    def __init__(self, code: StabilizerCode, references: int) -> None:
        self.num_qubits = code.n + references
        self.num_records = 0
        self._steps: list[steps.Step] = []
        positions = check_positions(code)
        if code.coordinates is None or positions is None:  # qubits on one line, checks on the next
            self._positions = np.column_stack([np.arange(code.n), np.zeros(code.n)])
            count = len(code.stabilizers)
            self.check_positions = np.column_stack([np.arange(count), np.ones(count)])
        else:
            self._positions, self.check_positions = code.coordinates, positions

    def measure_ideally(self, paulis: PauliTable) -> Parities:
        return self._record(steps.IdealMeasurement(paulis.placed(self.num_qubits)), len(paulis))

    def run(self, step: steps.Round) -> Parities:
        """The outcomes of the round's checks, followed by its readouts."""
        return self._record(step, len(step.extraction.code.stabilizers) + len(step.readout.qubits))

    def detect(self, parities: Parities, checks: Array) -> None:
        """Declare detectors, each placed where the given check is."""
        self._steps.append(
            steps.Detectors(self._lookbacks(parities), self.check_positions[checks])
        )

    def observe(self, parities: Parities) -> None:
        """Add parity i to observable i."""
        self._steps.append(steps.Observables(self._lookbacks(parities)))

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

    def _record(self, step: steps.Step, count: int) -> Parities:
        self._steps.append(step)
        self.num_records += count
        return Parities(sparse.identity(count)).shifted(self.num_records - count)

    def _lookbacks(self, parities: Parities) -> Matrix:
        entries = parities.records.tocoo()
        back = self.num_records - 1 - entries.col.astype(np.int64)
        return sparse.from_entries(entries.row, back, (len(parities), back.max(initial=-1) + 1))


def with_references(logicals: PauliTable, letters: Matrix, code_qubits: int) -> PauliTable:
    """Each logical times a Pauli on the reference qubits, given as a row of an [X|Z] matrix."""
    reference = PauliTable.positive(letters)
    return logicals.placed(code_qubits).extended(x=reference.x, z=reference.z)


def first_members(choices: Matrix) -> Array:
    """The first column of each row, to place a detector that sums several checks."""
    return np.asarray(choices.indices[choices.indptr[:-1]])
