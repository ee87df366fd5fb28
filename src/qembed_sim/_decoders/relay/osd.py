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
    images = np.zeros((detectors, words), np.int64)
    answer = np.zeros(words, np.int64)  # the image of the syndrome
    free, column = np.zeros(words, np.int64), np.zeros(words, np.int64)
    for row in range(detectors):
        images[row, row >> 6] = 1 << (row & 63)
        answer[row >> 6] |= np.int64(syndrome[row]) << (row & 63)
        free[row >> 6] |= 1 << (row & 63)
    holders = images.copy()  # the transpose: which detectors' images have each row

    part_of_row, seen = np.zeros(detectors, np.int64), 0
    while seen < len(order) and (seen < 3 * detectors or _first_common(answer, free) >= 0):
        _reduce(graph, images, order[seen], column)
        row = _first_common(column, free)
        if row >= 0:
            word, bit = row >> 6, 1 << (row & 63)
            part_of_row[row] = order[seen]
            free[word] ^= bit
            column[word] ^= bit
            if answer[word] & bit:
                _add(answer, column)
            changed = holders[row].copy()
            _add_to_rows(images, changed, column)
            _add_to_rows(holders, column, changed)
        seen += 1
    if _first_common(answer, free) >= 0:
        return False

    row_costs, last_swap = costs[part_of_row], 0
    for step in range(SWEEPS * seen):
        if step == last_swap + seen:  # every part has been tried on this solution
            break
        part = order[step % seen]
        _reduce(graph, images, part, column)
        change = -costs[part] if solution[part >> 6] >> (part & 63) & 1 else costs[part]
        # First the parts that leave; those that join are counted only while there is a gain left.
        for word in range(words):
            bits = column[word] & answer[word]
            while bits:
                change -= row_costs[64 * word + trailing_zeros(bits)]
                bits &= bits - 1
        for word in range(words):
            bits = column[word] & ~answer[word]
            while bits and change < 0:
                change += row_costs[64 * word + trailing_zeros(bits)]
                bits &= bits - 1
        if change < -1e-9:  # never so for a pivot, which would only be swapped for itself
            _add(answer, column)
            solution[part >> 6] ^= 1 << (part & 63)
            last_swap = step
    for row in range(detectors):
        part = part_of_row[row]
        solution[part >> 6] ^= (answer[row >> 6] >> (row & 63) & 1) << (part & 63)
    return True


@jit()
def costs_given(graph: Graph, beliefs: Array) -> Array:
    """The weight of each part, given the partners that are believed to be present."""
    costs = graph.weights.copy()
    for part in range(len(costs)):
        if beliefs[part] < 0:
            for pair in range(graph.pair_starts[part], graph.pair_starts[part + 1]):
                partner, extra = (
                    graph.partners[pair],
                    graph.pair_weights[pair] - graph.weights[part],
                )
                costs[partner] = min(costs[partner], max(extra, 0.0))
    return costs


@jit()
def weigh(
    graph: Graph, labels: Array, solutions: Array, erased: Array, weights: Array, sums: Array
) -> None:
    """Give each solution its weight, and the XOR of its parts' labels. Clears the solutions.

    Each part in turn joins the remaining partner with which it saves the most weight. Those
    whose bits are set in a solution's row of `erased` weigh nothing.
    """
    for index in range(len(solutions)):
        left = solutions[index]
        for word in range(erased.shape[1]):
            free = left[word] & erased[index, word]
            left[word] ^= free
            while free:
                _add(sums[index], labels[64 * word + trailing_zeros(free)])
                free &= free - 1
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


@jit(inline="always")
def _reduce(graph: Graph, images: Array, part: int, column: Array) -> None:
    for word in range(len(column)):
        column[word] = 0
    for edge in range(graph.part_starts[part], graph.part_starts[part + 1]):
        detector = graph.part_detectors[edge]
        for word in range(len(column)):
            column[word] ^= images[detector, word]


@jit()
def _add_to_rows(matrix: Array, rows: Array, source: Array) -> None:
    """Add `source` to the rows whose bits are set in `rows`."""
    for index in range(len(rows)):
        bits = rows[index]
        while bits:
            row = np.uint64(64 * index + trailing_zeros(bits))
            for word in range(len(source)):
                matrix[row, word] ^= source[word]
            bits &= bits - 1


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
