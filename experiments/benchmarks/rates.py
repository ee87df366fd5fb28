"""The speed-up of `estimate_rate` over direct sampling to the same interval, against the rate.

The circuit is the rotated d = 9 Z memory, decoded by matching. The time of direct sampling is the
measured time of a shot, times the shots that give as narrow an interval at the estimated rate.
Times are CPU seconds on one core.
"""

import math
import time

from common import compile_decoder, error_model, new_parser, timed, write_rows

import qembed_sim as qe

SHOTS = 20_000


def seconds_per_shot(circuit):
    decode = compile_decoder("matching", error_model(circuit))
    sampler, start = circuit.compile_detector_sampler(seed=0), time.process_time()
    events, _ = sampler.sample(SHOTS, bit_packed=True, separate_observables=True)
    decode(events)
    return (time.process_time() - start) / SHOTS


def measure(experiment, p):
    circuit = experiment.to_circuit(qe.NoiseModel.circuit(p))
    estimate, seconds = timed(qe.estimate_rate, circuit, decoder="matching", workers=1)
    failures = (2 * 1.96 / math.log(estimate.high / estimate.low)) ** 2
    direct = failures / estimate.rate * seconds_per_shot(circuit)
    figures = {
        "rate": estimate.rate,
        "low": estimate.low,
        "high": estimate.high,
        "cpu_s": seconds,
        "direct_cpu_s": direct,
        "speed_up": direct / seconds,
    }
    row = {"p": p, "method": estimate.method, "reliable": estimate.reliable}
    return row | {key: f"{value:.3g}" for key, value in figures.items()}


def main():
    parser = new_parser(__doc__, out="results/rates/speed.csv")
    parser.add_argument("--code", default="rotated_surface:d=9")
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--p", type=float, nargs="+", default=[1e-4, 1e-3, 3e-3, 1e-5])
    args = parser.parse_args()
    experiment = qe.memory(qe.load_code(args.code), rounds=args.rounds, basis="Z")
    write_rows((measure(experiment, p) for p in args.p), args.out)


if __name__ == "__main__":
    main()
