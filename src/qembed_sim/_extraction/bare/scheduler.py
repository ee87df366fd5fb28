"""Choosing a schedule: the better of a family's own and a search's, by the code's size."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.stabilizer_code import StabilizerCode, require_code
from qembed_sim._embedding.embedding import Embedding
from qembed_sim._extraction.bare.greedy import greedy_times
from qembed_sim._extraction.bare.large import is_light, shallow_times
from qembed_sim._extraction.bare.sat import GateOrder
from qembed_sim._extraction.bare.search import ScheduleSearch, better
from qembed_sim._extraction.cache import solved_once
from qembed_sim._extraction.failures import HookLoss
from qembed_sim._extraction.hooks.blocks import stronger_parts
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
# Beyond this many gates and up to this mean weight, it starts from the order of a large code.
_FEW_GATES, _LATTICE_WEIGHT = 1500, 4.5

_BOUND_BY_THE_PLAIN_ROUNDS = Shortfall(
    "with the given schedule of the plain rounds, hook errors lower the circuit distance of this "
    "fast surgery; leave it out, so that all rounds are scheduled together"
)


class Ordering(NamedTuple):
    schedules: dict[RoundKind, Schedule]
    shortfalls: list[Shortfall]
    # What the search found of each round on its own. Those that it did not judge are left out.
    losses: dict[RoundKind, tuple[HookLoss, ...]]


class _Found(NamedTuple):
    schedule: Schedule
    losses: tuple[HookLoss, ...] | None = None
    falls_short: bool = False  # of either distance of a CSS code


def find_schedule(code: StabilizerCode, *, effort: int = 1, seed: int = 0) -> Schedule:
    """A shallow schedule for the code's checks, whose hook errors cost little distance.

    The search weighs depth against distance, and a family's own order is one of its candidates.
    `distance(circuit)` tells what it reached. With the defaults, this is the schedule of a bare
    memory. For the rounds of a measurement, use `experiment.schedules()`.

    Args:
        code: Any stabilizer code.
        effort: Multiplies the search's budget, and the size of code that is searched. Beyond that
            size, hooks are judged only from nearby. With 0 the schedule is greedy and ignores them.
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
    code = require_code(code, or_subsystem=True)
    effort, seed = _checked(effort, seed)
    # A schedule that is not searched needs no logicals, which take long to find for a large code.
    is_searched = not code.family.is_best_order and is_searchable(code._measured, effort)
    kind = plain_kind(code, with_logicals=is_searched)
    found, shortfalls = _schedule_for(kind, effort=effort, seed=seed)
    warn(*shortfalls)
    return found.schedule


def schedules_for(
    kinds: Sequence[RoundKind],
    given: Mapping[RoundKind, Schedule],
    *,
    effort: int = 1,
    seed: int = 0,
) -> Ordering:
    """A schedule for each kind of round, plain before merged, unless one is given."""
    effort, seed = _checked(effort, seed)
    chosen, shortfalls, losses = dict(given), [], {}
    with progress("scheduling rounds", len(kinds)) as advance:
        for kind in kinds:
            plain = kind.unmerged
            # The search for fast surgery counts on one order in the plain and the merged rounds.
            binding = kind.single_round is not None and plain in given
            if kind not in chosen:
                unmerged = chosen[plain] if plain else None
                found, missed = _schedule_for(
                    kind, unmerged, binding=binding, effort=effort, seed=seed
                )
                chosen[kind] = found.schedule
                if found.losses is not None:
                    losses[kind] = found.losses
                shortfalls += missed
            if kind.single_round and plain and not binding:
                chosen[plain] = _following(chosen[kind], chosen[plain])
            advance()
    return Ordering(chosen, shortfalls, losses)


def family_schedule(kind: RoundKind) -> Schedule | None:
    owners, qubits, _ = gates_of(kind.code.stabilizers)
    if kind.known_layers is None or not len(owners):
        return None
    return from_times(kind.code, kind.known_layers[owners, qubits])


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
) -> tuple[_Found, list[Shortfall]]:
    """The schedule of a round. A merged round stays close to `unmerged`, that of the plain ones."""
    code, shortfalls = kind.code, []
    if not code.stabilizers.letters.nnz:
        return _Found(from_times(code, np.zeros(0)), ()), []
    if is_searchable(code, effort) and not kind.is_best_order:
        found = _searched(kind, unmerged, binding=binding, effort=effort, seed=seed)
        if binding and found.falls_short:
            shortfalls.append(_BOUND_BY_THE_PLAIN_ROUNDS)
    elif effort and (known := family_schedule(kind)):
        found = _Found(known, () if kind.is_best_order else None)
    elif is_light(code.stabilizers, effort) and not binding:
        found = _Found(_shallow(code, effort=effort, seed=seed))
    else:
        found = _Found(_greedy(code, unmerged))
        if effort:
            shortfalls.append(_too_large_to_search(code))
    if found.schedule.code is not code:  # it was found for an equal code
        found = found._replace(schedule=from_times(code, found.schedule._times))
    return found, shortfalls


@solved_once
def _shallow(code: StabilizerCode, *, effort: int, seed: int) -> Schedule:
    greedy = greedy_times(code.stabilizers)
    # At the same depth, an order that minds hooks is still the better one.
    times = shallow_times(code.stabilizers, below=int(greedy.max()) + 2, effort=effort, seed=seed)
    return from_times(code, greedy if times is None else times)


def _is_mostly_lattice(code: StabilizerCode, effort: int) -> bool:
    checks = code.stabilizers
    is_large = checks.letters.nnz > _FEW_GATES
    return is_large and checks.weights().mean() <= _LATTICE_WEIGHT and is_light(checks, effort)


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
) -> _Found:
    plain, cap, parts = kind.unmerged, kind.distance, stronger_parts(kind)
    caps, starts = {distance: distance for distance in parts}, [unmerged]
    if plain is not None and unmerged is not None and unmerged.depth:
        # The plain rounds are part of the circuit, so no layer is spent on outdoing them.
        cap = _distance_of(plain, unmerged, cap=cap, effort=effort, seed=seed)
        for distance, part in stronger_parts(plain).items():
            caps[distance] = _distance_of(part, unmerged, cap=distance, effort=effort, seed=seed)
        # A family's order that lost in the plain rounds may still suit the merged ones better.
        if kind.single_round is None and (known := family_schedule(plain)) not in (None, unmerged):
            starts.append(known)
    capped = [(part, caps[distance]) for distance, part in parts.items()]
    new_search = functools.partial(
        ScheduleSearch, kind, cap=cap, effort=effort, seed=seed, binding=binding, parts=capped
    )
    search = new_search()
    if known := family_schedule(kind):
        search.offer(known._times)
    if known and search.falls_short:
        # A search of its own goes as it would on the bare checks, so it finds no less than there.
        rival = new_search()
        rival.improve(_greedy_times(kind.code, None), [])
        search = better(search, rival)
    else:
        if kind.single_round is None and _is_mostly_lattice(kind.code, effort):
            search.offer(_shallow(kind.code, effort=effort, seed=seed)._times)
        for start in starts:
            orders = [] if start is None else same_order(start, _inherited(kind.code, start.code))
            search.improve(_greedy_times(kind.code, start), orders)
    return _Found(from_times(kind.code, search.best.times), search.best.losses, search.falls_short)


@solved_once
def _distance_of(
    plain: RoundKind, schedule: Schedule, *, cap: int | None, effort: int, seed: int
) -> int:
    """The searched distance of a plain schedule, which every merge of a program asks for."""
    search = ScheduleSearch(plain, cap=cap, effort=effort, seed=seed)
    search.offer(schedule._times)
    return search.best.distance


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
    pairs = itertools.chain.from_iterable(same_order(plain, inherited))
    if all(merged._times[early] < merged._times[late] for early, late in pairs):
        return plain
    owners, qubits, _ = gates_of(plain.code.stabilizers)
    return from_times(plain.code, earliest_times(owners, qubits, merged._times[inherited]))


def _inherited(merged: StabilizerCode, plain: StabilizerCode) -> Array:
    """The gates of a merged round that the plain rounds have too, in their order."""
    owners, qubits, _ = gates_of(merged.stabilizers)
    return np.flatnonzero((owners < len(plain.stabilizers)) & (qubits < plain.n))


def same_order(schedule: Schedule, renamed: Array) -> list[GateOrder]:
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
