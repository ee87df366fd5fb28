"""`layers` beside `relay`, on the same shots of two layer codes near threshold."""

from common import (
    compile_decoder,
    count_wrong,
    failure_counts,
    new_parser,
    sample,
    timed,
    write_rows,
)

import qembed_sim as qe

FOUR_QUBIT = qe.StabilizerCode.from_stabilizers(["XXXX", "ZZZZ"])
# The source code, the options of its layer code, the rounds and the shots.
CASES = {
    "[[4,2,2]], css, spacing 3": (FOUR_QUBIT, {"form": "css", "spacing": 3}, 6, 3072),
    "five_qubit": (qe.codes.five_qubit(), {}, 15, 192),
}


def rows(args):
    for name in args.cases:
        code, options, rounds, shots = CASES[name]
        shots = args.shots or shots
        memory = qe.memory(qe.layer_code(code, **options).code, rounds=args.rounds or rounds)
        circuit = memory.to_circuit(qe.NoiseModel.circuit(0.005))
        model = circuit.detector_error_model()
        events, flips = sample(circuit, shots, seed=31415)
        for decoder in args.decoders:
            decode = compile_decoder(decoder, model)
            decode(events[:1])  # loads the compiled loops
            predicted, seconds = timed(decode, events)
            yield {
                "code": name,
                "decoder": decoder,
                "ms_per_shot": round(1e3 * seconds / shots, 1),
                **failure_counts(count_wrong(predicted, flips), shots),
            }


def main():
    parser = new_parser(__doc__, out="results/decoders/layers.csv", cases=CASES)
    parser.add_argument("--rounds", type=int, help="in place of each case's own")
    parser.add_argument("--shots", type=int, help="in place of each case's own")
    parser.add_argument("--decoders", nargs="+", default=["layers", "relay"])
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
