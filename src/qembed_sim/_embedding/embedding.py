"""The result of a construction."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import stim

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliLike, PauliTable, describe, describe_first
from qembed_sim._codes.blocks import crossing
from qembed_sim._codes.stabilizer_code import StabilizerCode, is_subsystem, quick_parameters
from qembed_sim._codes.subsystem_code import GaugeChecks, merged_with
from qembed_sim._embedding.cone import Cone
from qembed_sim._faults.model import FaultModel, single_qubit_errors
from qembed_sim._support.errors import QembedError
from qembed_sim._support.notebook import html_summary


@dataclass(frozen=True, eq=False, repr=False)
class Embedding:
    """A code built from another by the symplectic cone.

    Attributes:
        source: The input code.
        code: The output code.
        cone: The ancilla and the maps that glue it, for the package's own use.

    >>> import qembed_sim as qe
    >>> code = qe.load_code("toric:d=3")
    >>> gadget = qe.surgery(code, code.logical("Y0"))
    >>> gadget.source.k, gadget.code.k
    (2, 1)
    >>> len(gadget.lift(code.logical("X1"))) == gadget.code.n
    True
    """

    source: StabilizerCode
    code: StabilizerCode
    cone: Cone

    @property
    def is_measurement(self) -> bool:
        """Whether this is a `Gadget`."""
        return isinstance(self, Gadget)

    @property
    def operators(self) -> list[stim.PauliString]:
        """The logicals of the source that are measured: none, unless this is a `Gadget`."""
        return []

    @property
    def added_qubits(self) -> int:
        """The output's qubits less the input's."""
        return self.code.n - self.source.n

    @property
    def added_checks(self) -> int:
        """The output's checks less the input's."""
        return len(self.code.stabilizers) - len(self.source.stabilizers)

    def lift(self, pauli: PauliLike) -> stim.PauliString:
        """A logical of the source as one of the output, with its sign.

        Args:
            pauli: A signed logical operator or stabilizer, on the source's qubits.

        Returns:
            The Pauli on the output's qubits.

        Raises:
            QembedError: If this is no Pauli on the source's qubits, or it anticommutes with a check
                or with an operator that is measured.

        >>> import qembed_sim as qe
        >>> qe.surgery(qe.codes.repetition(3), "XXX").lift("-ZZ_")
        stim.PauliString("-ZZ_Z_")
        """
        logical = PauliTable.parse([pauli], self.source.n)
        require_logicals(self.source, logical)
        return self._lift(logical)[0]

    def _lift(self, logical: PauliTable) -> PauliTable:
        clashes = logical.anticommutation(self.cone.measured)
        if clashes.nnz:
            raise QembedError(
                f"{describe(logical[0])} anticommutes with the measured operator "
                f"{describe(self.cone.measured[int(clashes.indices[0])])}, so it does not "
                "survive the merge; lift only logicals that commute with what is measured"
            )
        return self.cone.lift(logical)

    def __repr__(self) -> str:
        kind = "Gadget" if self.is_measurement else "Embedding"
        return f"<{kind} [[{self.source.n}, {self.source.k}]] -> [[{self.code.n}, {self.code.k}]]>"

    def _repr_html_(self) -> str:
        kind = "Gadget" if self.is_measurement else "Embedding"
        sizes = " → ".join(map(quick_parameters, (self.source, self.code)))
        return html_summary(f"{kind} {sizes}", self._summary())

    def _summary(self) -> dict[str, object]:
        return {
            "added qubits, checks": f"{self.added_qubits:,}, {self.added_checks:,}",
            "largest weight, degree": f"{self.code.max_weight}, {self.code.max_degree}",
        }


@dataclass(frozen=True, eq=False, repr=False)
class Gadget(Embedding):
    """An `Embedding` that measures logicals of its source, whose qubits keep their indices.

    `surgery`, `fast_surgery` and a `symplectic_cone` that measures something return one. Circuits
    read only its codes, its `cone` and its `target_distance`, whichever construction made it.

    Attributes:
        target_distance: The distance d(G) that the gadget was found to keep, if one is known.
        proved_up_to: A t for which d(G) >= min(t, distance of the source) is proved, or None.
        expansion: The same t if the graph proves it alone, by having at least min(t, vertices on
            the smaller side) edges across every cut; else None.

    >>> import qembed_sim as qe
    >>> gadget = qe.surgery(qe.codes.repetition(3), "XXX")
    >>> isinstance(gadget, qe.Gadget), gadget.edges, gadget.edge_kinds
    (True, ((0, 1), (1, 2)), ('check', 'check'))
    """

    target_distance: int | None = None
    proved_up_to: int | None = None
    expansion: int | None = None

    @property
    def operators(self) -> list[stim.PauliString]:
        """The signed logicals of the source that merging measures, in the order of the outcomes."""
        return list(self.cone.measured)

    @cached_property
    def vertex_qubits(self) -> tuple[int | None, ...]:
        """Each vertex's data qubit; None if it has none or several."""
        supports = sparse.supports(self.cone.gluing.letters)
        return tuple(qubits[0] if len(qubits) == 1 else None for qubits in supports)

    @cached_property
    def edges(self) -> tuple[tuple[int, ...], ...]:
        """Each edge's vertices: two, if `surgery` built it. Edge i is qubit `source.n + i`."""
        return tuple(map(tuple, sparse.supports(sparse.mod2(self.cone.ancilla.x_checks.T))))

    @cached_property
    def edge_kinds(self) -> tuple[str, ...]:
        """For each edge: "defect" if a vertex gains a Z on it, else "check" if a data check does,
        else "extra"."""
        kinds = dict.fromkeys(self.cone.deformation.indices.tolist(), "check")
        kinds |= dict.fromkeys(self.cone.defect.indices.tolist(), "defect")
        return tuple(kinds.get(edge, "extra") for edge in range(self.added_qubits))

    @property
    def crossing_qubits(self) -> tuple[int, ...]:
        """The ancillas, as qubits of `code`, that checks on different blocks act on."""
        return tuple(crossing(self.source._measured, self.code._measured)[0].tolist())

    @property
    def crossing_checks(self) -> tuple[int, ...]:
        """The checks of `code` that lie in no one block: in a surgery, the faces between blocks."""
        return tuple(crossing(self.source._measured, self.code._measured)[1].tolist())

    def _summary(self) -> dict[str, object]:
        qubits, checks = crossing(self.source._measured, self.code._measured)
        proof = f"d(G) ≥ min({self.proved_up_to}, d)" if self.proved_up_to else "nothing"
        return {
            "measures": describe_first(self.cone.measured, 4),
            **super()._summary(),
            "crossing qubits, checks": f"{len(qubits)}, {len(checks)}" if len(qubits) else None,
            "distance found": self.target_distance,
            "proved": proof,
        }


_Made = TypeVar("_Made", bound=Embedding)


def on_whole_code(embedding: _Made) -> _Made:
    """What was glued to a subsystem code's gauge generators, as an embedding of that code."""
    if not isinstance(embedding.source, GaugeChecks):
        return embedding
    source = embedding.source.of
    return replace(embedding, source=source, code=merged_with(source, embedding.code))


def require_gadget(value: object) -> Gadget:
    """Refuse what measures no logical, pointing to the likely fix."""
    if isinstance(value, Gadget):
        return value
    if isinstance(value, Embedding):
        raise QembedError(
            f"{value} measures no logical of its source; to measure one of its output, pass "
            "surgery(embedding.code, embedding.code.logical('Y0'))"
        )
    raise QembedError(
        f"expected a gadget, not a {type(value).__name__}; make one with surgery(code, operator)"
    )


def require_logicals(code: StabilizerCode, paulis: PauliTable) -> None:
    """Refuse a Pauli that anticommutes with a check, naming the check."""
    checks = code._measured.stabilizers
    clashes = paulis.anticommutation(checks)
    if clashes.nnz:
        row, check = sparse.first_entry(clashes)
        kind, name = (
            ("bare logical", "gauge generator") if is_subsystem(code) else ("logical", "check")
        )
        raise QembedError(
            f"{describe(paulis[row])} is no {kind} operator: it anticommutes with {name} {check} "
            f"({describe(checks[check])}); code.logical('Y0') gives one that is"
        )


def measurable(code: StabilizerCode, operator: PauliLike | Iterable[PauliLike]) -> PauliTable:
    """One operator or several as a table, if they are commuting, independent logicals."""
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
    trivial = np.flatnonzero(sparse.row_weights(classes) == 0)
    if trivial.size:
        row = int(trivial[0])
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
    dependencies = sparse.supports(gf2.relations(classes))
    if dependencies:
        *others, last = dependencies[0]
        raise QembedError(
            f"the operators are dependent: up to stabilizers and sign, {name(last)} equals "
            f"{' times '.join(map(name, others))}; drop it, as its outcome follows from the rest"
        )
    return operators


def gadget_operators(gadget: Gadget) -> tuple[PauliTable, PauliTable]:
    """The checks and the observables of the paper's complex G, as Paulis on the merged code.

    The checks are the deformed data checks and the faces. The observables are the lifts of the
    measured operators, then the merged code's logical basis.
    """
    cone, data = gadget.cone, len(gadget.source.stabilizers)
    checks = gadget.code.stabilizers
    watched = checks.take(np.r_[:data, data + len(cone.gluing) : len(checks)])
    return watched, PauliTable.stack([cone.lift(cone.measured), gadget.code.basis])


def gadget_faults(gadget: Gadget) -> tuple[FaultModel, PauliTable]:
    """The model whose lightest logical fault is d(G), and each fault's Pauli.

    The faults are `single_qubit_errors` on the data, then an X on each ancilla qubit.
    """
    data, n = gadget.source.n, gadget.code.n
    errors = PauliTable.stack([single_qubit_errors(data).placed(n), single_qubit_errors(n)[data:n]])
    return FaultModel.from_paulis(errors, *gadget_operators(gadget)), errors
