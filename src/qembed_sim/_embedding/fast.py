"""Fast surgery: gadgets whose meta-checks protect the outcome within one round."""

from collections.abc import Sequence

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.duality import css_duality
from qembed_sim._codes.logicals import encode, logical_action
from qembed_sim._codes.stabilizer_code import StabilizerCode, check_positions, require_code
from qembed_sim._embedding.ancilla import AncillaComplex
from qembed_sim._embedding.embedding import Gadget, require_gadget
from qembed_sim._embedding.gluing import symplectic_cone
from qembed_sim._support.errors import QembedError, require_choice


def fast_surgery(
    code: StabilizerCode,
    *,
    method: str,
    involution: Sequence[int] | None = None,
    meta_checks: bool = True,
) -> Gadget:
    """A gadget for one merged round, as in the paper's Fast Surgery theorem.

    For an ancilla and maps (f, g, h, p) of your own, call `symplectic_cone`. Judge any such gadget
    by the fault distance of its experiment, as `surgery_report` does.

    Args:
        code: The data code.
        method: "fold" needs a CSS code with a qubit involution t that swaps X and Z checks, and
            measures X on x times Z on t(x) for each logical X string x: logical Y, on the unrotated
            surface code. "bell" acts on `code + code`, and measures X_i X_i' for each logical
            qubit, then Z_i Z_i' for each.
        involution: For "fold", the image of each qubit under t. By default it is searched for.
        meta_checks: False leaves them out, to show what they are worth.

    Returns:
        The gadget.

    Raises:
        QembedError: If the method is unknown, or the code has k = 0 or, for "fold", is not CSS or
            has no such involution.

    >>> import qembed_sim as qe
    >>> code = qe.load_code("unrotated_surface:d=3")
    >>> gadget = qe.fast_surgery(code, method="fold")
    >>> gadget.added_qubits, gadget.operators == [code.logical("Y0")]
    (6, True)
    """
    require_choice("method", method, ("fold", "bell"))
    if require_code(code).k == 0:
        raise QembedError("the code has k = 0, so it has no logical operator to measure")
    if method == "fold":
        return _fold(code, involution, meta_checks)
    if involution is not None:
        raise QembedError('an involution applies only to method="fold"; leave it out')
    return _bell(code, meta_checks)


def _fold(code: StabilizerCode, involution: Sequence[int] | None, meta_checks: bool) -> Gadget:
    """One ancilla per Z check, and one vertex per qubit q, which acts as X_q Z_t(q)."""
    images, mirrors = css_duality(code, involution)
    checks, every = code.stabilizers, sparse.identity(len(code.stabilizers))
    x_rows, z_rows = (np.flatnonzero(sparse.row_weights(part)) for part in (checks.x, checks.z))
    gluing = sparse.hstack([sparse.identity(code.n), sparse.identity(code.n)[images]])
    # A Z check gains its own ancilla, and an X check that of its mirror image.
    owners = np.where(sparse.row_weights(checks.x) > 0, mirrors, np.arange(len(checks)))
    folded = PauliTable.positive(sparse.multiply(code.basis.x, gluing))
    independent = gf2.independent_rows(folded.anticommutation(code.basis))
    return _glue(
        code,
        vertex_edges=checks.z[z_rows].T,
        gluing=gluing,
        deformation=every[owners][:, z_rows],
        meta=(checks.x[x_rows], every[x_rows] + every[mirrors[x_rows]]) if meta_checks else None,
        measured=_signed_as_logicals(code, folded.take(independent)),
        edge_checks=z_rows,
    )


def _bell(code: StabilizerCode, meta_checks: bool) -> Gadget:
    """One ancilla per check, and two vertices per qubit, which act as X X' and Z Z'."""
    pair, checks = code + code, code.stabilizers
    both = sparse.hstack([sparse.identity(code.n)] * 2)
    twins = sparse.hstack([sparse.identity(len(checks))] * 2)
    # M M' has M's sign twice, so it is positive.
    products = code.basis.extended(x=code.basis.x, z=code.basis.z).matrix
    return _glue(
        pair,
        vertex_edges=checks.syndrome_map.T,
        gluing=sparse.block_diagonal([both, both]),
        deformation=twins.T,
        meta=(checks.matrix, twins) if meta_checks else None,
        measured=PauliTable.positive(products),
        edge_checks=np.arange(len(checks)),
    )


def _glue(
    code: StabilizerCode,
    *,
    vertex_edges: Matrix,
    gluing: Matrix,
    deformation: Matrix,
    meta: tuple[Matrix, Matrix] | None,
    measured: PauliTable,
    edge_checks: Array,
) -> Gadget:
    """The cone. It lists no faces: each cycle comes from redundant checks, which imply it."""
    meta_checks, meta_gluing = meta or (None, None)
    positions = check_positions(code)
    if code.coordinates is not None and positions is not None:
        positions = np.vstack([code.coordinates, positions[edge_checks] + 0.5])
    made = symplectic_cone(
        code,
        AncillaComplex(vertex_edges, meta_checks=meta_checks),
        gluing=gluing,
        deformation=deformation,
        meta_gluing=meta_gluing,
        measured=measured,
        coordinates=None if code.coordinates is None else positions,
    )
    return require_gadget(made)


def _signed_as_logicals(code: StabilizerCode, paulis: PauliTable) -> PauliTable:
    """The Paulis, signed so that each acts on the code as +1 times a product of its logicals."""
    products = encode(code.basis, logical_action(code.basis, paulis))
    factors = gf2.express(sparse.add(paulis.matrix, products.matrix), code.stabilizers.matrix)
    choices = sparse.hstack([sparse.identity(len(paulis)), factors])
    return PauliTable.stack([products, code.stabilizers]).products(choices)
