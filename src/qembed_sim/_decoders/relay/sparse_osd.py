"""OSD on the likeliest parts of a model that is nearly a graph.

Among those parts most detectors meet one, which they fix, or two, which they tie together. Only
the few junctions that remain need elimination, whose cost grows with the square of their number.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import refuse_foreign_syndrome
from qembed_sim._decoders.relay import osd
from qembed_sim._decoders.relay.graph import Graph
from qembed_sim._decoders.relay.solutions import root_of, toggle


class Core(NamedTuple):
    """What is left to solve: bundles of parts that flip together, and the junctions they meet."""

    present: Array  # by part; it explains every detector but the junctions
    bundles: Array  # by part, or -1 for a fixed one; the likeliest bundle is 0
    costs: Array  # of flipping each bundle, none negative
    starts: Array
    junctions: Array  # of each bundle; one that is listed twice cancels
    syndrome: Array  # on the junctions


def solve(graph: Graph, labels: Array, syndrome: Array, beliefs: Array, first: int) -> Array:
    """A light solution, as bits. It keeps to about the `first` likeliest parts if they suffice."""
    order = np.argsort(beliefs, kind="stable")
    costs = osd.costs_given(graph, np.flatnonzero(beliefs < 0))
    while True:
        parts = _likeliest(graph, syndrome, order, first)
        is_possible, core = _reduced(graph, syndrome, parts, costs)
        flipped = np.zeros((1, len(core.costs) // 64 + 1), np.int64)
        small = graph._replace(part_starts=core.starts, part_detectors=core.junctions)
        if is_possible and osd.ordered_statistics(
            small, core.syndrome, np.arange(len(core.costs)), core.costs, labels, flipped
        ):
            flips = np.unpackbits(flipped.view(np.uint8), bitorder="little")  # the last is unused
            solution = np.zeros((len(order) + 63) // 64, np.int64)
            toggle(solution, parts[core.present != flips[core.bundles]])
            return solution
        if first >= len(order):
            refuse_foreign_syndrome()
        first += 1 + first // 2


@jit()
def _likeliest(graph: Graph, syndrome: Array, order: Array, first: int) -> Array:
    """The `first` parts of `order`, and later ones while they touch a cluster that needs them.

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
            chosen[count] = part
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
def _reduced(graph: Graph, syndrome: Array, parts: Array, costs: Array) -> tuple[bool, Core]:
    """Whether all detectors but the junctions can be explained, and the problem on those."""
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
    is_possible, rows = True, 0
    for detector in range(len(left)):
        if degrees[detector] > 2:
            places[detector], on_junctions[rows] = rows, left[detector]
            rows += 1
        elif left[detector]:
            is_possible = False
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
    return is_possible, Core(present, bundles, bundle_costs, firsts, junctions, on_junctions[:rows])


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
