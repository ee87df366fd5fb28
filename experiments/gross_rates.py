"""The gross code's memory, its Y0, and X0*X12 between two blocks, from p = 0.001 down.

    python experiments/gross_rates.py memory
    python experiments/gross_rates.py Y0
    python experiments/gross_rates.py X0_X12
    python experiments/gross_rates.py plot

Each run does on one core what `estimate_rate(circuit, decoder="relay")` does on all. It stores
its units of work as they finish, and goes on from them.
"""

import json
import time

import numpy as np
from benchmarks.common import new_parser, write_rows, y_measurement
from matplotlib.figure import Figure

import qembed_sim as qe
from qembed_sim._sampling.rare.combine import combine
from qembed_sim._sampling.rare.problem import RateProblem, count_units

P = 1e-3
# Each with its label and IBM's figures at p = 0.001 and 0.0001, which are from
# crates/bicycle_numerics/src/model.rs of qiskit-community/bicycle-architecture-compiler.
CASES = {
    "memory": ("memory, 12 rounds", (12 * 1.61e-9, 12 * 1.44e-15)),
    "Y0": ("Y0, 10 merged rounds", (1.11e-5, 1.01e-9)),
    "X0_X12": ("X0*X12 between blocks, 10 merged rounds", (2.01e-3, 4.81e-8)),
}
SMALLER = {"X0_X12": {"units": 4, "members": 12, "moves": 4}}  # two blocks cost over twice as much


def build(name, block):
    if name == "memory":
        experiment = qe.memory(qe.load_code(block), rounds=12)
    elif name == "Y0":
        experiment = y_measurement(qe.load_code(block), rounds=10)
    else:
        code = qe.load_code(f"{block}+{block}")
        gadget = qe.surgery(code, code.logical(f"X0*X{code.k // 2}"), modular=True)
        experiment = qe.logical_measurement(gadget, rounds=10)
    return experiment.to_circuit(qe.NoiseModel.sd6(P))


def run(name, block, count, path):
    problem = RateProblem(build(name, block), qe.sinter_decoders()["relay"])
    start = time.process_time()
    if path.exists():
        work = json.loads(path.read_text())
    else:
        work = {
            "plan": problem.choose_strategy() | SMALLER.get(name, {}),
            "units": [],
            "cpu_seconds": 0,
        }
    strategy, units, earlier = work["plan"], work["units"], work["cpu_seconds"]
    while True:
        path.write_text(json.dumps(work | {"cpu_seconds": earlier + time.process_time() - start}))
        if len(units) >= (count or count_units(strategy, 1)):
            break
        units += problem.run(strategy, range(len(units), len(units) + strategy["group"]))
        print(combine(strategy, units), flush=True)


def plot(out_dir):
    figure = Figure(figsize=(7, 5.6), layout="constrained")
    axes = figure.subplots()
    scales, rows = np.geomspace(0.1, 1, 21), []
    for colour, (name, (label, published)) in zip(("C0", "C1", "C2"), CASES.items(), strict=True):
        work = json.loads((out_dir / f"gross_{name}.json").read_text())
        curve = [combine(work["plan"], work["units"], scale) for scale in scales]
        rate, low, high = np.array([(point.rate, point.low, point.high) for point in curve]).T
        trusted = np.where([point.reliable for point in curve], rate, np.nan)
        axes.plot(P * scales, trusted, color=colour, label=label)
        axes.plot(P * scales, rate, ":", color=colour)
        axes.fill_between(P * scales, low, high, color=colour, alpha=0.18, linewidth=0)
        axes.plot([P, P / 10], published, "D", color=colour, markerfacecolor="white")
        for p, point in ((P, curve[-1]), (P / 10, curve[0])):
            rows.append(
                {
                    "case": name,
                    "p": p,
                    "rate": f"{point.rate:.2e}",
                    "low": f"{point.low:.2e}",
                    "high": f"{point.high:.2e}",
                    "units": len(work["units"]),
                    "cpu_minutes": round(work["cpu_seconds"] / 60, 1),
                    "reason": point.reason,
                }
            )
    axes.plot([], [], ":", color="grey", label="not reliable")
    axes.plot([], [], "D", color="grey", markerfacecolor="white", label="IBM, fixed hardware")
    axes.set(xscale="log", yscale="log", xlabel="p", ylabel="failures per shot, with 95% band")
    axes.set_title("The gross code under sd6, decoded by relay")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(out_dir / "gross.png", dpi=130)
    write_rows(rows, out_dir / "gross.csv")


def main():
    parser = new_parser(__doc__, out_dir="results/rates")
    parser.add_argument("what", choices=[*CASES, "plot"])
    parser.add_argument("--code", default="gross", help="another's work is stored, and not plotted")
    parser.add_argument("--units", type=int, help="stop at so many units (default: effort 1)")
    args = parser.parse_args()
    args.out_dir.mkdir(parents=True, exist_ok=True)
    if args.what == "plot":
        plot(args.out_dir)
    else:
        run(args.what, args.code, args.units, args.out_dir / f"{args.code}_{args.what}.json")


if __name__ == "__main__":
    main()
