"""Decoding the lightest sets of faults one by one, to find a decoder's own failures.

Those need not lie near any logical fault, and a few of them can set the rate at low noise while
they are far too few for any sample to meet.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._sampling.rare.decoding import Sampler, failing
from qembed_sim._sampling.rare.draws import Draws
from qembed_sim._sampling.rare.strategy import Sizes

_MOST_CORES = 20_000  # of two faults or more
_AT_ONCE = 200_000


class Cores(NamedTuple):
    sets: list[list[int]]
    untried: float  # no pair that shares a detector and was left out is likelier


def find_cores(draws: Draws, sizes: Sizes, *, with_triples: bool) -> Sampler[Cores]:
    """The least sets that fail, among all single faults and the larger sets that `sizes` allow."""
    cores: set[tuple[int, ...]] = set()
    singles, pairs, untried = 0, 0, 0.0
    for sets in _light_sets(draws, sizes, with_triples):
        for faults in np.sort(sets[(yield from failing(draws, sets))]).tolist():
            subsets = (itertools.combinations(faults, fewer) for fewer in range(1, len(faults)))
            if cores.isdisjoint(itertools.chain.from_iterable(subsets)):
                cores.add(tuple(faults))
        if sets.shape[1] == 1:
            singles = len(cores)
        pairs += len(sets) if sets.shape[1] == 2 else 0
        if sets.shape[1] == 2 and pairs >= sizes["pairs"]:
            untried = float(draws.means[sets[-1, 1]] * draws.means.max())
        if len(cores) > singles + _MOST_CORES:  # so many are no needles, and samples find them
            break
    costs = (-np.log(draws.means)).tolist()
    ranked = sorted(cores, key=lambda x: (len(x) > 1, sum(costs[fault] for fault in x), x))
    return Cores(list(map(list, ranked[: singles + _MOST_CORES])), untried)


def _light_sets(draws: Draws, sizes: Sizes, with_triples: bool) -> Iterator[Array]:
    """Batches: all sets of each size while the budget lasts, with the likeliest faults first.

    If the pairs or the triples are too many, those that share detectors are taken.
    """
    faults = np.flatnonzero(draws.is_random)
    faults = faults[np.argsort(-draws.means[faults], kind="stable")]
    yield faults[:, None]
    budget = sizes["listed"]
    for size in range(2, len(faults) + 1):
        room = sizes["pairs"] if size == 2 else budget
        if math.comb(len(faults), size) <= budget:
            batches = _all_sets(len(faults), size)
        elif size == 2 or (size == 3 and with_triples):
            batches = _neighbouring_sets(draws.lit[faults].astype(np.int32), size)
        else:
            return
        for places in batches:
            if room <= 0:
                return
            yield faults[places[:room]]
            room, budget = room - len(places), budget - len(places)


def _all_sets(count: int, size: int) -> Iterator[Array]:
    numbers = itertools.chain.from_iterable(itertools.combinations(range(count), size))
    while len(batch := np.fromiter(itertools.islice(numbers, _AT_ONCE * size), np.int64)):
        yield batch.reshape(-1, size)


def _neighbouring_sets(lit: Matrix, size: int) -> Iterator[Array]:
    """Pairs or triples of rows that hang together by their detectors, in order of their last."""
    by_detector, waiting = lit.T.tocsr(), []

    @functools.cache
    def neighbours(row: int) -> Array:
        detectors = lit.indices[lit.indptr[row] : lit.indptr[row + 1]]
        ranges = zip(by_detector.indptr[detectors], by_detector.indptr[detectors + 1], strict=True)
        found = [by_detector.indices[start:end] for start, end in ranges]
        return np.setdiff1d(np.concatenate([[row], *found]), [row])

    count = 0
    for last in range(lit.shape[0]):
        earlier = neighbours(last)[: np.searchsorted(neighbours(last), last)]
        others = earlier[:, None]
        if size == 3:
            options = [earlier[np.column_stack(np.triu_indices(len(earlier), 1))]]
            is_further = np.arange(lit.shape[0]) < last
            is_further[earlier] = False
            for middle in earlier.tolist():
                ends = neighbours(middle)[is_further[neighbours(middle)]]
                options.append(np.column_stack([ends, np.full(len(ends), middle)]))
            others = np.vstack(options)
        waiting.append(np.column_stack([others, np.full(len(others), last)]))
        count += len(others)
        if count >= _AT_ONCE // 8 or last == lit.shape[0] - 1:
            yield np.vstack(waiting)
            waiting, count = [], 0
