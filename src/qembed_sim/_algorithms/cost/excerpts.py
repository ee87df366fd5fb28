"""The circuit of one operation on the whole machine, in which any logical error shows.

Every input is entangled with a reference, the magic state too. Under Pauli noise, a shot in which
all flows are right is right for every state, so these rates bound those of the real gates.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import stim

from qembed_sim._algebra.bitmasks import bits
from qembed_sim._circuits.compile import Style, compile_circuit
from qembed_sim._circuits.depth import Layers, count_layers
from qembed_sim._circuits.gate_sets import choose_gates, choose_overlap
from qembed_sim._circuits.noise import NoiseModel, rules_of
from qembed_sim._embedding.extractor.hardware import Extractor
from qembed_sim._extraction.scheme import SchemeChoice
from qembed_sim._programs.agenda import Agenda, as_merge, joint_measurement, magic_readout
from qembed_sim._programs.experiment import Experiment
from qembed_sim._programs.logical.algorithm import Step
from qembed_sim._programs.logical.flows import Flows
from qembed_sim._programs.logical.instructions import (
    BareRotation,
    Instruction,
    LogicalProgram,
    Measure,
    Observable,
    Target,
    Wait,
    anticommute,
    first_reset,
    partners,
    qubits_of,
)
from qembed_sim._programs.physical.blocks import BASES, Basis
from qembed_sim._programs.physical.lowering import lower
from qembed_sim._programs.physical.measurer import measurer_for
from qembed_sim._programs.physical.rounds import Pace
from qembed_sim._programs.physical.seating import Seating
from qembed_sim._programs.program import program_experiment
from qembed_sim._protocol import steps as protocol


class Operation(NamedTuple):
    """`kind` is a step's, or "magic" to read a magic block, "idle", or "blocks" for whole ones."""

    kind: str
    pauli: int = 0
    undo: int = 0
    basis: str = ""  # in which a magic block is read, or whole blocks are


class Facts(NamedTuple):
    """Of one operation, with the plain round that goes before it."""

    qubits: int
    rounds: int
    layers: Layers
    plain_layers: Layers


@dataclass(frozen=True, eq=False)
class Setting:
    agenda: Agenda
    noise: NoiseModel
    rounds: int
    extractor: Extractor | None
    shares_order: bool  # whether the algorithm has too many operators to search an order for each


@dataclass(frozen=True, eq=False)
class Excerpt:
    setting: Setting
    operation: Operation

    @cached_property
    def circuit(self) -> stim.Circuit:
        return self._compiled(self._experiment._transcript.recorder.steps)

    @cached_property
    def facts(self) -> Facts:
        experiment = self._experiment
        plain = protocol.Round(experiment._script.plain)
        once, twice = (count_layers(self._compiled([plain] * count)) for count in (1, 2))
        plain_layers = Layers(twice.gates - once.gates, twice.slow - once.slow)
        spare = self._spare_rounds()
        whole = count_layers(self.circuit)
        layers = Layers(
            *(own - spare * each for own, each in zip(whole, plain_layers, strict=True))
        )
        return Facts(experiment.num_qubits, experiment.num_rounds - spare, layers, plain_layers)

    def _spare_rounds(self) -> int:
        """The plain rounds at its end, which take none of the algorithm's time."""
        if self.operation.kind == "rotation" and self.setting.agenda.magic_block is not None:
            return 2
        return int(self.operation.kind != "blocks")

    def _compiled(self, steps: list[protocol.Step]) -> stim.Circuit:
        noise, experiment = self.setting.noise, self._experiment
        gate_set = choose_gates(noise, None)
        style = Style(gate_set, rules_of(noise), choose_overlap(noise, gate_set, None))
        gates = experiment._scheme.gates(overlap=style.overlap)
        return compile_circuit(steps, experiment._layout, gates.by_kind, style)

    @cached_property
    def _experiment(self) -> Experiment:
        setting, code = self.setting, self.setting.agenda.machine.code
        program, measurer = self._program(), measurer_for(code, setting.extractor, {})
        lowered = lower(program, protocol.plain_kind(code), measurer, Pace(setting.rounds))
        lowered = replace(lowered, script=replace(lowered.script, is_excerpt=setting.shares_order))
        return program_experiment(program, lowered, SchemeChoice(), setting.rounds)

    def _program(self) -> LogicalProgram:
        (kind, pauli, undo, basis), machine = self.operation, self.setting.agenda.machine
        k = machine.code.k
        if kind == "blocks":
            return _whole_blocks(self.setting.agenda, BASES[BASES.index(basis)])
        if kind == "rotation" and machine.magic_code is None:
            rotation = BareRotation(pauli, result=0)
            return LogicalProgram(k, (rotation,), tuple(_copying_flows(pauli, k)), True)
        instructions: tuple[Instruction, ...] = (Wait(self.setting.rounds + 1),)
        if kind == "rotation":
            # Its faults combine with those of the readout, for which a further round allows.
            instructions = joint_measurement(Step("rotation", pauli, False), machine, 0), Wait(1)
        elif kind == "magic":
            instructions = (magic_readout(machine, basis, 0),)
        elif kind == "measurement":
            instructions = (as_merge(Step("measurement", pauli, False, 0)),)
        elif kind == "reset":
            instructions = (as_merge(Step("reset", pauli, False, undo=undo)),)
        program = LogicalProgram(k, instructions, has_ideal_boundaries=True)
        flows = Flows.of(program).observables()
        if kind == "magic":  # what becomes of the block once it has been read is of no account
            data = (1 << machine.data_qubits) - 1
            flows = [f for f in flows if f.results or qubits_of(f.final_pauli, k) & data]
        return replace(program, observables=tuple(flows))


def _copying_flows(pauli: int, k: int) -> Iterator[Observable]:
    """Those of a CNOT from the Pauli onto one more reference."""
    copy_x, copy_z = 1 << (3 * k), 1 << (4 * k + 1)
    yield Observable("flow", frozenset([0]), pauli | copy_z)
    for bit in range(2 * k):
        reference = 1 << (2 * k + bit + (bit >= k))
        copied = copy_x if anticommute(1 << bit, pauli, k) else 0
        yield Observable("flow", frozenset(), 1 << bit | reference | copied)


def _whole_blocks(agenda: Agenda, basis: Basis) -> LogicalProgram:
    k, back = agenda.machine.code.k, Seating(agenda.home.tableau.inverse())
    own = [1 << bit for block in agenda.blocks if block.form for bit in bits(block.mask(basis))]
    resets = tuple(first_reset(back(each), back(partners(each, k))) for each in own)
    reads = tuple(Target(t.pauli, result=index, named=t.pauli) for index, t in enumerate(resets))
    observables = tuple(Observable("readout", frozenset([index])) for index in range(len(own)))
    return LogicalProgram(k, (Measure("prepare", resets), Measure("read", reads)), observables)
