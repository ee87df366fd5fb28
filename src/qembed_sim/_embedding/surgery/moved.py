"""Moving a gadget by an automorphism of its code, to measure an equivalent operator."""

import functools
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.automorphisms.actions import (
    Action,
    action_of,
    classes_of,
    image,
    moved_paulis,
)
from qembed_sim._codes.automorphisms.group import letter_group
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.embedding import Gadget
from qembed_sim._embedding.gluing import symplectic_cone
from qembed_sim._embedding.surgery.cells import positions_beside
from qembed_sim._embedding.surgery.matchable import is_graphlike
from qembed_sim._faults.model import fingerprints
from qembed_sim._support.errors import QembedError

_MAX_QUBITS = 2000
_EFFORT = 0.05  # any subgroup will do, and it must cost less than a gadget's search
_MAX_ORBIT = 2000

_Classes: TypeAlias = frozenset[int]  # the logical Paulis that one gadget measures


@dataclass(frozen=True, eq=False)
class GadgetOrbits:
    """The gadgets that were designed for a code, and the operators that they can be moved to."""

    code: StabilizerCode
    _waiting: list[Gadget] = field(default_factory=list)  # their orbits are walked on demand
    # A designed gadget, or else the classes one step nearer to one, and that step's generator.
    _origins: dict[_Classes, Gadget | tuple[_Classes, Array]] = field(default_factory=dict)

    def add(self, gadget: Gadget) -> None:
        if self.code.n <= _MAX_QUBITS:
            self._waiting.append(gadget)

    def moved_to(self, operators: PauliTable) -> Gadget | None:
        """A gadget for these operators that is no heavier than the one that it comes from."""
        while self._waiting:
            self._walk_orbit(self._waiting.pop())
        wanted = classes_of(self.code.basis, operators)
        origin, letters = self._origins.get(frozenset(wanted)), np.arange(3 * self.code.n)
        while isinstance(origin, tuple):
            nearer, generator = origin
            origin, letters = self._origins[nearer], letters[generator]
        return None if origin is None else _moved(origin, letters, wanted)

    def _walk_orbit(self, gadget: Gadget) -> None:
        orbit = [frozenset(classes_of(self.code.basis, gadget.cone.measured))]
        self._origins[orbit[0]] = gadget
        for classes in orbit:
            for generator, action in _generators(self.code):
                further = frozenset(image(action, each) for each in classes)
                if further not in self._origins and len(orbit) < _MAX_ORBIT:
                    self._origins[further] = classes, generator
                    orbit.append(further)


@functools.lru_cache(maxsize=16)
def _generators(code: StabilizerCode) -> list[tuple[Array, Action]]:
    """Those that move some logical."""
    found = [(each, action_of(each, code.basis)) for each in letter_group(code, _EFFORT).generators]
    return [each for each in found if each[1] != [1 << bit for bit in range(2 * code.k)]]


def _moved(gadget: Gadget, letters: Array, wanted: list[int]) -> Gadget | None:
    """The groups before and after are equivalent, so its distance and its proof carry over."""
    code, cone = gadget.source, gadget.cone
    gluing, measured = moved_paulis(letters, cone.gluing), moved_paulis(letters, cone.measured)
    classes = classes_of(code.basis, measured)
    # A check that is the image of a check takes its edges. Any other takes paths in a tree.
    images = fingerprints(moved_paulis(letters, code.stabilizers).matrix.T, seed=0).tolist()
    count, row_of = len(images), {key: row for row, key in enumerate(images)}
    keys = fingerprints(code.stabilizers.matrix.T, seed=0).tolist()
    rows = [row_of.get(key, count + row) for row, key in enumerate(keys)]
    paths = cone.ancilla.fillings(code.stabilizers.anticommutation(gluing))
    try:
        made = symplectic_cone(
            code,
            cone.ancilla,
            gluing=gluing.matrix,
            deformation=sparse.vstack([cone.deformation, paths])[rows],
            defect=cone.defect,
            measured=measured.take([classes.index(each) for each in wanted]),
        )
    except QembedError:  # other redundant checks imply other faces
        return None
    if any(new > old for new, old in zip(_loads(made.code), _loads(gadget.code), strict=True)):
        return None
    moved = replace(gadget, code=made.code, cone=made.cone)
    first = int(gluing.letters.indices[0])
    anchors = [first if qubit is None else qubit for qubit in moved.vertex_qubits]
    edges = [(a, b) for a, b in moved.edges]
    places = positions_beside(code, anchors, edges, sparse.supports(cone.ancilla.z_checks))
    if places is None:
        return moved
    return replace(
        moved, code=replace(made.code, coordinates=places[0], check_coordinates=places[1])
    )


def _loads(merged: StabilizerCode) -> tuple[int, ...]:
    checks = merged.stabilizers
    return merged.max_weight, merged.max_degree, checks.letters.nnz, not is_graphlike(checks)
