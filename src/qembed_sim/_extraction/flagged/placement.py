"""Placing flags for a given order of the gates on the code.

The cuts of a logical fault split a check's gaps into two sides. A flag with a gate on each side is
raised, and hiding that takes one more fault. No flag makes any logical fault lighter.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._extraction.flagged.editing import (
    Flag,
    gates_by_check,
    keeping_flags,
    num_code_gates,
    with_flags,
)
from qembed_sim._extraction.flagged.faults import Plans, Visit
from qembed_sim._extraction.flagged.witnesses import LightFault, LightFaultSearch
from qembed_sim._support.progress import progress

# What effort 1 allows.
_PASSES = 150  # of a search and the flags that it calls for; the same for any size
_REMOVALS = 60  # flags to try doing without


class Flagged(NamedTuple):
    plans: Plans
    faults: list[LightFault]  # those that are left


def add_flags(search: LightFaultSearch, plans: Plans, effort: int) -> Flagged:
    """The plans with flags against each light fault found."""
    with progress("placing flags") as advance:
        faults = search.find(plans)
        for _ in range(_PASSES * max(effort, 1)):
            chosen = _choose(plans, faults, inner=True) or _choose(plans, faults, inner=False)
            if not chosen:
                break
            plans = tuple(
                with_flags(plan, chosen[kind]) if kind in chosen else plan
                for kind, plan in enumerate(plans)
            )
            advance(sum(map(len, chosen.values())))
            faults = search.find(plans, thorough=False) or search.find(plans)
    return Flagged(plans, faults)


def remove_spare_flags(search: LightFaultSearch, plans: Plans) -> Plans:
    """Try the last plan without each of its flags, as later ones may do an earlier one's work."""
    *fixed, plan = plans
    counts = np.bincount(plan.flag_owners)[plan.flag_owners]
    tried = np.argsort(-counts, kind="stable")[: search.allow(_REMOVALS)]
    is_kept, best = np.ones(len(counts), bool), plans
    with progress("removing spare flags", len(tried)) as advance:
        for flag in tried:
            is_kept[flag] = False
            fewer = (*fixed, keeping_flags(plan, is_kept))
            if search.find(fewer, thorough=False):
                is_kept[flag] = True
            else:
                best = fewer
            advance()
    # The quick searches may have missed a fault that the thorough one before them would find.
    return plans if best is plans or search.find(best) else best


@dataclass(frozen=True, eq=False)
class _Options:
    """The flags that one check could get, and the light faults that each would catch."""

    gaps: Array  # a row for each flag, the preferred first
    faults: Array
    catches: Array  # flags by `faults`


def _choose(plans: Plans, faults: Sequence[LightFault], *, inner: bool) -> dict[int, list[Flag]]:
    """By kind of round, few flags that catch all the faults that can be, at most one a check.

    With `inner`, the only flag on offer is a check's first, from after its first gate to before its
    last. That one sees every single hook, and it is all that a check of weight 4 can need.
    """
    options = _options(plans, faults, inner)
    urgency = np.array([2.0**fault.shortfall for fault in faults])
    chosen: defaultdict[int, list[Flag]] = defaultdict(list)
    while options:
        gains = {place: each.catches @ urgency[each.faults] for place, each in options.items()}
        kind, check = max(gains, key=lambda place: gains[place].max())
        offered, best = options.pop((kind, check)), gains[kind, check].argmax()
        if not gains[kind, check][best]:
            break
        chosen[kind].append(Flag(check, *offered.gaps[best].tolist()))
        urgency[offered.faults[offered.catches[best]]] = 0
    return chosen


def _options(
    plans: Plans, faults: Sequence[LightFault], inner: bool
) -> dict[tuple[int, int], _Options]:
    """For each kind of round and each check that has a hook in one of the faults."""
    orders = [gates_by_check(plan) for plan in plans]
    # The side of each gap is 1 or -1, or 0 where a cut could pass on either side of a new gate.
    sides: defaultdict[tuple[int, int], dict[tuple[int, Visit], Array]] = defaultdict(dict)
    for index, fault in enumerate(faults):
        for visit, check, gap, in_gate in fault.cuts:
            count = len(orders[visit.kind][check]) + 1
            side = sides[visit.kind, check].setdefault((index, visit), np.ones(count, np.int8))
            side[gap:] *= -1
            if not in_gate:
                side[gap] = 0
    options = {}
    for (kind, check), rows in sorted(sides.items()):
        is_flag = np.array(orders[kind][check]) >= num_code_gates(plans[kind])
        if inner and is_flag.any():
            continue
        gaps = np.array([[1, len(is_flag) - 1]]) if inner else _pairs_of_gaps(is_flag)
        by_gap = np.array(list(rows.values())).T
        catches = by_gap[gaps[:, 0]] * by_gap[gaps[:, 1]] < 0
        options[kind, check] = _Options(gaps, np.array([index for index, _ in rows]), catches)
    return options


def _pairs_of_gaps(is_flag: Array) -> Array:
    """All pairs of a check's gaps; first those that halve long runs of gates without a flag's."""
    gaps = np.arange(len(is_flag) + 1)
    flag_gates = np.flatnonzero(is_flag)
    ends = np.concatenate([[0, len(is_flag)], flag_gates, flag_gates + 1])
    room = np.abs(gaps[:, None] - ends).min(axis=1)
    pairs = np.column_stack(np.triu_indices(len(gaps), k=1))
    return pairs[np.argsort(-room[pairs].sum(axis=1), kind="stable")]
