"""Whether flags would pay, told from the bare rounds. It must cost less than their own search."""

from collections.abc import Mapping, Sequence

import numpy as np

from qembed_sim._extraction.bare.scheduler import is_searchable
from qembed_sim._extraction.cache import solved_once
from qembed_sim._extraction.failures import HookLoss, affordable_depth
from qembed_sim._extraction.flagged.placement import add_flags
from qembed_sim._extraction.hooks.model import Rounds
from qembed_sim._extraction.hooks.search import MOST_DISTANCE, LightFaultSearch, sector_distances
from qembed_sim._extraction.round_gates import RoundGates
from qembed_sim._protocol.steps import RoundKind

_TRIALS = 20  # of the search for a code's distance


def can_flag(kinds: Sequence[RoundKind], effort: int) -> bool:
    """Whether flags can be fitted into few layers, which takes the solver."""
    return all(is_searchable(kind.code, effort) for kind in kinds)


def is_too_strong(plain: RoundKind) -> bool:
    distance = plain.distance
    if distance is None and plain.code.n > 2 * MOST_DISTANCE:
        found = sector_distances(plain, cap=None, trials=_TRIALS, seed=0)
        distance = min(found.values(), default=0)
    return (distance or 0) > MOST_DISTANCE


def flags_pay(
    kind: RoundKind, loss: HookLoss, gates: Mapping[RoundKind, RoundGates], effort: int, seed: int
) -> bool:
    """Whether the flags against this loss would add fewer failures than they take away."""
    rounds = tuple(gates[each] for each in (kind.unmerged, kind) if each is not None)
    return _flags_fit(kind, rounds, affordable_depth(rounds[-1].depth, loss), effort, seed)


@solved_once
def _flags_fit(kind: RoundKind, rounds: Rounds, depth: float, effort: int, seed: int) -> bool:
    """Places flags only to count them. A flag on each check adds about two layers."""
    bare = rounds[-1]
    checks, most_for_each = len(bare.checks), (depth - bare.depth) / 2
    search = LightFaultSearch(kind, effort=effort, seed=seed)
    flagged = add_flags(search, rounds, effort, most=most_for_each * checks).rounds
    if not any(len(gates.flag_owners) for gates in flagged):
        return False
    owners = flagged[-1].flag_owners
    # The flags of a few checks fit into the layers in which those would idle.
    for_each = len(owners) / max(len(np.unique(owners)), checks / 2)
    heaviest = np.max(bare.checks.weights()[owners] + 2, initial=0)
    return bool(for_each <= most_for_each and heaviest <= depth)
