"""The colour, marker and dashes that tell the lines of a panel apart."""

import math
from dataclasses import dataclass
from typing import Any

from qembed_sim._fits.labels import Traits
from qembed_sim._results.values import as_key, is_number

# Okabe and Ito's colours, which readers with colour blindness can tell apart, and three of Tol's.
_COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#888888"),
)
_MARKERS = "os^DPvh*<>"
_DASHES = ("-", "--", ":", "-.")

Style = dict[str, Any]  # keywords of matplotlib's `plot`


@dataclass(frozen=True)
class _Role:
    """What the colour of a line stands for, and what its dashes do."""

    coloured: Any
    dashed: str = ""


def choose_styles(
    panels: list[list[Traits]], keys: list[list[str]], compared: tuple[str, ...]
) -> list[list[Style]]:
    """A style for each line. A size or a decoder keeps its colour, as far as the colours go.

    Args:
        panels: For each panel, the traits of its lines.
        keys: For each panel, the keys that tell its lines apart.
        compared: The keys that have the first claim to the colours.
    """
    roles = [_roles(lines, own, compared) for lines, own in zip(panels, keys, strict=True)]
    everywhere = _ranks([role for panel in roles for role in panel])
    if len(everywhere) <= len(_COLOURS):
        return [_styles(panel, everywhere) for panel in roles]
    return [_styles(panel, _ranks(panel)) for panel in roles]


def _roles(lines: list[Traits], keys: list[str], compared: tuple[str, ...]) -> list[_Role]:
    """On a grid such as sizes by designs, one key gives the colour and the others the dashes."""
    counts = {key: len({as_key(traits.get(key)) for traits in lines}) for key in keys}
    for key in sorted(keys, key=lambda key: (key not in compared, -counts[key])):
        others = [other for other in keys if other != key]
        roles = [_Role(traits.get(key), _values(traits, others)) for traits in lines]
        variants = len({role.dashed for role in roles})
        is_grid = variants * counts[key] < 1.5 * len(lines)
        if is_grid and variants <= len(_DASHES):
            return roles
    return [_Role(_values(traits, keys)) for traits in lines]


def _values(traits: Traits, keys: list[str]) -> str:
    return as_key([traits.get(key) for key in keys])


def _ranks(roles: list[_Role]) -> list[str]:
    """What the colours stand for: numbers by size, and then the rest as they come."""
    values = [role.coloured for role in roles]
    values.sort(key=lambda value: value if is_number(value) else math.inf)
    return list(dict.fromkeys(map(as_key, values)))


def _styles(roles: list[_Role], ranks: list[str]) -> list[Style]:
    variants = list(dict.fromkeys(role.dashed for role in roles))
    styles = []
    for role in roles:
        rank = ranks.index(as_key(role.coloured))
        variant = variants.index(role.dashed)
        marker = _MARKERS[variant] if len(variants) > 1 else _MARKERS[rank % len(_MARKERS)]
        colour = _colour(rank, len(ranks))
        styles.append({"color": colour, "marker": marker, "linestyle": _DASHES[variant]})
    return styles


def _colour(rank: int, count: int) -> Any:
    if count <= len(_COLOURS):
        return _COLOURS[rank]
    from matplotlib import colormaps

    return colormaps["viridis"](0.9 * rank / count)
