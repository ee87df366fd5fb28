"""Both bounds on a model's distance: a proof from below and a witness from above."""

from dataclasses import dataclass

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.exact import BUDGET, INSPECTION, ExactSearch
from qembed_sim._faults.model import FaultModel, TimeHint
from qembed_sim._faults.search import find_witnesses
from qembed_sim._support.interrupts import interruptibly, restoring_interrupts


@dataclass(frozen=True)
class Bounds:
    """With no witness, `upper` is None. If none exists, `lower` exceeds the number of faults."""

    lower: int
    upper: int | None
    faults: Array | None
    proof: str = ""  # the method behind `lower`
    source: str = ""  # the method behind `faults`


@restoring_interrupts()
def bound_distance(
    model: FaultModel,
    *,
    trials: int | None = None,
    budget: int = BUDGET,
    seed: int = 0,
    start: Array | None = None,
    settled: int = 0,
    hint: TimeHint | None = None,
) -> Bounds:
    """Shortest cycles, then the randomized search, then exhaustive search, until the bounds meet.

    `start` is a known logical fault, as for `find_witnesses`. `settled` is a lower bound that the
    caller has proved in some other way: a witness that meets it needs no exhaustive search.
    """
    unseen = np.flatnonzero((model.checks.sum(axis=0) == 0) & (model.observables.sum(axis=0) > 0))
    if len(unseen):
        return Bounds(1, 1, unseen[:1], INSPECTION, INSPECTION)
    exact = interruptibly(lambda: ExactSearch(model, hint=hint), is_brief=model.is_small)
    if exact.is_empty:
        return Bounds(exact.lower, None, None)
    candidates = [(exact.faults, exact.source)]
    if exact.faults is None or len(exact.faults) > exact.lower:
        found = find_witnesses(model, trials=trials, seed=seed, enough=exact.lower, start=start)
        candidates += [(faults, "a randomized search") for faults in found]
    candidates.append((start, "reading off the logical basis"))
    weights = [len(faults) for faults, _ in candidates if faults is not None]
    upper = min(weights, default=model.num_faults + 1)
    exact.deepen(upper, budget if upper > settled else 0)
    candidates.append((exact.faults, exact.source))
    known = [(faults, source) for faults, source in candidates if faults is not None]
    if not known:
        return Bounds(exact.lower, None, None, exact.proof)
    faults, source = min(known, key=lambda candidate: len(candidate[0]))
    if not model.is_logical(faults) or len(faults) < exact.lower:
        raise AssertionError(f"the witness {faults.tolist()} fails its check; this is a bug")
    return Bounds(exact.lower, len(faults), np.sort(faults), exact.proof, source)
