"""How many of `relay`'s failures on a BB72 memory go when the doubtful shots are discarded.

Confidence costs far more than decoding, so it is found for every shot that fails, and for a random
sample of the others, which gives the share of those that a gap discards. `discarded_at_most` takes
the top of that share's 95% interval.
"""

from common import failure_counts, is_wrong, new_parser, sample, write_rows

import qembed_sim as qe

GAPS = (0, 1, 2, 4, 6, 8, 12, 16, 20, 24, 28)
SHOTS = {0.003: 30_000, 0.001: 1_000_000}


def curve(p, shots, args):
    memory = qe.memory(qe.load_code(args.code), rounds=args.rounds, basis="Z")
    circuit = memory.to_circuit(qe.NoiseModel.circuit(p))
    decoder = qe.RelayDecoder().compile_decoder_for_dem(dem=circuit.detector_error_model())
    events, flips = sample(circuit, shots, args.seed)
    wrong = is_wrong(decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events), flips)
    _, failing = decoder.decode_with_confidence(events[wrong])
    _, others = decoder.decode_with_confidence(events[~wrong][: args.sample])
    successes = shots - len(failing)
    for gap in GAPS:
        doubtful_failures = int((failing < gap).sum())
        doubtful_share = failure_counts(int((others < gap).sum()), len(others))
        discards = doubtful_failures + float(doubtful_share["rate"]) * successes
        at_most = doubtful_failures + float(doubtful_share["high"]) * successes
        row = {
            "p": p,
            "min_confidence": gap,
            "discarded": f"{discards / shots:.2e}",
            "discarded_at_most": f"{at_most / shots:.2e}",
        }
        kept = round(shots - discards)
        if kept:
            row |= failure_counts(len(failing) - doubtful_failures, kept)
        yield row


def rows(args):
    for p, shots in SHOTS.items():
        yield from curve(p, args.shots or shots, args)


def main():
    parser = new_parser(__doc__, out="results/decoders/confidence.csv")
    parser.add_argument("--code", default="bb72")
    parser.add_argument("--rounds", type=int, default=6)
    parser.add_argument("--shots", type=int, help="at each p, in place of its own number")
    parser.add_argument("--sample", type=int, default=15_000, help="of the shots that do not fail")
    parser.add_argument("--seed", type=int, default=31415)
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
