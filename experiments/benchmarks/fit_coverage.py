"""The error of the fitted threshold and the coverage of its interval, on synthetic counts."""

import itertools

import numpy as np
import sinter
from common import new_parser, write_rows
from scipy.optimize import brentq
from scipy.special import expit, ndtr

import qembed_sim as qe

THRESHOLD = 0.01
PS = np.linspace(0.008, 0.012, 7)
SIZES = [(3, 5, 7), (5, 9, 13, 17), (3, 5, 7, 9, 11)]
DRIFT = 0.1  # how far from the threshold the two smallest sizes cross, relatively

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


def fit_once(rates, sizes, shots, rng):
    stats = [
        sinter.TaskStats(f"{d},{p}", "none", {"d": d, "p": p}, shots, errors)
        for d, row in zip(sizes, rng.binomial(shots, rates).tolist(), strict=True)
        for p, errors in zip(PS.tolist(), row, strict=True)
    ]
    return qe.fit_threshold(stats)[0]


def measure(shape, sizes, correction, *, seed, shots, trials):
    form, exponent, drift = correction
    rates, rng = true_rates(shape, sizes, form, exponent, drift), np.random.default_rng(seed)
    fits = [fit_once(rates, sizes, shots, rng) for _ in range(trials)]
    found = np.array([(fit.threshold, fit.low, fit.high) for fit in fits if fit.threshold])
    error, low, high = found.T / THRESHOLD - 1
    return {
        "shape": shape,
        "sizes": " ".join(map(str, sizes)),
        "drift_in": form if drift else "none",
        "exponent": exponent if drift else "",
        "drift": drift,
        "shots": shots,
        "trials": trials,
        "fitted": len(found),
        "covered": np.count_nonzero((low <= 0) & (high >= 0)),
        "warned": sum(fit.warning is not None for fit in fits),
        "mean_error": f"{error.mean():.4f}",
        "mean_absolute_error": f"{np.abs(error).mean():.4f}",
        "median_width": f"{np.median(high - low):.3f}",
    }


def rows(args):
    for seed, (shape, sizes, correction) in enumerate(
        itertools.product(SHAPES, SIZES, CORRECTIONS)
    ):
        if shape in args.cases and sizes[-1] <= args.max_size:
            yield measure(shape, sizes, correction, seed=seed, shots=args.shots, trials=args.trials)


def main():
    parser = new_parser(__doc__, out="results/sweeps/fit_coverage.csv", cases=SHAPES)
    parser.add_argument("--max_size", type=int, default=17, help="leave out larger families")
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--shots", type=int, default=100_000)
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
