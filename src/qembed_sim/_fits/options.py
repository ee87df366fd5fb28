"""Where a fit finds a task's size, p, rounds and observables, and which tasks it can use."""

import contextlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qembed_sim._fits.rates import Point
from qembed_sim._results.sources import Row
from qembed_sim._results.task import VERSION, Task, read_task
from qembed_sim._results.values import is_count, is_number, spelled
from qembed_sim._support.errors import QembedError, require_choice, require_integer, warn

METRICS = ("any", "outcome", "other")
_SMALLEST = 1e-100  # no product of a few such numbers underflows


@dataclass(frozen=True)
class FitOptions:
    """The arguments that `fit_threshold` and `plot_threshold` share."""

    size_key: str = "d"
    p_key: str = "p"
    rounds_key: str = "rounds"
    observables: int | None = None
    one_family: bool = False
    group_by: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        if self.observables is not None:
            require_integer("observables", self.observables, minimum=1)

    def spelled_as_in(self, rows: list[Row]) -> "FitOptions":
        """With its keys in the letter case that the rows have."""
        known = sorted({"decoder", *(key for row in rows for key in row.task.metadata)})
        group_by = self.group_by and tuple(spelled(key, known) for key in self.group_by)
        for key in group_by or ():
            require_choice("key in group_by", key, known)
        return replace(
            self,
            size_key=spelled(self.size_key, known),
            p_key=spelled(self.p_key, known),
            rounds_key=spelled(self.rounds_key, known),
            group_by=group_by,
        )

    def size(self, row: Row) -> Any:
        return row.task.metadata.get(self.size_key, 0)

    def p(self, row: Row) -> Any:
        return row.task.metadata.get(self.p_key, 0)

    def rounds(self, row: Row) -> Any:
        """All noisy rounds. With merges a shot has more of them than `rounds` says."""
        return row.task.metadata.get(self._rounds_key(row.task))

    def point(self, row: Row, metric: str, per: str) -> Point:
        counts = row.counts
        return Point(
            size=self.size(row),
            p=self.p(row),
            shots=int(counts.shots - counts.discards),
            errors=int(counts.errors if metric == "any" else counts.custom_counts[metric]),
            rounds=self.rounds(row) if per == "round" else 1,
            observables=max(self._observables(row.task, metric), 1),
        )

    def usable(self, rows: list[Row], per: str, needs: Collection[str]) -> list[Row]:
        """The rows whose metadata is readable and has the keys needed. The rest get a warning."""
        require_choice("per", per, ("shot", "round"))
        _warn_of_keeping_nothing(rows)
        rows = [self._with_numbers(row) for row in rows]
        return without_faulty(rows, [self._fault(row, per, needs) for row in rows])

    def _observables(self, task: Task, metric: str) -> int:
        if task.built is None:
            stated = task.settings.get("observables")
            return self.observables or (stated if is_count(stated) else 1)
        if metric == "outcome":
            return task.built.outcomes
        if metric == "other":
            return task.built.observables - 2 * task.built.outcomes
        return task.built.observables

    def _rounds_key(self, task: Task) -> str:
        has_total = task.built and task.built.total_rounds and self.rounds_key == "rounds"
        strikes_once = task.settings.get("noise") == "code_capacity"
        return "total_rounds" if has_total and not strikes_once else self.rounds_key

    def _with_numbers(self, row: Row) -> Row:
        """Numbers that were stored as text, or that come from numpy, as plain ones."""
        plain: dict[str, float] = {}
        for key in (self.size_key, self.p_key, self.rounds_key):
            value = row.task.metadata.get(key)
            if isinstance(value, str | np.number):
                with contextlib.suppress(ValueError):
                    number = float(value)
                    plain[key] = int(number) if number.is_integer() else number
        if not plain:
            return row
        return replace(row, task=read_task(row.task.decoder.name, row.task.metadata | plain))

    def _fault(self, row: Row, per: str, needs: Collection[str]) -> str | None:
        metadata, kept = row.task.metadata, row.counts.shots - row.counts.discards
        kinds_agree = all(0 <= row.counts.custom_counts[kind] <= kept for kind in METRICS)
        if row.task.is_unreadable or (row.task.built and not kinds_agree):
            return (
                f"cannot read the metadata {metadata!r}: this release needs qembed = 1 or "
                f"{VERSION} and the keys circuit, code, observables, outcomes, with counts that "
                "agree; if a later release wrote it, upgrade qembed-sim"
            )
        keys = {"size_key": self.size_key, "p_key": self.p_key}
        if per == "round":
            keys["rounds_key"] = self._rounds_key(row.task)
        for option, key in keys.items():
            if key not in metadata:
                if key in needs or option == "rounds_key":
                    return (
                        f"the metadata {metadata!r} has no key {key!r}; name the right one with "
                        f"{option}"
                    )
                continue
            value = metadata[key]
            if not is_number(value) or not (value > _SMALLEST or (value, option) == (0, "p_key")):
                return (
                    f"the metadata has {key}={value!r} where a positive number belongs; name "
                    f"another key with {option}"
                )
        return None


def listed(keys: str | Iterable[str] | None) -> tuple[str, ...] | None:
    """Keys that were given as a list, joined by commas, or as "none"."""
    if keys is None:
        return None
    given = [keys] if isinstance(keys, str) or not isinstance(keys, Iterable) else keys
    words = (word.strip() for each in given for word in str(each).split(","))
    return tuple(word for word in words if word not in ("", "none"))


def without_faulty(rows: list[Row], faults: list[str | None]) -> list[Row]:
    """Rows of other experiments are left out with a warning. If none is left, that is an error."""
    found = list(filter(None, faults))
    if len(found) == len(rows):
        raise QembedError(found[0])
    if found:
        warn(f"leaving out {len(found)} of {len(rows)} tasks: {found[0]}")
    return [row for row, fault in zip(rows, faults, strict=True) if fault is None]


def _warn_of_keeping_nothing(rows: list[Row]) -> None:
    if emptied := [row for row in rows if 0 < row.counts.shots == row.counts.discards]:
        decoders = ", ".join(sorted({repr(row.task.decoder.name) for row in emptied}))
        warn(
            f"{len(emptied)} of {len(rows)} tasks, decoded by {decoders}, discarded every shot, "
            "so their counts give no rate; discard less (lower min_confidence) or add shots"
        )
