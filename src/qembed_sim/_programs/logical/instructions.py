"""A program as a list of logical instructions, to be lowered to rounds or only counted.

Its unitaries have been commuted away, so every Pauli acts on the logical qubits as they are at the
start. A Pauli is an int, with a bit for each factor: X_0 to X_{k-1}, and then Z_0 to Z_{k-1}.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from qembed_sim._support.errors import QembedError

MAX_MEASUREMENTS = 100_000

Purpose: TypeAlias = Literal["idle", "prepare", "measure", "read"]


@dataclass(frozen=True)
class Target:
    """One measured Pauli. It may give a result, and it may be a reset."""

    pauli: int
    negative: bool = False
    result: int | None = None  # its place in the program's record
    inverted: bool = False  # whether the record has the opposite of the outcome
    undo: int = 0  # the Pauli that a reset applies after the outcome -1


@dataclass(frozen=True)
class Measure:
    """Measure the targets in order. Those that commute may be measured together."""

    purpose: Purpose
    targets: tuple[Target, ...]


@dataclass(frozen=True)
class Conditional:
    """Apply the Pauli if the result is 1."""

    pauli: int
    result: int


@dataclass(frozen=True)
class Wait:
    rounds: int


Instruction: TypeAlias = Measure | Conditional | Wait


@dataclass(frozen=True)
class Observable:
    """A sum of results that is certain without noise.

    With ideal boundaries it may include a Pauli that is measured at the end, whose lowest 2k bits
    are on the logical qubits, and the next 2k on their references.
    """

    kind: str
    results: frozenset[int]
    final_pauli: int = 0


@dataclass(frozen=True)
class LogicalProgram:
    k: int
    instructions: tuple[Instruction, ...]
    observables: tuple[Observable, ...] = ()
    # Whether each qubit starts entangled with a noiseless reference, or else in an unknown state.
    has_ideal_boundaries: bool = False

    @property
    def num_measurements(self) -> int:
        """The Paulis that are measured, those of resets included."""
        return sum(len(each.targets) for each in self.instructions if isinstance(each, Measure))


def require_measurements_within(count: int, limit: int) -> None:
    if count > limit:
        raise QembedError(
            f"the program has {count:,} measurements and resets, and the limit for this code is "
            f"{limit:,}; shorten it"
        )


def x_on(qubit: int) -> int:
    return 1 << qubit


def z_on(qubit: int, k: int) -> int:
    return 1 << (k + qubit)


def partners(pauli: int, k: int) -> int:
    """The basis operators that anticommute with the Pauli."""
    x_part, z_part = pauli & ((1 << k) - 1), pauli >> k
    return z_part | (x_part << k)


def anticommute(first: int, second: int, k: int) -> bool:
    """Bits of `first` beyond the 2k of the logical qubits are ignored."""
    return (first & partners(second, k)).bit_count() % 2 == 1
