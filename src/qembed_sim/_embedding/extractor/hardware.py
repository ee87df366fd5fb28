"""An extractor as its users see it: qubits, couplers, and a gadget for each operator."""

import itertools
import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.paulis import PauliLike, PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.stabilizer_code import StabilizerCode, quick_parameters, require_code
from qembed_sim._embedding.embedding import Gadget, measurable
from qembed_sim._embedding.extractor.selection import are_apart, select
from qembed_sim._embedding.extractor.wiring import Wiring
from qembed_sim._embedding.surgery.cells import positions_beside
from qembed_sim._support.errors import QembedError
from qembed_sim._support.files import write_text
from qembed_sim._support.notebook import html_summary

ROLES = ("data", "edge", "check", "vertex", "face", "flag")


class Timetable(NamedTuple):
    """A layer for each coupler of some checks, in their order, and then two for each flag."""

    flag_owners: Array
    times: Array


class Flags(NamedTuple):
    """Flags hold only for the order of gates that they were placed in, so that is kept too."""

    plain: Timetable
    merged: Timetable  # of all checks; an operator's round leaves out what it does not use


@dataclass(frozen=True, eq=False, repr=False)
class Extractor:
    """One fixed set of qubits and couplers that measures every operator of a group.

    `extractor` builds one, and `load_embedding` reads one. Every circuit on it numbers the qubits
    alike: the data, the edges, the code's check qubits, the vertices, the faces and the flags.

    Attributes:
        source: The code.

    >>> import qembed_sim as qe
    >>> code = qe.codes.five_qubit()
    >>> hardware = qe.extractor(code, flags=False)
    >>> hardware.num_qubits, hardware.added_qubits, hardware.proved_up_to
    (12, 3, 3)
    >>> hardware.gadget(code.logical("Y0")).code.k
    0
    """

    source: StabilizerCode
    _wiring: Wiring
    _flags: Flags | None = None

    @cached_property
    def roles(self) -> tuple[str, ...]:
        """For each qubit: "data", "edge", "check", "vertex", "face" or "flag"."""
        code, wiring = self.source, self._wiring
        parts = range(code.n), wiring.edges, code.stabilizers, wiring.vertices, wiring.faces
        counts = [*map(len, parts), len(self._flag_owners)]
        return tuple(np.repeat(ROLES, counts).tolist())

    @cached_property
    def couplers(self) -> tuple[tuple[int, int], ...]:
        """Every pair of qubits that a two-qubit gate may act on, each with the lower first."""
        checks, first_check = self._wiring.coupled.shape
        entries, owners = self._wiring.coupled.tocoo(), self._flag_owners
        lower = np.concatenate([entries.col, first_check + owners])
        upper = first_check + np.concatenate([entries.row, checks + np.arange(len(owners))])
        return tuple(sorted(zip(lower.tolist(), upper.tolist(), strict=True)))

    @property
    def num_qubits(self) -> int:
        """All qubits, check qubits and flags included."""
        return len(self.roles)

    @property
    def added_qubits(self) -> int:
        """The qubits beyond the code's data and check qubits."""
        return self.num_qubits - self.source.n - len(self.source.stabilizers)

    @property
    def max_degree(self) -> int:
        """The most couplers on one qubit."""
        return int(self._degrees.max(initial=0))

    @property
    def proved_up_to(self) -> int:
        """A t for which d(G) >= min(t, the code's distance) is proved for all its operators."""
        return self._wiring.proved

    def gadget(self, operator: PauliLike | Iterable[PauliLike]) -> Gadget:
        """The gadget that measures a logical operator on this hardware.

        Args:
            operator: A signed physical Pauli, such as `code.logical("Y0")`. Several can be measured
                at once if they need different blocks.

        Returns:
            A `Gadget` whose circuits stay on the couplers. It measures an equivalent Pauli.

        Raises:
            QembedError: If the operator is no logical, or not in the extractor's group.

        >>> import qembed_sim as qe
        >>> qe.extractor(qe.codes.repetition(3), ["XXX"]).gadget("-XXX").operators
        [stim.PauliString("-XXX")]
        """
        operators = measurable(self.source, operator)
        if not self._can_share(operators):
            raise QembedError(
                "a block's extractor measures one operator at a time, and these need the same "
                "block; measure them one after the other"
            )
        gadget, qubits, checks = select(self._wiring, operators)
        values = {each.name: getattr(gadget, each.name) for each in fields(gadget)}
        if self._positions is not None:
            at, checks_at = self._positions
            code = replace(gadget.code, coordinates=at[qubits], check_coordinates=checks_at[checks])
            values["code"] = code
        return FixedGadget(**values, extractor=self, used_qubits=qubits, used_checks=checks)

    def summary(self) -> dict[str, int]:
        """The qubits of each role, the couplers, and the largest degree of each role.

        Returns:
            Counts by name, as `qembed embed` prints them.

        >>> import qembed_sim as qe
        >>> qe.extractor(qe.codes.five_qubit(), flags=False).summary()["vertex_qubits"]
        2
        """
        counts, roles = Counter(self.roles), np.array(self.roles)
        return {
            "qubits": self.num_qubits,
            "added_qubits": self.added_qubits,
            **{f"{role}_qubits": counts[role] for role in ROLES},
            "couplers": len(self.couplers),
            "max_degree": self.max_degree,
            **{f"{role}_degree": int(self._degrees[roles == role].max()) for role in counts},
            "blocks": len(self._wiring.units),
            "proved_up_to": self.proved_up_to,
        }

    def save_couplers(self, path: str | os.PathLike[str]) -> None:
        """Write a CSV file with a row for each coupler: its two qubits, and their roles.

        Args:
            path: The file, which is replaced atomically.

        Raises:
            OSError: If the file cannot be written.

        >>> import pathlib, tempfile, qembed_sim as qe
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "couplers.csv")
        ...     qe.extractor(qe.codes.five_qubit()).save_couplers(path)
        ...     path.read_text().splitlines()[:2]
        ['first,second,first_role,second_role', '0,6,data,check']
        """
        rows = (f"{a},{b},{self.roles[a]},{self.roles[b]}\n" for a, b in self.couplers)
        write_text(path, "first,second,first_role,second_role\n" + "".join(rows))

    def _can_share(self, operators: PauliTable) -> bool:
        return are_apart(self._wiring, operators)

    @cached_property
    def _flag_owners(self) -> Array:
        """The check of each flag qubit, in order. Plain and merged rounds share them."""
        checks = self._wiring.coupled.shape[0]
        counts = np.zeros(checks, np.int64)
        for table in self._flags or ():
            counts = np.maximum(counts, np.bincount(table.flag_owners, minlength=checks))
        return np.repeat(np.arange(checks), counts)

    @cached_property
    def _degrees(self) -> Array:
        ends = np.fromiter(itertools.chain(*self.couplers), np.int64)
        return np.bincount(ends, minlength=self.num_qubits)

    @cached_property
    def _positions(self) -> tuple[Array, Array] | None:
        """Of the data and the edges, and of all checks, if the code has coordinates."""
        wiring = self._wiring
        anchors = [ports[0] for ports in wiring.vertices]
        return positions_beside(self.source, anchors, wiring.edges, wiring.faces)

    def __repr__(self) -> str:
        return (
            f"<Extractor of [[{self.source.n}, {self.source.k}]]: {self.added_qubits} added "
            f"qubits, degree {self.max_degree}>"
        )

    def _repr_html_(self) -> str:
        rows = {name.replace("_", " "): value for name, value in self.summary().items()}
        return html_summary(f"Extractor of {quick_parameters(self.source)}", rows)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FixedGadget(Gadget):
    """A gadget on an extractor, with the wiring's numbers of its qubits and of its checks."""

    extractor: Extractor
    used_qubits: Array
    used_checks: Array


def require_extractor(value: object, code: StabilizerCode) -> Extractor:
    if not isinstance(value, Extractor):
        raise QembedError(
            f"extractor must be an Extractor, not a {type(value).__name__}; make one with "
            "extractor(code)"
        )
    if value.source.stabilizers != require_code(code).stabilizers:
        raise QembedError(
            f"{value!r} was built for other checks than those of {code!r}; pass its .source as the "
            "code, or build one for this code"
        )
    return value
