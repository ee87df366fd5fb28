"""The compiled enumeration of a graph's weak cuts. `cuts.py` gives the argument and the inputs."""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.elimination import popcount
from qembed_sim._support.interrupts import HALT, LEFT


class Syndromes(NamedTuple):
    """Effects of data faults, as rows of words: two kinds of checks, then the observables."""

    effects: Array  # faults by words
    second_kind: int  # the first word of the second kind of checks
    observables: int  # the first word of the observables
    reach: Array  # the most checks of each kind that one fault flips
    starts: Array  # the faults to try on check c are `faults[starts[c]:starts[c + 1]]`
    faults: Array
    qubits: Array  # each fault's qubit


class Ordered(NamedTuple):
    """A graph whose vertices are given sides in the order of their numbers."""

    starts: Array  # the later neighbours of v are `later[starts[v]:starts[v + 1]]`
    later: Array
    owners: Array
    counts: Array  # how many times each vertex counts towards the size of its side
    sizes: Array  # each operator's number of vertices
    effects: Array  # what each vertex's Pauli flips
    settled: Array  # for each vertex, the checks that no later vertex flips


class _Scratch(NamedTuple):
    stack: Array  # what is still flipped at each depth
    levels: Array  # by depth: the range of faults being tried, and the faults of the first kind
    banned: Array  # by fault
    used: Array  # by qubit


_START, _NEXT, _STOP, _FIRST_PART = range(4)


@jit(inline="always")
def _lit(words: Array, row: int, start: int, stop: int) -> int:
    count = 0
    for word in range(start, stop):
        count += int(popcount(words[row, word]))
    return count


@jit()
def _lightest(table: Syndromes, scratch: _Scratch, most: int, patience: int) -> tuple[int, int]:
    """A lower bound on the qubits of a fault that clears `stack[0]` but for an observable.

    Returns the bound and the work done. The bound is `most + 1` if `most` qubits are too few, and
    else exact unless the work passed `patience`. Each step tries every fault on one lit check. A
    CSS code's Z part is finished before its X part, which gets the Z part's qubits for free.
    """
    stack, levels, banned, used = scratch
    effects, faults, middle, end = table.effects, table.faults, table.second_kind, table.observables
    width, qubits, reach_a, reach_b = effects.shape[1], len(used), table.reach[0], table.reach[1]
    root_a, root_b = _lit(stack, 0, 0, middle), _lit(stack, 0, middle, end)
    if root_a + root_b == 0:
        return (0 if _lit(stack, 0, end, width) else most + 1), 1
    work = 1
    for weight in range(max(-(-root_a // reach_a), -(-root_b // reach_b)), most + 1):
        depth, a, paid, first_part, descending = 0, root_a, 0, 0, True
        while depth >= 0:
            if descending:
                word = 0 if a else middle
                while not stack[depth, word]:
                    word += 1
                bits = stack[depth, word]
                check = 64 * word + popcount(~bits & (bits - np.uint64(1)))
                start, stop = table.starts[check], table.starts[check + 1]
                levels[depth, _START] = levels[depth, _NEXT] = start
                levels[depth, _STOP], levels[depth, _FIRST_PART] = stop, first_part
                work, descending = work + width * (stop - start), False
                if work > patience:
                    banned[:], used[:] = 0, 0
                    return weight, work
            at = levels[depth, _NEXT]
            if at == levels[depth, _STOP]:
                for earlier in range(levels[depth, _START], at):
                    banned[faults[earlier]] -= 1
                depth -= 1
                if depth >= 0:
                    qubit = table.qubits[faults[levels[depth, _NEXT] - 1]]
                    used[qubit] -= 1
                    paid -= used[qubit] == 0
                continue
            # Every solution with this fault lies below this branch, so later ones do without it.
            fault, levels[depth, _NEXT] = faults[at], at + 1
            banned[fault] += 1
            qubit = table.qubits[fault]
            if banned[fault] > 1 or (paid == weight and not used[qubit]):
                continue
            for word in range(width):
                stack[depth + 1, word] = stack[depth, word] ^ effects[fault, word]
            a, b = _lit(stack, depth + 1, 0, middle), _lit(stack, depth + 1, middle, end)
            first_part = levels[depth, _FIRST_PART] + (at < table.starts[64 * middle])
            second_part = depth + 1 - first_part
            if a + b == 0:
                if _lit(stack, depth + 1, end, width):
                    banned[:], used[:] = 0, 0
                    return weight, work + qubits
            elif a <= (weight - first_part) * reach_a and b <= (weight - second_part) * reach_b:
                paid += used[qubit] == 0
                used[qubit] += 1
                depth, descending = depth + 1, True
    return most + 1, work


@jit()
def weak_cuts(
    graph: Ordered,
    table: Syndromes,
    target: int,
    patience: int,
    limit: int,
    budget: int,
    signals: Array,
) -> tuple[Array, Array, int, bool]:
    """Up to `limit` cuts with too few edges, the edges each needs, the work, and if any is a guess.

    A branch and bound over the sides of the vertices. The first vertex of each operator stays on
    side 0. Finding no cut is a proof only if the work is within `budget`.
    """
    size, width = graph.effects.shape
    middle, end, later, starts = table.second_kind, table.observables, graph.later, graph.starts
    found, needs = np.zeros((limit, size), np.uint8), np.zeros(limit, np.int64)
    count, work, guessed, half = 0, 0, False, np.sum(graph.sizes // 2)
    side, ones = np.full(size, -1), np.zeros(len(graph.sizes), np.int64)
    pulls = np.zeros((size, 2), np.int64)  # each vertex's earlier neighbours on either side
    cut = np.zeros(size + 1, np.int64)  # edges cut so far, and those that later vertices must cut
    flipped = np.zeros((size + 1, width), np.uint64)
    stack, n = np.zeros((2 * target + 2, width), np.uint64), len(table.qubits) // 3
    levels = np.zeros((2 * target + 2, 4), np.int64)
    scratch = _Scratch(stack, levels, np.zeros(3 * n, np.int32), np.zeros(n, np.int32))
    v, retreat = 0, size
    while v >= 0 and count < limit and work <= budget and not signals[HALT]:
        signals[LEFT] = budget - work
        if side[v] >= 0:
            ones[graph.owners[v]] -= side[v] * graph.counts[v]
            for at in range(starts[v], starts[v + 1]):
                pulls[later[at], side[v]] -= 1
        is_first = v == 0 or graph.owners[v] != graph.owners[v - 1]
        if side[v] == (0 if is_first else 1) or v > retreat:
            side[v], v = -1, v - 1
            continue
        side[v] += 1
        own, retreat = side[v], size
        ones[graph.owners[v]] += own * graph.counts[v]
        edges = cut[v] + max(0, pulls[v, 1 - own] - pulls[v, own])
        for at in range(starts[v], starts[v + 1]):
            edges += pulls[later[at], own] < pulls[later[at], 1 - own]
            pulls[later[at], own] += 1
        work += 4 + width
        if edges >= min(target, half):
            continue
        for word in range(width):
            flipped[v + 1, word] = flipped[v, word] ^ (graph.effects[v, word] * np.uint64(own))
            stack[0, word] = flipped[v + 1, word] & graph.settled[v, word]
        spare = target - 1 - edges
        if _lit(stack, 0, 0, middle) > spare * table.reach[0]:
            continue
        if _lit(stack, 0, middle, end) > spare * table.reach[1]:
            continue
        if v + 1 < size:
            cut[v + 1], v = edges, v + 1
            continue
        smaller = 0
        for owner in range(len(ones)):
            smaller += min(ones[owner], graph.sizes[owner] - ones[owner])
        if edges >= smaller:
            continue
        faults, spent = _lightest(table, scratch, spare, patience) if width else (0, 0)
        work += spent
        if faults <= spare:
            for vertex in range(size):
                found[count, vertex] = side[vertex]
            needs[count], count = min(target - faults, smaller), count + 1
            guessed |= spent > patience
            retreat = size - 1 - size // 3  # cuts close to this one would tell little that is new
    return found[:count], needs[:count], work, guessed
