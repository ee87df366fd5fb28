"""Ordered-statistics decoding, on bits packed into int64 words."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.relay.graph import Graph
from qembed_sim._decoders.relay.solutions import PREDICTION, members_of, toggle

SWEEPS = 3


@jit()
def ordered_statistics(
    graph: Graph, syndrome: Array, order: Array, costs: Array, labels: Array, solutions: Array
) -> int:
    """Solve on the first independent parts of `order`, then swap in others that lower the cost.

    Sets the bits of the first row of `solutions`. Any further rows get the cheapest solutions, one
    more swap away, that predict otherwise. Returns how many rows are set: none if the syndrome has
    no solution. Only the row operations are stored, as their effect on each detector, so the size
    of the work is set by the detectors.
    """
    images, free, answer, part_of_row, seen = _eliminate(graph, syndrome, order)
    if _first_common(answer, free) >= 0:
        return 0
    solution, column = solutions[0], np.zeros(len(free), np.int64)
    row_costs, last_swap = costs[part_of_row], 0
    for step in range(SWEEPS * seen):
        if step == last_swap + seen:  # every part has been tried on this solution
            break
        part = order[step % seen]
        _reduce(graph, images, part, column)
        own = -costs[part] if solution[part >> 6] >> (part & 63) & 1 else costs[part]
        if _swap_cost(own, column, answer, row_costs, 0.0) < -1e-9:  # never so for a pivot
            _add(answer, column)
            solution[part >> 6] ^= 1 << (part & 63)
            last_swap = step

    rivals, extras = np.zeros(len(solutions) - 1, np.int64), np.full(len(solutions) - 1, np.inf)
    for index in range(len(order)):
        if len(rivals) == 0 or (index >= seen and extras.min() < np.inf):
            break
        part, worst = order[index], np.argmax(extras)
        _reduce(graph, images, part, column)
        own = -costs[part] if solution[part >> 6] >> (part & 63) & 1 else costs[part]
        extra = _swap_cost(own, column, answer, row_costs, extras[worst])
        if extra < extras[worst] and _first_common(column, free) < 0:
            prediction = labels[part, PREDICTION]
            for row in members_of(column):
                prediction ^= labels[part_of_row[row], PREDICTION]
            if prediction:
                rivals[worst], extras[worst] = part, extra
    rivals = rivals[extras < np.inf]
    for index in range(len(rivals)):
        part = rivals[index]
        _reduce(graph, images, part, column)
        _add(column, answer)
        _add(solutions[1 + index], solution)
        solutions[1 + index, part >> 6] ^= 1 << (part & 63)
        toggle(solutions[1 + index], part_of_row[members_of(column)])
    toggle(solution, part_of_row[members_of(answer)])
    return 1 + len(rivals)


@jit()
def unexplained(graph: Graph, syndrome: Array, order: Array) -> Array:
    """A detector from each of some sets whose parity no parts give. None if there is a solution."""
    _, free, answer, _, _ = _eliminate(graph, syndrome, order)
    return members_of(answer & free)


@jit()
def _eliminate(
    graph: Graph, syndrome: Array, order: Array
) -> tuple[Array, Array, Array, Array, int]:
    """The image of each detector, the rows with no pivot, the image of the syndrome, each row's
    pivot, and how many parts were looked at."""
    detectors = len(syndrome)
    words = (detectors + 63) // 64
    images, answer = np.zeros((detectors, words), np.int64), np.zeros(words, np.int64)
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
    return images, free, answer, part_of_row, seen


@jit(inline="always")
def _swap_cost(own: float, column: Array, answer: Array, row_costs: Array, bound: float) -> float:
    """What the cost grows by if these rows' pivots change; not exact once it passes `bound`."""
    change = own
    for word in range(len(column)):
        bits = column[word] & answer[word]
        while bits:
            change -= row_costs[64 * word + trailing_zeros(bits)]
            bits &= bits - 1
    for word in range(len(column)):
        bits = column[word] & ~answer[word]
        while bits and change < bound:
            change += row_costs[64 * word + trailing_zeros(bits)]
            bits &= bits - 1
    return change


@jit()
def costs_given(graph: Graph, present: Array) -> Array:
    """The weight of each part, given that these parts are present."""
    costs = graph.weights.copy()
    for part in present:
        for pair in range(graph.pair_starts[part], graph.pair_starts[part + 1]):
            partner = graph.partners[pair]
            extra = graph.pair_weights[pair] - graph.weights[part]
            costs[partner] = min(costs[partner], max(extra, 0.0))
    return costs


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
