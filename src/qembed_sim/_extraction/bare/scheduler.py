"""Choosing a schedule: a family's own, the result of a search, or on large codes the greedy one."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.stabilizer_code import StabilizerCode, require_code
from qembed_sim._embedding.embedding import Embedding
from qembed_sim._extraction.bare.greedy import greedy_times
from qembed_sim._extraction.bare.sat import GateOrder
from qembed_sim._extraction.bare.search import ScheduleSearch
from qembed_sim._extraction.cache import solved_once
from qembed_sim._extraction.schedule import (
    Schedule,
    anticommuting_gates,
    earliest_times,
    from_times,
    gates_of,
)
from qembed_sim._protocol.steps import RoundKind, plain_kind
from qembed_sim._support.errors import QembedError, Shortfall, require_integer, warn
from qembed_sim._support.progress import progress

# The largest search at effort 1, in gates and in pairs of gates on one qubit or check by layers.
_MAX_GATES = 10_000
_MAX_CLAUSES = 2_000_000

_BOUND_BY_THE_PLAIN_ROUNDS = Shortfall(
    "with the given schedule of the plain rounds, hook errors lower the circuit distance of this "
    "fast surgery; leave it out, so that all rounds are scheduled together"
)


def find_schedule(code: StabilizerCode, *, effort: int = 1, seed: int = 0) -> Schedule:
    """A shallow schedule for the code's checks whose hook errors cost as little distance as can be.

    A family that knows its schedule gives that. Otherwise it is searched for, with distance before
    depth; `distance(circuit)` tells what it reached. With the defaults, this is the schedule that
    `to_circuit` uses in a memory. For the rounds of a measurement, use `experiment.schedules()`.

    Args:
        code: Any stabilizer code.
        effort: Multiplies the search's budget, and the size of code that is searched. With 0, and
            beyond that size, the schedule is a greedy one that ignores hooks.
        seed: The same code, effort and seed give the same schedule.

    Returns:
        A verified `Schedule` for the code's checks.

    Raises:
        QembedError: If `code` is not a code, or `effort` or `seed` is not an integer of at least 0.

    >>> import qembed_sim as qe
    >>> qe.find_schedule(qe.load_code("five_qubit")).depth
    4
    """
    if isinstance(code, Embedding):
        raise QembedError(
            f"find_schedule takes a code, not {code!r}; pass its .code for a memory, or use "
            "logical_measurement(gadget, rounds=...).schedules() for the rounds of a measurement"
        )
    code = require_code(code)
    effort, seed = _checked(effort, seed)
    # A greedy or known schedule needs no logicals, which take long to find for a large code.
    is_searched = code.family.gate_layers is None and is_searchable(code, effort)
    kind = plain_kind(code, with_logicals=is_searched)
    schedule, shortfalls = _schedule_for(kind, effort=effort, seed=seed)
    warn(*shortfalls)
    return schedule


def schedules_for(
    kinds: Sequence[RoundKind],
    given: Mapping[RoundKind, Schedule],
    *,
    effort: int = 1,
    seed: int = 0,
) -> tuple[dict[RoundKind, Schedule], list[Shortfall]]:
    """A schedule for each kind of round, plain before merged, unless one is given."""
    effort, seed = _checked(effort, seed)
    chosen, shortfalls = dict(given), []
    with progress("scheduling rounds", len(kinds)) as advance:
        for kind in kinds:
            plain = kind.unmerged
            # The search for fast surgery counts on one order in the plain and the merged rounds.
            binding = kind.single_round is not None and plain in given
            if kind not in chosen:
                unmerged = chosen[plain] if plain else None
                chosen[kind], missed = _schedule_for(
                    kind, unmerged, binding=binding, effort=effort, seed=seed
                )
                shortfalls += missed
            if kind.single_round and plain and not binding:
                chosen[plain] = _following(chosen[kind], chosen[plain])
            advance()
    return chosen, shortfalls


def shallowest_schedule(kind: RoundKind, *, effort: int, seed: int) -> Schedule:
    """As few layers as a search finds, and only then the largest distance."""
    search = ScheduleSearch(kind, cap=kind.distance, effort=effort, seed=seed)
    greedy = greedy_times(kind.code.stabilizers)
    return from_times(kind.code, search.improve(greedy, [], shallow=True))


def _schedule_for(
    kind: RoundKind,
    unmerged: Schedule | None = None,
    *,
    binding: bool = False,
    effort: int,
    seed: int,
) -> tuple[Schedule, list[Shortfall]]:
    """The schedule of a round. A merged round stays close to `unmerged`, that of the plain ones."""
    code, shortfalls = kind.code, []
    owners, qubits, _ = gates_of(code.stabilizers)
    if not len(owners):
        return from_times(code, np.zeros(0)), []
    if effort and kind.known_layers is not None:
        return from_times(code, kind.known_layers[owners, qubits]), []
    if is_searchable(code, effort):
        found, loses_distance = _searched(kind, unmerged, binding=binding, effort=effort, seed=seed)
        if binding and loses_distance:
            shortfalls.append(_BOUND_BY_THE_PLAIN_ROUNDS)
    else:
        found = _greedy(code, unmerged)
        if effort:
            shortfalls.append(_too_large_to_search(code))
    if found.code is not code:  # it was found for an equal code
        found = from_times(code, found._times)
    return found, shortfalls


@solved_once
def _greedy(code: StabilizerCode, unmerged: Schedule | None) -> Schedule:
    return from_times(code, _greedy_times(code, unmerged))


def _greedy_times(code: StabilizerCode, unmerged: Schedule | None) -> Array:
    pinned = np.full(code.stabilizers.letters.nnz, -1)
    if unmerged is not None:
        pinned[_inherited(code, unmerged.code)] = unmerged._times
    return greedy_times(code.stabilizers, pinned)


@solved_once
def _searched(
    kind: RoundKind, unmerged: Schedule | None, *, binding: bool, effort: int, seed: int
) -> tuple[Schedule, bool]:
    """The best schedule found, and whether its hooks cost distance."""
    cap, orders = kind.distance, []
    if kind.unmerged is not None and unmerged is not None and unmerged.depth:
        # The plain rounds are part of the circuit, so no layer is spent on outdoing them.
        cap = _distance_of(kind.unmerged, unmerged, cap=cap, effort=effort, seed=seed)
        orders = _same_order(unmerged, _inherited(kind.code, unmerged.code))
    search = ScheduleSearch(kind, cap=cap, effort=effort, seed=seed, binding=binding)
    times = search.improve(_greedy_times(kind.code, unmerged), orders)
    return from_times(kind.code, times), search.falls_short


@solved_once
def _distance_of(
    plain: RoundKind, schedule: Schedule, *, cap: int | None, effort: int, seed: int
) -> int:
    """The searched distance of a plain schedule, which every merge of a program asks for."""
    return ScheduleSearch(plain, cap=cap, effort=effort, seed=seed).distance_of(schedule._times)


def _too_large_to_search(code: StabilizerCode) -> Shortfall:
    return Shortfall(
        f"a code with {code.stabilizers.letters.nnz:,} gates a round and checks of weight up to "
        f"{code.max_weight} is too large to search, so its schedule is greedy and hook errors "
        "may lower the circuit distance; give a larger schedule_effort (find_schedule and "
        "schedules call it effort), or 0 to accept this"
    )


def _following(merged: Schedule, plain: Schedule) -> Schedule:
    """`plain` if `merged` keeps its order, or else the plain gates in the order of `merged`."""
    inherited = _inherited(merged.code, plain.code)
    pairs = itertools.chain.from_iterable(_same_order(plain, inherited))
    if all(merged._times[early] < merged._times[late] for early, late in pairs):
        return plain
    owners, qubits, _ = gates_of(plain.code.stabilizers)
    return from_times(plain.code, earliest_times(owners, qubits, merged._times[inherited]))


def _inherited(merged: StabilizerCode, plain: StabilizerCode) -> Array:
    """The gates of a merged round that the plain rounds have too, in their order."""
    owners, qubits, _ = gates_of(merged.stabilizers)
    return np.flatnonzero((owners < len(plain.stabilizers)) & (qubits < plain.n))


def _same_order(schedule: Schedule, renamed: Array) -> list[GateOrder]:
    """For each check, the order of its gates among themselves and against those of other checks."""
    checks, times = schedule.code.stabilizers, schedule._times
    owners = gates_of(checks)[0]
    pairs = [
        pair
        for pair in itertools.pairwise(np.lexsort((times, owners)).tolist())
        if owners[pair[0]] == owners[pair[1]]
    ]
    for firsts, seconds in anticommuting_gates(checks):
        pairs += zip(firsts.tolist(), seconds.tolist(), strict=True)
    orders: list[GateOrder] = [[] for _ in range(len(checks))]
    for pair in pairs:
        early, late = sorted(pair, key=times.__getitem__)
        orders[owners[pair[0]]].append((int(renamed[early]), int(renamed[late])))
    return orders


def is_searchable(code: StabilizerCode, effort: int) -> bool:
    """Whether the solver's problem is within the size that this effort allows."""
    checks = code.stabilizers
    loads = np.concatenate([checks.weights(), checks.degrees()]).astype(np.float64)
    return bool(
        checks.letters.nnz <= _MAX_GATES * effort
        and loads @ loads * loads.max(initial=0) <= _MAX_CLAUSES * effort
    )


def _checked(effort: int, seed: int) -> tuple[int, int]:
    return require_integer("effort", effort, minimum=0), require_integer("seed", seed, minimum=0)
