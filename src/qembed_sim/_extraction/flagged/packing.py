"""Fitting a round with flags into fewer layers.

A solver places the flags' gates together with the others. It keeps each check's order where it can,
since the untimed model depends on nothing else, and learns from light faults where it cannot.
"""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qembed_sim._extraction.bare.sat import Formula, GateOrder, Witness, hooks_of
from qembed_sim._extraction.flagged.placement import keeping_flags, num_code_gates
from qembed_sim._extraction.hooks.model import Rounds, gates_by_check
from qembed_sim._extraction.hooks.search import LightFault, LightFaultSearch
from qembed_sim._extraction.round_gates import RoundGates
from qembed_sim._support.progress import progress

# What effort 1 allows for one depth.
_PROPOSALS = 30
_CONFLICTS = 20_000
_THOROUGH_SEARCHES = 4

# Which orders the solver gives up first: a flag's place among its check's gates, then the order of
# a flagged check's gates, then that of a bare check's. It never reorders flags among themselves.
_PLACES_OF_FLAGS, _FLAGGED_CHECKS, _BARE_CHECKS, _AMONG_FLAGS = range(4)


def least_depth(gates: RoundGates) -> int:
    """The layers that the busiest qubit needs if no check has more than one of its flags."""
    weights = gates.checks.weights().copy()
    weights[gates.flag_owners] += 2
    return int(max(weights.max(), gates.checks.degrees().max()))


def pack(search: LightFaultSearch, rounds: Rounds) -> Rounds:
    """The last round, which has no light fault, in the fewest layers found to keep it so."""
    best, too_few = rounds, least_depth(rounds[-1]) - 1
    steps = (rounds[-1].depth - too_few - 1).bit_length()
    with progress("scheduling flags", steps * search.allow(_PROPOSALS)) as advance:
        while too_few + 1 < best[-1].depth:
            depth = (too_few + best[-1].depth) // 2
            for proposal, faults in _proposals(search, rounds, depth):
                advance()
                if not faults:
                    best = proposal
                    break
            else:
                too_few = depth
    return best


def reorder_for_splits(search: LightFaultSearch, rounds: Rounds) -> Rounds:
    """The last round in an order whose light faults flags can catch, if one is found."""
    for proposal, faults in _proposals(search, rounds, rounds[-1].depth + 1):
        if all(fault.cuts for fault in faults):
            return proposal
    return rounds


def _proposals(
    search: LightFaultSearch, rounds: Rounds, depth: int
) -> Iterator[tuple[Rounds, list[LightFault]]]:
    """Rounds of this depth with their light faults. Each avoids the hooks of those before it."""
    *fixed, gates = rounds
    gates = _with_room(gates, depth)
    flag_controls = gates.controls[num_code_gates(gates) :].tolist()
    formula = Formula(gates.checks, np.arange(len(gates.times)), depth, flag_controls)
    with contextlib.closing(formula):
        _keep_orders(formula, gates, loose=search.kind.code.is_css)
        searches_left = search.allow(_THOROUGH_SEARCHES)
        for _ in range(search.allow(_PROPOSALS)):
            times = formula.solve(0, search.allow(_CONFLICTS) - formula.conflicts)
            if times is None or not searches_left:
                return
            without_empty_layers = np.unique(times, return_inverse=True)[1]
            proposal = (*fixed, replace(gates, times=without_empty_layers))
            faults = search.find(proposal, thorough=False)
            if not faults:
                faults = search.find(proposal)
                searches_left -= 1
            yield proposal, faults
            for witness in _witnesses(proposal, faults):
                formula.avoid(witness)


def _witnesses(rounds: Rounds, faults: list[LightFault]) -> Iterator[Witness]:
    """The hooks of the last round that add up. Weights count from 0 at each sector's target."""
    for fault in faults:
        hooks = hooks_of(cut for cut in fault.cuts if cut.visit.role == len(rounds) - 1)
        witness = Witness(-fault.lost, (*hooks, *fault.splits))
        if fault.splits:
            yield witness
        else:
            yield from witness.weakened(0)


def _with_room(gates: RoundGates, depth: int) -> RoundGates:
    """Without the last flags of checks that would not fit: another order may not need them."""
    room = (depth - gates.checks.weights()) // 2
    is_kept = np.zeros(len(gates.flag_owners), bool)
    for flag, check in enumerate(gates.flag_owners):
        is_kept[flag] = room[check] > 0
        room[check] -= 1
    return keeping_flags(gates, is_kept)


def _keep_orders(formula: Formula, gates: RoundGates, *, loose: bool) -> None:
    """Hold each flag at its place in its check, and prefer the present order of the other gates.

    With `loose`, a lone inner flag may take in its check's first and last gates as well. That lets
    two faults leave other letters at both ends, which costs nothing where X and Z are separate.
    """
    first_flag_gate = num_code_gates(gates)
    for order in gates_by_check(gates):
        on_code = [gate for gate in order if gate < first_flag_gate]
        on_flags = [gate for gate in order if gate >= first_flag_gate]
        if not on_flags:
            formula.prefer([_chain(on_code)], priority=_BARE_CHECKS)
            continue
        places = [order.index(gate) - earlier for earlier, gate in enumerate(on_flags)]
        windows = [(place, place) for place in places]
        if loose and places == [1, len(on_code) - 1]:
            windows = [(0, 1), (len(on_code) - 1, len(on_code))]
        for gate, window in zip(on_flags, windows, strict=True):
            formula.require_position(gate, on_code, *window)
        formula.prefer([_chain(on_flags)], binding=True, priority=_AMONG_FLAGS)
        formula.prefer([_chain(on_code)], priority=_FLAGGED_CHECKS)
        formula.prefer([_chain(order)], priority=_PLACES_OF_FLAGS)


def _chain(gates: Sequence[int]) -> GateOrder:
    return list(itertools.pairwise(gates))
