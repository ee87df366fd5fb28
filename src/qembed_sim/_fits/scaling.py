"""The threshold by finite-size scaling: which points to fit, and how far to trust a drift."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from qembed_sim._fits.crossing import Turn, find_turn
from qembed_sim._fits.model import FitWindow, ModelFit
from qembed_sim._fits.rates import Z_95
from qembed_sim._fits.traces import Trace

_FEWEST_PS = 4
_ACCEPTED = 0.05  # the p-value from which a window need not narrow
_REJECTED = 0.001  # the p-value below which the data reject a model
# The data seldom tell the exponent w of a drift, so each is weighed by a prior and by its fit. The
# interval reaches so many standard errors beyond each: fewer beyond the slow and unlikely ones.
_EXPONENTS, _PRIOR, _REACH = np.array(
    [(0.3, 0.02, 1.0), (0.7, 0.1, 1.4), (1.1, 0.3, 1.7), (1.6, 0.35, Z_95), (2.2, 0.23, Z_95)]
).T
# In standard errors: a drift below the first is taken for noise, one above the second in full.
_DRIFT_RAMP = (1.0, 2.2)
_DRIFT_CERTAIN = 3.5  # below this the interval also covers the threshold without a drift
_FAR = 0.03  # in ln p; estimates with and without the smallest size that are nearer agree


@dataclass(frozen=True)
class Scaling:
    threshold: float
    low: float
    high: float
    nu: float
    misfit: float | None  # chi-squared per degree of freedom
    rejected: bool
    sizes: tuple[float, ...]  # those that were fitted
    steady: tuple[float, float]  # the interval if the crossings do not drift


def fit_scaling(traces: list[Trace], turn: Turn) -> Scaling | None:
    """Fit the points near the turn, or give None if too few have errors.

    The smallest code often stands apart, and then looks like the start of a drift. So the interval
    also holds the crossing of the others, and if those rule the drift out, they are fitted alone.
    """
    traces = [counted for trace in traces if (counted := trace.well_counted()).p.size]
    whole = _fit(traces, turn)
    if whole is None or len(whole.sizes) < 3:
        return whole
    others = [trace for trace in traces if trace.size > whole.sizes[0]]
    own_turn = find_turn(others)
    rest = _fit(others, own_turn if isinstance(own_turn, Turn) else turn)
    if rest is None:
        return whole
    chosen = whole
    is_far = abs(math.log(whole.threshold / rest.threshold)) > _FAR
    if len(rest.sizes) >= 3 and is_far and not rest.low < whole.threshold < rest.high:
        chosen = rest
    low, high = min(chosen.low, rest.steady[0]), max(chosen.high, rest.steady[1])
    return replace(chosen, low=low, high=high, steady=rest.steady)


def _fit(traces: list[Trace], turn: Turn) -> Scaling | None:
    centre = float(np.sqrt(turn.below * turn.above))
    if not _is_enough(traces, centre, 2):
        return None
    window, freest = _choose(traces, centre)
    misfit = freest.chi_squared / freest.freedom if freest.freedom > 0 else None
    stretch = float(np.sqrt(max(1, misfit or 1)))
    plain = window.fit()

    best = plain.log_threshold
    reach = Z_95 * stretch * plain.error
    steady = [best - reach, best + reach]
    ends: list[float] = []
    if _drift_terms(window):
        drifted, ends, evidence = _drifted(window, plain, stretch)
        best += float(np.interp(evidence, _DRIFT_RAMP, (0, 1))) * (drifted - best)
        if evidence < _DRIFT_CERTAIN:
            ends += steady
    ends += [best - reach, best + reach]
    if plain.freedom < 3:  # little tests the model, so trust only the order of the curves
        ends += list(np.log([turn.below, turn.above]))
    return Scaling(
        threshold=math.exp(best),
        low=math.exp(min(ends)),
        high=math.exp(max(ends)),
        nu=plain.nu,
        misfit=misfit,
        rejected=freest.p_value < _REJECTED,
        sizes=tuple(trace.size for trace in window.traces),
        steady=(math.exp(steady[0]), math.exp(steady[1])),
    )


def _drifted(
    window: FitWindow, plain: ModelFit, stretch: float
) -> tuple[float, list[float], float]:
    """Where the crossings tend, the ends of its interval, and the drift in standard errors."""
    fits = [window.fit((w,)) for w in _EXPONENTS]
    found, errors, costs = np.array([(f.log_threshold, f.error, f.chi_squared) for f in fits]).T
    # Three sizes fit every exponent alike; any difference then comes from the curves' shapes.
    excess = (costs - costs.min()) / stretch**2
    if len(window.traces) <= 3:
        excess[:] = 0
    weights = _PRIOR * np.exp(-excess / 2)
    mean, cost = np.average([found, costs], axis=1, weights=weights)
    # The exponents that the data allow, and the next on each side, as the truth may lie between.
    allowed = np.convolve(excess < Z_95**2, [1, 1, 1], "same") > 0
    reach = np.minimum(stretch * errors * _REACH, 2)
    ends = [(found - reach)[allowed].min(), (found + reach)[allowed].max()]
    return mean, ends, math.sqrt(max(plain.chi_squared - cost, 0)) / stretch


def _choose(traces: list[Trace], centre: float) -> tuple[FitWindow, ModelFit]:
    """The most points that the model fits, with any drift. Small codes go only as a last resort."""
    while True:
        for window in _narrowing(traces, centre):
            fit = window.fit(_drift_terms(window))
            if fit.p_value > _ACCEPTED:
                return window, fit
        larger = traces[max(1, len(traces) // 5) :]
        if fit.p_value > _REJECTED or len(larger) < 3 or not _is_enough(larger, centre, 2):
            return window, fit
        traces = larger


def _drift_terms(window: FitWindow) -> tuple[float, ...]:
    """Exponents that together mimic any drift, as far as the sizes can show one."""
    return (1.0, 2.0)[: max(0, min(len(window.traces) - 2, window.spare_points))]


def _narrowing(traces: list[Trace], centre: float) -> Iterator[FitWindow]:
    """All points, then without the farthest values of p, a share at a time, while enough remain."""
    while True:
        yield FitWindow(traces, centre)
        ps = np.unique(np.concatenate([trace.p for trace in traces]))
        far_first = ps[np.argsort(-np.abs(np.log(ps / centre)), kind="stable")]
        for dropped in (far_first[: max(1, len(ps) // 6)], ps[:1], ps[-1:]):
            narrower = [trace.where(~np.isin(trace.p, dropped)) for trace in traces]
            if _is_enough(narrower, centre, _FEWEST_PS):
                traces = [trace for trace in narrower if trace.p.size]
                break
        else:
            return


def _is_enough(traces: list[Trace], centre: float, fewest: int) -> bool:
    """Whether two sizes each have that many points, some on either side of the centre."""
    return sum(len(each.p) >= fewest and each.p[0] < centre < each.p[-1] for each in traces) >= 2
