"""The symmetries of the graph that joins each letter to its qubit and to its stabilizers.

Nodes are singled out one after another, with the colours refined each time, until all differ. The
group's order is the product of their orbits, each under the symmetries that fix those before it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.blocks import column_components
from qembed_sim._faults.colouring import ColouredGraph, mix
from qembed_sim._support.progress import Advance, progress

_WORK = 100_000_000  # at effort 1, in edges of the graph for each refinement
_LEAST_WORK = 2000  # of one refinement


@dataclass(frozen=True, eq=False)
class LetterGroup:
    """Permutations of the letters, which are numbered as in `all_letters`."""

    generators: list[Array]
    base: list[int]  # letters whose images tell any two members apart
    order: int
    is_complete: bool


class _OutOfWorkError(Exception):
    pass


def letter_symmetries(stabilizers: PauliTable, effort: float) -> LetterGroup:
    budget = int(_WORK * effort)
    with progress("searching for automorphisms", budget) as advance:
        return _Search(stabilizers, budget, advance).group()


class _Search:
    def __init__(self, stabilizers: PauliTable, budget: int, advance: Advance) -> None:
        n, entries = stabilizers.n, stabilizers.letters.tocoo()
        self._letters, self._left, self._advance = 3 * n, budget, advance
        letters = np.arange(3 * n)
        own = 3 * entries.col.astype(np.int64) + entries.data - 1
        self._ends = (
            np.concatenate([letters, own]),
            3 * n + np.concatenate([letters // 3, n + entries.row]),
        )
        size = 4 * n + len(stabilizers)
        self._graph = ColouredGraph(*self._ends, np.zeros(len(self._ends[0])), size)
        self._edges = np.sort(self._ends[0] * size + self._ends[1])
        kinds = np.repeat([1, 2, 3], [3 * n, n, len(stabilizers)]).astype(np.uint64)
        self._colourings = [self._graph.refined(kinds)]  # before each node of the base, and last
        self._base: list[int] = []

    def group(self) -> LetterGroup:
        generators: list[Array] = []
        orbits: list[int] = []
        try:
            self._find_base()
            for level in reversed(range(len(self._base))):
                orbits.append(1)
                for size in self._grow_orbit(level, generators):
                    orbits[-1] = size
        except _OutOfWorkError:
            return LetterGroup(generators, self._base, math.prod(orbits), is_complete=False)
        return LetterGroup(generators, self._base, math.prod(orbits), is_complete=True)

    def _find_base(self) -> None:
        while True:
            colours = self._colourings[-1]
            _, firsts, counts = np.unique(
                colours[: self._letters], return_index=True, return_counts=True
            )
            if counts.max() == 1:
                return
            self._base.append(int(firsts[counts.argmax()]))
            self._colourings.append(self._singled_out(colours, self._base[-1]))

    def _grow_orbit(self, level: int, generators: list[Array]) -> Iterator[int]:
        """Add generators until the orbit of this node of the base is whole. Yields its size."""
        node, colours = self._base[level], self._colourings[level]
        labels, apart = _orbit_labels(generators, self._letters), list[int]()
        yield int(np.sum(labels == labels[node]))
        for other in np.flatnonzero(colours == colours[node]).tolist():
            if labels[other] == labels[node] or labels[other] in labels[apart]:
                continue
            if (found := self._symmetry(level, other)) is None:
                apart.append(other)
            else:
                generators.append(found)
                labels = _orbit_labels(generators, self._letters)
                yield int(np.sum(labels == labels[node]))

    def _symmetry(self, level: int, image: int) -> Array | None:
        """One that fixes the base before this level and takes its next node to the image."""
        waiting = [(level, self._colourings[level], image)]
        while waiting:
            level, colours, node = waiting.pop()
            ours, theirs = self._colourings[level + 1], self._singled_out(colours, node)
            our_order, their_order = (np.argsort(each, kind="stable") for each in (ours, theirs))
            if not np.array_equal(ours[our_order], theirs[their_order]):
                continue
            # Matching equal colours in order is often right long before all colours differ.
            moved = np.empty_like(our_order)
            moved[our_order] = their_order
            edges = moved[self._ends[0]] * self._graph.size + moved[self._ends[1]]
            if np.array_equal(np.sort(edges), self._edges):
                return moved[: self._letters]
            if level + 1 < len(self._base):
                alike = np.flatnonzero(theirs == ours[self._base[level + 1]])
                waiting += [(level + 1, theirs, each) for each in alike[::-1].tolist()]
        return None

    def _singled_out(self, colours: Array, node: int) -> Array:
        work = max(_LEAST_WORK, len(self._edges))
        self._left -= work
        self._advance(work)
        if self._left < 0:
            raise _OutOfWorkError
        changed = colours.copy()
        changed[node : node + 1] = mix(~changed[node : node + 1])
        return self._graph.refined(changed)


def _orbit_labels(generators: list[Array], size: int) -> Array:
    images = np.concatenate([np.arange(size), *generators])
    points = np.arange(len(images)) % size
    rows = np.tile(np.arange(len(images)), 2)
    links = sparse.from_entries(rows, np.concatenate([points, images]), (len(images), size))
    return column_components(links)
