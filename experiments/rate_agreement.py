"""Splitting against direct sampling of at least 100 failures, on real circuits.

At these rates `estimate_rate` might itself sample directly, so the script insists on populations.
"""

import time

from benchmarks.common import (
    compile_decoder,
    error_model,
    failure_counts,
    new_parser,
    sample_failures,
    write_rows,
    y_measurement,
)

import qembed_sim as qe
from qembed_sim._sampling.rare.combine import combine
from qembed_sim._sampling.rare.problem import RateProblem, count_units


def z_memory(code, rounds):
    return qe.memory(code, rounds=rounds, basis="Z")


# By name: the experiment, its code and rounds, p, and the decoder.
CASES = {
    "surface_matching": (z_memory, "rotated_surface:d=5", 5, 5e-4, "matching"),
    "surface_relay": (z_memory, "rotated_surface:d=5", 3, 1e-3, "relay"),
    "xzzx_y_matching": (y_measurement, "xzzx:d=5", 5, 3e-4, "matching"),
    "cyclic_y_relay": (y_measurement, "cyclic:d=5", 3, 2e-4, "relay"),
    "bb72_relay": (z_memory, "bb72", 2, 1.5e-3, "relay"),
    "surface_d7_matching": (z_memory, "rotated_surface:d=7", 7, 1e-3, "matching"),
    "bb72_6_rounds_relay": (z_memory, "bb72", 6, 1.2e-3, "relay"),
}


def compare(name, args):
    build, code, rounds, p, decoder = CASES[name]
    experiment = build(qe.load_code(args.code or code), args.rounds or rounds)
    circuit = experiment.to_circuit(qe.NoiseModel.circuit(p))
    problem, start = RateProblem(circuit, qe.sinter_decoders()[decoder]), time.process_time()
    strategy = problem.choose_strategy(may_sample=False)
    estimate = combine(
        strategy, problem.run(strategy, range(args.units or count_units(strategy, 1)))
    )
    middle = time.process_time()
    decode = compile_decoder(decoder, error_model(circuit))
    counts = sample_failures(circuit, decode, batch=20_000, max_failures=100)
    return {
        "case": name,
        "p": p,
        "decoder": decoder,
        **failure_counts(*counts),
        "split_rate": f"{estimate.rate:.2e}",
        "split_low": f"{estimate.low:.2e}",
        "split_high": f"{estimate.high:.2e}",
        "reliable": estimate.reliable,
        "top": strategy["descent"]["top"],
        "direct_cpu_s": round(time.process_time() - middle),
        "split_cpu_s": round(middle - start),
    }


def main():
    parser = new_parser(__doc__, out="results/rates/agreement.csv", cases=CASES)
    parser.add_argument("--code", help="in place of each case's own")
    parser.add_argument("--rounds", type=int, help="in place of each case's own")
    parser.add_argument("--units", type=int, help="of the populations (default: effort 1)")
    args = parser.parse_args()
    write_rows((compare(name, args) for name in args.cases), args.out)


if __name__ == "__main__":
    main()
