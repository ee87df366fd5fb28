"""The exhaustive search alone, as a yes or no, for tests that need a proof of a bound."""

from dataclasses import dataclass

import numpy as np

from qembed_sim._faults.exact import BUDGET, ExactSearch


@dataclass(frozen=True)
class Verdict:
    """Either `proved`, or `faults` is a counterexample, or neither: the budget ran out."""

    proved: bool
    faults: np.ndarray | None
    lower: int  # in every case, no logical fault is lighter than this


def lighter_than(model, weight, *, budget=BUDGET):
    """Decide whether fewer than `weight` faults can flip an observable and no detector."""
    search = ExactSearch(model)
    if search.faults is None or len(search.faults) >= weight:
        search.deepen(weight, budget)
    if search.faults is not None and len(search.faults) < weight:
        return Verdict(False, search.faults, search.lower)
    return Verdict(search.lower >= weight or search.is_empty, None, search.lower)
