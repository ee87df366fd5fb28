"""Words for post-selected rates, which mislead unless the discarded share stands beside them."""

from collections.abc import Iterable

import sinter

Shares = tuple[float, float]  # the least and the most that a task discarded


def discarded_shares(stats: Iterable[sinter.AnonTaskStats]) -> Shares | None:
    """None if no shot was discarded."""
    shares = [float(stat.discards / stat.shots) for stat in stats if stat.shots]
    return (min(shares), max(shares)) if any(shares) else None


def unit(per: str, *, kept: bool) -> str:
    if not kept:
        return per
    return "kept shot" if per == "shot" else "round of a kept shot"


def share_range(shares: Shares) -> str:
    return " to ".join(dict.fromkeys(map(_percentage, shares)))


def _percentage(share: float) -> str:
    """Only a task that keeps nothing shows as 100%."""
    return "over 99.9%" if 0.999 < share < 1 else f"{100 * share:.3g}%"
