"""From the keys that were given to a recipe: which of them apply, and what they leave open."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from qembed_sim._circuits.gate_sets import choose_gates, choose_overlap
from qembed_sim._circuits.noise import CIRCUIT_RATES, NoiseModel
from qembed_sim._recipes.keys import DEFAULTS, KEYS, Recipe
from qembed_sim._support.errors import QembedError, require_choice

_SOURCES = {
    "embedding": "a saved embedding",
    "gadget": "a saved gadget",
    "extractor": "a saved extractor",
    "circuit": "a finished circuit",
}
# The keys that a saved source has settled.
_SAVED = {"embed": ("embedding", "gadget"), "method": ("extractor",)}


@dataclass(frozen=True)
class Spelling:
    """How a message writes a key: as a flag, or as in a sweep file."""

    as_flags: bool

    def key(self, name: str) -> str:
        if not self.as_flags:
            return name
        return f"--no_{name}" if DEFAULTS.get(name) is True else f"--{name}"

    def setting(self, name: str, *values: str | None) -> str:
        *others, last = (value if self.as_flags else f'"{value}"' for value in values if value)
        listed = f"{', '.join(others)} or {last}" if others else last
        return f"--{name} {listed}" if self.as_flags else f"{name} = {listed}"


FLAGS, SWEEP_KEYS = Spelling(as_flags=True), Spelling(as_flags=False)


def settle(given: Mapping[str, Any], source: str) -> Recipe:
    """The recipe with its defaults filled in. Keys without effect are dropped, and marked idle."""
    values: dict[str, Any] = {}
    in_effect: dict[str, Any] = {"source": source}
    for name, key in KEYS.items():
        if all(in_effect.get(other) in allowed for other, allowed in key.needs.items()):
            values[name] = in_effect[name] = _filled(name, given, values)
        elif source in _SAVED.get(name, ()):
            in_effect[name] = "saved"
        elif name == "method" and given.get(name) == "extractor" and source in key.needs["source"]:
            values[name] = in_effect[name] = "extractor"  # which runs any task
        elif name == "method" and values.get("task") == "program":
            in_effect[name] = "surgery"
    return Recipe(source, frozenset(KEYS.keys() - values.keys()), **values)


def is_ignored(name: str, value: Any, recipe: Recipe) -> bool:
    """Whether a key that was given is out of place. Even without gates, checks are "bare"."""
    is_true_anyway = value == DEFAULTS[name] or (name, value) == ("extraction", "bare")
    return name in recipe.idle and not ("gates" in KEYS[name].needs and is_true_anyway)


def why_idle(name: str, recipe: Recipe, spelling: Spelling, implied: Collection[str] = ()) -> str:
    """What an idle key would need. The `implied` keys were not the user's, and are named last."""
    unmet = {
        other: allowed
        for other, allowed in KEYS[name].needs.items()
        if (None if other in recipe.idle else getattr(recipe, other)) not in allowed
    }
    chosen = [other for other in unmet if other not in implied]
    other = (chosen or list(unmet))[0]
    if other == "source":
        return f"{spelling.key(name)} does not apply to {_SOURCES[recipe.source]}"
    offered = [value for value in unmet[other] if value in (KEYS[other].choices or ())]
    link = "to" if spelling.as_flags else "with"
    return f"{spelling.key(name)} applies only {link} {spelling.setting(other, *offered)}"


def require_complete(recipe: Recipe, spelling: Spelling) -> None:
    """Refuse a recipe whose task lacks what it needs."""
    if "task" in recipe.idle:
        return
    say, task = spelling.setting, spelling.setting("task", recipe.task)
    if recipe.source == "gadget" and recipe.task != "measure":
        raise QembedError(f"a saved gadget needs {say('task', 'measure')}, not {task}")
    if "logical" not in recipe.idle and (recipe.logical is None) == (recipe.operator is None):
        raise QembedError(
            f"a surgery needs either {say('logical', 'Y0')} or {say('operator', 'XYXII')}, as "
            f"something to measure; {say('method', 'fold', 'bell')} needs neither"
        )
    if recipe.task == "program" and recipe.program is None:
        raise QembedError(f"{task} needs {say('program', 'LOGICAL.stim')}")
    if recipe.task == "program" and recipe.noise == "fault_complex":
        raise QembedError(f"{task} has no fault complex; use {say('noise', 'phenomenological')}")


def noise_at(recipe: Recipe, p: float) -> NoiseModel | None:
    """The noise model. There is none without noise, and none for a fault complex."""
    if recipe.noise == "fault_complex" and not 0 <= p <= 0.5:
        raise QembedError(f"p of a fault complex must be from 0 to 0.5, not {p}")
    if recipe.noise in (None, "fault_complex"):
        return None
    rates = tuple((recipe.rates or {}).items())
    return NoiseModel(str(recipe.noise), p, recipe.channel, recipe.bias, rates)


def recorded_settings(recipe: Recipe) -> dict[str, Any]:
    """Every key that applies and has a value, as a task's record holds it."""
    applying = {name: getattr(recipe, name) for name in KEYS if name not in recipe.idle}
    entries = {name: value for name, value in applying.items() if value is not None}
    entries.pop("max_qubits", None)  # a limit, which changes no circuit
    for name, rate in entries.pop("rates", {}).items():
        entries[name if name == "erasure" else f"rates.{name}"] = rate
    for name in entries.keys() & {"logical", "operator", "group"}:
        entries[name] = " ".join(entries[name])
    if "rounds" in entries:
        entries["rounds_rule"] = entries.pop("rounds")
    if recipe.bias == math.inf:  # JSON has no infinity
        entries["bias"] = "inf"
    return entries


def _filled(name: str, given: Mapping[str, Any], earlier: Mapping[str, Any]) -> Any:
    """A key's value, where the default may depend on the keys before it."""
    value = given.get(name, DEFAULTS[name])
    if name == "channel" and value is None and given.get("bias") is None:
        return "depolarizing"
    if name == "gates":
        return choose_gates(noise_at(Recipe(**earlier), 0), value)
    if name == "overlap":
        return choose_overlap(noise_at(Recipe(**earlier), 0), earlier["gates"], given.get(name))
    if name == "rates":
        return _all_rates(value or {}, given.get("erasure"))
    return _rounds_rule(value) if name == "rounds" else value


def _all_rates(given: Mapping[str, float], erasure: float | None) -> dict[str, float]:
    rates: dict[str, float] = {name: default for name, (default, _) in CIRCUIT_RATES.items()}
    for name in given:
        require_choice("rate", name, rates)
    if erasure is not None:
        if "erasure" in given:
            raise QembedError("erasure is given on its own and among the rates; remove one")
        rates["erasure"] = erasure
    return {name: float(rate) for name, rate in (rates | dict(given)).items()}


def _rounds_rule(value: int | str) -> int | str:
    if type(value) is int and value >= 1:
        return value
    if found := re.fullmatch(r"\s*(?:([1-9][0-9]{0,6})\s*\*?\s*)?d\s*", str(value)):
        return "d" if found[1] in (None, "1") else f"{found[1]}d"
    if found := re.fullmatch(r"\s*d\s*/\s*([1-9][0-9]{0,6})\s*", str(value)):
        return "d" if found[1] == "1" else f"d/{found[1]}"
    raise QembedError(
        'rounds must be an integer of at least 1, "d", a multiple such as "2d" or a fraction such '
        f'as "d/3", not {value!r:.80}'
    )
