"""Which qubits of the circuit each kind of round runs on."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.stabilizer_code import StabilizerCode, check_positions
from qembed_sim._protocol.steps import RoundKind

FlagOwners: TypeAlias = Mapping[RoundKind, Array]  # the check that each flag watches
Positions: TypeAlias = Mapping[int, list[float]]  # coordinates by circuit qubit


@dataclass(frozen=True, eq=False)
class Placement:
    """The circuit's qubits in one kind of round. They are live: each takes noise, busy or not."""

    data: Array  # for each qubit of the round's code: the data, and then a gadget's ancillas
    checks: Array
    flags: Array

    def qubits(self, *, with_flags: bool) -> Array:
        return np.concatenate(
            [self.data, self.checks, self.flags if with_flags else self.flags[:0]]
        )


@dataclass(frozen=True, eq=False)
class Layout:
    """The qubits of a whole experiment. Every round has the data on the same ones."""

    placements: Mapping[RoundKind, Placement]  # the plain round's is first
    references: Array  # noiseless qubits, which only ideal boundaries touch
    data_positions: Positions  # of all data and ancilla qubits, in use or not
    helper_positions: Positions  # likewise, of all check qubits and flags
    detector_positions: Array  # where to show each check of the plain round

    @property
    def num_qubits(self) -> int:
        """All but the references."""
        return len(self.data_positions) + len(self.helper_positions)

    @property
    def plain(self) -> Placement:
        return next(iter(self.placements.values()))

    def helpers(self, *, with_flags: bool) -> Positions:
        if with_flags:
            return self.helper_positions
        flags = {flag for each in self.placements.values() for flag in each.flags.tolist()}
        return {qubit: at for qubit, at in self.helper_positions.items() if qubit not in flags}

    @property
    def boundary_qubits(self) -> Array:
        """What an ideal measurement acts on: the data, and then the references."""
        return np.concatenate([self.plain.data, self.references])


def shared_layout(flag_owners: FlagOwners, references: int) -> Layout:
    """The hardware that is wired anew for each round: the ancillas of one merge serve the next.

    Data and ancillas come first, then references, check qubits and flags, each shared by index.
    """
    # Of equal sizes the last is taken, so that a merged code goes before its data code.
    codes = [kind.code for kind in reversed(list(flag_owners))]
    qubit_places, _ = places(max(codes, key=lambda code: code.n))
    _, check_places = places(max(codes, key=lambda code: len(code.stabilizers)))
    flag_places = beside(check_places, max(flag_owners.values(), key=len))
    first_check = len(qubit_places) + references
    first_flag = first_check + len(check_places)
    placements = {
        kind: Placement(
            data=np.arange(kind.code.n),
            checks=first_check + np.arange(len(kind.code.stabilizers)),
            flags=first_flag + np.arange(len(owners)),
        )
        for kind, owners in flag_owners.items()
    }
    helper_places = check_places.tolist() + flag_places.tolist()
    plain_code = codes[-1]
    return Layout(
        placements,
        references=np.arange(len(qubit_places), first_check),
        data_positions=dict(enumerate(qubit_places.tolist())),
        helper_positions=dict(enumerate(helper_places, start=first_check)),
        detector_positions=check_places[: len(plain_code.stabilizers)],
    )


def places(code: StabilizerCode) -> tuple[Array, Array]:
    """Where the qubits and the checks are. Without coordinates they lie on two lines."""
    checks = check_positions(code)
    if code.coordinates is not None and checks is not None:
        return code.coordinates, checks
    return on_two_lines(code.n, len(code.stabilizers))


def on_two_lines(qubits: int, checks: int) -> tuple[Array, Array]:
    return (
        np.column_stack([np.arange(qubits), np.zeros(qubits)]),
        np.column_stack([np.arange(checks), np.ones(checks)]),
    )


def beside(positions: Array, owners: Array) -> Array:
    """A place for each flag, a little to one side of its check and of that check's other flags."""
    return np.asarray(positions[owners] + 0.1 * (1 + ranks(owners)[:, None]))


def ranks(owners: Array) -> Array:
    """For each flag, the earlier flags of its check."""
    order, found = np.argsort(owners, kind="stable"), np.empty(len(owners), np.int64)
    found[order] = np.arange(len(owners)) - np.searchsorted(owners[order], owners[order])
    return found
