"""From logical instructions to segments, and to the tracking of signs that gives their results."""

from collections.abc import Sequence
from dataclasses import dataclass

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._codes.logicals import encode, logical_action
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._programs.logical.instructions import (
    MAX_MEASUREMENTS,
    LogicalProgram,
    Observable,
    on_logicals,
    require_measurements_within,
)
from qembed_sim._programs.physical.blocks import blocks_of, working_basis
from qembed_sim._programs.physical.coupling import Couplings
from qembed_sim._programs.physical.draft import Draft
from qembed_sim._programs.physical.gadgets import Gadgets, as_matrix, physical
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
from qembed_sim._programs.physical.signs import SignTracker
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
    tracker = SignTracker(code.k, draft.steps, results)
    users = tracker.users(sums)

    segments = Assembly(code, basis, users, pace, is_ideal).segments(draft.stretches)
    if is_ideal:
        pairs = bell_pairs(encode(basis, home))
        ending = _ending(basis, draft.seating, program.observables)
        segments.insert(0, IdealStart((pairs,), observed(users, 0, 2 * code.k)))
        segments.append(IdealEnd((ending,), observed(users, first_ending, len(ending.logicals))))
    segments.append(CountObservables(len(program.observables)))
    references = code.k if is_ideal else 0
    script = Script(plain, tuple(segments), references, measurer.extractor)
    return Lowered(script, tracker, draft.gadgets.shortfalls)


def _ending(basis: PauliTable, seating: Seating, observables: Sequence[Observable]) -> Referenced:
    """What the last ideal boundary measures."""
    k, paulis = len(basis) // 2, [each.final_pauli for each in observables if each.final_pauli]
    logicals = physical(basis, [seating(on_logicals(pauli, k)) for pauli in paulis])
    return Referenced(logicals, as_matrix([pauli >> (2 * k) for pauli in paulis], 2 * k))
