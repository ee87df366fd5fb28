"""A code's blocks: the sets of qubits that its checks connect, as the terms of `a + b` are."""

from functools import lru_cache

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.stabilizer_code import StabilizerCode, code_faults
from qembed_sim._faults.search import find_witnesses


def qubit_blocks(code: StabilizerCode) -> Array:
    """Each qubit's block. Blocks are numbered in the order of their first qubits."""
    return column_components(code.stabilizers.letters)


def column_components(matrix: Matrix) -> Array:
    """A label for each column, which it shares with the columns that rows connect it to."""
    from scipy.sparse import csgraph  # loads scipy.linalg

    rows, columns = matrix.shape
    entries = matrix.tocoo()
    links = np.ones(entries.nnz), (entries.col, columns + entries.row)
    graph = sp.csr_array(links, shape=(columns + rows, columns + rows))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1][:columns])


def restricted(paulis: PauliTable, qubits: Array) -> PauliTable:
    """Each Pauli's factor on some qubits, with the Pauli's sign."""
    columns = np.concatenate([qubits, paulis.n + qubits])
    return PauliTable(sparse.mod2(paulis.matrix[:, columns]), paulis.negative)


def block_code(code: StabilizerCode, qubits: Array) -> StabilizerCode:
    """A block as a code of its own. It keeps its logicals, unless some reach into other blocks."""
    checks, basis = restricted(code.stabilizers, qubits), restricted(code.basis, qubits)
    is_own = basis.weights() > 0
    is_whole = np.array_equal(basis.weights()[is_own], code.basis.weights()[is_own])
    return StabilizerCode(
        checks.take(checks.weights() > 0), basis.take(is_own) if is_whole else None
    )


def trials_for(code: StabilizerCode, most: int) -> int:
    """Trials of a witness search: small codes need fewer, and on large ones each costs more."""
    ratio = code.n / 140
    return max(10, int(most * min(ratio**2, ratio**-1.5)))


@lru_cache(maxsize=64)
def unequal_distances(code: StabilizerCode) -> Array | None:
    """For each qubit, the searched distance of its block; None unless two blocks differ in it.

    A block without a logical qubit has nothing to lose, and gets the largest of the others.
    """
    labels = qubit_blocks(code)
    if not labels.any() or code.k < 2:
        return None
    found = np.zeros(labels.max() + 1, np.int64)
    found[labels[code.stabilizers.degrees() == 0]] = 1  # a qubit in no check
    for block in np.flatnonzero(found == 0):
        found[block] = searched_distance(block_code(code, np.flatnonzero(labels == block)))
    found[found == 0] = found.max()
    return np.asarray(found[labels]) if np.ptp(found) else None


def outcome_distances(distances: Array, operators: PauliTable) -> list[int]:
    """For each operator, the least of the `unequal_distances` on its qubits."""
    return [int(distances[qubits].min()) for qubits in sparse.supports(operators.letters)]


@lru_cache(maxsize=64)
def searched_distance(block: StabilizerCode) -> int:
    if not block.k:
        return 0
    lightest = int(block.basis.weights().min())
    if lightest == 1:
        return 1
    witnesses = find_witnesses(code_faults(block)[0], trials=trials_for(block, 500))
    return min([lightest, *map(len, witnesses)])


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
