"""Choosing the flagged rounds of an experiment: the plain one, then each merged one beside it."""

from collections.abc import Sequence

from qembed_sim._extraction.bare.scheduler import is_searchable, schedules_for, shallowest_schedule
from qembed_sim._extraction.cache import solved_once
from qembed_sim._extraction.flagged.packing import least_depth, pack, reorder_for_splits
from qembed_sim._extraction.flagged.placement import Flagged, add_flags, remove_spare_flags
from qembed_sim._extraction.hooks.model import Rounds
from qembed_sim._extraction.hooks.search import LightFault, LightFaultSearch, lightest_fault
from qembed_sim._extraction.round_gates import RoundGates, bare_gates
from qembed_sim._protocol.steps import RoundKind
from qembed_sim._support.errors import QembedError, Shortfall
from qembed_sim._support.progress import progress

# The largest rounds at effort 1, in gates.
MAX_GATES = 50_000
_SECOND_START = 600  # up to here, flags are tried on the shallowest bare schedule as well


def flagged_rounds(
    kinds: Sequence[RoundKind], *, effort: int, seed: int
) -> tuple[dict[RoundKind, RoundGates], list[Shortfall]]:
    """The gates of the plain round, which is first, and of each merged one.

    They are the bare ones if those keep the distance. With an effort of 0, flags are added to the
    greedy order and nothing is scheduled again.
    """
    for kind in kinds:
        _require_size(kind, effort)
    schedules, shortfalls, losses = schedules_for(kinds, {}, effort=effort, seed=seed)
    gates = {kind: bare_gates(schedules[kind]) for kind in kinds}
    plain, searched = kinds[0], [kind for kind in kinds if gates[kind].depth]

    def rounds_of(kind: RoundKind) -> Rounds:
        return (gates[plain],) if kind is plain else (gates[plain], gates[kind])

    with progress("judging bare rounds", len(searched)) as advance:
        for kind in searched:
            if kind.is_best_order and effort:
                continue
            is_known_short = kind is plain and losses.get(plain)
            if is_known_short or lightest_fault(kind, rounds_of(kind), effort=effort, seed=seed):
                break
            advance()
        else:
            return gates, shortfalls
    left: list[LightFault] = []
    with progress("flagging rounds", len(searched)) as advance:
        for kind in searched:
            # A merge may add flags to the plain round, which cannot harm the merges before it.
            flagged, faults = _best_flags(kind, rounds_of(kind), effort=effort, seed=seed)
            gates[plain], gates[kind] = flagged[0], flagged[-1]
            left += faults
            advance()
    if left:
        shortfalls.append(_still_short(max(left, key=lambda fault: fault.lost), effort))
    return gates, shortfalls


@solved_once
def _best_flags(kind: RoundKind, start: Rounds, *, effort: int, seed: int) -> Flagged:
    """The largest distance, then the fewest layers, then the fewest flags.

    The last round of `start` is bare, and the only one to be reordered.
    """
    *fixed, bare = start
    results = [_flagged(kind, start, effort=effort, seed=seed)]
    # A bare schedule spends layers on distance, which flags can buy more cheaply.
    has_flags = len(results[0].rounds[-1].flag_owners) > 0
    may_gain = has_flags and bare.depth > least_depth(bare)
    if may_gain and len(bare.times) <= _SECOND_START * effort and not kind.single_round:
        shallow = bare_gates(shallowest_schedule(kind, effort=effort, seed=seed))
        if shallow.depth < bare.depth:
            results.append(_flagged(kind, (*fixed, shallow), effort=effort, seed=seed))
    return min(results, key=_cost)


def _flagged(kind: RoundKind, start: Rounds, *, effort: int, seed: int) -> Flagged:
    """These rounds with flags, in few layers, and the light faults that are left."""
    search = LightFaultSearch(kind, effort=effort, seed=seed)
    may_reorder = is_searchable(kind.code, effort)
    result = add_flags(search, start, effort)
    if may_reorder and any(not fault.cuts for fault in result.faults):
        reordered = add_flags(search, reorder_for_splits(search, result.rounds), effort)
        result = min(result, reordered, key=_cost)
    rounds, faults = result
    search.settle_for(faults)
    if rounds[-1] is not start[-1]:
        rounds = remove_spare_flags(search, rounds)
        if may_reorder:
            rounds = pack(search, rounds)
    return Flagged(rounds, faults)


def _cost(result: Flagged) -> tuple[int, int, int]:
    rounds, faults = result
    lost = max((fault.lost for fault in faults), default=0)
    layers = sum(gates.depth for gates in rounds)
    flags = sum(len(gates.flag_owners) for gates in rounds)
    return lost, layers, flags


def _require_size(kind: RoundKind, effort: int) -> None:
    gates, limit = kind.code.stabilizers.letters.nnz, MAX_GATES * max(effort, 1)
    if gates > limit:
        raise QembedError(
            f"a round of {gates:,} gates is too large to search for flags, as the limit is "
            f"{limit:,}; multiply that with schedule_effort, or use extraction='bare'"
        )


def _still_short(fault: LightFault, effort: int) -> Shortfall:
    remedy = f"try a schedule_effort above {effort} or another schedule_seed"
    if not fault.cuts:
        remedy = (
            "no flag sees an error that spreads from the code's own qubits in the one merged round "
            f"of fast surgery, so merge for more rounds, or {remedy}"
        )
    return Shortfall(
        f"even with flags the circuit distance may be as low as {fault.weight}, which is "
        f"{fault.lost} short of {fault.target}; {remedy}"
    )
