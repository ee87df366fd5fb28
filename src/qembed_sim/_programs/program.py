"""Logical programs: any Clifford circuit or algorithm on the logical qubits of any code."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import stim

from qembed_sim._codes.stabilizer_code import StabilizerCode, require_code
from qembed_sim._embedding.extractor.hardware import Extractor
from qembed_sim._extraction.scheme import DEFAULT_SCHEME, SchemeChoice
from qembed_sim._programs.agenda import agenda_of, program_of
from qembed_sim._programs.experiment import MAX_ROUNDS, Experiment
from qembed_sim._programs.logical.algorithm import Algorithm
from qembed_sim._programs.logical.instructions import LogicalProgram
from qembed_sim._programs.logical.reader import read_program
from qembed_sim._programs.machine import (
    Machine,
    distance_of,
    hardware_for,
    machine_for,
    require_whole,
)
from qembed_sim._programs.magic import MagicSource
from qembed_sim._programs.physical.lowering import Lowered, lower, most_measurements
from qembed_sim._programs.physical.measurer import measurer_for
from qembed_sim._programs.physical.rounds import Pace
from qembed_sim._protocol.steps import plain_kind
from qembed_sim._support.errors import QembedError, require_choice, require_integer, warn
from qembed_sim._support.progress import working

SURGERY_OPTIONS = (
    "split",
    "keep_representative",
    "prove",
    "faces",
    "distance",
    "max_weight",
    "effort",
    "seed",
)
_NOTHING_TO_OBSERVE = (
    "the program has nothing to observe: no parity of its results is certain, so its circuit has "
    "no observable and no shot can fail; measure something certain, or use ideal boundaries"
)


def logical_program(
    code: StabilizerCode,
    program: stim.Circuit | Algorithm,
    *,
    rounds: int | None = None,
    magic: MagicSource | None = None,
    boundaries: str = "noisy",
    extraction: str = DEFAULT_SCHEME,
    extractor: Extractor | bool | None = None,
    modular: bool = False,
    share_merges: bool = True,
    transversal: bool = True,
    idle_rounds: int = 1,
    surgery_options: Mapping[str, Any] | None = None,
    schedule_effort: int = 1,
    schedule_seed: int = 0,
) -> Experiment:
    """Run a Clifford circuit or an algorithm on a code, by surgery; see docs/programs.md.

    Unitaries and feedback are tracked in software, but `CX[transversal]` is a physical gate. Whole
    blocks are prepared and read qubit by qubit, and any other measurement or reset is a merge.

    Args:
        code: Any stabilizer code, or several blocks joined by +.
        program: A noiseless circuit whose qubit i is logical qubit i. Qubits start in |0>.
            An `Algorithm` gets as many copies of the code as it needs; see docs/algorithms.md.
        rounds: The merged rounds of each measurement; by default, the code's distance, or
            that of the magic block if it is greater.
        magic: Where an algorithm's T states come from.
        boundaries: With "noisy", nothing is noiseless, and the observables are the program's own
            and then its detectors; if it has neither, a basis of the parities of its results that
            are certain. With "ideal", each logical qubit starts entangled with a noiseless
            reference, and they are a basis of the program's flows, so that any error shows.
        extraction: "flagged" adds flag qubits where hook errors would cost distance, "bare" adds
            none, and "auto" adds them if they pay.
        extractor: Fixed hardware to run on, or True to build it. Without any, each operator gets
            its own gadget.
        modular: Build a gadget in each block, and join them by bridges.
        share_merges: Whether commuting targets of one instruction may share a merge.
        transversal: With False, whole blocks are prepared and read by merges too.
        idle_rounds: The plain rounds between two merges, transversal gates or readouts.
        surgery_options: Further arguments for each call of `surgery`, such as `max_weight`.
        schedule_effort: A factor on the search for the order of gates.
        schedule_seed: The seed of that search.

    Returns:
        The experiment. Its `logical_results` gives the program's record from the circuit's.

    Raises:
        QembedError: If an option is invalid or the program is empty or too long; and for noise,
            an unknown tag, a transversal gate that the code lacks, a qubit beyond k, or a detector
            or observable that is random, with the instruction named.

    >>> import stim, qembed_sim as qe
    >>> program = stim.Circuit("H 0\\nS 0\\nMY !0")
    >>> experiment = qe.logical_program(qe.codes.five_qubit(), program, rounds=3)
    >>> shots = experiment.to_circuit().compile_sampler().sample(3)
    >>> experiment.logical_results(shots).tolist(), experiment.num_merges
    ([[True], [True], [True]], 2)
    """
    code = require_code(code)
    if code.k == 0:
        raise QembedError("the code has k = 0, so it has no logical qubit to run a program on")
    has_rotations = isinstance(program, Algorithm) and program.t_count
    rounds = merged_rounds(code, rounds, magic if has_rotations else None)
    idle_rounds = require_integer("idle_rounds", idle_rounds, minimum=0, maximum=MAX_ROUNDS)
    require_choice("boundaries", boundaries, ("noisy", "ideal"))
    choice = SchemeChoice(extraction, schedule_effort, schedule_seed)
    _require_switch("modular", modular)
    _require_switch("share_merges", share_merges)
    _require_switch("transversal", transversal)
    options = _checked_options(surgery_options)
    if modular:
        options["modular"] = True
    is_ideal, pace = boundaries == "ideal", Pace(rounds, idle_rounds, share_merges, transversal)

    with working("compiling the program"):
        if isinstance(program, Algorithm):
            machine = machine_for(program, code, magic)
            require_whole(machine, extractor)
            agenda = agenda_of(program, machine, transversal=transversal)
            logical = program_of(agenda, ideal_boundaries=is_ideal)
        elif magic is None:
            machine, most = Machine(code, 1, None, {}), most_measurements(code)
            logical = read_program(
                program, code.k, ideal_boundaries=is_ideal, most_measurements=most
            )
        else:
            raise QembedError(
                "magic is for an Algorithm, and a Stim circuit has no T gate; drop it"
            )
        measurer = measurer_for(machine.code, hardware_for(machine, extractor), options)
        lowered = lower(logical, plain_kind(machine.code), measurer, pace)
    warn(*lowered.shortfalls)
    has_t_gates = machine.magic is not None
    if not (has_t_gates or any(each.results or each.final_pauli for each in logical.observables)):
        warn(_NOTHING_TO_OBSERVE)
    return replace(program_experiment(logical, lowered, choice, rounds), _has_t_gates=has_t_gates)


def merged_rounds(code: StabilizerCode, given: object, magic: object = None) -> int:
    """A large magic block has many places for a wrong outcome, so it needs its own distance."""
    if given is None:
        spare = magic.code if isinstance(magic, MagicSource) else None
        return max(distance_of(code), 0 if spare is None else distance_of(spare))
    return require_integer("rounds", given, minimum=1, maximum=MAX_ROUNDS)


def program_experiment(
    program: LogicalProgram, lowered: Lowered, choice: SchemeChoice, rounds: int
) -> Experiment:
    return Experiment(
        rounds=rounds,
        observable_kinds=tuple(each.kind for each in program.observables),
        observable_results=tuple(tuple(sorted(each.results)) for each in program.observables),
        _script=lowered.script,
        _tracker=lowered.tracker,
        _choice=choice,
        _is_program=True,
    )


def _require_switch(name: str, value: object) -> None:
    if value not in (True, False):
        raise QembedError(f"{name} must be True or False, not {value!r}")


def _checked_options(given: Mapping[str, Any] | None) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise QembedError(f"surgery_options must be a dict, not {given!r}")
    options = dict(given or {})
    for name in options:
        require_choice("surgery option", name, SURGERY_OPTIONS)
    return options
