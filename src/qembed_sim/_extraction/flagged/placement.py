"""Adding flags to a round, for a given order of the gates on the code, and taking them out.

The cuts of a logical fault split a check's gaps into two sides. A flag with a gate on each side is
raised, and hiding that takes one more fault. No flag makes any logical fault lighter.

The gates on the code's qubits are numbered first, as in a bare round. Then each flag has two, of
which the first opens it and the second closes it.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.paulis import LETTERS
from qembed_sim._algebra.sparse import Array
from qembed_sim._extraction.hooks.model import Rounds, Visit, gates_by_check
from qembed_sim._extraction.hooks.search import LightFault, LightFaultSearch
from qembed_sim._extraction.round_gates import RoundGates
from qembed_sim._extraction.schedule import earliest_times
from qembed_sim._support.progress import progress

# What effort 1 allows.
_PASSES = 150  # of a search and the flags that it calls for; the same for any size
_REMOVALS = 60  # flags to try doing without


class Flag(NamedTuple):
    """A flag to add. Its gates go in two gaps of its check, where gap i follows i gates."""

    check: int
    opens: int
    closes: int


class Flagged(NamedTuple):
    rounds: Rounds
    faults: list[LightFault]  # those that are left


def add_flags(
    search: LightFaultSearch, rounds: Rounds, effort: int, most: float = math.inf
) -> Flagged:
    """The rounds with flags against each light fault found, until the last has over `most`."""
    with progress("placing flags") as advance:
        faults = search.find(rounds)
        for _ in range(_PASSES * max(effort, 1)):
            chosen = _choose(rounds, faults, inner=True) or _choose(rounds, faults, inner=False)
            if not chosen:
                break
            rounds = tuple(
                _with_flags(gates, chosen[role]) if role in chosen else gates
                for role, gates in enumerate(rounds)
            )
            advance(sum(map(len, chosen.values())))
            if len(rounds[-1].flag_owners) > most:
                break
            faults = search.find(rounds, thorough=False) or search.find(rounds)
    return Flagged(rounds, faults)


def remove_spare_flags(search: LightFaultSearch, rounds: Rounds) -> Rounds:
    """Try the last round without each of its flags, as later ones may do an earlier one's work."""
    *fixed, gates = rounds
    counts = np.bincount(gates.flag_owners)[gates.flag_owners]
    tried = np.argsort(-counts, kind="stable")[: search.allow(_REMOVALS)]
    is_kept, best = np.ones(len(counts), bool), rounds
    with progress("removing spare flags", len(tried)) as advance:
        for flag in tried:
            is_kept[flag] = False
            fewer = (*fixed, keeping_flags(gates, is_kept))
            if search.find(fewer, thorough=False):
                is_kept[flag] = True
            else:
                best = fewer
            advance()
    # The quick searches may have missed a fault that the thorough one before them would find.
    if best is not rounds and search.find(best):
        return rounds
    return best


def num_code_gates(gates: RoundGates) -> int:
    return len(gates.times) - 2 * len(gates.flag_owners)


def keeping_flags(gates: RoundGates, is_kept: Array) -> RoundGates:
    """The round with only the flags of this mask."""
    runs = np.concatenate([np.ones(num_code_gates(gates), bool), np.repeat(is_kept, 2)])
    flag_qubits = gates.checks.n + np.arange(np.count_nonzero(is_kept))
    controls = gates.controls[runs]
    targets = np.concatenate([gates.targets[: num_code_gates(gates)], np.repeat(flag_qubits, 2)])
    return replace(
        gates,
        flag_owners=gates.flag_owners[is_kept],
        controls=controls,
        targets=targets,
        letters=gates.letters[runs],
        times=earliest_times(controls, targets, gates.times[runs]),
    )


def _with_flags(gates: RoundGates, flags: Sequence[Flag]) -> RoundGates:
    """The round with these flags too, which are on different checks."""
    orders, times = gates_by_check(gates), []
    for check, *gaps in flags:
        preceding = [-1, *gates.times[list(orders[check])]]
        times += [preceding[gap] + 0.5 for gap in gaps]
    owners = np.array([flag.check for flag in flags], np.int64)
    flag_qubits = gates.checks.n + len(gates.flag_owners) + np.arange(len(flags))
    controls = np.concatenate([gates.controls, np.repeat(owners, 2)])
    targets = np.concatenate([gates.targets, np.repeat(flag_qubits, 2)])
    return replace(
        gates,
        flag_owners=np.concatenate([gates.flag_owners, owners]),
        controls=controls,
        targets=targets,
        letters=np.concatenate([gates.letters, np.full(len(times), LETTERS.index("X"), np.uint8)]),
        times=earliest_times(controls, targets, np.concatenate([gates.times, times])),
    )


@dataclass(frozen=True, eq=False)
class _Options:
    """The flags that one check could get, and the light faults that each would catch."""

    gaps: Array  # a row for each flag, the preferred first
    faults: Array
    catches: Array  # flags by `faults`


def _choose(rounds: Rounds, faults: Sequence[LightFault], *, inner: bool) -> dict[int, list[Flag]]:
    """By role of round, few flags that catch all the faults that can be, at most one a check.

    With `inner`, the only flag on offer is a check's first, from after its first gate to before its
    last. That one sees every single hook, and it is all that a check of weight 4 can need.
    """
    options = _options(rounds, faults, inner)
    urgency = np.array([2.0**fault.lost for fault in faults])
    chosen: defaultdict[int, list[Flag]] = defaultdict(list)
    while options:
        gains = {place: each.catches @ urgency[each.faults] for place, each in options.items()}
        role, check = max(gains, key=lambda place: gains[place].max())
        offered, best = options.pop((role, check)), gains[role, check].argmax()
        if not gains[role, check][best]:
            break
        chosen[role].append(Flag(check, *offered.gaps[best].tolist()))
        urgency[offered.faults[offered.catches[best]]] = 0
    return chosen


def _options(
    rounds: Rounds, faults: Sequence[LightFault], inner: bool
) -> dict[tuple[int, int], _Options]:
    """For each role of round and each check that has a hook in one of the faults."""
    orders = [gates_by_check(gates) for gates in rounds]
    # The side of each gap is 1 or -1, or 0 where a cut could pass on either side of a new gate.
    sides: defaultdict[tuple[int, int], dict[tuple[int, Visit], Array]] = defaultdict(dict)
    for index, fault in enumerate(faults):
        for visit, check, order, gap, in_gate in fault.cuts:
            count = len(order) + 1
            side = sides[visit.role, check].setdefault((index, visit), np.ones(count, np.int8))
            side[gap:] *= -1
            if not in_gate:
                side[gap] = 0
    options = {}
    for (role, check), rows in sorted(sides.items()):
        is_flag = np.array(orders[role][check]) >= num_code_gates(rounds[role])
        if inner and is_flag.any():
            continue
        gaps = np.array([[1, len(is_flag) - 1]]) if inner else _pairs_of_gaps(is_flag)
        by_gap = np.array(list(rows.values())).T
        catches = by_gap[gaps[:, 0]] * by_gap[gaps[:, 1]] < 0
        options[role, check] = _Options(gaps, np.array([index for index, _ in rows]), catches)
    return options


def _pairs_of_gaps(is_flag: Array) -> Array:
    """All pairs of a check's gaps; first those that halve long runs of gates without a flag's."""
    gaps = np.arange(len(is_flag) + 1)
    flag_gates = np.flatnonzero(is_flag)
    ends = np.concatenate([[0, len(is_flag)], flag_gates, flag_gates + 1])
    room = np.abs(gaps[:, None] - ends).min(axis=1)
    pairs = np.column_stack(np.triu_indices(len(gaps), k=1))
    return pairs[np.argsort(-room[pairs].sum(axis=1), kind="stable")]
