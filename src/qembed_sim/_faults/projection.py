"""Projecting time out of a model, and the symmetries of what is left.

Sum the detectors of each check over time. An undetected set of faults stays undetected, wrong
results vanish, and the same error in different rounds becomes one *projected* fault.
`skeletons.py` proves lower bounds from that image.

This holds for any way of summing detectors. A wrong guess at time costs steps and nothing else.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._faults.colouring import ColouredGraph, mix
from qembed_sim._faults.tanner import Tanner, random_keys, syndrome_hashes, tanner_of

_MOST_PAIRS = 2**28  # in the tables of which projected faults can meet
_ENOUGH = 6  # so many random members of a group almost always generate it
_TRIES = 30  # a try fails where it matches nodes that only look alike
_MOST_WORK = 20_000_000  # entries of the model times the passes that colouring it takes
_MOST_BITS = 2**28  # in a matrix whose rank is taken


class Projection(NamedTuple):
    """A model and its image, whose fault c comes from `members[start[c]:start[c + 1]]`."""

    whole: Tanner  # with detectors added to its observables, so that the links flip none
    projected: Tanner
    image: Array  # per fault, the projected fault, or -1 if nothing is left of it
    chain: Array  # per detector, the projected one, or their number if no image lights it
    start: Array
    members: Array


def guesses_at_time(graph: Tanner, hint: Array | None) -> list[Array]:
    """Distinct sets of links, which are faults on two detectors; the empty set is among them.

    `hint` marks the columns of the model that look like wrong results in its circuit.
    """
    edges = np.flatnonzero(graph.weights == 2)
    if hint is None:  # detectors are mostly numbered round by round
        gaps = np.diff(_ends(graph, edges)).ravel()
        likely = gaps == np.bincount(gaps, minlength=1).argmax()
    else:
        likely = hint[graph.names[edges]]
    guesses = [edges[likely]]
    if not likely.all():
        guesses.append(edges)
    if likely.any():
        guesses.append(edges[:0])
    return guesses


def project(graph: Tanner, links: Array) -> Projection | None:
    """Sum the detectors that the links join. None if the image is of no use."""
    ends, count = _ends(graph, links), graph.num_detectors
    joined = sp.csr_array((np.ones(len(links)), tuple(ends.T)), shape=(count, count))
    chain = connected_components(joined, directed=False)[1].astype(np.int64)
    whole = graph._replace(flips=graph.flips ^ syndrome_hashes(graph, _gauge(graph, links, chain)))
    if len(links):
        chain = _join_twins(whole, chain)
    sums = sparse.from_entries(np.arange(count), chain, (count, count))
    images = sparse.multiply(graph.incidence, sums)
    is_lit = np.bincount(images.indices, minlength=count) > 0
    if not whole.flips.any():
        return None

    kept = np.flatnonzero((sparse.row_weights(images) > 0) | (whole.flips != 0))
    hashes = (images @ random_keys(count) + mix(whole.flips))[kept]
    _, firsts, inverse = np.unique(hashes, return_index=True, return_inverse=True)
    firsts = kept[firsts]
    alike = firsts[inverse]
    if (images[alike] != images[kept]).nnz or np.any(whole.flips[alike] != whole.flips[kept]):
        return None  # two different images share a hash
    image = np.full(len(graph.flips), -1, np.int64)
    image[kept] = inverse
    return Projection(
        whole,
        tanner_of(images[firsts].T, whole.flips[firsts]),
        image,
        np.where(is_lit, np.cumsum(is_lit) - 1, is_lit.sum())[chain],
        np.append(0, np.cumsum(np.bincount(inverse))),
        kept[np.argsort(inverse, kind="stable")],
    )


def within_reach(projection: Projection, weight: int) -> Array:
    """Bit d of row c: a connected set of `weight` faults can have both c and d in its image.

    This keeps a wrong outcome, whose image is light, from being paid for only at its two ends.
    The table has no rows where it would be too large, or where nothing is summed.
    """
    count, faults = len(projection.projected.flips), projection.whole.incidence.astype(np.bool_)
    words = count // 64 + 1
    too_dense = np.sum(projection.whole.weights**2) > _MOST_PAIRS // 8
    too_large = count * max(count, faults.shape[1]) > _MOST_PAIRS
    if too_dense or too_large or projection.projected.num_detectors == faults.shape[1]:
        return np.zeros((0, words), np.uint64)
    own = np.arange(count)
    reach = np.zeros((count, words), np.uint64)
    reach[own, own // 64] = np.uint64(1) << (own % 64).astype(np.uint64)
    members = sp.csr_array(
        (np.ones(len(projection.members), np.bool_), projection.members, projection.start),
        (count, faults.shape[0]),
    )
    touched, neighbours = members @ faults, faults.T @ faults
    # After k steps, row d holds the images of faults that a chain of k faults joins to detector d.
    for step in [touched.T, *[neighbours] * (weight - 2), touched]:
        reach = _united(step, reach)
    return reach


def symmetries(graph: Tanner) -> list[Array]:
    """Permutations of the faults, each checked to act on them as one of the detectors does."""
    faults, count = graph.incidence, len(graph.flips)
    owners = np.repeat(np.arange(count), graph.weights)
    nodes = ColouredGraph(owners, count + graph.detectors, np.ones(len(owners)), sum(faults.shape))
    depths = dijkstra(nodes.edges.astype(np.bool_), indices=0, unweighted=True)
    if depths[np.isfinite(depths)].max() * len(owners) > _MOST_WORK:
        return []
    start = nodes.refined((np.arange(nodes.size) < count).astype(np.uint64))
    if len(np.unique(start)) == nodes.size:  # no two nodes look alike
        return []
    rng, found = np.random.default_rng(0), []
    for _ in range(_TRIES):
        moved = nodes.random_symmetry(start, rng)
        if moved is None or moved[:count].max() >= count:
            continue
        if not (faults[moved[:count]][:, moved[count:] - count] != faults).nnz:
            found.append(moved[:count])
        if len(found) == _ENOUGH:
            break
    return found


def orbits(projection: Projection, permutations: list[Array]) -> Array:
    """Each projected fault's orbit, under the permutations that keep skeletons and their lifts."""
    projected, count = projection.projected, len(projection.projected.flips)
    moves = [np.arange(count)]
    if permutations and count * (projected.num_detectors + 64) <= _MOST_BITS:
        bits = np.arange(int(projected.flips.max()).bit_length(), dtype=np.uint64)
        observables = sp.csr_array(
            (projected.flips >> bits[:, None] & np.uint64(1)).astype(np.uint8)
        )
        checks = sparse.mod2(projected.incidence.T)
        for moved in permutations:
            move = projection.image[moved[projection.members[projection.start[:-1]]]]
            acts_on_images = np.array_equal(
                np.append(move, -1)[projection.image], projection.image[moved]
            )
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


def _ends(graph: Tanner, edges: Array) -> Array:
    return np.asarray(graph.detectors[graph.fault_start[edges, None] + np.arange(2)])


def _gauge(graph: Tanner, links: Array, chain: Array) -> Array:
    """For each detector, the observables to add it to. That changes no undetected set's flips."""
    count = graph.num_detectors
    words = np.zeros(count + 1, np.uint64)
    if not graph.flips[links].any():
        return words
    ends = _ends(graph, links)
    flips = dict(zip(map(frozenset, ends.tolist()), graph.flips[links].tolist(), strict=True))
    firsts = np.unique(chain, return_index=True)[1]  # one more node joins the chains into a tree
    entries = np.append(ends[:, 0], firsts), np.append(ends[:, 1], np.full(len(firsts), count))
    joined = sp.csr_array((np.ones(len(entries[0])), entries), shape=(count + 1, count + 1))
    order, parents = breadth_first_order(joined, count, directed=False)
    for node, parent in zip(order[1:].tolist(), parents[order[1:]].tolist(), strict=True):
        words[node] = words[parent] ^ np.uint64(flips.get(frozenset((node, parent)), 0))
    return words


def _join_twins(graph: Tanner, chain: Array) -> Array:
    """Also sum unlinked detectors whose faults have the same images, such as a flag's."""
    is_alone = np.bincount(chain)[chain] == 1
    keys = np.where(is_alone, np.uint64(0), random_keys(len(chain))[chain])
    images = mix(syndrome_hashes(graph, keys) + mix(graph.flips) + np.uint64(1))
    first_with: dict[bytes, int] = {}
    chain = chain.copy()
    for detector in np.flatnonzero(is_alone):
        faults = graph.faults[graph.detector_start[detector] : graph.detector_start[detector + 1]]
        chain[detector] = first_with.setdefault(
            np.unique(images[faults]).tobytes(), chain[detector]
        )
    return chain


def _united(choice: Matrix, sets: Array) -> Array:
    """For each row of `choice`, the union of the bit sets that it picks."""
    rows = sp.csr_array(choice)
    return _unite(rows.indptr.astype(np.int64), rows.indices.astype(np.int64), sets)


@jit()
def _unite(start: Array, picks: Array, sets: Array) -> Array:
    unions = np.zeros((len(start) - 1, sets.shape[1]), np.uint64)
    for row in range(len(unions)):
        for at in range(start[row], start[row + 1]):
            for word in range(sets.shape[1]):
                unions[row, word] |= sets[picks[at], word]
    return unions
