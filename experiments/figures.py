"""Error rates with 95% intervals, for the scripts that compare several sweeps in one figure."""

from matplotlib.figure import Figure
from scipy.stats import binomtest


def new_figure(title, count=2):
    """Panels that share an axis of error rates."""
    figure = Figure(figsize=(4.6 + 2.4 * count, 4.2), dpi=150, layout="constrained")
    figure.suptitle(title, fontsize=11)
    panels = figure.subplots(1, count, sharey=True, squeeze=False)[0]
    panels[0].set(yscale="log", ylabel="Error rate per shot")
    for axes in panels:
        axes.grid(which="both", color="0.92", linewidth=0.6)
    return figure, panels


def interval(errors, shots):
    """Clopper and Pearson's 95% interval; with no errors, the one-sided 95% bound."""
    return binomtest(errors, shots, alternative="two-sided" if errors else "less").proportion_ci()


def draw_rates(axes, counts, **style):
    """Plot (x, errors, shots). A point with no errors is an arrow from its upper bound."""
    xs, rates, below, above, bounds = [], [], [], [], []
    for x, errors, shots in counts:
        low, high = interval(errors, shots)
        if errors:
            xs.append(x)
            rates.append(errors / shots)
            below.append(errors / shots - low)
            above.append(high - errors / shots)
        else:
            bounds.append((x, high))
    style = {"marker": "o", "markersize": 4, "linewidth": 1.2, "capsize": 2} | style
    line, _, _ = axes.errorbar(xs, rates, [below, above], **style)
    for x, high in bounds:
        axes.errorbar(x, high, 0.3 * high, uplims=True, color=line.get_color())


def print_rates(name, counts):
    for x, errors, shots in counts:
        rate, (low, high) = errors / shots, interval(errors, shots)
        print(f"{name}, {x:g}: {errors} in {shots} = {rate:.1e} ({low:.1e} to {high:.1e})")
