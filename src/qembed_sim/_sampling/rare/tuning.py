"""Sharing a unit's samples out among the hints, from trial runs.

A source of samples gets them in proportion to the spread of what it adds to the rate. One that has
shown no failure keeps a few, in case it has rare ones.
"""

import math

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._sampling.rare.decoding import Sampler, failing
from qembed_sim._sampling.rare.draws import Draws
from qembed_sim._sampling.rare.halves import GAPS, UNIT, WIDEST_GAP, Halves
from qembed_sim._sampling.rare.hints import CORES, FIRST_GAP, STARS, HintSampler, Stars
from qembed_sim._sampling.rare.strategy import Hints, Sizes

_TRIALS = 2
_MOST_PROPOSALS = 300  # for each sample
_STAR_FAILURES = 30  # after which more stars show nothing new
_STAR_ERROR = 0.3  # that stars may add to a unit, relative to its rate
_WIDENING = 0.65  # of a band's samples, that the next one gets at least
_CAP = 0.5  # of a unit's rate, that one sample may add
_RESERVE = 0.25  # of the samples, which are shared out evenly

# Gaps are sampled in bands: of half a fault near 0, and of a whole one further down.
_EDGES = np.array([*range(GAPS[0], -2 * UNIT, UNIT), *range(-2 * UNIT, WIDEST_GAP + 1, UNIT // 2)])
_BANDS = np.searchsorted(_EDGES, GAPS, side="right") - 1
_LOWEST_USUAL = -4 * UNIT  # below it a failure is a likelier one with more faults, unless discarded


def tune_hints(
    draws: Draws,
    stars: Stars,
    halves: Halves | None,
    cores: list[list[int]],
    rng: np.random.Generator,
    sizes: Sizes,
    *,
    can_discard: bool,
    are_alone: bool,
) -> Sampler[Hints]:
    """Hints that `are_alone` have no populations to count what they seldom sample."""
    trial_samples = sizes["hinted"] // 2
    star_samples = yield from _try_stars(
        draws, stars, rng, max(sizes["listed"] // 16, sizes["hinted"])
    )
    proposed = halves.gap_shares(rng, 200_000) if halves else np.zeros(len(GAPS))
    proposed[-1] = 0
    if not can_discard:
        proposed[GAPS < _LOWEST_USUAL] = 0
    # The first of these shares is that of the cores, and the others are of the bands.
    is_used = np.append(bool(cores), np.bincount(_BANDS, proposed) > 0)
    even = shares = is_used / max(is_used.sum(), 1)
    hints = Hints(
        cores=cores,
        core_samples=0,
        star_samples=star_samples,
        proposals=0,
        kept=[],
        cap=0,
        weights=[0, -1],
    )
    moments, rates, weights = np.zeros(len(shares)), [], []
    for _ in range(_TRIALS):
        _share_out(hints, shares * trial_samples, proposed, halves)
        sampler = HintSampler(draws, stars, halves, hints)
        sets, sources = yield from sampler.failures(rng)
        values = sampler.values(sets)
        if not len(values):
            continue
        rate = _capped_sum(values)
        rates.append(rate)
        weights.append(draws.weights(sets))
        squares = np.bincount(sources, np.minimum(values / rate, 1) ** 2, FIRST_GAP + len(GAPS))
        by_source = np.append(squares[CORES], np.bincount(_BANDS, squares[FIRST_GAP:]))
        moments += by_source * shares
        if moments.any():
            spreads = np.sqrt(moments)
            if are_alone:
                spreads[1:] = _widened(spreads[1:]) * is_used[1:]
            shares = _RESERVE * even + (1 - _RESERVE) * spreads / spreads.sum()
        needed = np.array(hints["star_samples"]) * squares[1:FIRST_GAP] / _STAR_ERROR**2
        hints["star_samples"] = [
            min(tried, max(math.ceil(wanted), sizes["hinted"] // 32))
            for tried, wanted in zip(star_samples, needed.tolist(), strict=True)
        ]
    if rates:
        seen = np.concatenate(weights)
        least = 0 if draws.total < 5 else int(np.quantile(seen, 0.002))
        hints["weights"] = [least, math.ceil(np.quantile(seen, 0.995))]
        hints["cap"] = _CAP * float(np.mean(rates))
    _share_out(hints, shares * sizes["hinted"], proposed, halves)
    return hints


def _widened(spreads: Array) -> Array:
    """A failure at a wider gap is rarer but counts for far more, and trials seldom see one."""
    widened = spreads.copy()
    for band in range(1, len(widened)):
        widened[band] = max(widened[band], _WIDENING * widened[band - 1])
    return widened


def _try_stars(
    draws: Draws, stars: Stars, rng: np.random.Generator, most: int
) -> Sampler[list[int]]:
    """For each size, how many stars it takes to see enough failures; `most` if there are few."""
    counts = [0] * STARS
    for index in np.flatnonzero(stars.masses > 1e-290).tolist():
        counts[index] = most
        sets = stars.sample(rng, index + 1, max(most // 16, 1))
        if failures := (yield from failing(draws, draws.with_shots(rng, sets))).sum():
            counts[index] = min(most, math.ceil(_STAR_FAILURES * len(sets) / failures))
    return counts


def _share_out(hints: Hints, samples: Array, proposed: Array, halves: Halves | None) -> None:
    """Set the hints to give about so many samples of the cores and of each band."""
    kept, proposals = np.zeros(len(GAPS)), 0
    if halves and proposed.any():
        # Within a band, in proportion to the chance of the faults that are taken.
        tilts = np.exp((GAPS - _EDGES[_BANDS]) * min(halves.nats, 5) / 2)
        masses = np.bincount(_BANDS, proposed * tilts)
        kept = tilts * (samples[1:] / np.where(masses > 0, masses, np.inf))[_BANDS]
        proposals = math.ceil(min(kept[proposed > 0].max(), _MOST_PROPOSALS * samples.sum()))
        kept = np.minimum(kept / max(proposals, 1), 1)
    hints["core_samples"], hints["proposals"] = math.ceil(samples[0]), proposals
    hints["kept"] = [float(f"{share:.4g}") for share in kept]


def _capped_sum(values: Array) -> float:
    """The sum, with no value allowed to outweigh all the others unless it is one of a few."""
    if len(values) < 8:
        return float(values.sum())
    ordered = np.sort(values)
    return float(ordered[:-1].sum() + min(ordered[-1], ordered[:-1].sum()))
