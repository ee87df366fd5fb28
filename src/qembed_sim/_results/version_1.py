"""The meaning of metadata of version 1, which left out the keys that had their defaults.

Stored rows depend on these values. They never follow a change of today's defaults.
"""

from typing import Any

_DECODER_SETTINGS: dict[str, dict[str, Any]] = {
    "relay": {"heralds": False, "recombine": False, "min_confidence": None, "window": None},
    "correlated_matching": {"heralds": False},
}


def unwritten(keys: dict[str, Any]) -> dict[str, Any]:
    """The keys that apply to a row with these, and the values that their absence stood for."""
    found: dict[str, Any] = {}
    if "gates" in keys:
        found["labels"] = False
    if keys.get("gates") in ("controlled", "cz", "cx"):
        found |= {"extraction": "bare", "schedule_effort": 1, "schedule_seed": 0}
        if keys.get("noise") in ("sd6", "si1000", "circuit"):
            found["overlap"] = False
    if "n_embedded" in keys:
        found["size"] = "source"
    if keys.get("embed") == "layer" and keys.get("size") != "embedded":
        found["spacing"] = 1
    if "split" in keys:
        found |= {"keep_representative": False, "prove": False, "modular": False}
        found |= {"faces": "cycles", "effort": 1, "seed": 0}
    if keys.get("method") in ("fold", "bell"):
        found["meta_checks"] = True
    is_of_rounds = keys.get("noise") not in ("fault_complex", "code_capacity")
    if keys.get("task") == "measure" and is_of_rounds and type(keys.get("rounds")) is int:
        found["total_rounds"] = keys["rounds"] + 2  # a plain round on each side of the merge
    if keys.get("task") == "program":
        found |= {"boundaries": "noisy", "share_merges": True, "idle_rounds": 1}
        found["transversal"] = False
    return found


def whole_decoder_settings(settings: Any) -> Any:
    """A decoder's settings with those that its first revision could leave out."""
    if not isinstance(settings, dict) or settings.get("revision") != 1:
        return settings
    return _DECODER_SETTINGS.get(str(settings.get("algorithm")), {}) | settings
