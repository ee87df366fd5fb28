"""The gross code's memory and its Y0, where no sampling sees a failure.

    python experiments/gross_rates.py memory --p 1e-4 --seed 0
    python experiments/gross_rates.py plot

A run does on one core what `estimate_rate(circuit, decoder="relay", seed=seed)` does on all, and
also finds the share of the failures that are the decoder's own. Each writes a file of its own, and
`plot` gathers those.
"""

import json
import time

import numpy as np
from benchmarks.common import new_parser, write_rows, y_measurement
from matplotlib.figure import Figure

import qembed_sim as qe
from qembed_sim._decoders.base import unpack_bits
from qembed_sim._decoders.relay.chains import hash_syndromes
from qembed_sim._decoders.relay.graph import weights_of
from qembed_sim._decoders.relay.solutions import OBSERVABLES
from qembed_sim._decoders.relay.votes import count_votes
from qembed_sim._sampling.rare.combine import combine
from qembed_sim._sampling.rare.hints import HintSampler
from qembed_sim._sampling.rare.problem import RateProblem, count_units

# Each with its label and IBM's figures at p = 0.001 and 0.0001, which are from
# crates/bicycle_numerics/src/model.rs of qiskit-community/bicycle-architecture-compiler.
CASES = {
    "memory": ("memory, 12 rounds", (12 * 1.61e-9, 12 * 1.44e-15)),
    "Y0": ("Y0, 10 merged rounds", (1.11e-5, 1.01e-9)),
}


def build(name, code, p):
    code = qe.load_code(code)
    experiment = qe.memory(code, rounds=12) if name == "memory" else y_measurement(code, rounds=10)
    return experiment.to_circuit(qe.NoiseModel.circuit(p))


def own_share(problem, sets, values):
    """Of these weighted failures, those whose faults are likelier than any that give the answer."""
    draws, ensemble = problem._draws, problem._compiled.predict.decode
    syndromes = unpack_bits(draws.shots(sets).events, draws.model.checks.shape[0])
    batch = ensemble.chains.batch(syndromes, np.zeros((len(sets), 0), bool))
    found = ensemble.solutions(batch, hash_syndromes(syndromes))
    answers, _ = count_votes(found, len(sets))
    is_answer = (found.labels[:, OBSERVABLES:] == answers[found.shots]).all(axis=1)
    lightest = np.full(len(sets), np.inf)
    np.minimum.at(lightest, found.shots[is_answer], found.weights[is_answer])
    true_weights = np.append(weights_of(draws.model), 0)[sets].sum(axis=1)
    return float(values @ (true_weights < lightest - 1e-6) / values.sum())


def run(args):
    decoder, start = qe.sinter_decoders()["relay"], time.process_time()
    problem = RateProblem(build(args.what, args.code, args.p), decoder, seed=args.seed)
    strategy, hinted, failures = problem.choose_strategy(may_sample=False), [], HintSampler.failures

    def recorded(sampler, rng):
        found = yield from failures(sampler, rng)
        hinted.append((sampler, found.sets))
        return found

    HintSampler.failures, units = recorded, []
    try:
        count = args.units or count_units(strategy, 1)
        for first in range(0, count, strategy["group"]):
            units += problem.run(strategy, range(first, min(first + strategy["group"], count)))
            print(estimate := combine(strategy, units), flush=True)
    finally:
        HintSampler.failures = failures
    minutes = (time.process_time() - start) / 60
    sets = problem._draws.stacked([sets for _, sets in hinted])
    values = hinted[0][0].values(sets)
    chosen = np.random.default_rng(0).choice(len(sets), 400, p=values / values.sum())
    distinct, times = np.unique(chosen, return_counts=True)
    parts = {
        name: np.mean([np.sum(unit[name]) for unit in units])
        for name in ("hinted", "beyond", "followed", "met")
    }
    return {
        "case": args.what,
        "p": args.p,
        "seed": args.seed,
        **{name: f"{getattr(estimate, name):.2e}" for name in ("rate", "low", "high")},
        "cpu_minutes": round(minutes, 1),
        "own_share": round(own_share(problem, sets[distinct], times), 2),
        **{name: f"{value:.2e}" for name, value in parts.items()},
        "reason": estimate.reason,
    }


def plot(out_dir):
    rows = [json.loads(path.read_text()) for path in sorted(out_dir.glob("gross_*.json"))]
    figure = Figure(figsize=(7, 5.6), layout="constrained")
    axes = figure.subplots()
    for colour, (name, (label, published)) in zip(("C0", "C1"), CASES.items(), strict=True):
        points = sorted(
            (row for row in rows if row["case"] == name and not row["seed"]),
            key=lambda row: row["p"],
        )
        axes.plot(
            [x["p"] for x in points], [float(x["rate"]) for x in points], color=colour, label=label
        )
        for point in points:
            rate, low, high = (float(point[key]) for key in ("rate", "low", "high"))
            face = "white" if point["reason"] else colour
            style = {"fmt": "o", "color": colour, "markerfacecolor": face, "capsize": 3}
            axes.errorbar(point["p"], rate, [[rate - low], [high - rate]], **style)
        axes.plot([1e-3, 1e-4], published, "x", color=colour)
    if any(row["reason"] for row in rows if not row["seed"]):
        axes.plot([], [], "o", color="grey", markerfacecolor="white", label="not reliable")
    axes.plot([], [], "x", color="grey", label="IBM, fixed hardware")
    axes.set(xscale="log", yscale="log", xlabel="p", ylabel="failures per shot, with 95% interval")
    axes.set_title("The gross code under circuit noise, decoded by relay")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(out_dir / "gross.png", dpi=130)
    write_rows(rows, out_dir / "gross.csv")


def main():
    parser = new_parser(__doc__, out_dir="results/rates")
    parser.add_argument("what", choices=[*CASES, "plot"])
    parser.add_argument("--p", type=float, default=1e-4)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--code", default="gross", help="another's figures are not plotted")
    parser.add_argument("--units", type=int, help="stop at so many units (default: effort 1)")
    args = parser.parse_args()
    args.out_dir.mkdir(parents=True, exist_ok=True)
    if args.what == "plot":
        plot(args.out_dir)
    else:
        path = args.out_dir / f"{args.code}_{args.what}_p={args.p:g}_seed={args.seed}.json"
        path.write_text(json.dumps(run(args), indent=1) + "\n")


if __name__ == "__main__":
    main()
