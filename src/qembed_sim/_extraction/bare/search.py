"""The search for the schedule that would fail least: a shallow one that keeps the distance.

A solver proposes a schedule, a witness search finds light logical faults that use its hooks, and
the solver learns never to combine those hooks again. All effort is counted, never timed.
"""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._extraction.bare.sat import Formula, GateOrder, Witness, hooks_of
from qembed_sim._extraction.bare.symmetry import gate_classes
from qembed_sim._extraction.failures import HookLoss, log_failures
from qembed_sim._extraction.hooks.listing import faults_of_order
from qembed_sim._extraction.hooks.model import Faults, HookModel, Sector
from qembed_sim._extraction.hooks.search import sector_distances
from qembed_sim._extraction.round_gates import RoundGates
from qembed_sim._extraction.schedule import gates_of
from qembed_sim._faults.search import find_witnesses
from qembed_sim._protocol.steps import RoundKind
from qembed_sim._support.progress import Advance, progress

# What effort 1 allows. A code of more than `_SMALL` gates gets less, as each step costs more.
_SMALL = 1000
_PROPOSALS = 30  # for one distance at one depth
_CONFLICTS = 20_000  # likewise
_QUICK_EFFORT = 4  # above it, one call of the solver can take many seconds
_SPARE_LAYERS = 2  # beyond the least depth, to be spent on distance
# Trials, and the least distance that they are spent to confirm: heavy faults are harder to find.
_TRIALS = ((20, 0), (80, 3), (300, 5))
_LONG_TRIALS = 1500  # before a family's own order is given up
_TARGET_TRIALS = 200  # to find the distance without hooks
_WITNESSES = 200
_ALWAYS_UNRESTRICTED = 400  # up to this many gates, schedules without symmetry are tried as well


@dataclass(frozen=True, eq=False)
class _Candidate:
    times: Array
    depth: int
    distance: int
    losses: tuple[HookLoss, ...]


class _Aim(NamedTuple):
    """The distance to keep against one sector's faults."""

    model: HookModel
    sector: Sector
    target: int
    surplus: int | None = None  # of a strong block's target; its faults count that much lighter


class ScheduleSearch:
    """Looks for the schedule that would fail least, where distance counts up to `cap`.

    `parts` are the rounds of `stronger_parts`, each with a cap of its own.
    """

    def __init__(
        self,
        kind: RoundKind,
        *,
        cap: int | None,
        effort: int,
        seed: int,
        binding: bool = False,
        parts: Sequence[tuple[RoundKind, int]] = (),
    ) -> None:
        code = kind.code
        self._checks, self._effort = code.stabilizers, effort
        self._binding = binding  # whether the preferred orders must all be kept
        self._least_depth = max(code.max_weight, code.max_degree)
        self._share = effort * min(1, _SMALL / self._checks.letters.nnz)
        self._trials = _stages(self._share)
        self._rng = np.random.default_rng(seed)
        model, trials = HookModel(kind), self._allow(_TARGET_TRIALS)
        targets = sector_distances(kind, cap=cap, trials=trials, seed=seed)
        self._distance = min(targets.values(), default=0)
        self._ceiling = max(targets.values(), default=0)
        self._aims = [_Aim(model, sector, target) for sector, target in targets.items()]
        for part, own_cap in parts:
            model = HookModel(part)
            own = sector_distances(part, cap=own_cap, trials=trials, seed=seed)
            self._aims += [_Aim(model, sector, t, t - self._ceiling) for sector, t in own.items()]
        self._floor = min([0, *(-(aim.surplus or 0) for aim in self._aims)])  # of any distance
        self._advance: Advance = lambda amount=1: None
        self._learned: dict[Witness, None] = {}  # a set that keeps its order
        self._best: _Candidate | None = None

    @property
    def best(self) -> _Candidate:
        assert self._best is not None
        return self._best

    @property
    def falls_short(self) -> bool:
        """Whether hooks cost the best schedule some distance."""
        return self.best.distance < self._ceiling

    @property
    def failures(self) -> float:
        return self._failures(self.best.depth, self.best.distance)

    def look_again(self) -> None:
        """Search the best schedule for longer, and lower its distance to what is found."""
        best = self.best
        for faults, aim in zip(self._faults(best.times, timed=True), self._aims, strict=True):
            surplus = aim.surplus or 0
            below, trials = min(aim.target, best.distance + surplus), self._allow(_LONG_TRIALS)
            seed = int(self._rng.integers(2**31))
            if found := find_witnesses(faults.model, below=below, trials=trials, seed=seed):
                losses = best.losses + self._losses(aim, found)
                best = replace(best, distance=len(found[0]) - surplus, losses=losses)
        self._best = best

    def offer(self, times: Array) -> None:
        """Judge a schedule from elsewhere. A later one replaces it only by being better."""
        if self._goal(len(np.unique(times))) <= self._ceiling and self._evaluate(
            times, timed=False
        ):
            self._evaluate(times, timed=True)

    def improve(self, start: Array, orders: Sequence[GateOrder], *, shallow: bool = False) -> Array:
        """The best schedule found, keeping `orders` where it can. `start` is a valid one to beat.

        With `shallow`, no layer is spent on distance.
        """
        if self._goal(self._least_depth) > self._ceiling:
            return self.best.times
        partitions = [] if orders else gate_classes(self._checks, self._rng)
        if not partitions or len(start) <= _ALWAYS_UNRESTRICTED * self._effort:
            partitions.append(np.arange(len(start)))
        depth, failed, solved = self._least_depth, 0, 0
        spare = 0 if shallow else _SPARE_LAYERS + self._effort.bit_length() - 1
        with progress("schedules tried", at_once=self._effort > _QUICK_EFFORT) as self._advance:
            while solved <= spare and depth <= start.max() + 1 + spare:
                fits = [self._explore(each, depth, orders, first=not solved) for each in partitions]
                if any(fits):
                    solved += 1
                else:
                    failed += 1
                # Dense codes need far more layers than the least, so the steps grow.
                depth += 1 if solved else max(1, failed - 2)
        if self._goal(int(start.max()) + 1) <= self._ceiling:
            self._evaluate(start, timed=True)
        return self.best.times

    def _explore(
        self, classes: Array, depth: int, orders: Sequence[GateOrder], *, first: bool
    ) -> bool:
        """Raise the distance as far as this depth allows. False if no schedule was found in it."""
        if self._goal(depth) > self._ceiling:
            return True
        formula = Formula(self._checks, classes, depth)
        with contextlib.closing(formula):
            formula.prefer(orders, binding=self._binding)
            self._advance(0)
            if formula.solve(self._floor, self._allow(_CONFLICTS)) is None:
                return False
            # Best of all is a schedule that needs no help from timing, and those are quick to find.
            if first and self._reach(formula, self._ceiling, timed=False):
                return True
            formula.forget()
            for witness in self._learned:
                formula.avoid(witness)
            while self._goal(depth) <= self._ceiling:
                if not self._reach(formula, self._goal(depth), timed=True):
                    break
        return True

    def _goal(self, depth: int) -> int:
        """The least distance that makes a schedule of this depth the best so far."""
        if self._best is None:
            return self._floor
        to_beat = self._failures(self._best.depth, self._best.distance)
        distances = range(self._floor, self._ceiling + 1)
        return next((d for d in distances if self._failures(depth, d) < to_beat), self._ceiling + 1)

    def _failures(self, depth: int, distance: int) -> float:
        return log_failures(depth, distance, self._distance, most=self._ceiling)

    def _reach(self, formula: Formula, distance: int, *, timed: bool) -> bool:
        """Learn from proposals until one has this distance. False if the budget ends first."""
        limit = formula.conflicts + self._allow(_CONFLICTS)
        for _ in range(self._allow(_PROPOSALS)):
            times = formula.solve(distance, limit - formula.conflicts)
            self._advance()
            if times is None:
                break
            found = self._evaluate(times, timed=timed)
            too_light = [witness for witness in found if witness.weight < distance]
            if not too_light:
                return True
            # These clauses ignore timing. That keeps them short, but may rule out a good schedule.
            for witness in too_light:
                for weaker in witness.weakened(distance):
                    formula.avoid(weaker)
                    if timed:
                        self._learned[weaker] = None
        return False

    def _evaluate(self, times: Array, *, timed: bool) -> list[Witness]:
        """A schedule's light faults. The search goes on only while it may be the best so far."""
        depth, distance = len(np.unique(times)), self._ceiling
        needed = self._goal(depth) if timed else max(self._goal(depth), self._ceiling)
        listed = self._faults(times, timed=timed)
        witnesses: list[Witness] = []
        losses: list[HookLoss] = []
        for trials, least in self._trials:
            if distance - self._floor < least:
                break
            seed = int(self._rng.integers(2**31))
            for faults, aim in zip(listed, self._aims, strict=True):
                found = find_witnesses(
                    faults.model, below=aim.target, trials=trials, seed=seed, limit=_WITNESSES
                )
                witnesses += [
                    Witness(len(each) - (aim.surplus or 0), hooks_of(faults.cuts(each)))
                    for each in found
                ]
                losses += self._losses(aim, found)
            distance = min((witness.weight for witness in witnesses), default=self._ceiling)
            if distance < needed:
                return witnesses
        self._best = _Candidate(times, depth, distance, tuple(losses))
        return witnesses

    def _faults(self, times: Array, *, timed: bool) -> list[Faults]:
        gates = RoundGates(self._checks, np.zeros(0, np.int64), *gates_of(self._checks), times)
        return [faults_of_order(aim.model, gates, aim.sector, timed=timed) for aim in self._aims]

    def _losses(self, aim: _Aim, found: Sequence[Array]) -> tuple[HookLoss, ...]:
        if found and aim.surplus is None and len(found[0]) < self._distance:
            return (HookLoss(len(found[0]), self._distance, aim.sector),)
        return ()

    def _allow(self, amount: int) -> int:
        return math.ceil(amount * self._share)


def better(holder: ScheduleSearch, rival: ScheduleSearch) -> ScheduleSearch:
    """The rival wins only if it still leads after a longer look.

    Of the many schedules that it tried, the best may be one whose lightest fault was missed.
    """
    for search in (rival, holder):
        if rival.failures >= holder.failures:
            return holder
        search.look_again()
    return rival if rival.failures < holder.failures else holder


def _stages(share: float) -> list[tuple[int, int]]:
    """`_TRIALS` for this share. Most proposals fail early, so any surplus is spent last."""
    stages = [(math.ceil(trials * min(share, 1)), least) for trials, least in _TRIALS]
    if share > 1:
        trials, least = _TRIALS[-1]
        stages.append((math.ceil(trials * (share - 1)), least))
    return stages
