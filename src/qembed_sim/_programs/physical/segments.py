"""The segments outside a merge: the time boundaries, and idle rounds."""

import typing
from dataclasses import dataclass, field, replace

import numpy as np
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._programs.physical.transcript import Observed, Transcript
from qembed_sim._protocol.parities import Parities
from qembed_sim._protocol.recorder import first_members
from qembed_sim._protocol.steps import Round, Sites

BlockOperation: typing.TypeAlias = typing.Literal["prepare_block", "read_block", "transversal_cx"]


class Segment(typing.Protocol):
    def write(self, transcript: Transcript) -> None:
        """Add the segment's steps and signals to the transcript, and bring it up to date."""


@dataclass(frozen=True, eq=False)
class Referenced:
    """Logicals of the code, each times a Pauli on the reference qubits."""

    logicals: PauliTable
    references: Matrix  # [X|Z] rows


@dataclass(frozen=True, eq=False)
class IdealStart:
    """Entangle the logical qubits with their references and measure the checks, without noise."""

    operators: tuple[Referenced, ...]
    observed: Observed

    def write(self, transcript: Transcript) -> None:
        _measure_ideally(transcript, self.operators, self.observed)
        transcript.checks = transcript.recorder.measure_ideally(transcript.plain.code.stabilizers)


@dataclass(frozen=True, eq=False)
class IdealEnd:
    """Measure the checks and then some logicals with their references, without noise."""

    operators: tuple[Referenced, ...]
    observed: Observed

    def write(self, transcript: Transcript) -> None:
        assert transcript.checks is not None
        now = transcript.recorder.measure_ideally(transcript.plain.code.stabilizers)
        transcript.detect_changes(now + transcript.checks)
        _measure_ideally(transcript, self.operators, self.observed)


@dataclass(frozen=True, eq=False)
class ProductStart:
    """Have the next round prepare some data qubits. It can compare the `known` sums of checks."""

    sites: Sites
    known: Matrix
    kept: Array | None = None  # marks the checks on other qubits, whose last values still hold

    def write(self, transcript: Transcript) -> None:
        transcript.reset, transcript.known = self.sites, self.known
        if transcript.checks is not None:
            assert self.kept is not None
            rows, shape = np.flatnonzero(self.kept), (len(self.kept),) * 2
            transcript.checks = transcript.checks.combined(sparse.from_entries(rows, rows, shape))


@dataclass(frozen=True, eq=False)
class ProductEnd:
    """Use the readouts of data qubits that the last idle round has made."""

    known: Matrix  # the sums of checks that the readouts give
    supports: Matrix  # those sums by the readouts
    signals: Matrix  # by the readouts
    observed: Observed  # of the signals

    def write(self, transcript: Transcript) -> None:
        assert transcript.checks is not None and transcript.readouts is not None
        parities = transcript.checks.combined(self.known) + transcript.readouts.combined(
            self.supports
        )
        transcript.detect(parities, first_members(self.known))
        transcript.signals.append(transcript.readouts.combined(self.signals))
        transcript.observe(transcript.signals[-1], self.observed)


@dataclass(frozen=True)
class Event:
    """A mark for the timeline, of an operation on whole blocks."""

    kind: BlockOperation
    operators: tuple[stim.PauliString, ...]

    def write(self, transcript: Transcript) -> None:
        """The segments beside it do the work."""


@dataclass(frozen=True, eq=False)
class Idle:
    """Plain rounds. The last also measures `readout`."""

    rounds: int
    capacity_noise: bool = False  # whether code-capacity noise strikes before the first
    readout: Sites = field(default_factory=Sites)

    def write(self, transcript: Transcript) -> None:
        count, plain = len(transcript.plain.code.stabilizers), Round(transcript.plain)

        def compared(before: Parities | None, step: Round = plain) -> Parities:
            known = transcript.known
            now = transcript.run(step)
            changes = now[:count] if before is None else now[:count] + before
            if known is None:
                transcript.detect_changes(changes)
            else:
                transcript.detect(changes.combined(known), first_members(known))
            return now

        if self.rounds == 1 or not len(self.readout):
            first = replace(plain, readout=self.readout, capacity_noise=self.capacity_noise)
            last = compared(transcript.checks, first)
            last = transcript.recorder.repeat(self.rounds - 1, compared, last)
        else:  # the last round is unlike the others
            last = compared(transcript.checks, replace(plain, capacity_noise=self.capacity_noise))
            last = transcript.recorder.repeat(self.rounds - 2, compared, last)
            last = compared(last, replace(plain, readout=self.readout))
        transcript.checks, transcript.readouts = last[:count], last[count:]


@dataclass(frozen=True)
class CountObservables:
    """Name the last observable, which may be a constant and so include no record."""

    count: int

    def write(self, transcript: Transcript) -> None:
        if self.count:
            transcript.recorder.observe(Parities.empty(1), np.array([self.count - 1]))


def bell_pairs(basis: PauliTable) -> Referenced:
    """Each basis operator with the same one on its reference."""
    return Referenced(basis, sparse.identity(len(basis)))


def _measure_ideally(
    transcript: Transcript, operators: tuple[Referenced, ...], observed: Observed
) -> None:
    """Their outcomes are signals."""
    parts = []
    for each in operators:
        reference = PauliTable.positive(each.references)
        paulis = each.logicals.extended(x=reference.x, z=reference.z)
        parts.append(transcript.recorder.measure_ideally(paulis))
    outcomes = Parities.empty(0).followed_by(*parts)
    transcript.signals.append(outcomes)
    transcript.observe(outcomes, observed)
