"""The randomized search for light logical faults. What it finds is true; it proves nothing."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.model import FaultModel
from qembed_sim._support.interrupts import interruptibly, restoring_interrupts
from qembed_sim._support.progress import progress

if TYPE_CHECKING:  # the kernels load numba, and so are imported where a search begins
    from qembed_sim._faults.tanner import Tanner

WINDOW = 16_384  # the most detectors in one elimination: 32 MB
_WORDS = 2**24  # the most words of circuits that one elimination keeps: 128 MB
_WORK = 10**9  # what the default number of trials may cost, in units of about a nanosecond


@restoring_interrupts()
def find_witnesses(
    model: FaultModel,
    *,
    below: int | None = None,
    trials: int | None = None,
    seed: int = 0,
    limit: int = 1,
    enough: int = 0,
    start: Array | None = None,
) -> list[Array]:
    """Up to `limit` distinct undetected logical faults of weight < `below`, lightest first.

    A trial is one elimination in each sector; the default is 500, and fewer on large models. The
    search stops once it has `limit` witnesses of weight at most `enough`. `start` is a known
    logical fault, which gives a model that is too large to eliminate something to improve on.
    """
    from qembed_sim._faults.sectors import sectors
    from qembed_sim._faults.tanner import observable_hash, tanner

    whole = tanner(model, observable_hash(model.observables))
    graphs = interruptibly(lambda: sectors(whole), is_brief=model.is_small)
    count = _default_trials(graphs) if trials is None else trials
    below = model.num_faults + 1 if below is None else below
    rng = np.random.default_rng(seed)
    streams = [_search(graph, rng, count, below, limit) for graph in graphs]
    if start is not None and not all(map(_fits_one_trial, graphs)):
        streams.append(_improve(whole, rng, count, start))
    found: set[tuple[int, ...]] = set()
    kept: list[tuple[int, ...]] = []
    rounds = itertools.zip_longest(*streams, fillvalue=())
    with progress("searching for witnesses", count) as advance:
        while batches := interruptibly(lambda: next(rounds, None), is_brief=model.is_small):
            for faults in itertools.chain.from_iterable(batches):
                if len(faults) < below:
                    found.add(tuple(sorted(faults.tolist())))
            if len(found) >= limit and len(found) > len(kept):
                kept = _lightest(found, limit)
                found, below = set(kept), len(kept[-1])
                if below <= enough:
                    break
            advance()
    return [np.array(faults, np.int64) for faults in _lightest(found, limit)]


def _default_trials(graphs: "list[Tanner]") -> int:
    cost = sum(
        50_000 + 50 * len(graph.detectors) + min(graph.num_detectors, WINDOW) ** 2 // 2
        for graph in graphs
    )
    return int(np.clip(_WORK // max(cost, 1), 10, 500))


def _fits_one_trial(graph: "Tanner") -> bool:
    """Whether one trial covers the whole sector, and so finds a logical fault if there is one."""
    return graph.num_detectors <= WINDOW and len(graph.flips) <= _most_faults(graph)


def _most_faults(graph: "Tanner") -> int:
    return _WORDS // (min(graph.num_detectors, WINDOW) // 64 + 1)


def _lightest(found: set[tuple[int, ...]], limit: int) -> list[tuple[int, ...]]:
    return sorted(found, key=lambda faults: (len(faults), faults))[:limit]


def _search(
    graph: "Tanner", rng: np.random.Generator, trials: int, below: int, limit: int
) -> Iterator[list[Array]]:
    """Each trial's witnesses. Three kinds of fresh start alternate with walks from the best."""
    from qembed_sim._faults import orders
    from qembed_sim._faults.cycles import shortest_cycle

    cycle = shortest_cycle(graph)
    if cycle is not None:
        yield [graph.names[cycle]]
    if graph.weights.max() <= 2 and (cycle is None or len(cycle) >= below or limit == 1):
        return  # in a graph nothing is lighter than the shortest cycle
    current = None if _fits_one_trial(graph) else cycle
    for trial in range(trials):
        kind = trial % 5
        if kind == 0:
            order = orders.by_belief(graph, rng)
        elif kind == 1 and _fits_one_trial(graph):
            order = orders.light_first(graph, rng)
        elif kind == 2 or current is None:
            order = orders.ball(graph, rng, WINDOW)
        else:
            order = orders.around(graph, rng, WINDOW, current)
        witnesses = _trial(graph, order, descents=4 if limit == 1 else 8)
        yield [graph.names[faults] for faults in witnesses]
        if trial % 10 == 0 and _fits_one_trial(graph):
            current = None  # leave a valley that the walks have explored
        if current is not None:
            witnesses.append(current)
        current = min(witnesses, key=len, default=None)


def _improve(
    graph: "Tanner", rng: np.random.Generator, trials: int, current: Array
) -> Iterator[list[Array]]:
    """Walk from one witness to the next, eliminating only what is near it."""
    from qembed_sim._faults import orders

    yield [current]
    for _ in range(trials):
        witnesses = _trial(graph, orders.around(graph, rng, WINDOW, current), descents=4)
        current = min([*witnesses, current], key=len)
        yield [current]


def _trial(graph: "Tanner", order: Array, descents: int) -> list[Array]:
    from qembed_sim._faults.elimination import circuits, lightest_sums

    faults, ends = lightest_sums(*circuits(graph, order[: _most_faults(graph)], WINDOW), descents)
    return [faults[first:last] for first, last in itertools.pairwise(ends.tolist())]
