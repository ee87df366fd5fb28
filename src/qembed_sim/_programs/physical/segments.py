"""The segments outside a merge: the time boundaries, and idle rounds."""

import typing
from dataclasses import dataclass, field

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Matrix
from qembed_sim._programs.physical.state import Observed, Period, State
from qembed_sim._protocol.parities import Parities
from qembed_sim._protocol.recorder import first_members
from qembed_sim._protocol.steps import Round, Sites


class Segment(typing.Protocol):
    def write(self, state: State) -> None:
        """Add the segment's steps to the state's recorder, and bring the state up to date."""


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

    def write(self, state: State) -> None:
        _measure_ideally(state, self.operators, self.observed)
        state.checks = state.recorder.measure_ideally(state.plain.code.stabilizers)


@dataclass(frozen=True, eq=False)
class IdealEnd:
    """Measure the checks and then some logicals with their references, without noise."""

    operators: tuple[Referenced, ...]
    observed: Observed

    def write(self, state: State) -> None:
        assert state.checks is not None
        state.detect(state.recorder.measure_ideally(state.plain.code.stabilizers) + state.checks)
        _measure_ideally(state, self.operators, self.observed)


@dataclass(frozen=True, eq=False)
class ProductStart:
    """Have the next round prepare each data qubit. That fixes the `known` sums of checks."""

    sites: Sites
    known: Matrix

    def write(self, state: State) -> None:
        state.reset, state.known = self.sites, self.known


@dataclass(frozen=True, eq=False)
class ProductEnd:
    """Use a readout of each data qubit, which the last idle round has made."""

    known: Matrix  # the sums of checks that the readouts give
    supports: Matrix  # those sums by their qubits
    observed: Observed

    def write(self, state: State) -> None:
        assert state.checks is not None and state.readouts is not None
        parities = state.checks.combined(self.known) + state.readouts.combined(self.supports)
        state.detect(parities, first_members(self.known))
        state.observe(state.readouts, self.observed)


@dataclass(frozen=True, eq=False)
class Idle:
    """Plain rounds. The last also measures `readout`."""

    rounds: int
    capacity_noise: bool = False  # whether code-capacity noise strikes before the first
    readout: Sites = field(default_factory=Sites)

    def write(self, state: State) -> None:
        count, plain = len(state.plain.code.stabilizers), Round(state.plain)

        def compared(before: Parities | None, step: Round = plain) -> Parities:
            now = state.run(step)
            if before is None:
                state.detect(now[:count].combined(state.known), first_members(state.known))
            else:
                state.detect(now[:count] + before)
            return now

        closing = int(self.rounds > 1 and len(self.readout) > 0)  # a last round unlike the others
        readout = Sites() if closing else self.readout
        last = compared(state.checks, Round(state.plain, Sites(), readout, self.capacity_noise))
        last = state.recorder.repeat(self.rounds - 1 - closing, compared, last)
        if closing:
            last = compared(last, Round(state.plain, readout=self.readout))
        state.checks, state.readouts = last[:count], last[count:]
        state.timeline.append(Period("idle", state.num_rounds, self.rounds))


def bell_pairs(basis: PauliTable) -> Referenced:
    """Each basis operator with the same one on its reference."""
    return Referenced(basis, sparse.identity(len(basis)))


def _measure_ideally(state: State, operators: tuple[Referenced, ...], observed: Observed) -> None:
    outcomes = []
    for each in operators:
        reference = PauliTable.positive(each.references)
        placed = each.logicals.placed(state.recorder.first_reference)
        outcomes.append(
            state.recorder.measure_ideally(placed.extended(x=reference.x, z=reference.z))
        )
    state.ideal_outcomes.append(Parities.empty(0).followed_by(*outcomes))
    state.observe(state.ideal_outcomes[-1], observed)
