"""From logical instructions to segments, and to the tracking of signs that gives their results."""

from dataclasses import dataclass

import numpy as np

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._codes.logicals import encode, logical_action
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._programs.logical.instructions import (
    MAX_MEASUREMENTS,
    LogicalProgram,
    on_logicals,
    require_few_logicals,
    require_measurements_within,
)
from qembed_sim._programs.physical.blocks import blocks_of, working_basis
from qembed_sim._programs.physical.coupling import Couplings
from qembed_sim._programs.physical.draft import Draft
from qembed_sim._programs.physical.gadgets import Gadgets, as_matrix, physical
from qembed_sim._programs.physical.injection import Direction
from qembed_sim._programs.physical.measurer import Measurer
from qembed_sim._programs.physical.rounds import Assembly, Pace, observed
from qembed_sim._programs.physical.script import Script
from qembed_sim._programs.physical.seating import Seating
from qembed_sim._programs.physical.segments import (
    CountObservables,
    IdealEnd,
    IdealStart,
    Referenced,
    bell_pairs,
)
from qembed_sim._programs.physical.signs import Bit, SignTracker
from qembed_sim._programs.physical.stretches import DraftInjection, DraftTurn
from qembed_sim._protocol.steps import RoundKind
from qembed_sim._support.errors import Shortfall
from qembed_sim._support.progress import progress

MAX_WRITTEN_GATES = 20_000_000  # the measurements, times the gates of a plain round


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
    require_few_logicals(code.k)
    require_measurements_within(program.num_measurements, most_measurements(code))
    blocks = blocks_of(code)
    basis = working_basis(code, blocks)
    home = logical_action(basis, code.basis)
    draft = Draft(
        program,
        Gadgets(plain, basis, measurer, pace.share_merges),
        Couplings(blocks, is_fixed_hardware=measurer.extractor is not None),
        whole=[block for block in blocks if block.form and pace.transversal],
        home=Seating.of_images(home.matrix),
    )
    with progress("building gadgets", program.num_measurements) as advance:
        draft.write(advance)

    first_ending = draft.num_signals
    sums = [draft.values_of(each) for each in program.observables]
    results = [draft.results[index] for index in range(len(draft.results))]
    results = results[: program.shown_results]
    tracker = SignTracker(code.k, draft.steps, results)
    users = tracker.users(sums)

    directions = {} if is_ideal else _directions(draft)
    segments = Assembly(code, basis, users, pace, is_ideal, directions).segments(draft.stretches)
    if is_ideal:
        pairs = bell_pairs(encode(basis, home))
        ending = _ending(basis, draft.seating, program)
        segments.insert(0, IdealStart((pairs,), observed(users, 0, 2 * code.k)))
        segments.append(IdealEnd((ending,), observed(users, first_ending, len(ending.logicals))))
    segments.append(CountObservables(len(program.observables)))
    script = Script(plain, tuple(segments), program.num_references, measurer.extractor)
    return Lowered(script, tracker, draft.gadgets.shortfalls)


def _directions(draft: Draft) -> dict[int, Direction]:
    turning = (each for each in draft.stretches if isinstance(each, DraftInjection | DraftTurn))
    values = [each.direction for each in turning]
    if not values:
        return {}
    tracker = SignTracker(draft.k, draft.steps, list(map(Bit, values)))
    constants = tracker.evaluate(np.zeros((draft.num_signals, 1), bool))[:, 0].tolist()
    signals: list[list[int]] = [[] for _ in values]
    for signal, users in tracker.users([value] for value in values).items():
        for index in users:
            signals[index].append(signal)
    return dict(zip(values, map(Direction, map(tuple, signals), constants), strict=True))


def _ending(basis: PauliTable, seating: Seating, program: LogicalProgram) -> Referenced:
    """What the last ideal boundary measures."""
    k, paulis = program.k, [each.final_pauli for each in program.observables if each.final_pauli]
    logicals = physical(basis, [seating(on_logicals(pauli, k)) for pauli in paulis])
    references = [pauli >> (2 * k) for pauli in paulis]
    return Referenced(logicals, as_matrix(references, 2 * program.num_references))
