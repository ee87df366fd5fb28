"""The lines of a plot: tasks that differ in nothing but the key on the x axis."""

import math
from dataclasses import dataclass
from typing import Any

from qembed_sim._fits.foreign import SIZE_KEYS
from qembed_sim._fits.labels import Traits, is_detail, short_names
from qembed_sim._fits.options import FitOptions, without_faulty
from qembed_sim._fits.rates import Point
from qembed_sim._fits.report import ThresholdFit, fit_traits
from qembed_sim._fits.series import Series, version_key
from qembed_sim._results.discards import Shares, discarded_shares
from qembed_sim._results.json_files import TaskEstimate
from qembed_sim._results.sources import Row
from qembed_sim._results.values import as_key, grouped, is_number, spelled
from qembed_sim._support.errors import require_choice

_ROUNDS = ("rounds", "total_rounds")


@dataclass(frozen=True, eq=False)
class Mark:
    """One metric of one task."""

    x: Any
    point: Point  # without shots if the task was only estimated
    estimate: TaskEstimate | None
    circuit_distance: int | None  # a bound, where that is below the code's d
    row: Row
    traits: Traits
    fit: ThresholdFit

    @property
    def is_short_of_rounds(self) -> bool:
        """Whether the rounds are on the x axis and are the bound, which then needs no number."""
        return (
            self.circuit_distance is not None
            and self.circuit_distance == self.x == self.row.task.metadata.get("rounds")
        )


@dataclass(frozen=True, eq=False)
class Line:
    metric: str
    traits: Traits  # what its marks share
    marks: list[Mark]  # by rising x

    @property
    def fit(self) -> ThresholdFit:
        """That of its first mark. With p on the x axis, all marks have the same."""
        return self.marks[0].fit

    @property
    def circuit_distance(self) -> int | None:
        """The bound, if it is the same along the line."""
        bounds = {mark.circuit_distance for mark in self.marks}
        return bounds.pop() if len(bounds) == 1 else None

    @property
    def discarded(self) -> Shares | None:
        return discarded_shares(mark.row.counts for mark in self.marks)

    @property
    def is_post_selected(self) -> bool:
        estimated = (mark.row.task for mark in self.marks if mark.estimate)
        return self.discarded is not None or any(task.decoder.discards for task in estimated)

    def marks_with_own_distance(self) -> list[Mark]:
        if self.circuit_distance:
            return []
        return [
            mark for mark in self.marks if mark.circuit_distance and not mark.is_short_of_rounds
        ]


def choose_x(rows: list[Row], options: FitOptions, x: str | None) -> str:
    """The key that was asked for; by default p, or with one p the size or whatever else varies."""
    values: dict[str, dict[str, Any]] = {}
    for row in rows:
        for key, value in row.task.fields.items():
            values.setdefault(key, {})[as_key(value)] = value
    if x is not None:
        x = spelled(x, values)
        spellings = {"size": [options.size_key], "qubits": ["n_embedded", "n"]}
        for key in (str(x), *spellings.get(str(x), [])):
            if any(map(is_number, values.get(key, {}).values())):
                return key
        require_choice("key for x", x, sorted(values))
        return x
    counts = {key: len(found) for key, found in values.items()}
    if counts.get(options.p_key, 0) > 1:
        return options.p_key
    # A key is an axis if it takes several numbers for one size; the most numerous wins.
    lengths = {options.size_key: counts.get(options.size_key, 0)}
    for same_size in grouped(rows, options.size):
        for key in sorted({key for row in same_size for key in _possible_axes(row)}):
            found = [row.task.fields.get(key) for row in same_size]
            lengths[key] = max(lengths.get(key, 0), len(set(filter(is_number, found))))
    if max(lengths.values()) > 1:
        return max(lengths, key=lambda key: lengths[key])
    if options.p_key in values:
        return options.p_key
    return max(["decoder", *sorted(values.keys() - {"source_hash"})], key=lambda key: counts[key])


def _possible_axes(row: Row) -> set[str]:
    """Its settings, and the number of its rounds."""
    settings = {key for key in row.task.settings if not is_detail(key)}
    return (settings - SIZE_KEYS - {"rounds_rule", "code"}) | {"rounds", "r"}


def having_x(rows: list[Row], x: str) -> list[Row]:
    faults = [
        None if x in row.task.fields else f"the metadata {row.task.metadata!r} has no key {x!r}"
        for row in rows
    ]
    return without_faulty(rows, faults)


def to_lines(fitted: list[tuple[ThresholdFit, Series]], options: FitOptions, x: str) -> list[Line]:
    marks = [mark for fit, series in fitted for mark in _marks(fit, series, options, x)]
    if x == options.p_key:
        return _joined(marks, {x})
    code = {options.size_key, "code"}
    varying = {x} | _followers(marks, x, keep={*code, options.p_key, "decoder", "family"})
    over_sizes = _joined(marks, varying | code)  # right if x follows the size, as the qubits do
    if x in code:
        return over_sizes
    # A rule such as rounds = 2d gives the value of x, as a plain number would.
    rules = {f"{x}{sign}{options.size_key}" for sign in "/-"}
    by_size = _joined(marks, varying | rules | ({"rounds_rule"} if x in _ROUNDS else set()))
    is_swept = any(_places(line) > 1 for line in by_size)
    is_stacked = any(_places(line) < len(line.marks) for line in over_sizes)
    return by_size if is_swept or is_stacked else over_sizes


def _places(line: Line) -> int:
    return len({as_key(mark.x) for mark in line.marks})


def in_order(value: Any) -> tuple[float, str]:
    """A key that sorts numbers first, and then everything else by its text."""
    return (value, "") if is_number(value) else (math.inf, as_key(value))


def _marks(fit: ThresholdFit, series: Series, options: FitOptions, x: str) -> list[Mark]:
    shared, marks = fit_traits(fit), []
    names = short_names(curve.task for curve in series.curves)
    own_keys = [options.size_key, options.p_key]
    if len({curve.size for curve in series.curves}) < len(series.curves):
        own_keys.append("code")
    own_keys += {version_key(curve.task) for curve in series.curves if curve.version}
    for row in (row for curve in series.curves_with(fit.metric) for row in curve.rows):
        metadata, search = row.task.metadata, row.distance
        if row.task.built and row.task.built.code in names:
            metadata = metadata | {"code": names[row.task.built.code]}
        is_lost = search and search.at_most and search.at_most < search.d
        mark = Mark(
            x=(row.task.fields | metadata | _named(shared)).get(x),
            point=options.point(row, fit.metric, fit.per),
            estimate=row.estimates.get(fit.metric),
            circuit_distance=search.at_most if search and is_lost else None,
            row=row,
            traits=shared | {key: metadata[key] for key in own_keys if key in metadata},
            fit=fit,
        )
        if mark.point.shots or mark.estimate:
            marks.append(mark)
    return marks


def _named(traits: Traits) -> Traits:
    return {key: traits[key] for key in ("decoder", "family") if key in traits}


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
