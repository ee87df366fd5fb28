"""An exact search for the lightest explanations of a syndrome by a few faults.

Belief propagation and correlated matching both settle now and then on three likely faults where two
happened. That is rare, but at low noise it sets the rate, and with a slope that the distance does
not explain. This search is what holds them to the distance.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra import lookup, sparse
from qembed_sim._algebra.jit import inner, integer, jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.model import FaultModel, fingerprints

MOST_FAULTS = 4
MARGIN = 3.0  # by which an explanation may be heavier than the lightest, and still be kept
_KEPT = 8
_THOROUGH, _GLANCE = 100_000, 1_500  # steps of about ten nanoseconds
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


class Shortlist(NamedTuple):
    """The lightest explanations found, in no order."""

    sets: Array  # rows, padded with -1
    weights: Array  # infinite for a row not in use


class Work(NamedTuple):
    """The working arrays for one batch of shots."""

    weights: Array  # by fault; a shot's erased ones are set to nothing
    usual: Array  # the weights of the first faults, which a shot can have erased
    hits: Array  # by fault, and zero between searches
    found: Shortlist
    # By depth: what is still lit, and of that its size and hash; the weight and the fault so far;
    # and where the branches that are left begin and end.
    left: Array
    sizes: Array
    hashes: Array
    spent: Array
    chosen: Array
    entries: Array
    ends: Array


def new_shortlist(longest: int) -> Shortlist:
    return Shortlist(np.empty((_KEPT, longest), np.int32), np.full(_KEPT, np.inf))


def new_work(index: FaultIndex, weights: Array, erasable: int) -> Work:
    sizes, entries, ends = np.zeros((3, MOST_FAULTS), np.int64)
    return Work(
        weights=weights.copy(),
        usual=weights[:erasable].copy(),
        hits=np.zeros(len(weights), np.uint16),
        found=new_shortlist(MOST_FAULTS),
        left=np.empty((MOST_FAULTS, 2 * MOST_FAULTS * index.widest), np.int32),
        sizes=sizes,
        hashes=np.zeros(MOST_FAULTS, np.uint64),
        spent=np.zeros(MOST_FAULTS),
        chosen=np.zeros(MOST_FAULTS, np.int32),
        entries=entries,
        ends=ends,
    )


@jit()
def offer(found: Shortlist, chosen: Array, size: int, weight: float) -> None:
    row = 0
    for other in range(len(found.weights)):
        if found.weights[other] > found.weights[row]:
            row = other
    if weight < found.weights[row]:
        found.weights[row] = weight
        for place in range(found.sets.shape[1]):
            found.sets[row, place] = chosen[place] if place < size else -1


@jit()
def lightest(found: Shortlist) -> int:
    row = 0
    for other in range(len(found.weights)):
        if found.weights[other] < found.weights[row]:
            row = other
    return row


@jit()
def list_lit(syndrome: Array, lit: Array) -> int:
    """Write the detectors that fired, and give their number."""
    size = 0
    for detector in range(len(syndrome)):
        if syndrome[detector]:
            lit[size] = detector
            size += 1
    return size


@jit(inline="always")
def stretch_end(index: FaultIndex, lit: Array, start: int, size: int) -> int:
    """The next place at which the lit detectors lie too far apart for a few faults to join them."""
    end = start + 1
    while end < size and lit[end] - lit[end - 1] <= MOST_FAULTS * index.reach:
        end += 1
    return end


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
    index: FaultIndex, work: Work, lit: Array, most: int, bound: float, is_thorough: bool
) -> None:
    """Fill `work.found` with sets of at most `most` faults that light just `lit`, in rising order.

    A set is passed over if it is heavier by `MARGIN` than `bound` or than one found before. Pairs
    are all tried, and larger sets within a budget, which for four is small unless `is_thorough`.
    """
    for row in range(len(work.found.weights)):
        work.found.weights[row] = np.inf
    if len(lit) > most * index.widest:
        return
    work.sizes[0], work.hashes[0] = len(lit), 0
    for place, detector in enumerate(lit):
        work.left[0, place] = detector
        work.hashes[0] ^= index.keys[detector]
    if not _may_suffice(index.near, work.left, integer(0), len(lit), most):
        return
    needed = 0.0
    if most > 2:
        needed = _fewest_needed(index.detector_starts, index.detector_faults, lit, work.hits) - 1e-6
    for size in range(min(most, MOST_FAULTS - 1), most + 1):  # so that fours cannot starve triples
        if needed <= size:
            budget = _THOROUGH if is_thorough or size < MOST_FAULTS else _GLANCE
            bound = _search(index, work, size, bound, budget)


@inner
def _search(index: FaultIndex, work: Work, most: int, bound: float, budget: int) -> float:
    """Depth first, from the first row of the work. Gives the bound as it then stands."""
    weights, found, left, sizes, hashes = (
        work.weights,
        work.found,
        work.left,
        work.sizes,
        work.hashes,
    )
    spent, chosen, entries, ends = work.spent, work.chosen, work.entries, work.ends
    fault_starts, fault_detectors, near = index.fault_starts, index.fault_detectors, index.near
    starts, faults, widest = index.detector_starts, index.detector_faults, index.widest
    by_hash, fault_hashes = index.by_hash, index.hashes
    entries[0], ends[0] = _fewest_branches(starts, left, integer(0), sizes[0])
    depth = steps = integer(0)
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
    return bound


@inner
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
@inner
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


@inner
def _fewest_branches(starts: Array, lit: Array, row: int, size: int) -> tuple[int, int]:
    """Where the faults of the lit detector that has fewest begin and end."""
    best = lit[row, 0]
    for place in range(size):
        other = lit[row, place]
        if starts[other + 1] - starts[other] < starts[best + 1] - starts[best]:
            best = other
    return starts[best], starts[best + 1]


@inner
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
