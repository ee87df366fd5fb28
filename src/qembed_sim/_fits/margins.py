"""What the curves say besides a threshold."""

import itertools
from dataclasses import dataclass

import numpy as np

from qembed_sim._fits.rates import Floats, Point

_RESAMPLES = 600


@dataclass(frozen=True)
class Suppression:
    """The factor by which the rate falls when the size grows by 2, with its 95% interval."""

    p: float
    sizes: tuple[float, float]
    factor: float | None  # None if the larger code had no errors; then only `low` is known
    low: float
    high: float | None


@dataclass(frozen=True)
class PseudoThreshold:
    """Where one code fails as often as its k qubits would unencoded, with a 95% interval."""

    p: float
    low: float
    high: float
    per: str


@dataclass(frozen=True)
class UpperBound:
    """A point with no errors, whose rate is below `high` with 95% confidence."""

    size: float
    p: float
    shots: int
    high: float


def upper_bounds(points: list[Point]) -> tuple[UpperBound, ...]:
    return tuple(
        UpperBound(point.size, point.p, point.shots, point.interval[1])
        for point in points
        if point.errors == 0
    )


def suppression_factors(curves: list[list[Point]]) -> tuple[Suppression, ...]:
    by_p = [{point.p: point for point in curve if not point.saturated} for curve in curves]
    found = [
        _suppression(small, larger[p])
        for smaller, larger in itertools.pairwise(by_p)
        for p, small in smaller.items()
        if small.errors and p in larger
    ]
    return tuple(sorted(found, key=lambda each: each.p))


def _suppression(small: Point, large: Point) -> Suppression:
    power, sizes = 2 / (large.size - small.size), (small.size, large.size)
    if large.errors == 0:
        low = (small.interval[0] / large.interval[1]) ** power
        return Suppression(small.p, sizes, None, low, None)
    ratio = small.rate / large.rate
    (small_down, small_up), (large_down, large_up) = (
        np.log(np.array(point.interval) / point.rate) for point in (small, large)
    )
    low = ratio * float(np.exp(-np.hypot(small_down, large_up)))
    high = ratio * float(np.exp(np.hypot(small_up, large_down)))
    return Suppression(small.p, sizes, ratio**power, low**power, high**power)


def pseudo_threshold(
    curve: list[Point], k: int, share: float, per: str, seed: int
) -> PseudoThreshold | None:
    """Where the rate first rises through 1 - (1 - share p)^k, between two points with errors."""
    points = [point for point in curve if 0 < point.p < 1 and not point.saturated]
    ps = np.array([point.p for point in points])
    log_intact = k * np.log1p(-share * ps)
    unencoded = np.log(-np.expm1(log_intact)) - log_intact  # as a logit
    excess = np.array([point.log_odds(point.errors) for point in points]) - unencoded
    rises = np.flatnonzero((excess[:-1] < 0) & (excess[1:] >= 0))
    if not rises.size or not (points[rises[0]].errors and points[rises[0] + 1].errors):
        return None
    left = int(rises[0])
    pair = slice(left, left + 2)
    best = float(_zero(ps[pair], excess[pair]))
    rng = np.random.default_rng(seed)
    resampled = [
        point.log_odds(
            float(point.shots)
            * rng.beta(point.errors + 0.5, point.shots - point.errors + 0.5, _RESAMPLES)
        )
        for point in points[pair]
    ]
    zeros = _zero(ps[pair], np.array(resampled) - unencoded[pair, None])
    low, high = np.quantile(zeros, [0.025, 0.975])
    # The curve bends between the two points. A parabola through a third says by how much.
    thirds = [i for i in (left - 1, left + 2) if 0 <= i < len(points) and points[i].errors]
    if not thirds:
        return PseudoThreshold(best, float(min(low, ps[left])), float(max(high, ps[left + 1])), per)
    slope = (excess[left + 1] - excess[left]) / np.log(ps[left + 1] / ps[left])
    bend = max(
        abs(np.polyfit(np.log(ps[three] / best), excess[three], 2)[-1] / slope)
        for three in ([left, left + 1, third] for third in thirds)
    )
    return PseudoThreshold(best, float(low * np.exp(-bend)), float(high * np.exp(bend)), per)


def _zero(ps: Floats, excess: Floats) -> Floats:
    """Where the line through two points meets zero, against ln p."""
    part = np.clip(-excess[0] / np.maximum(excess[1] - excess[0], 1e-12), -3, 4)
    return np.asarray(ps[0] * (ps[1] / ps[0]) ** part)
