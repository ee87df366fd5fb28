"""The result of a fit, and its forms as text and as JSON."""

import html
import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from qembed_sim._fits.crossing import Crossing
from qembed_sim._fits.labels import Traits, labels_for, telling_keys, traits_of
from qembed_sim._fits.margins import PseudoThreshold, Suppression, UpperBound
from qembed_sim._results.discards import unit

FAULT_COMPLEX_NOTE = "Rates on a fault complex count damage to the data, never a wrong outcome."
METRIC_TITLES = {
    "any": "any logical error",
    "outcome": "wrong outcome",
    "other": "error on the other logical qubits",
}
_MOST_REPEATS = 6


@dataclass(frozen=True)
class ThresholdFit:
    """What one family of codes shows under one decoder and one set of settings.

    Attributes:
        decoder: The decoder's name in the statistics.
        metric: What counts as a failure: "any" observable wrong, a measurement's "outcome", or an
            error on the "other" logical qubits.
        per: Whether the rates are per "shot" or per "round".
        threshold: Where the crossings of ever larger codes tend, or None if the data show none.
        low, high: Its 95% interval, which allows for misfit and for drift with the size.
        reason: Why there is no threshold, or else None.
        warning: Why the number deserves less trust, or else None: crossings that keep moving, a
            fit that the data reject, or too few sizes to judge a drift. It also says if shots were
            discarded, or if a sweep decoded long models in windows.
        crossings: For each two neighbouring `sizes`, the `p` at which their curves cross, with
            `low` and `high`. The three are None for a pair that shows no crossing.
        settings: The metadata that the curves share. It tells fits with one decoder apart.
        short_name: [[n,k,d]], if the family is one code that goes by its polynomials.
        sizes: The sizes of the curves.
        fitted_sizes: Those that the scaling fit used. It leaves out small codes that spoil it.
        nu: The fitted scaling exponent.
        misfit: The fit's chi-squared per degree of freedom; near 1 if the model suits the data.
        suppression: For each p and each two neighbouring sizes, the `factor` by which the rate
            falls when the size grows by 2, with `p`, `sizes`, `low` and `high`.
        pseudo_threshold: For a single code, the `p` at which it breaks even, with `low`, `high`
            and `per`.
        upper_bounds: For each point with no errors, its `size`, `p`, `shots` and 95% bound `high`.
        discarded: The least and the greatest share of its shots that a task discarded, or None if
            none did. The rates are those of the shots that were kept.

    >>> import qembed_sim as qe
    >>> print(qe.ThresholdFit("matching", "any", "shot", 0.103, 0.102, 0.104, None))
    threshold 10.30% (95% interval 10.20% to 10.40%)
    """

    decoder: str
    metric: str
    per: str
    threshold: float | None
    low: float | None
    high: float | None
    reason: str | None
    settings: dict[str, Any] = field(default_factory=dict, kw_only=True, repr=False, hash=False)
    sizes: tuple[float, ...] = field(default=(), kw_only=True)
    nu: float | None = field(default=None, kw_only=True, repr=False)
    misfit: float | None = field(default=None, kw_only=True, repr=False)
    suppression: tuple[Suppression, ...] = field(default=(), kw_only=True, repr=False)
    pseudo_threshold: PseudoThreshold | None = field(default=None, kw_only=True, repr=False)
    upper_bounds: tuple[UpperBound, ...] = field(default=(), kw_only=True, repr=False)
    warning: str | None = field(default=None, kw_only=True)
    crossings: tuple[Crossing, ...] = field(default=(), kw_only=True, repr=False)
    fitted_sizes: tuple[float, ...] = field(default=(), kw_only=True, repr=False)
    discarded: tuple[float, float] | None = field(default=None, kw_only=True, repr=False)
    short_name: str | None = field(default=None, kw_only=True, repr=False)

    def __str__(self) -> str:
        return "; ".join(headline(self))

    def _repr_html_(self) -> str:
        return FitList([self])._repr_html_()


class FitList(list[ThresholdFit]):
    """A list that a notebook shows as a summary."""

    def _repr_html_(self) -> str:
        text = html.escape(as_text(self, details=False))
        return f'<pre style="white-space: pre-wrap">{text}</pre>'


def fit_traits(fit: ThresholdFit) -> Traits:
    named = {"family": fit.short_name} if fit.short_name else {}
    return traits_of(fit.decoder, fit.settings | named)


def as_json(fits: list[ThresholdFit]) -> str:
    return json.dumps({"version": 1, "fits": list(map(asdict, fits))}, indent=1) + "\n"


def as_text(fits: list[ThresholdFit], *, details: bool) -> str:
    everyone = list(map(fit_traits, fits))
    keys = list(dict.fromkeys(["family", "decoder", *telling_keys(everyone)]))
    lines = []
    # A comparison of designs has many groups with nothing to say but the same reason.
    reasons = Counter(fit.reason for fit in fits if _is_bare(fit) and not details)
    common = {reason: count for reason, count in reasons.items() if count > _MOST_REPEATS}
    for fit, name in zip(fits, labels_for(everyone, keys, "="), strict=True):
        if _is_bare(fit) and fit.reason in common:
            continue
        subject = f"{METRIC_TITLES[fit.metric]}, per {_unit(fit)}:"
        lines.append(f"{name}; {subject}" if name else subject)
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


def headline(fit: ThresholdFit) -> list[str]:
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


def _unit(fit: ThresholdFit, per: str | None = None) -> str:
    return unit(per or fit.per, kept=fit.discarded is not None)


def _is_bare(fit: ThresholdFit) -> bool:
    has_crossing = any(each.p for each in fit.crossings)
    return not (fit.threshold or fit.pseudo_threshold or fit.warning or has_crossing)


def _with_interval(value: float, low: float, high: float) -> str:
    return "{} (95% interval {} to {})".format(*percentages(value, low, high))


def _crossings(fit: ThresholdFit) -> Iterator[str]:
    if not any(each.p for each in fit.crossings):
        return
    for each in fit.crossings:
        pair = "  sizes {:g} and {:g}".format(*each.sizes)
        if each.p and each.low and each.high:
            verb = "cross" if fit.threshold or fit.warning else "may cross"
            yield "{} {} at {} ({} to {})".format(
                pair, verb, *percentages(each.p, each.low, each.high)
            )
        else:
            yield f"{pair} show no crossing"


def _details(fit: ThresholdFit) -> Iterator[str]:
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
