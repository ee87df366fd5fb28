"""Whether matching suits a model. That Stim can decompose it is not enough."""

import math
from collections import Counter

import numpy as np
import scipy.sparse as sp
import stim

from qembed_sim._decoders.matching import (
    Errors,
    decomposed_errors,
    find_hyperedge,
    matcher,
    whole_effect,
)
from qembed_sim._decoders.matching.single_faults import packed_targets

MAX_PROBES = 2000
# Y surgery on a surface code of distance 3 has a few faults, at its seam, that matching gets
# wrong (about 1%), and `auto` looks up. On the five-qubit and Steane codes it is over a tenth.
TOLERATED_SHARE = 0.02
# Under depolarizing noise no error of several edges is likelier than each of its edges alone. Under
# noise biased to Z a few are, at the boundary.
DOMINANCE = 1.3
MAX_DOMINANT_SHARE = 0.1


def is_matchable(dem: stim.DetectorErrorModel) -> bool:
    """Whether every error falls into edges, and matching on those keeps the distance.

    Only ratios of fault rates count, so that the answer is the same all along a sweep.
    """
    if find_hyperedge(dem) is not None:
        return False
    errors = decomposed_errors(dem)
    if not dem.num_observables or all(len(edges) == 1 for edges in errors):
        return True
    if _is_twisted(errors, dem) or _is_biased_to_pairs(errors):
        return False
    return _miscorrected_share(errors, dem) <= TOLERATED_SHARE


def _is_biased_to_pairs(errors: Errors) -> bool:
    """Whether many errors of several edges are likelier than any of their edges is alone.

    So it is under noise biased to Y, even if only in some operations. The first pass of correlated
    matching then picks edges that seldom occur alone, and the second cannot undo that.
    """
    rates = {edges: _rate(p) for edges, p in errors.items()}
    dominant = sum(
        rate * len(edges)
        for edges, rate in rates.items()
        if rate > DOMINANCE * max(rates.get((edge,), 0) for edge in edges)
    )
    return dominant > MAX_DOMINANT_SHARE * sum(rate * len(edges) for edges, rate in rates.items())


def _rate(p: float) -> float:
    """The mean number of faults behind an error that happens when their number is odd.

    It stays in proportion to the noise. The probability of an error that merges many faults, as the
    phase flips of a repetition code do, levels off at a half.
    """
    return -math.log1p(-min(2 * min(p, 1 - p), 1 - 1e-16)) / 2


def _is_twisted(errors: Errors, dem: stim.DetectorErrorModel) -> bool:
    """Whether most errors of several edges lie within one part of the graph that has no boundary.

    So it is on a twisted torus: one logical loop can run through both edges of a Y error, which
    matching then counts as two faults.
    """
    names = {edge.detectors for edges in errors for edge in edges if edge.detectors}
    ends = {text: [int(name[1:]) for name in text.split()] for text in names}
    size = dem.num_detectors + 1  # the last node is the boundary
    links = np.array([[*nodes, size - 1][:2] for nodes in ends.values()], np.int64).reshape(-1, 2)
    graph = sp.coo_array((np.ones(len(links)), tuple(links.T)), shape=(size, size))
    part = sp.csgraph.connected_components(graph, directed=False)[1].tolist()
    spans = [
        {part[ends[edge.detectors][0]] for edge in edges if edge.detectors}
        for edges in errors
        if len(edges) > 1
    ]
    return 2 * sum(len(span) == 1 and part[-1] not in span for span in spans) > len(spans)


def _miscorrected_share(errors: Errors, dem: stim.DetectorErrorModel) -> float:
    """The share of single faults on which matching fails when all edges weigh the same."""
    effects = set(map(whole_effect, errors))
    explanations = Counter(detectors for detectors, _ in effects)
    # No decoder corrects both of two faults that light the same detectors.
    probes = sorted(
        effect for effect in effects if effect.detectors and explanations[effect.detectors] == 1
    )
    if not probes:
        return 0.0
    detectors, observables = zip(*probes[:: 1 + len(probes) // MAX_PROBES], strict=True)
    predict = matcher({(e,): 1e-3 for edges in errors for e in edges}, dem)
    predicted = predict(packed_targets(detectors, dem.num_detectors))
    is_wrong = (predicted != packed_targets(observables, dem.num_observables)).any(axis=1)
    return float(is_wrong.mean())
