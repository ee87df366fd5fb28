"""Lower bounds for models whose faults are sums of edges, as Y errors are in Y surgery.

Call two edges partners if one fault holds both. The edges of a logical fault contain a simple
logical cycle. Walk round it from any edge, and pay 1 for an edge only if it is the first of its
fault: the total is at most the weight, and every free edge is the partner of one paid for earlier.

A breadth-first search in which an edge is free once any branch has paid for a partner can only
undercut that total. If even it cannot close a logical cycle from some edge cheaply enough, no light
logical fault has that edge in its cycle, and the edge is deleted. Where it can, the first steps of
the walk are tried one by one. Deleting every edge proves the bound.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._faults.cycles import edge_graph
from qembed_sim._faults.sectors import halves
from qembed_sim._faults.tanner import Tanner
from qembed_sim._support.interrupts import HALT, LEFT, run_within


class Partners(NamedTuple):
    """The faults that have no halves, as in `edge_graph`, and three lists of lists."""

    ends: Array
    start: Array
    incident: Array
    partner_start: Array  # per edge, the other edges of the faults that hold it
    partners: Array
    holder_start: Array  # per edge, the faults that hold it
    holders: Array
    member_start: Array  # per fault, its edges
    members: Array
    flips: Array


def partner_graph(graph: Tanner) -> Partners | None:
    """None unless every fault is a sum of edges, and the partners are few enough to list."""
    if np.sum(graph.weights**2) > 2**27:
        return None
    parts = halves(graph)
    edges = np.flatnonzero(parts[:, 0] < 0)
    if graph.weights[edges].max() > 2:
        return None
    own = np.arange(len(parts))
    entries = own.repeat(2), np.where(parts < 0, own[:, None], parts).ravel()
    holds = sp.csr_array((np.ones(2 * len(own), np.bool_), entries), (len(own), len(own)))
    while np.any(parts[holds.indices, 0] >= 0):
        holds = holds @ holds
    holds = holds[:, edges]
    pairs = holds.T @ holds
    return Partners(
        *edge_graph(graph, edges),
        *_lists(sp.triu(pairs, 1) + sp.tril(pairs, -1)),
        *_lists(holds.T),
        *_lists(holds),
        graph.flips[edges],
    )


def rules_out(graph: Partners, weight: int, budget: int) -> tuple[bool, int]:
    """Whether it is proved that no logical fault has at most this weight, and the steps left."""
    on_boundary = graph.ends[:, 1] == len(graph.start) - 2
    for bit in range(int(graph.flips.max()).bit_length()):
        odd = (graph.flips >> np.uint64(bit) & np.uint64(1)).astype(np.int64)
        if not odd.any():
            continue
        alive = np.ones(len(odd), np.bool_)
        # Cycles through the boundary go first, as a search that passed it would be everywhere.
        for candidates in (on_boundary, odd == 1):
            roots = np.flatnonzero(candidates & _near_odd_cycle(graph, odd, alive))
            budget -= len(odd)
            depth = 1
            while len(roots):
                arguments = graph, odd, alive, roots, weight, depth
                label = f"ruling out weight {weight}"
                budget = run_within(_delete_roots, *arguments, budget=budget, label=label)
                if budget < 0 or depth > 4 * weight:
                    return False, budget
                if alive[roots].all():
                    depth *= 2
                roots = roots[alive[roots]]
            alive[candidates] = False
    return True, budget


def _lists(matrix: Matrix) -> tuple[Array, Array]:
    rows = sp.csr_array(matrix).sorted_indices()
    return rows.indptr.astype(np.int64), rows.indices.astype(np.int64)


def _near_odd_cycle(graph: Partners, odd: Array, alive: Array) -> Array:
    """The live edges whose component has a cycle that flips the observable."""
    u, v = 2 * graph.ends.T
    entries = np.append(u, u + 1), np.append(v + odd, v + 1 - odd)
    cover = sp.csr_array((np.tile(alive, 2), entries), (2 * len(graph.start),) * 2)
    cover.eliminate_zeros()
    component = connected_components(cover, directed=False)[1]
    return np.asarray(alive & (component[u] == component[u + 1]))


@jit()
def _delete_roots(
    graph: Partners,
    odd: Array,
    alive: Array,
    roots: Array,
    weight: int,
    depth: int,
    budget: int,
    signals: Array,
) -> int:
    """Delete each root from which no walk of up to `depth` edges can be closed cheaply."""
    ends, start, incident = graph.ends, graph.start, graph.incident
    # A state is 2 * node + parity. Entries equal to `stamp` belong to the current walk.
    reached, queue = np.zeros(2 * len(start), np.int64), np.zeros(2 * len(start), np.int64)
    is_free, is_paid = np.zeros(len(odd), np.int64), np.zeros(len(odd), np.int64)
    # Per step: its edge, the node it leads to, the step that pays for it, and the next to try.
    walk, nodes = np.zeros(depth, np.int64), np.zeros(depth, np.int64)
    payer, cursor = np.zeros(depth, np.int64), np.zeros(depth, np.int64)
    stamp = 0
    for root in roots:
        alive[root] = False
        home, length = ends[root, 1], 1
        walk[0], nodes[0] = root, ends[root, 0]
        while length:
            stamp += 1
            budget = -1 if signals[HALT] else budget - 4 * length
            signals[LEFT] = budget
            last, parity = nodes[length - 1], 0
            for step in range(length):
                parity ^= odd[walk[step]]
            for step in range(length - 1):
                reached[2 * nodes[step]] = reached[2 * nodes[step] + 1] = stamp
            cost = weight + 1
            if reached[2 * last] != stamp:
                cost = _pay(graph, walk[:length], payer, is_free, stamp, weight)
            closes = cost <= weight and last == home and parity == 1
            if cost <= weight and last != home:
                reached[2 * last] = reached[2 * last + 1] = stamp
                queue[0] = 2 * last + parity
                marks = reached, is_free, is_paid, stamp
                closes, steps = _closes(graph, odd, alive, queue, marks, home, weight - cost)
                budget -= steps
            if budget < 0 or (closes and (length == depth or last == home)):
                alive[root] = True
                break
            if closes:
                cursor[length - 1] = start[last] * (length + 1)
            else:
                length -= 1
            while length:  # on to the next walk
                node = nodes[length - 1]
                at, step = divmod(cursor[length - 1], length + 1)
                if at == start[node + 1]:
                    length -= 1
                    continue
                cursor[length - 1] += 1
                edge = incident[at]
                is_possible = step == length
                if step < length and payer[step] == step:
                    for entry in range(graph.partner_start[edge], graph.partner_start[edge + 1]):
                        is_possible |= graph.partners[entry] == walk[step]
                budget -= 1
                if is_possible and alive[edge]:
                    walk[length], payer[length] = edge, step
                    nodes[length] = ends[edge, 0] ^ ends[edge, 1] ^ node
                    length += 1
                    break
        if budget < 0:
            break
    return budget


@jit()
def _pay(graph: Partners, walk: Array, payer: Array, is_free: Array, stamp: int, most: int) -> int:
    """The walk's cost, or `most` + 1 if no faults fit it. Frees the rest of those that do."""
    start, members = graph.member_start, graph.members
    cost = 0
    for step, edge in enumerate(walk):
        if payer[step] != step:
            continue
        is_held = False
        for at in range(graph.holder_start[edge], graph.holder_start[edge + 1]):
            fault, missing = graph.holders[at], 0
            for later in range(step + 1, len(walk)):
                if payer[later] == step:
                    missing += 1
                    for entry in range(start[fault], start[fault + 1]):
                        missing -= members[entry] == walk[later]
            if not missing:
                is_held = True
                for entry in range(start[fault], start[fault + 1]):
                    is_free[members[entry]] = stamp
        if not is_held:
            return most + 1
        cost += 1
    return cost


@jit()
def _closes(
    graph: Partners,
    odd: Array,
    alive: Array,
    queue: Array,
    marks: tuple[Array, Array, Array, int],
    home: int,
    allowance: int,
) -> tuple[bool, int]:
    """Whether the search from `queue[0]` gets home with odd parity, and the steps it took."""
    ends, start, incident = graph.ends, graph.start, graph.incident
    partner_start, partners = graph.partner_start, graph.partners
    reached, is_free, is_paid, stamp = marks
    first, tail, steps, is_paying = 0, 1, 0, False
    # Each level is scanned twice: to follow free edges, then to pay for the next level.
    while first < tail and allowance >= is_paying:
        head, last = first, tail
        while head < (last if is_paying else tail):
            node, parity = queue[head] >> 1, queue[head] & 1
            head += 1
            steps += 1 + (start[node + 1] - start[node]) // 4
            for at in range(start[node], start[node + 1]):
                edge = incident[at]
                if not alive[edge] or not (is_paying or is_free[edge] == stamp):
                    continue
                other = ends[edge, 0] ^ ends[edge, 1] ^ node
                state = 2 * other + (parity ^ odd[edge])
                if other == home:
                    if state & 1:
                        return True, steps
                    continue
                if reached[state] != stamp:
                    reached[state], queue[tail] = stamp, state
                    tail += 1
                if is_paying and is_paid[edge] != stamp:
                    is_paid[edge] = stamp
                    steps += (partner_start[edge + 1] - partner_start[edge]) // 8
                    for entry in range(partner_start[edge], partner_start[edge + 1]):
                        is_free[partners[entry]] = stamp
        if is_paying:
            first, allowance = last, allowance - 1
        is_paying = not is_paying
    return False, steps
