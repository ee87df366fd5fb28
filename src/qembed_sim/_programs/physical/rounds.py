"""From a draft's stretches to segments, with the plain rounds that stand between them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._codes.logicals import logical_action
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._programs.logical.instructions import Wait
from qembed_sim._programs.physical.blocks import Basis, Block
from qembed_sim._programs.physical.coupling import CnotLayer
from qembed_sim._programs.physical.gadgets import physical
from qembed_sim._programs.physical.injection import (
    Direction,
    IdealTurn,
    Injection,
    injection_rounds,
)
from qembed_sim._programs.physical.merge import Merge
from qembed_sim._programs.physical.segments import Event, Idle, ProductEnd, ProductStart, Segment
from qembed_sim._programs.physical.stretches import (
    DraftInjection,
    DraftMerge,
    DraftTurn,
    Preparation,
    Readout,
    Stretch,
)
from qembed_sim._programs.physical.transcript import Observed
from qembed_sim._protocol.steps import Sites

Users: TypeAlias = Mapping[int, frozenset[int]]  # for each signal, the observables that include it
_Joined: TypeAlias = DraftMerge | DraftTurn | Preparation | CnotLayer | Wait | list[Readout]


@dataclass(frozen=True)
class Pace:
    """How a program's operations are done, and in how many rounds."""

    merged_rounds: int | None = None  # by default, as many as the distance that the gadget keeps
    idle_rounds: int = 1  # between two operations
    share_merges: bool = True
    transversal: bool = True  # whether whole blocks are prepared and read qubit by qubit


@dataclass(eq=False)
class Assembly:
    """A preparation waits for the next plain round, and a readout ends one."""

    code: StabilizerCode
    basis: PauliTable  # the working one
    users: Users
    pace: Pace
    is_ideal: bool
    directions: Mapping[int, Direction]  # of the T gates, by their values
    _segments: list[Segment] = field(default_factory=list)
    _waiting: dict[Block, Basis] = field(default_factory=dict)
    _needs_gap: bool = False

    def segments(self, stretches: Sequence[Stretch]) -> list[Segment]:
        """All but the ideal boundaries, next to which there are plain rounds too."""
        # Noise that strikes once does so as soon as there is something to harm.
        struck = next(filter(self._is_exposed, stretches), None)
        self._needs_gap = self.is_ideal
        for stretch in _with_readouts_joined(stretches):
            if isinstance(stretch, Preparation):
                self._waiting[stretch.block] = stretch.basis
            elif isinstance(stretch, Wait):
                self._idle(Idle(stretch.rounds, capacity_noise=stretch is struck))
            elif isinstance(stretch, DraftTurn):
                pauli, direction = (
                    physical(self.basis, [stretch.pauli]),
                    self.directions[stretch.direction],
                )
                self._segments.append(IdealTurn(pauli, direction, stretch.error))
            elif isinstance(stretch, list):
                self._read(stretch, capacity_noise=struck in stretch)
            else:
                self._operate(stretch, capacity_noise=stretch is struck)
        last = Idle(max(1, self.pace.idle_rounds), capacity_noise=struck is None)
        is_open = not self._segments or isinstance(self._segments[-1], CnotLayer)
        if is_open or (self.is_ideal and (self.pace.idle_rounds or self._waiting)):
            self._idle(last)
        return self._segments

    def _is_exposed(self, stretch: Stretch) -> bool:
        if isinstance(stretch, DraftMerge | Readout):
            return self.is_ideal or stretch.purpose != "prepare"
        return isinstance(stretch, Wait)

    def _operate(self, stretch: DraftMerge | CnotLayer, *, capacity_noise: bool) -> None:
        # Straight after a preparation, a merge would have no detector for the data's own checks.
        if self._waiting or (self._needs_gap and self.pace.idle_rounds):
            self._idle(Idle(max(1, self.pace.idle_rounds)))
        self._start()
        if isinstance(stretch, CnotLayer):
            self._segments += [Event("transversal_cx", self._coupled(stretch)), stretch]
        else:
            self._segments.append(self._merge(stretch, capacity_noise=capacity_noise))
        self._needs_gap = True

    def _idle(self, rounds: Idle) -> None:
        self._start()
        self._segments.append(rounds)
        self._needs_gap = False

    def _start(self) -> None:
        """The preparations that wait. Other data qubits start in |0>, with no check known."""
        code, blocks = self.code, self._waiting
        is_first = not (self._segments or self.is_ideal)
        if not (blocks or is_first):
            return
        sites, kept = _sites(blocks), np.full(len(code.stabilizers), not is_first)
        for block in blocks:
            kept[block.rows] = False
        if is_first:
            sites += Sites.along("Z", np.setdiff1d(np.arange(code.n), sites.qubits))
        unchanged = sparse.identity(len(kept))[np.flatnonzero(kept)]
        known = [block.diagonal_checks(basis)[0] for block, basis in blocks.items()]
        if blocks:
            self._segments.append(Event("prepare_block", self._diagonal(blocks)))
        self._segments.append(ProductStart(sites, sparse.vstack([unchanged, *known]), kept))
        self._waiting = {}

    def _read(self, readouts: list[Readout], *, capacity_noise: bool) -> None:
        blocks = {block: basis for each in readouts for block, basis in each.bases.items()}
        sites = _sites(blocks)
        self._idle(Idle(max(1, self.pace.idle_rounds), capacity_noise, readout=sites))
        sums, supports = zip(*(b.diagonal_checks(own) for b, own in blocks.items()), strict=True)
        signals = sparse.vstack([each.signals for each in readouts])
        end = ProductEnd(
            sparse.vstack(sums),
            sparse.vstack(supports)[:, sites.qubits],
            signals[:, sites.qubits],
            observed(self.users, readouts[0].first_signal, signals.shape[0]),
        )
        self._segments += [end, Event("read_block", self._diagonal(blocks))]

    def _merge(self, draft: DraftMerge, *, capacity_noise: bool) -> Merge:
        gadget, flips = draft.gadget.merged.gadget, draft.flips
        measured = gadget.cone.measured
        by_byproduct = observed(self.users, draft.first_signal + len(measured), flips.shape[0])
        rounds = self.pace.merged_rounds or gadget.target_distance or measured.weights().min()
        merge = Merge(
            draft.gadget.merged,
            rounds=int(rounds),
            by_outcomes=observed(self.users, draft.first_signal, len(measured)),
            by_readouts=replace(by_byproduct, choices=sparse.multiply(by_byproduct.choices, flips)),
            flips=flips,
            purpose=draft.purpose,
            capacity_noise=capacity_noise,
        )
        if not isinstance(draft, DraftInjection):
            return merge
        return Injection(
            **vars(replace(merge, rounds=injection_rounds(gadget))),
            vertex=draft.vertex,
            direction=self.directions.get(draft.direction),
            by_result=observed(self.users, draft.first_signal + 1 + flips.shape[0], 1),
        )

    def _diagonal(self, blocks: Mapping[Block, Basis]) -> tuple[stim.PauliString, ...]:
        """What the blocks are prepared or read in, on the code's logical qubits."""
        return tuple(
            self._named[qubit + (self.code.k if basis == "Z" else 0)]
            for block, basis in blocks.items()
            for qubit in block.logicals.tolist()
        )

    @cached_property
    def _named(self) -> list[stim.PauliString]:
        return list(logical_action(self.code.basis, self.basis))

    def _coupled(self, layer: CnotLayer) -> tuple[stim.PauliString, ...]:
        return tuple(
            self._named[self.code.k + control] * self._named[target]
            for pair in layer.pairs
            for control, target in zip(pair.control.logicals, pair.target.logicals, strict=True)
        )


def observed(users: Users, first: int, count: int) -> Observed:
    """How the observables take up `count` signals from the `first` on."""
    own = [users[first + signal] for signal in range(count)]
    indices = np.array(sorted(frozenset[int]().union(*own)), np.int64)
    rows = (np.searchsorted(indices, sorted(each)).tolist() for each in own)
    return Observed(indices, sparse.mod2(sparse.from_supports(rows, len(indices)).T))


def _sites(blocks: Mapping[Block, Basis]) -> Sites:
    return sum((block.sites(basis) for block, basis in blocks.items()), Sites())


def _with_readouts_joined(
    stretches: Iterable[Stretch],
) -> list[_Joined]:
    """Readouts of different blocks, with nothing but other blocks' preparations between them."""
    joined: list[_Joined] = []
    together: list[Readout] | None = None
    prepared: set[Block] = set()  # since the first of those, as each block that was read is
    for stretch in stretches:
        if not isinstance(stretch, Readout):
            joined.append(stretch)
            if isinstance(stretch, Preparation):
                prepared.add(stretch.block)
            else:
                together = None
        elif together is not None and prepared.isdisjoint(stretch.bases):
            together.append(stretch)
        else:
            together, prepared = [stretch], set()
            joined.append(together)
    return joined
