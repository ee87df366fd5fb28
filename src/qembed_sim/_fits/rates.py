"""Error rates with their intervals, per shot or per round."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import numpy.typing as npt
from scipy.special import logit

from qembed_sim._support.binomial import clopper_pearson
from qembed_sim._support.per_round import per_round

Floats = npt.NDArray[np.float64]
Z_95 = 1.96  # standard errors to either end of a 95% interval


@dataclass(frozen=True)
class Point:
    """The failures of one task, and what turns them into a rate."""

    size: float
    p: float
    shots: int  # those that were not discarded
    errors: int
    rounds: float = 1  # 1 for a rate per shot
    observables: int = 1  # how many must all be right

    @cached_property
    def rate(self) -> float:
        return self.converted(self.errors / self.shots)

    @cached_property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's 95% interval; with no errors, the one-sided 95% bound."""
        if self.errors == 0:
            return 0.0, self.converted(-math.expm1(math.log(0.05) / self.shots))
        low, high = clopper_pearson(self.errors, self.shots)
        return self.converted(low), self.converted(high)

    @cached_property
    def saturated(self) -> bool:
        """Whether the shots are too near to pure guessing to say what one round does."""
        return self.rounds != 1 and self.interval[1] >= self.converted(1.0)

    @property
    def beyond_guessing(self) -> bool:
        """Whether, by four standard errors, there must be more observables than was said."""
        excess = self.errors / self.shots - (1 - 0.5**self.observables)
        return self.rounds != 1 and excess > 2 / self.shots**0.5

    def converted(self, shot_rate: float) -> float:
        if self.rounds == 1:
            return shot_rate
        return float(per_round(shot_rate, self.rounds, self.observables))

    def log_odds(self, errors: npt.ArrayLike) -> Floats:
        """The rate's logit, had there been that many errors. Half counts keep it finite."""
        rates = (np.asarray(errors, np.float64) + 0.5) / float(self.shots + 1)
        return np.asarray(logit(per_round(rates, self.rounds, self.observables)))
