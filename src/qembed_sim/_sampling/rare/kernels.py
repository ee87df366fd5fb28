"""The compiled loops. A set of draws is a row of faults, padded with one that does nothing."""

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array


@jit()
def flip_bits(sets: Array, starts: Array, bits: Array, packed: Array) -> None:
    """Flip `bits[starts[f]:starts[f + 1]]` in each row of `packed`, for each f of its set."""
    for row in range(len(sets)):
        for fault in sets[row]:
            for at in range(starts[fault], starts[fault + 1]):
                packed[row, bits[at] >> 3] ^= 1 << (bits[at] & 7)


@jit()
def hint_sums(
    sets: Array, starts: Array, holders: Array, needed: Array, bases: Array, gains: Array
) -> Array:
    """For each sorted set and each scale, the sum over hints of a product over their faults.

    Fault f is in the hints `holders[starts[f]:starts[f + 1]]`. Drawn n times, it gives a factor
    n * gains[f], plus 1 if the hint needs none of its faults. A product starts at `bases[hint]`,
    and counts only if the set holds as many of the hint's faults as are `needed`.
    """
    hints, scales = bases.shape
    sums: Array = np.zeros((len(sets), scales)) + bases[needed == 0].sum(axis=0)
    products, hits = np.zeros((hints, scales)), np.zeros(hints, np.int64)
    touched = np.zeros(hints, np.int64)
    for row in range(len(sets)):
        count = times = 0
        for place, fault in enumerate(sets[row]):
            times += 1
            if place + 1 < sets.shape[1] and sets[row, place + 1] == fault:
                continue
            for hint in holders[starts[fault] : starts[fault + 1]]:
                if not hits[hint]:
                    touched[count] = hint
                    count += 1
                    for scale in range(scales):
                        products[hint, scale] = bases[hint, scale]
                hits[hint] += 1
                for scale in range(scales):
                    products[hint, scale] *= (needed[hint] == 0) + times * gains[fault, scale]
            times = 0
        for hint in touched[:count]:
            if hits[hint] >= needed[hint]:
                for scale in range(scales):
                    untouched = bases[hint, scale] if needed[hint] == 0 else 0.0
                    sums[row, scale] += products[hint, scale] - untouched
            hits[hint] = 0
    return sums
