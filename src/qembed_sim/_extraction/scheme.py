"""The extraction schemes by name, and the gates that each gives to an experiment's rounds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qembed_sim._extraction import auto
from qembed_sim._extraction.bare.losses import hook_losses
from qembed_sim._extraction.bare.scheduler import Ordering, family_schedule, schedules_for
from qembed_sim._extraction.failures import HookLoss
from qembed_sim._extraction.flagged.scheduler import flagged_rounds
from qembed_sim._extraction.round_gates import RoundGates, bare_gates
from qembed_sim._extraction.schedule import Schedule, measures
from qembed_sim._protocol.layout import FlagOwners
from qembed_sim._protocol.steps import RoundKind
from qembed_sim._support.errors import QembedError, Shortfall, require_choice, require_integer

SCHEMES = ("auto", "bare", "flagged")
DEFAULT_SCHEME = "auto"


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


class Gates(NamedTuple):
    by_kind: Mapping[RoundKind, RoundGates]
    shortfalls: list[Shortfall]
    ordering: Ordering | None  # of bare rounds


@dataclass(frozen=True, eq=False)
class Scheme:
    """A scheme at work on an experiment's kinds of round, of which the plain one is first.

    It searches only when it is asked, and for its own gates only once.
    """

    choice: SchemeChoice
    needed: Sequence[RoundKind]

    @property
    def name(self) -> str:
        """The scheme that runs: "bare" or "flagged"."""
        if self.choice.name != "auto":
            return self.choice.name
        return "flagged" if self.flags_pay else "bare"

    @property
    def can_flag(self) -> bool:
        return auto.can_flag(self.needed, self.choice.effort)

    @cached_property
    def flags_pay(self) -> bool | None:
        """For the round that hooks harm most. None if none is known to lose distance."""
        if not self.can_flag or auto.is_too_strong(self.needed[0]):
            return None
        bare = self._bare
        assert bare.ordering is not None
        # Faults that need the hooks of two kinds of round are few, so a round's own go first.
        own = [(kind, loss) for kind, found in bare.ordering.losses.items() for loss in found]
        worst = min(own, key=_weight, default=None)
        if worst is None or worst[0] is not self.needed[0]:
            worst = min(self.losses(bare), key=_weight, default=None)
        if worst is None:
            return None
        return auto.flags_pay(*worst, bare.by_kind, self.choice.effort, self.choice.seed)

    def flag_owners(self) -> FlagOwners:
        if self.name == "bare":
            return {kind: np.zeros(0, np.int64) for kind in self.needed}
        return {kind: gates.flag_owners for kind, gates in self._flagged.by_kind.items()}

    def gates(
        self, given: Schedule | Iterable[Schedule] | None = None, *, overlap: bool = False
    ) -> Gates:
        """The gates of each kind of round. With a given schedule, all rounds are bare."""
        if given is not None:
            return _bare_gates(self.schedules(_matched(self.needed, given)))
        if self.name == "flagged":
            return self._flagged
        return self._overlapped if overlap else self._bare

    def losses(self, gates: Gates) -> list[tuple[RoundKind, HookLoss]]:
        """The light faults found in bare gates. Flagged ones tell theirs as shortfalls."""
        if gates.ordering is None:
            return []
        return hook_losses(self.needed, gates.ordering, self.choice.effort, self.choice.seed)

    def schedules(
        self,
        given: Mapping[RoundKind, Schedule],
        effort: int | None = None,
        seed: int | None = None,
    ) -> Ordering:
        if self.choice.name == "flagged":
            raise QembedError(
                "extraction='flagged' orders its gates together with the flags', so it neither "
                "takes nor gives a Schedule; build the experiment with schedule_effort or "
                "schedule_seed, or with extraction='bare'"
            )
        effort = self.choice.effort if effort is None else effort
        seed = self.choice.seed if seed is None else seed
        return self._ordering(given, effort, seed)

    def _ordering(self, given: Mapping[RoundKind, Schedule], effort: int, seed: int) -> Ordering:
        return schedules_for(self.needed, given, effort=effort, seed=seed)

    @cached_property
    def _bare(self) -> Gates:
        return _bare_gates(self._ordering({}, self.choice.effort, self.choice.seed))

    @cached_property
    def _overlapped(self) -> Gates:
        """A family's order leaves room for resets and measurements. A searched one need not."""
        plain, known = self.needed[0], family_schedule(self.needed[0])
        is_fast = any(kind.single_round is not None for kind in self.needed)
        if known is None or plain.is_best_order or is_fast or not self.choice.effort:
            return self._bare
        return _bare_gates(self._ordering({plain: known}, self.choice.effort, self.choice.seed))

    @cached_property
    def _flagged(self) -> Gates:
        effort, seed = self.choice.effort, self.choice.seed
        return Gates(*flagged_rounds(self.needed, effort=effort, seed=seed), None)


def _weight(found: tuple[RoundKind, HookLoss]) -> int:
    return found[1].weight


def _bare_gates(ordering: Ordering) -> Gates:
    gates = {kind: bare_gates(schedule) for kind, schedule in ordering.schedules.items()}
    return Gates(gates, ordering.shortfalls, ordering)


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
