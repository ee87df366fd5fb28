"""What a user may say of how a plot looks: its width, its words and points from elsewhere."""

import math
import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qembed_sim._support.errors import QembedError, require_choice

WIDTHS = {"single": 3.4, "double": 7.0}  # inches, of one column of a journal and of two
_NARROWEST, _WIDEST = 3, 40
_REMARK = re.compile(r" (\((?:circuit distance ≤ \d+|post-selected|[^()]* discarded)\))")


class Quoted(NamedTuple):
    """A point from the literature."""

    x: float
    rate: float
    low: float
    high: float


@dataclass(frozen=True)
class Looks:
    width: float | None = None
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    points: Mapping[str, list[Quoted]] = field(default_factory=dict)


def looks_of(width: Any, title: Any, xlabel: Any, ylabel: Any, labels: Any, points: Any) -> Looks:
    for name, given in (("labels", labels), ("points", points)):
        if not isinstance(given, Mapping | None):
            raise QembedError(f"{name} must be a dict, not {given!r}")
    title, xlabel, ylabel = (x if x is None else _drawable(x) for x in (title, xlabel, ylabel))
    return Looks(
        _inches(width),
        title,
        xlabel,
        ylabel,
        labels={str(old): _drawable(new) for old, new in (labels or {}).items()},
        points={_drawable(name): _quoted(name, own) for name, own in (points or {}).items()},
    )


def names_and_remarks(label: str) -> tuple[list[str], list[str]]:
    """The settings in one of our labels, which a user may rename, and what follows in brackets."""
    return _REMARK.sub("", label).split(", "), _REMARK.findall(label)


def _inches(width: Any) -> float | None:
    if isinstance(width, str):
        require_choice("width", width, WIDTHS)
        return WIDTHS[width]
    if width is None or (_is_real(width) and _NARROWEST <= width <= _WIDEST):
        return None if width is None else float(width)
    raise QembedError(
        f'width must be "single", "double" or from {_NARROWEST} to {_WIDEST} inches, not {width!r}'
    )


def _drawable(text: Any) -> str:
    """These words are written for the plot, so they may hold matplotlib's formulas."""
    from matplotlib.mathtext import MathTextParser

    if not isinstance(text, str):
        raise QembedError(f"a label must be text, not {text!r}")
    dollars = text.replace(r"\$", "").count("$")
    if dollars and dollars % 2 == 0:
        try:
            MathTextParser("path").parse(text)
        except ValueError:
            raise QembedError(
                rf"matplotlib cannot draw the formula in {text!r}; write a plain $ as \$"
            ) from None
    return f" {text}" if text.startswith("_") else text  # or a legend would hide it


def _quoted(name: object, given: Any) -> list[Quoted]:
    try:
        rows = [tuple(row) for row in ([given] if _is_real(given[0]) else given)]
    except (TypeError, IndexError, KeyError):
        rows = [()]
    for row in rows:
        is_whole = len(row) in (2, 4) and all(map(_is_real, row))
        if not (
            is_whole and 0 < row[1] <= 1 and (len(row) == 2 or 0 <= row[2] <= row[1] <= row[3])
        ):
            raise QembedError(
                f"each point of {name!r} must be (x, rate) or (x, rate, low, high), with a rate "
                f"above 0 that lies in its interval, not {given!r}"
            )
    return [Quoted(x, rate, *(ends or (rate, rate))) for x, rate, *ends in rows]


def _is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
