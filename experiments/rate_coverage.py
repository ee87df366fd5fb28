"""How often the interval of `estimate_rate` covers a rate that is known exactly.

Every model is a set of repetition codes with uneven probabilities, on which matching is the best
decoder, so its rate is a sum over all sets of faults. The search for hidden floors lists nearly
all failures of such small models, so one of them is run again with the populations alone.
"""

import time
from contextlib import ExitStack
from unittest import mock

import numpy as np
import stim
from benchmarks.common import new_parser

import qembed_sim as qe
from qembed_sim._sampling.rare import pilot


def uneven(length: int, low: float, high: float, seed: int) -> np.ndarray:
    return np.exp(np.random.default_rng(seed).uniform(np.log(low), np.log(high), length))


MODELS = {
    "one code, d = 9": [uneven(9, 5e-3, 7e-2, 1)],
    "one code, d = 17": [uneven(17, 1.1e-3, 5e-2, 2)],
    "three codes, d = 5, 11, 17": [
        uneven(5, 1e-4, 5e-4, 3),
        uneven(11, 2e-3, 2e-2, 4),
        uneven(17, 1e-2, 6e-2, 5),
    ],
    "d = 15 over a floor of d = 3": [uneven(15, 3e-3, 2e-2, 6), uneven(3, 5e-7, 3e-6, 7)],
    "two codes, d = 5, 7": [uneven(5, 1e-4, 4e-3, 8), uneven(7, 1e-3, 1e-2, 9)],
    "one code, d = 17, populations alone": [uneven(17, 1.1e-3, 5e-2, 2)],
}


def error_model(codes: list[np.ndarray]) -> stim.DetectorErrorModel:
    """The codes share one observable."""
    lines, first = [], 0
    for chances in codes:
        ends = ["L0", *(f"D{first + i}" for i in range(len(chances) - 1)), ""]
        lines += [f"error({p!r}) {ends[i]} {ends[i + 1]}" for i, p in enumerate(chances.tolist())]
        first += len(chances) - 1
    return stim.DetectorErrorModel("\n".join(lines))


def exact_rate(codes: list[np.ndarray], scale: float) -> float:
    """A code fails on the less likely of a set of faults and its complement."""
    rate = 0.0
    for chances in codes:
        weights, probabilities = np.zeros(1), np.ones(1)
        for p in chances:
            weights = np.append(weights, weights + np.log((1 - p) / p))
            probabilities = np.append(probabilities * (1 - p * scale), probabilities * p * scale)
        fails = probabilities[weights > weights[-1] / 2].sum()
        rate += fails - 2 * rate * fails
    return rate


def no_hints(draws, rng, logicals, rungs, budget):
    yield from ()
    return {"cores": [], "logicals": [], "masses": [], "rungs": rungs.tolist()}


def row(name: str, scale: float, truth: float, estimates: list[qe.RateEstimate]) -> str:
    covered = sum(e.low <= truth <= e.high for e in estimates)
    error = np.median([abs(e.rate / truth - 1) for e in estimates])
    width = np.median([e.high / e.low for e in estimates])
    bias = np.mean([e.rate / truth for e in estimates])
    reliable = sum(e.reliable for e in estimates)
    return (
        f"| {name} | {scale} | {truth:.2e} | {covered} "
        f"| {error:.1%} | {width:.2f} | {bias:.3f} | {reliable} |"
    )


def estimates_of(name: str, seeds: int) -> list[qe.RateEstimate]:
    model = error_model(MODELS[name])
    with ExitStack() as patches:
        if name.endswith("populations alone"):
            patches.enter_context(mock.patch.object(pilot, "find_hints", no_hints))
        return [
            qe.estimate_rate(model, decoder="matching", seed=seed, workers=1)
            for seed in range(seeds)
        ]


def main() -> None:
    parser = new_parser(__doc__, out="results/rates/coverage.md", cases=MODELS)
    parser.add_argument("--seeds", type=int, default=40)
    args = parser.parse_args()
    lines = [
        f"| Model | Scale | Exact rate | Covered, of {args.seeds} | Median error "
        "| Median high / low | Mean estimate / exact | Reliable |",
        "| --- " * 8 + "|",
    ]
    for name in args.cases:
        start = time.process_time()
        runs = estimates_of(name, args.seeds)
        for scale in (1, 0.1, 3):
            truth = exact_rate(MODELS[name], scale)
            lines.append(row(name, scale, truth, [each.at(scale) for each in runs]))
            print(lines[-1], flush=True)
        print(f"{(time.process_time() - start) / args.seeds:.1f} CPU seconds a run", flush=True)
    args.out.parent.mkdir(parents=True, exist_ok=True)
    args.out.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
