"""Finding a task's size, p, rounds and observables in its metadata."""

import contextlib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import sinter

from qembed_sim._fits.rates import Point
from qembed_sim._results.metadata import is_count, is_number
from qembed_sim._results.stats_file import is_ours
from qembed_sim._support.errors import (
    QembedError,
    require_choice,
    require_integer,
    warn,
)

METRICS = ("any", "outcome", "other")
_OUR_KEYS = {"code", "circuit", "observables", "outcomes"}


@dataclass(frozen=True)
class Reading:
    """How to read the metadata."""

    size_key: str = "d"
    p_key: str = "p"
    rounds_key: str = "rounds"
    observables: int | None = None
    one_family: bool = False

    def __post_init__(self) -> None:
        if self.observables is not None:
            require_integer("observables", self.observables, minimum=1)

    def size(self, stat: sinter.TaskStats) -> Any:
        return stat.json_metadata.get(self.size_key, 0)

    def p(self, stat: sinter.TaskStats) -> Any:
        return stat.json_metadata.get(self.p_key, 0)

    def rounds(self, stat: sinter.TaskStats) -> Any:
        """With noisy boundaries a shot has more noisy rounds than `rounds` says."""
        return stat.json_metadata.get(self._rounds_key(stat.json_metadata))

    def point(self, stat: sinter.TaskStats, metric: str, per: str) -> Point:
        metadata = stat.json_metadata
        total = metadata.get("observables")
        if not is_ours(metadata):
            total = self.observables or (total if is_count(total) else 1)
        if metric != "any":
            outcomes = metadata["outcomes"]
            total = outcomes if metric == "outcome" else total - 2 * outcomes
        return Point(
            size=self.size(stat),
            p=self.p(stat),
            shots=int(stat.shots - stat.discards),
            errors=int(stat.errors if metric == "any" else stat.custom_counts[metric]),
            rounds=self.rounds(stat) if per == "round" else 1,
            observables=max(total, 1),
        )

    def usable(
        self, stats: list[sinter.TaskStats], per: str, needs: Collection[str]
    ) -> list[sinter.TaskStats]:
        """The tasks whose metadata is readable and has the keys needed. The rest get a warning."""
        require_choice("per", per, ("shot", "round"))
        stats = [self._with_numbers(stat) for stat in stats]
        faults = [self._fault(stat, per, needs) for stat in stats]
        return without_faulty(stats, faults)

    def _rounds_key(self, metadata: dict[str, Any]) -> str:
        has_total = is_ours(metadata) and self.rounds_key == "rounds" and "total_rounds" in metadata
        return "total_rounds" if has_total else self.rounds_key

    def _with_numbers(self, stat: sinter.TaskStats) -> sinter.TaskStats:
        """Numbers that were stored as text, or that come from numpy, as plain ones."""
        if not isinstance(stat.json_metadata, dict):
            return stat.with_edits(json_metadata={"metadata": stat.json_metadata})
        plain: dict[str, float] = {}
        for key in (self.size_key, self.p_key, self.rounds_key):
            value = stat.json_metadata.get(key)
            if isinstance(value, str | np.number):
                with contextlib.suppress(ValueError):
                    plain[key] = int(number) if (number := float(value)).is_integer() else number
        return stat.with_edits(json_metadata=stat.json_metadata | plain) if plain else stat

    def _fault(self, stat: sinter.TaskStats, per: str, needs: Collection[str]) -> str | None:
        metadata = stat.json_metadata
        if is_ours(metadata) and not _is_known_layout(stat):
            return (
                f"cannot read the metadata {metadata!r}: this release needs qembed = 1 and the "
                f"keys {', '.join(sorted(_OUR_KEYS))}, with counts that agree; if a later release "
                "wrote it, upgrade qembed-sim"
            )
        options = {"size_key": self.size_key, "p_key": self.p_key}
        if per == "round":
            options["rounds_key"] = self._rounds_key(metadata)
        for option, key in options.items():
            if key not in metadata:
                if key in needs or option == "rounds_key":
                    return (
                        f"the metadata {metadata!r} has no key {key!r}; name the right one with "
                        f"{option}"
                    )
            elif not is_number(value := metadata[key]) or not (
                value > 1e-100 or (value == 0 and option == "p_key")
            ):
                return (
                    f"the metadata has {key}={value!r} where a positive number belongs; name "
                    f"another key with {option}"
                )
        return None


def without_faulty(
    stats: list[sinter.TaskStats], faults: list[str | None]
) -> list[sinter.TaskStats]:
    """Rows of other experiments are left out with a warning. If none is left, that is an error."""
    found = list(filter(None, faults))
    if len(found) == len(stats):
        raise QembedError(found[0])
    if found:
        warn(f"leaving out {len(found)} of {len(stats)} tasks: {found[0]}")
    return [stat for stat, fault in zip(stats, faults, strict=True) if fault is None]


def _is_known_layout(stat: sinter.TaskStats) -> bool:
    metadata = stat.json_metadata
    return (
        metadata["qembed"] == 1
        and metadata.keys() >= _OUR_KEYS
        and all(
            metadata[key] == 0 or is_count(metadata[key]) for key in ("observables", "outcomes")
        )
        and all(0 <= stat.custom_counts[kind] <= stat.shots - stat.discards for kind in METRICS)
    )
