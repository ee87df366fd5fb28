"""What a logical circuit keeps certain: parities of its results, and stabilizers of its output."""

from dataclasses import dataclass, field
from typing import NamedTuple

from qembed_sim._algebra.bitmasks import bits, combination
from qembed_sim._programs.logical.instructions import (
    Conditional,
    LogicalProgram,
    Measure,
    Observable,
    Target,
    anticommute,
)


class Flow(NamedTuple):
    """A Pauli whose value is a sum of results, up to a constant.

    Its lowest 2k bits are on the logical qubits, and the next 2k on their references.
    """

    pauli: int
    results: frozenset[int] = frozenset()


@dataclass
class Flows:
    """A stabilizer simulation that follows which results each sign depends on.

    `stim.Circuit.flow_generators` gives the same space, in any basis. In this one a parity rests on
    the latest results that it can, so that its observable spans few merges.
    """

    k: int
    stabilizers: list[Flow]
    parities: dict[int, frozenset[int]] = field(default_factory=dict)  # by their last result

    @staticmethod
    def of(program: LogicalProgram) -> "Flows":
        k = program.k
        flows = Flows(k, [])
        if program.has_ideal_boundaries:  # each basis operator, with the same on its reference
            flows.stabilizers = [Flow((1 << bit) | (1 << (2 * k + bit))) for bit in range(2 * k)]
        for instruction in program.instructions:
            if isinstance(instruction, Conditional):
                flows._feed_back(instruction)
            elif isinstance(instruction, Measure):
                for target in instruction.targets:
                    flows._measure(target)
        return flows

    def observables(self) -> list[Observable]:
        """A basis of all that is certain between ideal boundaries."""
        certain = [Observable("flow", parity) for parity in self.parities.values()]
        return certain + [Observable("flow", each.results, each.pauli) for each in self.stabilizers]

    def is_certain(self, results: frozenset[int]) -> bool:
        left = set(results)
        while left and max(left) in self.parities:
            left ^= self.parities[max(left)]
        return not left

    def _measure(self, target: Target) -> None:
        self._forget_all_that_anticommute(target.pauli)
        if target.result is not None:
            chosen = combination(target.pauli, [each.pauli for each in self.stabilizers])
            if chosen is not None:
                parity = frozenset([target.result])
                for row in bits(chosen):
                    parity ^= self.stabilizers[row].results
                self.parities[target.result] = parity
            if chosen:  # the fresh result takes the place of the oldest that it implies
                del self.stabilizers[next(bits(chosen))]
            if target.pauli:
                self.stabilizers.append(Flow(target.pauli, frozenset([target.result])))
        if target.undo:
            self._forget_all_that_anticommute(target.undo)
            self.stabilizers.append(Flow(target.pauli))

    def _forget_all_that_anticommute(self, pauli: int) -> None:
        """Keep the subgroup that commutes with the Pauli."""
        rows = [i for i, s in enumerate(self.stabilizers) if anticommute(s.pauli, pauli, self.k)]
        if rows:
            lost = self.stabilizers.pop(rows.pop())
            for row in rows:
                own = self.stabilizers[row]
                self.stabilizers[row] = Flow(own.pauli ^ lost.pauli, own.results ^ lost.results)

    def _feed_back(self, feedback: Conditional) -> None:
        for row, own in enumerate(self.stabilizers):
            if anticommute(own.pauli, feedback.pauli, self.k):
                self.stabilizers[row] = Flow(own.pauli, own.results ^ {feedback.result})
