"""Weight reduction: a layer code in which colours take the place of coordinates."""

from dataclasses import replace

import numpy as np
import rustworkx as rx
import scipy.sparse as sp

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.stabilizer_code import StabilizerCode, require_code
from qembed_sim._embedding.embedding import Embedding
from qembed_sim._embedding.layers.assemble import assemble
from qembed_sim._embedding.layers.grid import (
    MAX_QUBITS,
    Grid,
    Pivots,
    odd_pairs,
    overlapping_pairs,
    refuse_early,
    require_room,
)
from qembed_sim._support.errors import QembedError, require_choice, require_integer

_GRAPH_ENTRIES = 3_000_000  # a group of w items is w^2 entries of the conflict graph


def reduce_weight(
    code: StabilizerCode,
    *,
    form: str = "compact",
    height: int | None = None,
    max_qubits: int = MAX_QUBITS,
) -> Embedding:
    """The paper's Non-CSS Weight Reduction: checks of weight at most 9, and degree at most 8.

    The output has the input's k and at least its distance. Its logical basis is the lifted basis of
    the input. For an LDPC family its size is proportional to the input's. See docs/layers.md.

    Args:
        code: Any stabilizer code; it need not be LDPC.
        form: "compact" has no pivot planes. "literal" is the paper's, with its two tests for
            overlapping checks corrected.
        height: The number of levels of the grid; by default the least that the colours allow. A
            greater one buys distance, and raises its proved bound until it reaches the width.
        max_qubits: A larger output is refused before anything is built.

    Returns:
        The embedding, whose `code` is the output and whose `lift` maps logicals into it.

    Raises:
        QembedError: If an option is invalid, `height` is below the least, or the output would
            exceed `max_qubits`.

    >>> import qembed_sim as qe
    >>> code = qe.StabilizerCode.from_stabilizers(["X" * 20, "Z" * 20])
    >>> reduced = qe.reduce_weight(code).code
    >>> reduced.n, reduced.k, reduced.max_weight
    (294, 18, 5)
    """
    checks = require_code(code).stabilizers
    require_choice("form", form, ("compact", "literal"))
    max_qubits = require_integer("max_qubits", max_qubits, minimum=1)
    if height is not None:
        height = require_integer("height", height, minimum=1)
    least_side, least_height = max(_safe_side(checks), code.max_degree), max(code.max_weight, 2)
    unplaced = np.zeros(len(checks), np.int64)
    smallest = Grid((least_side, least_height, least_side), unplaced, unplaced, np.zeros(code.n))
    refuse_early(checks, smallest, max_qubits)

    colours, levels = _check_colours(checks), colouring(checks.letters)
    odd = odd_pairs(checks)
    pairs = overlapping_pairs(checks) if form == "literal" else odd
    pair_colours = colouring(
        sparse.from_entries(pairs.ravel(), np.arange(pairs.size) // 2, (len(checks), len(pairs)))
    )
    key = np.array([len(checks), 1])
    pivot_levels = num_colours(levels) + pair_colours[np.searchsorted(pairs @ key, odd @ key)]
    side = max(num_colours(colours), least_side)
    needed = max(num_colours(levels) + num_colours(pair_colours), least_height)
    if height is not None and height < needed:
        raise QembedError(
            f"height is {height}, but this code's colours need {needed} levels; give at least that"
        )
    height = height or needed
    pivots = Pivots(odd, pivot_levels, "planes" if form == "literal" else "none")
    grid = Grid((side, height, side), colours, colours, levels, pivots)
    require_room(grid, max_qubits)
    # Levels that are spread evenly give a higher distance than empty ones on top.
    levels, pivot_levels = (
        (2 * own + 1) * height // (2 * needed) for own in (levels, pivot_levels)
    )
    grid = replace(grid, levels=levels, pivots=replace(pivots, levels=pivot_levels))
    return assemble(code, grid, geometric=False)


def _check_colours(checks: PauliTable) -> Array:
    """Distinct for checks that share a qubit, and for those that clash with the same check.

    Two checks clash wherever the X part of one meets the Z part of the other. That includes Y
    against Y, which commutes but still needs a defect line.
    """
    meets = checks.x.astype(bool) @ checks.z.astype(bool).T
    neighbourhoods = meets + meets.T + sparse.identity(len(checks)).astype(bool)
    return colouring(sp.vstack([checks.letters.astype(bool).T, neighbourhoods]))


def _safe_side(checks: PauliTable) -> int:
    """A side that provably keeps the distance; docs/layers.md has the argument."""
    weights = checks.weights()
    has_y = sparse.row_weights(checks.x) + sparse.row_weights(checks.z) > weights
    heaviest_hook = int(np.where(has_y, weights, weights // 2).max(initial=0))
    singleton_bound = min(len(checks), checks.n) // 2 + 1
    return min(max(heaviest_hook, 2), singleton_bound)


def colouring(groups: Matrix) -> Array:
    """A colour for each column, distinct within each row: first fit, or DSATUR if better."""
    groups = sp.csr_array(groups.astype(bool))
    sizes = sparse.row_weights(groups).astype(np.int64)
    colours = _first_fit(groups)
    is_optimal = num_colours(colours) <= sizes.max(initial=1)
    if is_optimal or sizes @ sizes > _GRAPH_ENTRIES:
        return colours
    return min(colours, _saturation(groups), key=num_colours)


def num_colours(colours: Array) -> int:
    return int(colours.max(initial=-1)) + 1


def _first_fit(groups: Matrix) -> Array:
    taken = [0] * groups.shape[0]  # per group, its colours as bits
    colours = []
    for memberships in sparse.supports(groups.T):
        barred = 0
        for group in memberships:
            barred |= taken[group]
        lowest_free = ~barred & (barred + 1)
        for group in memberships:
            taken[group] |= lowest_free
        colours.append(lowest_free.bit_length() - 1)
    return np.array(colours, np.int64)


def _saturation(groups: Matrix) -> Array:
    conflicts = sp.csr_array(sp.triu(groups.T @ groups, k=1)).sorted_indices().tocoo()
    graph: rx.PyGraph[int, None] = rx.PyGraph()
    graph.add_nodes_from(range(groups.shape[1]))
    graph.add_edges_from_no_data(
        list(zip(conflicts.row.tolist(), conflicts.col.tolist(), strict=True))
    )
    colours = rx.graph_greedy_color(graph, strategy=rx.ColoringStrategy.Saturation)
    return np.array([colours[item] for item in range(groups.shape[1])], np.int64)
