"""Bare against flagged memories of d rounds: below which p flags pay, and the curves' slopes."""

import itertools
import math
from typing import NamedTuple

from benchmarks.common import compile_decoder, new_parser, sample_failures, write_rows
from figures import interval, new_figure

import qembed_sim as qe

CODES = {
    "five_qubit": ("Five-qubit", 3),
    "steane": ("Steane", 3),
    "cyclic:d=5": ("Cyclic, d = 5", 5),
}
ESTIMATED = [1e-5, 1e-4]
SAMPLED = [5e-4, 1e-3, 2e-3, 4e-3, 8e-3, 1.6e-2]


class Point(NamedTuple):
    p: float
    rate: float
    low: float
    high: float


def sampled(experiment, p, max_shots):
    circuit = experiment.to_circuit(qe.NoiseModel.circuit(p))
    decode = compile_decoder("relay", circuit.detector_error_model())
    errors, shots = sample_failures(
        circuit, decode, batch=5000, max_shots=max_shots, max_failures=3000
    )
    return Point(p, errors / shots, *interval(errors, shots))


def estimated(experiment, p, processes):
    circuit = experiment.to_circuit(qe.NoiseModel.circuit(p))
    found = qe.estimate_rate(circuit, decoder="relay", workers=processes)
    if not found.reliable:
        print(found)
    return Point(p, found.rate, found.low, found.high)


def curve(name, d, extraction, args):
    experiment = qe.memory(qe.load_code(name), rounds=d, extraction=extraction)
    points = [estimated(experiment, p, args.processes) for p in args.estimated]
    return points + [sampled(experiment, p, args.shots) for p in args.sampled]


def break_even(bare, flagged):
    """The least p at which the curves cross, on straight lines between logarithms.

    It is None unless flags do harm at some p beyond doubt, with intervals that do not overlap.
    """
    pairs = list(zip(bare, flagged, strict=True))
    if all(with_flags.low <= without.high for without, with_flags in pairs):
        return None
    gaps = [(without.p, math.log(with_flags.rate / without.rate)) for without, with_flags in pairs]
    for (p, gap), (next_p, next_gap) in itertools.pairwise(gaps):
        if gap < 0 <= next_gap:
            return p * (next_p / p) ** (gap / (gap - next_gap))
    return None


def draw(axes, title, curves):
    for extraction, points in curves.items():
        p, rates, lows, highs = zip(*points, strict=True)
        slope = math.log(rates[1] / rates[0]) / math.log(p[1] / p[0])
        label = f"{extraction}, slope {slope:.2f}"
        (line,) = axes.plot(p, rates, marker="o", markersize=3, linewidth=1.2, label=label)
        axes.vlines(p, lows, highs, color=line.get_color())
    crossing = break_even(curves["bare"], curves["flagged"])
    if crossing:
        label = f"flags pay below {crossing:.1e}"
        axes.axvline(crossing, color="0.4", linestyle=":", label=label)
    else:
        axes.plot([], [], " ", label="flags do no harm in this range")
    axes.set(title=title, xscale="log", xlabel="Physical error rate p")
    axes.legend(loc="lower right", fontsize=8, framealpha=1)
    print(title, *axes.get_legend_handles_labels()[1], sep="; ", flush=True)


def main():
    parser = new_parser(__doc__, out_dir="results/flags", cases=CODES)
    parser.add_argument("--estimated", type=float, nargs="*", default=ESTIMATED, help="the low p")
    parser.add_argument("--sampled", type=float, nargs="*", default=SAMPLED, help="the high p")
    parser.add_argument("--shots", type=int, default=400_000, help="the most at each sampled p")
    parser.add_argument("--processes", type=int)
    args = parser.parse_args()
    figure, panels = new_figure("Memories of d rounds, circuit noise, relay", len(args.cases))
    rows = []
    for axes, name in zip(panels, args.cases, strict=True):
        title, d = CODES[name]
        curves = {}
        for extraction in ("bare", "flagged"):
            curves[extraction] = curve(name, d, extraction, args)
            for point in curves[extraction]:
                figures = {key: f"{value:.3g}" for key, value in point._asdict().items()}
                rows.append({"code": name, "extraction": extraction} | figures)
        draw(axes, title, curves)
    write_rows(rows, args.out_dir / "rates.csv")
    figure.savefig(args.out_dir / "flags_pay.png")


if __name__ == "__main__":
    main()
