"""How many of `relay`'s failures on a BB72 memory go when the doubtful shots are discarded.

Confidence costs far more than decoding, so it is found for every shot that fails, and for a random
sample of the others, which gives the share of those that a gap discards. `discarded_at_most` takes
the top of that share's 95% interval.
"""

import argparse
from pathlib import Path

from tables import failure_counts, write_rows

import qembed_sim as qe

GAPS = (0, 1, 2, 4, 6, 8, 12, 16, 20, 24, 28)
SHOTS = {0.003: 30_000, 0.001: 1_000_000}


def curve(p, shots, args):
    memory = qe.memory(qe.load_code("bb72"), rounds=6, basis="Z")
    circuit = memory.to_circuit(qe.NoiseModel.sd6(p))
    decoder = qe.RelayDecoder().compile_decoder_for_dem(dem=circuit.detector_error_model())
    sampler = circuit.compile_detector_sampler(seed=args.seed)
    events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
    predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    wrong = (predicted != flips).any(axis=1)
    _, failing = decoder.decode_with_confidence(events[wrong])
    _, others = decoder.decode_with_confidence(events[~wrong][: args.sample])
    for gap in GAPS:
        sampled = failure_counts(int((others < gap).sum()), len(others))
        discards, at_most = (
            (failing < gap).sum() + float(sampled[key]) * (~wrong).sum() for key in ("rate", "high")
        )
        yield {
            "p": p,
            "min_confidence": gap,
            "discarded": f"{discards / shots:.2e}",
            "discarded_at_most": f"{at_most / shots:.2e}",
        } | failure_counts(int((failing >= gap).sum()), round(shots - discards))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int, default=15_000, help="of the shots that do not fail")
    parser.add_argument("--seed", type=int, default=31415)
    parser.add_argument("--out", type=Path, default=Path("results/decoders/confidence.csv"))
    args = parser.parse_args()
    write_rows((row for p, shots in SHOTS.items() for row in curve(p, shots, args)), args.out)


if __name__ == "__main__":
    main()
