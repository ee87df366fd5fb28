"""Representatives of a group of logicals that touch few qubits. Those qubits are the *ports*."""

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._support.interrupts import run_within

# At effort 1.
_STEPS = 4000  # for each gate of the code
# The starting temperatures of the runs. Few generators freeze at a higher one than many.
_FOR_FEW, _FOR_MANY = [3.6] * 2, [2.2] * 7 + [3.0]
FEW_GENERATORS = 4
_MILD = 1.0
_PORT, _FULL_QUBIT = 2.0, 40.0  # in edges of routes


def few_ports(
    code: StabilizerCode,
    generators: PauliTable,
    degree: int,
    fine: float,
    effort: int,
    rng: np.random.Generator,
) -> PauliTable:
    """The generators, each times some checks and without its sign."""
    from qembed_sim._embedding.extractor.port_kernel import Tanner, shrink

    checks = code.stabilizers
    if not checks.letters.nnz:
        return PauliTable.positive(generators.matrix)
    by_check = (checks.x.astype(np.int64) + 2 * checks.z.astype(np.int64)).tocsr()
    by_qubit = by_check.T.tocsr()
    tanner = Tanner(
        starts=by_check.indptr.astype(np.int64),
        qubits=by_check.indices.astype(np.int64),
        letters=by_check.data,
        qubit_starts=by_qubit.indptr.astype(np.int64),
        checks=by_qubit.indices.astype(np.int64),
        rooms=degree - checks.weights().astype(np.int64),
        prices=np.where(checks.degrees() < degree, _PORT, _FULL_QUBIT),
        fine=fine,
    )
    steps, found = _STEPS * by_check.nnz, []
    # The first run stays near what was given, which may have been chosen with care.
    for hot in [_MILD] + (_FOR_FEW if len(generators) <= FEW_GENERATORS else _FOR_MANY) * effort:
        arguments = tanner, _words(generators), hot, int(rng.integers(2**31))
        found.append(run_within(shrink, *arguments, budget=steps, label="choosing the ports"))
    _, words = min(found, key=lambda each: each[0])
    bits = np.unpackbits(words.view(np.uint8), axis=2, count=len(generators), bitorder="little")
    return PauliTable.positive(sparse.mod2(bits.transpose(2, 1, 0).reshape(len(generators), -1)))


def _words(paulis: PauliTable) -> Array:
    bits = paulis.matrix.toarray().reshape(len(paulis), 2, paulis.n).transpose(2, 1, 0)
    padded = np.pad(bits, [(0, 0), (0, 0), (0, -len(paulis) % 64)])
    return np.ascontiguousarray(np.packbits(padded, axis=2, bitorder="little")).view(np.int64)


def port_labels(checks: PauliTable, generators: PauliTable) -> list[dict[int, int]]:
    """For each check and qubit, the generators that anticommute with it there, as a mask."""
    x, z = (
        [sum(1 << row for row in rows) for rows in sparse.supports(sparse.mod2(part.T))]
        for part in (generators.x, generators.z)
    )
    labels: list[dict[int, int]] = []
    for with_x, with_z in zip(sparse.supports(checks.x), sparse.supports(checks.z), strict=True):
        own = {qubit: z[qubit] for qubit in with_x}
        for qubit in with_z:
            own[qubit] = own.get(qubit, 0) ^ x[qubit]
        labels.append({qubit: label for qubit, label in own.items() if label})
    return labels
