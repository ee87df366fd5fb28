"""From a logical circuit to segments, and to the frame that gives its results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Matrix
from qembed_sim._extraction.scheme import SchemeChoice
from qembed_sim._programs.experiment import Experiment, write_segments
from qembed_sim._programs.logical.flows import Flow, Flows
from qembed_sim._programs.logical.reader import (
    MAX_MEASUREMENTS,
    Action,
    Conditional,
    Measure,
    Wait,
    require_measurements_within,
)
from qembed_sim._programs.physical.gadgets import Gadgets, LogicalGadget, as_matrix, physical
from qembed_sim._programs.physical.merge import Merge
from qembed_sim._programs.physical.segments import (
    IdealEnd,
    IdealStart,
    Idle,
    ProductStart,
    Referenced,
    Segment,
    bell_pairs,
)
from qembed_sim._programs.physical.signs import Bit, Byproduct, Feedback, Frame, FrameStep, Read
from qembed_sim._programs.physical.state import Observed, Purpose, State
from qembed_sim._protocol.parities import Parities
from qembed_sim._protocol.steps import Sites
from qembed_sim._support.progress import progress

MAX_WRITTEN_GATES = 20_000_000  # the measurements, times the gates of a plain round


@dataclass(frozen=True)
class Watched:
    """An observable: a sum of results, and with ideal boundaries a Pauli that ends the circuit."""

    kind: str
    flow: Flow


@dataclass(frozen=True, eq=False)
class _Placed:
    """A merge. Its signals are its outcomes, then its byproduct on each basis operator."""

    gadget: LogicalGadget
    purpose: Purpose
    first_signal: int


@dataclass
class _Plan:
    k: int
    stretches: list[_Placed | Wait] = field(default_factory=list)
    steps: list[FrameStep] = field(default_factory=list)
    results: dict[int, Bit] = field(default_factory=dict)
    num_signals: int = 0
    num_values: int = 0

    def read(self, pauli: int, negative: bool, *, has_signal: bool = True) -> int:
        self.steps.append(Read(self.num_signals if has_signal else None, pauli, negative))
        self.num_signals += has_signal
        self.num_values += 1
        return self.num_values - 1

    def take_up_byproduct(self) -> None:
        self.steps.append(Byproduct(self.num_signals))
        self.num_signals += 2 * self.k

    def measure(self, action: Measure, gadgets: Gadgets, advance: Callable[[int], object]) -> None:
        for target in action.targets:
            if not target.pauli and target.result is not None:
                value = self.read(0, target.negative, has_signal=False)
                self.results[target.result] = Bit(value, target.inverted)
        for gadget, targets in gadgets.merges([each for each in action.targets if each.pauli]):
            self.stretches.append(_Placed(gadget, action.purpose, self.num_signals))
            signs = zip(targets, gadget.negative.tolist(), strict=True)
            values = [self.read(target.pauli, target.negative ^ sign) for target, sign in signs]
            self.take_up_byproduct()
            for target, value in zip(targets, values, strict=True):
                if target.result is not None:
                    self.results[target.result] = Bit(value, target.inverted)
                if target.undo:
                    self.steps.append(Feedback(target.undo, Bit(value)))
            advance(len(targets))


def count_measurements(actions: Sequence[Action], gates_a_round: int) -> int:
    count = sum(len(action.targets) for action in actions if isinstance(action, Measure))
    limit = min(MAX_MEASUREMENTS, max(100, MAX_WRITTEN_GATES // max(gates_a_round, 1)))
    require_measurements_within(count, limit)
    return count


def flow_observables(flows: Flows) -> list[Watched]:
    """A basis of all that is certain between ideal boundaries."""
    certain = [Flow(0, parity) for parity in flows.parities.values()]
    return [Watched("flow", flow) for flow in [*certain, *flows.stabilizers]]


def lower(
    actions: Sequence[Action],
    observables: Sequence[Watched],
    gadgets: Gadgets,
    choice: SchemeChoice,
    *,
    rounds: int,
    merged_rounds: int | None,
    idle_rounds: int = 1,
    is_ideal: bool = False,
) -> Experiment:
    """The experiment. With `merged_rounds=None`, a merge has as many as the distance it keeps."""
    code, plan = gadgets.plain.code, _Plan(gadgets.plain.code.k)
    if is_ideal:
        plan.take_up_byproduct()  # the signs of the Bell pairs
    total = count_measurements(actions, code.stabilizers.letters.nnz)
    with progress("building gadgets", total) as advance:
        for action in actions:
            if isinstance(action, Measure):
                plan.measure(action, gadgets, advance)
            elif isinstance(action, Conditional):
                plan.steps.append(Feedback(action.pauli, plan.results[action.result]))
            else:
                plan.stretches.append(action)

    first_ending, on_code = plan.num_signals, (1 << 2 * code.k) - 1
    endings = [each.flow.pauli for each in observables if each.flow.pauli]
    sums = [[plan.results[result].value for result in each.flow.results] for each in observables]
    for each, summed in zip(observables, sums, strict=True):
        if each.flow.pauli:
            summed.append(plan.read(each.flow.pauli & on_code, False))
    frame = Frame(code.k, plan.steps, [plan.results[index] for index in range(len(plan.results))])
    users = frame.users(sums)

    def observed(first: int, count: int) -> Observed:
        return _observed([users[first + signal] for signal in range(count)])

    segments = _rounds(plan.stretches, observed, merged_rounds, idle_rounds, is_ideal)
    if is_ideal:
        references = as_matrix([pauli >> 2 * code.k for pauli in endings], 2 * code.k)
        ending = Referenced(physical(code, [pauli & on_code for pauli in endings]), references)
        segments.insert(0, IdealStart((bell_pairs(code.basis),), observed(0, 2 * code.k)))
        segments.append(IdealEnd((ending,), observed(first_ending, len(endings))))
    else:
        nothing = sparse.zeros(0, len(code.stabilizers))
        segments.insert(0, ProductStart(Sites.along("Z", np.arange(code.n)), nothing))
    segments.append(_Declare(len(observables)))
    state, scheme = write_segments(gadgets.plain, segments, choice, references=code.k * is_ideal)
    placed = [each for each in plan.stretches if isinstance(each, _Placed)]
    return Experiment.of(
        state,
        scheme,
        rounds=rounds,
        kinds=[each.kind for each in observables],
        observable_results=[sorted(each.flow.results) for each in observables],
        signals=_signals(state, [each.gadget.flips for each in placed]),
        frame=frame,
    )


def _rounds(
    stretches: Sequence[_Placed | Wait],
    observed: Callable[[int, int], Observed],
    merged_rounds: int | None,
    idle_rounds: int,
    is_ideal: bool,
) -> list[Segment]:
    """The merges, with plain rounds between them and next to ideal boundaries."""
    segments: list[Segment] = []
    # Noise that strikes once does so as soon as there is something to harm.
    strikes = next((s for s in stretches if is_ideal or _purpose(s) != "prepare"), None)
    for stretch in stretches:
        if isinstance(stretch, Wait):
            segments.append(Idle(stretch.rounds, stretch is strikes))
            continue
        if idle_rounds and (isinstance(segments[-1], Merge) if segments else is_ideal):
            segments.append(Idle(idle_rounds))
        gadget, flips = stretch.gadget.merged.gadget, stretch.gadget.flips
        count = len(gadget.cone.measured)
        by_byproduct = observed(stretch.first_signal + count, flips.shape[0])
        segments.append(
            Merge(
                stretch.gadget.merged,
                merged_rounds
                or gadget.target_distance
                or int(gadget.cone.measured.weights().min()),
                observed(stretch.first_signal, count),
                Observed(by_byproduct.indices, sparse.multiply(by_byproduct.choices, flips)),
                stretch.purpose,
                capacity_noise=stretch is strikes,
            )
        )
    if not segments or (is_ideal and idle_rounds):
        segments.append(Idle(max(1, idle_rounds), capacity_noise=not segments))
    return segments


def _purpose(stretch: _Placed | Wait) -> Purpose:
    return "idle" if isinstance(stretch, Wait) else stretch.purpose


def _observed(users: Sequence[frozenset[int]]) -> Observed:
    """From the observables that use each signal."""
    indices = np.array(sorted(frozenset[int]().union(*users)), np.int64)
    rows = (np.searchsorted(indices, sorted(each)).tolist() for each in users)
    return Observed(indices, sparse.mod2(sparse.from_supports(rows, len(indices)).T))


@dataclass(frozen=True)
class _Declare:
    """Name the last observable, which may be a constant and so include no record."""

    observables: int

    def write(self, state: State) -> None:
        if self.observables:
            state.recorder.observe(Parities.empty(1), np.array([self.observables - 1]))


def _signals(state: State, flips: Sequence[Matrix]) -> Parities:
    """In the order in which the plan numbered them."""
    signals = state.ideal_outcomes[:1]
    for merge, by_ancillas in zip(state.merges, flips, strict=True):
        readouts = Parities.of_records(merge.readout_starts[0], by_ancillas.shape[1])
        signals += [merge.outcomes, readouts.combined(by_ancillas)]
    return Parities.empty(0).followed_by(*signals, *state.ideal_outcomes[1:])
