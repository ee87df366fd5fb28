"""What a machine does for an algorithm, in order. The circuit and the cost model both follow it."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from qembed_sim._algebra.bitmasks import Span, bits
from qembed_sim._codes.logicals import logical_action
from qembed_sim._programs.logical.algorithm import Algorithm, Step
from qembed_sim._programs.logical.flows import Flows
from qembed_sim._programs.logical.instructions import (
    BareRotation,
    Conditional,
    Instruction,
    LogicalProgram,
    Measure,
    Observable,
    Target,
    Turn,
    anticommute,
    first_reset,
    x_on,
    z_on,
)
from qembed_sim._programs.machine import Machine
from qembed_sim._programs.physical.blocks import Block, blocks_of, working_basis
from qembed_sim._programs.physical.runs import diagonal_mask, readable
from qembed_sim._programs.physical.seating import Seating
from qembed_sim._support.errors import QembedError

# Each T gate rests on all records before it, so the circuit grows as the square of their number.
MAX_WRITTEN_T = 1000


@dataclass(frozen=True, eq=False)
class Agenda:
    """Paulis act on the machine's logical qubits. A measurement's `bit` is its place in the record.

    Attributes:
        blocks: Those of the data.
        prepared: The qubits that start in |0> with their whole block.
        merged: The steps that take a merge each. The first reset the other qubits.
        read: The last measurements, which one readout of whole blocks gives.
    """

    machine: Machine
    blocks: list[Block]
    magic_block: Block | None
    home: Seating
    prepared: list[int]
    merged: list[Step]
    read: list[Step]


def agenda_of(algorithm: Algorithm, machine: Machine, *, transversal: bool = True) -> Agenda:
    code, k = machine.code, machine.code.k
    every = blocks_of(code)
    home = Seating.of_images(logical_action(working_basis(code, every), code.basis).matrix)
    blocks = [block for block in every if block.logicals[0] < machine.data_qubits]
    whole = [block for block in blocks if block.form and transversal]
    used = set(machine.places.values())
    prepared = [qubit for block in whole for qubit in _free_starts(block, used, home)]
    resets = [Step("reset", z_on(q, k), False, undo=x_on(q)) for q in sorted(used - set(prepared))]
    steps = list(_placed(algorithm, machine))
    last = _last_measurements(steps, k)
    seated = [home(step.pauli) for step in last]
    others = ~diagonal_mask(readable(seated, (), whole, finished=set(whole)))
    read = [step for step, pauli in zip(last, seated, strict=True) if not pauli & others]
    merged = steps[: len(steps) - len(last)] + [step for step in last if step not in read]
    magic = next((block for block in every if machine.data_qubits in block.logicals), None)
    return Agenda(machine, blocks, magic, home, prepared, resets + merged, read)


def _free_starts(block: Block, used: set[int], home: Seating) -> list[int]:
    qubits = [qubit for qubit in block.logicals.tolist() if qubit in used]
    zs = [home(z_on(qubit, block.code.k)) for qubit in qubits]
    return qubits if block.common_basis(zs) else []


def _placed(algorithm: Algorithm, machine: Machine) -> Iterator[Step]:
    n, k, places = algorithm.num_qubits, machine.code.k, machine.places
    is_in_place = all(qubit == place for qubit, place in places.items())

    @functools.cache
    def moved(pauli: int) -> int:
        if is_in_place:
            return pauli & ((1 << n) - 1) | pauli >> n << k
        return sum(1 << places[bit % n] + bit // n * k for bit in bits(pauli))

    results = 0
    for kind, pauli, negative, bit, undo in algorithm._steps:
        yield Step(kind, moved(pauli), negative, None if bit is None else results, moved(undo))
        results += bit is not None


def _last_measurements(steps: Sequence[Step], k: int) -> list[Step]:
    """As many as are independent and commute, and so may be made in any order."""
    last, span = list[Step](), Span()
    for step in reversed(steps):
        clashes = any(anticommute(step.pauli, each.pauli, k) for each in last)
        if step.kind != "measurement" or clashes or not span.add(step.pauli):
            break
        last.append(step)
    return last[::-1]


def program_of(agenda: Agenda, *, ideal_boundaries: bool) -> LogicalProgram:
    """Its first results are those of the algorithm's measurements, and the magic's follow."""
    machine, k = agenda.machine, agenda.machine.code.k
    rotations = sum(step.kind == "rotation" for step in agenda.merged)
    if rotations > MAX_WRITTEN_T:
        raise QembedError(
            f"the algorithm has {rotations:,} T gates, and a whole circuit is written for at most "
            f"{MAX_WRITTEN_T:,}; use estimate_resources"
        )
    if rotations and ideal_boundaries:
        raise QembedError(
            "ideal boundaries watch the flows of a Clifford program, and T gates have none; leave "
            "them out, and get the failure chance from estimate_resources"
        )
    shown = results = sum(step.bit is not None for step in (*agenda.merged, *agenda.read))
    starts = [first_reset(z_on(qubit, k), x_on(qubit)) for qubit in agenda.prepared]
    if machine.magic_code is not None:
        starts.append(first_reset(x_on(machine.data_qubits), z_on(machine.data_qubits, k)))
    instructions: list[Instruction] = [Measure("prepare", tuple(starts))]
    merged = agenda.merged
    if ideal_boundaries:  # the qubits start entangled with their references instead
        instructions, merged = [], merged[len(machine.places) - len(agenda.prepared) :]
    for step in merged:
        if step.kind != "rotation":
            instructions.append(as_merge(step))
        elif machine.magic_code is None:
            instructions.append(BareRotation(step.pauli, step.negative))
        else:
            instructions += _injection(step, machine, results)
            results += 2
    instructions.append(Measure("read", tuple(map(_target, agenda.read))))
    program = LogicalProgram(
        k, tuple(instructions), has_ideal_boundaries=ideal_boundaries, shown_results=shown
    )
    if rotations:
        return program
    flows = Flows.of(program)
    certain = [Observable("parity", parity) for parity in flows.parities.values()]
    return replace(program, observables=tuple(flows.observables() if ideal_boundaries else certain))


def as_merge(step: Step) -> Measure:
    return Measure(
        "prepare" if step.kind == "reset" else "measure", (_target(step),), is_merge=True
    )


def _target(step: Step) -> Target:
    return Target(step.pauli, step.negative, step.bit, False, step.undo, step.pauli, step.undo)


def joint_measurement(step: Step, machine: Machine, result: int) -> Measure:
    """Of the rotation's Pauli times Z on the magic state."""
    joint = step.pauli | z_on(machine.data_qubits, machine.code.k)
    return as_merge(Step("measurement", joint, step.negative, result))


def magic_readout(machine: Machine, letter: str, result: int) -> Measure:
    """It leaves the qubit in the +1 state of that letter."""
    x, z = x_on(machine.data_qubits), z_on(machine.data_qubits, machine.code.k)
    pauli = x if letter == "X" else x | z
    return Measure("measure", (_target(Step("measurement", pauli, False, result, z)),))


def _injection(step: Step, machine: Machine, result: int) -> list[Instruction]:
    """A machine has its T state first, and reads it in X or in Y by the joint outcome.

    A circuit cannot choose a basis. So the magic qubit starts in |+>, and gets its T gate once the
    outcome says in which direction. That commutes with the merge, and is the same.
    """
    assert machine.magic is not None
    return [
        joint_measurement(step, machine, result),
        Conditional(x_on(machine.data_qubits), result),
        Turn(z_on(machine.data_qubits, machine.code.k), machine.magic._error),
        magic_readout(machine, "X", result + 1),
        Conditional(step.pauli, result + 1),
    ]
