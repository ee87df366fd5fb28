"""Decoding a BB72 memory in windows: memory and CPU time against the rounds, and accuracy."""

from common import (
    compile_decoder,
    count_wrong,
    failure_counts,
    new_parser,
    sample,
    timed,
    write_rows,
)
from decoders_worker import peak_mb

import qembed_sim as qe

CASES = {
    "100 rounds": {"rounds": 100, "p": 0.001, "window": 6, "shots": 500},
    "1000 rounds": {"rounds": 1000, "p": 0.001, "window": 6, "shots": 500},
    "24 rounds": {"rounds": 24, "p": 0.003, "window": 6, "shots": 6000},
    "24 rounds, whole": {"rounds": 24, "p": 0.003, "window": None, "shots": 6000},
}


def measure(code, *, rounds, p, window, shots):
    circuit = qe.memory(code, rounds=rounds).to_circuit(qe.NoiseModel.circuit(p))
    events, flips = sample(circuit, shots)
    model = circuit.detector_error_model()
    decode, compile_seconds = timed(compile_decoder, qe.RelayDecoder(window=window), model)
    predicted, seconds = timed(decode, events)
    return {
        "rounds": rounds,
        "p": p,
        "window": window,
        "compile_seconds": round(compile_seconds, 1),
        "us_per_shot_and_round": round(1e6 * seconds / shots / rounds),
        "peak_mb_so_far": peak_mb(),
        **failure_counts(count_wrong(predicted, flips), shots),
    }


def rows(args):
    code = qe.load_code(args.code)
    measure(code, rounds=6, p=0.004, window=2, shots=20)  # loads the compiled loops
    for name in args.cases:
        case = CASES[name]
        yield measure(code, **case | {"shots": args.shots or case["shots"]})


def main():
    parser = new_parser(__doc__, out="results/decoders/windows.csv", cases=CASES)
    parser.add_argument("--code", default="bb72")
    parser.add_argument("--shots", type=int, help="in place of each case's own")
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
