"""The error model of a circuit, as decoders take it."""

import stim

from qembed_sim._support.errors import QembedError


def error_model(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """The circuit's errors: all decomposed into edges if Stim can do that, and otherwise none.

    Stim's only approximation is to treat the cases of a Pauli channel as independent errors.
    """
    attempts: list[dict[str, bool]] = [{"decompose_errors": True}, {}, {"flatten_loops": True}]
    for options in attempts:
        try:
            return circuit.detector_error_model(approximate_disjoint_errors=True, **options)
        except ValueError as error:
            reason = str(error)
    raise QembedError(f"Stim finds no error model for the circuit: {reason}")
