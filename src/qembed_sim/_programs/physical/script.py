"""An experiment's segments in order. They are written out only once the flags are known."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import stim

from qembed_sim._programs.logical.instructions import Purpose
from qembed_sim._programs.physical.merge import Merge
from qembed_sim._programs.physical.segments import Idle, Segment
from qembed_sim._programs.physical.transcript import Transcript, types_of
from qembed_sim._protocol.layout import FlagOwners, Hardware, Layout, shared_layout
from qembed_sim._protocol.recorder import Recorder
from qembed_sim._protocol.steps import DETECTOR_KINDS, Labels, RoundKind
from qembed_sim._support.progress import progress


@dataclass(frozen=True)
class Period:
    """A stretch of noisy rounds in which one thing is done.

    Attributes:
        kind: "idle", or what a merge is for: "prepare", "measure" or "read".
        start: The noisy rounds before it.
        rounds: Its length.
        operators: What the merge measures, up to sign, as Paulis on the code's logical qubits.
    """

    kind: Purpose
    start: int
    rounds: int
    operators: tuple[stim.PauliString, ...] = ()


@dataclass(frozen=True, eq=False)
class Script:
    plain: RoundKind
    segments: tuple[Segment, ...]
    references: int = 0  # the noiseless qubits of ideal boundaries
    hardware: Hardware = shared_layout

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
        return tuple(periods)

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
