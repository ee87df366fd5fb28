"""Whether a model's shots are so full that `relay` would run its chains in vain.

A chain counts only if it converges everywhere, and it does so least where the model is a graph. So
one large surface code in a circuit is enough to stall it, whatever else the circuit holds.
"""

import numpy as np
import stim

from qembed_sim._algebra import sparse
from qembed_sim._faults.model import FaultModel

_LEAST_DETECTORS = 1000
_CROWDED = 0.04  # the share of detectors that a shot lights
_BUSY, _MANY_EVENTS = 0.02, 300  # a lower share, which suffices if it comes to so many
_LEAST_GRAPH, _LEAST_GRAPH_SHARE = 500, 0.15  # of detectors, on which most parts are edges


def suits_layers(sample: stim.DetectorErrorModel, detectors: int, *, in_windows: bool) -> bool:
    """For a model of so many detectors, of which `sample` may have fewer rounds.

    If `relay` would decode it in windows, its length does not add to the events that a chain meets.
    """
    if detectors < _LEAST_DETECTORS:
        return False
    model = FaultModel.from_dem(sample)
    lit = _event_share(model)
    has_many = not in_windows and lit >= _BUSY and lit * detectors >= _MANY_EVENTS
    if lit < _CROWDED and not has_many:
        return False
    return _graph_share(model) >= max(_LEAST_GRAPH_SHARE, _LEAST_GRAPH / detectors)


def _event_share(model: FaultModel) -> float:
    return float(np.mean(1 - np.exp(-2 * (model.checks @ model.probabilities))) / 2)


def _graph_share(model: FaultModel) -> float:
    from qembed_sim._decoders.relay.parts import find_pairs, likeliest_faults  # imports numba

    model = likeliest_faults(model)
    votes = np.where(sparse.row_weights(model.checks.T) <= 2, 1, -1)
    votes[find_pairs(model)[:, 0]] = 0
    return float(np.mean(model.checks @ votes > 0))
