"""A program as a list of logical instructions, to be lowered to rounds or only counted.

Its unitaries have been commuted away, so every Pauli acts on the logical qubits as they are at the
start. A Pauli is an int, with a bit for each factor: X_0 to X_{k-1}, and then Z_0 to Z_{k-1}.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import stim

from qembed_sim._support.errors import QembedError

MAX_LOGICALS = 10_000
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
    # `pauli` and `undo` as the program writes them, after the unitaries so far.
    named: int = 0
    named_undo: int = 0


@dataclass(frozen=True)
class Measure:
    """Measure the targets in order. Those that commute may be measured together."""

    purpose: Purpose
    targets: tuple[Target, ...]
    is_merge: bool = False  # whether it is one even where whole blocks could be prepared or read


@dataclass(frozen=True)
class Conditional:
    """Apply the Pauli if the result is 1."""

    pauli: int
    result: int


@dataclass(frozen=True)
class Wait:
    rounds: int


@dataclass(frozen=True, eq=False)
class Transversal:
    """CNOTs to be done physically. Their logical effect is commuted away like any other."""

    pairs: tuple[tuple[int, int], ...]  # each control with its target
    paulis: Mapping[int, tuple[int, int]]  # the X and the Z of each of those qubits, just before
    text: str


@dataclass(frozen=True)
class Turn:
    """A noiseless exp(-i pi P / 8), which stands for a magic state with this error."""

    pauli: int
    error: float


@dataclass(frozen=True)
class BareRotation:
    """exp(-i pi P / 8) by a T gate on a bare qubit.

    With ideal boundaries, a further reference takes a copy of the bare qubit in the place of the
    gate. The result then says whether that is minus P.
    """

    pauli: int
    negative: bool = False
    result: int | None = None


Instruction: TypeAlias = Measure | Conditional | Wait | Transversal | Turn | BareRotation


@dataclass(frozen=True)
class Observable:
    """A sum of results that is certain without noise.

    With ideal boundaries it may include a Pauli that is measured at the end, whose lowest 2k bits
    are on the logical qubits, and the next on the references.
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
    shown_results: int | None = None  # how many of its results are the user's; by default, all

    @property
    def num_references(self) -> int:
        has_copy = any(isinstance(each, BareRotation) for each in self.instructions)
        return self.k + has_copy if self.has_ideal_boundaries else 0

    @property
    def num_measurements(self) -> int:
        """The Paulis that are measured, those of resets included, and the transversal CNOTs."""
        count = sum(len(each.pairs) for each in self.instructions if isinstance(each, Transversal))
        count += sum(isinstance(each, BareRotation) for each in self.instructions)
        return count + sum(len(m.targets) for m in self.instructions if isinstance(m, Measure))


def require_few_logicals(k: int) -> None:
    """A program keeps tableaux of them all."""
    if k > MAX_LOGICALS:
        raise QembedError(
            f"the code has k = {k:,} logical qubits, and the limit for a program is "
            f"{MAX_LOGICALS:,}; leave out the blocks and the idle qubits that it does not use"
        )


def require_measurements_within(count: int, limit: int) -> None:
    if count > limit:
        raise QembedError(
            f"the program has {count:,} measurements, resets and transversal gates, and the limit "
            f"for this code is {limit:,}; shorten it"
        )


def first_reset(pauli: int, undo: int) -> Target:
    """A reset that no unitary comes before."""
    return Target(pauli, undo=undo, named=pauli, named_undo=undo)


def x_on(qubit: int) -> int:
    return 1 << qubit


def z_on(qubit: int, k: int) -> int:
    return 1 << (k + qubit)


def qubits_of(pauli: int, k: int) -> int:
    """A bit for each qubit that it acts on."""
    return (pauli | pauli >> k) & ((1 << k) - 1)


def on_logicals(pauli: int, k: int) -> int:
    """The Pauli without its factors on the references."""
    return pauli & ((1 << (2 * k)) - 1)


def as_int(pauli: stim.PauliString) -> int:
    packed = np.packbits(np.concatenate(pauli.to_numpy()), bitorder="little")
    return int.from_bytes(packed.tobytes(), "little")


def as_pauli_string(pauli: int, k: int) -> stim.PauliString:
    packed = np.frombuffer(pauli.to_bytes((2 * k + 7) // 8, "little"), np.uint8)
    factors = np.unpackbits(packed, count=2 * k, bitorder="little").astype(bool)
    return stim.PauliString.from_numpy(xs=factors[:k], zs=factors[k:])


def partners(pauli: int, k: int) -> int:
    """The basis operators that anticommute with the Pauli."""
    x_part, z_part = pauli & ((1 << k) - 1), pauli >> k
    return z_part | (x_part << k)


def anticommute(first: int, second: int, k: int) -> bool:
    """Bits of `first` beyond the 2k of the logical qubits are ignored."""
    return (first & partners(second, k)).bit_count() % 2 == 1
