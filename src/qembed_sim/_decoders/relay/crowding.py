"""Whether a model's shots are so full that `relay` would run its chains in vain."""

import numpy as np
import stim

from qembed_sim._algebra import sparse
from qembed_sim._faults.model import FaultModel

_LEAST_DETECTORS = 1000
_LEAST_EVENTS = 0.04  # the share of detectors that a shot lights
_LEAST_EDGES = 0.7  # the share of parts that light at most two


def suits_layers(sample: stim.DetectorErrorModel, detectors: int) -> bool:
    """For a model of so many detectors, of which `sample` may have fewer rounds."""
    if detectors < _LEAST_DETECTORS:
        return False
    model = FaultModel.from_dem(sample)
    if _event_share(model) < _LEAST_EVENTS:
        return False
    from qembed_sim._decoders.relay.parts import find_pairs, likeliest_faults  # imports numba

    model = likeliest_faults(model)
    sizes = np.delete(sparse.row_weights(model.checks.T), find_pairs(model)[:, 0])
    return bool(np.mean(sizes <= 2) >= _LEAST_EDGES)


def _event_share(model: FaultModel) -> float:
    return float(np.mean(1 - np.exp(-2 * (model.checks @ model.probabilities))) / 2)
