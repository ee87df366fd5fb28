"""Memory sweeps of the five-qubit code, its layer code and its weight-reduced code.

The surface code of the outputs' distance, 15, shows what else the qubits could have bought.
An interrupted run goes on from the counts in --work_dir.
"""

from pathlib import Path

import sinter
from benchmarks.common import new_parser
from figures import draw_rates, new_figure, print_rates
from matplotlib.ticker import NullLocator

import qembed_sim as qe

ROUNDS = 5
# Per noise model: the title, the error rates, and the shots and errors for the embedded codes.
NOISES = {
    "code_capacity": ("Code capacity", [0.08, 0.1, 0.12, 0.14, 0.16, 0.18], 20_000, 200),
    "phenomenological": ("Phenomenological", [0.03, 0.04, 0.05, 0.06, 0.07], 1000, 30),
    "circuit": ("Circuit level", [0.002, 0.003, 0.004, 0.005, 0.006], 300, 20),
}
SUBJECTS = {
    "input": ("five-qubit code, 5 qubits", "#222222", "o"),
    "layer": ("its layer code, 709 qubits", "#0072B2", "s"),
    "reduce_weight": ("its weight reduction, 513 qubits", "#D55E00", "D"),
    "surface": ("surface code d = 15, 225 qubits", "#009E73", "^"),
}


def sweep(noise, subject, max_shots):
    _, rates, shots, errors = NOISES[noise]
    spec = {
        "task": "memory",
        "codes": ["five_qubit"],
        "rounds": 1 if noise == "code_capacity" else ROUNDS,
        "noise": noise,
        "extraction": "bare",
        "p": rates,
        "decoders": ["relay"],
    }
    if subject == "input":
        shots, errors = 20_000, 1000
    elif subject == "surface":
        spec |= {"codes": ["rotated_surface:d=15"], "decoders": ["correlated_matching"]}
        shots, errors = 20_000, 200
    else:
        spec["embed"] = subject
    return spec | {"max_shots": max_shots or shots, "max_errors": errors}


def plot(results):
    """A panel for each noise model, and a curve for each subject."""
    figure, panels = new_figure("Memory of one logical qubit: any logical error", len(results))
    for axes, (noise, by_subject) in zip(panels, results.items(), strict=True):
        title, rates, _, _ = NOISES[noise]
        if noise != "code_capacity":
            title += f", {ROUNDS} rounds"
        for subject, stats in by_subject.items():
            label, colour, marker = SUBJECTS[subject]
            counts = [(each.json_metadata["p"], each.errors, each.shots) for each in stats]
            print_rates(f"{noise}, {subject}", counts)
            draw_rates(axes, counts, label=label, color=colour, marker=marker)
        axes.set(title=title, xscale="log", ylim=(2e-5, 1), xlabel="Physical error rate p")
        axes.set_xticks(rates, [f"{p:g}" for p in rates])
        axes.xaxis.set_minor_locator(NullLocator())
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    return figure


def main():
    parser = new_parser(__doc__, out_dir="results/layers", cases=SUBJECTS)
    parser.add_argument("--noises", nargs="+", choices=list(NOISES), default=list(NOISES))
    parser.add_argument("--shots", type=int, help="the most, in place of each case's own")
    parser.add_argument("--work_dir", type=Path, default="out/five_qubit_embeddings")
    parser.add_argument("--processes", type=int)
    args = parser.parse_args()
    results, lines = {}, [sinter.CSV_HEADER]
    for noise in args.noises:
        results[noise] = {}
        for subject in args.cases:
            spec, folder = sweep(noise, subject, args.shots), args.work_dir / f"{noise}_{subject}"
            stats = qe.run_sweep(spec, folder, processes=args.processes)
            results[noise][subject] = stats
            lines += [each.to_csv_line() for each in stats]
    args.out_dir.mkdir(parents=True, exist_ok=True)
    (args.out_dir / "five_qubit.csv").write_text("\n".join(lines) + "\n")
    plot(results).savefig(args.out_dir / "five_qubit.png")


if __name__ == "__main__":
    main()
