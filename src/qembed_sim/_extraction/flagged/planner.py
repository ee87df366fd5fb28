"""Choosing the flagged rounds of an experiment: the plain one, then each merged one beside it."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field

from qembed_sim._extraction.bare.scheduler import (
    content_of,
    is_searchable,
    schedules_for,
    shallowest_schedule,
)
from qembed_sim._extraction.flagged.faults import Plans
from qembed_sim._extraction.flagged.packing import least_depth, pack, reorder_for_splits
from qembed_sim._extraction.flagged.placement import Flagged, add_flags, remove_spare_flags
from qembed_sim._extraction.flagged.witnesses import LightFault, LightFaultSearch
from qembed_sim._extraction.round_gates import RoundGates, bare_gates
from qembed_sim._protocol.steps import RoundKind
from qembed_sim._support.errors import QembedError, warn
from qembed_sim._support.progress import progress

# The largest rounds at effort 1, in gates.
MAX_GATES = 50_000
_SECOND_START = 600  # up to here, flags are tried on the shallowest bare schedule as well


def plan_rounds(
    needed: Sequence[RoundKind], *, effort: int, seed: int
) -> dict[RoundKind, RoundGates]:
    """A plan for the plain round, which is first, and for each merged one.

    They are the bare plans if those keep the distance. With an effort of 0, flags are added to the
    greedy order and nothing is scheduled again.
    """
    for each in needed:
        _require_size(each, effort)
    schedules = schedules_for(needed, {}, effort=effort, seed=seed)
    plans = {each: bare_gates(schedules[each]) for each in needed}
    plain, searched = needed[0], [each for each in needed if len(plans[each].times)]

    def problem(each: RoundKind) -> _Problem:
        start = tuple(plans[kind] for kind in dict.fromkeys([plain, each]))
        content = content_of(each), tuple(map(_content_of_plan, start))
        return _Problem(content, effort, seed, each, start)

    with progress("judging bare rounds", len(searched)) as advance:
        for each in searched:
            if not _keeps_distance(problem(each)):
                break
            advance()
        else:
            return plans
    left: list[LightFault] = []
    with progress("flagging rounds", len(searched)) as advance:
        for each in searched:
            # A merge may add flags to the plain round, which cannot harm the merges before it.
            solved, faults = _solve(problem(each))
            plans[plain], plans[each] = solved[0], solved[-1]
            left += faults
            advance()
    if left:
        _warn_of(max(left, key=lambda fault: fault.shortfall), effort)
    return plans


@dataclass(frozen=True)
class _Problem:
    """Equal by content, so that a sweep flags each code once however often it is rebuilt."""

    content: tuple[object, ...]
    effort: int
    seed: int
    extraction: RoundKind = field(compare=False)
    start: Plans = field(compare=False)  # the last is bare, and the only one to be reordered

    def search(self) -> LightFaultSearch:
        return LightFaultSearch(self.extraction, effort=self.effort, seed=self.seed)


@functools.lru_cache(maxsize=256)
def _keeps_distance(problem: _Problem) -> bool:
    return not problem.search().find_in_circuit(problem.start)


@functools.lru_cache(maxsize=256)
def _solve(problem: _Problem) -> Flagged:
    """The plans of the largest distance, then the fewest layers, then the fewest flags."""
    extraction, effort, (*fixed, bare) = problem.extraction, problem.effort, problem.start
    results = [_flagged(problem, problem.start)]
    # A bare schedule spends layers on distance, which flags can buy more cheaply.
    has_flags = len(results[0].plans[-1].flag_owners) > 0
    may_gain = has_flags and bare.depth > least_depth(bare)
    if may_gain and len(bare.times) <= _SECOND_START * effort and not extraction.single_round:
        shallow = bare_gates(shallowest_schedule(extraction, effort=effort, seed=problem.seed))
        if shallow.depth < bare.depth:
            results.append(_flagged(problem, (*fixed, shallow)))
    return min(results, key=_cost)


def _flagged(problem: _Problem, start: Plans) -> Flagged:
    """Flags for these plans, in few layers, and the light faults that are left."""
    search, effort = problem.search(), problem.effort
    may_reorder = is_searchable(problem.extraction.code, effort)
    result = add_flags(search, start, effort)
    if may_reorder and any(not fault.cuts for fault in result.faults):
        reordered = add_flags(search, reorder_for_splits(search, result.plans), effort)
        result = min(result, reordered, key=_cost)
    plans, faults = result
    search.settle_for(faults)
    if plans[-1] is not start[-1]:
        plans = remove_spare_flags(search, plans)
        plans = pack(search, plans) if may_reorder else plans
    return Flagged(plans, faults)


def _cost(result: Flagged) -> tuple[int, int, int]:
    plans, faults = result
    shortfall = max((fault.shortfall for fault in faults), default=0)
    flags = sum(len(plan.flag_owners) for plan in plans)
    return shortfall, sum(plan.depth for plan in plans), flags


def _content_of_plan(plan: RoundGates) -> tuple[object, ...]:
    return plan.checks.digest, plan.flag_owners.tobytes(), plan.times.tobytes()


def _require_size(extraction: RoundKind, effort: int) -> None:
    gates, limit = extraction.code.stabilizers.letters.nnz, MAX_GATES * max(effort, 1)
    if gates > limit:
        raise QembedError(
            f"a round of {gates:,} gates is too large to search for flags, as the limit is "
            f"{limit:,}; multiply that with schedule_effort, or use extraction='bare'"
        )


def _warn_of(fault: LightFault, effort: int) -> None:
    remedy = f"try a schedule_effort above {effort} or another schedule_seed"
    if not fault.cuts:
        remedy = (
            "no flag sees an error that spreads from the code's own qubits in the one merged round "
            f"of fast surgery, so merge for more rounds, or {remedy}"
        )
    warn(
        f"even with flags the circuit distance may be as low as {fault.weight}, which is "
        f"{fault.shortfall} short of {fault.target}; {remedy}"
    )
