"""An experiment's segments in order. They are written out only once the flags are known."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import stim

from qembed_sim._embedding.extractor.hardware import Extractor, FixedGadget
from qembed_sim._extraction.fixed.scheme import FixedScheme
from qembed_sim._extraction.scheme import Scheme, SchemeChoice
from qembed_sim._programs.logical.instructions import Purpose
from qembed_sim._programs.physical.fixed import fixed_layout
from qembed_sim._programs.physical.merge import Merge
from qembed_sim._programs.physical.segments import BlockOperation, Event, Idle, Segment
from qembed_sim._programs.physical.transcript import Transcript, types_of
from qembed_sim._protocol.layout import FlagOwners, Layout, shared_layout
from qembed_sim._protocol.recorder import Recorder
from qembed_sim._protocol.steps import DETECTOR_KINDS, Labels, RoundKind
from qembed_sim._support.progress import progress


@dataclass(frozen=True)
class Period:
    """A stretch of noisy rounds in which one thing is done.

    Attributes:
        kind: "idle", or what a merge is for: "prepare", "measure" or "read". An operation on whole
            blocks takes no round, and is "prepare_block", "read_block" or "transversal_cx".
        start: The noisy rounds before it.
        rounds: Its length.
        operators: What the merge measures, up to sign, as Paulis on the code's logical qubits.
            For whole blocks, their basis; for a CNOT, each control's Z times its target's X.
    """

    kind: Purpose | BlockOperation
    start: int
    rounds: int
    operators: tuple[stim.PauliString, ...] = ()


@dataclass(frozen=True, eq=False)
class Script:
    plain: RoundKind
    segments: tuple[Segment, ...]
    references: int = 0  # the noiseless qubits of ideal boundaries
    extractor: Extractor | None = None  # without one, the hardware is wired anew for each merge
    is_excerpt: bool = False  # of a program with so many operators that they share one gate order

    @cached_property
    def merges(self) -> list[Merge]:
        return [each for each in self.segments if isinstance(each, Merge)]

    @property
    def kinds(self) -> list[RoundKind]:
        """Each kind of round once, the plain one first."""
        return list(dict.fromkeys([self.plain, *(each.merged.kind for each in self.merges)]))

    @cached_property
    def timeline(self) -> tuple[Period, ...]:
        periods, start = [], 0
        for each in self.segments:
            if isinstance(each, Merge):
                periods.append(Period(each.purpose, start, each.rounds, each.merged.operators))
                start += each.rounds
            elif isinstance(each, Idle):
                periods.append(Period("idle", start, each.rounds))
                start += each.rounds
            elif isinstance(each, Event):
                periods.append(Period(each.kind, start, 0, each.operators))
        return tuple(periods)

    def scheme(self, choice: SchemeChoice) -> Scheme:
        if self.extractor is None:
            return Scheme(choice, self.kinds)
        return FixedScheme(choice, self.kinds, self.extractor, self._fixed_gadgets, self.is_excerpt)

    def lay_out(self, flag_owners: FlagOwners) -> Layout:
        if self.extractor is None:
            return shared_layout(flag_owners, self.references)
        return fixed_layout(self.extractor, self._fixed_gadgets, flag_owners, self.references)

    @cached_property
    def _fixed_gadgets(self) -> dict[RoundKind, FixedGadget]:
        rounds = (each.merged for each in self.merges)
        return {each.kind: each.gadget for each in rounds if isinstance(each.gadget, FixedGadget)}

    def write(self, flag_owners: FlagOwners, layout: Layout) -> Transcript:
        checks = self.plain.code.stabilizers
        labels = Labels(
            positions=layout.detector_positions,
            checks=np.arange(len(checks)),
            kinds=np.full(len(checks), DETECTOR_KINDS.index("data")),
            types=types_of(checks),
        )
        transcript = Transcript(Recorder(flag_owners), self.plain, labels)
        with progress("writing rounds", len(self.segments)) as advance:
            for segment in self.segments:
                segment.write(transcript)
                advance(1)
        return transcript
