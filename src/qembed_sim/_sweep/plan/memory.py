"""The memory for a sweep's circuits and error models, which are all held until it ends."""

import stim

from qembed_sim._support.errors import QembedError

MAX_BYTES = 4 * 10**9
_SAMPLE = 10  # curves from which those of the other values under [vary] are estimated


class MemoryCount:
    """Adds up the curves as they are built, each by one of its points."""

    def __init__(self, curves: int, points: int, *, is_varied: bool) -> None:
        self._curves, self._points, self._is_varied = curves, points, is_varied
        self._done = self._used = 0
        self._least = MAX_BYTES

    def take(self, circuit: stim.Circuit, model: stim.DetectorErrorModel) -> None:
        """Count a curve whose points are like this one, and refuse a sweep that will not fit."""
        each = _bytes(str(circuit), per_target=4) + _bytes(str(model), per_target=8)
        self._done, self._used = self._done + 1, self._used + each
        self._least = min(self._least, each)
        # Without [vary] each curve is another code, whose size says nothing of the next.
        ahead = self._curves - self._done if self._is_varied and self._done >= _SAMPLE else 0
        size = (self._used + ahead * self._least) * self._points
        if size > MAX_BYTES:
            raise QembedError(
                f"{(self._done + ahead) * self._points:,} circuits and error models of the sweep "
                f"would take about {size / 1e9:,.1f} GB, past the limit of {MAX_BYTES / 1e9:.0f} "
                "GB; list fewer values, or split the sweep"
            )


def _bytes(text: str, *, per_target: int) -> int:
    """The least that Stim takes: 56 for each instruction, and 8 for its first argument."""
    targets = text.count(" ") - 4 * text.count("    ")
    return 56 * text.count("\n") + 8 * text.count("(") + per_target * targets
