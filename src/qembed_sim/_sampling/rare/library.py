"""A library of the logical faults that are likeliest to make a decoder fail.

A fault stands here for itself and for every fault that has it as a part, as X does for Y, since
either can mislead a decoder. The distance search gives the first entries, and the rest grow from
those by small swaps. Of entries that a symmetry takes to each other, one is kept.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._decoders.relay.parts import find_pairs
from qembed_sim._faults.model import FaultModel
from qembed_sim._faults.search import find_witnesses
from qembed_sim._sampling.rare import growth
from qembed_sim._sampling.rare.draws import Draws
from qembed_sim._sampling.rare.symmetries import Symmetries, find_symmetries, no_symmetries

_FOUND = 1024  # the most that one search returns
_TRIALS = 15  # of each search
_CUTS = 4  # searches among the likelier faults alone
_LONGEST = 60  # faults in an entry
_SPARE = 6  # by which an entry may grow longer than the longest that the search found
_GROWN_AT_ONCE = 2000
_NEGLIGIBLE = 25.0  # the cost above the best entry's at which one is dropped


class Library(NamedTuple):
    logicals: Array  # rows of faults, padded with the blank
    copies: Array  # how many steps in time each takes, its own place included
    symmetries: Symmetries
    covers: Matrix  # by fault, how much it stands for each fault
    means: Array  # by fault, of all that it stands for
    is_cut: bool  # whether more were there than the search or the size allowed


def build_library(
    draws: Draws, parities: Matrix, *, seed: int, size: int, pair_share: float
) -> Library:
    """Up to `size` undetected sets of faults that flip a parity.

    A part stands for only `pair_share` of a fault with two parts.
    """
    model, blank = draws.model, draws.blank
    seen = np.flatnonzero(sparse.row_weights(model.checks.T))
    pairs = seen[find_pairs(model.take(seen))] if len(seen) else np.zeros((0, 3), np.int64)
    own = np.arange(blank)
    places = np.append(own, pairs[:, 1:].T), np.concatenate([own, pairs[:, 0], pairs[:, 0]])
    shares = np.append(np.ones(blank), np.full(2 * len(pairs), pair_share))
    covers = sp.csr_array((shares, places), shape=(blank + 1, blank))
    means = covers @ draws.means
    # Some half of a logical fault happens with a chance of about the product of 2 sqrt(mean).
    costs = np.append(np.maximum(-np.log(4 * means[:-1]) / 2, 0.05), 0)

    witnesses = search_logicals(draws, parities, seed)
    seeds = [each for each in witnesses if len(each) <= _LONGEST]
    found = draws.padded(seeds)
    found = np.pad(found, ((0, 0), (0, _SPARE)), constant_values=blank).astype(np.int32)
    symmetries = no_symmetries(blank)
    if len(seeds) >= _FOUND // 2:  # fewer are listed quickly enough without
        symmetries = find_symmetries(model, pairs, np.random.default_rng(seed))
    swaps = growth.swap_tables(model, np.setdiff1d(own, pairs[:, 0]), model.effect_hashes())
    logicals, copies = _grown(found, swaps, symmetries, costs, size)
    is_cut = len(witnesses) >= _FOUND or len(logicals) == size or len(seeds) < len(witnesses)
    return Library(logicals, copies, symmetries, covers, means, is_cut)


def search_logicals(draws: Draws, parities: Matrix, seed: int) -> list[list[int]]:
    """The search goes by the number of faults, so it is repeated without the unlikely ones."""
    checks = draws.model.checks.tocsc()
    flips = sparse.multiply(parities, draws.model.observables).tocsc()
    costs = -np.log(draws.means).round(1)
    values = np.unique(costs[draws.is_random])
    cuts = [*np.linspace(values[0], values[-1], _CUTS + 1), np.median(values)]
    searched, found = set(), set()
    for cut in sorted(cuts, reverse=True):
        faults = np.flatnonzero(costs <= cut)
        if len(faults) in searched:
            continue
        searched.add(len(faults))
        model = FaultModel.unweighted(checks[:, faults].tocsr(), flips[:, faults].tocsr())
        witnesses = find_witnesses(model, trials=_TRIALS, seed=seed, limit=_FOUND)
        if not witnesses:
            break
        found |= {tuple(faults[witness].tolist()) for witness in witnesses}
    return list(map(list, sorted(found)))


def _grown(
    new: Array, swaps: growth.Swaps, symmetries: Symmetries, costs: Array, size: int
) -> tuple[Array, Array]:
    """Best first: the likeliest entries that have not yet been varied give their neighbours."""
    logicals, names, copies = new[:0], np.zeros(0, np.uint64), np.zeros(0, np.int64)
    is_varied, varied = np.zeros(0, bool), 0
    while True:
        new_names, new_copies = growth.settle(new, symmetries)
        logicals, copies = np.vstack([logicals, new]), np.append(copies, new_copies)
        names, is_varied = np.append(names, new_names), np.pad(is_varied, (0, len(new)))
        firsts = np.unique(names, return_index=True)[1]
        totals = costs[logicals[firsts]].sum(axis=1)
        ranking = np.argsort(totals, kind="stable")[:size]
        kept = firsts[ranking]
        logicals, names = logicals[kept], names[kept]
        copies, is_varied = copies[kept], is_varied[kept]
        chosen = np.flatnonzero(~is_varied)[: min(_GROWN_AT_ONCE, 100 + varied // 4)]
        if not len(chosen) or varied >= size // 2:
            return logicals, copies
        is_varied[chosen], varied = True, varied + len(chosen)
        limit = totals[ranking[-1]] if len(kept) == size else totals.min() + _NEGLIGIBLE
        new = growth.neighbours(logicals[chosen], swaps, costs, limit, 4 * size)
