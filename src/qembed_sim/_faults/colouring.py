"""Guessing the symmetries of a graph by colour refinement. Callers verify each guess."""

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra.sparse import Array


class ColouredGraph:
    """A graph with labelled edges, whose nodes are coloured by hashes that can be compared."""

    def __init__(self, left: Array, right: Array, labels: Array, size: int) -> None:
        self.size = size
        ends = np.concatenate([left, right]), np.concatenate([right, left])
        keys = mix(np.tile(labels, 2).astype(np.uint64)) | np.uint64(1)
        self.edges = sp.csr_array((keys, ends), shape=(size, size))

    def refined(self, colours: Array) -> Array:
        """Split the colours by those of the neighbours, until nothing more splits."""
        before = 0
        while True:
            count = 1 + int(np.count_nonzero(np.diff(np.sort(colours))))
            if count <= before:
                return colours
            before = count
            colours = mix(colours + self.edges @ mix(colours + np.uint64(1)))

    def random_symmetry(self, start: Array, rng: np.random.Generator) -> Array | None:
        """Match a node to a random look-alike until all are told apart. None if that goes wrong."""
        ours = theirs = start
        for step in range(1, 9):
            colours, counts = np.unique(ours, return_counts=True)
            if len(colours) == self.size:
                return np.asarray(np.argsort(theirs)[np.argsort(np.argsort(ours))])
            cell = colours[counts.argmax()]
            first, second = (rng.choice(np.flatnonzero(side == cell)) for side in (ours, theirs))
            ours, theirs = (
                self.refined(np.where(np.arange(self.size) == node, np.uint64(step), side))
                for node, side in ((first, ours), (second, theirs))
            )
            if not np.array_equal(np.sort(ours), np.sort(theirs)):
                break
        return None


def mix(words: Array) -> Array:
    for _ in range(2):
        words = (words ^ (words >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray(words ^ (words >> np.uint64(29)))
