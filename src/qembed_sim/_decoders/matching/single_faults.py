"""A table of the single faults that matching gets wrong.

Matching counts a fault of two edges as two faults. Where one logical loop can run through both, as
at the seam of a Y surgery, it then fails on that fault alone at distance 3.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

import numpy as np
import stim

from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import Predict
from qembed_sim._stim.errors_text import Effect

# Faults by detectors. Larger models have larger distances, and would take long to try.
MAX_TABLE_BITS = 200_000_000


def packed_targets(targets: Iterable[str], count: int) -> Array:
    """One row of bits for each text of targets, such as "D0 D5"."""
    texts = list(targets)
    rows = np.zeros((len(texts), (count + 7) // 8), np.uint8)
    for row, names in zip(rows, texts, strict=True):
        for index in (int(name[1:]) for name in names.split()):
            row[index >> 3] |= 1 << (index & 7)
    return rows


def with_single_faults(
    predict: Predict,
    weigh: Callable[[Array], Array],
    faults: Iterable[tuple[Effect, float]],
    dem: stim.DetectorErrorModel,
) -> Predict:
    """`predict`, overruled where one fault is likelier than the lightest matching.

    `weigh` gives that matching's weight. Each fault comes with its probability.
    """
    totals: defaultdict[Effect, float] = defaultdict(float)
    for effect, p in faults:
        totals[effect] += p
    rarest_first = sorted(totals, key=lambda effect: totals[effect])
    likeliest = {effect.detectors: effect for effect in rarest_first if effect.detectors}
    effects = list(likeliest.values())
    events = packed_targets(likeliest, dem.num_detectors)
    flips = packed_targets((observables for _, observables in effects), dem.num_observables)
    wrong = np.flatnonzero((predict(events) != flips).any(axis=1))
    table = {
        events[row].tobytes(): flips[row]
        for row, weight in zip(wrong, weigh(events[wrong]), strict=True)
        if -math.log(totals[effects[row]]) < weight
    }
    return _overruled(predict, table) if table else predict


def _overruled(predict: Predict, table: Mapping[bytes, Array]) -> Predict:
    sizes = list({int.from_bytes(key).bit_count() for key in table})

    def overruled(events: Array) -> Array:
        flips = predict(events)
        for shot in np.flatnonzero(np.isin(np.bitwise_count(events).sum(axis=1), sizes)):
            if (known := table.get(events[shot].tobytes())) is not None:
                flips[shot] = known
        return flips

    return overruled
