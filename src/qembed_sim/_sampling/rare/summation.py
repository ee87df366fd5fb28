"""Summing the odds of all sets of faults that post-selection keeps.

The faults are taken in the order of their first selected detector. A *state* is what the faults so
far have flipped, with the summed odds of the sets that flip just that. Once no fault is left on a
selected detector, the states in which it is lit are dropped. Where the states grow too many, some
are dropped by chance and the others weigh more, so the sums stay unbiased.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._sampling.rare.decoding import Sampler, batch_size
from qembed_sim._sampling.rare.draws import Draws, PackedShots
from qembed_sim._sampling.rare.library import search_logicals
from qembed_sim._sampling.rare.state_sums import Steps, sum_states
from qembed_sim._sampling.rare.units import Unit

_MOST_DECODED = 16  # detectors that are not selected; each of their syndromes is decoded
_MOST_BITS = 1024  # of a state
_MOST_MEAN = 300  # of the number of faults, beyond which the odds could overflow
_WORK = 1e8  # states times faults, for each unit
_STATES = 4096, 2**18
_LEAST_OF_WITNESSES = 0.9  # the share of their odds that a sum must reach


@dataclass(frozen=True, eq=False)
class Summation:
    draws: Draws
    steps: Steps
    unselected: Array  # those detectors, which hold a state's first bits; the observables follow
    log_total: float  # of the odds of all sets
    witnesses: list[list[int]]  # logical faults

    def unit(self, rng: np.random.Generator) -> Sampler[Unit]:
        """The odds of all kept sets and of those that fail, and the chance that a shot is kept."""
        model = self.draws.model
        most = int(np.clip(_WORK / model.num_faults, *_STATES))
        states, odds, is_whole = sum_states(self.steps, most, int(rng.integers(2**32)))
        failed = whole = 0.0
        size = batch_size(self.draws, model.checks.shape[0] / 8)
        for start in range(0, len(odds), size):
            verdicts = yield self._shots(states[start : start + size])
            failed += float(odds[start : start + size] @ verdicts.failed)
            whole += float(odds[start : start + size] @ ~verdicts.discarded)
        return {
            "failed": failed,
            "whole": whole,
            "kept": whole * math.exp(-self.log_total),
            "is_whole": bool(is_whole),
            "order": min(map(len, self.witnesses), default=1),
        }

    def serves(self, trial: Unit) -> bool:
        """A sum that dropped states must at least have met the logical faults of a search."""
        if trial["is_whole"]:
            return True
        known = sum(np.tanh(self.draws.means[each]).prod() for each in self.witnesses)
        return not len(self.unselected) and trial["failed"] > _LEAST_OF_WITNESSES * known

    def _shots(self, states: Array) -> PackedShots:
        model, count = self.draws.model, len(self.unselected)
        width = count + model.observables.shape[0]
        bits = np.unpackbits(states.view(np.uint8), axis=1, count=width, bitorder="little")
        events = np.zeros((len(states), model.checks.shape[0]), np.uint8)
        events[:, self.unselected] = bits[:, :count]
        return PackedShots(
            *(np.packbits(x, axis=1, bitorder="little") for x in (events, bits[:, count:]))
        )


def plan_summation(
    draws: Draws, selected: Sequence[int], parities: Matrix, seed: int
) -> Summation | None:
    """None if the states would be too wide, or too many would be left to decode."""
    model = draws.model
    unselected = np.setdiff1d(np.arange(model.checks.shape[0]), selected)
    lasting = sparse.vstack([model.checks[unselected], model.observables])
    if len(unselected) > _MOST_DECODED or lasting.shape[0] > _MOST_BITS or draws.total > _MOST_MEAN:
        return None
    chosen = model.checks[np.array(selected)]
    odds, groups = _odds_and_groups(draws)

    # A group of exclusive faults is one step, at the first selected detector that any lights.
    entries, firsts = chosen.tocoo(), np.full(model.num_faults, len(selected))
    np.minimum.at(firsts, groups[entries.col], entries.row)
    order = np.lexsort((groups, firsts[groups]))
    places = np.argsort(order)
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1, append=-1))
    step_of = np.searchsorted(starts, places, side="right") - 1
    opening, closing = np.full(len(selected), len(starts)), np.full(len(selected), -1)
    np.minimum.at(opening, entries.row, step_of[entries.col])
    np.maximum.at(closing, entries.row, step_of[entries.col])
    own_words = -(-lasting.shape[0] // 64)
    slots = 64 * own_words + _slots(opening, closing)
    if slots.max() >= _MOST_BITS:
        return None

    flipped = lasting.tocoo()
    bits = np.append(flipped.row, slots[entries.row]).astype(np.int64)
    rows = np.zeros((model.num_faults, max(slots.max() // 64 + 1, own_words)), np.uint64)
    where = places[np.append(flipped.col, entries.col)], bits // 64
    np.bitwise_xor.at(rows, where, np.uint64(1) << (bits % 64).astype(np.uint64))
    # A fault that is likelier than not happens, and the odds are those of its being undone.
    is_usual = (model.probabilities > 0.5)[order]
    by_step = np.argsort(closing, kind="stable")
    steps = Steps(
        rows=rows,
        odds=odds[order],
        is_usual=is_usual,
        starts=starts,
        closed=slots[by_step],
        closed_starts=np.searchsorted(closing[by_step], np.arange(len(starts))),
        first_word=own_words,
    )
    log_total = float(np.log1p(np.bincount(groups, odds)).sum())
    witnesses = search_logicals(draws, parities, seed) if draws.is_random.any() else []
    return Summation(draws, steps, unselected, log_total, witnesses)


def _odds_and_groups(draws: Draws) -> tuple[Array, Array]:
    """The cases of a heralded channel are a group, named by its leader. Others stand alone."""
    chances = np.minimum(draws.model.probabilities, 1 - draws.model.probabilities)
    odds, groups = chances / (1 - chances), np.arange(draws.blank)
    if draws.leaders is not None:
        cases = np.flatnonzero(draws.leaders != draws.blank)
        groups[cases] = draws.leaders[cases]
        means = np.bincount(groups, draws.means)[groups[cases]]
        odds[cases] = np.expm1(means) * draws.means[cases] / means
    return odds, groups


def _slots(opening: Array, closing: Array) -> Array:
    """A bit for each detector, which a later one takes over once it is closed."""
    used = np.flatnonzero(closing >= 0).tolist()
    events = sorted([(opening[d], 0, d) for d in used] + [(closing[d], 1, d) for d in used])
    slots, free, count = np.zeros(len(opening), np.int64), list[int](), 0
    for _, is_closing, detector in events:
        if is_closing:
            free.append(slots[detector])
        else:
            slots[detector] = free.pop() if free else count
            count = max(count, slots[detector] + 1)
    return slots
