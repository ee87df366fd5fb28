"""The schedules of one depth, as a satisfiability problem that learns which hooks to avoid."""

import itertools
import signal
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._extraction.hooks.model import Cut
from qembed_sim._extraction.schedule import anticommuting_gates, gates_of

# Pairs of gates, of which the first is to run before the second.
GateOrder: TypeAlias = list[tuple[int, int]]
# Blocks of one check's gates. The hook exists if they run in this order or in its reverse. With two
# blocks it is the check's Pauli on either. A middle block is one gate, whose own fault adds a
# different letter on its qubit.
Hook: TypeAlias = tuple[tuple[int, ...], ...]
# The gates of two checks on each qubit where they anticommute. The second leads an even number.
Crossing: TypeAlias = tuple[tuple[int, int], ...]


def crossings_of(checks: PauliTable) -> list[Crossing]:
    owners = gates_of(checks)[0].tolist()
    found: defaultdict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
    for firsts, seconds in anticommuting_gates(checks):
        for first, second in zip(firsts.tolist(), seconds.tolist(), strict=True):
            found[owners[first], owners[second]].append((first, second))
    return [tuple(pairs) for pairs in found.values()]


def hooks_of(cuts: Iterable[Cut]) -> tuple[Hook, ...]:
    """The distinct hooks that start at these cuts, each written in one way."""
    hooks = set()
    for _, _, order, gap, in_gate in cuts:
        blocks = [order[:gap], order[gap:]]
        if in_gate:
            blocks = [order[: gap - 1], order[gap - 1 : gap], order[gap:]]
        hook = tuple(tuple(sorted(block)) for block in blocks)
        hooks.add(min(hook, hook[::-1]))
    return tuple(sorted(hooks))


@dataclass(frozen=True)
class Witness:
    """An undetected logical fault: its weight, and the hooks among its faults."""

    weight: int
    hooks: tuple[Hook, ...]

    def weakened(self, below: int) -> Iterator["Witness"]:
        """The same fault with hooks spelled as single errors, while it stays lighter than `below`.

        Fewer hooks rule out more schedules. Each hook is kept in one of the results.
        """
        if not self.hooks:
            yield self
        # A hook is its shorter end and its middle gate, if any; that many errors replace one.
        costs = [(hook, min(len(hook[0]), len(hook[-1])) + len(hook) - 3) for hook in self.hooks]
        for turn in range(len(self.hooks)):
            weight, kept = self.weight, [self.hooks[turn]]
            for hook, extra in costs[turn + 1 :] + costs[:turn]:
                if weight + extra < below:
                    weight += extra
                else:
                    kept.append(hook)
            yield Witness(weight, tuple(sorted(kept)))


class Formula:
    """Gates of one class share their layer. Without a symmetry each gate is a class of its own.

    After the gates of `checks` come those of flags, of which `flag_controls` gives the checks.
    `crossings` take the place of those that the checks' letters give.
    """

    def __init__(
        self,
        checks: PauliTable,
        classes: Array,
        depth: int,
        flag_controls: Sequence[int] = (),
        crossings: Iterable[Crossing] | None = None,
    ) -> None:
        from pysat.solvers import Cadical195

        self._solver = Cadical195()
        self._add = self._solver.add_clause
        self._classes: list[int] = classes.tolist()
        # Variable _at[c, t]: class c is in layer t. Variable _by[c, t]: in layer t or earlier.
        shape = (2, int(classes.max()) + 1, depth)
        self._at, self._by = np.arange(1, np.prod(shape) + 1).reshape(shape).tolist()
        self._fresh = itertools.count(int(np.prod(shape)) + 1)
        self._orders: dict[tuple[int, int], int] = {}
        self._hooks: dict[Hook, int] = {}
        self._class_hooks: dict[Hook, int] = {}  # the same variables, by blocks of classes
        self._weights: dict[int, int] = {}  # each switches on the witnesses of one weight
        self._known: set[tuple[int, ...]] = set()
        self._priorities: dict[int, int] = {}  # by the variable that switches an order on
        self._preferred: list[int] = []  # those that have not been dropped
        self._place_each_gate()
        self._forbid_collisions(checks, flag_controls)
        self._require_even(crossings_of(checks) if crossings is None else crossings)

    def close(self) -> None:
        self._solver.delete()

    @property
    def conflicts(self) -> int:
        return int(self._solver.accum_stats()["conflicts"])

    def prefer(
        self, orders: Iterable[GateOrder], *, priority: int = 0, binding: bool = False
    ) -> None:
        """Keep each order until it is in the way. Of those that are, the lowest priority goes."""
        switches = [self._switch_for(order) for order in orders]
        self._priorities |= dict.fromkeys(switches, priority)
        self._preferred += switches
        if binding:
            for switch in switches:
                self._add([switch])

    def require_position(self, gate: int, others: Sequence[int], least: int, most: int) -> None:
        """Between `least` and `most` of the other gates of its check run before this gate."""
        from pysat.card import CardEnc

        ahead = [self._before(self._classes[other], self._classes[gate]) for other in others]
        for encode, bound in ((CardEnc.atleast, least), (CardEnc.atmost, most)):
            last_used = next(self._fresh)
            with _interruptible(self._solver):
                encoding = encode(ahead, bound, top_id=last_used)
            self._solver.append_formula(encoding.clauses)
            self._fresh = itertools.count(max(last_used, encoding.nv) + 1)

    def avoid(self, witness: Witness) -> None:
        """Rule out the witness whenever a distance above its weight is asked for."""
        if witness.weight not in self._weights:
            self._weights[witness.weight] = next(self._fresh)
        clause = (-self._weights[witness.weight], *sorted({-self._has(h) for h in witness.hooks}))
        if clause not in self._known:
            self._known.add(clause)
            self._add(clause)

    def forget(self) -> None:
        """Allow every witness again, and take up the orders that were dropped."""
        self._weights, self._preferred = {}, list(self._priorities)

    def solve(self, distance: int, conflicts: int) -> Array | None:
        """Each gate's layer, or None if there is no solution or the conflicts ran out."""
        required = [switch for weight, switch in self._weights.items() if weight < distance]
        limit, preferred = self.conflicts + conflicts, self._preferred
        while self.conflicts < limit:
            self._solver.conf_budget(min(limit - self.conflicts, 2**31 - 1))  # a C int
            with _interruptible(self._solver):
                solved = self._solver.solve_limited(required + preferred)
            if solved:
                self._preferred = preferred
                chosen = np.array(self._solver.get_model())[np.array(self._at) - 1] > 0
                return np.asarray(chosen.argmax(axis=1)[self._classes])
            if solved is None:  # the conflicts ran out
                break
            blamed = set(self._solver.get_core() or ()).intersection(preferred)
            if not blamed:
                break
            lowest = min(self._priorities[switch] for switch in blamed)
            dropped = {switch for switch in blamed if self._priorities[switch] == lowest}
            preferred = [switch for switch in preferred if switch not in dropped]
        return None

    def _place_each_gate(self) -> None:
        for at, by in zip(self._at, self._by, strict=True):
            self._add(at)
            self._add([by[-1]])
            self._add([at[0], -by[0]])
            for time in range(len(at)):
                self._add([-at[time], by[time]])
                if time:
                    self._add([-by[time - 1], by[time]])
                    self._add([-by[time - 1], -at[time]])
                    self._add([by[time - 1], -by[time], at[time]])

    def _forbid_collisions(self, checks: PauliTable, flag_controls: Sequence[int]) -> None:
        groups: defaultdict[tuple[str, int], list[int]] = defaultdict(list)
        owners, qubits, _ = gates_of(checks)
        for gate, check in enumerate([*owners.tolist(), *flag_controls]):
            groups["check", check].append(self._classes[gate])
        for gate, qubit in enumerate(qubits.tolist()):
            groups["qubit", qubit].append(self._classes[gate])
        for group in sorted({tuple(sorted(group)) for group in groups.values()}):
            for layer in zip(*(self._at[member] for member in group), strict=True):
                for first, second in itertools.combinations(layer, 2):
                    self._add([-first, -second])
                if len(group) == len(self._at[0]):  # implied, but slow for a solver to derive
                    self._add(layer)

    def _require_even(self, crossings: Iterable[Crossing]) -> None:
        classes = self._classes
        leads = {
            tuple(sorted(self._before(classes[first], classes[second]) for first, second in each))
            for each in crossings
        }
        for terms in sorted(leads):
            if len(terms) == 1:  # gauge generators that meet on one qubit
                self._add(terms)
                continue
            parity, *middle, last = terms
            if len(terms) % 2:  # the first leads all the others, an odd number
                last = -last
            for term in middle:
                total = next(self._fresh)
                for a, b in itertools.product((1, -1), repeat=2):
                    self._add([a * parity, b * term, -a * b * total])
                parity = total
            self._add([parity, -last])
            self._add([-parity, last])

    def _switch_for(self, order: GateOrder) -> int:
        switch = next(self._fresh)
        for first, second in order:
            self._add([-switch, self._before(self._classes[first], self._classes[second])])
        return switch

    def _before(self, first: int, second: int) -> int:
        """True if the first class runs before the second. The two never share a layer."""
        if first > second:
            return -self._before(second, first)
        if (first, second) not in self._orders:
            ahead = self._orders[first, second] = next(self._fresh)
            for sign, early, late in ((1, first, second), (-1, second, first)):
                early_by, late_by = self._by[early], self._by[late]
                self._add([-sign * ahead, -late_by[0]])
                for time in range(1, len(early_by)):
                    self._add([-sign * ahead, -late_by[time], early_by[time - 1]])
        return self._orders[first, second]

    def _has(self, hook: Hook) -> int:
        """A variable that must be true if the schedule has the hook."""
        if hook not in self._hooks:
            self._hooks[hook] = self._has_in_classes(hook)
        return self._hooks[hook]

    def _has_in_classes(self, hook: Hook) -> int:
        blocks = tuple(tuple(sorted(self._classes[gate] for gate in block)) for block in hook)
        blocks = min(blocks, blocks[::-1])
        if blocks not in self._class_hooks:
            present = self._class_hooks[blocks] = next(self._fresh)
            forward = [
                self._before(first, second)
                for early, late in itertools.pairwise(blocks)
                for first, second in itertools.product(early, late)
            ]
            self._add([present, *forward])
            self._add([present, *(-ahead for ahead in forward)])
        return self._class_hooks[blocks]


@contextmanager
def _interruptible(solver: Any) -> Iterator[None]:
    """PySAT turns Ctrl-C into an error of its own, and leaves the signal blocked and taken over."""
    try:
        yield
    except Exception as error:  # each of its extensions has a class, and none is public
        if "keyboard interrupt" not in str(error):
            raise
        solver.cadical = None  # it was left in mid-step, and freeing it would corrupt the heap
        handler = signal.getsignal(signal.SIGINT)
        signal.signal(signal.SIGINT, signal.SIG_DFL if handler is None else handler)
        if hasattr(signal, "pthread_sigmask"):  # Windows has no mask
            signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        signal.raise_signal(signal.SIGINT)  # for a handler that the program has installed
        raise KeyboardInterrupt from None  # the solver cannot go on, whatever that did
