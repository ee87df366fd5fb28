"""Leaving out the keys of anyone's rows that are no settings, and adding up what then coincides.

Names say which keys describe the run or give a result. With `group_by` the user says it.
"""

import functools
import math
import operator
from collections.abc import Collection
from dataclasses import replace
from decimal import Decimal

from qembed_sim._fits.foreign import SIZE_KEYS
from qembed_sim._fits.options import FitOptions
from qembed_sim._results import columns
from qembed_sim._results.sources import Row
from qembed_sim._results.table import are_unlike
from qembed_sim._results.values import as_key, grouped, is_count, is_number
from qembed_sim._support.errors import QembedError, warn

_ROUNDING = 0.006  # of a rate that is written with three digits
_SAY = "name the columns that are settings with group_by"


def with_settings_only(rows: list[Row], options: FitOptions, shown: Collection[str]) -> list[Row]:
    """The keys that are `shown` in a plot stay too."""
    foreign = _with_discards([row for row in rows if not row.task.built])
    keys = {key for row in foreign for key in row.task.settings}
    needed = {options.size_key, options.p_key, options.rounds_key, *shown}
    keys -= {*needed, *SIZE_KEYS, *(options.group_by or ())}
    if options.group_by is not None:
        ignored = keys
    else:
        # In a sweep of finished circuits, the user wrote each key into the name of a file.
        keys -= {key for row in foreign if row.task.decoder.settings for key in row.task.settings}
        ignored = {key for key in keys if _is_of_the_run(key, foreign, options)}
        ignored |= {key for key in sorted(keys - ignored) if _is_result(key, foreign, options)}
    built = [row for row in rows if row.task.built]
    if not ignored:
        return built + foreign
    alike = _alike(foreign, ignored)
    if unlike := [each for each in alike if are_unlike([row.counts for row in each])]:
        ignored -= _settings_after_all(unlike, ignored, options)
        alike = _alike(foreign, ignored)
    return built + [row for each in alike for row in _sum(each)]


def _with_discards(rows: list[Row]) -> list[Row]:
    """Sinter's metadata may count the kept or the discarded shots, as a table's columns do."""
    for key in sorted({key for row in rows for key in row.task.settings}):
        name = columns.standard_name(key)
        values = [row.task.settings.get(key) for row in rows]
        if name in (columns.KEPT, "discards") and any(is_count(x) and x > 1 for x in values):
            rows = [_counting(row, key, is_kept=name == columns.KEPT) for row in rows]
    return rows


def _counting(row: Row, key: str, *, is_kept: bool) -> Row:
    settings, counts = dict(row.task.settings), row.counts
    if (value := settings.pop(key, None)) is None or not counts.shots:
        return row
    discards = counts.shots - value if is_kept and isinstance(value, int) else value
    is_possible = isinstance(discards, int) and 0 <= discards <= counts.shots - counts.errors
    if not is_possible or counts.discards not in (0, discards):
        raise QembedError(
            f"the metadata {row.task.metadata} has {key} = {value!r}, which does not fit its "
            f"{counts.shots} shots, {counts.errors} errors and {counts.discards} discards"
        )
    task = replace(row.task, settings=settings)
    return replace(row, task=task, counts=replace(counts, discards=discards))


def _is_of_the_run(key: str, rows: list[Row], options: FitOptions) -> bool:
    """A time or a seed that was swept, with each value at the same points, is a setting."""
    if not columns.is_time_or_id(key):
        return columns.is_remark(key) or columns.is_limit(key)
    by_value = grouped(rows, lambda row: as_key(row.task.settings.get(key)))
    grids = {frozenset((options.size(row), options.p(row)) for row in each) for each in by_value}
    return len(by_value) == 1 or len(grids) > 1 or len(*grids) == 1


def _alike(rows: list[Row], ignored: set[str]) -> list[list[Row]]:
    """The rows that differ in nothing else, each with what it has lost."""
    stripped = []
    for row in rows:
        settings = {key: value for key, value in row.task.settings.items() if key not in ignored}
        others = {key: value for key, value in row.task.settings.items() if key in ignored}
        stripped.append(replace(row, task=replace(row.task, settings=settings), ignored=others))
    return grouped(stripped, lambda row: row.task.key)


def _sum(rows: list[Row]) -> list[Row]:
    """Rows with equal labels and different ids are versions of a circuit, and are never added."""
    if len({as_key(row.ignored) for row in rows}) < len(rows):
        return rows
    return [functools.reduce(operator.add, rows)]


def _settings_after_all(
    unlike: list[list[Row]], ignored: set[str], options: FitOptions
) -> set[str]:
    """Rows whose rates clearly differ are no batches of one task, whatever their keys are named."""
    differing = {
        key
        for rows in unlike
        for key in ignored
        if len({as_key(row.ignored.get(key)) for row in rows}) > 1
    }
    if not differing:
        return set()
    cause = f"the rows of {unlike[0][0].task.metadata} have clearly different rates"
    named = {key for key in differing if columns.is_time_or_id(key)}
    if options.group_by is None and len(named) == 1:
        warn(f"{cause}, so their {min(named)} is taken for a setting; else {_SAY}")
        return named
    raise QembedError(
        f"{cause}, and differ only in {', '.join(sorted(differing))}; if one of those is a "
        "setting, add it to group_by, and otherwise give their setting a column"
    )


def _is_result(key: str, rows: list[Row], options: FitOptions) -> bool:
    """It raises if the column suggests that not all of the shots were kept."""
    rows = [row for row in rows if row.counts.shots and is_number(row.task.settings.get(key))]
    if not rows:
        return False
    has_discards = any(row.counts.discards for row in rows)
    values = [row.task.settings[key] for row in rows]
    is_measured = len(set(values)) > max(2, len(rows) / 3)
    is_measured &= not _follows_a_key(key, rows, {options.size_key})
    is_share = is_measured and not _could_count_kept(key, rows, options) and max(values) <= 100
    if is_share and columns.speaks_of_selection(key):
        rates = (row.counts.errors / row.counts.shots for row in rows)
        is_success = all(
            abs(x + rate - 1) < _ROUNDING for x, rate in zip(values, rates, strict=True)
        )
        if has_discards or is_success:
            return True
        raise QembedError(
            f"the column {key} says that shots were discarded, and no column counts them; add "
            f"a column kept or discards, or if shots counts only the kept ones, {_SAY}"
        )
    if columns.is_logical_rate(key) or columns.may_be_a_rate(key):
        if columns.is_per_piece(key) or columns.is_error_bar(key):
            return True
        higher, lower = _unlike_rates(key, rows)
        is_physical = not is_measured or _follows_a_key(key, rows, {options.p_key})
        if (higher or lower) and is_physical and not columns.is_logical_rate(key):
            return False
        if higher:
            raise QembedError(
                f"{higher[0]}; if shots were discarded, add a column kept or discards, and to go "
                f"by the counts as they are, {_SAY}"
            )
        if lower:
            warn(f"{lower[0]}; it may be per round or per qubit, and only the counts are used")
        return True
    if not has_discards and _could_count_kept(key, rows, options):
        raise QembedError(
            f"the column {key} lies between errors and shots in every row, as the kept shots "
            f"would; if it counts those, rename it to kept, and otherwise {_SAY}"
        )
    return False


def _unlike_rates(key: str, rows: list[Row]) -> tuple[list[str], list[str]]:
    """Words for each value above errors / kept shots, and for each below."""
    scale = 100 if "%" in key or "percent" in key.lower() else 1
    higher, lower = list[str](), list[str]()
    for row in rows:
        written = row.task.settings[key]
        ours = scale * row.counts.errors / max(row.counts.shots - row.counts.discards, 1)
        last_digit = 10.0 ** int(Decimal(str(written)).as_tuple().exponent)
        if row.counts.errors and not math.isclose(
            written, ours, rel_tol=_ROUNDING, abs_tol=last_digit / 2
        ):
            words = f"the column {key} is {written:g} where the counts give {ours:.3g} per shot"
            (higher if written > ours else lower).append(words)
    return higher, lower


def _could_count_kept(key: str, rows: list[Row], options: FitOptions) -> bool:
    counts = [(row.task.settings[key], row.counts.errors, row.counts.shots) for row in rows]
    return (
        all(isinstance(value, int) and errors <= value <= shots for value, errors, shots in counts)
        and any(value + errors != shots and value != shots for value, errors, shots in counts)
        and any(errors for _, errors, _ in counts)
        and len({value for value, _, _ in counts}) > max(2, len(rows) / 2)
        and not _follows_a_key(key, rows, {options.size_key, options.rounds_key, "code", "n"})
    )


def _follows_a_key(key: str, rows: list[Row], others: set[str]) -> bool:
    """Whether one of the others varies, and settles its value."""
    for other in others:
        pairs = {(as_key(row.task.metadata.get(other)), row.task.settings[key]) for row in rows}
        if 1 < len(pairs) == len({first for first, _ in pairs}):
            return True
    return False
