"""Runs of commuting targets, and those of a run that a readout of whole blocks can give."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from qembed_sim._algebra.bitmasks import Span, bits
from qembed_sim._programs.logical.instructions import (
    Instruction,
    LogicalProgram,
    Measure,
    Target,
    anticommute,
    qubits_of,
)
from qembed_sim._programs.physical.blocks import BASES, Basis, Block


@dataclass(frozen=True)
class Run:
    """Targets that may be measured in any order, in the instructions that they came in."""

    parts: tuple[Measure, ...]

    @property
    def targets(self) -> list[Target]:
        return [target for part in self.parts for target in part.targets]


def in_runs(program: LogicalProgram) -> list[Run | Instruction]:
    """The instructions, with each `Measure` cut into runs.

    Instructions on single qubits join the run before them, since a block's qubits may be listed in
    several. Products never do: a readout would take the place of the merge that was meant.
    """
    steps: list[Run | Instruction] = []
    for step in _cut(program.instructions, program.k):
        last = steps[-1] if steps else None
        if not isinstance(step, Measure):
            steps.append(step)
        elif isinstance(last, Run) and _continues(last, step, program.k):
            steps[-1] = Run((*last.parts, step))
        else:
            steps.append(Run((step,)))
    return steps


def is_single(target: Target, k: int) -> bool:
    """Whether the program names one qubit for it."""
    return qubits_of(target.named, k).bit_count() == 1


def last_uses(steps: Sequence[object]) -> list[tuple[int, int]]:
    """Paulis with the index of their step, latest first. Those after a step span all that is."""
    span, found = Span(), []
    for index, step in reversed(list(enumerate(steps))):
        if isinstance(step, Run):
            found += [(index, each.pauli) for each in step.targets if span.add(each.pauli)]
    return found


def readable(
    paulis: Sequence[int], spare: Iterable[int], blocks: Iterable[Block], finished: set[Block]
) -> dict[Block, Basis]:
    """The blocks whose readout tells no more than these Paulis and the `spare` ones would.

    A `finished` block is never used again, so it may be read in the basis that tells most.
    """
    span = Span()
    for pauli in (*paulis, *spare):
        span.add(pauli)
    chosen: dict[Block, Basis] = {}
    for block in blocks:
        own = [pauli for pauli in paulis if pauli & block.mask()]
        told = {
            basis: sum(block.is_diagonal(pauli, basis) for pauli in own)
            for basis in BASES
            if block in finished or not any(span.reduced(1 << b) for b in bits(block.mask(basis)))
        }
        if told:
            chosen[block] = max(told, key=told.__getitem__)
    return chosen


def diagonal_mask(bases: Mapping[Block, Basis]) -> int:
    return sum(block.mask(basis) for block, basis in bases.items())


def _cut(instructions: Iterable[Instruction], k: int) -> Iterator[Instruction]:
    for instruction in instructions:
        if not isinstance(instruction, Measure) or instruction.is_merge:
            yield instruction
            continue
        run: list[Target] = []
        span = Span()
        for target in instruction.targets:
            if target.pauli and not (_commutes(run, target, k) and span.add(target.pauli)):
                yield Measure(instruction.purpose, tuple(run))
                run, span = [], Span()
                span.add(target.pauli)
            run.append(target)
        yield Measure(instruction.purpose, tuple(run))


def _continues(run: Run, measure: Measure, k: int) -> bool:
    earlier, span = run.targets, Span()
    targets = [*earlier, *measure.targets]
    return (
        run.parts[0].purpose == measure.purpose
        and not (run.parts[0].is_merge or measure.is_merge)
        and all(is_single(target, k) and span.add(target.pauli) for target in targets)
        and len({qubits_of(target.named, k) for target in targets}) == len(targets)
        and all(_commutes(earlier, target, k) for target in measure.targets)
    )


def _commutes(run: Iterable[Target], target: Target, k: int) -> bool:
    return not any(
        anticommute(ours, theirs, k)
        for each in run
        if each.pauli
        for ours in (each.pauli, each.undo)
        for theirs in (target.pauli, target.undo)
    )
