"""The symmetries of a model, and the orbits into which they gather its folded faults."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, dijkstra

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._faults.colouring import ColouredGraph
from qembed_sim._faults.folding.fold import Fold
from qembed_sim._faults.tanner import Tanner

_ENOUGH = 6  # so many random members of a group almost always generate it
_TRIES = 30  # a try fails where it matches nodes that only look alike
_MOST_WORK = 20_000_000  # entries of the model times the passes that colouring it takes
_MOST_BITS = 2**28  # in a matrix whose rank is taken


def symmetries(graph: Tanner) -> list[Array]:
    """Permutations of the faults, each checked to act on them as one of the detectors does."""
    faults, count = graph.incidence, len(graph.flips)
    owners = np.repeat(np.arange(count), graph.weights)
    nodes = ColouredGraph(owners, count + graph.detectors, np.ones(len(owners)), sum(faults.shape))
    depths = dijkstra(nodes.edges.astype(np.bool_), indices=0, unweighted=True)
    if depths[np.isfinite(depths)].max() * len(owners) > _MOST_WORK:
        return []
    start = nodes.refined((np.arange(nodes.size) < count).astype(np.uint64))
    rng, found = np.random.default_rng(0), []
    for _ in range(_TRIES if len(np.unique(start)) < nodes.size else 0):
        moved = nodes.random_symmetry(start, rng)
        if moved is None or moved[:count].max() >= count:
            continue
        if not (faults[moved[:count]][:, moved[count:] - count] != faults).nnz:
            found.append(moved[:count])
        if len(found) == _ENOUGH:
            break
    return found


def orbits(fold: Fold, permutations: list[Array]) -> Array:
    """Each folded fault's orbit, under those permutations that keep skeletons and their lifts."""
    folded, count = fold.folded, len(fold.folded.flips)
    moves = [np.arange(count)]
    if permutations and count * (folded.num_detectors + 64) <= _MOST_BITS:
        bits = np.arange(int(folded.flips.max()).bit_length(), dtype=np.uint64)
        observables = sp.csr_array((folded.flips >> bits[:, None] & np.uint64(1)).astype(np.uint8))
        checks = sparse.mod2(folded.incidence.T)
        for moved in permutations:
            move = fold.image[moved[fold.members[fold.start[:-1]]]]
            acts_on_images = np.array_equal(np.append(move, -1)[fold.image], fold.image[moved])
            if (
                acts_on_images
                and np.array_equal(np.sort(move), moves[0])
                and _keeps_span(checks, move)  # so undetected sets stay undetected
                and _keeps_span(sparse.vstack([checks, observables]), move)  # and logical
            ):
                moves.append(move)
    entries = np.tile(moves[0], len(moves)), np.concatenate(moves)
    links = sp.csr_array((np.ones(len(entries[0])), entries), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1], np.int64)


def _keeps_span(rows: Matrix, move: Array) -> bool:
    return gf2.rank(sparse.vstack([rows, rows[:, move]])) == gf2.rank(rows)
