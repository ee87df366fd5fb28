"""The search for logical faults that hooks make lighter than the code's distance."""

import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._extraction.cache import solved_once
from qembed_sim._extraction.hooks.blocks import stronger_parts
from qembed_sim._extraction.hooks.listing import faults_of_rounds
from qembed_sim._extraction.hooks.model import (
    BETWEEN_GATES,
    Cut,
    Faults,
    HookModel,
    Rounds,
    Sector,
    Split,
    Timeline,
    timed,
    untimed,
)
from qembed_sim._faults.exact import ExactSearch
from qembed_sim._faults.model import FaultModel, single_qubit_errors
from qembed_sim._faults.search import find_witnesses
from qembed_sim._protocol.steps import RoundKind

# Beyond this distance the lightest faults are a small part of the failures, and flags only cost.
MOST_DISTANCE = 11

# What effort 1 allows. A round of more than `_SMALL` gates gets less, as each step costs more.
_SMALL = 2000
_QUICK_TRIALS = (20, 80)
_MORE_TRIALS = 400  # before the exhaustive search
_STEPS = 20_000_000  # of the exhaustive search
_SAMPLES = 60  # of the faults that are no hooks, after an exhaustive search that did not finish
_SHARES = (0.1, 0.1, 0.3)  # of those faults in each sample, in turn
_WITNESSES = 200
_MOST_ROUNDS = 7  # of a timed model

# How hard to look: a few trials, many, or many and then an exhaustive search.
Care: TypeAlias = Literal["quick", "long", "exhaustive"]


@dataclass(frozen=True)
class LightFault:
    """An undetected logical fault, the distance that it falls short of, and its hooks."""

    sector: Sector
    weight: int
    target: int
    distance: int  # the least target of any sector of its part
    part: int  # 0 for the whole code, or else the distance of one of its `stronger_parts`
    cuts: tuple[Cut, ...]
    splits: tuple[Split, ...]

    @property
    def lost(self) -> int:
        return self.target - self.weight


@solved_once
def lightest_fault(
    kind: RoundKind, rounds: Rounds, *, effort: int, seed: int, care: Care = "exhaustive"
) -> LightFault | None:
    """The lightest logical fault found that is below the distance without hooks, if any.

    `rounds` holds the plain round's gates and, for a merge, the merged round's, with or without
    flags. The fault is one of a timed model, so their circuit has it too if it has the rounds.
    Finding none proves nothing.
    """
    found = LightFaultSearch(kind, effort=effort, seed=seed).find_in_circuit(rounds, care)
    return min(found, key=lambda fault: fault.weight, default=None)


@solved_once
def sector_distances(
    kind: RoundKind, *, cap: int | None, trials: int, seed: int
) -> Mapping[Sector, int]:
    """The searched distance without hooks, up to `cap`.

    A CSS code has two sectors, so that the larger of its two distances is protected as well.
    """
    n = kind.code.n
    sectors: list[Sector] = [(1,), (2,)] if kind.code.is_css else [(1, 2, 3)]
    distances = {}
    for sector in sectors:
        errors = single_qubit_errors(n)[(sector[0] - 1) * n : sector[-1] * n]
        model = FaultModel.from_paulis(errors, kind.watched_checks, kind.logicals)
        found = find_witnesses(model, trials=trials, seed=seed)
        if found:
            distances[sector] = min(len(found[0]), cap) if cap else len(found[0])
    return distances


class LightFaultSearch:
    """Judges the gates of a memory or of one merge, with the plain rounds around it."""

    def __init__(self, kind: RoundKind, *, effort: int, seed: int) -> None:
        self.kind = kind
        self._share = max(effort, 1) * min(1, _SMALL / kind.code.stabilizers.letters.nnz)
        self._rng = np.random.default_rng(seed)
        parts = stronger_parts(kind)
        watched = {0: kind} | {each: parts[each] for each in parts if each <= MOST_DISTANCE}
        # A thorough search often follows a quick one of the same rounds, in up to two sectors.
        self._faults = {
            part: functools.lru_cache(2)(functools.partial(faults_of_rounds, HookModel(own)))
            for part, own in watched.items()
        }
        trials = self.allow(_MORE_TRIALS)
        self._targets = {
            part: dict(sector_distances(own, cap=own.distance, trials=trials, seed=seed))
            for part, own in watched.items()
        }

    def allow(self, amount: int) -> int:
        """A budget, scaled by the effort and the size."""
        return math.ceil(amount * self._share)

    def find(self, rounds: Rounds, *, thorough: bool = True) -> list[LightFault]:
        """Light faults of the untimed model, which has every one of the circuit's."""
        return self._find(rounds, untimed(self.kind), "exhaustive" if thorough else "quick")

    def find_in_circuit(self, rounds: Rounds, care: Care) -> list[LightFault]:
        """Light faults that timing does not expose. Finding one takes longer than in `find`."""
        if not self._find(rounds, untimed(self.kind), care):
            return []
        # Two rounds of a memory have most faults, but a short merge has some that a long one lacks.
        most = max(target for own in self._targets.values() for target in own.values())
        lengths = [min(most, _MOST_ROUNDS)]
        if self.kind.unmerged is None:
            lengths = sorted({2, *lengths})
        for length in lengths:
            if found := self._find(rounds, timed(self.kind, length), care):
                return found
        return []

    def settle_for(self, faults: Iterable[LightFault]) -> None:
        """From here on, look only for faults that are lighter than these."""
        for fault in faults:
            targets = self._targets[fault.part]
            targets[fault.sector] = min(targets[fault.sector], fault.weight)

    def _find(self, rounds: Rounds, timeline: Timeline, care: Care) -> list[LightFault]:
        found = []
        for part, targets in self._targets.items():
            least = min(targets.values(), default=0)
            for sector, target in targets.items():
                faults = self._faults[part](rounds, timeline, sector)
                for witness in self._witnesses(faults, target, care):
                    cuts, splits = faults.cuts(witness), faults.splits(witness)
                    found.append(
                        LightFault(sector, len(witness), target, least, part, cuts, splits)
                    )
        # The targets were only searched for, and a fault of single errors corrects them.
        without_hooks = [fault for fault in found if not fault.cuts]
        if without_hooks and self.kind.single_round is None:
            self.settle_for(without_hooks)
            return self._find(rounds, timeline, care)
        return found

    def _witnesses(self, faults: Faults, below: int, care: Care) -> list[Array]:
        model = faults.model
        stages = _QUICK_TRIALS if care == "quick" else (*_QUICK_TRIALS, _MORE_TRIALS)
        for trials in stages:
            count, seed = self.allow(trials), int(self._rng.integers(2**31))
            found = find_witnesses(model, below=below, trials=count, seed=seed, limit=_WITNESSES)
            if found:
                return found
        if care != "exhaustive":
            return []
        exact = ExactSearch(model)
        exact.deepen(below, self.allow(_STEPS))
        if exact.faults is not None and len(exact.faults) < below:
            return [exact.faults]
        if exact.lower >= below:
            return []
        return self._mostly_hooks(faults, below)

    def _mostly_hooks(self, faults: Faults, below: int) -> list[Array]:
        """Search the hooks with a few of the other faults at a time.

        The many logical faults of single errors draw a search away from a rare, lighter one.
        """
        is_hook = faults.origins.sorts >= BETWEEN_GATES
        (rng,) = self._rng.spawn(1)
        for share in np.resize(_SHARES, self.allow(_SAMPLES)):
            kept = np.flatnonzero(is_hook | (rng.random(len(is_hook)) < share))
            part = faults.take(kept).model
            trials, seed = _QUICK_TRIALS[0], int(rng.integers(2**31))
            found = find_witnesses(part, below=below, trials=trials, seed=seed, limit=_WITNESSES)
            if found:
                return [kept[witness] for witness in found]
        return []
