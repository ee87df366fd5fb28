"""How often a round would fail, roughly, so that layers can be weighed against distance.

A failure takes about half as many faults as the code's distance, and the chance of each grows with
the length of the round. Each unit of distance that hooks take costs a fixed factor. The factors are
fitted to small codes under even circuit noise at p = 0.001, and then raised by a third where the
unit lets one more fault be corrected, since that gains far more at a lower p.
"""

import math
from typing import NamedTuple

from qembed_sim._extraction.hooks.model import Sector

_OTHER_LAYERS = 2  # the reset and the measurement
_TO_EVEN = 1.4
_TO_ODD = 2.6
_TO_THREE = 3.0  # below it, one fault can make the circuit fail


class HookLoss(NamedTuple):
    """An undetected logical fault that hooks make lighter than the code's distance."""

    weight: int
    distance: int
    sector: Sector
    is_of_part: bool = False  # of blocks that are stronger than the whole code


def log_failures(depth: float, reached: int, distance: int, most: int | None = None) -> float:
    """For a round of this depth and circuit distance, up to a term that the code alone decides.

    Distance counts up to `most`, which by default is the code's `distance`.
    """
    lost = range(reached + 1, (most or distance) + 1)
    return _faults(distance) * math.log(depth + _OTHER_LAYERS) + sum(map(_log_gain, lost))


def affordable_depth(depth: int, loss: HookLoss) -> float:
    """The depth at which a round that keeps the distance fails as often as this one."""
    failures = log_failures(depth, loss.weight, loss.distance)
    return math.exp(failures / _faults(loss.distance)) - _OTHER_LAYERS


def _faults(distance: int) -> float:
    return (distance + 1) / 2


def _log_gain(distance: int) -> float:
    if distance == 3:
        return math.log(_TO_THREE)
    return math.log(_TO_ODD if distance % 2 else _TO_EVEN)
