"""The gates of an experiment on an extractor."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

from qembed_sim._embedding.extractor.hardware import Extractor, FixedGadget, Timetable
from qembed_sim._embedding.extractor.wiring import Wiring
from qembed_sim._extraction.bare.losses import hook_losses
from qembed_sim._extraction.bare.scheduler import Ordering
from qembed_sim._extraction.failures import HookLoss
from qembed_sim._extraction.fixed.timetable import as_round, bare_timetable, round_of
from qembed_sim._extraction.hooks.search import lightest_fault
from qembed_sim._extraction.schedule import Schedule, from_times
from qembed_sim._extraction.scheme import Gates, Scheme
from qembed_sim._protocol.steps import RoundKind
from qembed_sim._support.errors import QembedError, Shortfall

# With more distinct merges than these, none gets a search of its own and only the first are judged.
MOST_SEARCHED = 4


@dataclass(frozen=True, eq=False)
class FixedScheme(Scheme):
    """Flags are the extractor's own. Without them, few operators are worth a search each."""

    extractor: Extractor
    gadgets: Mapping[RoundKind, FixedGadget]
    shares_order: bool = False  # even among few operators

    def __post_init__(self) -> None:
        if self.choice.name == "flagged" and not self.can_flag:
            raise QembedError(
                "extraction='flagged' needs flag qubits, and this extractor was built without "
                "any; build it with flags=True"
            )

    @property
    def name(self) -> str:
        return "flagged" if self.flags_pay and self.choice.name != "bare" else "bare"

    @property
    def can_flag(self) -> bool:
        return self.extractor._flags is not None

    @cached_property
    def flags_pay(self) -> bool | None:
        return True if len(self.extractor._flag_owners) else None

    def losses(self, gates: Gates) -> list[tuple[RoundKind, HookLoss]]:
        if gates.ordering is None:
            return []
        judged = self.needed[: 1 + MOST_SEARCHED]
        return hook_losses(judged, gates.ordering, self.choice.effort, self.choice.seed)

    def _ordering(self, given: Mapping[RoundKind, Schedule], effort: int, seed: int) -> Ordering:
        flags, (plain, *merged) = self.extractor._flags, self.needed
        if flags is not None and not self.flags_pay and not given and effort == 1:
            # No operator needed a flag in this order, which a new search cannot promise.
            found = Ordering({plain: from_times(plain.code, flags.plain.times)}, [], {})
            table = flags.merged
        elif (len(merged) <= MOST_SEARCHED and not self.shares_order) or not effort:
            return super()._ordering(given, effort, seed)
        else:
            found = Scheme(self.choice, [plain])._ordering(given, effort, seed)
            table = _timetable(self.extractor._wiring, found.schedules[plain])
        for kind in merged:
            if kind not in given:
                times = round_of(self.gadgets[kind], table)[0].times
                found.schedules[kind] = from_times(kind.code, times)
        return found

    @cached_property
    def _flagged(self) -> Gates:
        flags, (plain, *merged) = self.extractor._flags, self.needed
        assert flags is not None
        gates = {plain: as_round(plain.code.stabilizers, flags.plain)}
        gates |= {kind: round_of(self.gadgets[kind], flags.merged)[0] for kind in merged}
        for kind in merged[:MOST_SEARCHED]:
            fault = lightest_fault(kind, (gates[plain], gates[kind]), effort=1, seed=0, care="long")
            if fault is not None:
                message = (
                    f"even with the extractor's flags the circuit distance may be as low as "
                    f"{fault.weight}, not {fault.target}; build it with more effort or max_degree"
                )
                return Gates(gates, [Shortfall(message)], None)
        return Gates(gates, [], None)


@lru_cache(maxsize=8)
def _timetable(wiring: Wiring, plain: Schedule) -> Timetable:
    return bare_timetable(wiring, plain, keeps_order=True)
