"""Fitting a round with flags into fewer layers.

A solver places the flags' gates together with the others. It keeps each check's order where it can,
since the untimed model depends on nothing else, and learns from light faults where it cannot.
"""

import contextlib
import itertools
from collections.abc import Iterator

import numpy as np

from qembed_sim._extraction.bare.hooks import Witness, hook_at
from qembed_sim._extraction.bare.sat import Formula, GateOrder
from qembed_sim._extraction.flagged.editing import (
    gates_by_check,
    keeping_flags,
    num_code_gates,
    retimed,
)
from qembed_sim._extraction.flagged.faults import Plans
from qembed_sim._extraction.flagged.witnesses import LightFault, LightFaultSearch
from qembed_sim._extraction.round_gates import RoundGates
from qembed_sim._support.progress import progress

# What effort 1 allows for one depth.
_PROPOSALS = 30
_CONFLICTS = 20_000
_THOROUGH_SEARCHES = 4


def least_depth(plan: RoundGates) -> int:
    """The layers that the busiest qubit needs if no check has more than one of its flags."""
    weights = plan.checks.weights().copy()
    weights[plan.flag_owners] += 2
    return int(max(weights.max(), plan.checks.degrees().max()))


def pack(search: LightFaultSearch, plans: Plans) -> Plans:
    """The last plan in as few layers as bisection finds. It has no light fault, before or after."""
    best, too_few = plans, least_depth(plans[-1]) - 1
    steps = (plans[-1].depth - too_few - 1).bit_length()
    with progress("scheduling flags", steps * search.allow(_PROPOSALS)) as advance:
        while too_few + 1 < best[-1].depth:
            depth = (too_few + best[-1].depth) // 2
            for proposal, faults in _proposals(search, plans, depth):
                advance()
                if not faults:
                    best = proposal
                    break
            else:
                too_few = depth
    return best


def reorder_for_splits(search: LightFaultSearch, plans: Plans) -> Plans:
    """The last plan in an order whose light faults flags can catch, if there is one to be found."""
    for proposal, faults in _proposals(search, plans, plans[-1].depth + 1):
        if all(fault.cuts for fault in faults):
            return proposal
    return plans


def _proposals(
    search: LightFaultSearch, plans: Plans, depth: int
) -> Iterator[tuple[Plans, list[LightFault]]]:
    """Plans of this depth with their light faults. Each avoids the hooks of those before it."""
    *fixed, plan = plans
    plan = _with_room(plan, depth)
    flag_controls = plan.controls[num_code_gates(plan) :].tolist()
    formula = Formula(plan.checks, np.arange(len(plan.times)), depth, flag_controls)
    with contextlib.closing(formula):
        _keep_orders(formula, plan, loose=search.extraction.code.is_css)
        searches_left = search.allow(_THOROUGH_SEARCHES)
        for _ in range(search.allow(_PROPOSALS)):
            times = formula.solve(0, search.allow(_CONFLICTS) - formula.conflicts)
            if times is None or not searches_left:
                return
            proposal = (*fixed, retimed(plan, times))
            faults = search.find(proposal, thorough=False)
            if not faults:
                faults = search.find(proposal)
                searches_left -= 1
            yield proposal, faults
            for witness in _witnesses(proposal, faults):
                formula.avoid(witness)


def _witnesses(plans: Plans, faults: list[LightFault]) -> Iterator[Witness]:
    """The hooks of the last plan that add up. Weights count from 0 at each sector's target."""
    orders = gates_by_check(plans[-1])
    for fault in faults:
        cuts = [cut for cut in fault.cuts if cut.visit.kind == len(plans) - 1]
        hooks = {hook_at(orders[cut.check], cut.gap, in_gate=cut.in_gate) for cut in cuts}
        witness = Witness(-fault.shortfall, (*sorted(hooks), *fault.splits))
        yield from [witness] if fault.splits else witness.weakened(0)


def _with_room(plan: RoundGates, depth: int) -> RoundGates:
    """Without the last flags of checks that would not fit: another order may not need them."""
    room = (depth - plan.checks.weights()) // 2
    is_kept = np.zeros(len(plan.flag_owners), bool)
    for flag, check in enumerate(plan.flag_owners):
        is_kept[flag] = room[check] > 0
        room[check] -= 1
    return keeping_flags(plan, is_kept)


def _keep_orders(formula: Formula, plan: RoundGates, *, loose: bool) -> None:
    """Hold each flag at its place in its check, and prefer the present order of the other gates.

    With `loose`, a lone inner flag may take in its check's first and last gates as well. That lets
    two faults leave other letters at both ends, which costs nothing where X and Z are separate.
    """
    first_flag_gate = num_code_gates(plan)
    for gates in gates_by_check(plan):
        on_code = [gate for gate in gates if gate < first_flag_gate]
        on_flags = [gate for gate in gates if gate >= first_flag_gate]
        if not on_flags:
            formula.prefer([_chain(on_code)], priority=2)
            continue
        places = [gates.index(gate) - earlier for earlier, gate in enumerate(on_flags)]
        windows = [(place, place) for place in places]
        if loose and places == [1, len(on_code) - 1]:
            windows = [(0, 1), (len(on_code) - 1, len(on_code))]
        for gate, window in zip(on_flags, windows, strict=True):
            formula.require_position(gate, on_code, *window)
        formula.prefer([_chain(on_flags)], binding=True, priority=3)
        formula.prefer([_chain(on_code)], priority=1)
        formula.prefer([_chain(gates)], priority=0)


def _chain(gates: list[int]) -> GateOrder:
    return list(itertools.pairwise(gates))
