"""Reading the instructions of a circuit that a user wrote."""

import stim

MAX_NESTING = 20  # of loops that are read one instruction at a time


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
