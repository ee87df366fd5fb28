"""Erasure for a matcher whose weights are fixed.

An erasable edge u-v gets a detour u-a-b-v, whose middle edge weighs as much as the outer two. While
a and b are silent, the detour is heavy. Lighting both makes it free: they are then matched either
to each other, or onwards to u and v, at the same weight.
"""

import math
from collections.abc import Callable

import numpy as np
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import Predict, in_chunks, pack_bits
from qembed_sim._decoders.heralds import UNHERALDED, HeraldedModel
from qembed_sim._stim.errors_text import effect_of, write_model

DETOUR = -math.log(UNHERALDED)
ERASED = 0.02  # not quite free, so that the matcher has few ties to break


def with_detours(
    model: HeraldedModel, compile_matcher: Callable[[stim.DetectorErrorModel], Predict]
) -> Predict:
    """A matcher for a model whose erasures fall into edges."""
    edges: dict[str, int] = {}
    pieces = [
        [edges.setdefault(piece, len(edges)) for piece in targets.split(" ^ ")]
        for targets in model.erasures
    ]
    edges_of = sparse.from_supports(pieces, len(edges)).astype(bool)
    outer = 1 / (1 + math.exp(DETOUR / 4 + ERASED / 2))
    middle = 1 / (1 + math.exp(DETOUR / 2))
    errors = list(model.errors)
    for index, edge in enumerate(map(effect_of, edges)):
        u, _, v = edge.detectors.partition(" ")
        a, b = (f"D{len(model.detectors) + 2 * index + step}" for step in (0, 1))
        errors += [
            (outer, f"{u} {a} {edge.observables}"),
            (middle, f"{a} {b}"),
            (outer, f"{b} {v}"),
        ]
    size = len(model.detectors) + 2 * len(edges)
    predict = compile_matcher(write_model(errors, size, model.num_observables))

    def decode(events: Array) -> Array:
        fired, erased = model.split(events)
        lit = np.repeat(erased @ edges_of, 2, axis=1) & fired.any(axis=1, keepdims=True)
        return predict(pack_bits(np.hstack([fired, lit])))

    bytes_per_shot = model.erased_by.shape[0] + 3 * size
    return lambda events: np.concatenate([decode(s) for s in in_chunks(events, bytes_per_shot)])
