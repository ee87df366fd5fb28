"""How far a fitted threshold can be believed, judged by the crossings of neighbouring sizes."""

import math
from dataclasses import dataclass

import numpy as np

from qembed_sim._fits.crossing import Crossing, clear_turn
from qembed_sim._fits.rates import Z_95, Floats
from qembed_sim._fits.scaling import Scaling
from qembed_sim._fits.traces import Trace

# The drift term is a small correction. It may take the estimate this factor beyond the crossing of
# the largest sizes, and it cannot describe crossings that spread by more.
_SMALL_DRIFT = 1.25
_RUNAWAY_SPREAD = 1.5
# Crossings that go as size^slope. From the first slope they still move, from the second they run.
_MOVING, _RUNNING = 0.15, 0.4


@dataclass(frozen=True)
class JudgedThreshold:
    threshold: float
    low: float
    high: float
    warning: str | None


def runaway(crossings: tuple[Crossing, ...]) -> str | None:
    """Words for crossings that have gone far and still go fast, so that they show no limit."""
    table = _table(crossings)
    if len(table) < 3 or not _has_spread(table, _RUNAWAY_SPREAD):
        return None
    slope, error = _slope(_upper_half(table))
    goes_on = slope * (table[-1, 1] - table[0, 1]) > 0
    return _movement(crossings) if goes_on and abs(slope) > max(_RUNNING, 3 * error) else None


def judge(
    scaling: Scaling, traces: list[Trace], crossings: tuple[Crossing, ...]
) -> JudgedThreshold:
    """Hold the fit to what the largest sizes allow, and say what speaks against it."""
    table = _table(crossings)
    found = [at for at, crossing in enumerate(crossings) if crossing.p is not None]
    largest = traces[found[-1] : found[-1] + 2] if found else traces
    clear = clear_turn(largest)
    last = math.exp(table[-1, 1]) if found else math.sqrt(clear.below * clear.above)
    # The order may be unclear up to the end of the range, so that end alone limits nothing.
    ends = [clear.below, clear.above, *scaling.steady]
    if found:
        ends += [crossings[found[-1]].low or last, crossings[found[-1]].high or last]
    lowest, highest = min(ends), max(ends)

    has_spread = _has_spread(table, _SMALL_DRIFT)
    doubts = []
    if _is_moving(table):
        doubts.append(_movement(crossings))
    elif has_spread:
        doubts.append(_movement(crossings, "lie far apart"))
    if scaling.rejected:
        doubts.append(
            f"the data reject the scaling model (chi-squared per degree of freedom "
            f"{scaling.misfit:.1f}); add values of p near the crossing"
        )
    if len(scaling.sizes) < 3:
        doubts.append("two sizes cannot show a drift, so larger codes may cross elsewhere")

    limits = (lowest, highest)
    if not has_spread and not scaling.rejected:
        limits = (min(lowest, last / _SMALL_DRIFT), max(highest, last * _SMALL_DRIFT))
    if not limits[0] < scaling.threshold < limits[1]:
        doubts.append(
            "no limit of the crossings can be fitted, so the number is only where the largest "
            "sizes cross"
        )
        return JudgedThreshold(last, lowest, highest, "; ".join(doubts))
    swept = np.concatenate([trace.p for trace in traces])
    if not swept.min() <= scaling.threshold <= swept.max():
        doubts.append("the crossings drift out of the swept range; widen it")
    low, high = max(scaling.low, limits[0]), min(scaling.high, limits[1])
    return JudgedThreshold(scaling.threshold, low, high, "; ".join(doubts) or None)


def _table(crossings: tuple[Crossing, ...]) -> Floats:
    """For each pair that crosses: ln size, ln p, and the standard error of ln p."""
    rows = [
        (np.log(each.sizes).mean(), math.log(each.p), math.log(each.high / each.low) / (2 * Z_95))
        for each in crossings
        if each.p and each.low and each.high
    ]
    return np.array(rows).reshape(-1, 3)


def _has_spread(table: Floats, factor: float) -> bool:
    """Whether the first and the last crossing are clearly apart, and by that factor."""
    if len(table) < 2:
        return False
    error = math.hypot(table[0, 2], table[-1, 2])
    return bool(abs(table[-1, 1] - table[0, 1]) > max(math.log(factor), 3 * error))


def _is_moving(table: Floats) -> bool:
    """Whether the last crossings still move fast, or move no slower than the first."""
    if len(table) < 2:
        return False
    slope, error = _slope(_upper_half(table))
    if abs(slope) - 2 * error > _MOVING:
        return True
    before = _slope(table[: len(table) // 2 + 1])[0] if len(table) > 2 else math.inf
    return abs(slope) > max(4 * error, 0.8 * abs(before), _MOVING / 5)


def _upper_half(table: Floats) -> Floats:
    return table[(len(table) - 1) // 2 :]


def _slope(table: Floats) -> tuple[float, float]:
    """The slope of ln p against ln size, and its standard error, stretched by any misfit."""
    log_size, log_p, errors = table.T
    (slope, constant), covariance = np.polyfit(log_size, log_p, 1, w=1 / errors, cov="unscaled")
    misfit = np.sum(((slope * log_size + constant - log_p) / errors) ** 2) / max(len(table) - 2, 1)
    return float(slope), math.sqrt(covariance[0, 0] * max(1, misfit))


def _movement(crossings: tuple[Crossing, ...], verb: str = "") -> str:
    found = [(each.p, *each.sizes) for each in crossings if each.p]
    first, last = (f"{100 * p:.3g}% for sizes {a:g} and {b:g}" for p, a, b in (found[0], found[-1]))
    verb = verb or ("keep rising" if found[-1][0] > found[0][0] else "keep falling")
    return f"the crossings {verb}, from {first} to {last}"
