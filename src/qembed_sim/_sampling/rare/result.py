"""What an estimate of a rate gives."""

import math
import numbers
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from qembed_sim._support.errors import QembedError, require_integer
from qembed_sim._support.per_round import per_round


class Reruns(Protocol):
    """Further estimates of the same circuit and decoder."""

    def at(self, scale: float) -> "RateEstimate": ...

    def by_splitting(self) -> "RateEstimate": ...


@dataclass(frozen=True, kw_only=True)
class RateEstimate:
    """A logical error rate per shot, from `estimate_rate`. Discarded shots do not count.

    Attributes:
        rate: The estimate.
        low: The lower end of its 95% interval.
        high: The upper end.
        reason: Why the interval should not be trusted, or None.
        method: "splitting", "direct" for plain sampling, "summation" over all sets of faults that
            post-selection keeps, or "exact" if nothing can fail.
        decodes: The number of shots that were decoded, repeated syndromes included.
        discarded: Roughly the share of shots that post-selection or the decoder discards.

    >>> import stim, qembed_sim as qe
    >>> dem = stim.DetectorErrorModel("error(1e-6) D0 L0\\nerror(1e-6) D0 D1\\nerror(1e-6) D1")
    >>> estimate = qe.estimate_rate(dem)
    >>> f"{estimate.rate:.0e} {estimate.at(0.1).rate:.0e} {estimate.reliable}"
    '3e-12 3e-14 True'
    """

    rate: float
    low: float
    high: float
    reason: str | None
    method: str
    decodes: int
    discarded: float = 0.0
    _spectrum: dict[int, float] = field(repr=False, hash=False)
    _observables: int = field(default=1, repr=False)
    _reruns: "Reruns | None" = field(default=None, repr=False, compare=False)

    @property
    def reliable(self) -> bool:
        """Whether every check passed. If not, `reason` says which did not."""
        return self.reason is None

    @property
    def spectrum(self) -> dict[int, float]:
        """For each weight w, the chance that the decoder fails on w faults drawn at random."""
        if self.method in ("direct", "summation") and self._reruns:
            return self._reruns.by_splitting().spectrum
        return dict(self._spectrum)

    def at(self, scale: float) -> "RateEstimate":
        """The estimate with every error's probability multiplied.

        It is a new run with the same effort and seed. The decoder is set up for that noise, since
        its priors decide which light sets of faults it fails on.

        Args:
            scale: The factor, above 0.

        Raises:
            QembedError: If the scale is not a positive number, or takes an error to one half.
        """
        if isinstance(scale, bool) or not (
            isinstance(scale, numbers.Real) and 0 < scale < math.inf
        ):
            raise QembedError(f"scale must be a number above 0, such as 0.1, not {scale!r}")
        if scale == 1:
            return self
        assert self._reruns is not None  # only a sweep makes estimates without, and keeps them
        return self._reruns.at(float(scale))

    def per(self, *, rounds: int = 1, logical_qubits: int = 1) -> tuple[float, float, float]:
        """The rate, and the ends of its interval, for one round and one logical qubit.

        It takes each observable to flip by itself in each round, as sinter does, and each logical
        qubit to fail by itself.

        Args:
            rounds: The noisy rounds of a shot.
            logical_qubits: Those that the observables watch.

        Raises:
            QembedError: If a count is below 1, or shots fail so often that one round is unknown.
        """
        rounds = require_integer("rounds", rounds, minimum=1)
        qubits = require_integer("logical_qubits", logical_qubits, minimum=1)
        if rounds > 1 and self.rate >= 1 - 0.5**self._observables:
            raise QembedError(
                f"{self.rate:.3g} of the shots fail, as if by guessing, which says nothing of one "
                "round; use fewer rounds or less noise"
            )
        rates = per_round([self.rate, self.low, self.high], rounds, self._observables)
        with np.errstate(divide="ignore"):
            rate, low, high = (-np.expm1(np.log1p(-rates) / qubits)).tolist()
        return rate, low, high

    def __str__(self) -> str:
        how = f"95% interval {self.low:.3g} to {self.high:.3g}, by {self.method}"
        if self.method == "direct":
            how += " sampling"
        elif self.method == "exact" and not self.high:
            how = "nothing can fail"
        unit = "kept shot" if self.discarded else "shot"
        text = f"{self.rate:.3g} per {unit} ({how})"
        if self.discarded:
            text += f", with about {self.discarded:.1%} of the shots discarded"
        return text if self.reliable else f"{text}\nnot reliable: {self.reason}"
