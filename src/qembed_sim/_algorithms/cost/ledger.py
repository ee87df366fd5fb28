"""Adding up an agenda: its merges, its whole blocks, and the blocks that idle meanwhile."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algorithms.cost.excerpts import Operation
from qembed_sim._algorithms.cost.pooling import Demand, Findings, find_rates
from qembed_sim._algorithms.cost.rates import Rates, Subject
from qembed_sim._algorithms.cost.sums import Term, commonest, drawing_error, representatives, total
from qembed_sim._circuits.depth import Layers
from qembed_sim._programs.agenda import Agenda
from qembed_sim._programs.logical.instructions import qubits_of, z_on
from qembed_sim._programs.magic import Supply
from qembed_sim._programs.physical.blocks import Block
from qembed_sim._support.progress import progress

CAUSES = ("measurements", "idling", "magic", "synthesis")
DRAWN = 5  # operations of each kind, at effort 1
_WIDEST = 10  # high / low
_NAMES = {
    "rotation": "rotations",
    "measurement": "measurements",
    "reset": "resets",
    "magic": "reading the magic states",
    "blocks": "preparing and reading blocks",
}


def uses_by_kind(agenda: Agenda) -> list[dict[Operation, float]]:
    kinds: defaultdict[str, dict[Operation, float]] = defaultdict(dict)
    counts = Counter((step.kind, step.pauli, step.undo) for step in agenda.merged)
    for (kind, pauli, undo), count in counts.items():
        kinds[kind][Operation(kind, pauli, undo)] = count
    if agenda.machine.magic_code is not None:  # it is read in X or in Y, by a fair coin
        states = sum(kinds["rotation"].values())
        kinds["magic"] = {Operation("magic", basis=basis): states / 2 for basis in "XY"}
    return [kinds[each] for each in sorted(kinds)]


class _Entry(NamedTuple):
    cause: str
    subject: Subject
    weight: float  # how often it counts
    effort: float


class Failure(NamedTuple):
    whole: Term
    parts: dict[str, Term]
    reasons: list[str]


@dataclass(eq=False)
class Ledger:
    agenda: Agenda
    rates: Rates
    effort: int
    qubits: int = 0
    rounds: float = 0
    layers: np.ndarray = field(default_factory=lambda: np.zeros(2))  # as in `Layers`
    terms: dict[str, list[Term]] = field(default_factory=lambda: {cause: [] for cause in CAUSES})
    reasons: list[str] = field(default_factory=list)
    _entries: list[_Entry] = field(default_factory=list)
    _strata: list[list[_Entry]] = field(default_factory=list)  # of each kind that was drawn from
    # By the checks of the blocks, which equal ones share.
    _idle_rounds: dict[PauliTable, float] = field(default_factory=lambda: defaultdict(float))
    _drawn: list[Operation] = field(default_factory=list)

    def add_merges(self, uses: Mapping[Operation, float]) -> None:
        """Those of one kind. A bare rotation's failures are nearly all its magic state's."""
        count, every = DRAWN * self.effort, sum(uses.values())
        exact = commonest(uses, count)
        drawn, rest = list(exact.items()), {op: n for op, n in uses.items() if op not in exact}
        if rest:
            drawn += representatives(rest, count, self._size, self.rates.seed)
        kind = drawn[0][0].kind
        is_bare = kind == "rotation" and self.agenda.machine.magic_code is None
        cause, rounds = "magic" if is_bare else "measurements", 0.0
        with progress(f"compiling {_NAMES[kind]}", len(drawn)) as advance:
            for operation, weight in drawn:
                facts = self.rates.facts(operation)
                self._spend(facts.qubits, weight * facts.rounds, facts.layers, weight)
                blocks, share = self._blocks_of(operation), self.effort * weight / every
                self._count(cause, operation, blocks, weight, share)
                rounds += weight * facts.rounds / every
                self._drawn.append(operation)
                advance()
        if rest:
            self._strata.append(self._entries[-count:])
        if self.rates.setting.extractor is None:  # the ancillas of the largest serve all
            self.qubits = max(self.qubits, self.rates.facts(max(uses, key=self._size)).qubits)
        for block in self.agenda.blocks:
            mask = block.mask()
            spared = sum(used for operation, used in uses.items() if not operation.pauli & mask)
            self._idle_rounds[block.checks] += spared * rounds

    def add_whole_blocks(self) -> None:
        """A round with preparation and readout bounds each. Without merges it is the whole run."""
        agenda, k = self.agenda, self.agenda.machine.code.k
        starts = [z_on(qubit, k) for qubit in agenda.prepared]
        ends = [step.pauli for step in agenda.read]
        whole = []
        for paulis in (starts, ends) if agenda.merged else (ends,):
            seated = [agenda.home(pauli) for pauli in paulis]
            for block in agenda.blocks:
                if own := [pauli for pauli in seated if pauli & block.mask()]:
                    whole.append(Operation("blocks", basis=str(block.common_basis(own))))
                    self._count("measurements", whole[-1], [self._first_like(block.checks)], 1, 0)
        if ends:
            facts = self.rates.facts(whole[-1])
            self._spend(facts.qubits, 1, facts.layers, 1)

    def add_supply(self, supply: Supply, states: int) -> None:
        """There is one block for the states, so all data waits for each."""
        self.terms["magic"].append(Term(supply.error, supply.low, supply.high).times(states))
        if supply.reason:
            self.reasons.append(supply.reason)
        rounds = states * supply.rounds
        facts = self.rates.facts(self._drawn[-1])
        self._spend(self.qubits + supply.spare_qubits, rounds, facts.plain_layers, rounds)
        for block in self.agenda.blocks if rounds else ():
            self._count_idling(Operation("idle"), self._first_like(block.checks), rounds)

    def add_idling(self) -> None:
        """A block idles through the layers of others' merges, so the deepest one gives its rate."""
        for checks, rounds in self._idle_rounds.items():
            if not rounds:
                continue
            beside = [
                (operation, block)
                for operation in sorted(self._drawn, key=self._depth, reverse=True)
                for block in self.agenda.blocks
                if block.checks == checks and not operation.pauli & block.mask()
            ]
            alone = Operation("idle"), self._first_like(checks)
            operation, block = beside[0] if beside else alone
            self._count_idling(operation, block, rounds)

    def _count_idling(self, operation: Operation, block: Block, rounds: float) -> None:
        weight = rounds / self.rates.facts(operation).rounds
        self._count("idling", operation, [block], weight, self.effort / 2)

    def failure(self) -> Failure:
        """Simulate all that has been added."""
        demands = {}
        for subject, weight in _weights(self._entries).items():
            efforts = (entry.effort for entry in self._entries if entry.subject == subject)
            demands[subject] = Demand(weight, max(efforts))
        known = sum(term.value for terms in self.terms.values() for term in terms)
        found = find_rates(self.rates, demands, known, self.effort)

        others = {cause: list(terms) for cause, terms in self.terms.items()}
        for strata in self._strata:
            others[strata[0].cause].append(_drawing_error(strata, found))
        parts = {}
        for cause, terms in others.items():
            own = [entry for entry in self._entries if entry.cause == cause]
            parts[cause] = total(terms + found.terms(_weights(own)))
        whole = total(itertools.chain(*others.values(), found.terms(_weights(self._entries))))

        reasons = list(self.reasons)
        for cause, subject, _, _ in self._entries:
            name = "idling" if cause == "idling" else _NAMES[subject.operation.kind]
            if subject in found.estimates and (reason := found.estimates[subject].reason):
                reasons.append(f"for {name}, {reason}")
        if found.counts and min(whole.high, 1) > _WIDEST * whole.low:
            reasons.append(
                "too few shots of the large operations failed, so only the interval's upper end "
                "is firm; raise the effort"
            )
        return Failure(whole, parts, list(dict.fromkeys(reasons)))

    def _count(
        self, cause: str, operation: Operation, blocks: Sequence[Block], weight: float, share: float
    ) -> None:
        self._entries.append(_Entry(cause, self.rates.subject(operation, blocks), weight, share))

    def _spend(self, qubits: int, rounds: float, layers: Layers, times: float) -> None:
        self.qubits, self.rounds = max(self.qubits, qubits), self.rounds + rounds
        self.layers += times * np.array(layers)

    def _blocks_of(self, operation: Operation) -> list[Block]:
        if operation.kind == "magic" and self.agenda.magic_block is not None:
            return [self.agenda.magic_block]
        return [block for block in self.agenda.blocks if operation.pauli & block.mask()]

    def _size(self, operation: Operation) -> tuple[int, ...]:
        """What a rate grows with: the blocks that it spans and touches, and its logical weight."""
        qubits = qubits_of(operation.pauli, self.agenda.machine.code.k)
        own = [at for at, block in enumerate(self.agenda.blocks) if qubits & block.mask()]
        if operation.kind == "rotation" and self.agenda.magic_block is not None:
            own.append(len(self.agenda.blocks))
        span = own[-1] - own[0] if own and self.rates.setting.extractor else 0
        return span, len(own), qubits.bit_count(), operation.pauli.bit_count()

    def _depth(self, operation: Operation) -> float:
        facts = self.rates.facts(operation)
        return sum(facts.layers) / facts.rounds

    def _first_like(self, checks: PauliTable) -> Block:
        return next(block for block in self.agenda.blocks if block.checks == checks)


def _weights(entries: Sequence[_Entry]) -> dict[Subject, float]:
    weights: defaultdict[Subject, float] = defaultdict(float)
    for entry in entries:
        weights[entry.subject] += entry.weight
    return weights


def _drawing_error(strata: Sequence[_Entry], found: Findings) -> Term:
    values = [entry.weight * found.rate(entry.subject) for entry in strata]
    grains = [
        entry.weight / found.counts[entry.subject].shots if entry.subject in found.counts else 0
        for entry in strata
    ]
    return drawing_error(values, grains)
