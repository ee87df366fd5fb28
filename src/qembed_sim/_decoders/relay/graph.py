"""A fault model as the flat arrays that the compiled loops read."""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.model import FaultModel

# Levels are scaled so that the largest is this. Min-sum is blind to the scale.
HEAVIEST = 96
RAREST = 1e-15


class Graph(NamedTuple):
    """The Tanner graph of the parts. Each `*_starts` delimits the lists that follow it."""

    detector_starts: Array
    detector_parts: Array  # each list is padded to an even length, with the number of parts
    part_starts: Array
    part_detectors: Array
    weights: Array  # log((1 - p) / p)
    levels: Array  # the weights as integers
    first_levels: Array  # the least of a part's level and its pairs'
    marginal_levels: Array  # alone or in any pair; only for the paired parts, which come first
    pair_starts: Array
    partners: Array
    pair_weights: Array
    pair_levels: Array
    heaviest: float  # of the weights, the rarest twentieth aside
    weight_per_detector: float


def weights_of(model: FaultModel) -> Array:
    p = np.maximum(model.probabilities, RAREST)
    return np.asarray(np.log((1 - p) / p))


def build_graph(model: FaultModel, pairs: Array) -> tuple[Graph, Array]:
    """The graph, and the fault that each of its parts is."""
    # Parts with equally many partners go together, which makes the loops over them predictable.
    counts = np.bincount(pairs[:, 1:].ravel(), minlength=model.num_faults)
    parts = np.flatnonzero(np.bincount(pairs[:, 0], minlength=model.num_faults) == 0)
    parts = parts[np.argsort(-counts[parts], kind="stable")]
    place = np.zeros(model.num_faults, np.uint32)
    place[parts] = np.arange(len(parts))
    links = np.concatenate([pairs, pairs[:, [0, 2, 1]]])
    fault, part, partner = links[np.lexsort((place[links[:, 2]], place[links[:, 1]]))].T

    weights = weights_of(model)
    odds = np.exp(-weights)
    marginals = -np.log(odds + np.bincount(part, odds[fault], model.num_faults))
    scale = HEAVIEST / max(weights.max(), 1e-9)

    def levels_of(values: Array) -> Array:
        return np.asarray(np.rint(values * scale).clip(min=1), np.int16)

    rows = sparse.mod2(model.checks[:, parts])
    columns = sparse.mod2(rows.T)
    odd = sparse.row_weights(rows) % 2
    padded = sparse.hstack([rows, odd[:, None]])
    cheapest = weights.copy()
    np.minimum.at(cheapest, part, weights[fault])
    graph = Graph(
        detector_starts=padded.indptr.astype(np.uint32),
        detector_parts=padded.indices.astype(np.uint32),
        part_starts=columns.indptr.astype(np.uint32),
        part_detectors=columns.indices.astype(np.uint32),
        weights=weights[parts],
        levels=levels_of(weights[parts]),
        first_levels=levels_of(cheapest[parts]),
        marginal_levels=levels_of(marginals[parts[: np.count_nonzero(counts)]]),
        pair_starts=np.append(0, np.cumsum(counts[parts])).astype(np.uint32),
        partners=place[partner],
        pair_weights=weights[fault],
        pair_levels=levels_of(weights[fault]),
        heaviest=float(np.quantile(weights[parts], 0.95)),
        weight_per_detector=float(weights[parts].sum() / columns.nnz),
    )
    return graph, parts
