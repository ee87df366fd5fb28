"""Ordered-statistics decoding, and the weighing of solutions, on bits packed into int64 words."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.relay.graph import Graph

SWEEPS = 3


@jit()
def ordered_statistics(
    graph: Graph, syndrome: Array, order: Array, costs: Array, solution: Array
) -> bool:
    """Solve on the first independent parts of `order`, then swap in others that lower the cost.

    Sets the bits of `solution`, or returns False if the syndrome has none. Only the row operations
    are stored, as their effect on each detector, so the size of the work is set by the detectors.
    """
    detectors = len(syndrome)
    words = (detectors + 63) // 64
    images = np.zeros((detectors + 1, words), np.int64)  # of each detector, then of the syndrome
    free, column = np.zeros(words, np.int64), np.zeros(words, np.int64)
    for row in range(detectors):
        images[row, row >> 6] = 1 << (row & 63)
        images[detectors, row >> 6] |= np.int64(syndrome[row]) << (row & 63)
        free[row >> 6] |= 1 << (row & 63)
    answer = images[detectors]

    part_of_row, changing = np.zeros(detectors, np.int64), np.zeros(detectors + 1, np.int64)
    changing[0] = detectors  # the images that are no longer unit vectors
    rank = seen = 0
    while seen < len(order) and (seen < 3 * detectors or _first_common(answer, free) >= 0):
        _reduce(graph, images, order[seen], column)
        row = _first_common(column, free)
        if row >= 0:
            word, bit = row >> 6, 1 << (row & 63)
            rank += 1
            part_of_row[row], changing[rank] = order[seen], row
            free[word] ^= bit
            column[word] ^= bit
            for index in range(rank + 1):
                if images[changing[index], word] & bit:
                    _add(images[changing[index]], column)
        seen += 1
    if _first_common(answer, free) >= 0:
        return False

    for step in range(SWEEPS * seen):
        part = order[step % seen]
        _reduce(graph, images, part, column)
        change = -costs[part] if solution[part >> 6] >> (part & 63) & 1 else costs[part]
        for word in range(words):
            bits = column[word]
            while bits:
                bit = trailing_zeros(bits)
                cost = costs[part_of_row[64 * word + bit]]
                change += -cost if answer[word] >> bit & 1 else cost
                bits &= bits - 1
        if change < -1e-9:  # never so for a pivot, which would only be swapped for itself
            _add(answer, column)
            solution[part >> 6] ^= 1 << (part & 63)
    for row in range(detectors):
        part = part_of_row[row]
        solution[part >> 6] ^= (answer[row >> 6] >> (row & 63) & 1) << (part & 63)
    return True


@jit()
def weigh(graph: Graph, labels: Array, solutions: Array, weights: Array, sums: Array) -> None:
    """Give each solution its weight, and the XOR of its parts' labels. Clears the solutions.

    Each part in turn joins the remaining partner with which it saves the most weight.
    """
    for index in range(len(solutions)):
        left = solutions[index]
        for word in range(len(left)):
            while left[word]:
                part = 64 * word + trailing_zeros(left[word])
                left[word] &= left[word] - 1
                saving, chosen = 0.0, np.int64(-1)
                for pair in range(graph.pair_starts[part], graph.pair_starts[part + 1]):
                    partner = np.int64(graph.partners[pair])
                    gain = graph.weights[part] + graph.weights[partner] - graph.pair_weights[pair]
                    if left[partner >> 6] >> (partner & 63) & 1 and gain > saving:
                        saving, chosen = gain, partner
                weights[index] += graph.weights[part]
                _add(sums[index], labels[part])
                if chosen >= 0:
                    left[chosen >> 6] ^= 1 << (chosen & 63)
                    weights[index] += graph.weights[chosen] - saving
                    _add(sums[index], labels[chosen])


@jit()
def _reduce(graph: Graph, images: Array, part: int, column: Array) -> None:
    for word in range(len(column)):
        column[word] = 0
    for edge in range(graph.part_starts[part], graph.part_starts[part + 1]):
        _add(column, images[graph.part_detectors[edge]])


@jit()
def _add(target: Array, source: Array) -> None:
    for word in range(len(target)):
        target[word] ^= source[word]


@jit()
def _first_common(left: Array, right: Array) -> int:
    for word in range(len(left)):
        if left[word] & right[word]:
            return int(64 * word + trailing_zeros(left[word] & right[word]))
    return -1
