"""Decoding the lightest sets of faults one by one, to find a decoder's own failures.

Those need not lie near any logical fault, and a few of them can set the rate at low noise while
they are far too few for any sample to meet.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._sampling.rare.decoding import Sampler, failing
from qembed_sim._sampling.rare.draws import Draws

_MOST_CORES = 20_000  # of two faults or more
_AT_ONCE = 200_000


def find_cores(draws: Draws, budget: int) -> Sampler[list[list[int]]]:
    """The least sets that fail, among all single faults and about `budget` larger sets."""
    cores: set[tuple[int, ...]] = set()
    singles = 0
    for sets in _light_sets(draws, budget):
        for faults in np.sort(sets[(yield from failing(draws, sets))]).tolist():
            subsets = (itertools.combinations(faults, fewer) for fewer in range(1, len(faults)))
            if cores.isdisjoint(itertools.chain.from_iterable(subsets)):
                cores.add(tuple(faults))
        if sets.shape[1] == 1:
            singles = len(cores)
        if len(cores) > singles + _MOST_CORES:  # so many are no needles, and samples find them
            break
    costs = (-np.log(draws.means)).tolist()
    ranked = sorted(cores, key=lambda x: (len(x) > 1, sum(costs[fault] for fault in x), x))
    return list(map(list, ranked[: singles + _MOST_CORES]))


def _light_sets(draws: Draws, budget: int) -> Iterator[Array]:
    """Batches: all sets of each size while the budget lasts, with the likeliest faults first.

    If the pairs are too many, those that share a detector are taken.
    """
    faults = np.flatnonzero(draws.is_random)
    faults = faults[np.argsort(-draws.means[faults], kind="stable")]
    yield faults[:, None]
    for size in range(2, len(faults) + 1):
        if math.comb(len(faults), size) > budget:
            if size == 2:
                yield from _neighbouring_pairs(draws, faults, budget)
            return
        budget -= math.comb(len(faults), size)
        numbers = itertools.chain.from_iterable(itertools.combinations(faults.tolist(), size))
        while len(batch := np.fromiter(itertools.islice(numbers, _AT_ONCE * size), np.int64)):
            yield batch.reshape(-1, size)


def _neighbouring_pairs(draws: Draws, faults: Array, budget: int) -> Iterator[Array]:
    """Each fault in turn with the earlier ones that share a detector with it."""
    lit = draws.lit[faults].astype(np.int32)
    step = max(1, int(_AT_ONCE // (lit @ lit.sum(axis=0)).max(initial=1)))
    by_detector = lit.T.tocsr()
    for start in range(0, len(faults), step):
        later, earlier = (lit[start : start + step] @ by_detector).nonzero()
        places = np.column_stack([earlier, start + later])[earlier < start + later][:budget]
        yield faults[places]
        budget -= len(places)
        if not budget:
            return
