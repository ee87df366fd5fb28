"""Running the searches on a model, and putting what they found into words."""

from dataclasses import dataclass
from typing import Any

from qembed_sim._algebra.sparse import Array
from qembed_sim._certify.result import Distance
from qembed_sim._faults.bounds import bound_distance
from qembed_sim._faults.folding.race import Hint
from qembed_sim._faults.model import FaultModel
from qembed_sim._support.errors import QembedError


@dataclass(frozen=True)
class Finding:
    lower: int
    faults: Array
    proof: str
    source: str

    def report(self, name: str, witness: Any, faults: list[str]) -> Distance:
        return Distance(
            lower=self.lower,
            upper=len(faults),
            witness=witness,
            faults=tuple(faults),
            lower_reason=f"proved by {self.proof}",
            upper_reason=f"a checked witness, found by {self.source}",
            _name=name,
        )


@dataclass(frozen=True)
class Effort:
    trials: int | None
    budget: int
    seed: int
    fold: bool = True

    def bound(
        self,
        model: FaultModel,
        *,
        start: Array | None = None,
        settled: int = 0,
        hint: Hint | None = None,
    ) -> Finding:
        """Both bounds, or a plain message where there is no witness to show."""
        bounds = bound_distance(
            model,
            trials=self.trials,
            budget=self.budget,
            seed=self.seed,
            start=start,
            settled=settled,
            fold=self.fold,
            hint=hint,
        )
        if bounds.faults is not None:
            return Finding(bounds.lower, bounds.faults, bounds.proof, bounds.source)
        if bounds.lower > model.num_faults:
            raise QembedError(
                "no set of faults flips an observable without lighting a detector, so there is no "
                "distance; check that the noise reaches the observables and that no detector "
                "repeats an observable"
            )
        raise QembedError(
            f"the distance is at least {bounds.lower}, but the search found no logical fault among "
            f"{model.num_faults:,} faults and {model.checks.shape[0]:,} detectors; raise trials, "
            "or use fewer rounds"
        )
