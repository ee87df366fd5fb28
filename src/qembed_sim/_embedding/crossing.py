"""Which of a gadget's qubits and checks join different blocks of its source."""

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.blocks import column_components, qubit_blocks
from qembed_sim._codes.stabilizer_code import StabilizerCode


def crossing(source: StabilizerCode, merged: StabilizerCode) -> tuple[Array, Array]:
    """The ancilla qubits and the checks of the merged code that touch several blocks.

    A check on data qubits touches their blocks, and an ancilla those of such checks on it. Any
    other check touches the blocks of its ancillas.
    """
    checks = merged.stabilizers
    acts = checks.letters.astype(bool).astype(np.int64)
    on_data, on_ancillas = acts[:, : source.n], acts[:, source.n :]
    check_blocks = on_data @ _indicator(qubit_blocks(source))
    has_data = sparse.row_weights(on_data) > 0
    # Vertices without data, as in the parsimonious cone, pass blocks on from edge to edge.
    clusters = _indicator(column_components(checks.x[np.flatnonzero(~has_data)][:, source.n :]))
    ancilla_blocks = clusters @ (clusters.T @ (on_ancillas.T @ check_blocks))
    reach = np.where(
        has_data, sparse.row_weights(check_blocks), sparse.row_weights(on_ancillas @ ancilla_blocks)
    )
    qubits = source.n + np.flatnonzero(sparse.row_weights(ancilla_blocks) > 1)
    return qubits, np.flatnonzero(reach > 1)


def _indicator(labels: Array) -> Matrix:
    shape = len(labels), int(labels.max(initial=-1)) + 1
    return sparse.from_entries(np.arange(len(labels)), labels, shape).astype(np.int64)
