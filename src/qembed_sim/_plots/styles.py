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
    """A style for each line. Its colour follows from its traits, and so holds in every panel.

    Args:
        panels: For each panel, the traits of its lines.
        keys: For each panel, the keys that tell its lines apart.
        compared: The keys that have the first claim to the colours.
    """
    every = list(dict.fromkeys(key for own in keys for key in own))
    roles = _roles(panels, every, compared)
    ranks = _ranks([role for panel in roles for role in panel])
    is_scale = all(is_number(role.coloured) for panel in roles for role in panel)
    variants = _variants([role for panel in roles for role in panel])
    return [
        _styles(panel, ranks, variants if len(variants) <= len(_DASHES) else None, is_scale)
        for panel in roles
    ]


def _roles(
    panels: list[list[Traits]], keys: list[str], compared: tuple[str, ...]
) -> list[list[_Role]]:
    """On a grid such as sizes by designs, one key gives the colour and the others the dashes."""

    def count(lines: list[Traits], keys: list[str]) -> int:
        return len({_values(traits, keys) for traits in lines})

    def suits(lines: list[Traits], key: str, others: list[str]) -> bool:
        colours, variants = count(lines, [key]), count(lines, others)
        is_grid = variants * colours < 1.5 * len(lines) and variants <= len(_DASHES)
        return is_grid or colours == len(lines)

    def claim(key: str) -> tuple[bool, int]:
        return key not in compared, -max(count(lines, [key]) for lines in panels)

    for key in sorted(keys, key=claim):
        others = [other for other in keys if other != key]
        if all(suits(lines, key, others) for lines in panels):
            dashed = [[] if count(lines, [key]) == len(lines) else others for lines in panels]
            return [
                [_Role(traits.get(key), _values(traits, own)) for traits in lines]
                for lines, own in zip(panels, dashed, strict=True)
            ]
    return [[_Role(_values(traits, keys)) for traits in lines] for lines in panels]


def _values(traits: Traits, keys: list[str]) -> str:
    return as_key([traits.get(key) for key in keys])


def _ranks(roles: list[_Role]) -> list[str]:
    """What the colours stand for: numbers by size, and then the rest as they come."""
    values = [role.coloured for role in roles]
    values.sort(key=lambda value: value if is_number(value) else math.inf)
    return list(dict.fromkeys(map(as_key, values)))


def _variants(roles: list[_Role]) -> list[str]:
    return list(dict.fromkeys(role.dashed for role in roles))


def _styles(
    roles: list[_Role], ranks: list[str], shared: list[str] | None, is_scale: bool
) -> list[Style]:
    own = _variants(roles)
    variants = shared if shared and len(own) > 1 else own
    styles = []
    for role in roles:
        rank = ranks.index(as_key(role.coloured))
        variant = variants.index(role.dashed)
        # Once the colours repeat, the markers are shifted.
        marker = _MARKERS[variant if len(own) > 1 else (rank + rank // 10) % len(_MARKERS)]
        colour = _colour(rank, len(ranks), is_scale)
        styles.append({"color": colour, "marker": marker, "linestyle": _DASHES[variant]})
    return styles


def _colour(rank: int, count: int, is_scale: bool) -> Any:
    if count <= len(_COLOURS) or not is_scale:
        return _COLOURS[rank % len(_COLOURS)]
    from matplotlib import colormaps

    return colormaps["viridis"](0.9 * rank / count)
