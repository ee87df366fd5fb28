"""The notice that a circuit has lost distance, from what was learnt while it was built."""

from typing import NamedTuple

from qembed_sim._extraction.failures import HookLoss
from qembed_sim._programs.physical.script import Script

AGAINST_HOOKS = {
    "bare": 'to keep it, use extraction="flagged" (--extraction flagged), which can pay at low p',
    "flagged": "the flags fell short, so raise schedule_effort or try another schedule_seed",
}
_BECAUSE = {
    "hooks": ", because of hooks (faults that spread within a round of gates)",
    "rounds": ", because too few rounds guard against wrong outcomes",
    "other": ", and neither hooks nor too few rounds are the cause",
    "unknown": "",
}


class LostDistance(NamedTuple):
    at_most: int
    expected: int
    cause: str
    remedy: str
    is_certain: bool = True  # that the circuit's own observables and rounds show the fault

    def __str__(self) -> str:
        bound = "is at most" if self.is_certain else "may be as low as"
        return (
            f"the circuit's fault distance {bound} {self.at_most}, not {self.expected}"
            f"{_BECAUSE[self.cause]}; {self.remedy}"
        )


def more_rounds(wanted: int, rounds: int) -> str:
    return f"use {wanted} rounds in place of {rounds}"


def lost_distance(
    script: Script, hooks: HookLoss | None, *, has_wrong_results: bool, sees_all: bool
) -> LostDistance | None:
    """The greater loss: to hooks, or to a merge whose every round can misread one vertex."""
    short = [
        (merge.rounds, wanted)
        for merge in script.merges
        if has_wrong_results
        and merge.merged.kind.single_round is None
        and merge.rounds < (wanted := merge.merged.gadget.target_distance or 0)
    ]
    rounds, wanted = min(short, default=(0, 0))
    if hooks is not None and (not short or hooks.weight < rounds):
        remedy = AGAINST_HOOKS["bare"]
        if short:
            remedy += f", and {more_rounds(wanted, rounds)}"
        return LostDistance(hooks.weight, hooks.distance, "hooks", remedy, sees_all)
    if short:
        return LostDistance(rounds, wanted, "rounds", more_rounds(wanted, rounds), sees_all)
    return None
