"""Reading the instructions of a circuit that a user wrote."""

import re

import stim

from qembed_sim._support.errors import QembedError

MAX_NESTING = 20  # of loops that are read one instruction at a time
# How simulators of non-Clifford circuits tag a gate to mean another.
_STAND_IN = re.compile(r"^ *((?:S|SPP)(?:_DAG)?\[T\]|I\[(?:R_[XYZ]|U3)\(.*?\])", re.M)


def is_noise(instruction: stim.CircuitInstruction) -> bool:
    """Whether this is a noise channel, or a measurement that can be wrong."""
    gate = stim.gate_data(instruction.name)
    if gate.produces_measurements and not instruction.name.startswith("HERALDED"):
        return any(instruction.gate_args_copy())
    return bool(gate.is_noisy_gate)


def basis_of(instruction: stim.CircuitInstruction) -> str:
    """The letter in which a reset or a measurement acts on targets that name none."""
    return instruction.name[-1] if instruction.name[-1] in "XY" else "Z"


def excerpt(instruction: stim.CircuitInstruction) -> str:
    text = str(instruction)
    return text if len(text) <= 60 else f"{text[:60]}..."


def require_clifford(circuit: stim.Circuit) -> None:
    if found := _STAND_IN.search(str(circuit)):
        raise QembedError(
            f"`{found[1]}` is no Clifford gate, and Stim would sample it as if it had no tag; for "
            "an algorithm use estimate_resources, or remove the tags if that stand-in is meant"
        )
