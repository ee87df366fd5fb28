"""A rotated d = 7 Z memory of 21 rounds under SD6 at p = 0.003, in two gate sets."""

from common import (
    compile_decoder,
    count_wrong,
    error_model,
    failure_counts,
    new_parser,
    sample,
    write_rows,
)

import qembed_sim as qe


def measure(gates, shots):
    experiment = qe.memory(qe.codes.rotated_surface(7), rounds=21, basis="Z")
    circuit = experiment.to_circuit(qe.NoiseModel.sd6(0.003), gates=gates)
    decode = compile_decoder("matching", error_model(circuit))
    events, flips = sample(circuit, shots)
    return {"gates": gates} | failure_counts(count_wrong(decode(events), flips), shots)


def main():
    parser = new_parser(__doc__, out="results/compiler/sd6.csv", cases=["cx", "controlled"])
    parser.add_argument("--shots", type=int, default=40_000)
    args = parser.parse_args()
    write_rows((measure(gates, args.shots) for gates in args.cases), args.out)


if __name__ == "__main__":
    main()
