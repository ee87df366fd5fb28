"""The CPU time of `relay` on batches of heavy syndromes, as rare-event estimation makes them.

Two runs with equal digests gave equal answers.
"""

import hashlib

from common import (
    compile_decoder,
    count_wrong,
    new_parser,
    sample,
    timed,
    write_rows,
    y_measurement,
)

import qembed_sim as qe

STRENGTHS = (0.001, 0.003, 0.005)  # of the sampled noise; the decoder expects the first


def rows(args):
    code = qe.load_code(args.code)
    experiments = {"memory": qe.memory(code, rounds=12), "Y0": y_measurement(code, rounds=10)}
    for name, experiment in experiments.items():
        circuits = [experiment.to_circuit(qe.NoiseModel.circuit(p)) for p in STRENGTHS]
        decode = compile_decoder("relay", circuits[0].detector_error_model())
        for p, circuit in zip(STRENGTHS, circuits, strict=True):
            events, flips = sample(circuit, args.shots)
            decode(events[:2])  # loads the compiled loops
            predicted, seconds = timed(decode, events)
            yield {
                "experiment": name,
                "sampled_p": p,
                "ms_per_shot": round(1e3 * seconds / args.shots, 2),
                "shots": args.shots,
                "failures": count_wrong(predicted, flips),
                "digest": hashlib.sha256(predicted.tobytes()).hexdigest()[:8],
            }


def main():
    parser = new_parser(__doc__, out="results/decoders/heavy_syndromes.csv")
    parser.add_argument("--code", default="gross")
    parser.add_argument("--shots", type=int, default=200)
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
