"""Whether and where curves cross, judged without a model of how they scale."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import chdtrc

from qembed_sim._fits.rates import Z_95, Floats
from qembed_sim._fits.traces import Trace

_SIGNIFICANT = 2.0  # standard errors


@dataclass(frozen=True)
class Turn:
    """Larger codes are better at `below` and worse at `above`."""

    below: float
    above: float


@dataclass(frozen=True)
class Crossing:
    """Where the curves of two neighbouring sizes cross, with a 95% interval.

    All three numbers are None if the two show no crossing in the swept range.
    """

    sizes: tuple[float, float]
    p: float | None
    low: float | None
    high: float | None


def find_turn(traces: list[Trace]) -> Turn | str:
    """The neighbouring values of p between which the order turns, or why there are none."""
    ps, scores = _growth_scores(traces)
    if len(ps) < 2:
        return "the sizes share fewer than two values of p; sweep more of them"
    span = f"between p = {ps[0]:g} and {ps[-1]:g}"
    at = _turning_index(scores)
    if min(_evidence(-scores[:at]), _evidence(scores[at:])) < _SIGNIFICANT:
        return f"the curves do not cross {span}: {_trend(scores)}"
    turn = Turn(float(ps[at - 1]), float(ps[at]))
    # The two largest may be too noisy to show their crossing, but they must not deny it.
    ps, scores = _growth_scores(traces[-2:])
    for sign, side in ((1, ps <= turn.below), (-1, ps >= turn.above)):
        if np.all(sign * scores >= 0) and _evidence(sign * scores[side]) > 2 * _SIGNIFICANT:
            return f"the curves of the two largest sizes do not cross {span}: {_trend(scores)}"
    return turn


def clear_turn(traces: list[Trace]) -> Turn:
    """The nearest values of p at which the order is clear, or else the ends of the range."""
    ps, scores = _growth_scores(traces)
    at = _turning_index(scores)
    better, worse = ps[:at][scores[:at] < -_SIGNIFICANT], ps[at:][scores[at:] > _SIGNIFICANT]
    return Turn(float(better.max(initial=ps[0])), float(worse.min(initial=ps[-1])))


def pair_crossing(small: Trace, large: Trace) -> Crossing:
    """The zero of a line or a parabola through the differences of the two curves near it."""
    sizes = (small.size, large.size)
    small = small.well_counted().at(large.well_counted().p)
    large = large.at(small.p)
    if len(small.p) < 2:
        return Crossing(sizes, None, None, None)
    gaps, errors = large.values - small.values, np.hypot(large.errors, small.errors)
    at = _turning_index(gaps / errors)
    centre = np.sqrt(small.p[at - 1] * small.p[at])
    offsets = np.log(small.p / centre)
    # The two points that flank the turn come first, however uneven the steps are.
    near = np.argsort(np.maximum(offsets[at - 1] - offsets, offsets - offsets[at]), kind="stable")
    while (fitted := _polynomial(offsets[near], gaps[near], errors[near])) is None:
        near = near[: len(near) * 4 // 5]
    zero = _rising_zero(*fitted, offsets[near])
    if zero is None:
        return Crossing(sizes, None, None, None)
    return Crossing(sizes, *(float(centre * np.exp(each)) for each in zero))


def _polynomial(offsets: Floats, gaps: Floats, errors: Floats) -> tuple[Floats, Floats] | None:
    """The coefficients and covariance of a parabola, or of a line; None if it does not fit."""
    degree = 2 if len(gaps) > 3 else 1
    design = polynomial.polyvander(offsets, degree) / errors[:, None]
    solver = np.linalg.pinv(design)
    coefficients = solver @ (gaps / errors)
    chi_squared = np.sum((design @ coefficients - gaps / errors) ** 2)
    if len(gaps) > 2 and chdtrc(len(gaps) - degree - 1, chi_squared) < 0.05:
        return None
    return coefficients, solver @ solver.T


def _rising_zero(
    coefficients: Floats, covariance: Floats, offsets: Floats
) -> tuple[float, float, float] | None:
    """Where the polynomial rises through zero, and the stretch where it is not clearly off it."""
    constant, slope, curvature = (*coefficients, 0.0)[:3]
    discriminant = slope**2 - 4 * constant * curvature
    if discriminant <= 0 or slope + np.sqrt(discriminant) <= 0:
        return None
    zero = -2 * constant / (slope + np.sqrt(discriminant))
    # Fieller's interval: its ends are where value^2 = 1.96^2 variance, a polynomial in the offset.
    form = np.fliplr(np.outer(coefficients, coefficients) - Z_95**2 * covariance)
    roots = np.roots([form.trace(k) for k in range(1 - len(form), len(form))])
    ends, span = roots[np.isreal(roots)].real, np.ptp(offsets)
    low = ends[ends < zero].max(initial=zero - span)
    high = ends[ends > zero].min(initial=zero + span)
    # Noise may put the zero a little outside the points, but never clearly or far outside.
    first, last = offsets.min(), offsets.max()
    if high < first or low > last or not first - span / 4 < zero < last + span / 4:
        return None
    return zero, low, high


def _turning_index(scores: Floats) -> int:
    # A bump far above threshold, where all curves saturate, must not pull the turn along.
    return int(np.argmin(np.cumsum(np.tanh(scores / _SIGNIFICANT))[:-1])) + 1


def _trend(scores: Floats) -> str:
    better, worse = (_evidence(sign * scores) >= _SIGNIFICANT for sign in (-1, 1))
    if better and worse:
        return "larger codes are worse at low p and better at high p"
    if better:
        return "larger codes are nowhere clearly worse, so try higher p"
    if worse:
        return "larger codes are nowhere clearly better, so try lower p"
    return "they agree within their error bars, so take more shots or a wider range"


def _evidence(scores: Floats) -> float:
    """How clearly the scores are positive, singly or together."""
    return float(max(scores.max(), scores.sum() / np.sqrt(len(scores)))) if len(scores) else 0.0


def _growth_scores(traces: list[Trace]) -> tuple[Floats, Floats]:
    """At each p that two sizes reach, the slope of the rate against the size in standard errors."""
    every = np.concatenate([trace.p for trace in traces])
    ps = np.unique(every)
    # Many sizes that share no p would make the table below grow as the square of the rows.
    ps = ps[:: 1 + len(ps) * len(traces) // (10 * len(every) + 1)]
    values, weights, counts = np.zeros((3, len(traces), len(ps)))
    for row, trace in enumerate(trace.at(ps) for trace in traces):
        columns = np.searchsorted(ps, trace.p)
        values[row, columns], counts[row, columns] = trace.values, trace.counts
        weights[row, columns] = trace.errors**-2
    shared = np.count_nonzero(weights, axis=0) > 1
    values, weights, counts = values[:, shared], weights[:, shared], counts[:, shared]
    log_sizes = np.log([[trace.size] for trace in traces])
    offsets = log_sizes - np.sum(weights * log_sizes, axis=0) / np.sum(weights, axis=0)
    scores = np.sum(weights * offsets * values, axis=0) / np.sqrt(
        np.sum(weights * offsets**2, axis=0)
    )
    return ps[shared], np.where(counts.any(axis=0), scores, 0.0)
