"""Counts with a known threshold of 1%."""

import math

import numpy as np
import sinter

NEAR = np.linspace(0.008, 0.012, 6).tolist()
WIDE = np.geomspace(0.003, 0.02, 9).tolist()


def polynomial(d, p):
    x = (p / 0.01 - 1) * d ** (1 / 1.5)
    return 0.2 + 0.17 * x + 0.04 * x**2


def power_law(d, p):
    return 0.75 * -math.expm1(-0.1 * (p / 0.01) ** ((d + 1) / 2))


def drifting(d, p):
    return 0.5 / (1 + math.exp(1 - 1.3 * math.log(p / 0.01) * d**0.75 - d**-1.3))


def synthetic(rate, sizes=(3, 5, 7), ps=NEAR, shots=10**4, seed=0, metadata=None):
    rng, stats = np.random.default_rng(seed), []
    for d in sizes:
        for p in ps:
            given = metadata(d, p) if metadata else {"d": d, "p": p}
            errors = int(rng.binomial(shots, rate(d, p)))
            stats.append(sinter.TaskStats(repr(given), "matching", given, shots, errors))
    return stats


def ours(family="toric", **settings):
    """Metadata as a sweep writes it. Later releases must go on reading this."""
    fixed = {"qembed": 1, "family": family, "circuit": "0", "observables": 4, "outcomes": 0}
    return lambda d, p: (
        fixed | {"code": f"{family}:d={d}", "d": d, "p": p, "rounds": d, "k": 2} | settings
    )


def write_stats(path, stats):
    path.write_text("\n".join([sinter.CSV_HEADER, *map(str, stats)]) + "\n")
    return path
