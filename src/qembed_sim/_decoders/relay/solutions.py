"""Sets of parts, as bits packed into int64 words: their members, labels and weights."""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.relay.graph import Graph

# The labels of a set are the XOR of its parts': a hash of the set, one of the observables that it
# flips, and from there on those observables, packed.
NAME, PREDICTION, OBSERVABLES = range(3)


@jit()
def weigh(graph: Graph, labels: Array, solutions: Array, erased: Array) -> tuple[Array, Array]:
    """Each solution's weight given its row of `erased`, and its labels."""
    weights, sums = np.zeros(len(solutions)), np.zeros((len(solutions), labels.shape[1]), np.int64)
    for index in range(len(solutions)):
        weights[index] = weight_of(graph, solutions[index], erased[index])
        members = members_of(solutions[index])
        for column in range(labels.shape[1]):
            sums[index, column] = label_of(labels, members, column)
    return weights, sums


@jit()
def weight_of(graph: Graph, solution: Array, erased: Array) -> float:
    """Each part in turn joins the remaining partner with which it saves the most weight.

    Erased parts weigh nothing. `erased` has a bit for each part, or is empty.
    """
    left = solution.copy()
    for word in range(len(erased)):
        left[word] &= ~erased[word]
    total = 0.0
    for word in range(len(left)):
        while left[word]:
            total += take_fault(graph, left, 64 * word + trailing_zeros(left[word]))
    return total


@jit()
def swap_cost(graph: Graph, solution: Array, parts: Array, erased: Array, scratch: Array) -> float:
    """What `weight_of` grows by if these parts are toggled, found from their neighbourhood alone.

    `scratch` has a bit for each part, and is zero before and after.
    """
    near = [part for part in parts if not (len(erased) and has(erased, part))]
    for part in near:
        toggle_one(scratch, part)
    toggled, visited = len(near), 0
    while visited < len(near):
        for pair in range(graph.pair_starts[near[visited]], graph.pair_starts[near[visited] + 1]):
            other = np.int64(graph.partners[pair])
            is_new = has(solution, other) and not has(scratch, other)
            if is_new and not (len(erased) and has(erased, other)):
                toggle_one(scratch, other)
                near.append(other)
        visited += 1
    in_order, change = sorted(near), 0.0
    for sign in (-1, 1):
        for index, part in enumerate(near):
            is_present = has(solution, part) != (sign > 0 and index < toggled)
            if is_present != has(scratch, part):
                toggle_one(scratch, part)
        for part in in_order:
            if has(scratch, part):
                change += sign * take_fault(graph, scratch, part)
    return change


@jit(inline="always")
def take_fault(graph: Graph, left: Array, part: int) -> float:
    """Remove the part, and the partner with which it saves the most. Returns their weight."""
    weights, saving, chosen = graph.weights, 0.0, np.int64(-1)
    toggle_one(left, part)
    for pair in range(graph.pair_starts[part], graph.pair_starts[part + 1]):
        partner = np.int64(graph.partners[pair])
        if has(left, partner):
            gain = weights[part] + weights[partner] - graph.pair_weights[pair]
            if gain > saving:
                saving, chosen = gain, partner
    if chosen < 0:
        return float(weights[part])
    toggle_one(left, chosen)
    return float(weights[part] + weights[chosen] - saving)


@jit(inline="always")
def has(solution: Array, part: Any) -> bool:
    return bool(solution[part >> 6] >> (part & 63) & 1)


@jit(inline="always")
def toggle_one(solution: Array, part: Any) -> None:
    solution[part >> 6] ^= 1 << (part & 63)


@jit()
def members_of(solution: Array) -> Array:
    count = 0
    for bits in solution:
        while bits:
            count += 1
            bits &= bits - 1
    members, count = np.empty(count, np.int64), 0
    for word, bits in enumerate(solution):
        while bits:
            members[count] = 64 * word + trailing_zeros(bits)
            count += 1
            bits &= bits - 1
    return members


@jit()
def label_of(labels: Array, parts: Array, column: int) -> int:
    label = 0
    for part in parts:
        label ^= labels[part, column]
    return label


@jit()
def toggle(solution: Array, parts: Array) -> None:
    for part in parts:
        solution[part >> 6] ^= 1 << (part & 63)


@jit()
def root_of(roots: Array, index: Any) -> int:
    """Of a union-find forest."""
    while roots[index] != index:
        roots[index] = roots[roots[index]]
        index = roots[index]
    return int(index)
