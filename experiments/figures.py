"""Error rates with 95% intervals, for the scripts that compare several sweeps in one figure."""

from matplotlib.figure import Figure

from qembed_sim._fits.rates import Point


def new_figure(title, count=2):
    """Panels that share an axis of error rates."""
    figure = Figure(figsize=(4.6 + 2.4 * count, 4.2), dpi=150, layout="constrained")
    figure.suptitle(title, fontsize=11)
    panels = figure.subplots(1, count, sharey=True, squeeze=False)[0]
    panels[0].set(yscale="log", ylabel="Error rate per shot")
    for axes in panels:
        axes.grid(which="both", color="0.92", linewidth=0.6)
    return figure, panels


def draw_rates(axes, counts, **style):
    """Plot (x, errors, shots). A point with no errors is an arrow from its upper bound."""
    points = [Point(x, 0, shots, errors) for x, errors, shots in counts]
    seen = [point for point in points if point.errors]
    line = axes.errorbar(
        [point.size for point in seen],
        [point.rate for point in seen],
        [[abs(point.interval[side] - point.rate) for point in seen] for side in (0, 1)],
        **({"marker": "o", "markersize": 4, "linewidth": 1.2, "capsize": 2} | style),
    )[0]
    for point in points:
        if not point.errors:
            high = point.interval[1]
            axes.errorbar(point.size, high, 0.3 * high, uplims=True, color=line.get_color())


def print_rates(name, counts):
    for x, errors, shots in counts:
        point = Point(x, 0, shots, errors)
        low, high = point.interval
        print(f"{name}, {x:g}: {errors} in {shots} = {point.rate:.1e} ({low:.1e} to {high:.1e})")
