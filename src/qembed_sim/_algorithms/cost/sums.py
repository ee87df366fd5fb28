"""Sums of rates over many operations, from a few of them, and the intervals of such sums."""

import hashlib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from qembed_sim._algorithms.cost.excerpts import Operation


class Term(NamedTuple):
    value: float
    low: float
    high: float

    def times(self, factor: float) -> "Term":
        return Term(*(factor * each for each in self))


def total(terms: Iterable[Term]) -> Term:
    """Of independent terms: the distances to the ends of their intervals add in squares."""
    terms = list(terms)
    value = sum(each.value for each in terms)
    below = math.hypot(*(each.value - each.low for each in terms))
    above = math.hypot(*(each.high - each.value for each in terms))
    return Term(value, max(value - below, 0), value + above)


def pooled(counts: Sequence[tuple[float, int]]) -> Term:
    """A sum of counts of failures, each given after what one of them adds.

    The interval is the gamma interval of Fay and Feuer, which for equal values is Poisson's.
    """
    if not counts:
        return Term(0, 0, 0)
    value = sum(each * errors for each, errors in counts)
    variance = sum(each**2 * errors for each, errors in counts)
    most = max(each for each, _ in counts)

    def quantile(mean: float, variance: float, level: float) -> float:
        return float(special.gammaincinv(mean**2 / variance, level) * variance / mean)

    low = quantile(value, variance, 0.025) if value else 0
    return Term(value, low, quantile(value + most, variance + most**2, 0.975))


def commonest(uses: Mapping[Operation, float], count: int) -> dict[Operation, float]:
    """The operations to count one by one, so that no other fills a stratum of the rest.

    One that did would be drawn again and again, and hide how the others differ from it.
    """
    ordered, left = sorted(uses, key=lambda each: (-uses[each], each)), sum(uses.values())
    taken = 0
    while taken < min(count, len(ordered)) and uses[ordered[taken]] * count >= left:
        left -= uses[ordered[taken]]
        taken += 1
    if len(ordered) - taken <= count:
        taken = len(ordered)
    return {each: uses[each] for each in ordered[:taken]}


def representatives(
    uses: Mapping[Operation, float],
    count: int,
    size: Callable[[Operation], tuple[int, ...]],
    seed: int,
) -> list[tuple[Operation, float]]:
    """So many operations, each with the uses that it stands for.

    The uses are sorted by size and cut into equal strata. Each stratum draws one operation in
    proportion to its uses there, so the weighted sum of their rates is unbiased. The draw is a race
    of times that depend on the operation alone, so algorithms with the same operations tend to
    draw the same, and share their estimates.
    """
    ordered = sorted(uses, key=lambda each: (size(each), each))
    ends = np.cumsum([0] + [uses[each] for each in ordered])
    times = -np.log([_uniform(each, seed) for each in ordered])
    share, drawn = ends[-1] / count, []
    for stratum in range(count):
        within = np.diff(np.clip(ends, stratum * share, (stratum + 1) * share))
        drawn.append((ordered[int(np.argmax(within / times))], float(share)))
    return drawn


def _uniform(operation: Operation, seed: int) -> float:
    text = f"{seed} {operation.kind} {operation.pauli:x} {operation.basis}"
    return (int.from_bytes(hashlib.blake2b(text.encode(), digest_size=6).digest()) + 0.5) / 2**48


def drawing_error(values: Sequence[float], grains: Sequence[float]) -> Term:
    """What drawing adds to the interval of the strata's sum, from how neighbours differ.

    It is Student's interval in the logarithm, since rates vary by factors. A value that is a count
    has a grain, which is what one failure adds. Counts differ by chance too, and their own
    interval already covers that.
    """
    value, count = sum(values) + sum(grains), len(values)
    if not value:
        return Term(0, 0, 0)
    variance = count / (2 * (count - 1)) * float(np.sum(np.diff(values) ** 2))
    spread = math.sqrt(max(variance - float(np.dot(values, grains)), 0))
    freedom = 2 * (count - 1) ** 2 / (3 * count - 4)  # of successive differences
    reach = special.stdtrit(freedom, 0.975) * spread / value
    return Term(0, sum(values) * math.expm1(-reach), sum(values) * math.expm1(reach))
