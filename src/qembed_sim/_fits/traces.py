"""Curves as arrays, on a scale where their errors are near normal and their shapes are simple."""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
from scipy.special import logit

from qembed_sim._fits.rates import Floats, Point
from qembed_sim._support.per_round import per_round

# No model of a curve holds to a thousandth of the rate, so more shots than that need are no help.
_LEAST_ERROR = 1e-3
_FEWEST_ERRORS = 3  # a logarithm of fewer is far from normal
_CLEAR = 3.0  # standard errors by which a point must differ from pure guessing


@dataclass(frozen=True, eq=False)
class Trace:
    """The points of one size, by rising p, without those that only guess."""

    size: float
    p: Floats
    values: Floats  # the logit of the rate, or what `to_traces` takes for curves that level off
    errors: Floats  # their standard errors
    counts: Floats  # the failures or the successes, whichever are fewer

    def where(self, keep: npt.NDArray[np.bool_]) -> "Trace":
        columns = (self.p, self.values, self.errors, self.counts)
        return Trace(self.size, *(column[keep] for column in columns))

    def well_counted(self) -> "Trace":
        return self.where(self.counts >= _FEWEST_ERRORS)

    def at(self, p: Floats) -> "Trace":
        """Interpolated to those of the values that lie within the trace."""
        if not self.p.size:
            return self
        p = p[(self.p[0] <= p) & (p <= self.p[-1])]
        left, right = np.searchsorted(self.p, p, "right") - 1, np.searchsorted(self.p, p)
        return Trace(
            self.size,
            p,
            np.interp(np.log(p), np.log(self.p), self.values),
            np.maximum(self.errors[left], self.errors[right]),
            np.minimum(self.counts[left], self.counts[right]),
        )


def to_traces(curves: list[list[Point]]) -> list[Trace]:
    """Rates that level off at c are taken as ln(-ln(1 - rate / c)), which goes on rising."""
    tables = [
        np.array(
            [
                (point.p, point.errors, point.shots - point.errors, point.rounds, point.observables)
                for point in curve
                if point.p > 0
            ],
            np.float64,
        ).reshape(-1, 5)
        for curve in curves
    ]
    plateau = _plateau(tables)
    return [
        _trace(curve[0].size, table, plateau) for curve, table in zip(curves, tables, strict=True)
    ]


def _shot_rates(table: Floats) -> tuple[Floats, Floats]:
    """The rates per shot and their standard errors. Half counts keep both off zero."""
    bad, good = table[:, 1] + 0.5, table[:, 2] + 0.5
    rate = np.minimum(bad / (bad + good), 1 - 1e-12)
    return rate, np.sqrt(rate) * np.sqrt((1 - rate) / (bad + good))


def _plateau(tables: list[Floats]) -> float | None:
    """The rate 1 - 2^-k of guessing k bits, if a curve per shot stays at it and none exceeds it."""
    if any(np.any(table[:, 3] != 1) for table in tables):
        return None
    rates = [_shot_rates(table) for table in tables]
    highest = max(np.max(rate - 4 * error, initial=0.5) for rate, error in rates)
    level = 1 - math.ldexp(1, math.floor(math.log2(1 - highest)))
    for rate, error in rates:
        if len(rate) > 2 and np.all(
            level - rate[-2:] < np.minimum(_CLEAR * error[-2:], level / 10)
        ):
            return level
    return None


def _trace(size: float, table: Floats, plateau: float | None) -> Trace:
    rate, error = _shot_rates(table)
    guessing = np.where(table[:, 3] == 1, plateau or np.inf, 1 - 0.5 ** table[:, 4])
    keep = guessing - rate > np.maximum(_CLEAR * error, 1e-6)
    p, bad, good, rounds, observables = table[keep].T
    rate, error = rate[keep], error[keep]
    step = 1e-3 * np.minimum(rate, np.minimum(guessing[keep], 1) - rate)
    nearby = np.array([rate - step, rate, rate + step])
    if plateau is None:
        below, values, above = logit(per_round(nearby, rounds, observables))
    else:
        below, values, above = np.log(-np.log1p(-nearby / plateau))
    errors = np.hypot(error * (above - below) / (2 * step), _LEAST_ERROR)
    return Trace(size, p, values, errors, np.minimum(bad, good))
