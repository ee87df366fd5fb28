"""Choosing a schedule: a family's own, the result of a search, or on large codes the greedy one."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.stabilizer_code import StabilizerCode, require_code
from qembed_sim._extraction.bare.greedy import greedy_times
from qembed_sim._extraction.bare.sat import GateOrder
from qembed_sim._extraction.bare.search import Search
from qembed_sim._extraction.schedule import Schedule, anticommuting_gates, from_times, gates_of
from qembed_sim._protocol.steps import RoundKind, plain_kind
from qembed_sim._support.errors import QembedError, require_integer, warn
from qembed_sim._support.progress import progress

# The largest search at effort 1, in gates and in pairs of gates on one qubit or check by layers.
_MAX_GATES = 10_000
_MAX_CLAUSES = 2_000_000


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
    if hasattr(code, "lift"):
        raise QembedError(
            f"find_schedule takes a code, not {code!r}; pass its .code for a memory, or use "
            "logical_measurement(gadget, rounds=...).schedules() for the rounds of a measurement"
        )
    code = require_code(code)
    effort, seed = _checked(effort, seed)
    # A greedy or known schedule needs no logicals, which take long to find for a large code.
    is_searched = code.family.gate_layers is None and is_searchable(code, effort)
    return _schedule_for(plain_kind(code, with_logicals=is_searched), effort, seed)


def schedules_for(
    needed: Sequence[RoundKind],
    given: Mapping[RoundKind, Schedule],
    *,
    effort: int = 1,
    seed: int = 0,
) -> dict[RoundKind, Schedule]:
    """A schedule for each kind of round, plain before merged, unless one is given."""
    chosen = dict(given)
    with progress("scheduling rounds", len(needed)) as advance:
        for each in needed:
            plain = each.unmerged
            # The search for fast surgery counts on one order in the plain and the merged rounds.
            binding = each.single_round is not None and plain in given
            if each not in chosen:
                unmerged = chosen[plain] if plain else None
                chosen[each] = _schedule_for(each, effort, seed, unmerged, binding)
            if each.single_round and plain and not binding:
                chosen[plain] = _following(chosen[each], chosen[plain])
            advance()
    return chosen


def shallowest_schedule(extraction: RoundKind, *, effort: int, seed: int) -> Schedule:
    """As few layers as a search finds, and only then the largest distance."""
    search = Search(extraction, cap=extraction.distance, effort=effort, seed=seed)
    greedy = greedy_times(extraction.code.stabilizers)
    return from_times(extraction.code, search.improve(greedy, [], shallow=True))


def content_of(extraction: RoundKind) -> tuple[object, ...]:
    """All that a search depends on, as a key for a cache."""
    tables = extraction.code.stabilizers, extraction.watched_checks, extraction.logicals
    sums = tuple(tuple(map(tuple, sparse.supports(m))) for m in extraction.single_round or ())
    return *(table.digest for table in tables), extraction.distance, sums


def _following(merged: Schedule, plain: Schedule) -> Schedule:
    """`plain` if `merged` keeps its order, or else the plain gates in the order of `merged`."""
    checks = plain.code.stabilizers
    owners, qubits, _ = gates_of(merged.code.stabilizers)
    inherited = _inherited(merged.code, plain.code)
    pairs = itertools.chain.from_iterable(_same_order(plain, inherited))
    if all(merged._times[early] < merged._times[late] for early, late in pairs):
        return plain
    times, free = np.zeros(len(inherited), np.int64), np.zeros(len(checks) + checks.n, np.int64)
    for gate in np.argsort(merged._times[inherited], kind="stable"):
        ends = [owners[inherited[gate]], len(checks) + qubits[inherited[gate]]]
        times[gate] = free[ends].max()
        free[ends] = times[gate] + 1
    return from_times(plain.code, times)


def _schedule_for(
    extraction: RoundKind,
    effort: int,
    seed: int,
    unmerged: Schedule | None = None,
    binding: bool = False,
) -> Schedule:
    """The schedule of a round. A merged round stays close to `unmerged`, that of the plain ones."""
    effort, seed = _checked(effort, seed)
    code = extraction.code
    owners, qubits, _ = gates_of(code.stabilizers)
    if not len(owners):
        return from_times(code, owners)
    if effort and extraction.known_layers is not None:
        return from_times(code, extraction.known_layers[owners, qubits])
    search_effort = effort if is_searchable(code, effort) else 0
    if search_effort < effort:
        warn(
            f"a code with {len(owners):,} gates a round and checks of weight up to "
            f"{code.max_weight} is too large to search, so its schedule is greedy and hook errors "
            "may lower the circuit distance; give a larger schedule_effort (find_schedule and "
            "schedules call it effort), or 0 to accept this"
        )
    content = content_of(extraction) if search_effort else (code.stabilizers.digest,)
    problem = _Problem(content, unmerged, binding, search_effort, seed, extraction)
    found, falls_short = _solve(problem)
    if binding and falls_short:
        warn(
            "with the given schedule of the plain rounds, hook errors lower the circuit distance "
            "of this fast surgery; leave it out, so that all rounds are scheduled together"
        )
    return found if found.code is code else from_times(code, found._times)


@dataclass(frozen=True)
class _Problem:
    """Equal by content, so that a sweep schedules each code once however often it is rebuilt."""

    content: tuple[object, ...]
    unmerged: Schedule | None
    binding: bool
    effort: int
    seed: int
    extraction: RoundKind = field(compare=False)


@functools.lru_cache(maxsize=64)
def _solve(problem: _Problem) -> tuple[Schedule, bool]:
    """The schedule, and whether a search found it to lose distance."""
    extraction, unmerged = problem.extraction, problem.unmerged
    code, cap = extraction.code, extraction.distance
    owners = gates_of(code.stabilizers)[0]
    pinned, inherited = np.full(len(owners), -1), owners[:0]
    if unmerged is not None:
        inherited = _inherited(code, unmerged.code)
        pinned[inherited] = unmerged._times
    times = greedy_times(code.stabilizers, pinned)
    if not problem.effort:
        return from_times(code, times), False
    effort, seed, orders = problem.effort, problem.seed, []
    if unmerged is not None and extraction.unmerged is not None and len(inherited):
        # The plain rounds are part of the circuit, so no layer is spent on outdoing them.
        plain = extraction.unmerged
        cap = _distance_of(_Problem(content_of(plain), unmerged, False, effort, seed, plain), cap)
        orders = _same_order(unmerged, inherited)
    own = Search(extraction, cap=cap, effort=effort, seed=seed, binding=problem.binding)
    return from_times(code, own.improve(times, orders)), own.falls_short


@functools.lru_cache(maxsize=64)
def _distance_of(plain: _Problem, cap: int | None) -> int:
    """The searched distance of a plain schedule, which every merge of a program asks for."""
    assert plain.unmerged is not None
    search = Search(plain.extraction, cap=cap, effort=plain.effort, seed=plain.seed)
    return search.distance_of(plain.unmerged._times)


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
    checks = code.stabilizers
    loads = np.concatenate([checks.weights(), checks.degrees()]).astype(np.float64)
    return bool(
        checks.letters.nnz <= _MAX_GATES * effort
        and loads @ loads * loads.max(initial=0) <= _MAX_CLAUSES * effort
    )


def _checked(effort: int, seed: int) -> tuple[int, int]:
    return require_integer("effort", effort, minimum=0), require_integer("seed", seed, minimum=0)
