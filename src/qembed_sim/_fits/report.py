"""Fits as text and as JSON."""

import dataclasses
import json
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from qembed_sim._fits.labels import decoder_label as decoder_label
from qembed_sim._fits.labels import labels_for, telling_keys, traits_of
from qembed_sim._results.discards import unit

if TYPE_CHECKING:
    from qembed_sim._fits.fit import ThresholdFit

FAULT_COMPLEX_NOTE = "Rates on a fault complex count damage to the data, never a wrong outcome."
METRIC_TITLES = {
    "any": "any logical error",
    "outcome": "wrong outcome",
    "other": "error on the other logical qubits",
}
_MOST_REPEATS = 6


def as_json(fits: "list[ThresholdFit]") -> str:
    objects = list(map(dataclasses.asdict, fits))
    for each in objects:
        if each["discarded"] is None:  # files without discards stay as release 1 wrote them
            del each["discarded"]
    return json.dumps({"version": 1, "fits": objects}, indent=1) + "\n"


def as_text(fits: "list[ThresholdFit]", *, details: bool) -> str:
    everyone = [traits_of(fit.decoder, fit.settings) for fit in fits]
    keys = list(dict.fromkeys(["family", "decoder", *telling_keys(everyone)]))
    lines = []
    # A comparison of designs has many groups with nothing to say but the same reason.
    reasons = Counter(fit.reason for fit in fits if _is_bare(fit) and not details)
    common = {reason: count for reason, count in reasons.items() if count > _MOST_REPEATS}
    for fit, name in zip(fits, labels_for(everyone, keys, "="), strict=True):
        if _is_bare(fit) and fit.reason in common:
            continue
        lines.append(f"{name}{'; ' * bool(name)}{METRIC_TITLES[fit.metric]}, per {_unit(fit)}:")
        lines += [f"  {line}" for line in headline(fit)]
        if pseudo := fit.pseudo_threshold:
            found = _with_interval(pseudo.p, pseudo.low, pseudo.high)
            lines.append(f"  pseudo-threshold per {_unit(fit, pseudo.per)}: {found}")
        lines += _crossings(fit)
        if details:
            lines += _details(fit)
    lines += [f"{count} groups have no threshold: {reason}" for reason, count in common.items()]
    if any(fit.settings.get("noise") == "fault_complex" for fit in fits):
        lines.append(FAULT_COMPLEX_NOTE)
    return "\n".join(lines)


def headline(fit: "ThresholdFit") -> list[str]:
    """The threshold or why there is none, and any warning."""
    if fit.threshold is None or fit.low is None or fit.high is None:
        result = f"no threshold: {fit.reason}"
    else:
        result = f"threshold {_with_interval(fit.threshold, fit.low, fit.high)}"
    return [result, f"warning: {fit.warning}"] if fit.warning else [result]


def percentages(value: float, low: float, high: float) -> list[str]:
    """The three numbers, with two digits of the interval's width."""
    decimals = next((n for n in range(8) if 100 * (high - low) * 10**n >= 9.999), 8)
    return [f"{100 * number:.{decimals}f}%" for number in (value, low, high)]


def _unit(fit: "ThresholdFit", per: str | None = None) -> str:
    return unit(per or fit.per, kept=fit.discarded is not None)


def _is_bare(fit: "ThresholdFit") -> bool:
    has_crossing = any(each.p for each in fit.crossings)
    return not (fit.threshold or fit.pseudo_threshold or fit.warning or has_crossing)


def _with_interval(value: float, low: float, high: float) -> str:
    return "{} (95% interval {} to {})".format(*percentages(value, low, high))


def _crossings(fit: "ThresholdFit") -> Iterator[str]:
    if not any(each.p for each in fit.crossings):
        return
    for each in fit.crossings:
        pair = "  sizes {:g} and {:g}".format(*each.sizes)
        if each.p and each.low and each.high:
            yield "{} cross at {} ({} to {})".format(
                pair, *percentages(each.p, each.low, each.high)
            )
        else:
            yield f"{pair} show no crossing"


def _details(fit: "ThresholdFit") -> Iterator[str]:
    if fit.nu is not None and fit.misfit is not None:
        yield f"  nu = {fit.nu:.2f}, chi-squared per degree of freedom = {fit.misfit:.1f}"
    if fit.fitted_sizes not in ((), fit.sizes):
        yield f"  the fit uses the sizes {', '.join(f'{size:g}' for size in fit.fitted_sizes)}"
    if fit.suppression:
        yield f"  suppression factor per {_unit(fit)}, for a step of 2 in size (95% interval):"
    for step in fit.suppression:
        factor = (
            f"above {step.low:.3g}"
            if step.factor is None
            else f"{step.factor:.3g} ({step.low:.3g} to {step.high:.3g})"
        )
        yield f"    p = {step.p:<8g} sizes {step.sizes[0]:g} to {step.sizes[1]:g}: {factor}"
    for bound in fit.upper_bounds:
        yield (
            f"  size {bound.size:g}, p = {bound.p:g}: no errors in {bound.shots} shots, so the "
            f"rate per {_unit(fit)} is below {bound.high:.2g} (95%)"
        )
