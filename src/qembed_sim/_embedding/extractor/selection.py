"""Setting an extractor to measure some operators: which parts are on, and with which letters."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliTable, describe
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.blocks import restricted
from qembed_sim._codes.logicals import logical_action
from qembed_sim._embedding.ancilla import AncillaComplex
from qembed_sim._embedding.embedding import Gadget
from qembed_sim._embedding.extractor.pruning import needed_part
from qembed_sim._embedding.extractor.wiring import Wiring
from qembed_sim._embedding.gluing import symplectic_cone
from qembed_sim._support.errors import QembedError


class Selection(NamedTuple):
    gadget: Gadget
    qubits: Array  # of its merged code, in the wiring's numbering
    checks: Array


def choices_of(wiring: Wiring, operator: PauliTable) -> dict[int, int]:
    """By site, from the first to the last that the operator needs: its generators, as a mask."""
    choices = {}
    for index, site in enumerate(wiring.sites):
        basis = site.unit.code.basis
        own = restricted(operator, site.qubits).anticommutation(basis)
        found = gf2.express(own, site.unit.generators.anticommutation(basis))
        if found is None:
            raise _not_in_group(wiring, operator)
        choices[index] = sum(1 << row for row in found.indices.tolist())
    touched = [index for index, choice in choices.items() if choice]
    if not touched:
        raise _not_in_group(wiring, operator)
    return {index: choices[index] for index in range(touched[0], touched[-1] + 1)}


def are_apart(wiring: Wiring, operators: PauliTable) -> bool:
    """Whether no two of them need the same unit."""
    rows = range(len(operators))
    used = [site for row in rows for site in choices_of(wiring, operators[row : row + 1])]
    return len(set(used)) == len(used)


def select(wiring: Wiring, operators: PauliTable) -> Selection:
    """For operators that are apart."""
    code, width = wiring.code, len(wiring.edges)
    spans = [choices_of(wiring, operators[row : row + 1]) for row in range(len(operators))]
    vertices, edges, faces = _switched_on(wiring, spans)
    routes: list[list[int]] = [[] for _ in range(len(code.stabilizers))]
    columns: list[list[int]] = [[] for _ in spans]
    for own_columns, choices in zip(columns, spans, strict=True):
        for index, choice in choices.items():
            unit, qubits, checks, _, first_edge, _ = wiring.sites[index]
            for check, route in zip(checks.tolist(), unit.deformation(choice), strict=True):
                routes[check] = [first_edge + each for each in route]
            letters = unit.product(choice).matrix.indices
            own_columns += np.concatenate([qubits, code.n + qubits])[letters].tolist()
    measured = _signed_like(operators, sparse.from_supports(columns, 2 * code.n), wiring)
    ports = sparse.from_supports(wiring.vertices, code.n)[vertices]
    is_used = np.bincount(measured.matrix.indices, minlength=2 * code.n).astype(np.uint8)
    made = symplectic_cone(
        code,
        AncillaComplex(
            wiring.incidence[vertices][:, edges],
            sparse.from_supports(wiring.faces, width)[faces][:, edges],
        ),
        gluing=sparse.mod2(sparse.hstack([ports, ports]).multiply(is_used)),
        deformation=sparse.from_supports(routes, width)[:, edges],
        measured=measured,
        assume_exact=True,
    )
    assert isinstance(made, Gadget)
    units = [wiring.units[index] for choices in spans for index in choices]
    count = len(code.stabilizers)
    return Selection(
        replace(
            made,
            target_distance=min(unit.target for unit in units),
            proved_up_to=min(unit.proved for unit in units),
        ),
        qubits=np.concatenate([np.arange(code.n), code.n + edges]),
        checks=np.concatenate(
            [np.arange(count), count + vertices, count + len(wiring.vertices) + faces]
        ),
    )


def _switched_on(wiring: Wiring, spans: list[dict[int, int]]) -> tuple[Array, ...]:
    """The vertices, the edges and the faces."""
    vertices, edges, faces = list[int](), list[int](), list[int]()
    for choices in spans:
        bridges = {index: wiring.bridges[index] for index in list(choices)[:-1]}
        for bridge in bridges.values():
            edges += bridge.edges
            faces += bridge.faces
        for index, choice in choices.items():
            site = wiring.sites[index]
            own = [len(bridges[each].edges) for each in (index - 1, index) if each in bridges]
            part = needed_part(site.unit, choice, max(own, default=0))
            vertices += (site.first_vertex + part.vertices).tolist()
            edges += (site.first_edge + part.edges).tolist()
            faces += (site.first_face + part.faces).tolist()
    return tuple(np.array(sorted(each), np.int64) for each in (vertices, edges, faces))


def _signed_like(operators: PauliTable, equivalent: Matrix, wiring: Wiring) -> PauliTable:
    """Paulis that differ from the operators by checks, signed to act as they do on the code."""
    checks, positive = wiring.code.stabilizers, PauliTable.positive(equivalent)
    factors = gf2.express(sparse.add(equivalent, operators.matrix), checks.matrix)
    if factors is None:  # it acts on a block that has no unit
        raise _not_in_group(wiring, operators)
    choices = sparse.hstack([sparse.identity(len(positive)), factors])
    products = PauliTable.stack([positive, checks]).products(choices)
    return PauliTable(equivalent, products.negative ^ operators.negative)


def _not_in_group(wiring: Wiring, operators: PauliTable) -> QembedError:
    name = describe(logical_action(wiring.code.basis, operators)[0]).removeprefix("+")
    return QembedError(
        f"this extractor cannot measure the logical {name}, which is no product of the operators "
        "that it was built for; add it to them, or build an extractor for all logicals"
    )
