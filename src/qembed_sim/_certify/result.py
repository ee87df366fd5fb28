"""What `distance` returns, and the run of the searches that it puts into words."""

import numbers
from dataclasses import dataclass, field
from typing import Any, NoReturn

from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.bounds import bound_distance
from qembed_sim._faults.model import FaultModel, TimeHint
from qembed_sim._support.errors import QembedError
from qembed_sim._support.notebook import html_summary


@dataclass(frozen=True, eq=False, kw_only=True)
class Distance:
    """Two bounds on a distance, and the evidence for each. It is not a number: pick a bound.

    Attributes:
        lower: Proved: no lighter logical fault exists, granted `assumed_distance` if that is set.
        upper: The weight of the witness.
        witness: A logical fault that nothing detects. For a code or an embedding it is a
            `stim.PauliString`; for a fault complex, a tuple of fault indices; for a circuit, a
            tuple of `stim.ExplainedError`; for an error model, a `stim.DetectorErrorModel`.
        faults: The witness in words, one string per fault.
        lower_reason: How `lower` was proved.
        upper_reason: How the witness was found.
        assumed_distance: The code distance, from its family or from the caller, on which `lower`
            rests. It is None where the proof needs none.

    >>> import qembed_sim as qe
    >>> result = qe.distance(qe.load_code("bb72"))
    >>> result.lower, result.upper, result.exact, result.witness.weight
    (6, 6, True, 6)
    """

    lower: int
    upper: int
    witness: Any = field(repr=False)
    faults: tuple[str, ...] = field(repr=False)
    lower_reason: str = field(repr=False)
    upper_reason: str = field(repr=False)
    assumed_distance: int | None = None
    _name: str = field(default="distance", repr=False)

    @property
    def exact(self) -> bool:
        """Whether the bounds meet."""
        return self.lower == self.upper

    @property
    def _headline(self) -> str:
        bounds = f"{self.lower} <= {self._name} <= {self.upper}"
        headline = f"{self._name} = {self.upper}" if self.exact else bounds
        if self.assumed_distance is not None:
            headline += f", if the code's distance is {self.assumed_distance} as supplied"
        return headline

    def _repr_html_(self) -> str:
        rows = {
            f"at least {self.lower}": self.lower_reason,
            f"at most {self.upper}": self.upper_reason,
            "witness": "; ".join(self.faults),
        }
        return html_summary(self._headline, rows)

    def __str__(self) -> str:
        if any(" " in fault for fault in self.faults):
            witness = "".join(f"\n    {fault}" for fault in self.faults)
        else:
            witness = " " + "*".join(self.faults)
        return (
            f"{self._headline}\n  at least {self.lower}: {self.lower_reason}\n"
            f"  at most {self.upper}: {self.upper_reason}\n  witness:{witness}"
        )

    def __eq__(self, other: object) -> bool:
        if isinstance(other, numbers.Number):  # a quiet False would pass for an answer
            self._refuse()
        return vars(self) == vars(other) if isinstance(other, Distance) else NotImplemented

    def __hash__(self) -> int:
        return hash((self.lower, self.upper, self.faults))

    def _refuse(self, *_: object) -> NoReturn:
        raise TypeError("a Distance is not a number; use .lower (proved) or .upper (a witness)")

    __int__ = __float__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse


@dataclass(frozen=True)
class WitnessedBounds:
    """A lower bound and a witness, as columns of the model that was searched."""

    lower: int
    faults: Array
    proof: str  # the method behind `lower`
    source: str  # the method behind `faults`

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
class SearchEffort:
    """The options of `distance` that say how long to search."""

    trials: int | None
    budget: int
    seed: int

    def bound(
        self,
        model: FaultModel,
        *,
        start: Array | None = None,
        settled: int = 0,
        hint: TimeHint | None = None,
    ) -> WitnessedBounds:
        """Both bounds, or a plain message where there is no witness to show."""
        bounds = bound_distance(
            model,
            trials=self.trials,
            budget=self.budget,
            seed=self.seed,
            start=start,
            settled=settled,
            hint=hint,
        )
        if bounds.faults is not None:
            return WitnessedBounds(bounds.lower, bounds.faults, bounds.proof, bounds.source)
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
