"""From the units of work to a rate, its interval, and the reasons not to trust it."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from qembed_sim._algebra.sparse import Array
from qembed_sim._sampling.rare.result import RateEstimate
from qembed_sim._sampling.rare.strategy import RANKING_SCALES, Descent, Strategy
from qembed_sim._sampling.rare.units import Unit
from qembed_sim._support.binomial import clopper_pearson
from qembed_sim._support.errors import QembedError

_MOST_DISTORTION = 0.05
_WIDEST = 10  # high / low
_FEW_LOGICALS = 16  # a search that finds no more is taken to have found all
_LEAST_STAYING = 0.1  # smaller shares are too noisy to divide by


class _Rate(NamedTuple):
    rate: float
    low: float
    high: float
    order: float = 0  # the number of faults that a failure needs, or 0 if that is not known
    reasons: Sequence[str] = ()


def combine(strategy: Strategy, units: Sequence[Unit], scale: float = 1) -> RateEstimate:
    """The estimate from two or more units. Direct sampling knows of no scale but 1."""
    if scale != 1 and not strategy["has_curve"]:
        raise QembedError(
            "an error of this model has a probability of one half or more, so it has no curve; "
            "estimate the rate of each noise strength by itself"
        )
    spectrum = {}
    if strategy["descent"] is not None:
        found = _split(strategy["descent"], units, scale)
        shares = np.mean([unit["spectrum"] for unit in units], axis=0)
        spectrum = dict(enumerate(np.minimum(shares, 1).tolist()))
    elif strategy["method"] == "direct":
        found = _counted(units)
    else:
        found = _Rate(0.0, 0.0, 0.0)

    reasons = _about_channels(strategy, scale, found.order)
    if strategy["is_erratic"] or any(unit["is_erratic"] for unit in units):
        reasons.append("the decoder answered one syndrome in two ways; seed it for each shot")
    reasons += found.reasons
    at = functools.partial(_at, strategy, units, scale)
    return RateEstimate(
        rate=found.rate,
        low=found.low,
        high=found.high,
        reason="; and ".join(reasons) or None,
        method=strategy["method"],
        decodes=strategy["decodes"] + sum(unit["decodes"] for unit in units),
        discarded=_discarded(strategy, units, scale),
        _spectrum=spectrum,
        _at=None if strategy["method"] == "direct" else at,
    )


def _at(strategy: Strategy, units: Sequence[Unit], scale: float, factor: float) -> RateEstimate:
    return combine(strategy, units, scale * factor)


def _counted(units: Sequence[Unit]) -> _Rate:
    """The share of kept shots that fail."""
    errors = sum(unit["errors"] for unit in units)
    kept = sum(unit["shots"] - unit["discards"] for unit in units)
    return _Rate(errors / max(kept, 1), *clopper_pearson(errors, kept))


def _discarded(strategy: Strategy, units: Sequence[Unit], scale: float) -> float:
    if (descent := strategy["descent"]) is not None:
        curves = np.array([unit["kept"] for unit in units])
        kept = _interpolated(np.array(descent["scales"]), curves, scale).mean()
        return max(0.0, round(1 - float(kept), 9))  # rounding errors are no discards
    if strategy["method"] == "direct":
        return float(sum(unit["discards"] for unit in units) / sum(unit["shots"] for unit in units))
    return 0.0


def _about_channels(strategy: Strategy, scale: float, order: float) -> list[str]:
    if strategy["method"] == "exact":
        return []
    remedy = "sample the circuit directly"
    if strategy["method"] == "direct":
        remedy = "this rate is sampled from the circuit itself, but its spectrum and curve are not"
    if strategy["is_heralded"]:
        return [f"the cases of a heralded channel are not independent faults; {remedy}"]
    shift = math.expm1(min(max(order, 1) * math.log1p(strategy["distortion"] * max(scale, 1)), 100))
    if shift > _MOST_DISTORTION:
        return [
            "treating the exclusive cases of a noise channel as independent faults could move the "
            f"rate by {shift:.0%}; {remedy}"
        ]
    return []


def _split(descent: Descent, units: Sequence[Unit], scale: float) -> _Rate:
    """The rate by splitting. Its order is its slope against the scale."""
    scales = np.array(descent["scales"])
    if scale > scales[-1]:
        raise QembedError(
            f"the curve ends at scale {scales[-1]:.3g}, and {scale:g} is beyond it; estimate the "
            "rate of the noisier circuit itself"
        )

    def curve(name: str, at: float = scale) -> Array:
        return _interpolated(scales, np.array([unit[name] for unit in units]), at)

    failed, kept = curve("rate"), curve("kept")
    if not failed.any() or not kept.any():
        reason = "no shot was both kept and failed; raise the effort, or the noise"
        return _Rate(0, 0, 1, reasons=[reason])
    reasons = []
    rate = failed.mean() / kept.mean()
    low, high = rate * _interval(failed / failed.mean() - kept / kept.mean())
    if high > _WIDEST * low or (len(units) >= 8 and failed.max() > 0.6 * failed.sum()):
        reasons.append("the populations disagree; raise the effort")
    if curve("stuck").mean() > failed.mean() / 2:
        reasons.append("the populations stopped mixing at the weights that set the rate")
    if "clashing" in units[0] and curve("clashing").mean() > _MOST_DISTORTION * failed.mean():
        reasons.append(
            f"{curve('clashing').mean() / failed.mean():.0%} of the failures need two exclusive "
            "cases of one noise channel, which no real shot has; sample the circuit directly"
        )

    tried = curve("tried").sum()
    staying = max(curve("stayed").sum() / tried, _LEAST_STAYING) if tried else 1
    implied = curve("hinted").mean() / kept.mean() / staying
    # What the populations missed of the hints, they also missed of the logical faults not listed.
    missed = (curve("hinted") - curve("met")) / kept.mean()
    surely = missed.mean() - 2 * missed.std(ddof=1) / math.sqrt(len(units))
    unlisted = np.interp(-math.log(scale), -np.log(RANKING_SCALES), descent["unlisted"])
    uncounted = surely * unlisted
    if not descent["shots"] and descent["found"] > _FEW_LOGICALS:
        reasons.append(
            "no weight has failures enough to start populations, so only those around the logical "
            "faults that the search found are counted, and the rate is a lower bound"
        )
        high = 1
    elif implied > 1.5 * high or uncounted > high - 0.95 * rate:
        reasons.append(
            "light logical faults that the populations never met set the rate, and the search "
            "found only some of them, so the rate may be higher"
        )
        high *= max(implied, rate + uncounted) / rate

    total = _interpolated(scales, np.array([descent["totals"]]), scale)[0]
    beyond = special.gammainc(descent["last"] + 1, total) / kept.mean()
    if not descent["shots"]:
        beyond *= rate  # no failure was seen at such weights, so only their share says anything
    if beyond > 0.1 * rate:
        reasons.append(
            f"at scale {scale:g} shots have more faults than were sampled; estimate the rate of "
            "the noisier circuit itself"
        )
    lower = curve("rate", scale / 1.2).mean()
    order = math.log(failed.mean() / lower, 1.2) if lower else 0
    rate, low, high = (min(float(value), 1) for value in (rate, low, high + beyond))
    return _Rate(rate, low, high, order, reasons)


def _interval(deviations: Array) -> Array:
    """The factors from a mean to the ends of its 95% interval, given relative deviations.

    Student's interval, in the logarithm. Estimates are skewed, and a sample that lacks its share of
    large ones has both a low mean and a low spread, so the upper end reaches further.
    """
    count = len(deviations)
    error = deviations.std(ddof=1) / math.sqrt(count)
    reach = special.stdtrit(count - 1, 0.975) * error + 0.005  # for the interpolations
    return np.exp([-reach, reach * (1 + error)])


def _interpolated(scales: Array, curves: Array, scale: float) -> Array:
    """Each row at this scale. Their mean is smooth in logarithms, and a power law at low scales."""
    means, logs = curves.mean(axis=0), np.log(scales)
    if scale in scales:
        return np.asarray(curves[:, scales == scale][:, 0])
    known = np.flatnonzero(means > 0)
    is_below = len(known) > 0 and scale < scales[known[0]]
    if len(known) < 4 or scale > scales[known[-1]]:
        return np.zeros(len(curves))
    near = known[np.argsort(abs(logs[known] - math.log(scale)))[: 2 if is_below else 4]]
    fit = np.polyfit(logs[near] - math.log(scale), np.log(means[near]), len(near) - 1)
    shares = curves[:, known] / means[known]
    between = [np.interp(math.log(scale), logs[known], share) for share in shares]
    return np.asarray(math.exp(fit[-1]) * np.array(between))
