"""The faults of a few rounds with flags, worked out from their plans without a circuit.

An effect is the set of observables and detectors that a fault flips. Each check has a detector
between one round and the next, and a `Timeline` numbers those moments. Where it gives the same
number to the moments before and after a round, the two detectors are added up. That loses what
timing would reveal, so such a model's distance is at most the circuit's.
"""

import functools
import operator
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

from qembed_sim._algebra import sparse
from qembed_sim._extraction.flagged.editing import gates_by_check, gates_by_target, num_code_gates
from qembed_sim._extraction.round_gates import RoundGates
from qembed_sim._faults.model import FaultModel, single_qubit_errors
from qembed_sim._protocol.steps import RoundKind

PLAIN, MERGED = 0, 1  # the kinds of round, which index a tuple of plans
Plans: TypeAlias = tuple[RoundGates, ...]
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


class Split(NamedTuple):
    """An error on a qubit of the code between gates that detect it. No flag can see one."""

    before: tuple[int, ...]
    after: tuple[int, ...]


Origin: TypeAlias = Cut | Split | None  # None for a fault that every order of the gates has
_Fault: TypeAlias = tuple[Effect, Origin]
_Errors: TypeAlias = dict[tuple[int, int], _Fault]  # by gate and letter: on its target, after it


def untimed(extraction: RoundKind) -> Timeline:
    """Every round at one moment; only fast surgery's merged round stands between two."""
    if extraction.unmerged is None:
        return [Visit(PLAIN, 0, 0)]
    if extraction.single_round is None:
        return [Visit(PLAIN, 0, 0), Visit(MERGED, 0, 0)]
    return [Visit(PLAIN, 0, 0), Visit(MERGED, 0, 1), Visit(PLAIN, 1, 1)]


def timed(extraction: RoundKind, rounds: int) -> Timeline:
    """A memory or a merge of this many rounds, with the detectors that its circuit has."""
    kinds = [PLAIN] * rounds
    if extraction.unmerged is not None:
        kinds = [PLAIN, *[MERGED] * (1 if extraction.single_round else rounds), PLAIN]
    return [Visit(kind, moment, moment + 1) for moment, kind in enumerate(kinds)]


class FaultTable:
    """What errors do in the rounds of a memory or of one merge. Plain check i is merged check i."""

    def __init__(self, extraction: RoundKind) -> None:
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
    ) -> tuple[FaultModel, list[Origin]]:
        """The faults that leave these letters on the data, and where each one lies."""
        first_flag = self._detector(timeline[-1].after + 1, 0)
        faults: list[_Fault] = []
        for index, visit in enumerate(timeline):
            plan = plans[visit.kind]
            misreads = [self._misread(timeline, index, check) for check in range(len(plan.checks))]
            errors: _Errors = {}
            for qubit, gates in enumerate(gates_by_target(plan)):
                for letter in letters:
                    if qubit < plan.checks.n:
                        effect = self._error_after(timeline, index, qubit, letter)
                        effect = _trace_back(plan, gates, letter, effect, misreads, errors)
                        faults.append((effect, None))
                    else:
                        raised = frozenset([first_flag + qubit - plan.checks.n])
                        errors |= {(gate, letter): (raised, None) for gate in gates}
            for check, gates in enumerate(gates_by_check(plan)):
                cut = Cut(visit, check, 0, False)
                faults += _faults_of_check(plan, gates, cut, letters, errors, misreads[check])
            first_flag += len(plan.flag_owners)
        # Of faults with equal effects the one stays that depends least on the order of the gates.
        origins: dict[Effect, Origin] = {}
        for effect, origin in sorted(faults, key=lambda fault: _dependence(fault[1])):
            if effect:
                origins.setdefault(effect, origin)
        rows = sparse.mod2(sparse.from_supports(origins, first_flag).T)
        observables, detectors = rows[: self._num_observables], rows[self._num_observables :]
        return FaultModel.unweighted(detectors, observables), list(origins.values())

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


def _trace_back(
    plan: RoundGates,
    gates: list[int],
    letter: int,
    effect: Effect,
    misreads: list[Effect],
    errors: _Errors,
) -> Effect:
    """Move an error from after a qubit's gates to before them, filling in `errors` on the way."""
    unseeing = [gate for gate in gates if plan.letters[gate] != letter]
    seeing: list[int] = []
    for gate in reversed(gates):
        split = Split(tuple(unseeing), tuple(seeing)) if unseeing and seeing else None
        errors[gate, letter] = effect, split
        if plan.letters[gate] != letter:
            effect ^= misreads[plan.controls[gate]]
            seeing.append(unseeing.pop())
    return effect


def _faults_of_check(
    plan: RoundGates,
    gates: list[int],
    cut: Cut,
    letters: tuple[int, ...],
    errors: _Errors,
    misread: Effect,
) -> list[_Fault]:
    """The faults in and between one check's gates. `cut` names the round and the check."""
    singles = [errors[gate, letter] for gate in gates for letter in letters]
    if not gates or plan.letters[min(gates)] not in letters:  # it only detects this sector's errors
        return [*singles, (misread, None)]
    is_sector = len(letters) == 1
    own = [letters[0] if is_sector else int(plan.letters[gate]) for gate in gates]
    hooks: list[_Fault] = []
    spread: Effect = frozenset()
    for gap in range(len(gates) - 1, 0, -1):
        last = gates[gap - 1]
        spread ^= errors[gates[gap], own[gap]][0]
        hooks.append((spread, cut._replace(gap=gap)))
        if last < num_code_gates(plan):
            in_gate = cut._replace(gap=gap, in_gate=True)
            others = [letter for letter in letters if letter != own[gap - 1]]
            hooks += [(spread ^ errors[last, letter][0], in_gate) for letter in others]
    if is_sector or not misread:
        return singles + hooks
    # With a misread check, any other letter after a gate is that letter before the gate.
    unseen = [errors[gate, letter] for gate, letter in zip(gates, own, strict=True)]
    both = [(effect ^ misread, origin) for effect, origin in unseen + hooks]
    return [*singles, *hooks, (misread, None), *both]


def _dependence(origin: Origin) -> int:
    if isinstance(origin, Cut):
        return 3 if origin.in_gate else 2
    return 0 if origin is None else 1


def _sum(effects: Iterable[Effect]) -> Effect:
    return functools.reduce(operator.xor, effects, frozenset())
