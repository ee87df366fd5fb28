"""The package's one exception, and its one way to warn."""

import difflib
import numbers
import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import NamedTuple


class QembedError(ValueError):
    """Bad input. The message names the offending value and the remedy.

    >>> import qembed_sim as qe
    >>> qe.StabilizerCode.from_stabilizers(["XI", "ZI"])
    Traceback (most recent call last):
    qembed_sim._support.errors.QembedError: checks 0 (+X_) and 1 (+Z_) anticommute; ...
    """


class QembedWarning(UserWarning):
    """A result that is valid but weaker than was asked for, or a repair that was made.

    >>> import warnings, qembed_sim as qe
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", qe.QembedWarning)  # stop instead of going on
    """


class Shortfall(NamedTuple):
    """How a valid result is weaker than it should be.

    Inner calls return these, so that their callers can choose. Only entry points warn of them.
    """

    message: str
    is_default_limit: bool = False  # it misses a limit that nobody asked for, and nothing else

    def __str__(self) -> str:
        return self.message


def warn(*messages: str | Shortfall) -> None:
    """Give a `QembedWarning` for each, from the line that called the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and str(frame.f_globals.get("__name__")).startswith(("qembed_sim.", "contextlib")):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(str(message), QembedWarning, stacklevel=level)


def require_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not among the choices, suggesting the nearest."""
    options = list(choices)
    if not isinstance(value, str) or value not in options:
        nearest = difflib.get_close_matches(str(value), options, n=1)
        hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
        raise QembedError(f"unknown {name} {value!r}{hint}; choose from {', '.join(options)}")


def require_integer(name: str, value: object, *, minimum: int, maximum: int | None = None) -> int:
    """The value as an int, refusing anything else and anything out of range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise QembedError(f"{name} must be an integer of at least {minimum}, not {value!r}")
    if maximum is not None and int(value) > maximum:
        raise QembedError(f"{name} must be at most {maximum:,}, not {int(value):,}")
    return int(value)
