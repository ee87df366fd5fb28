"""The recipes of a sweep: one for each combination of the values under [vary]."""

import itertools
import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from qembed_sim._recipes.keys import Recipe
from qembed_sim._recipes.settle import (
    SWEEP_KEYS,
    is_ignored,
    noise_at,
    recorded_settings,
    require_complete,
    settle,
    why_idle,
)
from qembed_sim._support.errors import QembedError
from qembed_sim._sweep.plan.spec import UNSET, flatten_rates
from qembed_sim._sweep.plan.sweep_file import SweepFile

MAX_VARIANTS = 10_000


@dataclass(frozen=True)
class Variant:
    recipe: Recipe
    varied: dict[str, Any]  # its values of the axes that have an effect on it

    def describe(self, subject: str) -> str:
        return ", ".join([subject, *(f"{key}={value}" for key, value in self.varied.items())])


def variants_by_source(sweep: SweepFile, sources: Iterable[str]) -> dict[str, list[Variant]]:
    """The distinct variants for each kind of source.

    A key may be idle in some of them, as `logical` is where `task` varies, but not in all.
    """
    variants: dict[str, dict[str, Variant]] = {source: {} for source in sources}
    used: set[str] = set()
    complaints: dict[str, str] = {}
    for (given, varied), source in itertools.product(_combinations(sweep), variants):
        recipe = settle(given, source)
        for key, value in given.items():
            if is_ignored(key, value, recipe):
                complaints.setdefault(f"{key}={value}", why_idle(key, recipe, SWEEP_KEYS))
            else:
                used.add(f"{key}={value}")
        shown = {k: v for k, v in varied.items() if k.partition(".")[0] not in recipe.idle}
        if recipe.noise == "code_capacity":  # it strikes once
            recipe = replace(recipe, rounds=1)
            if shown.pop("rounds", None) and "noise" not in sweep.axes:
                raise QembedError("code-capacity noise runs one round, so rounds cannot vary")
        text = json.dumps(recorded_settings(recipe), sort_keys=True)
        variants[source].setdefault(text, Variant(recipe, shown))
    for setting, complaint in complaints.items():
        if setting not in used:
            raise QembedError(f"{complaint}; remove it")
    for variant in itertools.chain.from_iterable(each.values() for each in variants.values()):
        require_complete(variant.recipe, SWEEP_KEYS)
        noise_at(variant.recipe, max(sweep.spec.p, default=0))
    return {source: list(each.values()) for source, each in variants.items()}


def _combinations(sweep: SweepFile) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """All of the recipe's keys, and the varied ones as they are shown."""
    if (count := math.prod(map(len, sweep.axes.values()))) > MAX_VARIANTS:
        raise QembedError(
            f"[vary] has {count:,} combinations, past the limit of {MAX_VARIANTS:,}; list fewer "
            "values, or split the sweep"
        )
    for key, values in sweep.axes.items():
        if len(set(map(repr, values))) < len(values):
            raise QembedError(f"{key} under [vary] lists a value twice; remove one")
    for chosen in itertools.product(*sweep.axes.values()):
        varied = flatten_rates(dict(zip(sweep.axes, chosen, strict=True)))
        given: dict[str, Any] = {}
        for key, value in (sweep.fixed | varied).items():
            if value is not None and key.startswith("rates."):
                given.setdefault("rates", {})[key.removeprefix("rates.")] = value
            elif value is not None:
                given[key] = value
        yield given, {key: _shown(value) for key, value in varied.items()}


def _shown(value: Any) -> Any:
    if isinstance(value, list):
        words = [
            "-".join(map(str, item)) if isinstance(item, list) else str(item) for item in value
        ]
        return " ".join(words) or "none"
    return UNSET if value is None else value
