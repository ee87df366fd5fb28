"""OSD on a long model, a slab of detectors at a time, since its cost grows faster than they do.

A slab is open at its end. What it chooses for its older part is kept, and the next slab starts
there. The choices near such a joint are careless, and are mended when solutions are recombined.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import refuse_foreign_syndrome
from qembed_sim._decoders.relay import osd, sparse_osd
from qembed_sim._decoders.relay.graph import Graph
from qembed_sim._decoders.relay.solutions import toggle

FIRST_PARTS = 0.25  # that OSD tries, for each detector
# In lengths of the furthest that a part reaches, which is about a round.
_KEPT, _BEYOND = 4, 1.5
_LEAST_KEPT = 8000  # detectors


class Slab(NamedTuple):
    detectors: slice
    parts: Array
    is_kept: Array  # for each of them
    graph: Graph  # whose parts and detectors are the slab's


def cut_into_slabs(graph: Graph, checks: sp.csc_matrix, shift: float) -> list[Slab]:
    """Slabs of the detectors by parts. `shift` moves the joints back by that share of a slab."""
    size = checks.shape[0]
    first, last = checks.indices[checks.indptr[:-1]], checks.indices[checks.indptr[1:] - 1]
    reach = int(np.max(last - first)) + 1
    step, beyond = max(_KEPT * reach, _LEAST_KEPT), int(_BEYOND * reach)
    joints = []
    if size > 1.5 * step + beyond:
        joints = list(range(int((1 - shift) * step), size - 2 * beyond, step))
    slabs = []
    for start, joint in zip([0, *joints], [*joints, size], strict=True):
        stop = min(joint + beyond, size)
        parts = np.flatnonzero((first >= start) & (first < stop))
        own = checks[:, parts][start:stop]
        lists = own.indptr.astype(np.uint32), own.indices.astype(np.uint32)
        inner = graph._replace(part_starts=lists[0], part_detectors=lists[1])
        slabs.append(Slab(slice(start, stop), parts, first[parts] < joint, inner))
    return slabs


def solve(graph: Graph, slabs: list[Slab], labels: Array, syndrome: Array, beliefs: Array) -> Array:
    """A light solution, as bits."""
    costs = osd.costs_given(graph, np.flatnonzero(beliefs < 0))
    left, solution = syndrome.copy(), np.zeros((len(beliefs) + 63) // 64, np.int64)
    for detectors, parts, is_kept, inner in slabs:
        found = _solved(inner, labels, left[detectors], beliefs[parts], costs[parts])
        if found is None:  # an earlier slab pushed an event to where no boundary takes it
            whole = _solved(graph, labels, syndrome, beliefs, costs)
            if whole is None:
                refuse_foreign_syndrome()
            solution[:] = 0
            toggle(solution, whole)
            break
        kept = parts[found[is_kept[found]]]
        toggle(solution, kept)
        sparse_osd.flip_detectors(graph, kept, left)
    return solution


def _solved(
    graph: Graph, labels: Array, syndrome: Array, beliefs: Array, costs: Array
) -> Array | None:
    first = 1 + int(FIRST_PARTS * len(syndrome))
    return sparse_osd.solve(
        graph, labels, syndrome, np.argsort(beliefs, kind="stable"), costs, first
    )
