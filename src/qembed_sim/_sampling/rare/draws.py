"""PackedShots as draws of faults.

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
_SCALES = 2.0 ** (np.arange(-40, 41) / 2)


class PackedShots(NamedTuple):
    """Bit-packed, one row for each shot."""

    events: Array
    flips: Array


class Draws:
    """The faults of a model, and their means at each of `scales` times their probabilities.

    A fault may be a sum of several errors, which are scaled one by one. None is likelier than
    `largest`, and the faults' probabilities with all errors `halved` tell how likely they are.
    `rivals` is from `find_rivals`.
    """

    def __init__(
        self,
        model: FaultModel,
        largest: float,
        halved: Array | None = None,
        rivals: Matrix | None = None,
    ) -> None:
        self.model, self.blank, self.rivals = model, model.num_faults, rivals
        chances = np.minimum(model.probabilities, 1 - model.probabilities)
        self.is_random = chances > 0  # the others are certain
        self.means = np.maximum(_mean_count(chances), 1e-200)
        self.total = float(self.means.sum())
        self._cumulative = np.cumsum(self.means) / self.total

        self._lit, self._flipped = _by_fault(model.checks), _by_fault(model.observables)
        self._sizes = sparse.row_weights(self._lit)
        usual = np.flatnonzero(model.probabilities > 0.5)[None]
        self._usual = self._effects(usual)
        # Within detector d, the running share of its faults' means goes from d to d + 1.
        self._neighbours = model.checks.tocsr()
        rows = np.repeat(np.arange(model.checks.shape[0]), sparse.row_weights(self._neighbours))
        shares = self.means[self._neighbours.indices] / (self._neighbours @ self.means)[rows]
        self._neighbour_shares = np.append(0, np.cumsum(shares))

        errors = np.minimum(model.probabilities, largest)
        can_scale = errors.max() < 0.5
        self.scales = _SCALES[_SCALES * errors.max() < 0.5] if can_scale else np.ones(1)
        if halved is not None:
            known = np.geomspace(0.499, 1e-6, 2000)
            ratios = _mean_count(known / 2) / _mean_count(known)
            errors = np.minimum(errors, np.interp(_mean_count(halved) / self.means, ratios, known))
        # Faults whose errors are about equally likely form a class, which scales as one.
        _, first, classes = np.unique(
            np.log(errors).round(2), return_index=True, return_inverse=True
        )
        errors = np.clip(errors[first, None], 1e-200, _NEARLY_HALF)
        growth = _mean_count(errors * self.scales) / _mean_count(errors)
        self.totals = np.bincount(classes, self.means) @ growth
        self._classes = np.append(classes, len(first))
        of_blank = np.ones(len(self.scales))
        self._log_shifts = np.log(np.vstack([growth * self.total / self.totals, of_blank]))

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
        detectors = self._lit.indices[self._lit.indptr[old] + rng.integers(self._sizes[old])]
        first, end = self._neighbours.indptr[detectors], self._neighbours.indptr[detectors + 1]
        aims = self._neighbour_shares[first] + rng.random(len(old))
        places = np.searchsorted(self._neighbour_shares, aims, side="right") - 1
        new = self._neighbours.indices[np.clip(places, first, end - 1)]
        is_taken = rng.random(len(old)) * self._sizes[new] < self._sizes[old]
        result[movable] = np.where(is_taken, new, old)
        return result

    def shots(self, sets: Array) -> PackedShots:
        events, flips = self._effects(sets)
        return PackedShots(events ^ self._usual.events, flips ^ self._usual.flips)

    def shifts(self, sets: Array) -> Array:
        """Sets by scales: how much likelier a set is among those of its weight than at scale 1."""
        starts = np.arange(len(sets) + 1) * sets.shape[1]
        entries = np.ones(sets.size), self._classes[sets].ravel(), starts
        counts = sp.csr_array(entries, shape=(len(sets), len(self._log_shifts)))
        return np.asarray(np.exp(np.minimum(counts @ self._log_shifts, 100)))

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

        return PackedShots(packed(self._lit), packed(self._flipped))


def log_poisson(weights: Array, means: Array) -> Array:
    """Weights by means: the logarithm of the chance of so many draws."""
    column = np.asarray(weights)[:, None]
    return np.asarray(xlogy(column, means) - means - gammaln(column + 1))


def usual_limit(mean: float) -> int:
    """A weight that shots with this mean number of draws all but never reach."""
    return int(mean + 6 * np.sqrt(mean) + 6)


def _mean_count(chances: Array) -> Array:
    return np.asarray(-np.log1p(-2 * np.minimum(chances, _NEARLY_HALF)) / 2)


def _by_fault(matrix: Matrix) -> Matrix:
    """One row for each fault, and an empty one for the blank."""
    return sparse.vstack([matrix.T, sparse.zeros(1, matrix.shape[0])])
