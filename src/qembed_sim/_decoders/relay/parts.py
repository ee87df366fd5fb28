"""Splitting faults into two parts, as a Y error splits into X and Z, from the model alone.

A fault is a *pair* if two other faults with no detector in common have, together, its effect.
Belief propagation runs on the remaining faults, the *parts*, which are several times fewer and
form fewer short cycles; a pair only makes each of its parts likelier when the other seems present.
Nothing here assumes that the detectors fall into two types.
"""

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.model import FaultModel, fingerprints


def likeliest_faults(model: FaultModel, keep: int = 0) -> FaultModel:
    """For each nonempty set of detectors, the likeliest fault that lights it.

    The first `keep` faults stay in any case.
    """
    order = np.argsort(-model.probabilities, kind="stable")
    order = order[sparse.row_weights(model.checks.T)[order] > 0]
    first = np.unique(fingerprints(model.checks, 0)[order], return_index=True)[1]
    is_kept = np.arange(model.num_faults) < keep
    is_kept[order[first]] = True
    return model.take(np.flatnonzero(is_kept))


def find_pairs(model: FaultModel) -> Array:
    """Rows (fault, part, part). No part is itself listed as a fault, and no fault twice."""
    splits = _all_splits(model)
    # Where Y happens so do X and Z. A fault likelier than a part is their sum only by coincidence,
    # as a measurement error is of two errors at a boundary, and is decoded better whole.
    chances = model.probabilities[splits]
    splits = splits[chances[:, 0] <= 1.01 * chances[:, 1:].min(axis=1)]
    sizes = sparse.row_weights(model.checks.T)
    is_part = np.ones(model.num_faults, bool)
    is_part[splits[:, 0]] = False
    # A fault that splits is made a part after all if another has no split without it. Of those
    # that could serve, take the ones that could serve most often.
    uses = np.bincount(splits[:, 1:].ravel(), minlength=model.num_faults)
    for size in np.flatnonzero(np.bincount(sizes[splits[:, 0]]))[::-1]:
        options = splits[(sizes[splits[:, 0]] == size) & ~is_part[splits[:, 0]]]
        is_part[_best_of_each(options, np.where(is_part, 0, 1 / (1 + uses)))[:, 1:]] = True
    options = splits[~is_part[splits[:, 0]] & is_part[splits[:, 1:]].all(axis=1)]
    return _best_of_each(options, -np.log(model.probabilities))


def _best_of_each(splits: Array, costs: Array) -> Array:
    splits = splits[np.argsort(costs[splits[:, 1:]].sum(axis=1), kind="stable")]
    return np.asarray(splits[np.unique(splits[:, 0], return_index=True)[1]])


def _all_splits(model: FaultModel) -> Array:
    columns = model.checks.T.tocsr()
    sizes, first = sparse.row_weights(columns), columns.indices[columns.indptr[:-1]]
    hashes = model.effect_hashes()
    bits = np.uint64(1) << (columns.indices % 64).astype(np.uint64)
    outlines = np.bitwise_or.reduceat(bits, columns.indptr[:-1])  # a quick test of inclusion

    # One of the parts has the fault's first detector, and the other is then known by its hash.
    order = np.argsort(first, kind="stable")
    ends = np.flatnonzero(np.diff(first[order], prepend=-1, append=-1))
    fault, part = _nested(order, ends, outlines, sizes).T
    wanted, by_hash = hashes[fault] ^ hashes[part], np.argsort(hashes)
    asked, rest = np.argsort(wanted), np.empty(len(wanted), np.int64)  # sorted, they stay in cache
    rest[asked] = by_hash[np.searchsorted(hashes[by_hash], wanted[asked]) % len(hashes)]
    fits = (hashes[rest] == wanted) & (sizes[part] + sizes[rest] == sizes[fault])
    return np.column_stack([fault[fits], part[fits], rest[fits]])


@jit()
def _nested(order: Array, ends: Array, outlines: Array, sizes: Array) -> Array:
    """The pairs within each run of `order` whose second fault may lie inside the first."""
    found = np.empty((0, 2), np.int64)
    for _ in range(2):  # the first pass counts them
        count = 0
        for run in range(len(ends) - 1):
            for fault in order[ends[run] : ends[run + 1]]:
                for part in order[ends[run] : ends[run + 1]]:
                    if sizes[part] < sizes[fault] and not outlines[part] & ~outlines[fault]:
                        if len(found):
                            found[count, 0], found[count, 1] = fault, part
                        count += 1
        if not len(found):
            found = np.empty((count, 2), np.int64)
    return found
