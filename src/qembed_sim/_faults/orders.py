"""Orders of the faults that are likely to put a light logical fault among the first pivots."""

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.tanner import Tanner

_ITERATIONS, _DAMPING, _CERTAIN = 20, 0.9, 1e3


def light_first(graph: Tanner, rng: np.random.Generator) -> Array:
    """A random order that favours faults with few detectors, which keep the elimination sparse."""
    return np.argsort(rng.random(len(graph.flips)) * (graph.weights**2 + 0.1))


def by_belief(graph: Tanner, rng: np.random.Generator) -> Array:
    """Likeliest first, given no detection and a flip of one observable or of a random product."""
    flipping = graph.flips[graph.flips != 0]
    word = int(flipping[rng.integers(len(flipping))])
    bits = [bit for bit in range(word.bit_length()) if word >> bit & 1]
    mask = 1 << bits[rng.integers(len(bits))]
    if rng.random() < 0.5:
        mask |= int(rng.integers(2**63)) & ~word
    targets = (np.bitwise_count(graph.flips & np.uint64(mask)) & 1).astype(np.int64)
    return np.argsort(_min_sum(graph, 1 + rng.random(len(targets)) / 2, targets), kind="stable")


def ball(graph: Tanner, rng: np.random.Generator, window: int) -> Array:
    """Outwards from a random fault that flips an observable."""
    flipping = np.flatnonzero(graph.flips)
    centre = flipping[[rng.integers(len(flipping))]]
    reached, keys = _spread(graph, centre, rng.random(len(graph.flips)), window, by_overlap=False)
    return np.asarray(reached[np.argsort(keys, kind="stable")])


def around(graph: Tanner, rng: np.random.Generator, window: int, witness: Array) -> Array:
    """Outwards from a witness, starting with the faults that share most detectors with it."""
    reached, keys = _spread(graph, witness, rng.random(len(graph.flips)), window, by_overlap=True)
    return np.asarray(reached[np.argsort(keys, kind="stable")])


@jit()
def _spread(
    graph: Tanner, sources: Array, noise: Array, window: int, by_overlap: bool
) -> tuple[Array, Array]:
    """The faults within `window` detectors of the sources, and a noisy distance for each."""
    start, detectors = graph.fault_start, graph.detectors
    detector_start, faults = graph.detector_start, graph.faults
    queue, keys = np.zeros(len(noise), np.int64), np.zeros(len(noise), np.float64)
    is_queued = np.zeros(len(noise), np.bool_)
    opened_by = np.zeros(len(detector_start), np.int64) - 1
    for tail, fault in enumerate(sources):
        queue[tail], is_queued[fault] = fault, True
    head, tail = 0, len(sources)
    while head < tail and window > 0:
        for at in range(start[queue[head]], start[queue[head] + 1]):
            detector = detectors[at]
            if opened_by[detector] >= 0:
                continue
            opened_by[detector] = head
            window -= 1
            for entry in range(detector_start[detector], detector_start[detector + 1]):
                fault = faults[entry]
                if not is_queued[fault]:
                    queue[tail], is_queued[fault] = fault, True
                    keys[tail] = keys[head] + noise[fault] * (start[fault + 1] - start[fault])
                    tail += 1
        head += 1
    if not by_overlap:
        return queue[:tail], keys[:tail]
    for index in range(tail):
        fault, shared = queue[index], 0
        for at in range(start[fault], start[fault + 1]):
            shared += 0 <= opened_by[detectors[at]] < len(sources)
        if shared:
            keys[index] = -noise[fault] * shared / (start[fault + 1] - start[fault])
    return queue[:tail], keys[:tail]


@jit()
def _min_sum(graph: Tanner, priors: Array, targets: Array) -> Array:
    """Min-sum posteriors when every detector is quiet and one more, on the targets, is lit."""
    start, detectors = graph.fault_start, graph.detectors
    extra = len(graph.detector_start) - 1
    messages, posteriors = np.zeros(len(detectors) + len(priors)), np.zeros(len(priors))
    # Per detector: the two least magnitudes that it was sent, and the product of the signs.
    old, new = np.zeros((extra + 1, 3)), np.zeros((extra + 1, 3))
    for _ in range(_ITERATIONS):
        for detector in range(extra + 1):
            new[detector, 0] = new[detector, 1] = _CERTAIN
            new[detector, 2] = -1.0 if detector == extra else 1.0
        for fault in range(len(priors)):
            first, last, belief = start[fault], start[fault + 1], priors[fault]
            for at in range(first, last + targets[fault]):
                detector, sent = detectors[at] if at < last else extra, messages[at + fault]
                size = old[detector, np.int64(abs(sent) == old[detector, 0])]
                messages[at + fault] = size * old[detector, 2] * np.copysign(_DAMPING, sent)
                belief += messages[at + fault]
            posteriors[fault] = belief
            for at in range(first, last + targets[fault]):
                detector = detectors[at] if at < last else extra
                sent = messages[at + fault] = belief - messages[at + fault]
                new[detector, 1] = min(new[detector, 1], max(abs(sent), new[detector, 0]))
                new[detector, 0] = min(new[detector, 0], abs(sent))
                new[detector, 2] *= np.copysign(1.0, sent)
        old, new = new, old
    return posteriors
