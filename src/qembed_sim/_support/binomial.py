"""The interval of a rate that was counted."""

import math

from scipy.special import betaincinv, gammaincinv

_MANY = 10**10  # counts beyond which the beta distribution gives way to its limits


def clopper_pearson(errors: int, shots: int) -> tuple[float, float]:
    """The exact two-sided 95% interval of the chance of an error.

    >>> [round(end, 4) for end in clopper_pearson(5, 20)]
    [0.0866, 0.491]
    """
    others = shots - errors
    low = _beta_quantile(errors, others + 1, 0.025) if errors else 0.0
    high = _beta_quantile(errors + 1, others, 0.975) if others else 1.0
    return low, high


def _beta_quantile(a: int, b: int, level: float) -> float:
    if max(a, b) < _MANY:
        return float(betaincinv(a, b, level))
    if a > b:
        return 1 - _beta_quantile(b, a, 1 - level)
    # Poisson's limit for a, narrowed by the binomial factor; exact to order 1 / sqrt(b).
    mean = a / (a + b)
    return mean + (float(gammaincinv(float(a), level)) - a) / (a + b) * math.sqrt(1 - mean)
