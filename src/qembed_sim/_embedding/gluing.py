"""Gluing an ancilla to a code, by the paper's Symplectic Embedding theorem."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import numpy.typing as npt

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliLike, PauliTable, describe
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes import logicals as bases
from qembed_sim._codes.blocks import restricted
from qembed_sim._codes.conditions import parse_coordinates
from qembed_sim._codes.stabilizer_code import (
    LogicalPairs,
    StabilizerCode,
    check_positions,
    parse_pairs,
    require_code,
)
from qembed_sim._embedding.ancilla import AncillaComplex, parse_map
from qembed_sim._embedding.cone import Cone, with_implied_faces
from qembed_sim._embedding.embedding import Embedding, Gadget
from qembed_sim._support.errors import QembedError


def symplectic_cone(
    code: StabilizerCode,
    ancilla: AncillaComplex,
    *,
    gluing: Any,
    deformation: Any,
    defect: Any = None,
    meta_gluing: Any = None,
    measured: Iterable[PauliLike] | None = None,
    logicals: LogicalPairs | None = None,
    coordinates: npt.ArrayLike | None = None,
    assume_exact: bool = False,
) -> Embedding:
    """Glue an ancilla complex to a data code, by the paper's Symplectic Embedding theorem.

    The theorem's conditions are checked, and the error says which one fails. The output's k and
    logicals come from the theorem; its checks are never eliminated. Its qubits are the data's, then
    the ancilla's; its checks are the deformed data checks, the ancilla's X checks and its Z checks.

    Args:
        code: The data code D.
        ancilla: The complex A.
        gluing: The map g. Row v is the [X|Z] Pauli on the data that ancilla X check v gains.
        deformation: The map h. Row s marks the ancilla qubits on which data check s gains a Z.
        defect: The map p. Row v marks the ancilla qubits on which ancilla X check v gains a Z.
        meta_gluing: The map f. Row m marks the data checks whose product meta-check m glues to.
        measured: Signed data Paulis, each what g makes of some X checks that cancel on the ancilla.
            They fix the order and signs of the outcomes. Any others follow, with the sign +.
        logicals: Pairs of data logicals whose lifts are to be the output's basis.
        coordinates: One row of numbers per output qubit.
        assume_exact: Skip the test of H1(A) = 0, and of the signs in `measured`, where a
            construction guarantees them. These are the only tests that need large eliminations.

    Returns:
        The embedding: a `Gadget` if it measures a logical of the data.

    Raises:
        QembedError: If a map has the wrong shape, or a condition of the theorem fails.

    >>> import qembed_sim as qe
    >>> code = qe.StabilizerCode.from_stabilizers(["ZZ"])
    >>> edge = qe.AncillaComplex(x_checks=[[1], [1]])
    >>> cone = qe.symplectic_cone(
    ...     code, edge, gluing=[[1, 0, 0, 0], [0, 1, 0, 0]], deformation=[[1]]
    ... )
    >>> [str(check) for check in cone.code.stabilizers], cone.operators
    (['+ZZZ', '+X_X', '+_XX'], [stim.PauliString("+XX")])
    """
    checks = require_code(code).stabilizers
    if not isinstance(ancilla, AncillaComplex):
        raise QembedError(f"the ancilla must be an AncillaComplex, not {type(ancilla).__name__}")
    per_vertex = ancilla.x_checks.shape[0], "ancilla X check"
    per_edge, per_check = (ancilla.num_qubits, "ancilla qubit"), (len(checks), "data check")
    g = PauliTable.positive(parse_map(gluing, "gluing", per_vertex, (2 * code.n, "entry of [X|Z]")))
    h = parse_map(deformation, "deformation", per_check, per_edge)
    p = parse_map(defect, "defect", per_vertex, per_edge)
    per_meta = ancilla.meta_checks.shape[0], "meta-check"
    f = parse_map(meta_gluing, "meta_gluing", per_meta, per_check)

    _require_chain_map(checks, ancilla, g, h, f)
    _require_compatible_defect(ancilla, g, p)
    if not assume_exact:
        _require_exact(checks, ancilla, h)

    named = PauliTable.parse([] if measured is None else measured, code.n)
    vertices, operators, outcomes = _signed_vertices(
        code, ancilla, g, g.extended(x=ancilla.x_checks, z=p), named, trusted=assume_exact
    )
    no_data = PauliTable.positive(sparse.zeros(ancilla.z_checks.shape[0], 2 * code.n))
    output = PauliTable.stack(
        [checks.extended(z=h), vertices, no_data.extended(z=ancilla.z_checks)]
    )
    cone = Cone(
        data=code,
        ancilla=ancilla,
        gluing=g,
        deformation=h,
        defect=p,
        measured=operators,
        outcomes=outcomes,
        meta_relations=_meta_relations(output, ancilla, f),
    )
    if logicals is None:
        _, basis = bases.split_basis(code.basis, operators)
    else:
        basis = parse_pairs(logicals, code.n)
        bases.require_basis(PauliTable.stack([checks, operators]), basis, code.k - len(operators))
    positions = parse_coordinates(coordinates, output.n, "output qubit")
    kind = Gadget if len(operators) else Embedding
    return kind(code, StabilizerCode(output, cone.lift(basis), positions), cone)


def widened(gadget: Gadget, code: StabilizerCode, qubits: Array) -> Gadget:
    """A gadget of the blocks on these qubits, as one of the whole code. Its proof is dropped."""
    cone = gadget.cone
    columns = sparse.identity(2 * code.n)[np.concatenate([qubits, code.n + qubits])]
    own_rows = np.flatnonzero(restricted(code.stabilizers, qubits).weights())
    rows = sparse.identity(len(code.stabilizers))[own_rows]
    made = symplectic_cone(
        code,
        cone.ancilla,
        gluing=sparse.multiply(cone.gluing.matrix, columns),
        deformation=sparse.multiply(rows.T, cone.deformation),
        defect=cone.defect,
        meta_gluing=sparse.multiply(cone.meta_gluing, rows),
        measured=PauliTable(sparse.multiply(cone.measured.matrix, columns), cone.measured.negative),
        assume_exact=True,
    )
    merged, added, added_checks = made.code, gadget.code.coordinates, check_positions(gadget.code)
    own, own_checks = code.coordinates, check_positions(code)
    if not (added is None or added_checks is None or own is None or own_checks is None):
        merged = replace(
            merged,
            coordinates=np.vstack([own, added[len(qubits) :]]),
            check_coordinates=np.vstack([own_checks, added_checks[len(own_rows) :]]),
        )
    return Gadget(code, merged, made.cone, gadget.target_distance)


def _require_chain_map(
    checks: PauliTable, ancilla: AncillaComplex, g: PauliTable, h: Matrix, f: Matrix
) -> None:
    wrong = sparse.add(checks.anticommutation(g), sparse.multiply(h, ancilla.x_checks.T))
    if wrong.nnz:
        check, vertex = sparse.first_entry(wrong)
        raise QembedError(
            f"(g, h) is no chain map: data check {check} and ancilla X check {vertex} would "
            "anticommute; the deformation must undo each clash that the gluing makes"
        )
    wrong = sparse.add(ancilla.meta_checks @ g.matrix, f @ checks.matrix)
    if wrong.nnz:
        raise QembedError(
            f"(f, g, h) is no chain map: the gluing of meta-check {sparse.first_entry(wrong)[0]} "
            "is not the product of the data checks that meta_gluing names"
        )


def _require_compatible_defect(ancilla: AncillaComplex, g: PauliTable, p: Matrix) -> None:
    crossings = sparse.multiply(ancilla.x_checks, p.T)
    wrong = sparse.add(g.anticommutation(g), crossings + crossings.T)
    if wrong.nnz:
        first, second = sparse.first_entry(wrong)
        raise QembedError(
            f"defect compatibility fails: ancilla X checks {first} and {second} would "
            "anticommute; the defect map p must undo each clash between their gluings"
        )


def _require_exact(checks: PauliTable, ancilla: AncillaComplex, h: Matrix) -> None:
    missing = ancilla.num_cycles - gf2.rank(ancilla.z_checks)
    if missing:  # only now is it worth eliminating the data checks
        missing = ancilla.num_cycles - gf2.rank(with_implied_faces(checks, ancilla, h))
    if missing:
        raise QembedError(
            f"H1(A) = 0 fails: H1(A) has dimension {missing}, so the ancilla would bring logical "
            "qubits of its own; add Z checks (faces) until every cycle is a sum of them"
        )


def _signed_vertices(
    code: StabilizerCode,
    ancilla: AncillaComplex,
    g: PauliTable,
    vertices: PauliTable,
    named: PauliTable,
    *,
    trusted: bool,
) -> tuple[PauliTable, PauliTable, Matrix]:
    """The vertex checks with signs, the independent logicals they measure, and by which vertices.

    Vertices that cancel on the ancilla multiply to a data Pauli, times Zs on qubits that start in
    |0>. The signs make that Pauli the named one, or one that agrees with the data's stabilizers.
    """
    cocycles = ancilla.cocycles
    images = PauliTable.positive(sparse.multiply(cocycles, g.matrix))
    named_choices = gf2.express(named.matrix, images.matrix)
    if named_choices is None:
        stray = next(
            row
            for row in range(len(named))
            if gf2.express(named.matrix[[row]], images.matrix) is None
        )
        raise QembedError(
            f"the ancilla does not measure {describe(named[stray])}: no set of its X checks that "
            "cancels on the ancilla glues to that Pauli"
        )
    candidates = PauliTable.stack([named, images])
    choices = sparse.vstack([named_choices, sparse.identity(len(images))])
    independent = gf2.independent_rows(candidates.anticommutation(code.basis))
    fixed = np.union1d(independent, np.arange(len(named)))
    constraints, negative = choices[fixed], candidates.negative[fixed]
    if not trusted or gf2.rank(constraints) < len(images):
        trivial = gf2.relations(images.anticommutation(code.basis))
        factors = gf2.express(sparse.multiply(trivial, images.matrix), code.stabilizers.matrix)
        constraints = sparse.vstack([constraints, trivial])
        negative = np.concatenate([negative, code.stabilizers.products(factors).negative])
    sets = sparse.multiply(constraints, cocycles)
    wanted = (negative ^ vertices.products(sets).negative).astype(np.uint8)
    flips = gf2.express(sparse.mod2(wanted[None, :]), sets.T)
    if flips is None:
        raise QembedError(
            "the signs in `measured` contradict each other or the data code's checks, so the "
            "output would contain -I; list only independent logicals"
        )
    signed = replace(vertices, negative=flips.toarray()[0].astype(bool))
    return signed, candidates.take(independent), sparse.multiply(choices[independent], cocycles)


def _meta_relations(output: PauliTable, ancilla: AncillaComplex, f: Matrix) -> Matrix:
    """Each meta-check's vertices and data checks, and the faces that cancel their leftover Zs."""
    faces = ancilla.z_checks.shape[0]
    relations = sparse.hstack([f, ancilla.meta_checks, sparse.zeros(f.shape[0], faces)])
    leftover = sparse.multiply(relations, output.matrix)
    if leftover.nnz == 0:
        return relations
    # Faces come first, so data checks are used only for the faces that they imply.
    others = np.concatenate([np.arange(len(output) - faces, len(output)), np.arange(f.shape[1])])
    cancelling = gf2.express(leftover, output.matrix[others])
    return sparse.add(relations, cancelling @ sparse.identity(len(output))[others])
