"""Importance sampling around known failures.

A sample is a hint's faults, all those of a core or each of a logical fault's with chance one half,
and beside them an ordinary shot at one of several scales, the rungs. Each set of draws has a
coverage between 0 and 1, which is 1 where these samples come often enough. They count that part of
a failure and the populations count the rest, so that nothing is counted twice.
"""

import numpy as np
from scipy.special import logsumexp

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._sampling.rare import kernels
from qembed_sim._sampling.rare.draws import Draws, log_poisson
from qembed_sim._sampling.rare.strategy import Hints

_SPREAD = 30  # the most that one sample may count for, as a multiple of the hints' mass
_SHARE_AT_ONE = 0.4
_TINY = 1e-290


def choose_rungs(total: float, top: int) -> Array:
    """Falling scales whose shots cover all weights below `top`, and that include 1."""
    spaced = np.arange(np.sqrt(top), 0.5, -max(1, np.sqrt(top) / 16)) ** 2 / total
    below = spaced[-1] / 10.0 ** np.arange(1, np.log10(spaced[-1]) + 1)
    return np.unique([*spaced, *below, 1, 0.1, 1e-2, 1e-4, 1e-6])[::-1]


def rung_shares(rungs: Array) -> Array:
    return np.where(rungs == 1, _SHARE_AT_ONE, (1 - _SHARE_AT_ONE) / (len(rungs) - 1))


class HintSampler:
    def __init__(self, draws: Draws, hints: Hints, top: int) -> None:
        self._draws, self._top, self._rungs = draws, top, np.array(hints["rungs"])
        cores, faults = hints["cores"], hints["cores"] + hints["logicals"]
        self._faults = draws.padded(faults)
        self._holders = sparse.from_supports(faults, draws.blank + 1).T.tocsr()
        sizes, self._is_core = draws.weights(self._faults), np.arange(len(faults)) < len(cores)
        self._needed = np.where(self._is_core, sizes, 0)

        means = np.append(draws.means, 1)[:, None] * self._rungs
        self._gains = 1 / np.maximum(means, _TINY)
        log_masses = self._holders.T[: len(cores)] @ -np.log(self._gains)
        of_logicals = np.reshape(hints["masses"], (-1, len(self._rungs)))
        self._masses = np.maximum(np.vstack([np.exp(log_masses), of_logicals]), _TINY)
        self._bases = self._masses * np.where(self._is_core, 1, 0.5**sizes)[:, None]

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """So many sets with their blanks last, less those that reach the top weight."""
        if not len(self._faults):
            return np.zeros((0, 0), np.int64)
        counts, blank = rng.multinomial(count, rung_shares(self._rungs)), self._draws.blank
        chosen = np.concatenate(
            [
                rng.choice(len(masses), size, p=masses / masses.sum())
                for masses, size in zip(self._masses.T, counts, strict=True)
            ]
        )
        faults = self._faults[chosen]
        faults[(rng.random(faults.shape) < 0.5) & ~self._is_core[chosen, None]] = blank
        others = rng.poisson(np.repeat(self._rungs, counts) * self._draws.total)
        sets = np.sort(np.hstack([faults, self._draws.draw_sets(rng, others)]), axis=1)
        return rng.permutation(sets[self._draws.weights(sets) < self._top, : self._top])

    def weigh(self, sets: Array) -> tuple[Array, Array]:
        """Each set's coverage, and what it adds to the spectrum as the only sample, if it fails."""
        weights, holders = self._draws.weights(sets), self._holders
        if not len(self._faults) or not len(sets):
            return np.zeros(len(sets)), np.zeros(len(sets))
        sums = kernels.hint_sums(
            np.sort(sets), holders.indptr, holders.indices, self._needed, self._bases, self._gains
        )
        # Among sets of its weight, a sample is `unit` * `ratio` times as likely as in a shot.
        logs = log_poisson(np.arange(sets.shape[1] + 1), self._rungs * self._draws.total)
        logs += np.log(rung_shares(self._rungs) / self._masses.sum(axis=0))
        log_unit = logsumexp(logs, axis=1, keepdims=True)
        ratio = (np.minimum(sums, 1e300) * np.exp(logs - log_unit)[weights]).sum(axis=1)
        coverage = np.minimum(1, _SPREAD * ratio) * (weights < self._top)
        inverse_unit = np.exp(np.minimum(-log_unit[weights, 0], 600))
        return coverage, inverse_unit / np.maximum(ratio, 1 / _SPREAD)
