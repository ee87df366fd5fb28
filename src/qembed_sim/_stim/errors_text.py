"""The one reader of Stim's error models.

It works on their text, which is several times quicker than asking Stim for each instruction.
"""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
import stim

from qembed_sim._algebra.sparse import Array

Key = TypeVar("Key", bound=Hashable)
# A probability, and targets as Stim writes them: "D0 D1 ^ D2 L0".
Error = tuple[float, str]

SLICE = 20_000  # instructions at a time, so that a large model is never held twice
_DETECTOR = re.compile(r"detector\((.*?)\) D(\d+)")
_ERROR = re.compile(r"error\((.*?)\) ?(.*)")
_AS_NUMBERS = str.maketrans("DL^", " - ")


class Effect(NamedTuple):
    """What an error flips, as text: equal effects have equal texts."""

    detectors: str
    observables: str


def read_errors(dem: stim.DetectorErrorModel) -> Iterator[Error]:
    """Every error in order, with loops unrolled and detectors counted from the start."""
    return written_errors(dem.flattened())


def written_errors(dem: stim.DetectorErrorModel) -> Iterator[Error]:
    """Every error as it is written: a loop's once, and none shifted."""
    for text in _texts(dem):
        for p, targets in _ERROR.findall(text):
            yield float(p), targets


class ErrorTable(NamedTuple):
    """Error i has the next `sizes[i]` targets: d for detector d, and -1 - o for observable o."""

    probabilities: Array
    sizes: Array
    targets: Array


def read_table(dem: stim.DetectorErrorModel) -> ErrorTable:
    """The errors of `read_errors`, without a Python object for each target."""
    parts = [(np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64))]
    for text in _texts(dem.flattened()):
        if found := _ERROR.findall(text):
            chances, targets = zip(*found, strict=True)
            # As floats, L0 is -0 and keeps its sign, and NaN can mark where an error ends.
            spelled = " nan ".join([*targets, ""]).translate(_AS_NUMBERS)
            numbers = np.fromstring(spelled, sep=" ")
            is_end = np.isnan(numbers)
            sizes = np.diff(np.flatnonzero(is_end), prepend=-1) - 1
            named = (numbers - np.signbit(numbers))[~is_end].astype(np.int64)
            parts.append((np.array(chances, np.float64), sizes, named))
    return ErrorTable(*map(np.concatenate, zip(*parts, strict=True)))


def read_detectors(dem: stim.DetectorErrorModel) -> Iterator[tuple[int, list[float]]]:
    """Each detector that is declared with coordinates, and those, with all shifts applied."""
    for text in _texts(dem.flattened()):
        for coordinates, detector in _DETECTOR.findall(text):
            yield int(detector), [float(value) for value in coordinates.split(",")]


def _texts(dem: stim.DetectorErrorModel) -> Iterator[str]:
    return (str(piece.without_tags()) for piece in _slices(dem))


def _slices(dem: stim.DetectorErrorModel) -> Iterator[stim.DetectorErrorModel]:
    return (dem[at : at + SLICE] for at in range(0, len(dem), SLICE))


def merge_errors(errors: Iterable[tuple[float, Key]]) -> dict[Key, float]:
    """For each key, in order of first appearance, the chance of an odd number of its errors."""
    merged: dict[Key, float] = {}
    for p, key in errors:
        earlier = merged.get(key, 0.0)
        merged[key] = p * (1 - earlier) + earlier * (1 - p)
    return merged


def flipped_by(targets: str) -> frozenset[str]:
    """The detectors and observables that are named an odd number of times."""
    names = targets.replace("^", "").split()
    flipped = frozenset(names)
    if len(flipped) == len(names):
        return flipped
    return frozenset(name for name, count in Counter(names).items() if count % 2)


def effect_of(targets: str) -> Effect:
    names = sorted(flipped_by(targets))
    detectors = " ".join([name for name in names if name[0] == "D"])
    observables = " ".join([name for name in names if name[0] == "L"])
    return Effect(detectors, observables)


def write_model(
    errors: Iterable[Error], detectors: int, observables: int
) -> stim.DetectorErrorModel:
    """The model of these errors, with that many detectors and observables, flipped or not."""
    lines = (f"error({p!r}) {targets}" for p, targets in errors)
    ends = []
    if detectors:
        ends.append(f"detector D{detectors - 1}")
    if observables:
        ends.append(f"logical_observable L{observables - 1}")
    return parse_lines(stim.DetectorErrorModel, itertools.chain(lines, ends))


def parse_lines(kind: Callable[[str], Any], lines: Iterator[str]) -> Any:
    """A circuit or an error model without loops, whose whole text is never held."""
    parsed = kind("\n".join(itertools.islice(lines, SLICE)))
    while piece := list(itertools.islice(lines, SLICE)):
        parsed += kind("\n".join(piece))
    return parsed
