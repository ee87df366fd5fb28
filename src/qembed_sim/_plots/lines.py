"""The lines of a plot: tasks that differ in nothing but the key on the x axis."""

import math
from dataclasses import dataclass
from typing import Any

import sinter

from qembed_sim._fits.fit import ThresholdFit
from qembed_sim._fits.labels import Traits, is_detail, traits_of
from qembed_sim._fits.rates import Point
from qembed_sim._fits.reading import Reading, without_faulty
from qembed_sim._fits.series import Series
from qembed_sim._results.discards import Shares, discarded_shares, is_post_selected
from qembed_sim._results.estimates_file import TaskEstimate
from qembed_sim._results.metadata import (
    CODE_KEYS,
    SOURCE_HASH,
    as_key,
    fields_of,
    grouped,
    is_number,
)
from qembed_sim._results.sources import Statistics
from qembed_sim._results.stats_file import is_ours
from qembed_sim._support.errors import require_choice

_ROUNDS = ("rounds", "total_rounds")


@dataclass(frozen=True, eq=False)
class Mark:
    """One metric of one task."""

    x: Any
    point: Point  # without shots if the task was only estimated
    estimate: TaskEstimate | None
    circuit_distance: int | None  # a bound, where that is below the code's d
    metadata: dict[str, Any]
    traits: Traits
    fit: ThresholdFit
    counts: sinter.TaskStats

    @property
    def is_short_of_rounds(self) -> bool:
        """Whether the rounds are on the x axis and are the bound, which then needs no number."""
        return (
            self.circuit_distance is not None
            and self.circuit_distance == self.x == self.metadata.get("rounds")
        )


@dataclass(frozen=True, eq=False)
class Line:
    metric: str
    traits: Traits  # what its marks share
    marks: list[Mark]  # by rising x

    @property
    def circuit_distance(self) -> int | None:
        """The bound, if it is the same along the line."""
        bounds = {mark.circuit_distance for mark in self.marks}
        return bounds.pop() if len(bounds) == 1 else None

    @property
    def discarded(self) -> Shares | None:
        return discarded_shares(mark.counts for mark in self.marks)

    @property
    def is_post_selected(self) -> bool:
        estimated = (mark.metadata for mark in self.marks if mark.estimate)
        return self.discarded is not None or any(map(is_post_selected, estimated))

    def marks_with_own_distance(self) -> list[Mark]:
        if self.circuit_distance:
            return []
        return [
            mark for mark in self.marks if mark.circuit_distance and not mark.is_short_of_rounds
        ]


def choose_x(stats: list[sinter.TaskStats], reading: Reading, x: str | None) -> str:
    """The key that was asked for; by default p, or with one p the size or whatever else varies."""
    values: dict[str, dict[str, Any]] = {}
    for stat in stats:
        for key, value in fields_of(stat).items():
            values.setdefault(key, {})[as_key(value)] = value
    if x is not None:
        x = str(x)
        spellings = {"size": [reading.size_key], "qubits": ["n_embedded", "n"]}.get(x, [])
        numeric = (key for key, found in values.items() if any(map(is_number, found.values())))
        x = min({x, *spellings} & set(numeric), key=[x, *spellings].index, default=x)
        require_choice("key for x", x, sorted(values))
        return x
    counts = {key: len(found) for key, found in values.items()}
    if counts.get(reading.p_key, 0) > 1:
        return reading.p_key
    # A key is an axis if it takes several numbers for one size; the most numerous wins.
    lengths = {reading.size_key: counts.get(reading.size_key, 0)}
    for rows in grouped(map(fields_of, stats), lambda fields: as_key(fields.get(reading.size_key))):
        for key in sorted({key for fields in rows for key in fields} - {"rounds_rule"}):
            numbers = {fields[key] for fields in rows if is_number(fields.get(key))}
            if not is_detail(key) and key not in CODE_KEYS - {"rounds", "r"}:
                lengths[key] = max(lengths.get(key, 0), len(numbers))
    if max(lengths.values()) > 1:
        return max(lengths, key=lambda key: lengths[key])
    if reading.p_key in values:
        return reading.p_key
    return max(["decoder", *sorted(values.keys() - {SOURCE_HASH})], key=lambda key: counts[key])


def having_x(stats: list[sinter.TaskStats], x: str) -> list[sinter.TaskStats]:
    faults = [
        None if x in fields_of(stat) else f"the metadata {stat.json_metadata!r} has no key {x!r}"
        for stat in stats
    ]
    return without_faulty(stats, faults)


def to_lines(
    fitted: list[tuple[ThresholdFit, Series]], found: Statistics, reading: Reading, x: str
) -> list[Line]:
    marks = [mark for fit, series in fitted for mark in _marks(fit, series, found, reading, x)]
    if x == reading.p_key:
        return _joined(marks, {x})
    code = {reading.size_key, "code"}
    varying = {x} | _followers(marks, x, keep={*code, reading.p_key, "decoder", "family"})
    over_sizes = _joined(marks, varying | code)  # right if x follows the size, as the qubits do
    if x in code:
        return over_sizes
    # A rule such as rounds = 2d gives the value of x, as a plain number would.
    rules = {f"{x}{sign}{reading.size_key}" for sign in "/-"}
    by_size = _joined(marks, varying | rules | ({"rounds_rule"} if x in _ROUNDS else set()))
    is_swept = any(_places(line) > 1 for line in by_size)
    is_stacked = any(_places(line) < len(line.marks) for line in over_sizes)
    return by_size if is_swept or is_stacked else over_sizes


def _places(line: Line) -> int:
    return len({as_key(mark.x) for mark in line.marks})


def in_order(value: Any) -> tuple[float, str]:
    """A key that sorts numbers first, and then everything else by its text."""
    return (value, "") if is_number(value) else (math.inf, as_key(value))


def _marks(
    fit: ThresholdFit, series: Series, found: Statistics, reading: Reading, x: str
) -> list[Mark]:
    shared, marks = traits_of(series.decoder, series.settings), []
    has_twins = len({curve.size for curve in series.curves}) < len(series.curves)
    own_keys = [reading.size_key, reading.p_key] + ["code"] * has_twins
    for stat in (stat for curve in series.curves_with(fit.metric) for stat in curve.stats):
        metadata = stat.json_metadata
        search = found.distances.get(str(metadata["circuit"])) if is_ours(metadata) else None
        lost = search.at_most if search and (search.at_most or search.d) < search.d else None
        mark = Mark(
            x=shared["decoder"] if x == "decoder" else fields_of(stat).get(x),
            point=reading.point(stat, fit.metric, fit.per),
            estimate=found.estimates.get((stat.strong_id, fit.metric)),
            circuit_distance=lost,
            metadata=metadata,
            traits=shared | {key: metadata[key] for key in own_keys if key in metadata},
            fit=fit,
            counts=stat,
        )
        if mark.point.shots or mark.estimate:
            marks.append(mark)
    return marks


def _followers(marks: list[Mark], x: str, keep: set[str]) -> set[str]:
    """The settings that only restate x, as a duration restates the rounds."""
    xs = [as_key(mark.x) for mark in marks]
    count, followers = len(set(xs)), set()
    for key in {key for mark in marks for key in mark.traits} - keep:
        values = [as_key(mark.traits.get(key)) for mark in marks]
        is_function = len(set(values)) > 1 and len(set(zip(xs, values, strict=True))) == count
        is_its_detail = x in ("decoder", "program") and is_detail(key)
        if is_function and (len(set(values)) == count > 2 or is_its_detail):
            followers.add(key)
    return followers


def _joined(marks: list[Mark], varying: set[str]) -> list[Line]:
    def rest(mark: Mark) -> Traits:
        return {key: value for key, value in mark.traits.items() if key not in varying}

    def identity(mark: Mark) -> object:
        return mark.fit.metric, frozenset((key, as_key(value)) for key, value in rest(mark).items())

    return [
        Line(each[0].fit.metric, rest(each[0]), sorted(each, key=lambda mark: in_order(mark.x)))
        for each in grouped(marks, identity)
    ]
