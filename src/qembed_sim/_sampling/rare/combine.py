"""From the units of work to a rate, its interval, and the reasons not to trust it."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from qembed_sim._algebra.sparse import Array
from qembed_sim._sampling.rare.draws import poisson_chances
from qembed_sim._sampling.rare.result import RateEstimate
from qembed_sim._sampling.rare.strategy import Descent, Strategy
from qembed_sim._sampling.rare.units import Unit
from qembed_sim._support.binomial import clopper_pearson

_MOST_DISTORTION = 0.05
_WIDEST = 10  # high / low
_FEW_LOGICALS = 16  # a search that finds no more is taken to have found all
_LEAST_STAYING = 0.1  # smaller shares are too noisy to divide by
_PRECISE = 0.35  # the relative error up to which the populations are taken at their word
_NOISY = 0.6  # and that from which they say nothing
_SLIGHT = 0.03  # of the rate
_WIDEST_SUM = 3  # high / low; sums that scatter more may lack their rare large terms
_NONE_FAILED = "no shot was both kept and failed; raise the effort or the noise, or discard less"
_NEARLY_ALL = 1 - 1e-8


class _Parts(NamedTuple):
    """By unit, as `splitting_unit` gives them."""

    sampled: Array
    hinted: Array
    followed: Array
    beyond: Array
    met: Array
    staying: Array
    stuck: Array
    clashing: Array
    kept: Array


class _Rate(NamedTuple):
    rate: float
    low: float
    high: float
    spectrum: Mapping[int, float] = {}
    order: float = 0  # the number of faults that a failure needs, or 0 if that is not known
    reasons: Sequence[str] = ()


def combine(strategy: Strategy, units: Sequence[Unit]) -> RateEstimate:
    """The estimate from two or more units."""
    found, discarded = _Rate(0.0, 0.0, 0.0), strategy["discarded"]
    if strategy["descent"] is not None:
        found = _split(strategy["descent"], units)
        discarded = max(0.0, round(1 - float(np.mean([unit["kept"] for unit in units])), 9))
    elif strategy["method"] == "direct":
        found = _counted(units)
        discarded = sum(unit["discards"] for unit in units) / sum(unit["shots"] for unit in units)
    elif strategy["method"] == "summation":
        found = _summed(units, strategy["distortion"])
        discarded = max(0.0, 1 - float(np.mean([unit["kept"] for unit in units])))

    if discarded > _NEARLY_ALL:
        found = _Rate(0, 0, 1, reasons=["hardly any shot is kept, so there is no rate"])

    reasons = _about_channels(strategy, found.order)
    if strategy["is_erratic"] or any(unit["is_erratic"] for unit in units):
        reasons.append("the decoder answered one syndrome in two ways; seed it for each shot")
    return RateEstimate(
        rate=found.rate,
        low=found.low,
        high=found.high,
        reason="; and ".join([*reasons, *found.reasons]) or None,
        method=strategy["method"],
        decodes=strategy["decodes"] + sum(unit["decodes"] for unit in units),
        discarded=discarded,
        _spectrum=dict(found.spectrum),
    )


def _counted(units: Sequence[Unit]) -> _Rate:
    """The share of kept shots that fail."""
    errors = sum(unit["errors"] for unit in units)
    kept = sum(unit["shots"] - unit["discards"] for unit in units)
    return _Rate(errors / max(kept, 1), *clopper_pearson(errors, kept))


def _summed(units: Sequence[Unit], distortion: float) -> _Rate:
    """The units are equal unless they had to drop sums."""
    failed, kept = (np.array([unit[name] for unit in units]) for name in ("failed", "whole"))
    if not failed.any():
        return _Rate(0, 0, 1, reasons=[_NONE_FAILED])
    rate, order = failed.mean() / kept.mean(), units[0]["order"]
    low, high = rate * _interval(failed / failed.mean() - kept / kept.mean())
    margin = (1 + distortion) ** order
    is_wide = high > _WIDEST_SUM * low
    reasons = ["the units of work disagree; raise the effort"] if is_wide else []
    ends = float(low / margin), min(float(high * margin), 1)
    return _Rate(float(rate), *ends, order=order, reasons=reasons)


def _about_channels(strategy: Strategy, order: float) -> list[str]:
    if strategy["method"] == "exact":
        return []
    remedy = "sample the circuit directly"
    if strategy["method"] == "direct":
        remedy = "this rate is sampled from the circuit itself, but its spectrum is not"
    shift = math.expm1(min(max(order, 1) * math.log1p(strategy["distortion"]), 100))
    if shift > _MOST_DISTORTION:
        return [
            "treating the exclusive cases of a noise channel as independent faults could move the "
            f"rate by {shift:.0%}; {remedy}"
        ]
    return []


def _split(descent: Descent, units: Sequence[Unit]) -> _Rate:
    """The rate from the hints' samples, and from the better estimate of what they do not cover."""
    parts = _Parts(*(np.array([np.sum(unit[name]) for unit in units]) for name in _Parts._fields))
    is_followed, kept = _trusts_populations(parts), parts.kept
    failed = parts.sampled + parts.hinted + (parts.followed if is_followed else parts.beyond)
    if not failed.any() or not kept.any():
        return _Rate(0, 0, 1, reasons=[_NONE_FAILED])
    rate = failed.mean() / kept.mean()
    low, high = rate * _interval(failed / failed.mean() - kept / kept.mean())
    if not is_followed:  # what a few populations found may be chance, or the truth
        high += max(parts.followed.mean() - parts.beyond.mean(), 0) / kept.mean()
    reasons = _about_units(descent, parts, failed, is_followed=is_followed, width=high / low)

    implied = parts.hinted.mean() / kept.mean() / max(parts.staying.mean(), _LEAST_STAYING)
    is_unmet = _is_above(parts.hinted / 2, parts.met) and parts.hinted.sum() > failed.sum() / 2
    has_start = descent["shots"] or descent["is_led_by_hints"]
    if not has_start and descent["logicals"] > _FEW_LOGICALS:
        reasons.append(
            "no weight has failures enough to start populations, so only those around the logical "
            "faults that the search found are counted, and the rate is a lower bound"
        )
        high = 1
    elif implied > 1.5 * high or (is_unmet and descent["is_open_ended"]):
        reasons.append(
            "light failures that the populations never met set the rate, and the search found "
            "only some of them, so the rate may be higher"
        )
        high *= max(implied / rate, 2)
    high = max(high, implied)

    unsampled = special.gammainc(descent["last"] + 1, descent["total"]) / kept.mean()
    if not descent["shots"]:
        unsampled *= rate  # no failure was seen at such weights, so only their share says anything
    spectrum = _spectrum(descent, units, is_followed)
    shares = poisson_chances(np.arange(len(spectrum)), descent["total"]) * spectrum
    order = shares @ np.arange(len(shares)) / max(shares.sum(), 1e-300) - descent["total"]
    rate, low, high = (min(float(value), 1) for value in (rate, low, high + unsampled))
    by_weight = dict(list(enumerate(spectrum.tolist()))[descent["least"] :])
    if descent["is_led_by_hints"]:
        by_weight = {w: f for w, f in by_weight.items() if w <= descent["hints"]["weights"][1]}
    return _Rate(rate, low, high, by_weight, float(order), reasons)


def _trusts_populations(parts: _Parts) -> bool:
    """Both estimates are unbiased, but either falls short when it lacks its rare large samples.

    So the greater one counts, unless it is the populations' and rests on a few of them.
    """
    followed, beyond = parts.followed, parts.beyond
    if followed.mean() <= beyond.mean():
        return not beyond.any()
    is_precise = _error(followed) < _PRECISE * followed.mean()
    return bool(is_precise or np.median(followed) > beyond.mean() + _SLIGHT * parts.hinted.mean())


def _about_units(
    descent: Descent, parts: _Parts, failed: Array, *, is_followed: bool, width: float
) -> list[str]:
    reasons = []
    whole = parts.followed + parts.met  # the populations' own estimate of the rate below the top
    is_noisy = _error(whole) > _NOISY * whole.mean()
    if width > _WIDEST or (len(failed) >= 8 and failed.max() > 0.6 * failed.sum()):
        reasons.append("the units of work disagree; raise the effort")
    elif is_noisy and parts.followed.max() > _SLIGHT * failed.mean():
        reasons.append(
            "the populations disagree, so failures far from light logical faults may be missing; "
            "raise the effort"
        )
    if descent["untried"] > failed.mean():
        reasons.append(
            "the pairs of faults that share a detector are too many to decode, and one that this "
            "decoder fails on would set the rate; use fewer rounds, or the decoder 'relay'"
        )
    if is_followed and parts.stuck.mean() > failed.mean() / 2:
        reasons.append("the populations stopped mixing at the weights that set the rate")
    if (clashing := min(parts.clashing.mean() / failed.mean(), 1)) > _MOST_DISTORTION:
        reasons.append(
            f"{clashing:.0%} of the failures need two exclusive cases of one noise channel, which "
            "no real shot has; sample the circuit directly"
        )
    return reasons


def _is_above(first: Array, second: Array) -> bool:
    return bool(np.mean(first - second) > 2 * _error(first - second))


def _error(values: Array) -> float:
    return float(values.std(ddof=1) / math.sqrt(len(values)))


def _spectrum(descent: Descent, units: Sequence[Unit], is_followed: bool) -> Array:
    spectrum, hinted, beyond = (
        np.mean([unit[name] for unit in units], axis=0) for name in ("spectrum", "hinted", "beyond")
    )
    chances = np.maximum(poisson_chances(np.arange(len(hinted)), descent["total"]), 1e-300)
    least, greatest = descent["hints"]["weights"]
    if not is_followed:
        counted = slice(least, greatest + 1)
        spectrum[counted] = beyond[counted] / chances[counted]
    spectrum[: len(hinted)] += hinted / chances
    return np.asarray(np.minimum(spectrum, 1))


def _interval(deviations: Array) -> Array:
    """The factors from a mean to the ends of its 95% interval, given relative deviations.

    Student's interval, in the logarithm. Estimates are skewed, and a sample that lacks its share of
    large ones has both a low mean and a low spread, so the upper end reaches further.
    """
    error = _error(deviations)
    reach = special.stdtrit(len(deviations) - 1, 0.975) * error + 0.005  # for the interpolations
    return np.exp([-reach, reach * (1 + error)])
