"""What automorphisms do to the logical qubits, up to signs. A Pauli is an int, in [X|Z] order."""

import functools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.bitmasks import bits
from qembed_sim._algebra.paulis import PauliTable, single_letters
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.automorphisms.graph import LetterGroup
from qembed_sim._codes.logicals import logical_action

Action: TypeAlias = list[int]  # the image of each basis operator
_WORK = 20_000_000  # factors of logical Paulis that are mapped, at effort 1
_SIFTED = 2e9  # points that the chain's steps move, at effort 1: a few seconds
_POINTS_A_STEP = 500  # what a step costs besides them
_STIRRING = 60  # products before the first random member


def images_of_qubits(moved: Array) -> PauliTable:
    """Where a permutation of the letters takes each X, and then each Z, with the sign +."""
    images = np.concatenate([moved[0::3], moved[1::3]])
    return single_letters(images % 3 + 1, images // 3, len(moved) // 3)


def moved_paulis(moved: Array, paulis: PauliTable) -> PauliTable:
    """The images, without signs."""
    return PauliTable.positive(sparse.multiply(paulis.matrix, images_of_qubits(moved).matrix))


def classes_of(basis: PauliTable, paulis: PauliTable) -> list[int]:
    rows = sparse.supports(logical_action(basis, paulis).matrix)
    return [sum(1 << bit for bit in row) for row in rows]


def action_of(moved: Array, basis: PauliTable) -> Action:
    return classes_of(basis, moved_paulis(moved, basis))


def image(action: Action, pauli: int) -> int:
    return functools.reduce(operator.xor, (action[bit] for bit in bits(pauli)), 0)


def logical_order(group: LetterGroup, basis: PauliTable, effort: float) -> tuple[int, bool]:
    """The number of distinct actions, and False if it is only a lower bound.

    Each generator permutes the letters and the orbits of the basis operators. Random members build
    a chain of stabilizers, of those operators first, until it has the order that is known.
    """
    actions = [action_of(each, basis) for each in group.generators]
    points, starts = _orbits(actions, len(basis), int(_WORK * effort))
    generators = [
        np.concatenate(
            [np.array([points[image(action, p)] for p in points], np.int64), len(points) + moved]
        )
        for action, moved in zip(actions, group.generators, strict=True)
    ]
    chain = [_Level(point) for point in (*starts, *(len(points) + each for each in group.base))]
    members = _random_members(generators)
    budget = _SIFTED * effort
    while (missing := math.prod(len(level.steps) for level in chain) < group.order) and budget > 0:
        member = next(members)
        for level in chain:
            if int(member[level.point]) not in level.steps:
                level.add(member)
                break
            member, steps = level.fixing(member)
            budget -= (1 + steps) * (_POINTS_A_STEP + len(member))
    order = math.prod(len(level.steps) for level in chain[: len(starts)])
    return order, len(starts) == len(basis) and not missing


def _orbits(actions: Sequence[Action], size: int, budget: int) -> tuple[dict[int, int], list[int]]:
    """A number for each Pauli in the basis operators' orbits, and those of the operators."""
    points: dict[int, int] = {}
    starts: list[int] = []
    for start in (1 << bit for bit in range(size)):
        orbit = [] if start in points else [start]
        seen = set(orbit)
        for pauli in orbit:
            budget -= len(actions) * pauli.bit_count()
            if budget < 0:
                return points, starts
            fresh = {image(action, pauli) for action in actions} - seen
            orbit += sorted(fresh)
            seen |= fresh
        points.update({pauli: len(points) + index for index, pauli in enumerate(orbit)})
        starts.append(points[start])
    return points, starts


class _Level:
    """The orbit of one point, under members that fix the points of the levels before."""

    def __init__(self, point: int) -> None:
        self.point = point
        self.steps: dict[int, Array | None] = {point: None}  # each leads towards the point
        self._members: list[tuple[Array, Array]] = []

    def add(self, member: Array) -> None:
        self._members.append((member, np.argsort(member)))
        orbit = list(self.steps)
        for point in orbit:
            for forwards, backwards in self._members:
                if (further := int(forwards[point])) not in self.steps:
                    self.steps[further] = backwards
                    orbit.append(further)

    def fixing(self, member: Array) -> tuple[Array, int]:
        """The member, followed by the steps that bring the point back, and their number."""
        taken = 0
        while (step := self.steps[int(member[self.point])]) is not None:
            member, taken = step[member], taken + 1
        return member, taken


def _random_members(generators: list[Array]) -> Iterator[Array]:
    """By product replacement."""
    pool, rng = [*generators, *generators, *generators[:1] * 6], np.random.default_rng(0)
    member, stirring = pool[0], _STIRRING + 4 * len(pool)
    while True:
        first, second = rng.choice(len(pool), 2, replace=False)
        pool[first] = pool[first][pool[second]]
        member = member[pool[first]]
        stirring -= 1
        if stirring < 0:
            yield member
