"""OSD on the likeliest parts of a model that is nearly a graph.

Among those parts most detectors meet one, which they fix, or two, which they tie together. Only
the few junctions that remain need elimination, whose cost grows with the square of their number.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.relay import osd
from qembed_sim._decoders.relay.graph import Graph
from qembed_sim._decoders.relay.solutions import root_of

# The parts that a cluster without a solution gains: a few, and a share of its detectors.
LEAST_GROWTH, GROWTH = 4, 0.5


class Core(NamedTuple):
    """What is left to solve: bundles of parts that flip together, and the junctions they meet."""

    present: Array  # by part; it explains every detector but the junctions
    bundles: Array  # by part, or -1 for a fixed one; the likeliest bundle is 0
    costs: Array  # of flipping each bundle, none negative
    starts: Array
    junctions: Array  # of each bundle; one that is listed twice cancels
    syndrome: Array  # on the junctions
    detectors: Array  # that the junctions are
    unexplained: Array  # other detectors, which no choice of bundles explains


def solve(
    graph: Graph, labels: Array, syndrome: Array, order: Array, costs: Array, first: int
) -> Array | None:
    """The parts of a light solution, if any. They are among about the `first` if those suffice.

    Where they do not, only the clusters that fail get more. To take more everywhere would join the
    clusters into one, in which an event can be explained from far away.
    """
    ranks = _likeliest(graph, syndrome, order, first)
    while True:
        parts = order[ranks]
        core = _reduced(graph, syndrome, parts, costs)
        small = graph._replace(part_starts=core.starts, part_detectors=core.junctions)
        bundles = np.arange(len(core.costs))
        stuck = core.detectors[osd.unexplained(small, core.syndrome, bundles)]
        if not stuck.size and not core.unexplained.size:
            flipped = np.zeros((1, len(core.costs) // 64 + 1), np.int64)
            osd.ordered_statistics(small, core.syndrome, bundles, core.costs, labels, flipped)
            flips = np.unpackbits(flipped.view(np.uint8), bitorder="little")  # the last is unused
            return np.asarray(parts[core.present != flips[core.bundles]])
        stuck = np.concatenate([stuck, core.unexplained])
        wider = _widened(graph, order, ranks, stuck, len(syndrome), GROWTH)
        if len(wider) == len(ranks):
            return None
        ranks = wider


@jit()
def _widened(
    graph: Graph, order: Array, ranks: Array, stuck: Array, size: int, growth: float
) -> Array:
    """These places in `order`, and the next few that touch the cluster of each stuck detector."""
    starts, detectors = graph.part_starts, graph.part_detectors
    roots, is_chosen = np.arange(size), np.zeros(len(order), np.bool_)
    for rank in ranks:
        is_chosen[rank], part = True, order[rank]
        joined = root_of(roots, np.int64(detectors[starts[part]]))
        for edge in range(starts[part] + 1, starts[part + 1]):
            roots[root_of(roots, np.int64(detectors[edge]))] = joined
    members = np.zeros(size, np.int64)
    for detector in range(size):
        roots[detector] = root_of(roots, detector)
        members[roots[detector]] += 1
    wanted = np.zeros(size, np.int64)
    for root in roots[stuck]:
        wanted[root] = LEAST_GROWTH + int(growth * members[root])
    left = wanted.sum()
    for rank, part in enumerate(order):
        if not left:
            break
        for edge in range(starts[part], starts[part + 1]):
            root = roots[detectors[edge]]
            if wanted[root] and not is_chosen[rank]:
                is_chosen[rank] = True
                wanted[root] -= 1
                left -= 1
    return np.flatnonzero(is_chosen)


@jit()
def _likeliest(graph: Graph, syndrome: Array, order: Array, first: int) -> Array:
    """The `first` places of `order`, and later ones while they touch a cluster that needs them.

    A cluster does if it holds an odd number of events, and no part that could explain one alone.
    """
    starts, detectors = graph.part_starts, graph.part_detectors
    roots, is_odd = np.arange(len(syndrome)), syndrome != 0
    has_outlet = np.zeros(len(syndrome), np.bool_)
    chosen, count, needy = np.empty(len(order), np.int64), 0, is_odd.sum()
    for index, part in enumerate(order):
        if index >= first and not needy:
            break
        is_wanted = index < first
        for edge in range(starts[part], starts[part + 1]):
            root = root_of(roots, np.int64(detectors[edge]))
            is_wanted |= is_odd[root] and not has_outlet[root]
        if is_wanted:
            chosen[count] = index
            count += 1
            joined = root_of(roots, np.int64(detectors[starts[part]]))
            needy -= is_odd[joined] and not has_outlet[joined]
            has_outlet[joined] |= (starts[part + 1] - starts[part]) % 2 == 1
            for edge in range(starts[part], starts[part + 1]):
                root = root_of(roots, np.int64(detectors[edge]))
                if root != joined:
                    needy -= is_odd[root] and not has_outlet[root]
                    roots[root] = joined
                    is_odd[joined] ^= is_odd[root]
                    has_outlet[joined] |= has_outlet[root]
            needy += is_odd[joined] and not has_outlet[joined]
    return chosen[:count]


@jit()
def _reduced(graph: Graph, syndrome: Array, parts: Array, costs: Array) -> Core:
    """The problem that is left on the junctions, once the other detectors are explained."""
    starts, detectors = graph.part_starts, graph.part_detectors
    degrees, sums = np.zeros(len(syndrome), np.int64), np.zeros(len(syndrome), np.int64)
    for index, part in enumerate(parts):
        for edge in range(starts[part], starts[part + 1]):
            degrees[detectors[edge]] += 1
            sums[detectors[edge]] += index  # names the last part, or either of two given the other
    left, present = syndrome.copy(), np.zeros(len(parts), np.uint8)
    is_taken = _peel(graph, parts, degrees, sums, left, present)

    bundles, changes = np.full(len(parts), -1), np.zeros(len(parts))
    members, ends = np.empty(len(parts), np.int64), np.zeros(len(parts) + 1, np.int64)
    count = size = 0
    for seed in range(len(parts) - 1, -1, -1):  # a bundle is as likely as its least likely part
        if is_taken[seed]:
            continue
        is_taken[seed], members[size] = True, seed
        size += 1
        visited = ends[count]
        while visited < size:
            index, part = members[visited], parts[members[visited]]
            visited += 1
            changes[count] += -costs[part] if present[index] else costs[part]
            for edge in range(starts[part], starts[part + 1]):
                detector = detectors[edge]
                other = sums[detector] - index
                if degrees[detector] == 2 and not is_taken[other]:
                    is_taken[other], members[size] = True, other
                    size += 1
                    if left[detector]:
                        _flip(graph, parts, other, left, present)
        if changes[count] < 0:
            for index in members[ends[count] : size]:
                _flip(graph, parts, index, left, present)
        count += 1
        ends[count] = size

    places, on_junctions = np.zeros(len(left), np.uint32), np.zeros_like(left)
    rows = 0
    for detector in range(len(left)):
        if degrees[detector] > 2:
            places[detector], on_junctions[rows] = rows, left[detector]
            rows += 1
    firsts, junctions = np.zeros(count + 1, np.uint32), np.empty(degrees.sum(), np.uint32)
    bundle_costs, entries = np.zeros(count), 0
    for bundle in range(count):
        found = count - 1 - bundle
        for index in members[ends[found] : ends[found + 1]]:
            bundles[index] = bundle
            for edge in range(starts[parts[index]], starts[parts[index] + 1]):
                if degrees[detectors[edge]] > 2:
                    junctions[entries] = places[detectors[edge]]
                    entries += 1
        firsts[bundle + 1], bundle_costs[bundle] = entries, abs(changes[found])
    lists = np.flatnonzero(degrees > 2), np.flatnonzero((degrees <= 2) & (left != 0))
    return Core(present, bundles, bundle_costs, firsts, junctions, on_junctions[:rows], *lists)


@jit()
def _peel(
    graph: Graph, parts: Array, degrees: Array, sums: Array, left: Array, present: Array
) -> Array:
    """Fix and remove parts that are alone on a detector, until none is. Returns which went."""
    is_fixed = np.zeros(len(parts), np.bool_)
    leaves = [detector for detector in range(len(degrees)) if degrees[detector] == 1]
    while leaves:
        leaf = leaves.pop()
        if degrees[leaf] == 1:
            index = sums[leaf]
            is_fixed[index] = True
            if left[leaf]:
                _flip(graph, parts, index, left, present)
            for edge in range(graph.part_starts[parts[index]], graph.part_starts[parts[index] + 1]):
                detector = np.int64(graph.part_detectors[edge])
                degrees[detector] -= 1
                sums[detector] -= index
                if degrees[detector] == 1:
                    leaves.append(int(detector))
    return is_fixed


@jit(inline="always")
def _flip(graph: Graph, parts: Array, index: int, left: Array, present: Array) -> None:
    present[index] ^= 1
    for edge in range(graph.part_starts[parts[index]], graph.part_starts[parts[index] + 1]):
        left[graph.part_detectors[edge]] ^= 1
