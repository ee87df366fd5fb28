"""The extraction schemes by name, and the plans that each gives to an experiment's rounds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from qembed_sim._algebra.sparse import Array
from qembed_sim._extraction.bare.scheduler import schedules_for
from qembed_sim._extraction.flagged.scheduler import flagged_rounds
from qembed_sim._extraction.round_gates import RoundGates, bare_gates
from qembed_sim._extraction.schedule import Schedule, measures
from qembed_sim._protocol.steps import RoundKind
from qembed_sim._support.errors import QembedError, require_choice, require_integer, warn

SCHEMES = ("bare", "flagged")


@dataclass(frozen=True)
class SchemeChoice:
    """The arguments that every preset takes, checked before anything slow is built."""

    name: str = "bare"
    effort: int = 1
    seed: int = 0

    def __post_init__(self) -> None:
        require_choice("extraction", self.name, SCHEMES)
        require_integer("schedule_effort", self.effort, minimum=0)
        require_integer("schedule_seed", self.seed, minimum=0)


@dataclass(frozen=True, eq=False)
class Scheme:
    """A scheme at work on an experiment's kinds of round, of which the plain one is first."""

    choice: SchemeChoice
    needed: Sequence[RoundKind]

    @property
    def is_bare(self) -> bool:
        return self.choice.name == "bare"

    def flag_owners(self) -> dict[RoundKind, Array]:
        """Flags add records, so they are chosen at once. A bare order can wait for a circuit."""
        if self.is_bare:
            return {}
        return {each: plan.flag_owners for each, plan in self._own_plans.items()}

    def plans(self, given: Schedule | Iterable[Schedule] | None) -> Mapping[RoundKind, RoundGates]:
        if given is None:
            return self._own_plans
        chosen = self.schedules(_matched(self.needed, given))
        return {each: bare_gates(schedule) for each, schedule in chosen.items()}

    def schedules(
        self,
        given: Mapping[RoundKind, Schedule],
        effort: int | None = None,
        seed: int | None = None,
    ) -> dict[RoundKind, Schedule]:
        if not self.is_bare:
            raise QembedError(
                f"extraction={self.choice.name!r} orders its gates together with the flags', so it "
                "neither takes nor gives a Schedule; build the experiment with schedule_effort or "
                "schedule_seed, or with extraction='bare'"
            )
        effort = self.choice.effort if effort is None else effort
        seed = self.choice.seed if seed is None else seed
        chosen, shortfalls = schedules_for(self.needed, given, effort=effort, seed=seed)
        warn(*shortfalls)
        return chosen

    @cached_property
    def _own_plans(self) -> Mapping[RoundKind, RoundGates]:
        if self.is_bare:
            return self.plans(())
        choice = self.choice
        gates, shortfalls = flagged_rounds(self.needed, effort=choice.effort, seed=choice.seed)
        warn(*shortfalls)
        return gates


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
        matches = [extraction for extraction in needed if measures(schedule, extraction.code)]
        if not matches:
            raise QembedError(
                f"no round measures the checks of {schedule!r}; make it for "
                + " or ".join(repr(extraction.code) for extraction in needed)
                + ", with the checks in the same order"
            )
        for extraction in matches:
            if chosen.setdefault(extraction, schedule) != schedule:
                raise QembedError(f"two different schedules are for {extraction.code!r}; give one")
    return chosen
