"""The size past which a family refuses, so that a mistyped parameter cannot fill the memory."""

from qembed_sim._support.errors import QembedError

MAX_FAMILY_QUBITS = 2_000_000


def require_size(qubits: int) -> None:
    if qubits > MAX_FAMILY_QUBITS:
        raise QembedError(
            f"this code would have about {qubits:,} qubits, past the limit of "
            f"{MAX_FAMILY_QUBITS:,} for a family; choose smaller parameters"
        )
