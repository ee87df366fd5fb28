"""Maps that take a model's faults to like ones: its symmetries in space, and a step in time.

They only guide where to sample, so a wrong or missed one costs time and biases nothing.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.colouring import ColouredGraph, mix
from qembed_sim._faults.model import FaultModel

_TRIES = 8
_MOST_ENTRIES = 1 << 24  # faults by symmetries
_MOST_SYMMETRIES = 600
_STEPS_TRIED = 24
_LEAST_MOVED = 0.3  # the share of the faults that a step in time must map


class Symmetries(NamedTuple):
    """The last fault is the blank. It stays in place, and stands for "none" as a step's result."""

    images: Array  # faults by permutations, which form a group
    later: Array
    earlier: Array


def no_symmetries(faults: int) -> Symmetries:
    nowhere = np.full(faults + 1, faults, np.int32)
    return Symmetries(np.arange(faults + 1, dtype=np.int32)[:, None], nowhere, nowhere)


def find_symmetries(model: FaultModel, pairs: Array, rng: np.random.Generator) -> Symmetries:
    """`pairs` has a row (fault, part, part) for each fault that is the sum of two others."""
    columns = model.checks.T.tocsr()
    chances = mix(np.rint(20 * np.log(model.probabilities) + 0.37).astype(np.int64).view(np.uint64))

    def names(detectors: Array) -> Array:
        """A hash of each fault, with these detectors in place of its own."""
        running = np.bitwise_xor.accumulate(np.append(np.uint64(0), _keys(detectors)))
        return np.asarray(running[columns.indptr[1:]] ^ running[columns.indptr[:-1]] ^ chances)

    known, firsts = np.unique(names(columns.indices), return_index=True)
    blank = model.num_faults

    def moved(detectors: Array) -> Array:
        """Where each fault goes. No two go to one place, so that the map can be undone."""
        wanted = names(detectors)
        places = np.searchsorted(known, wanted) % len(known)
        found = np.where(known[places] == wanted, firsts[places], blank)
        result = np.full(blank + 1, blank, np.int32)
        result[firsts] = found[firsts]
        return result

    group = np.arange(blank + 1, dtype=np.int32)[None]
    for permutation in _detector_permutations(model, pairs, chances, rng):
        generator = moved(permutation[columns.indices])
        if (generator[:-1] != blank).all():
            group = _extended(group, generator)

    orbits, later = group.min(axis=0), no_symmetries(blank).later
    most = _LEAST_MOVED * blank
    first_detectors = np.append(columns.indices, 0)[columns.indptr[:-1]]
    shapes = names(columns.indices - np.repeat(first_detectors, np.diff(columns.indptr)))
    for step in _likely_steps(shapes, first_detectors, orbits[:-1]):
        shifted = moved(columns.indices + step)
        shifted[shifted == np.arange(blank + 1)] = blank  # one that lights nothing would never end
        count = np.count_nonzero((shifted != blank) & (orbits[shifted] != orbits))
        if count > most:
            later, most = shifted, int(count)
    earlier = np.full_like(later, blank)
    earlier[later] = np.arange(blank + 1)
    earlier[blank] = blank
    return Symmetries(np.ascontiguousarray(group.T), later, earlier)


def _keys(numbers: Array) -> Array:
    return mix(numbers.astype(np.uint64) + np.uint64(1))


def _detector_permutations(
    model: FaultModel, pairs: Array, chances: Array, rng: np.random.Generator
) -> list[Array]:
    """Guesses from the graph of the parts, in which the pairs tie the X and Z halves together."""
    detectors = model.checks.shape[0]
    parts = np.setdiff1d(np.arange(model.num_faults), pairs[:, 0])
    entries = model.checks[:, parts].tocoo()
    ties = detectors + np.searchsorted(parts, pairs[:, 1:])
    graph = ColouredGraph(
        np.concatenate([entries.row, ties[:, 0]]),
        np.concatenate([detectors + entries.col, ties[:, 1]]),
        np.concatenate([np.zeros(entries.nnz), np.ones(len(ties))]),
        detectors + len(parts),
    )
    start = graph.refined(np.concatenate([np.zeros(detectors, np.uint64), chances[parts]]))
    guesses = (graph.random_symmetry(start, rng) for _ in range(_TRIES))
    return [guess[:detectors] for guess in guesses if guess is not None]


def _extended(group: Array, generator: Array) -> Array:
    """The group with one more generator, or as it was if that makes it too large."""
    most = min(_MOST_SYMMETRIES, _MOST_ENTRIES // len(generator))
    cosets, seen = [group], {member.tobytes() for member in group}
    waiting = [generator]
    while waiting:
        new = waiting.pop()
        if new.tobytes() in seen:
            continue
        if len(seen) + len(group) > most:
            return group
        cosets.append(new[group])
        seen.update(member.tobytes() for member in cosets[-1])
        waiting += [generator[new], *group[:, new]]
    return np.concatenate(cosets)


def _likely_steps(shapes: Array, first_detectors: Array, orbits: Array) -> list[int]:
    """The commonest offsets from a fault to the next of its shape that no symmetry takes it to."""
    order = np.lexsort((first_detectors, shapes))
    gaps = []
    for lag in range(1, min(len(order), 200)):
        before, after = order[:-lag], order[lag:]
        is_alike = (shapes[before] == shapes[after]) & (orbits[before] != orbits[after])
        gaps.append((first_detectors[after] - first_detectors[before])[is_alike])
    counts = np.bincount(np.concatenate([[0], *gaps]).astype(np.int64))
    return [int(step) for step in np.argsort(-counts, kind="stable")[:_STEPS_TRIED] if step]
