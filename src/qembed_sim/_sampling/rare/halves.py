"""Sampling about half of a logical fault from the library.

A proposal takes a copy of an entry, and each of its faults with chance one half. Its *gap* is the
cost of the faults left less that of those taken, where a cost is minus the logarithm of a mean. A
good decoder fails where the gap is negative. Proposals are kept with a chance that depends on the
gap, and that is how the samples are steered to where this decoder fails.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.jit import integer, jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._sampling.rare.draws import Draws, RowSampler
from qembed_sim._sampling.rare.library import Library

UNIT = 8  # costs and gaps are integers, on a scale on which a typical fault costs this
WIDEST_GAP = 28  # only narrower ones are kept
_LOWEST_GAP = -32 * UNIT
GAPS = np.arange(_LOWEST_GAP, WIDEST_GAP + 1)  # the first and the last stand for all beyond them


class Tables(NamedTuple):
    """What the density reads. Each `*_starts` delimits the lists that follow it."""

    logicals: Array  # each row ends with a blank
    holder_starts: Array
    holders: Array  # by fault, the entries that have it
    totals: Array  # by entry, its cost
    log_bases: Array  # by entry, of the chance to propose one given subset of one given copy
    copies: Array
    most_copies: int
    costs: Array
    stand_in_starts: Array
    stand_ins: Array  # by fault, those that stand for it
    gains: Array  # of each of those: the chance that it becomes this fault, over the fault's mean
    preimages: Array  # faults by symmetries
    earlier: Array


class Halves:
    def __init__(self, draws: Draws, library: Library) -> None:
        self._draws, self._library = draws, library
        logicals, symmetries = library.logicals, library.symmetries
        costs = np.append(np.maximum(-np.log(library.means[:-1]), 0.1), 0)
        sizes = draws.weights(logicals)
        log_masses = np.log(2) * sizes - costs[logicals].sum(axis=1) / 2
        masses = np.exp(log_masses - log_masses.max()) * library.copies
        self._shares = masses / masses.sum()
        self.nats = float(self._shares @ (costs[logicals].sum(axis=1) / sizes)) / UNIT  # in a gap
        # What the likelier half of the entries leaves to the other.
        self.tail = float(self._shares[(len(masses) + 1) // 2 :].sum())

        self._costs = np.append(np.maximum(np.rint(costs[:-1] / self.nats), 1), 0).astype(np.int64)
        self._lifts = RowSampler(library.covers.multiply(draws.means[None]))
        stand_ins = library.covers.T.tocsr()
        stand_ins.sort_indices()
        rows, places = np.nonzero(logicals != draws.blank)
        shape = draws.blank + 1, len(logicals)
        holders = sparse.from_entries(logicals[rows, places], rows, shape)
        copy_shares = self._shares / library.copies / symmetries.images.shape[1]
        self._tables = Tables(
            logicals=np.pad(logicals, ((0, 0), (0, 1)), constant_values=draws.blank),
            holder_starts=holders.indptr.astype(np.int64),
            holders=holders.indices.astype(np.uint32),
            totals=self._costs[logicals].sum(axis=1),
            log_bases=np.log(np.maximum(copy_shares, 1e-300)) - np.log(2) * sizes,
            copies=library.copies,
            most_copies=int(library.copies.max()),
            costs=self._costs,
            stand_in_starts=np.append(stand_ins.indptr, stand_ins.nnz).astype(np.int64),
            stand_ins=stand_ins.indices.astype(np.int64),
            gains=stand_ins.data / library.means[stand_ins.indices],
            preimages=symmetries.images,  # a group holds the inverse of each of its members
            earlier=symmetries.earlier,
        )

    def gap_shares(self, rng: np.random.Generator, proposals: int) -> Array:
        """How often each of `GAPS` is proposed, from a sample."""
        return np.bincount(self._propose(rng, proposals)[2], minlength=len(GAPS)) / proposals

    def sample(self, rng: np.random.Generator, proposals: int, kept: Array) -> tuple[Array, Array]:
        """The sets that come of so many proposals, and their places in `GAPS`."""
        library, blank = self._library, self._draws.blank
        entries, is_taken, gaps = self._propose(rng, proposals)
        chosen = np.flatnonzero(rng.random(proposals) < kept[gaps])
        entries, is_taken, gaps = entries[chosen], is_taken[chosen], gaps[chosen]
        logicals, steps = library.logicals[entries], rng.integers(library.copies[entries])
        for step in range(steps.max(initial=0)):
            logicals[steps > step] = library.symmetries.later[logicals[steps > step]]
        images = library.symmetries.images
        logicals = images[logicals, rng.integers(images.shape[1], size=(len(entries), 1))]

        rows, places = np.nonzero(is_taken & (logicals != blank))
        sets = np.full(logicals.shape, blank, np.int64)
        sets[rows, places] = self._lifts.pick(rng, logicals[rows, places])
        is_sound = _has_first_stand_ins(self._tables, logicals, sets)
        return sets[is_sound], gaps[is_sound]

    def density(self, sets: Array, kept: Array) -> Array:
        """How much likelier a proposal beside an ordinary shot gives each set than a shot does."""
        return _density(self._tables, np.ascontiguousarray(sets), kept)

    def _propose(self, rng: np.random.Generator, count: int) -> tuple[Array, Array, Array]:
        """Entries, which of their faults are taken, and the places of their gaps."""
        entries = rng.choice(len(self._shares), count, p=self._shares)
        costs = self._costs.astype(np.int32)[self._library.logicals[entries]]
        is_taken = rng.integers(2, size=costs.shape, dtype=bool)
        gaps = self._tables.totals[entries] - 2 * (costs * is_taken).sum(axis=1)
        return entries, is_taken, np.clip(gaps - _LOWEST_GAP, 0, len(GAPS) - 1)


@jit()
def _has_first_stand_ins(tables: Tables, logicals: Array, sets: Array) -> Array:
    """Where two faults of an entry stand for the same one, only the first may become it."""
    is_sound = np.ones(len(sets), np.bool_)
    for row in range(len(sets)):
        for place, fault in enumerate(sets[row]):
            for entry in range(tables.stand_in_starts[fault], tables.stand_in_starts[fault + 1]):
                if tables.stand_ins[entry] == logicals[row, place]:
                    break
                for other in logicals[row]:
                    is_sound[row] &= other != tables.stand_ins[entry]
    return is_sound


@jit()
def _density(tables: Tables, sets: Array, kept: Array) -> Array:
    """Each set is moved back by every symmetry and step, to meet the entries as they are stored."""
    starts, holders, costs, totals = (
        tables.holder_starts,
        tables.holders,
        tables.costs,
        tables.totals,
    )
    result, held = np.zeros(len(sets)), np.zeros(len(totals), np.int32)
    touched = np.empty(len(totals) + 1, np.uint32)
    short = np.flatnonzero(totals < WIDEST_GAP)  # these count even if the set has none of them
    lookups = np.empty(3 * sets.shape[1], np.int64)
    draws, moved = np.empty_like(lookups), np.empty_like(lookups)
    gains, sums = np.empty(tables.logicals.shape[1]), np.empty(totals.max() + 1)
    for row in range(len(sets)):
        size = 0
        for place, fault in enumerate(sets[row]):
            for at in range(tables.stand_in_starts[fault], tables.stand_in_starts[fault + 1]):
                lookups[size], draws[size] = at, place
                size += 1
        for symmetry in range(tables.preimages.shape[1]):
            for index in range(size):
                moved[index] = tables.preimages[tables.stand_ins[lookups[index]], symmetry]
            for step in range(tables.most_copies):
                count = len(short)
                for place in range(count):
                    touched[place], held[short[place]] = short[place], 1
                for index in range(size):
                    fault = moved[index]
                    for at in range(np.uint64(starts[fault]), np.uint64(starts[fault + 1])):
                        touched[count] = holders[at]
                        count += held[holders[at]] == 0
                        held[holders[at]] += costs[fault]
                for place in range(count):
                    entry = touched[place]
                    if totals[entry] - 2 * held[entry] < WIDEST_GAP and step < tables.copies[entry]:
                        _gather(
                            tables.logicals[entry], moved, draws, lookups, size, tables.gains, gains
                        )
                        result[row] += _sum_subsets(tables, integer(entry), gains, kept, sums)
                    held[entry] = 0
                for index in range(size):
                    moved[index] = tables.earlier[moved[index]]
    return result


@jit()
def _gather(
    logical: Array, moved: Array, draws: Array, lookups: Array, size: int, each: Array, gains: Array
) -> None:
    """For each fault of an entry, add the gains of the draws whose first stand-in it is."""
    for place in range(len(logical)):
        gains[place] = 0
    last = -1
    for index in range(size):
        for place in range(len(logical)):
            if (
                logical[place] == moved[index]
                and draws[index] != last
                and moved[index] != logical[-1]
            ):
                gains[place] += each[lookups[index]]
                last = draws[index]


@jit()
def _sum_subsets(tables: Tables, entry: int, gains: Array, kept: Array, sums: Array) -> float:
    """Over the subsets that a set holds, from the whole down: `sums` goes by the cost left out."""
    logical, costs = tables.logicals[entry], tables.costs
    gap, log_product = tables.totals[entry], tables.log_bases[entry]
    for place in range(len(logical)):
        if gains[place]:
            gap -= 2 * costs[logical[place]]
            log_product += np.log(gains[place])
    room = min((WIDEST_GAP - gap + 1) // 2, len(sums))
    for left in range(room):
        sums[left] = left == 0
    for place in range(len(logical)):
        if gains[place]:
            cost, loss = costs[logical[place]], 1 / gains[place]
            for left in range(room - 1, cost - 1, -1):
                sums[left] += loss * sums[left - cost]
    total = 0.0
    for left in range(room):
        total += sums[left] * kept[max(gap + 2 * left - _LOWEST_GAP, 0)]
    return float(total * np.exp(min(log_product, 650.0)))
