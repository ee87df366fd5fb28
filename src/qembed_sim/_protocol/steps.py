"""The compiler's input: a gate-free list of steps, with detectors as parities of outcomes.

Steps number the qubits as their round's code does, and a `Layout` says which qubits of the circuit
those are. Every compilation makes the same records in the same order, so an index means the same in
all of them.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import LETTERS, PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._codes.subsystem_code import SubsystemCode
from qembed_sim._support.memory import require_memory

_BYTES_PER_GATE = 800  # of a round, while its circuit is compiled


@dataclass(frozen=True, eq=False)
class Sites:
    """Qubits, each with a basis given as an index into `paulis.LETTERS`."""

    qubits: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    letters: Array = field(default_factory=lambda: np.zeros(0, np.uint8))

    @staticmethod
    def along(letter: str, qubits: Array) -> "Sites":
        return Sites(qubits, np.full(len(qubits), LETTERS.index(letter), np.uint8))

    def __len__(self) -> int:
        return len(self.qubits)

    def __add__(self, other: "Sites") -> "Sites":
        return Sites(
            np.concatenate([self.qubits, other.qubits]),
            np.concatenate([self.letters, other.letters]),
        )


@dataclass(frozen=True, eq=False)
class RoundKind:
    """The checks that a round measures, and what their gate order has to protect.

    Faults during the round must not add up to a light Pauli that commutes with `watched_checks`
    and anticommutes with one of `logicals`. In a memory these are the code's checks and logicals;
    in a merged round they are those of the paper's complex G.
    """

    code: StabilizerCode
    watched_checks: PauliTable
    logicals: PauliTable
    distance: int | None = None  # the lightest such Pauli without hooks, where it is known
    known_layers: Matrix | None = None  # checks by qubits: a family's layer for each gate
    is_best_order: bool = False  # whether no search can beat `known_layers`
    unmerged: "RoundKind | None" = None  # for a merged code: the code its first checks extend
    # In fast surgery: a round's meta-checks, and the outcomes that rest on it alone, by checks.
    single_round: tuple[Matrix, Matrix] | None = None
    check_sums: Matrix | None = None  # the `detectors`, if they are not the checks themselves
    relations: Matrix | None = None  # sums of checks that are certain in each round on its own

    @cached_property
    def detectors(self) -> Matrix:
        """Detectors by measured checks: the sums that keep their value from round to round."""
        if self.check_sums is None:
            return sparse.identity(len(self.code.stabilizers))
        return self.check_sums


def plain_kind(code: StabilizerCode, *, with_logicals: bool = True) -> RoundKind:
    """The rounds of a code on its own, with what its family knows about them."""
    gates = code._measured.stabilizers.letters.nnz
    require_memory(_BYTES_PER_GATE * gates, f"rounds of {gates:,} gates", "use a smaller code")
    logicals = code.basis if with_logicals else code.stabilizers[:0]
    facts = code.family
    known = facts.distance, facts.gate_layers, facts.is_best_order
    return with_gauge(RoundKind(code, code.stabilizers, logicals, *known))


def with_gauge(kind: RoundKind) -> RoundKind:
    """A subsystem code's round measures its gauge generators, and its detectors are their sums."""
    code = kind.code
    if not isinstance(code, SubsystemCode):
        return kind
    return replace(kind, code=code._measured, check_sums=code._sums, relations=code._relations)


@dataclass(frozen=True, eq=False)
class TGate:
    """A rotation by pi/8, in the opposite direction if the sum of some earlier records is 1."""

    lookbacks: Matrix | None  # one row; None for a CNOT onto the last reference in its place
    is_inverse: bool = False


@dataclass(frozen=True, eq=False)
class Round:
    """A noisy round. It prepares `reset`, measures every check and reads `readout`.

    Its records are the checks in order (0 where the signed check is +1), then `readout` in order,
    then the flags of its extraction scheme. With a `gate`, the withheld check's comes first.
    """

    kind: RoundKind
    reset: Sites = field(default_factory=Sites)
    readout: Sites = field(default_factory=Sites)
    capacity_noise: bool = False  # code-capacity noise strikes once, before these checks
    withheld: int | None = None  # a check that is not measured
    gate: TGate | None = None  # a rotation about that check, by way of its check qubit


@dataclass(frozen=True, eq=False)
class Coupling:
    """A noisy layer between rounds: each target takes its letter if its control's letter is -1."""

    controls: Sites
    targets: Sites


@dataclass(frozen=True, eq=False)
class IdealMeasurement:
    """A time boundary: a noiseless measurement of signed Paulis on data, and then on references."""

    paulis: PauliTable


@dataclass(frozen=True, eq=False)
class IdealRotation:
    """A noiseless rotation about a signed Pauli on the data. With noise, that Pauli may follow."""

    pauli: PauliTable
    gate: TGate
    error: float


DETECTOR_KINDS = ("data", "vertex", "face", "meta", "flag", "herald")
DETECTOR_TYPES = ("", "X", "Z")


@dataclass(frozen=True, eq=False)
class Labels:
    """Where some detectors are and what they watch, with a row for each."""

    positions: Array  # spatial coordinates; time is appended
    checks: Array
    kinds: Array  # indices into DETECTOR_KINDS
    types: Array  # indices into DETECTOR_TYPES

    def __getitem__(self, rows: Array | slice) -> "Labels":
        return Labels(self.positions[rows], self.checks[rows], self.kinds[rows], self.types[rows])

    def __add__(self, other: "Labels") -> "Labels":
        return Labels(
            np.concatenate([self.positions, other.positions]),
            np.concatenate([self.checks, other.checks]),
            np.concatenate([self.kinds, other.kinds]),
            np.concatenate([self.types, other.types]),
        )

    def of_kind(self, kind: str) -> "Labels":
        """The same places, for detectors that are no check's own and so have no type."""
        kinds = np.full(len(self.checks), DETECTOR_KINDS.index(kind))
        return Labels(self.positions, self.checks, kinds, np.zeros_like(self.types))


@dataclass(frozen=True, eq=False)
class Detectors:
    """One detector per row; column j stands for `rec[-1 - j]`. Time then advances by one."""

    lookbacks: Matrix
    labels: Labels


@dataclass(frozen=True, eq=False)
class Observables:
    """Row i joins observable `indices[i]`; column j stands for `rec[-1 - j]`."""

    indices: Array
    lookbacks: Matrix


@dataclass(frozen=True, eq=False)
class Repeat:
    steps: tuple["Step", ...]
    count: int


Step: TypeAlias = (
    Round | Coupling | IdealMeasurement | IdealRotation | Detectors | Observables | Repeat
)
