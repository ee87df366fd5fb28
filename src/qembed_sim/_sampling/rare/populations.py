"""Following a population of failing sets down in weight.

Drop some draws of a failing set, and keep what is left, y, if it still fails. Then y comes with
its own probability times b(y), the chance that it fails once fresh draws take the dropped ones'
place. The number of tries until that happens has the mean 1 / b(y), and as y's importance it makes
every step unbiased, however well or badly the population mixes.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._sampling.rare.decoding import Sampler, failing
from qembed_sim._sampling.rare.draws import Draws
from qembed_sim._sampling.rare.strategy import Descent
from qembed_sim._support.progress import Advance

_FALL = 0.35  # the factor by which a step should lower the spectrum
_LONGEST_STEP = 0.2  # of the weight; the spectrum is interpolated between steps
_DROPS = (3, 6, 12, 24)  # tries for each member, until a step has survivors enough
_MOST_TRIES = 127


class Level(NamedTuple):
    """A population at one weight."""

    spectrum: float  # the estimated chance that so many draws fail
    sets: Array
    # Whether no move changed a member here or at the level before, or fresh draws always cure it.
    is_stuck: Array


def descend(
    draws: Draws,
    rng: np.random.Generator,
    sets: Array,
    spectrum: float,
    descent: Descent,
    advance: Advance,
) -> Sampler[list[Level]]:
    """The levels from that of these failing sets down to the last at which any set fails."""
    levels: list[Level] = []
    importance, was_still = np.ones(len(sets)), np.zeros(len(sets), bool)
    top, share, done = sets.shape[1], 0.1, 0.0
    while len(sets):
        weight = sets.shape[1]
        step = max(1, round(weight * share))
        chosen = _resampled(rng, importance, descent["members"])
        start = sets[chosen]
        moves = int(descent["moves"] * top / max(weight, top / 3, 1))
        sets = yield from mixed(draws, rng, start, moves, step)
        is_still = (np.sort(sets, axis=1) == np.sort(start, axis=1)).all(axis=1)
        is_fragile = importance[chosen] > _MOST_TRIES
        levels.append(Level(spectrum, sets, is_fragile | (is_still & was_still[chosen])))
        if weight <= descent["least"]:
            break
        sets, parents, survival = yield from _survivors(draws, rng, sets, weight - step)
        # The top level is sampled, and needs no moves.
        was_still = is_still[parents] & (weight < top)
        importance = yield from _tries_to_fail(draws, rng, sets, step)
        fall = survival * importance.sum() / max(len(sets), 1)
        spectrum *= fall
        fitting = step / weight * np.log(_FALL) / np.log(np.clip(fall, 0.01, 0.7))
        share = min(np.sqrt(share * fitting), _LONGEST_STEP)
        reached = 1 - np.log(weight) / np.log(top + 1)
        advance(reached - done)
        done = reached
    advance(1 - done)
    return levels


def mixed(
    draws: Draws, rng: np.random.Generator, sets: Array, moves: int, most: int
) -> Sampler[Array]:
    """Failing sets after Metropolis moves, each of which nudges or redraws up to `most` draws."""
    if not sets.size:
        return sets
    sets, weights = sets.copy(), draws.weights(sets)
    rows = np.arange(len(sets))[:, None]
    for move in range(moves):
        # Blanks come last in a row. A place that is picked twice moves once.
        places = (rng.random((len(sets), most)) * weights[:, None]).astype(np.int64)
        old = sets[rows, places]
        new = draws.draw(rng, *old.shape) if move % 3 == 1 else draws.nudged(rng, old)
        proposed = sets.copy()
        proposed[rows, places] = np.where(old == draws.blank, old, new)
        is_kept = yield from failing(draws, proposed)
        sets[is_kept] = proposed[is_kept]
    return sets


def _survivors(
    draws: Draws, rng: np.random.Generator, sets: Array, weight: int
) -> Sampler[tuple[Array, Array, float]]:
    """Failing subsets of this weight, no more than the sets; their parents; their share of all."""
    found, parents, tries = np.zeros((0, weight), np.int64), np.zeros(0, np.int64), 0
    for drops in _DROPS:
        rows = np.repeat(np.arange(len(sets)), drops)
        subsets = rng.permuted(sets[rows], axis=1)[:, :weight]
        failed = yield from failing(draws, subsets)
        found, parents = np.vstack([found, subsets[failed]]), np.append(parents, rows[failed])
        tries += len(rows)
        if len(found) >= len(sets) / 2:
            break
    kept = _resampled(rng, np.ones(len(found)), min(len(found), len(sets)))
    return found[kept], parents[kept], len(found) / tries


def _tries_to_fail(
    draws: Draws, rng: np.random.Generator, sets: Array, step: int
) -> Sampler[Array]:
    """How often each set is given `step` fresh draws until it fails with them."""
    tries, pending, batch = np.ones(len(sets)), np.arange(len(sets)), 1
    while len(pending) and tries[pending[0]] <= _MOST_TRIES:
        fresh = draws.draw(rng, len(pending) * batch, step)
        grown = np.hstack([np.repeat(sets[pending], batch, axis=0), fresh])
        failed = (yield from failing(draws, grown)).reshape(len(pending), batch)
        is_done = failed.any(axis=1)
        tries[pending] += np.where(is_done, failed.argmax(axis=1), batch)
        pending, batch = pending[~is_done], 2 * batch
    return tries


def _resampled(rng: np.random.Generator, importance: Array, count: int) -> Array:
    """Indices in proportion to their importance, by systematic resampling."""
    aims = (np.arange(count) + rng.random()) / max(count, 1) * importance.sum()
    return np.asarray(np.searchsorted(np.cumsum(importance)[:-1], aims))
