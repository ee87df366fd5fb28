"""The notice that a circuit has lost distance, from what was learnt while it was built."""

from typing import NamedTuple

from qembed_sim._circuits.noise_rules import NoiseRules
from qembed_sim._codes.blocks import outcome_distances, unequal_distances
from qembed_sim._embedding.embedding import Gadget
from qembed_sim._embedding.surgery.designer import MAX_SEARCHED_QUBITS
from qembed_sim._extraction.failures import HookLoss
from qembed_sim._programs.physical.injection import Injection
from qembed_sim._programs.physical.script import Script

_AGAINST_HOOKS = {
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
    is_of_part: bool = False  # whether a weaker block has lighter faults anyway

    def __str__(self) -> str:
        bound = "is at most" if self.is_certain else "may be as low as"
        scope = " for a stronger block" if self.is_of_part else ""
        return (
            f"the circuit's fault distance{scope} {bound} {self.at_most}, not {self.expected}"
            f"{_BECAUSE[self.cause]}; {self.remedy}"
        )


def against_hooks(script: Script, scheme: str) -> str:
    hardware = script.extractor
    if hardware is not None and not len(hardware._flag_owners):
        return "to keep it, build the extractor with flags (--flags yes), which can pay at low p"
    if hardware is not None and scheme == "flagged":
        return "the extractor's flags fell short, so build it with more effort or max_degree"
    return _AGAINST_HOOKS[scheme]


def more_rounds(wanted: int, rounds: int) -> str:
    return f"use {wanted} rounds in place of {rounds}"


def lost_distance(
    script: Script, hooks: HookLoss | None, rules: NoiseRules, *, sees_all: bool
) -> LostDistance | None:
    """The greater loss: to hooks, or to a merge whose every round can misread one vertex."""
    short = [
        (merge.rounds, wanted)
        for merge in script.merges
        if rules.result_flip > 0
        and not isinstance(merge, Injection)  # a single fault harms that one anyway
        and merge.merged.kind.single_round is None
        and merge.rounds < (wanted := _outcome_distance(merge.merged.gadget))
    ]
    rounds, wanted = min(short, default=(0, 0))
    if hooks is not None and (not short or hooks.weight < rounds):
        remedy = against_hooks(script, "bare")
        if short:
            remedy += f", and {more_rounds(wanted, rounds)}"
        is_certain = sees_all and rules.has_every_gate_error
        return LostDistance(
            hooks.weight, hooks.distance, "hooks", remedy, is_certain, hooks.is_of_part
        )
    if short:
        is_of_part = all(
            rounds >= (merge.merged.gadget.target_distance or 0) for merge in script.merges
        )
        remedy = more_rounds(wanted, rounds)
        return LostDistance(rounds, wanted, "rounds", remedy, sees_all, is_of_part)
    return None


def _outcome_distance(gadget: Gadget) -> int:
    """The rounds that its strongest outcome needs, which a weak block elsewhere does not lower."""
    kept, source = gadget.target_distance or 0, gadget.source
    distances = unequal_distances(source) if source.n <= MAX_SEARCHED_QUBITS else None
    if distances is None or kept != distances.min():
        return kept
    return max(outcome_distances(distances, gadget.cone.measured))
