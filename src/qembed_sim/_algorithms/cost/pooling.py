"""The rates of a ledger's circuits, for work that is bounded however large they are.

A small circuit gets an estimate of its own. On a large one that takes up to hours, and only the sum
is wanted. So those are sampled together, each as often as some number of runs of the algorithm
would use it, and their failures are pooled. The runs grow until the sum is known well enough.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from qembed_sim._algorithms.cost.rates import Counts, Rates, Subject
from qembed_sim._algorithms.cost.sums import Term, pooled, total
from qembed_sim._sampling.rare.result import RateEstimate
from qembed_sim._support.progress import progress

# In the units of `Subject.work`. Its shots take 15 to 60 minutes of one core.
BUDGET = 3.5e13
_FIRST_SHARE, _GLANCE_SHARE = 1 / 256, 1 / 16
_GROWTH = 2, 16  # of the runs, from one pass to the next; each pass sets its decoders up anew
_REACH = 0.3  # of the pooled interval above the whole sum, at which it is narrow enough


class Demand(NamedTuple):
    weight: float  # how often a run of the algorithm uses the circuit
    effort: float  # for an estimate of its own


@dataclass(eq=False)
class Findings:
    """Each circuit has either an estimate or counts."""

    estimates: dict[Subject, RateEstimate] = field(default_factory=dict)
    counts: dict[Subject, Counts] = field(default_factory=dict)

    def rate(self, subject: Subject) -> float:
        if subject in self.estimates:
            return self.estimates[subject].rate
        return self.counts[subject].errors / self.counts[subject].shots

    def terms(self, weights: Mapping[Subject, float]) -> list[Term]:
        """Independent terms of the weighted sum. The last is that of all counts."""
        own = [
            Term(found.rate, found.low, found.high).times(weights[subject])
            for subject, found in self.estimates.items()
            if subject in weights
        ]
        counted = [
            (weights[subject] / shots, errors)
            for subject, (errors, shots) in self.counts.items()
            if subject in weights
        ]
        return [*own, pooled(counted)]


def find_rates(
    rates: Rates, demands: Mapping[Subject, Demand], known: float, effort: int
) -> Findings:
    """`known` is the part of the sum that needs no simulation."""
    pool = _Pool(rates, demands, known, effort)
    with progress("simulating small operations", len(demands)) as advance:
        for subject in demands:
            if not subject.work:
                pool.estimate(subject)
            advance()
    pool.sample(_GLANCE_SHARE)
    # Far below the threshold no affordable sample fails, and there an estimate is at its cheapest.
    for subject in sorted(pool.found.counts, key=lambda each: each.work):
        is_unseen = not any(counts.errors for counts in pool.found.counts.values())
        if is_unseen and pool.excess() > 1 and rates.is_far_below(subject):
            pool.estimate(subject)
    pool.sample(1)
    return pool.found


@dataclass(eq=False)
class _Pool:
    rates: Rates
    demands: Mapping[Subject, Demand]
    known: float
    effort: int
    found: Findings = field(default_factory=Findings)
    _runs: float = 0

    def estimate(self, subject: Subject) -> None:
        self.found.estimates[subject] = self.rates.estimate(subject, self.demands[subject].effort)
        self.found.counts.pop(subject, None)

    def sample(self, share: float) -> None:
        """Until the interval is narrow, or this share of the budget is spent."""
        weights = {s: d.weight for s, d in self.demands.items() if s not in self.found.estimates}
        if not weights:
            return
        run_work = sum(subject.work * weight for subject, weight in weights.items())
        affordable = self.effort * BUDGET / run_work
        while not self._runs or (self._runs < share * affordable and self.excess() > 1):
            if self._runs:
                growth = min(max(self.excess() ** 2, _GROWTH[0]), _GROWTH[1])
                self._runs = min(self._runs * growth, share * affordable)
            else:
                self._runs = _FIRST_SHARE * affordable
            with progress("sampling large operations", run_work) as advance:
                for subject, weight in weights.items():
                    self.found.counts[subject] = self.rates.counts(subject, self._runs * weight)
                    advance(subject.work * weight)

    def excess(self) -> float:
        """How many times too wide the pooled interval is. A sum past 1 needs no more work."""
        terms = self.found.terms({s: demand.weight for s, demand in self.demands.items()})
        whole, counted = total([*terms, Term(*[self.known] * 3)]), terms[-1]
        if whole.low >= 1 or not self.found.counts:
            return 0
        allowed = _REACH / math.sqrt(self.effort) * whole.value
        return (counted.high - counted.value) / allowed if allowed else math.inf
