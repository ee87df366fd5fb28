"""The faults of a few rounds with flags, worked out from their plans without a circuit.

An effect is the set of observables and detectors that a fault flips. Each check has a detector
between one round and the next, and a `Timeline` numbers those moments. Where it gives the same
number to the moments before and after a round, the two detectors are added up. That loses what
timing would reveal, so such a model's distance is at most the circuit's.
"""

import functools
import itertools
import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._extraction.flagged.editing import gates_by_check, num_code_gates
from qembed_sim._extraction.plan import RoundPlan
from qembed_sim._faults.model import FaultModel, single_qubit_errors
from qembed_sim._protocol.steps import Extraction

PLAIN, MERGED = 0, 1  # the kinds of round, which index a tuple of plans
Plans: TypeAlias = tuple[RoundPlan, ...]
Effect: TypeAlias = frozenset[int]


class Visit(NamedTuple):
    """One round of a model: its kind, and the moments of the detectors before and after it."""

    kind: int
    before: int
    after: int


Timeline: TypeAlias = Sequence[Visit]


class Cut(NamedTuple):
    """An X on a check qubit, which spreads through the check's remaining gates."""

    visit: Visit
    check: int
    gap: int  # the number of the check's gates that have run
    in_gate: bool  # the last of those failed, and left a letter other than its own on its qubit


def untimed(extraction: Extraction) -> Timeline:
    """Every round at one moment; only fast surgery's merged round stands between two."""
    if extraction.unmerged is None:
        return [Visit(PLAIN, 0, 0)]
    if extraction.single_round is None:
        return [Visit(PLAIN, 0, 0), Visit(MERGED, 0, 0)]
    return [Visit(PLAIN, 0, 0), Visit(MERGED, 0, 1), Visit(PLAIN, 1, 1)]


def timed(extraction: Extraction, rounds: int) -> Timeline:
    """A memory or a merge of this many rounds, with the detectors that its circuit has."""
    kinds = [PLAIN] * rounds
    if extraction.unmerged is not None:
        kinds = [PLAIN, *[MERGED] * (1 if extraction.single_round else rounds), PLAIN]
    return [Visit(kind, moment, moment + 1) for moment, kind in enumerate(kinds)]


class FaultTable:
    """What errors do in the rounds of a memory or of one merge. Plain check i is merged check i."""

    def __init__(self, extraction: Extraction) -> None:
        checks = extraction.code.stabilizers
        self._n, self._num_checks = checks.n, len(checks)
        watched = set(map(tuple, sparse.supports(extraction.watched_checks.matrix)))
        self._is_watched = [tuple(row) in watched for row in sparse.supports(checks.matrix)]
        errors = single_qubit_errors(checks.n)
        self._syndromes = sparse.supports(errors.anticommutation(checks))
        self._logicals = sparse.supports(errors.anticommutation(extraction.logicals))

        # Effects are numbered: logicals, outcomes, meta-checks, then detectors moment by moment.
        none = sparse.zeros(0, len(checks))
        meta_checks, outcomes = extraction.single_round or (none, none)
        logicals = sparse.zeros(len(extraction.logicals), len(checks))
        sums = sparse.vstack([logicals, outcomes, meta_checks])
        self._sums = [frozenset(row) for row in sparse.supports(sums.T)]  # by check
        self._num_observables = len(extraction.logicals) + outcomes.shape[0]
        self._first_detector = sums.shape[0]

    def model(
        self, plans: Plans, timeline: Timeline, letters: tuple[int, ...]
    ) -> tuple[FaultModel, list[Cut | None]]:
        """The faults that leave these letters on the data, and the hook in each, if it has one."""
        first_flag = self._detector(timeline[-1].after + 1, 0)
        faults: list[tuple[Effect, Cut | None]] = []
        for index, visit in enumerate(timeline):
            faults += self._faults(plans[visit.kind], timeline, index, letters, first_flag)
            first_flag += len(plans[visit.kind].flag_owners)
        # Of faults with equal effects the one stays that depends least on the order of the gates.
        faults.sort(key=lambda fault: 0 if fault[1] is None else 1 + fault[1].in_gate)
        cuts: dict[Effect, Cut | None] = {}
        for effect, cut in faults:
            if effect:
                cuts.setdefault(effect, cut)
        rows = sparse.mod2(sparse.from_supports(cuts, first_flag).T)
        observables, detectors = rows[: self._num_observables], rows[self._num_observables :]
        return FaultModel.unweighted(detectors, observables), list(cuts.values())

    def _faults(
        self,
        plan: RoundPlan,
        timeline: Timeline,
        index: int,
        letters: tuple[int, ...],
        first_flag: int,
    ) -> Iterator[tuple[Effect, Cut | None]]:
        visit, own = timeline[index], plan.letters.tolist()
        misreads = [self._misread(timeline, index, check) for check in range(len(plan.checks))]
        errors: dict[tuple[int, int], Effect] = {}  # by gate and letter: on its target, after it
        on_qubit: list[list[int]] = [[] for _ in range(plan.checks.n)]
        for gate in np.argsort(plan.times[: num_code_gates(plan)], kind="stable").tolist():
            on_qubit[plan.targets[gate]].append(gate)
        for (qubit, gates), letter in itertools.product(enumerate(on_qubit), letters):
            effect = self._error_after(timeline, index, qubit, letter)
            for gate in reversed(gates):
                errors[gate, letter] = effect
                if own[gate] != letter:
                    effect ^= misreads[plan.controls[gate]]
            yield effect, None
        for gate in range(num_code_gates(plan), len(own)):
            flag = frozenset([first_flag + int(plan.targets[gate]) - plan.checks.n])
            errors |= {(gate, letter): flag for letter in letters}

        for check, gates in enumerate(gates_by_check(plan)):
            faults: list[tuple[Effect, Cut | None]] = [(frozenset(), None)]
            faults += [(errors[gate, letter], None) for gate in gates for letter in letters]
            # In a sector of a CSS code, a check either spreads the letter or detects it.
            spreads = bool(gates) and own[min(gates)] in letters
            if spreads:
                spread: Effect = frozenset()
                for gap in range(len(gates) - 1, 0, -1):
                    following, last = gates[gap], gates[gap - 1]
                    letter = own[following] if len(letters) > 1 else letters[0]
                    spread ^= errors[following, letter]
                    faults.append((spread, Cut(visit, check, gap, False)))
                    if last < num_code_gates(plan):
                        cut, others = Cut(visit, check, gap, True), set(letters) - {own[last]}
                        faults += [(spread ^ errors[last, other], cut) for other in sorted(others)]
            yield from faults
            if misreads[check] and not (spreads and len(letters) == 1):
                yield from ((effect ^ misreads[check], cut) for effect, cut in faults)

    def _error_after(self, timeline: Timeline, index: int, qubit: int, letter: int) -> Effect:
        """The effect of a letter on a qubit at the end of a round."""
        row = (letter - 1) * self._n + qubit
        syndrome, moment = self._syndromes[row], timeline[index].after
        lit = [self._detector(moment, c) for c in syndrome if self._compares(timeline, moment, c)]
        effect = frozenset(lit + self._logicals[row])
        if any(visit.kind == MERGED for visit in timeline[index + 1 :]):
            effect ^= _sum(self._sums[check] for check in syndrome)
        return effect

    def _misread(self, timeline: Timeline, index: int, check: int) -> Effect:
        visit = timeline[index]
        effect = _sum(
            frozenset([self._detector(moment, check)])
            for moment in (visit.before, visit.after)
            if self._compares(timeline, moment, check)
        )
        return effect ^ self._sums[check] if visit.kind == MERGED else effect

    def _compares(self, timeline: Timeline, moment: int, check: int) -> bool:
        """Whether a check has a detector then. A vertex has one only between two merged rounds."""
        return self._is_watched[check] or 1 < moment < timeline[-1].before

    def _detector(self, moment: int, check: int) -> int:
        return int(self._first_detector + moment * self._num_checks + check)


def _sum(effects: Iterable[Effect]) -> Effect:
    return functools.reduce(operator.xor, effects, frozenset())
