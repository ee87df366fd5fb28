"""From logical instructions to segments, and to the tracking of signs that gives their results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._programs.logical.instructions import (
    MAX_MEASUREMENTS,
    Conditional,
    LogicalProgram,
    Measure,
    Observable,
    Purpose,
    Wait,
    require_measurements_within,
)
from qembed_sim._programs.physical.gadgets import Gadgets, LogicalGadget, as_matrix, physical
from qembed_sim._programs.physical.measurer import Measurer
from qembed_sim._programs.physical.merge import Merge
from qembed_sim._programs.physical.script import Script
from qembed_sim._programs.physical.segments import (
    CountObservables,
    IdealEnd,
    IdealStart,
    Idle,
    ProductStart,
    Referenced,
    Segment,
    bell_pairs,
)
from qembed_sim._programs.physical.signs import (
    Bit,
    Byproduct,
    Feedback,
    Read,
    SignStep,
    SignTracker,
)
from qembed_sim._programs.physical.transcript import Observed
from qembed_sim._protocol.steps import RoundKind, Sites
from qembed_sim._support.errors import Shortfall
from qembed_sim._support.progress import progress

MAX_WRITTEN_GATES = 20_000_000  # the measurements, times the gates of a plain round


@dataclass(frozen=True)
class Pace:
    """How many rounds a program's merges take."""

    merged_rounds: int | None = None  # by default, as many as the distance that the gadget keeps
    idle_rounds: int = 1  # between two merges
    share_merges: bool = True


@dataclass(frozen=True, eq=False)
class Lowered:
    script: Script
    tracker: SignTracker
    shortfalls: list[Shortfall]  # of the gadgets that it uses


def most_measurements(code: StabilizerCode) -> int:
    """The length of the longest program that is written out for this code."""
    gates_a_round = max(code.stabilizers.letters.nnz, 1)
    return min(MAX_MEASUREMENTS, max(100, MAX_WRITTEN_GATES // gates_a_round))


def lower(program: LogicalProgram, plain: RoundKind, measurer: Measurer, pace: Pace) -> Lowered:
    """The program on the code of the plain round, with the measurer's gadgets and hardware."""
    code, is_ideal = plain.code, program.has_ideal_boundaries
    require_measurements_within(program.num_measurements, most_measurements(code))
    gadgets, draft = Gadgets(plain, measurer, pace.share_merges), _Draft(code.k)
    if is_ideal:
        draft.take_up_byproduct()  # the signs of the Bell pairs
    with progress("building gadgets", program.num_measurements) as advance:
        for instruction in program.instructions:
            if isinstance(instruction, Measure):
                draft.measure(instruction, gadgets, advance)
            elif isinstance(instruction, Conditional):
                draft.steps.append(Feedback(instruction.pauli, draft.results[instruction.result]))
            else:
                draft.stretches.append(instruction)

    first_ending = draft.num_signals
    sums = [draft.values_of(each) for each in program.observables]
    results = [draft.results[index] for index in range(len(draft.results))]
    tracker = SignTracker(code.k, draft.steps, results)
    users = tracker.users(sums)

    segments = _rounds(draft.stretches, users, pace, is_ideal)
    if is_ideal:
        ending = _ending(code, program.observables)
        segments.insert(0, IdealStart((bell_pairs(code.basis),), _observed(users, 0, 2 * code.k)))
        segments.append(IdealEnd((ending,), _observed(users, first_ending, len(ending.logicals))))
    else:
        nothing = sparse.zeros(0, len(code.stabilizers))
        segments.insert(0, ProductStart(Sites.along("Z", np.arange(code.n)), known=nothing))
    segments.append(CountObservables(len(program.observables)))
    references = code.k if is_ideal else 0
    script = Script(plain, tuple(segments), references, measurer.extractor)
    return Lowered(script, tracker, gadgets.shortfalls)


@dataclass(frozen=True, eq=False)
class _DraftMerge:
    """Its signals are its outcomes, and then its byproduct on each basis operator."""

    gadget: LogicalGadget
    purpose: Purpose
    first_signal: int


@dataclass
class _Draft:
    """The merges and the steps of the tracker, before it is known which observables use them."""

    k: int
    stretches: list[_DraftMerge | Wait] = field(default_factory=list)
    steps: list[SignStep] = field(default_factory=list)
    results: dict[int, Bit] = field(default_factory=dict)
    num_signals: int = 0
    num_values: int = 0

    def measure(self, measure: Measure, gadgets: Gadgets, advance: Callable[[int], object]) -> None:
        for target in measure.targets:
            if not target.pauli and target.result is not None:
                value = self._new_value(Read(None, 0, target.negative))
                self.results[target.result] = Bit(value, target.inverted)
        for gadget, targets in gadgets.merges([each for each in measure.targets if each.pauli]):
            self.stretches.append(_DraftMerge(gadget, measure.purpose, self.num_signals))
            signs = zip(targets, gadget.negative.tolist(), strict=True)
            values = [self._read(target.pauli, target.negative ^ sign) for target, sign in signs]
            self.take_up_byproduct()
            for target, value in zip(targets, values, strict=True):
                if target.result is not None:
                    self.results[target.result] = Bit(value, target.inverted)
                if target.undo:
                    self.steps.append(Feedback(target.undo, Bit(value)))
            advance(len(targets))

    def take_up_byproduct(self) -> None:
        self.steps.append(Byproduct(self.num_signals))
        self.num_signals += 2 * self.k

    def values_of(self, observable: Observable) -> list[int]:
        """The values that it sums. Its final Pauli is read now, from the next signal."""
        values = [self.results[result].value for result in observable.results]
        if observable.final_pauli:
            values.append(self._read(_on_logicals(observable.final_pauli, self.k), negative=False))
        return values

    def _read(self, pauli: int, negative: bool) -> int:
        self.num_signals += 1
        return self._new_value(Read(self.num_signals - 1, pauli, negative))

    def _new_value(self, step: Read) -> int:
        self.steps.append(step)
        self.num_values += 1
        return self.num_values - 1


_Users = Mapping[int, frozenset[int]]  # for each signal, the observables that include it


def _rounds(
    stretches: Sequence[_DraftMerge | Wait], users: _Users, pace: Pace, is_ideal: bool
) -> list[Segment]:
    """The merges, with plain rounds between them and next to ideal boundaries."""
    # Noise that strikes once does so as soon as there is something to harm.
    exposed = (each for each in stretches if is_ideal or not _prepares(each))
    struck = next(exposed, None)
    segments: list[Segment] = []
    needs_gap = is_ideal
    for stretch in stretches:
        if isinstance(stretch, Wait):
            segments.append(Idle(stretch.rounds, capacity_noise=stretch is struck))
        else:
            if needs_gap and pace.idle_rounds:
                segments.append(Idle(pace.idle_rounds))
            segments.append(_merge(stretch, users, pace, capacity_noise=stretch is struck))
        needs_gap = isinstance(stretch, _DraftMerge)
    if not segments:
        return [Idle(max(1, pace.idle_rounds), capacity_noise=True)]
    if is_ideal and pace.idle_rounds:
        segments.append(Idle(pace.idle_rounds))
    return segments


def _prepares(stretch: _DraftMerge | Wait) -> bool:
    return isinstance(stretch, _DraftMerge) and stretch.purpose == "prepare"


def _merge(draft: _DraftMerge, users: _Users, pace: Pace, *, capacity_noise: bool) -> Merge:
    gadget, flips = draft.gadget.merged.gadget, draft.gadget.flips
    measured = gadget.cone.measured
    by_byproduct = _observed(users, draft.first_signal + len(measured), flips.shape[0])
    return Merge(
        draft.gadget.merged,
        rounds=pace.merged_rounds or gadget.target_distance or int(measured.weights().min()),
        by_outcomes=_observed(users, draft.first_signal, len(measured)),
        by_readouts=Observed(by_byproduct.indices, sparse.multiply(by_byproduct.choices, flips)),
        flips=flips,
        purpose=draft.purpose,
        capacity_noise=capacity_noise,
    )


def _ending(code: StabilizerCode, observables: Sequence[Observable]) -> Referenced:
    """What the last ideal boundary measures."""
    paulis = [each.final_pauli for each in observables if each.final_pauli]
    logicals = physical(code, [_on_logicals(pauli, code.k) for pauli in paulis])
    return Referenced(logicals, as_matrix([pauli >> (2 * code.k) for pauli in paulis], 2 * code.k))


def _on_logicals(pauli: int, k: int) -> int:
    """The Pauli without its factors on the references."""
    return pauli & ((1 << (2 * k)) - 1)


def _observed(users: _Users, first: int, count: int) -> Observed:
    """How the observables take up `count` signals from the `first` on."""
    own = [users[first + signal] for signal in range(count)]
    indices = np.array(sorted(frozenset[int]().union(*own)), np.int64)
    rows = (np.searchsorted(indices, sorted(each)).tolist() for each in own)
    return Observed(indices, sparse.mod2(sparse.from_supports(rows, len(indices)).T))
