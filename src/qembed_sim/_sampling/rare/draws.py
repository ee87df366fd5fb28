"""Shots as draws of faults.

A fault of probability p is the parity of a Poisson count of mean -ln(1 - 2p) / 2. So a shot is w
independent draws of faults in proportion to these means, with w Poisson. A set of draws is a row of
fault numbers, padded with `Draws.blank`, and w is its weight.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.special import gammaln, xlogy

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._faults.model import FaultModel
from qembed_sim._sampling.rare import kernels

_NEARLY_HALF = 0.5 - 1e-5  # a probability of one half would take infinitely many draws


class PackedShots(NamedTuple):
    """Bit-packed, one row for each shot."""

    events: Array
    flips: Array


class RowSampler:
    """Picks a column of a given row, in proportion to the row's entries."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix = sp.csr_array(matrix)
        sums = np.repeat(matrix.sum(axis=1), np.diff(matrix.indptr))
        self._running = np.append(0, np.cumsum(matrix.data / sums))  # it grows by 1 in each row

    def pick(self, rng: np.random.Generator, rows: Array) -> Array:
        first, end = self._matrix.indptr[rows], self._matrix.indptr[rows + 1]
        aims = self._running[first] + rng.random(len(rows))
        places = np.searchsorted(self._running, aims, side="right") - 1
        return np.asarray(self._matrix.indices[np.clip(places, first, end - 1)], np.int64)


class Draws:
    """The faults of a model and their means. `rivals` and `leaders` are from `find_rivals` and
    `heralded_faults`."""

    def __init__(
        self, model: FaultModel, rivals: Matrix | None = None, leaders: Array | None = None
    ) -> None:
        self.model, self.blank, self.rivals, self.leaders = model, model.num_faults, rivals, leaders
        chances = np.minimum(model.probabilities, 1 - model.probabilities)
        self.is_random = chances > 0  # the others are certain
        self.means = np.maximum(_mean_count(chances), 1e-200)
        self.total = float(self.means.sum())
        self._cumulative = np.cumsum(self.means) / self.total

        self.lit, self._flipped = _by_fault(model.checks), _by_fault(model.observables)
        self._sizes = sparse.row_weights(self.lit)
        usual = np.flatnonzero(model.probabilities > 0.5)[None]
        self._usual = self._effects(usual)
        self._on_detector = RowSampler(model.checks @ sp.diags_array(self.means))

    def draw(self, rng: np.random.Generator, *shape: int) -> Array:
        faults = np.searchsorted(self._cumulative, rng.random(shape), side="right")
        return np.minimum(faults, self.blank - 1)

    def draw_sets(self, rng: np.random.Generator, weights: Array) -> Array:
        """One set of each of these weights."""
        is_drawn = np.arange(weights.max(initial=0)) < weights[:, None]
        sets = np.full(is_drawn.shape, self.blank)
        sets[is_drawn] = self.draw(rng, int(weights.sum()))
        return sets

    def padded(self, sets: list[list[int]]) -> Array:
        width = max(map(len, sets), default=0)
        rows = [faults + [self.blank] * (width - len(faults)) for faults in sets]
        return np.array(rows, np.int64).reshape(len(sets), width)

    def weights(self, sets: Array) -> Array:
        return np.asarray((sets != self.blank).sum(axis=1))

    def nudged(self, rng: np.random.Generator, faults: Array) -> Array:
        """Each fault, or one that shares a detector with it. Fresh draws stay fresh draws."""
        result, movable = faults.copy(), self._sizes[faults] > 0
        old = faults[movable]
        detectors = self.lit.indices[self.lit.indptr[old] + rng.integers(self._sizes[old])]
        new = self.on_detectors(rng, detectors)
        is_taken = rng.random(len(old)) * self._sizes[new] < self._sizes[old]
        result[movable] = np.where(is_taken, new, old)
        return result

    def on_detectors(self, rng: np.random.Generator, detectors: Array) -> Array:
        """A draw among the faults that light each."""
        return self._on_detector.pick(rng, detectors)

    def with_shots(self, rng: np.random.Generator, sets: Array) -> Array:
        """Each set beside the draws of an ordinary shot, in rising order."""
        others = self.draw_sets(rng, rng.poisson(self.total, len(sets)))
        return np.sort(np.hstack([sets, others]), axis=1)

    def stacked(self, tables: list[Array]) -> Array:
        """Tables of sets as one."""
        width = max(table.shape[1] for table in tables)
        return np.vstack(
            [
                np.pad(x, ((0, 0), (0, width - x.shape[1])), constant_values=self.blank)
                for x in tables
            ]
        )

    def shots(self, sets: Array) -> PackedShots:
        if self.leaders is not None:  # a herald fires once, however many of its cases are drawn
            leaders = np.sort(self.leaders[sets], axis=1)
            is_repeat = leaders[:, 1:] == leaders[:, :-1]
            sets = np.hstack([sets, np.where(is_repeat, leaders[:, 1:], self.blank)])
        events, flips = self._effects(sets)
        return PackedShots(events ^ self._usual.events, flips ^ self._usual.flips)

    def clashes(self, sets: Array) -> Array:
        """About the chance that each set holds two cases of one channel, as no real shot does."""
        if self.rivals is None:
            return np.zeros(len(sets))
        rows, places = np.nonzero(sets != self.blank)
        held = sparse.from_entries(rows, sets[rows, places], (len(sets), self.blank))
        pairs = (held @ self.rivals).power(2) - held @ self.rivals.power(2)
        return np.asarray(np.clip(pairs.sum(axis=1) / 2, 0, 1))

    def _effects(self, sets: Array) -> PackedShots:
        def packed(columns: Matrix) -> Array:
            rows = np.zeros((len(sets), (columns.shape[1] + 7) // 8), np.uint8)
            kernels.flip_bits(np.ascontiguousarray(sets), columns.indptr, columns.indices, rows)
            return rows

        return PackedShots(packed(self.lit), packed(self._flipped))


def poisson_chances(weights: Array, mean: float) -> Array:
    """The chance of so many draws."""
    return np.asarray(np.exp(xlogy(weights, mean) - mean - gammaln(weights + 1)))


def usual_limit(mean: float) -> int:
    """A weight that shots with this mean number of draws all but never reach."""
    return int(mean + 6 * np.sqrt(mean) + 6)


def _mean_count(chances: Array) -> Array:
    return np.asarray(-np.log1p(-2 * np.minimum(chances, _NEARLY_HALF)) / 2)


def _by_fault(matrix: Matrix) -> Matrix:
    """One row for each fault, and an empty one for the blank."""
    return sparse.vstack([matrix.T, sparse.zeros(1, matrix.shape[0])])
