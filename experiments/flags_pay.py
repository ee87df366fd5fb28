"""Bare against flagged memories of d rounds: below which p flags pay, and the curves' slopes."""

import argparse
import csv
import itertools
import math
from pathlib import Path

from figures import new_figure

import qembed_sim as qe
from qembed_sim._fits.rates import Point

CODES = {
    "five_qubit": ("Five-qubit", 3),
    "steane": ("Steane", 3),
    "cyclic:d=5": ("Cyclic, d = 5", 5),
}
EXTRACTIONS = ("bare", "flagged")
ESTIMATED = (1e-5, 1e-4)
SAMPLED = (5e-4, 1e-3, 2e-3, 4e-3, 8e-3, 1.6e-2)
MAX_SHOTS, MAX_ERRORS, BATCH = 400_000, 3_000, 5_000


def sampled(circuit):
    """The rate of failures by direct sampling, and its 95% interval."""
    model = circuit.detector_error_model()
    decoder = qe.sinter_decoders()["relay"].compile_decoder_for_dem(dem=model)
    sampler, shots, errors = circuit.compile_detector_sampler(seed=0), 0, 0
    while shots < MAX_SHOTS and errors < MAX_ERRORS:
        events, flips = sampler.sample(BATCH, separate_observables=True, bit_packed=True)
        predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        shots, errors = shots + BATCH, errors + int((predicted != flips).any(axis=1).sum())
    return errors / shots, *Point(0, 0, shots, errors).interval


def estimated(circuit):
    found = qe.estimate_rate(circuit, decoder="relay")
    if not found.reliable:
        print(found)
    return found.rate, found.low, found.high


def curve(name, d, extraction):
    """Rows of p, rate, low and high."""
    experiment = qe.memory(qe.load_code(name), rounds=d, extraction=extraction)
    methods = dict.fromkeys(ESTIMATED, estimated) | dict.fromkeys(SAMPLED, sampled)
    return [(p, *methods[p](experiment.to_circuit(qe.NoiseModel.sd6(p)))) for p in methods]


def break_even(bare, flagged):
    """The least p at which the curves cross, on straight lines between logarithms.

    It is None unless flags do harm at some p beyond doubt, with intervals that do not overlap.
    """
    if all(low <= high for (_, _, low, _), (*_, high) in zip(flagged, bare, strict=True)):
        return None
    gaps = [(b[0], math.log(f[1] / b[1])) for b, f in zip(bare, flagged, strict=True)]
    for (p, gap), (next_p, next_gap) in itertools.pairwise(gaps):
        if gap < 0 <= next_gap:
            return p * (next_p / p) ** (gap / (gap - next_gap))
    return None


def draw(axes, title, curves):
    for extraction, rows in curves.items():
        p, rates, lows, highs = zip(*rows, strict=True)
        slope = math.log(rates[1] / rates[0]) / math.log(p[1] / p[0])
        label = f"{extraction}, slope {slope:.2f}"
        (line,) = axes.plot(p, rates, marker="o", markersize=3, linewidth=1.2, label=label)
        axes.vlines(p, lows, highs, color=line.get_color())
    if crossing := break_even(*curves.values()):
        label = f"flags pay below {crossing:.1e}"
        axes.axvline(crossing, color="0.4", linestyle=":", label=label)
    else:
        axes.plot([], [], " ", label="flags do no harm in this range")
    axes.set(title=title, xscale="log", xlabel="Physical error rate p")
    axes.legend(loc="lower right", fontsize=8, framealpha=1)
    print(title, *axes.get_legend_handles_labels()[1], sep="; ", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out_dir", type=Path, default=Path("results/flags"))
    out_dir = parser.parse_args().out_dir
    out_dir.mkdir(parents=True, exist_ok=True)
    figure, panels = new_figure("Memories of d rounds, SD6, relay", len(CODES))
    with (out_dir / "rates.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["code", "extraction", "p", "rate", "low", "high"])
        for axes, (name, (title, d)) in zip(panels, CODES.items(), strict=True):
            curves = {extraction: curve(name, d, extraction) for extraction in EXTRACTIONS}
            for extraction, rows in curves.items():
                writer.writerows([name, extraction, *(f"{x:.3g}" for x in row)] for row in rows)
            draw(axes, title, curves)
    figure.savefig(out_dir / "flags_pay.png")


if __name__ == "__main__":
    main()
