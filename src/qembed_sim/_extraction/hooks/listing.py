"""The distinct faults that each search is shown.

Of faults with equal effects, the one stays that depends least on the order of the gates. The
searches are seeded, so the order of a list decides which witnesses they meet first: any change to
it changes the circuits that a seed gives.
"""

from dataclasses import replace

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._extraction.hooks.model import (
    BETWEEN_GATES,
    MERGED,
    PLAIN,
    SPLIT,
    Faults,
    HookModel,
    Rounds,
    Sector,
    Timeline,
    Visit,
    untimed,
)
from qembed_sim._extraction.round_gates import RoundGates


def faults_of_rounds(
    model: HookModel, rounds: Rounds, timeline: Timeline, sector: Sector
) -> Faults:
    """The faults of rounds that may have flags, listed round by round and check by check."""
    faults = model.faults(rounds, timeline, sector)
    at = faults.origins
    is_hook = at.sorts >= BETWEEN_GATES
    # With its check misread, a letter that the gate detects is that letter before the gate.
    is_detected = (at.letters != at.gate_letters) | (len(sector) == 1)
    is_repeat = at.misreads & ~is_hook & (at.letters > 0) & is_detected
    times = np.where(is_hook, -at.times, at.times)
    order = _sorted_by(at.sorts, at.visits, at.checks, at.misreads, times, at.targets, at.letters)
    is_listed = ~is_repeat & (sparse.row_weights(faults.effects) > 0)
    return faults.take(_first_of_each(order[is_listed[order]], _hashes(faults)))


def faults_of_order(model: HookModel, gates: RoundGates, sector: Sector, *, timed: bool) -> Faults:
    """The faults of one bare round that is repeated, listed letter by letter and gate by gate.

    With `timed` there are two rounds. Fast surgery always has its one timed round, between plain
    rounds that keep its order.
    """
    kind = model.kind
    if kind.unmerged is None or kind.single_round is None:
        timeline = (Visit(PLAIN, 0, 1), Visit(PLAIN, 1, 2)) if timed else (Visit(PLAIN, 0, 0),)
        faults = model.faults((gates,), timeline, sector)
        at = faults.origins
        leading_keys = [at.visits, np.maximum(at.sorts, SPLIT)]
        hashes = _hashes(faults) + at.visits.astype(np.uint64)  # each round keeps its own
    else:
        plain = _first_checks(gates, len(kind.unmerged.code.stabilizers))
        faults = _meta_checks_last(model, model.faults((plain, gates), untimed(kind), sector))
        at = faults.origins
        is_merged = np.array([visit.role == MERGED for visit in faults.timeline])
        leading_keys = [np.maximum(at.sorts, SPLIT), is_merged[at.visits], at.visits]
        hashes = _hashes(faults)
    order = _sorted_by(*leading_keys, at.misreads, at.letters, at.gates)
    # A fault before the round has the effect of one at its qubit's first gate.
    return faults.take(_first_of_each(order[at.gates[order] >= 0], hashes))


def _first_checks(gates: RoundGates, count: int) -> RoundGates:
    """The bare round in which only the first checks run their gates."""
    runs = gates.controls < count
    return replace(
        gates,
        controls=gates.controls[runs],
        targets=gates.targets[runs],
        letters=gates.letters[runs],
        times=gates.times[runs],
    )


def _meta_checks_last(model: HookModel, faults: Faults) -> Faults:
    columns, first = np.arange(faults.effects.shape[1]), faults.num_observables
    columns[first:] = np.roll(columns[first:], -model.num_meta_checks)
    return replace(faults, effects=faults.effects[:, columns])


def _sorted_by(*keys: Array) -> Array:
    return np.lexsort(keys[::-1])


def _hashes(faults: Faults) -> Array:
    keys = np.random.PCG64(0).random_raw(faults.effects.shape[1])
    return np.asarray(faults.effects @ keys)


def _first_of_each(order: Array, hashes: Array) -> Array:
    return order[np.sort(np.unique(hashes[order], return_index=True)[1])]
