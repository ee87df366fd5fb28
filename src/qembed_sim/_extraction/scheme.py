"""The extraction schemes by name, and the gates that each gives to an experiment's rounds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qembed_sim._extraction.bare.scheduler import schedules_for
from qembed_sim._extraction.flagged.scheduler import flagged_rounds
from qembed_sim._extraction.round_gates import RoundGates, bare_gates
from qembed_sim._extraction.schedule import Schedule, measures
from qembed_sim._protocol.layout import FlagOwners
from qembed_sim._protocol.steps import RoundKind
from qembed_sim._support.errors import QembedError, Shortfall, require_choice, require_integer

SCHEMES = ("bare", "flagged")
DEFAULT_SCHEME = "bare"


@dataclass(frozen=True)
class SchemeChoice:
    """The arguments that every preset takes, checked before anything slow is built."""

    name: str = DEFAULT_SCHEME
    effort: int = 1
    seed: int = 0

    def __post_init__(self) -> None:
        require_choice("extraction", self.name, SCHEMES)
        require_integer("schedule_effort", self.effort, minimum=0)
        require_integer("schedule_seed", self.seed, minimum=0)


@dataclass(frozen=True, eq=False)
class Scheme:
    """A scheme at work on an experiment's kinds of round, of which the plain one is first.

    It searches only when it is asked, and for its own gates only once.
    """

    choice: SchemeChoice
    needed: Sequence[RoundKind]

    @property
    def is_bare(self) -> bool:
        return self.choice.name == "bare"

    def flag_owners(self) -> FlagOwners:
        if self.is_bare:  # which is known without a search
            return {kind: np.zeros(0, np.int64) for kind in self.needed}
        gates, _ = self._own_gates
        return {kind: gates[kind].flag_owners for kind in self.needed}

    def gates(
        self, given: Schedule | Iterable[Schedule] | None = None
    ) -> tuple[Mapping[RoundKind, RoundGates], list[Shortfall]]:
        """The gates of each kind of round, in the order of a given schedule where one fits."""
        if given is None:
            return self._own_gates
        chosen, shortfalls = self.schedules(_matched(self.needed, given))
        return {kind: bare_gates(schedule) for kind, schedule in chosen.items()}, shortfalls

    def schedules(
        self,
        given: Mapping[RoundKind, Schedule],
        effort: int | None = None,
        seed: int | None = None,
    ) -> tuple[dict[RoundKind, Schedule], list[Shortfall]]:
        if not self.is_bare:
            raise QembedError(
                f"extraction={self.choice.name!r} orders its gates together with the flags', so it "
                "neither takes nor gives a Schedule; build the experiment with schedule_effort or "
                "schedule_seed, or with extraction='bare'"
            )
        effort = self.choice.effort if effort is None else effort
        seed = self.choice.seed if seed is None else seed
        return schedules_for(self.needed, given, effort=effort, seed=seed)

    @cached_property
    def _own_gates(self) -> tuple[Mapping[RoundKind, RoundGates], list[Shortfall]]:
        if self.is_bare:
            return self.gates(given=())
        return flagged_rounds(self.needed, effort=self.choice.effort, seed=self.choice.seed)


def _matched(
    needed: Sequence[RoundKind], given: Schedule | Iterable[Schedule]
) -> dict[RoundKind, Schedule]:
    listed: list[object] = [given]
    if isinstance(given, Iterable) and not isinstance(given, str):
        listed = list(given)
    chosen: dict[RoundKind, Schedule] = {}
    for schedule in listed:
        if not isinstance(schedule, Schedule):
            raise QembedError(
                f"schedule takes a Schedule or a list of them, not {repr(schedule)[:80]}; make "
                "one with Schedule(code, layers)"
            )
        matches = [kind for kind in needed if measures(schedule, kind.code)]
        if not matches:
            raise QembedError(
                f"no round measures the checks of {schedule!r}; make it for "
                + " or ".join(repr(kind.code) for kind in needed)
                + ", with the checks in the same order"
            )
        for kind in matches:
            if chosen.setdefault(kind, schedule) != schedule:
                raise QembedError(f"two different schedules are for {kind.code!r}; give one")
    return chosen
