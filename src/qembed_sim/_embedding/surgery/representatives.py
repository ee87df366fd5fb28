"""Light representatives of a logical operator: the operator times stabilizers, sign included."""

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.logicals import split_basis
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._faults.model import FaultModel, single_qubit_errors
from qembed_sim._faults.search import find_witnesses


def descend(code: StabilizerCode, operator: PauliTable) -> PauliTable:
    """Multiply by one check at a time while that lowers the weight. It suits codes of any size."""
    checks = code.stabilizers.letters
    letters = operator.letters.toarray()[0]
    rows = np.repeat(np.arange(checks.shape[0]), sparse.row_weights(checks))
    used = np.zeros(checks.shape[0], bool)
    while True:
        met = letters[checks.indices]
        changes = (met == 0).astype(np.int64) - (met == checks.data)
        helpful = np.flatnonzero(np.bincount(rows, changes, len(used)) < 0)
        if not helpful.size:
            return _times(code, operator, sparse.mod2(used[None, :].astype(np.uint8)))
        for row in helpful:
            span = slice(checks.indptr[row], checks.indptr[row + 1])
            qubits = checks.indices[span]
            product = letters[qubits] ^ checks.data[span]
            if np.count_nonzero(product) < np.count_nonzero(letters[qubits]):
                letters[qubits] = product
                used[row] ^= True


def light_representatives(
    code: StabilizerCode,
    operator: PauliTable,
    *,
    trials: int,
    seed: int,
    limit: int,
    allowed: Array | None = None,
) -> list[PauliTable]:
    """Up to `limit` representatives, by weight and then by the number of checks they disturb.

    `allowed` masks `single_qubit_errors`, to keep the search to some letters on some qubits.
    """
    errors = single_qubit_errors(code.n)
    if allowed is not None:
        errors = errors.take(allowed)
    # Only the operator's class commutes with all other logicals and flips its partner.
    partner, others = split_basis(code.basis, operator)
    guards = PauliTable.stack([code._measured.stabilizers, operator, others])
    model = FaultModel.from_paulis(errors, guards, partner)
    found = find_witnesses(model, trials=trials, seed=seed, limit=8 * limit)
    rows = sparse.multiply(sparse.from_supports(found, len(errors)), errors.matrix)
    if allowed is None:
        rows = sparse.vstack([operator.matrix, descend(code, operator).matrix, rows])
    if not rows.shape[0]:
        return []
    distinct = dict.fromkeys(map(tuple, sparse.supports(rows)))
    paulis = PauliTable.positive(sparse.from_supports(distinct, 2 * code.n))
    paulis = paulis.take(np.lexsort((_disturbed(code, paulis), paulis.weights()))[:limit])
    differences = sparse.add(paulis.matrix, operator.matrix[[0] * len(paulis)])
    signed = _times(code, operator, gf2.express(differences, code.stabilizers.matrix))
    return [signed[row : row + 1] for row in range(len(signed))]


def least_overlap(first: PauliTable, options: list[list[PauliTable]]) -> PauliTable:
    """`first`, and one of each list in turn. A shared qubit costs as much as half a vertex."""
    chosen = first
    for own in options:
        shared = chosen.degrees()
        costs = [np.sum(2 + shared[option.letters.indices]) for option in own]
        chosen = PauliTable.stack([chosen, own[int(np.argmin(costs))]])
    return chosen


def _disturbed(code: StabilizerCode, paulis: PauliTable) -> Array:
    """For each Pauli, the number of pairs of a check and a qubit on which the two anticommute."""
    counts = clash_counts(code.stabilizers)
    letters = paulis.letters.tocoo()
    return np.bincount(letters.row, counts[letters.data - 1, letters.col], len(paulis))


def clash_counts(checks: PauliTable) -> Array:
    """How many checks an X (row 0), a Z (row 1) and a Y (row 2) on each qubit anticommutes with."""
    return sparse.row_weights(single_qubit_errors(checks.n).anticommutation(checks)).reshape(3, -1)


def _times(code: StabilizerCode, operator: PauliTable, factors: Matrix) -> PauliTable:
    """The operator times the checks that each row of `factors` marks."""
    always = sparse.mod2(np.ones((factors.shape[0], 1), np.uint8))
    return PauliTable.stack([operator, code.stabilizers]).products(sparse.hstack([always, factors]))
