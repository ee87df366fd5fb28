"""One weighted least-squares fit of the finite-size-scaling model.

The model is value = polynomial(x) + D / size^w, with x = u size^(1 / nu) and u = ln(p / threshold).
The term in D lets the crossings of small codes drift. No real curves scale exactly, and a misfit
of their shapes would pass for a drift, so x has two more parameters: `skew` moves u from ln p
towards p, and `bow` lets the slopes depart from a power of the size.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from qembed_sim._fits.rates import Floats
from qembed_sim._fits.traces import Trace

# The means and the deviations of normal priors on 1 / nu, skew and bow. Skew 0 is ln p and 1 is p.
_PRIOR_MEANS, _PRIOR_DEVIATIONS = np.array([(0.8, 1.0), (0.5, 0.5), (0.0, 0.1)]).T
# A polynomial holds less well the farther a rate is from that at the crossing. This error, times
# the square of that distance, keeps precise points in the tails from bending the fit.
_TAIL_ERROR = 0.01
_FARTHEST = 2.0  # in ln p: a fit that leaves the points by more has failed anyway


@dataclass(frozen=True)
class ModelFit:
    log_threshold: float
    error: float  # its standard error
    nu: float
    chi_squared: float
    freedom: int

    @property
    def p_value(self) -> float:
        """The chance of a misfit this large, were the model right."""
        return float(chdtrc(self.freedom, self.chi_squared)) if self.freedom > 0 else 1.0


class FitWindow:
    """The points that a fit uses, from traces that all have some."""

    def __init__(self, traces: list[Trace], centre: float) -> None:
        """`centre` is a value of p near the threshold."""
        self.traces, self.centre = traces, centre
        self.log_p = np.log(np.concatenate([trace.p for trace in traces]))
        self.values = np.concatenate([trace.values for trace in traces])
        level = np.median([np.interp(centre, trace.p, trace.values) for trace in traces])
        self.errors = np.hypot(
            np.concatenate([trace.errors for trace in traces]),
            _TAIL_ERROR * (self.values - level) ** 2,
        )
        log_sizes = np.log([trace.size for trace in traces])
        self.log_size = np.repeat(log_sizes - log_sizes.mean(), [len(trace.p) for trace in traces])
        self.degree = int(np.clip(min(len(np.unique(self.log_p)) - 1, len(self.log_p) // 3), 1, 3))
        # The points beyond the threshold, nu and the polynomial's coefficients.
        self.spare_points = len(self.log_p) - (self.degree + 3)
        self._lowest = np.array([self.log_p.min() - _FARTHEST, 0.05, -3, -2])
        self._highest = np.array([self.log_p.max() + _FARTHEST, 3, 4, 2])

    def fit(self, drift: tuple[float, ...] = ()) -> ModelFit:
        """The best fit with a drift term for each exponent w in `drift`."""
        from scipy.optimize import leastsq  # slow to import, and many sweeps have nothing to fit

        drifts = np.exp(-np.outer(drift, self.log_size))
        powers = np.arange(self.degree + 1)[:, None]

        def design(x: Floats) -> Floats:
            polynomial = np.vander(x, len(powers), increasing=True).T
            return np.asarray(np.vstack([polynomial, drifts]) / self.errors)

        def residuals(guess: Floats) -> Floats:
            misses = guess[4:] @ design(self._scaled(guess)[0]) - self.values / self.errors
            return np.append(misses, (guess[1:4] - _PRIOR_MEANS) / _PRIOR_DEVIATIONS)

        def jacobian(guess: Floats) -> Floats:
            x, by_parameter = self._scaled(guess)
            columns = design(x)
            slope = guess[5 : 5 + self.degree] @ (powers[1:] * columns[: self.degree])
            by_prior = np.eye(len(guess), 3, -1) / _PRIOR_DEVIATIONS
            return np.hstack([np.vstack([slope * by_parameter, columns]), by_prior])

        guess = np.append(np.log(self.centre), _PRIOR_MEANS)
        linear = np.linalg.lstsq(design(self._scaled(guess)[0]).T, self.values / self.errors)[0]
        options = {"col_deriv": True, "full_output": True, "ftol": 1e-5, "maxfev": 100}
        guess = leastsq(residuals, np.append(guess, linear), Dfun=jacobian, **options)[0]
        error = float(np.linalg.norm(np.linalg.pinv(jacobian(guess).T)[0]))
        found, power = map(float, np.clip(guess[:4], self._lowest, self._highest)[:2])
        chi_squared = float(np.sum(residuals(guess) ** 2))
        freedom = self.spare_points - len(drift)
        return ModelFit(found, min(error, _FARTHEST), 1 / power, chi_squared, freedom)

    def _scaled(self, guess: Floats) -> tuple[Floats, Floats]:
        """x at each point, and its derivatives by ln threshold, 1 / nu, skew and bow."""
        log_threshold, power, skew, bow = np.clip(guess[:4], self._lowest, self._highest)
        u = self.log_p - log_threshold
        gain = np.exp(power * self.log_size + bow * self.log_size**2 + skew * u / 2)
        x = u * gain
        return x, np.array(
            [-gain - x * skew / 2, x * self.log_size, x * u / 2, x * self.log_size**2]
        )
