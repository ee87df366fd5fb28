"""The classical arithmetic from a circuit's signals to logical results.

A *signal* is a parity of physical records. The tracker keeps a *sign* for each basis operator, X_0
to X_{k-1} and then Z_0 to Z_{k-1}: a bit that says that the program's operator is minus the code's.
Paulis are ints, as in the logical instructions.

The steps run forwards on shots, and backwards to find the signals of an observable. Neither way
ever writes a result out as a parity of all that went before, which would take quadratic space.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from qembed_sim._algebra.bitmasks import bits
from qembed_sim._algebra.sparse import Array
from qembed_sim._programs.logical.instructions import partners


class Bit(NamedTuple):
    """A value that a `Read` has made, counted from 0, or its opposite."""

    value: int
    inverted: bool = False


class Read(NamedTuple):
    """A new value: the outcome of a Pauli, corrected by the signs. The identity has no signal."""

    signal: int | None
    pauli: int
    negative: bool


class Byproduct(NamedTuple):
    """Each sign takes up a signal, in order."""

    first_signal: int


class Feedback(NamedTuple):
    """A Pauli that is applied in software if the bit is 1."""

    pauli: int
    control: Bit


SignStep: TypeAlias = Read | Byproduct | Feedback


@dataclass(frozen=True, eq=False)
class SignTracker:
    k: int
    steps: Sequence[SignStep]
    results: Sequence[Bit]

    @staticmethod
    def reading(signals: range) -> "SignTracker":
        """For results that are signals themselves, with no sign to correct them."""
        steps = [Read(signal, pauli=0, negative=False) for signal in signals]
        return SignTracker(0, steps, [Bit(value) for value in range(len(steps))])

    def evaluate(self, signals: Array) -> Array:
        """From signals by shots to results by shots."""
        signs = np.zeros((2 * self.k, signals.shape[1]), bool)
        values: list[Array] = []
        for step in self.steps:
            if isinstance(step, Read):
                value = np.logical_xor.reduce(signs[list(bits(step.pauli))]) ^ step.negative
                if step.signal is not None:
                    value ^= signals[step.signal]
                values.append(value)
            elif isinstance(step, Byproduct):
                signs ^= signals[step.first_signal : step.first_signal + 2 * self.k]
            else:
                flipped = list(bits(partners(step.pauli, self.k)))
                signs[flipped] ^= values[step.control.value] ^ step.control.inverted
        rows = [values[bit.value] ^ bit.inverted for bit in self.results]
        return np.array(rows, bool).reshape(len(rows), signals.shape[1])

    def users(self, observables: Iterable[Iterable[int]]) -> dict[int, frozenset[int]]:
        """For each signal, the observables that include it. Each is a sum of values."""
        values: list[frozenset[int]] = [frozenset() for s in self.steps if isinstance(s, Read)]
        for index, summed in enumerate(observables):
            for value in summed:
                values[value] ^= {index}
        signs: list[frozenset[int]] = [frozenset()] * (2 * self.k)
        users = {}
        for step in reversed(self.steps):
            if isinstance(step, Read):
                own = values.pop()
                if step.signal is not None:
                    users[step.signal] = own
                for bit in bits(step.pauli):
                    signs[bit] ^= own
            elif isinstance(step, Byproduct):
                users.update(enumerate(signs, start=step.first_signal))
            else:
                for bit in bits(partners(step.pauli, self.k)):
                    values[step.control.value] ^= signs[bit]
        return users
