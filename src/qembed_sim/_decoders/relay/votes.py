"""The solutions found for a batch of syndromes, and the prediction that they favour."""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.relay.solutions import NAME, OBSERVABLES, PREDICTION


class Solutions(NamedTuple):
    """One row per solution found."""

    shots: Array
    weights: Array
    labels: Array  # int64: a hash of the solution, one of its observables, then those, packed
    votes: Array  # 1 for what a chain found, and 0 for what only adds to a likelihood

    def __add__(self, other: "Solutions") -> "Solutions":  # type: ignore[override]
        return Solutions(*map(np.concatenate, zip(self, other, strict=True)))


def count_votes(found: Solutions, shots: int) -> tuple[Array, Array]:
    """Per shot: the packed observables whose distinct solutions are likeliest together, and by
    how many votes they outnumber all other predictions."""
    flips = np.zeros((shots, found.labels.shape[1] - OBSERVABLES), np.int64)
    leads = np.zeros(shots, np.int64)
    if not len(found.shots):
        return flips, leads
    # Of equal sets of parts the lightest counts: a search may know a better way to pair them.
    names, predictions = found.labels[:, NAME], found.labels[:, PREDICTION]
    order = np.lexsort((found.weights, names, predictions, found.shots))
    shot, weights, labels, votes = (column[order] for column in found)
    new_class = _changes(shot) | _changes(labels[:, PREDICTION])
    distinct = new_class | _changes(labels[:, NAME])
    starts = np.flatnonzero(new_class)
    likelihoods = np.logaddexp.reduceat(np.where(distinct, -weights, -np.inf), starts)
    finds = np.add.reduceat(votes, starts)

    ranking = np.lexsort((-finds, -likelihoods.round(9), shot[starts]))
    best = ranking[_changes(shot[starts][ranking])]
    winners = shot[starts[best]]
    flips[winners] = labels[starts[best], OBSERVABLES:]
    leads[winners] = 2 * finds[best] - np.bincount(shot, votes)[winners]
    return flips, leads


def _changes(values: Array) -> Array:
    return np.append(True, values[1:] != values[:-1])
