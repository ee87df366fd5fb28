"""The memory experiment: idle rounds between two boundaries."""

from qembed_sim._algebra import sparse
from qembed_sim._codes.stabilizer_code import StabilizerCode, require_code
from qembed_sim._embedding.extractor.hardware import Extractor
from qembed_sim._extraction.scheme import DEFAULT_SCHEME, SchemeChoice
from qembed_sim._programs.experiment import MAX_ROUNDS, Experiment
from qembed_sim._programs.logical.instructions import (
    LogicalProgram,
    Measure,
    Observable,
    Target,
    Wait,
    first_reset,
    x_on,
    z_on,
)
from qembed_sim._programs.physical.lowering import lower
from qembed_sim._programs.physical.measurer import measurer_for
from qembed_sim._programs.physical.rounds import Pace
from qembed_sim._programs.physical.script import Script
from qembed_sim._programs.physical.segments import IdealEnd, IdealStart, Idle, bell_pairs
from qembed_sim._programs.physical.signs import SignTracker
from qembed_sim._programs.physical.transcript import Observed
from qembed_sim._programs.physical.transversal import transversal_boundaries
from qembed_sim._programs.program import program_experiment
from qembed_sim._protocol.steps import RoundKind, plain_kind
from qembed_sim._support.errors import require_choice, require_integer, warn


def memory(
    code: StabilizerCode,
    *,
    rounds: int,
    basis: str | None = None,
    extraction: str = DEFAULT_SCHEME,
    extractor: Extractor | None = None,
    schedule_effort: int = 1,
    schedule_seed: int = 0,
) -> Experiment:
    """Keep the logical qubits through `rounds` noisy rounds of syndrome extraction.

    Args:
        code: Any stabilizer code, or a subsystem code.
        rounds: The number of idle rounds.
        basis: With None the time boundaries are ideal. With "X" or "Z" they are noisy: the qubits
            are prepared and read one by one if single-qubit Cliffords make the code CSS, and
            otherwise each boundary measures the k logicals by surgery, for d merged rounds.
        extraction: "flagged" adds flag qubits where hook errors would cost distance, "bare" adds
            none, and "auto" adds them if they pay.
        extractor: Fixed hardware to run on, whose numbering and flags it then has.
        schedule_effort: A factor on the search for the order of gates.
        schedule_seed: The seed of that search.

    Returns:
        An experiment whose observables watch the logical Xs and then the logical Zs, or with a
        basis the k logicals of that type.

    Raises:
        QembedError: If `code` is no code, or an option is out of range.

    >>> import qembed_sim as qe
    >>> qe.memory(qe.load_code("five_qubit"), rounds=3).to_circuit().num_observables
    2
    >>> qe.memory(qe.load_code("xzzx:d=3"), rounds=3, basis="Z").to_circuit().num_observables
    1
    """
    plain = plain_kind(require_code(code, or_subsystem=True))
    rounds = require_integer("rounds", rounds, minimum=1, maximum=MAX_ROUNDS)
    choice = SchemeChoice(extraction, schedule_effort, schedule_seed)
    measurer = measurer_for(code, extractor, {})
    if basis is None:
        return _ideal_memory(plain, rounds, choice, extractor)
    require_choice("basis", basis, "XZ")
    boundaries = transversal_boundaries(code, basis)
    if boundaries is None:
        program = _memory_program(code.k, rounds, basis)
        lowered = lower(program, plain, measurer, Pace())
        warn(*lowered.shortfalls)
        return program_experiment(program, lowered, choice, rounds)
    start, end = boundaries
    idle = Idle(rounds, capacity_noise=True, readout=start.sites)
    return Experiment(
        rounds=rounds,
        observable_kinds=("logical",) * code.k,
        observable_results=tuple((index,) for index in range(code.k)),
        _script=Script(plain, (start, idle, end), extractor=extractor),
        _tracker=SignTracker.reading(range(code.k)),
        _choice=choice,
        _basis=basis,
    )


def _ideal_memory(
    plain: RoundKind, rounds: int, choice: SchemeChoice, extractor: Extractor | None
) -> Experiment:
    k = plain.code.k
    pairs, observed = (bell_pairs(plain.code.basis),), Observed.in_order(sparse.identity(2 * k))
    idle = Idle(rounds, capacity_noise=True)
    segments = IdealStart(pairs, observed), idle, IdealEnd(pairs, observed)
    return Experiment(
        rounds=rounds,
        observable_kinds=("logical",) * (2 * k),
        observable_results=((),) * (2 * k),
        _script=Script(plain, segments, references=k, extractor=extractor),
        _tracker=SignTracker.reading(range(0)),
        _choice=choice,
    )


def _memory_program(k: int, rounds: int, basis: str) -> LogicalProgram:
    """Prepare and read each logical qubit by measuring it."""
    prepare, read = [], []
    for qubit in range(k):
        own, other = x_on(qubit), z_on(qubit, k)
        if basis == "Z":
            own, other = other, own
        prepare.append(first_reset(own, other))
        read.append(Target(own, result=qubit, named=own))
    instructions = Measure("prepare", tuple(prepare)), Wait(rounds), Measure("read", tuple(read))
    observables = tuple(Observable("logical", frozenset([qubit])) for qubit in range(k))
    return LogicalProgram(k, instructions, observables)
