"""The search for logical faults that hooks make lighter than the code's distance."""

import math
from dataclasses import dataclass

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._extraction.bare.hooks import sector_distances
from qembed_sim._extraction.flagged.faults import Cut, FaultTable, Plans, Timeline, timed, untimed
from qembed_sim._faults.exact import ExactSearch
from qembed_sim._faults.model import FaultModel
from qembed_sim._faults.search import find_witnesses
from qembed_sim._protocol.steps import Extraction

# What effort 1 allows. A round of more than `_SMALL` gates gets less, as each step costs more.
_SMALL = 2000
_QUICK_TRIALS = (20, 80)
_MORE_TRIALS = 400  # before the exhaustive search
_STEPS = 20_000_000  # of the exhaustive search
_WITNESSES = 200
_TIMED_ROUNDS = (2, 5)


@dataclass(frozen=True)
class LightFault:
    """An undetected logical fault, the distance that it falls short of, and its hooks."""

    weight: int
    target: int
    cuts: tuple[Cut, ...]

    @property
    def shortfall(self) -> int:
        return self.target - self.weight


class LightFaultSearch:
    """Judges plans for a memory or for one merge, with the plain rounds around it."""

    def __init__(self, extraction: Extraction, *, effort: int, seed: int) -> None:
        self.extraction = extraction
        self._share = max(effort, 1) * min(1, _SMALL / extraction.code.stabilizers.letters.nnz)
        self._rng = np.random.default_rng(seed)
        self._table = FaultTable(extraction)
        self._targets = sector_distances(
            extraction, cap=extraction.distance, trials=self.allow(_MORE_TRIALS), seed=seed
        )

    def allow(self, amount: int) -> int:
        """A budget, scaled by the effort and the size."""
        return math.ceil(amount * self._share)

    def find(self, plans: Plans, *, thorough: bool = True) -> list[LightFault]:
        """Light faults of the untimed model, which has every one of the circuit's."""
        return self._find(plans, untimed(self.extraction), thorough)

    def find_in_circuit(self, plans: Plans) -> list[LightFault]:
        """Light faults that timing does not expose. Finding one takes longer than in `find`."""
        if not self.find(plans):
            return []
        for rounds in _TIMED_ROUNDS:
            if found := self._find(plans, timed(self.extraction, rounds), thorough=True):
                return found
        return []

    def _find(self, plans: Plans, timeline: Timeline, thorough: bool) -> list[LightFault]:
        found = []
        for letters, target in self._targets.items():
            model, cuts = self._table.model(plans, timeline, letters)
            witnesses = [
                (len(faults), tuple(cut for fault in faults if (cut := cuts[fault]) is not None))
                for faults in self._witnesses(model, target, thorough)
            ]
            if self.extraction.single_round is None:
                # The target was only searched for, and a fault without hooks corrects it.
                target = min([target, *(weight for weight, hooks in witnesses if not hooks)])
                self._targets[letters] = target
            found += [LightFault(w, target, hooks) for w, hooks in witnesses if w < target]
        return found

    def _witnesses(self, model: FaultModel, below: int, thorough: bool) -> list[Array]:
        for trials in (*_QUICK_TRIALS, _MORE_TRIALS) if thorough else _QUICK_TRIALS:
            count, seed = self.allow(trials), int(self._rng.integers(2**31))
            found = find_witnesses(model, below=below, trials=count, seed=seed, limit=_WITNESSES)
            if found:
                return found
        if thorough:
            exact = ExactSearch(model)
            exact.deepen(below, self.allow(_STEPS))
            if exact.faults is not None and len(exact.faults) < below:
                return [exact.faults]
        return []
