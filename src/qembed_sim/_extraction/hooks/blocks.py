"""The logicals of strong blocks, which hooks must not bring down to a weaker block's distance."""

from dataclasses import replace

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._codes.blocks import restricted, unequal_distances
from qembed_sim._protocol.steps import RoundKind


def stronger_parts(kind: RoundKind) -> dict[int, RoundKind]:
    """By each distance above the least: the round, watching only blocks that are as strong."""
    code = (kind.unmerged or kind).code
    distances = unequal_distances(code)
    if distances is None or kind.single_round is not None:
        return {}
    parts = {}
    for distance in np.unique(distances)[1:].tolist():
        weak = np.flatnonzero(distances < distance)
        classes = restricted(kind.logicals, weak).anticommutation(restricted(code.basis, weak))
        own = sparse.multiply(gf2.relations(classes), kind.logicals.matrix)
        if own.shape[0]:
            parts[distance] = replace(kind, logicals=PauliTable.positive(own), distance=distance)
    return parts
