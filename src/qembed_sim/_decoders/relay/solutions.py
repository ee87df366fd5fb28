"""Sets of parts, as bits packed into int64 words: their members, labels and weights."""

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
    weights, starts, partners = graph.weights, graph.pair_starts, graph.partners
    total = 0.0
    for word in range(len(left)):
        while left[word]:
            part = 64 * word + trailing_zeros(left[word])
            left[word] &= left[word] - 1
            saving, chosen = 0.0, np.int64(-1)
            for pair in range(starts[part], starts[part + 1]):
                partner = np.int64(partners[pair])
                if left[partner >> 6] >> (partner & 63) & 1:
                    gain = weights[part] + weights[partner] - graph.pair_weights[pair]
                    if gain > saving:
                        saving, chosen = gain, partner
            total += weights[part]
            if chosen >= 0:
                left[chosen >> 6] ^= 1 << (chosen & 63)
                total += weights[chosen] - saving
    return total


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
