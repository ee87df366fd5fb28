"""How often a bare qubit suffers the errors that an experiment counts, for its pseudo-threshold."""

from collections.abc import Mapping
from typing import Any

from qembed_sim._results.values import is_number

_DEPOLARIZING = 0.5  # as a bias


def bare_chances(settings: Mapping[str, Any]) -> int:
    """The independent errors that can harm it: two where X and Z each strike with p."""
    return 2 if _strike_apart(settings) and not (_basis(settings) or settings.get("sector")) else 1


def bare_share(settings: Mapping[str, Any]) -> float | None:
    """The probability of each of them over p. None where no bare qubit does the same job."""
    if settings.get("task") == "program" and settings.get("boundaries") != "ideal":
        return None  # which errors its observables see changes from merge to merge
    basis = _basis(settings)
    if basis is None or _strike_apart(settings):
        return 1
    if settings.get("channel") == "bit_flip":
        return 1 if basis == "Z" else 0
    bias = settings.get("bias")
    if not (bias == "inf" or is_number(bias)):
        bias = _DEPOLARIZING
    x_or_y = 1 / (1 + float(bias))
    return x_or_y if basis == "Z" else 1 - x_or_y / 2


def _strike_apart(settings: Mapping[str, Any]) -> bool:
    return settings.get("channel") == "independent" or settings.get("noise") == "fault_complex"


def _basis(settings: Mapping[str, Any]) -> str | None:
    """The one basis that is read. Other people's statistics often call it `b`."""
    named = str(settings.get("basis", settings.get("b"))).upper()
    return named if named in ("X", "Z") else None
