"""An exact search for the lightest explanations of a syndrome by a few faults.

Belief propagation and correlated matching both settle now and then on three likely faults where two
happened. That is rare, but at low noise it sets the rate, and with a slope that the distance does
not explain. This search is what holds them to the distance.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra import lookup, sparse
from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.model import FaultModel, fingerprints

MOST_FAULTS = 4
MARGIN = 3.0  # by which an explanation may be heavier than the lightest, and still be kept
_KEPT = 8
# Steps of about ten nanoseconds, for a search that should be complete and for a glance.
THOROUGH, GLANCE = 100_000, 1_500
_STEPS_OF_A_BRANCH = 6
_NEAR_BITS = 1024  # detectors are told apart modulo this, which can only make the search longer


class FaultIndex(NamedTuple):
    """A model whose faults all light a detector. Each `*_starts` delimits the lists after it."""

    fault_starts: Array
    fault_detectors: Array  # in rising order
    detector_starts: Array
    detector_faults: Array  # the likeliest first
    keys: Array  # of the detectors; a set's hash is the XOR of its keys
    hashes: Array
    by_hash: Array
    near: Array  # for each detector, a bit for each that shares a fault with it
    widest: int  # the most detectors of a fault
    reach: int  # the greatest difference between two detectors of a fault


class Work(NamedTuple):
    """By fault, for one batch of shots."""

    weights: Array  # a copy, in which a shot's erased faults weigh nothing
    hits: Array  # zero between searches


def new_work(weights: Array) -> Work:
    return Work(weights.copy(), np.zeros(len(weights), np.uint16))


class Shortlist(NamedTuple):
    """The lightest explanations found, in no order."""

    sets: Array  # rows, each ended by -1
    weights: Array  # infinite for a row not in use


@jit()
def new_shortlist(longest: int) -> Shortlist:
    return Shortlist(np.empty((_KEPT, longest + 1), np.int32), np.full(_KEPT, np.inf))


@jit()
def offer(found: Shortlist, chosen: Array, size: int, weight: float) -> None:
    row = np.argmax(found.weights)
    if weight < found.weights[row]:
        found.weights[row], found.sets[row, size] = weight, -1
        for place in range(size):
            found.sets[row, place] = chosen[place]


@jit()
def members(found: Shortlist, row: int) -> Array:
    size = 0
    while found.sets[row, size] >= 0:
        size += 1
    return found.sets[row, :size].astype(np.int64)


def index_faults(model: FaultModel) -> FaultIndex:
    columns, rows = sparse.mod2(model.checks.T), model.checks.tocoo()
    columns.sort_indices()
    order = np.lexsort((-model.probabilities[rows.col], rows.row))
    starts, detectors = columns.indptr.astype(np.int64), columns.indices.astype(np.int32)
    hashes = fingerprints(model.checks, 0)
    return FaultIndex(
        fault_starts=starts,
        fault_detectors=detectors,
        detector_starts=np.append(0, np.cumsum(sparse.row_weights(model.checks))).astype(np.int64),
        detector_faults=rows.col[order].astype(np.int32),
        keys=fingerprints(sparse.identity(model.checks.shape[0]), 0),
        hashes=hashes,
        by_hash=lookup.table_of(hashes, np.argsort(-model.probabilities, kind="stable")),
        near=_near(starts, detectors, model.checks.shape[0]),
        widest=int(np.diff(starts).max()),
        reach=int((detectors[starts[1:] - 1] - detectors[starts[:-1]]).max()),
    )


@jit()
def explain(
    index: FaultIndex,
    work: Work,
    lit: Array,
    most: int,
    bound: float,
    budget: int,
    found: Shortlist,
) -> None:
    """Offer sets of at most `most` faults that light just `lit`, which is in rising order.

    A set is passed over if it is heavier by `MARGIN` than `bound` or than one found before.
    Every pair is tried, and larger sets while the `budget` of steps lasts.
    """
    if len(lit) > most * index.widest:
        return
    # A row for each depth: what is still lit, its hash, the weight so far, and the branches left.
    left = np.empty((most, len(lit) + most * index.widest), np.int32)
    near, widest, starts = index.near, index.widest, index.detector_starts
    for place, detector in enumerate(lit):
        left[0, place] = detector
    if not _may_suffice(near, left, 0, len(lit), most):
        return
    if most > 2 and _fewest_needed(starts, index.detector_faults, lit, work.hits) > most + 1e-6:
        return
    sizes, hashes, spent = np.zeros(most, np.int64), np.zeros(most, np.uint64), np.zeros(most)
    entries, ends = np.zeros(most, np.int64), np.zeros(most, np.int64)
    chosen, faults = np.zeros(most, np.int32), index.detector_faults
    by_hash, fault_hashes, weights = index.by_hash, index.hashes, work.weights
    fault_starts, fault_detectors = index.fault_starts, index.fault_detectors
    for detector in lit:
        hashes[0] ^= index.keys[detector]
    sizes[0] = len(lit)
    entries[0], ends[0] = _fewest_branches(starts, left, 0, len(lit))
    depth = steps = 0
    while depth >= 0:
        if entries[depth] == ends[depth]:
            depth -= 1
            continue
        fault = chosen[depth] = faults[entries[depth]]
        entries[depth] += 1
        weight, rest = spent[depth] + weights[fault], hashes[depth] ^ fault_hashes[fault]
        steps += 1
        if weight >= bound + MARGIN:
            continue
        if rest == 0:
            bound = min(bound, weight)
            offer(found, chosen, depth + 1, weight)
            continue
        last = lookup.find(by_hash, fault_hashes, rest) if depth + 2 <= most else -1
        if last >= 0 and weight + weights[last] < bound + MARGIN:
            chosen[depth + 1], bound = last, min(bound, weight + weights[last])
            offer(found, chosen, depth + 2, weight + weights[last])
        if depth + 3 <= most and steps < budget:
            steps += _STEPS_OF_A_BRANCH
            first, end = fault_starts[fault], fault_starts[fault + 1]
            size = _toggled(left, depth, sizes[depth], fault_detectors, first, end)
            more = most - depth - 1
            if size <= more * widest and _may_suffice(near, left, depth + 1, size, more):
                depth += 1
                sizes[depth], hashes[depth], spent[depth] = size, rest, weight
                entries[depth], ends[depth] = _fewest_branches(starts, left, depth, size)


@jit()
def _fewest_needed(starts: Array, faults: Array, lit: Array, hits: Array) -> float:
    """A detector takes 1/k of a fault if none of its faults explains more than k lit ones."""
    for detector in lit:
        for entry in range(np.uint64(starts[detector]), np.uint64(starts[detector + 1])):
            hits[np.uint32(faults[entry])] += 1
    needed = 0.0
    for detector in lit:
        most = np.uint16(0)
        for entry in range(np.uint64(starts[detector]), np.uint64(starts[detector + 1])):
            most = max(most, hits[np.uint32(faults[entry])])
        needed += 1 / most if most else np.inf
    for detector in lit:
        for entry in range(np.uint64(starts[detector]), np.uint64(starts[detector + 1])):
            hits[np.uint32(faults[entry])] = 0
    return needed


# These take a row by its number: a view of it would cost more than their work.
@jit()
def _may_suffice(near: Array, lit: Array, row: int, size: int, faults: int) -> bool:
    """Not if more detectors than there are faults lie so that no two of them share one."""
    apart, covered = 0, np.uint64(0)  # a bit for each place in the row
    for place in range(min(size, 64)):
        if covered >> np.uint64(place) & np.uint64(1):
            continue
        apart += 1
        if apart > faults:
            return False
        detector = np.uint64(lit[row, place])
        for later in range(place + 1, min(size, 64)):
            bit = lit[row, np.uint64(later)] & (_NEAR_BITS - 1)
            is_near = near[detector, bit >> 3] >> (bit & 7) & 1
            covered |= np.uint64(is_near) << np.uint64(later)
    return True


@jit()
def _fewest_branches(starts: Array, lit: Array, row: int, size: int) -> tuple[int, int]:
    """Where the faults of the lit detector that has fewest begin and end."""
    best = lit[row, 0]
    for place in range(size):
        other = lit[row, place]
        if starts[other + 1] - starts[other] < starts[best + 1] - starts[best]:
            best = other
    return starts[best], starts[best + 1]


@jit()
def _toggled(lit: Array, row: int, size: int, detectors: Array, first: int, end: int) -> int:
    """Write into the next row what is lit once `detectors[first:end]` flip. Gives its size."""
    place = count = 0
    for entry in range(first, end):
        while place < size and lit[row, place] < detectors[entry]:
            lit[row + 1, count] = lit[row, place]
            place, count = place + 1, count + 1
        if place < size and lit[row, place] == detectors[entry]:
            place += 1
        else:
            lit[row + 1, count] = detectors[entry]
            count += 1
    while place < size:
        lit[row + 1, count] = lit[row, place]
        place, count = place + 1, count + 1
    return count


@jit()
def _near(starts: Array, detectors: Array, count: int) -> Array:
    near = np.zeros((count, _NEAR_BITS // 8), np.uint8)
    for fault in range(len(starts) - 1):
        for one in detectors[starts[fault] : starts[fault + 1]]:
            for other in detectors[starts[fault] : starts[fault + 1]]:
                bit = other & (_NEAR_BITS - 1)
                near[one, bit >> 3] |= 1 << (bit & 7)
    return near
