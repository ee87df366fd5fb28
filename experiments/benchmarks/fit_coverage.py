"""The error of the fitted threshold and the coverage of its interval, on synthetic counts."""

import itertools

import numpy as np
import sinter
from common import new_parser, write_rows
from scipy.optimize import brentq
from scipy.special import expit, ndtr

import qembed_sim as qe

THRESHOLD = 0.01
KINDS = ("drift", "apart")
PS = np.linspace(0.008, 0.012, 7)
SIZES = [(3, 5, 7), (5, 9, 13, 17), (3, 5, 7, 9, 11)]
DRIFT = 0.1  # how far from the threshold the two smallest sizes cross, relatively
# Families whose smallest size stands apart.
APART_SIZES = [(3, 5, 7), (3, 5, 7, 9), (3, 5, 7, 9, 11, 13)]
FACTORS = (0.6, 0.85, 1.2, 1.7)
GRIDS = {
    "narrow": PS,
    "wide": THRESHOLD * np.array([0.3, 0.5, 0.7, 0.9, 1.15, 1.5, 2]),
    "coarse": THRESHOLD * np.array([0.15, 0.3, 0.6, 0.95, 1.7, 2.4]),
}

# The rate at size d and q = p / threshold, with an offset to the scaling variable.
SHAPES = {
    "logistic": lambda d, q, offset: 0.5 * expit(1.3 * np.log(q) * d**0.75 + offset - 1),
    "polynomial": lambda d, q, offset: np.polyval([0.04, 0.17, 0.2], (q - 1) * d**0.67 + offset),
    "power_law": lambda d, q, offset: -0.75 * np.expm1(-0.1 * q ** ((d + 1) / 2) * np.exp(offset)),
    "gaussian": lambda d, q, offset: 0.5 * ndtr(0.7 * (q - 1) * d**0.67 + offset - 0.6),
}
# Where a correction of amount / d^exponent enters.
FORMS = {
    "variable": lambda shape, d, q, correction: shape(d, q, correction),
    "rate": lambda shape, d, q, correction: shape(d, q, 0) + 0.1 * correction,
    "threshold": lambda shape, d, q, correction: shape(d, q * np.exp(correction), 0),
}
CORRECTIONS = [  # the form, the exponent and the drift
    ("variable", 1, 0),
    *itertools.product(["variable"], (1, 1.5, 2), (DRIFT, -DRIFT)),
    *itertools.product(["rate"], (1, 2), (DRIFT, -DRIFT)),
    *itertools.product(["threshold"], (1.5, 2), (DRIFT, -DRIFT)),
]


def true_rates(shape, sizes, form, exponent, drift):
    def rate(d, q, amount):
        return FORMS[form](SHAPES[shape], d, q, amount * (sizes[0] / d) ** exponent)

    def gap(amount):
        return rate(sizes[1], 1 + drift, amount) - rate(sizes[0], 1 + drift, amount)

    amount = 0
    if drift:
        ends = (sign * size for size in np.geomspace(0.01, 3, 30) for sign in (1, -1))
        other_side = next(end for end in ends if gap(0) * gap(end) < 0)
        amount = brentq(gap, 0, other_side)
    return np.clip([rate(d, PS / THRESHOLD, amount) for d in sizes], 0, 1)


def apart_rates(shape, sizes, factor, ps):
    """All curves cross at the threshold, but for the smallest, whose odds are multiplied."""
    rates = np.clip([SHAPES[shape](d, ps / THRESHOLD, 0) for d in sizes], 0, 1)
    top = 0.75 if shape == "power_law" else 0.5
    rates[0] = top * (1 - np.maximum(1 - rates[0] / top, 0) ** factor)
    return rates


def fit_once(rates, sizes, ps, shots, rng):
    shots = np.broadcast_to(shots, rates.shape)
    table = zip(sizes, shots.tolist(), rng.binomial(shots, rates).tolist(), strict=True)
    stats = [
        sinter.TaskStats(f"{d},{p}", "none", {"d": d, "p": p}, *counts)
        for d, *columns in table
        for p, *counts in zip(ps.tolist(), *columns, strict=True)
    ]
    return qe.fit_threshold(stats)[0]


def measure(rates, sizes, ps, shots, *, seed, trials):
    rng = np.random.default_rng(seed)
    fits = [fit_once(rates, sizes, ps, shots, rng) for _ in range(trials)]
    found = np.array([(fit.threshold, fit.low, fit.high) for fit in fits if fit.threshold])
    counts = {"trials": trials, "fitted": len(found)}
    if not len(found):
        return counts
    error, low, high = found.T / THRESHOLD - 1
    return counts | {
        "covered": np.count_nonzero((low <= 0) & (high >= 0)),
        "warned": sum(fit.warning is not None for fit in fits),
        "mean_error": f"{error.mean():.4f}",
        "mean_absolute_error": f"{np.abs(error).mean():.4f}",
        "median_width": f"{np.median(high - low):.3f}",
    }


def rows(args):
    def named(shape, sizes):
        return {"shape": shape, "sizes": " ".join(map(str, sizes))}

    drifting = itertools.product(SHAPES, SIZES, CORRECTIONS)
    for seed, (shape, sizes, (form, exponent, drift)) in enumerate(drifting):
        if shape in args.cases and sizes[-1] <= args.max_size and "drift" in args.kinds:
            rates = true_rates(shape, sizes, form, exponent, drift)
            kind = {"drift_in": form if drift else "none", "exponent": exponent if drift else ""}
            found = measure(rates, sizes, PS, args.shots, seed=seed, trials=args.trials)
            yield named(shape, sizes) | kind | {"drift": drift} | found
    apart = itertools.product(["logistic", "power_law"], APART_SIZES, FACTORS, GRIDS)
    for seed, (shape, sizes, factor, grid) in enumerate(apart):
        if shape in args.cases and sizes[-1] <= args.max_size and "apart" in args.kinds:
            rates, shots = apart_rates(shape, sizes, factor, GRIDS[grid]), args.shots
            if grid != "narrow":  # a sweep that stops at 1,000 failures
                shots = np.clip(1000 / rates, 2000, 1e8).astype(np.int64)
            found = measure(rates, sizes, GRIDS[grid], shots, seed=seed, trials=args.trials)
            kind = {"drift_in": "smallest", "factor": factor, "grid": grid}
            yield named(shape, sizes) | kind | found


def main():
    parser = new_parser(__doc__, out="results/sweeps/fit_coverage.csv", cases=SHAPES)
    parser.add_argument("--max_size", type=int, default=17, help="leave out larger families")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--shots", type=int, default=100_000)
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
