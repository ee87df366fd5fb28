"""The search for logical faults that hooks make lighter than the code's distance."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._extraction.bare.hooks import sector_distances
from qembed_sim._extraction.cache import solved_once
from qembed_sim._extraction.flagged.faults import (
    Cut,
    FaultTable,
    Origin,
    Plans,
    Split,
    Timeline,
    timed,
    untimed,
)
from qembed_sim._faults.exact import ExactSearch
from qembed_sim._faults.model import FaultModel
from qembed_sim._faults.search import find_witnesses
from qembed_sim._protocol.steps import RoundKind

# What effort 1 allows. A round of more than `_SMALL` gates gets less, as each step costs more.
_SMALL = 2000
_QUICK_TRIALS = (20, 80)
_MORE_TRIALS = 400  # before the exhaustive search
_STEPS = 20_000_000  # of the exhaustive search
_SAMPLES = 60  # of the faults that are no hooks, after an exhaustive search that did not finish
_SHARES = (0.1, 0.1, 0.3)  # of those faults in each sample, in turn
_WITNESSES = 200
_MOST_ROUNDS = 7  # of a timed model


@dataclass(frozen=True)
class LightFault:
    """An undetected logical fault, the distance that it falls short of, and its hooks."""

    letters: tuple[int, ...]  # of its sector
    weight: int
    target: int
    cuts: tuple[Cut, ...]
    splits: tuple[Split, ...]

    @property
    def shortfall(self) -> int:
        return self.target - self.weight


class LightFaultSearch:
    """Judges plans for a memory or for one merge, with the plain rounds around it."""

    def __init__(self, extraction: RoundKind, *, effort: int, seed: int) -> None:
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
        # Two rounds of a memory have most faults, but a short merge has some that a long one lacks.
        lengths = [min(max(self._targets.values()), _MOST_ROUNDS)]
        if self.extraction.unmerged is None:
            lengths = sorted({2, *lengths})
        for rounds in lengths:
            if found := self._find(plans, timed(self.extraction, rounds), thorough=True):
                return found
        return []

    def settle_for(self, faults: Iterable[LightFault]) -> None:
        """From here on, look only for faults that are lighter than these."""
        for fault in faults:
            self._targets[fault.letters] = min(self._targets[fault.letters], fault.weight)

    def _find(self, plans: Plans, timeline: Timeline, thorough: bool) -> list[LightFault]:
        found = []
        for letters, target in self._targets.items():
            model, origins = self._table.model(plans, timeline, letters)
            for faults in self._witnesses(model, origins, target, thorough):
                members = [origins[fault] for fault in faults]
                cuts = tuple(each for each in members if isinstance(each, Cut))
                splits = tuple(each for each in members if isinstance(each, Split))
                found.append(LightFault(letters, len(faults), target, cuts, splits))
        # The targets were only searched for, and a fault of single errors corrects them.
        without_hooks = [fault for fault in found if not fault.cuts]
        if without_hooks and self.extraction.single_round is None:
            self.settle_for(without_hooks)
            return self._find(plans, timeline, thorough)
        return found

    def _witnesses(
        self, model: FaultModel, origins: list[Origin], below: int, thorough: bool
    ) -> list[Array]:
        for trials in (*_QUICK_TRIALS, _MORE_TRIALS) if thorough else _QUICK_TRIALS:
            count, seed = self.allow(trials), int(self._rng.integers(2**31))
            found = find_witnesses(model, below=below, trials=count, seed=seed, limit=_WITNESSES)
            if found:
                return found
        if not thorough:
            return []
        exact = ExactSearch(model)
        exact.deepen(below, self.allow(_STEPS))
        if exact.faults is not None and len(exact.faults) < below:
            return [exact.faults]
        return [] if exact.lower >= below else self._mostly_hooks(model, origins, below)

    def _mostly_hooks(self, model: FaultModel, origins: list[Origin], below: int) -> list[Array]:
        """Search the hooks with a few of the other faults at a time.

        The many logical faults of single errors draw a search away from a rare, lighter one.
        """
        is_hook = np.array([isinstance(origin, Cut) for origin in origins])
        checks, observables = model.checks.tocsc(), model.observables.tocsc()
        (rng,) = self._rng.spawn(1)
        for share in np.resize(_SHARES, self.allow(_SAMPLES)):
            kept = np.flatnonzero(is_hook | (rng.random(len(is_hook)) < share))
            part = FaultModel.unweighted(checks[:, kept].tocsr(), observables[:, kept].tocsr())
            trials, seed = _QUICK_TRIALS[0], int(rng.integers(2**31))
            found = find_witnesses(part, below=below, trials=trials, seed=seed, limit=_WITNESSES)
            if found:
                return [kept[faults] for faults in found]
        return []


@solved_once
def lightest_fault(kind: RoundKind, plans: Plans, *, effort: int, seed: int) -> LightFault | None:
    """The lightest logical fault found that these rounds have below their distance, if any."""
    found = LightFaultSearch(kind, effort=effort, seed=seed).find_in_circuit(plans)
    return min(found, key=lambda fault: fault.weight, default=None)
