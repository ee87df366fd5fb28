"""Thresholds from sinter statistics."""

import itertools
from collections.abc import Iterable
from dataclasses import replace

from qembed_sim._fits import margins, trust
from qembed_sim._fits.bare_qubit import bare_chances, bare_share
from qembed_sim._fits.crossing import find_turn, pair_crossing
from qembed_sim._fits.labels import short_names
from qembed_sim._fits.meanings import with_settings_only
from qembed_sim._fits.options import FitOptions, listed
from qembed_sim._fits.rates import Point
from qembed_sim._fits.report import FitList, ThresholdFit
from qembed_sim._fits.scaling import fit_scaling
from qembed_sim._fits.series import Curve, Series, sort_into_series, version_key
from qembed_sim._fits.traces import to_traces
from qembed_sim._results.discards import discarded_shares, share_range, unit
from qembed_sim._results.selection import Selection, Where
from qembed_sim._results.sources import StatsSource, gather
from qembed_sim._results.values import is_count
from qembed_sim._support.errors import QembedError
from qembed_sim._support.progress import progress

_SEED = 0  # of the pseudo-threshold's resampling, so that the same counts give the same interval


def fit_threshold(
    stats: StatsSource,
    *,
    per: str = "shot",
    size_key: str = "d",
    p_key: str = "p",
    rounds_key: str = "rounds",
    observables: int | None = None,
    one_family: bool = False,
    where: Where = None,
    group_by: str | Iterable[str] | None = None,
) -> list[ThresholdFit]:
    """One fit for each family, decoder, set of settings and metric, with "any" first.

    Args:
        stats: `sinter.TaskStats`, or the names of CSV files or of sweep folders. A file is in
            sinter's format, or is a table with the columns `shots` and `errors`.
        per: Fit the rates per "shot" or per "round".
        size_key, p_key, rounds_key: Where the metadata has the size, the noise and the rounds.
        observables: How many observables a shot has, for rates per round. A sweep records it; for
            other statistics the default is 1.
        one_family: Fit codes of different families together, such as bb72 and gross.
        where: Keep only some rows: `{"b": "X", "d": [5, 7]}`, or conditions such as `"d>=5"`.
        group_by: For statistics that no sweep wrote, the keys that are settings, or "none". Each
            of their values gets a fit, and all other keys are ignored.

    Returns:
        A list of `ThresholdFit`. A group that cannot be fitted has a `reason` and no threshold.

    Raises:
        QembedError: If an option is invalid, a file cannot be read, or no row has shots, a size and
            a p. Where only some rows lack them, a `QembedWarning` says that those are left out.

    >>> import sinter, qembed_sim as qe
    >>> stats = [
    ...     sinter.TaskStats(f"{d},{p}", "matching", {"d": d, "p": p}, shots=10**6,
    ...                      errors=round(1e5 * (p / 0.01) ** (d / 2)))
    ...     for d in (3, 5, 7) for p in (0.008, 0.009, 0.010, 0.011, 0.012)
    ... ]
    >>> round(qe.fit_threshold(stats)[0].threshold, 4)
    0.01
    """
    options = FitOptions(size_key, p_key, rounds_key, observables, one_family, listed(group_by))
    selection = Selection.of(where)
    # Estimated tasks are sorted too, since they may show that the counts are of an older circuit.
    rows = selection.rows(gather(stats))
    options = options.spelled_as_in(rows)
    rows = options.usable(rows, per, needs=(options.size_key, options.p_key))
    rows = with_settings_only(rows, options, shown=())
    fitted = fit_all(sort_into_series(rows, options), selection, per)
    if fits := FitList(fit for fit, _ in fitted if fit.sizes or fit.discarded):
        return fits
    raise QembedError(
        "the statistics hold estimates but no counts, and a threshold is fitted to counts; "
        'sweep near the crossing with sampling = "direct", or plot the estimates'
    )


def fit_all(
    all_series: list[Series], selection: Selection, per: str
) -> list[tuple[ThresholdFit, Series]]:
    """A fit for each series and each of its metrics that is selected."""
    wanted = selection.metrics([metric for series in all_series for metric in series.metrics])
    names, fitted = short_names(curve.task for each in all_series for curve in each.curves), []
    with progress("fitting", len(all_series)) as advance:
        for series in all_series:
            metrics = [metric for metric in series.metrics if metric in wanted]
            name = names.get(str(series.settings.get("family")))
            fits = (_fit_series(series, metric, per) for metric in metrics)
            fitted += [(replace(fit, short_name=name), series) for fit in fits]
            advance()
    return fitted


def _fit_series(series: Series, metric: str, per: str) -> ThresholdFit:
    fit = _fit_counts(series, metric, per)
    curves = series.curves_with(metric)
    doubts = [fit.warning, _windows_used(curves)]
    if shares := discarded_shares(row.counts for curve in curves for row in curve.rows):
        fit = replace(fit, discarded=shares)
        if fit.sizes:
            doubts.append(
                f"rates are per {unit(per, kept=True)}, with {share_range(shares)} of a task's "
                "shots discarded"
            )
        else:
            fit = replace(fit, reason="every shot was discarded")
    return replace(fit, warning="; ".join(filter(None, doubts)) or None)


def _windows_used(curves: list[Curve]) -> str | None:
    """Words for the sizes to which a sweep gave a window, which no setting of the series shows."""
    windows = {
        curve.size: row.task.decoder.window
        for curve in curves
        for row in curve.rows
        if row.task.decoder.window
    }
    if not windows:
        return None
    size = min(windows)
    start = f"from size {size:g} " if size else ""
    return f"{start}the models were decoded in windows of {windows[size]} rounds, not whole"


def _fit_counts(series: Series, metric: str, per: str) -> ThresholdFit:
    every = ((curve, curve.points(metric, per)) for curve in series.curves_with(metric))
    sampled = [(curve, points) for curve, points in every if points]
    curves, points = [curve for curve, _ in sampled], [points for _, points in sampled]
    fit = ThresholdFit(
        series.decoder,
        metric,
        per,
        threshold=None,
        low=None,
        high=None,
        reason=None,
        settings=series.settings,
        sizes=tuple(curve.size for curve in curves),
        upper_bounds=margins.upper_bounds([point for curve in points for point in curve]),
    )
    if len(curves) < 2 or not curves[0].size:
        return replace(
            fit,
            reason="it takes two sizes of one family (one_family joins families)",
            pseudo_threshold=_break_even(curves[0]) if curves and metric == "any" else None,
        )
    for first, second in itertools.pairwise(curves):
        if first.version and second.version and first.name == second.name:
            key = version_key(first.task)
            return replace(
                fit,
                reason=f"{first.name} has several versions of its circuit, and nothing says which "
                f"is the newer; leave one out with where {key}!={first.version} or "
                f"{key}!={second.version}",
            )
        if first.size == second.size:
            names = f"{first.name} and {second.name}"
            return replace(
                fit, reason=f"{names} have the same size, so they are no family; sweep them apart"
            )
    return _with_threshold(replace(fit, suppression=margins.suppression_factors(points)), points)


def _with_threshold(fit: ThresholdFit, curves: list[list[Point]]) -> ThresholdFit:
    traces = to_traces(curves)
    crossings = tuple(itertools.starmap(pair_crossing, itertools.pairwise(traces)))
    fit = replace(fit, crossings=crossings)
    if runaway := trust.runaway(crossings):
        return replace(fit, reason="larger codes do not settle on a crossing", warning=runaway)
    turn = find_turn(traces)
    if isinstance(turn, str):
        reason = turn
    elif (scaling := fit_scaling(traces, turn)) is None:
        reason = (
            f"the curves change order between p = {turn.below:g} and {turn.above:g}, but too few "
            "points there can be fitted; add shots or values of p there"
        )
    else:
        verdict = trust.judge(scaling, traces, crossings)
        return replace(
            fit, **vars(verdict), nu=scaling.nu, misfit=scaling.misfit, fitted_sizes=scaling.sizes
        )
    if any(point.saturated for curve in curves for point in curve):
        reason += " (points near pure guessing do not count, so stay below them)"
    return replace(fit, reason=reason)


def _break_even(curve: Curve) -> margins.PseudoThreshold | None:
    """Per round wherever the rounds are known, since p is what a bare qubit suffers in one."""
    rounds = [curve.options.rounds(row) for row in curve.rows]
    per = "round" if all(map(is_count, rounds)) else "shot"
    share = bare_share(curve.task.settings)
    if not share:
        return None
    k = curve.task.metadata.get("k")
    chances = (k if is_count(k) else 1) * bare_chances(curve.task.settings)
    return margins.pseudo_threshold(curve.points("any", per), chances, share, per, _SEED)
