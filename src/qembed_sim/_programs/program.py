"""Logical programs: any Clifford circuit on the logical qubits of any code."""

from collections.abc import Mapping
from typing import Any

import stim

from qembed_sim._codes.stabilizer_code import StabilizerCode, require_code
from qembed_sim._extraction.scheme import SchemeChoice
from qembed_sim._programs.experiment import MAX_ROUNDS, Experiment
from qembed_sim._programs.logical.flows import Flow, Flows
from qembed_sim._programs.logical.reader import LogicalCircuit, read_program
from qembed_sim._programs.physical.gadgets import Gadgets
from qembed_sim._programs.physical.lowering import (
    Watched,
    count_measurements,
    flow_observables,
    lower,
)
from qembed_sim._protocol.steps import plain_kind
from qembed_sim._support.errors import QembedError, require_choice, require_integer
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


def logical_program(
    code: StabilizerCode,
    program: stim.Circuit,
    *,
    rounds: int,
    boundaries: str = "noisy",
    extraction: str = "bare",
    modular: bool = False,
    share_merges: bool = True,
    idle_rounds: int = 1,
    surgery_options: Mapping[str, Any] | None = None,
    schedule_effort: int = 1,
    schedule_seed: int = 0,
) -> Experiment:
    """Run a Clifford circuit on a code's logical qubits, by surgery; see docs/programs.md.

    Unitaries and feedback are tracked in software. Each measurement and reset is a merge.

    Args:
        code: Any stabilizer code, or several blocks joined by +.
        program: A noiseless circuit whose qubit i is logical qubit i. Qubits start in |0>.
        rounds: The merged rounds of each measurement. The code's distance needs as many.
        boundaries: With "noisy", nothing is noiseless, and the observables are the program's own
            and then its detectors; if it has neither, a basis of the parities of its results that
            are certain. With "ideal", each logical qubit starts entangled with a noiseless
            reference, and they are a basis of the program's flows, so that any error shows.
        extraction: "bare", or "flagged" for flag qubits where hook errors would cost distance.
        modular: Build a gadget in each block, and join them by bridges.
        share_merges: Whether commuting targets of one instruction may share a merge.
        idle_rounds: The plain rounds between two merges.
        surgery_options: Further arguments for each call of `surgery`, such as `max_weight`.
        schedule_effort: A factor on the search for the order of gates.
        schedule_seed: The seed of that search.

    Returns:
        The experiment. Its `logical_results` gives the program's record from the circuit's.

    Raises:
        QembedError: If an option is invalid or the program is too long; and for noise, a qubit
            beyond k, or a detector or observable that is random, with the instruction named.

    >>> import stim, qembed_sim as qe
    >>> program = stim.Circuit("H 0\\nS 0\\nMY !0")
    >>> experiment = qe.logical_program(qe.codes.five_qubit(), program, rounds=3)
    >>> shots = experiment.to_circuit().compile_sampler().sample(3)
    >>> experiment.logical_results(shots).tolist(), experiment.num_merges
    ([[True], [True], [True]], 2)
    """
    code = require_code(code)
    rounds = require_integer("rounds", rounds, minimum=1, maximum=MAX_ROUNDS)
    idle_rounds = require_integer("idle_rounds", idle_rounds, minimum=0, maximum=MAX_ROUNDS)
    require_choice("boundaries", boundaries, ("noisy", "ideal"))
    choice = SchemeChoice(extraction, schedule_effort, schedule_seed)
    for name, value in {"modular": modular, "share_merges": share_merges}.items():
        if value not in (True, False):
            raise QembedError(f"{name} must be True or False, not {value!r}")
    if not isinstance(surgery_options, Mapping | None):
        raise QembedError(f"surgery_options must be a dict, not {surgery_options!r}")
    options = dict(surgery_options or {})
    for name in options:
        require_choice("surgery option", name, SURGERY_OPTIONS)
    if code.k == 0:
        raise QembedError("the code has k = 0, so it has no logical qubit to run a program on")

    with working("compiling the program"):
        circuit, is_ideal = read_program(program, code.k), boundaries == "ideal"
        actions = circuit.actions if is_ideal else [circuit.preparation(), *circuit.actions]
        count_measurements(actions, code.stabilizers.letters.nnz)
        flows = Flows.of(actions, code.k, entangled=is_ideal)
        options |= {"modular": True} if modular else {}
        return lower(
            actions,
            flow_observables(flows) if is_ideal else _own_observables(circuit, flows),
            Gadgets(plain_kind(code), share_merges, options),
            choice,
            rounds=rounds,
            merged_rounds=rounds,
            idle_rounds=idle_rounds,
            is_ideal=is_ideal,
        )


def _own_observables(circuit: LogicalCircuit, flows: Flows) -> list[Watched]:
    declared = [
        ("observable", f"observable {i}", each) for i, each in enumerate(circuit.observables)
    ]
    declared += [
        ("detector", f"detector {index}, `{text}`,", each)
        for index, (text, each) in enumerate(circuit.detectors)
    ]
    for _, name, results in declared:
        if not flows.is_certain(results):
            raise QembedError(
                f"the program's {name} is random even without noise, so no decoder can predict "
                "it; correct it, or take it out and read its results with logical_results"
            )
    if declared:
        return [Watched(kind, Flow(0, results)) for kind, _, results in declared]
    return [Watched("parity", Flow(0, parity)) for parity in flows.parities.values()]
