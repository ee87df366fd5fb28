"""The search for failures that a population may never meet.

A population comes from high weights, where a light but unlikely logical fault is a negligible part
of all failures. At low noise the same fault can set the rate.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._faults.model import FaultModel
from qembed_sim._faults.search import find_witnesses
from qembed_sim._sampling.rare.decoding import Sampler, failing
from qembed_sim._sampling.rare.draws import Draws
from qembed_sim._sampling.rare.strategy import RANKING_SCALES, Hints

_TRIALS = 15  # of each search for logical faults
_FOUND = 512  # the most that one search returns
_CUTS = 4  # searches among the likelier faults alone
_MOST_CORES = 2000  # of two faults or more
_LIGHT = 4  # faults


class Logicals(NamedTuple):
    listed: list[list[int]]
    # At each of RANKING_SCALES, about how often the others cause a failure, relative to these.
    unlisted: list[float]


def find_logicals(draws: Draws, parities: Matrix, *, seed: int, count: int, light: int) -> Logicals:
    """Undetected faults that flip a parity: the `count` likeliest to cause a failure, and up to
    `light` more that have so few parts that all of those are quickly decoded.

    The search goes by the number of faults, so it is repeated with the unlikely ones left out.
    """
    checks = draws.model.checks.tocsc()
    flips = sparse.multiply(parities, draws.model.observables).tocsc()
    costs = -np.log(draws.means)
    values = np.unique(costs[draws.is_random].round(1))[::-1]
    cuts = [np.linspace(values[0], values[-1], _CUTS + 1), np.quantile(values, [0.5])]
    searched, found, is_cut = set(), set(), False
    for cut in sorted(np.concatenate(cuts), reverse=True):
        faults = np.flatnonzero(costs.round(1) <= cut)
        if len(faults) in searched:
            continue
        searched.add(len(faults))
        model = FaultModel.unweighted(checks[:, faults].tocsr(), flips[:, faults].tocsr())
        witnesses = find_witnesses(model, trials=_TRIALS, seed=seed, limit=_FOUND)
        if not witnesses:
            break
        if len(witnesses) == _FOUND:
            is_cut = True
            if len(witnesses[-1]) <= _LIGHT:
                witnesses += find_witnesses(
                    model, below=_LIGHT + 1, trials=_TRIALS, seed=seed, limit=2 * light
                )
        found |= {tuple(faults[witness].tolist()) for witness in witnesses}
    if not found:
        return Logicals([], [0] * len(RANKING_SCALES))

    def cost(logical: tuple[int, ...], scale: float) -> float:
        """About minus the logarithm of the chance that the wrong side of it is the likelier."""
        each = np.maximum(costs[list(logical)] - math.log(scale), 0)
        return float(max(each.sum() / 2 - 0.6 * len(each), each.max()))

    rankings = [sorted(sorted(found), key=lambda x: cost(x, s)) for s in RANKING_SCALES]
    in_turn = dict.fromkeys(itertools.chain.from_iterable(zip(*rankings, strict=True)))
    listed = list(in_turn)[:count]
    listed += [logical for logical in list(in_turn)[count:] if len(logical) <= _LIGHT][:light]
    unlisted = []
    for scale in RANKING_SCALES:
        log_found = logsumexp([-cost(logical, scale) for logical in in_turn])
        log_listed = logsumexp([-cost(logical, scale) for logical in listed])
        ratio = math.exp(log_found - log_listed)
        if is_cut:  # a search that ran into its limit is taken to have left as many again
            ratio *= 2
        unlisted.append(max(0, ratio - 1))
    return Logicals(list(map(list, listed)), unlisted)


def find_hints(
    draws: Draws, rng: np.random.Generator, logicals: list[list[int]], rungs: Array, budget: int
) -> Sampler[Hints]:
    """Decode the lightest sets and parts of the logical faults, about `budget` shots of each."""
    cores = yield from _lightest_failures(draws, budget)
    heavy = sum(len(logical) > _LIGHT for logical in logicals)
    count = int(np.clip(budget // max(heavy, 1), 2**_LIGHT, 1024))
    parts = [_parts(rng, draws.means[logical], count) for logical in logicals]
    sets = [
        list(itertools.compress(logical, row))
        for logical, (rows, _) in zip(logicals, parts, strict=True)
        for row in rows.tolist()
    ]
    failed = yield from failing(draws, draws.padded(sets))
    useful, masses = [], []
    for logical, (rows, shares) in zip(logicals, parts, strict=True):
        fails, failed = failed[: len(rows)], failed[len(rows) :]
        if not fails.any():
            continue
        means = draws.means[logical, None] * rungs
        chances = np.exp(rows[fails] @ np.log(means) - np.log1p(means).sum(axis=0))
        # Its likeliest failing parts, at scale 1 and on the lowest rung, are cores.
        for row in rows[fails][chances[:, [np.argmin(abs(rungs - 1)), -1]].argmax(axis=0)]:
            cores.add(tuple(itertools.compress(logical, row)))
        if shares[fails].any():
            useful.append(logical)
            masses.append((shares[fails] @ chances).tolist())
    ranked = sorted(
        cores - {()}, key=lambda x: (len(x) > 1, -np.log(draws.means[list(x)]).sum(), x)
    )
    kept = ranked[: _MOST_CORES + sum(len(core) == 1 for core in ranked)]
    return Hints(cores=list(map(list, kept)), logicals=useful, masses=masses, rungs=rungs.tolist())


def _lightest_failures(draws: Draws, budget: int) -> Sampler[set[tuple[int, ...]]]:
    """The least sets that fail: of all single faults, then of all pairs and so on within budget."""
    cores: set[tuple[int, ...]] = set()
    possible = np.flatnonzero(draws.is_random).tolist()
    for size in range(1, len(possible) + 1):
        budget -= math.comb(len(possible), size)
        if size > 1 and budget < 0:
            break
        sets = np.array(list(itertools.combinations(possible, size)))
        for faults in sets[(yield from failing(draws, sets))].tolist():
            subsets = (itertools.combinations(faults, fewer) for fewer in range(1, size))
            if cores.isdisjoint(itertools.chain.from_iterable(subsets)):
                cores.add(tuple(faults))
    return cores


def _parts(rng: np.random.Generator, means: Array, count: int) -> tuple[Array, Array]:
    """Subsets of a logical fault as rows of bits, and the number of subsets that each stands for.

    If they are too many to list, a random sample is joined by the likeliest subset of each size.
    """
    size = len(means)
    if 2**size <= count + size:
        return (np.arange(2**size)[:, None] >> np.arange(size)) % 2 == 1, np.ones(2**size)
    likeliest = np.argsort(np.argsort(-means, kind="stable")) <= np.arange(size)[:, None]
    shares = np.append(np.full(count, 2.0 ** min(size, 1000) / count), np.zeros(size))
    return np.vstack([rng.random((count, size)) < 0.5, likeliest]), shares
