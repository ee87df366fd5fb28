"""Qubit involutions that swap the X checks and the Z checks of a CSS code."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import rustworkx

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._support.errors import QembedError

_SEARCH_WORK = 10**9  # states of the search, times the edges that each may look at
_SEARCH_MAPS = 2_000


def css_duality(code: StabilizerCode, involution: Sequence[int] | None) -> tuple[Array, Array]:
    """The image of each qubit, and of each check. Without an involution, search for one."""
    if not code.is_css:
        raise QembedError(
            'a fold needs checks that are all Xs or all Zs; method="bell" works for every code'
        )
    if involution is None:
        for images in _candidates(code):
            if _is_involution(images, code.n):
                mirrors = _mirrors(code, images)
                if -1 not in mirrors:
                    return images, mirrors
        raise QembedError(
            f"found no qubit involution that swaps the X and Z checks of {code}; pass one as "
            '`involution`, or use method="bell", which works for every code'
        )
    images = np.asarray(involution)
    if not _is_involution(images, code.n):
        raise QembedError(
            f"the involution must list an image t(q) for each of the {code.n} qubits, with "
            f"t(t(q)) = q, but it is {np.array2string(images, threshold=20)}"
        )
    mirrors = _mirrors(code, images)
    if -1 in mirrors:
        raise QembedError(
            f"the involution maps check {mirrors.argmin()} onto no check of the other type; it "
            "must swap the X checks with the Z checks"
        )
    return images, mirrors


def _is_involution(images: Array, n: int) -> bool:
    in_range = (
        images.shape == (n,) and images.dtype.kind in "iu" and np.isin(images, range(n)).all()
    )
    return bool(in_range and np.array_equal(images[images], np.arange(n)))


def _mirrors(code: StabilizerCode, images: Array) -> Array:
    """For each check, one of the other type on the image of its qubits, or -1."""
    rows = sparse.supports(code.stabilizers.matrix)
    index = {frozenset(row): number for number, row in enumerate(rows)}
    swapped = np.concatenate([images + code.n, images])
    return np.array([index.get(frozenset(swapped[row].tolist()), -1) for row in rows], int)


def _candidates(code: StabilizerCode) -> Iterator[Array]:
    """The identity, the reflection in the diagonal, then isomorphisms of the Tanner graph."""
    yield np.arange(code.n)
    if code.coordinates is not None:
        index = {tuple(point): qubit for qubit, point in enumerate(code.coordinates)}
        yield np.array([index.get(tuple(point[::-1]), -1) for point in code.coordinates])

    # A cheap invariant first: the search is slow to give up on dense graphs.
    x, z = (part.astype(np.int64) for part in (code.stabilizers.x, code.stabilizers.z))
    if not np.array_equal(np.sort((x.T @ x).data), np.sort((z.T @ z).data)):
        return
    found = rustworkx.vf2_mapping(
        _tanner_graph(code, x_label=0, z_label=1),
        _tanner_graph(code, x_label=1, z_label=0),
        node_matcher=int.__eq__,
        id_order=False,
        call_limit=_SEARCH_WORK // (1 + code.stabilizers.letters.nnz),
    )
    for mapping in itertools.islice(found, _SEARCH_MAPS):
        yield np.array([mapping[qubit] for qubit in range(code.n)])


def _tanner_graph(
    code: StabilizerCode, *, x_label: int, z_label: int
) -> "rustworkx.PyGraph[int, None]":
    checks, entries = code.stabilizers, code.stabilizers.letters.tocoo()
    has_x, has_z = sparse.row_weights(checks.x) > 0, sparse.row_weights(checks.z) > 0
    graph: rustworkx.PyGraph[int, None] = rustworkx.PyGraph()
    graph.add_nodes_from([2] * code.n + np.select([has_x, has_z], [x_label, z_label], 3).tolist())
    graph.add_edges_from_no_data(
        list(zip(entries.col.tolist(), (entries.row + code.n).tolist(), strict=True))
    )
    return graph
