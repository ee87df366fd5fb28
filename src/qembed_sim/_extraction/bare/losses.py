"""The distance that hooks take from an experiment's bare rounds, as far as is quick to find."""

from collections.abc import Sequence

from qembed_sim._extraction.bare.scheduler import Ordering, is_searchable
from qembed_sim._extraction.failures import HookLoss
from qembed_sim._extraction.hooks.blocks import stronger_parts
from qembed_sim._extraction.hooks.search import Care, lightest_fault
from qembed_sim._extraction.round_gates import bare_gates
from qembed_sim._protocol.steps import RoundKind


def hook_losses(
    kinds: Sequence[RoundKind], ordering: Ordering, effort: int, seed: int
) -> list[tuple[RoundKind, HookLoss]]:
    """Light faults of a memory's rounds, or else of each merge with the plain rounds around it."""
    plain, *merged = kinds
    own_losses = None if merged else ordering.losses.get(plain)
    if own_losses or (own_losses is not None and not stronger_parts(plain)):
        return [(plain, loss) for loss in ordering.losses[plain]]
    losses = []
    for kind in merged or [plain]:
        if not (ordering.schedules[kind].depth and is_searchable(kind.code, effort)):
            continue
        own = tuple(dict.fromkeys([plain, kind]))
        # The search for each order has looked hard, but not at the hooks of two rounds together.
        is_clean = all(ordering.losses.get(each) == () for each in own) and not stronger_parts(kind)
        care: Care = "quick" if is_clean else "long"
        rounds = tuple(bare_gates(ordering.schedules[each]) for each in own)
        fault = lightest_fault(kind, rounds, effort=effort, seed=seed, care=care)
        if fault is not None and fault.weight < fault.distance:
            losses.append(
                (kind, HookLoss(fault.weight, fault.distance, fault.sector, fault.part > 0))
            )
    return losses
