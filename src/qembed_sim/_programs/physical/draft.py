"""What each of a program's instructions takes: a merge, an operation on whole blocks, or nothing.

A draft has those stretches and the steps of the sign tracker, before it is known which observables
use them.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from qembed_sim._algebra import sparse
from qembed_sim._algebra.bitmasks import bits
from qembed_sim._programs.logical.instructions import (
    BareRotation,
    Conditional,
    LogicalProgram,
    Observable,
    Purpose,
    Target,
    Transversal,
    Turn,
    Wait,
    on_logicals,
    qubits_of,
    x_on,
    z_on,
)
from qembed_sim._programs.physical.blocks import BASES, Basis, Block
from qembed_sim._programs.physical.coupling import CnotLayer, Couplings
from qembed_sim._programs.physical.gadgets import Gadgets, as_matrix
from qembed_sim._programs.physical.injection import bare_vertex, flips_without
from qembed_sim._programs.physical.runs import (
    Run,
    diagonal_mask,
    in_runs,
    is_single,
    last_uses,
    readable,
)
from qembed_sim._programs.physical.seating import Seating, reseating
from qembed_sim._programs.physical.signs import Bit, Byproduct, Feedback, Read, SignStep
from qembed_sim._programs.physical.stretches import (
    DraftInjection,
    DraftMerge,
    DraftTurn,
    Preparation,
    Readout,
    Stretch,
)


@dataclass(eq=False)
class Draft:
    program: LogicalProgram
    gadgets: Gadgets
    couplings: Couplings
    whole: Sequence[Block]  # the blocks that may be prepared and read qubit by qubit
    home: Seating  # of the code's own basis, which is where the program's Paulis start
    stretches: list[Stretch] = field(default_factory=list)
    steps: list[SignStep] = field(default_factory=list)
    results: dict[int, Bit] = field(default_factory=dict)
    num_signals: int = 0
    num_values: int = 0

    def __post_init__(self) -> None:
        self.k, self.seating = self.program.k, self.home
        self._plan = in_runs(self.program)
        # Gates are read first, so that one which cannot be run is refused before any search.
        self._layers = {
            index: self.couplings.layers(step)
            for index, step in enumerate(self._plan)
            if isinstance(step, Transversal)
        }
        self._last_uses = last_uses(self._plan)
        self._first_targets: dict[int, Target] = {}  # of each qubit that is named
        for target in (t for run in self._plan if isinstance(run, Run) for t in run.targets):
            for qubit in bits(qubits_of(target.named, self.k)):
                self._first_targets.setdefault(qubit, target)
        self._last_gates = {
            block: index
            for index, layers in self._layers.items()
            for layer in layers
            for pair in layer.pairs
            for block in (pair.control, pair.target)
        }
        self._preparations: dict[Block, Preparation] = {}
        self._prepared = 0  # the basis operators that are still +1 since a preparation
        self._fresh = 0  # those of them that no noisy round has followed, and so need no reset

    def write(self, advance: Callable[[int], object]) -> None:
        if self.program.has_ideal_boundaries:
            self._take_up_byproduct()  # the signs of the Bell pairs
        else:
            for block in self.whole:
                self._prepare(block, self._first_basis(block))
        for index, step in enumerate(self._plan):
            if isinstance(step, Run):
                self._run(step, index)
                advance(len(step.targets))
            elif isinstance(step, Conditional):
                self.steps.append(Feedback(step.pauli, self.results[step.result]))
            elif isinstance(step, Transversal):
                for layer in self._layers[index]:
                    self._couple(layer, step)
            elif isinstance(step, BareRotation):
                self._rotate(step)
                advance(1)
            elif isinstance(step, Turn):
                self._spend_time(DraftTurn(self.seating(step.pauli), step.error, self.num_values))
                self._take_values([Target(step.pauli)], has_signals=False)
            elif isinstance(step, Wait):
                self._spend_time(step)

    def values_of(self, observable: Observable) -> list[int]:
        """The values that it sums. Its final Pauli is read now, from the next signal."""
        values = [self.results[result].value for result in observable.results]
        if observable.final_pauli:
            pauli = on_logicals(observable.final_pauli, self.k)
            values.append(self._new_value(Read(self._new_signal(), pauli, negative=False)))
        return values

    def _run(self, run: Run, index: int) -> None:
        """Resets that need no measurement come first, then merges, and last one readout."""
        targets = run.targets
        if run.parts[0].is_merge:
            self._merge(targets, run.parts[0].purpose)
            return
        done = [each for each in targets if not each.pauli]
        self._take_values(done, has_signals=False)
        resets = [each for each in targets if each.pauli and each.result is None]
        if resets and self.whole:
            self._prepare_anew(resets)
            known = [each for each in resets if not self.seating(each.pauli) & ~self._fresh]
            self._take_values(known, has_signals=False)
            done += known
        left = _without(targets, done)
        bases, read = self._readout_for(left, index, is_last=run.parts[0].purpose == "read")
        done += read
        for part in run.parts:
            self._merge(_without(part.targets, done), part.purpose)
        if read:
            self._read(bases, read, run.parts[0].purpose)

    def _merge(self, targets: Sequence[Target], purpose: Purpose) -> None:
        seated = [(self.seating(each.pauli), each) for each in targets]
        for gadget, own in self.gadgets.merges(seated):
            flips = gadget.flips
            if not self.seating.is_identity:
                flips = sparse.multiply(self.seating.matrix, flips)
            self._spend_time(DraftMerge(gadget, purpose, self.num_signals, flips))
            self._take_values(own, has_signals=True, negative=gadget.negative.tolist())
        self._disturb([pauli for pauli, _ in seated])

    def _rotate(self, step: BareRotation) -> None:
        target, pauli = Target(step.pauli, step.negative, step.result), self.seating(step.pauli)
        [(gadget, _)] = self.gadgets.merges([(pauli, target)])
        vertex = bare_vertex(gadget.merged.gadget)
        flips = flips_without(gadget.merged.gadget, vertex, self.gadgets.basis)
        flips = sparse.multiply(self.seating.matrix, flips)
        self._spend_time(
            DraftInjection(gadget, "measure", self.num_signals, flips, vertex, self.num_values)
        )
        self._take_values([target], has_signals=True, negative=gadget.negative.tolist())
        result = self._new_value(Read(self._new_signal(), pauli=0, negative=False))
        self.steps.append(Feedback(step.pauli, Bit(result)))
        self._disturb([pauli])

    def _disturb(self, paulis: Sequence[int]) -> None:
        """A merge's byproduct can change the sign of any logical of the blocks that it touches."""
        for block in _touched(self.whole, paulis):
            self._prepared &= ~block.mask()

    def _spend_time(self, stretch: Stretch) -> None:
        self.stretches.append(stretch)
        self._fresh = 0

    def _readout_for(
        self, targets: Sequence[Target], index: int, *, is_last: bool
    ) -> tuple[dict[Block, Basis], list[Target]]:
        """The blocks to read, and the targets that they give."""
        if not (targets and self.whole):
            return {}, []
        paulis = [self.seating(each.pauli) for each in targets]
        blocks = _touched(self.whole, paulis)
        spare, finished = [], set[Block]()
        if not self.program.has_ideal_boundaries:
            unused = set(range(self.k)) - self._first_targets.keys()
            spare = [self.seating(each) for q in unused for each in (x_on(q), z_on(q, self.k))]
            if is_last or all(is_single(each, self.k) for each in targets):
                finished = {block for block in blocks if self._is_finished(block, index)}
        bases = readable(paulis, spare, blocks, finished)
        others = ~diagonal_mask(bases)
        given = [(p, each) for p, each in zip(paulis, targets, strict=True) if not p & others]
        needed = _touched(bases, [pauli for pauli, _ in given])
        return {block: bases[block] for block in needed}, [each for _, each in given]

    def _is_finished(self, block: Block, index: int) -> bool:
        later = (pauli for at, pauli in self._last_uses if at > index)
        return self._last_gates.get(block, -1) < index and not any(
            self.seating(pauli) & block.mask() for pauli in later
        )

    def _read(self, bases: dict[Block, Basis], targets: list[Target], purpose: Purpose) -> None:
        """The blocks then start afresh at +1, so the readouts are also a byproduct."""
        values = sum(block.diagonal_logicals(basis) for block, basis in bases.items())
        outcomes = as_matrix([self.seating(each.pauli) for each in targets], 2 * self.k)
        signals = sparse.multiply(sparse.vstack([outcomes, self.seating.matrix]), values)
        self._spend_time(Readout(bases, purpose, self.num_signals, signals))
        self._take_values(targets, has_signals=True)
        for block, basis in bases.items():
            self._prepare(block, basis)

    def _first_basis(self, block: Block) -> Basis:
        """The basis in which most of the block's qubits are first reset."""
        firsts = (self._first_targets.get(qubit) for qubit in block.logicals.tolist())
        paulis = [self.home(each.pauli) for each in firsts if each is not None]
        votes = Counter(b for b in BASES for pauli in paulis if block.is_diagonal(pauli, b))
        return max(BASES, key=votes.__getitem__)

    def _prepare(self, block: Block, basis: Basis) -> None:
        self._preparations[block] = Preparation(block, basis)
        self.stretches.append(self._preparations[block])
        self._prepared = self._prepared & ~block.mask() | block.mask(basis)
        self._fresh = self._fresh & ~block.mask() | block.mask(basis)

    def _prepare_anew(self, resets: Sequence[Target]) -> None:
        """Prepare the blocks that these resets erase altogether, and seat their qubits at home."""
        by_qubit = {qubits_of(each.named, self.k): each for each in resets}
        erased: dict[Block, tuple[Basis, list[Target]]] = {}
        for block in _touched(self.whole, [each.named for each in resets]):
            own = [by_qubit[bit] for q in block.logicals.tolist() if (bit := 1 << q) in by_qubit]
            basis = block.common_basis([self.home(each.named) for each in own])
            if basis and len(own) == len(block.logicals):
                erased[block] = basis, own
        seats = {
            block: [self.seating(pauli) for each in own for pauli in (each.pauli, each.undo)]
            for block, (_, own) in erased.items()
        }
        while True:  # gates in software may have seated their qubits in other blocks
            outside = ~sum(block.mask() for block in seats)
            inside = {b: own for b, own in seats.items() if not any(p & outside for p in own)}
            if len(inside) == len(seats):
                break
            seats = inside
        homes = [
            self.home(pauli)
            for block in seats
            for each in erased[block][1]
            for pauli in (each.named, each.named_undo)
        ]
        self._reseat(list(seats), [pauli for own in seats.values() for pauli in own], homes)
        for block in seats:
            self._prepare(block, erased[block][0])

    def _couple(self, layer: CnotLayer, gate: Transversal) -> None:
        blocks = [block for pair in layer.pairs for block in (pair.control, pair.target)]
        for block in blocks:
            self._seat_at_home(block, gate)
            self._prepared &= ~block.mask()
        self._spend_time(layer)
        self.seating = self.seating.after_cnots(
            qubits
            for pair in layer.pairs
            for qubits in zip(pair.control.logicals, pair.target.logicals, strict=True)
        )

    def _seat_at_home(self, block: Block, gate: Transversal) -> None:
        """Let an unused preparation take in the gates that followed it, as the H of a Bell pair."""
        preparation = self._preparations.get(block)
        if preparation is None or block.mask(preparation.basis) & ~self._prepared:
            return
        qubits = block.logicals.tolist()
        seats = [self.seating(pauli) for qubit in qubits for pauli in gate.paulis[qubit]]
        homes = [self.home(pauli) for q in qubits for pauli in (x_on(q), z_on(q, self.k))]
        if seats == homes or any(pauli & ~block.mask() for pauli in seats):
            return
        change = reseating(self.k, qubits, seats, homes)
        prepared = [change(1 << bit) for bit in bits(block.mask(preparation.basis))]
        if basis := block.common_basis(prepared):
            self.seating, preparation.basis = self.seating.followed_by(change), basis

    def _reseat(self, blocks: list[Block], old: list[int], new: list[int]) -> None:
        if old != new:
            qubits = [qubit for block in blocks for qubit in block.logicals.tolist()]
            self.seating = self.seating.followed_by(reseating(self.k, qubits, old, new))

    def _take_values(
        self, targets: Sequence[Target], *, has_signals: bool, negative: Sequence[bool] = ()
    ) -> None:
        """The targets' outcomes, from the next signals, or else +1 for the code's own operators."""
        values = []
        for target, is_negative in zip(targets, negative or [False] * len(targets), strict=True):
            sign = target.negative ^ is_negative ^ self.seating.signed(target.pauli)[1]
            signal = self._new_signal() if has_signals else None
            values.append(self._new_value(Read(signal, target.pauli, sign)))
        if has_signals:
            self._take_up_byproduct()
        for target, value in zip(targets, values, strict=True):
            if target.result is not None:
                self.results[target.result] = Bit(value, target.inverted)
            if target.undo:
                self.steps.append(Feedback(target.undo, Bit(value)))

    def _take_up_byproduct(self) -> None:
        self.steps.append(Byproduct(self.num_signals))
        self.num_signals += 2 * self.k

    def _new_signal(self) -> int:
        self.num_signals += 1
        return self.num_signals - 1

    def _new_value(self, step: Read) -> int:
        self.steps.append(step)
        self.num_values += 1
        return self.num_values - 1


def _touched(blocks: Iterable[Block], paulis: Sequence[int]) -> list[Block]:
    return [block for block in blocks if any(pauli & block.mask() for pauli in paulis)]


def _without(targets: Iterable[Target], done: Iterable[Target]) -> list[Target]:
    taken = set(done)
    return [each for each in targets if each not in taken]
