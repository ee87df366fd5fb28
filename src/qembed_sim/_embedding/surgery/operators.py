"""The operators to be measured, checked."""

from collections.abc import Iterable

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliLike, PauliTable, describe
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.embedding import require_logicals
from qembed_sim._support.errors import QembedError


def measurable(code: StabilizerCode, operator: PauliLike | Iterable[PauliLike]) -> PauliTable:
    """One operator or several as a table, unless they are not commuting, independent logicals."""
    operators = PauliTable.parse(
        [operator] if isinstance(operator, PauliLike) else operator, code.n
    )
    if not len(operators):
        raise QembedError(
            "the list of operators is empty; give at least one, as code.logical('Y0')"
        )
    require_logicals(code, operators)

    def name(row: int) -> str:
        return f"operator {row} ({describe(operators[row])})"

    classes = operators.anticommutation(code.basis)
    for row in np.flatnonzero(sparse.row_weights(classes) == 0)[:1].tolist():
        kind = "a stabilizer, up to sign" if operators.weights()[row] else "the identity"
        remedy = "give a logical such as code.logical('Y0')" if code.k else "this code has k = 0"
        raise QembedError(f"{name(row)} is {kind}, so there is nothing to measure; {remedy}")
    clashes = operators.anticommutation(operators)
    if clashes.nnz:
        first, second = sparse.first_entry(clashes)
        raise QembedError(
            f"{name(first)} and {name(second)} anticommute, so one merge cannot measure both; "
            "measure them one after the other"
        )
    for *others, last in sparse.supports(gf2.relations(classes))[:1]:
        raise QembedError(
            f"the operators are dependent: up to stabilizers and sign, {name(last)} equals "
            f"{' times '.join(map(name, others))}; drop it, as its outcome follows from the rest"
        )
    return operators
