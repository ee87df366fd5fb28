"""BB72 under `NoiseModel.bravyi`, decoded as in Bravyi et al. (arXiv:2308.07915).

They run six rounds between ideal boundaries, and decode X and Z errors apart: min-sum BP of 10,000
iterations, then OSD of order 7. A shot fails if either half does. Their rate per round is
1 - (1 - rate per shot)^(1/6).
"""

import math
from dataclasses import replace

import numpy as np
import stim
from common import compile_decoder, failure_counts, is_wrong, new_parser, write_rows

import qembed_sim as qe

ROUNDS = 6
FIT = (11.09, 365.6, -16088)  # theirs: the rate per round is p^3 exp(c0 + c1 p + c2 p^2)
X_TYPE, Z_TYPE = 1, 2  # the last coordinate of a labelled detector


def half(dem, detectors, observables):
    """The model as these detectors and observables see it."""
    names = {f"D{old}": f"D{new}" for new, old in enumerate(detectors)}
    names |= {f"L{old}": f"L{new}" for new, old in enumerate(observables)}
    lines = [f"detector D{len(detectors) - 1}"]
    for error in dem.flattened():
        seen = [names[str(each)] for each in error.targets_copy() if str(each) in names]
        if error.type == "error" and seen:
            lines.append(f"error({error.args_copy()[0]}) {' '.join(seen)}")
    return stim.DetectorErrorModel("\n".join(lines))


def failures(p, shots, iterations):
    code = qe.codes.bb72()
    circuit = qe.memory(code, rounds=ROUNDS).to_circuit(qe.NoiseModel.bravyi(p), labels=True)
    events, flips = circuit.compile_detector_sampler(seed=0).sample(
        shots, separate_observables=True
    )
    decoder = replace(qe.sinter_decoders()["bposd"], iterations=iterations, order=7)
    places, wrong = circuit.get_detector_coordinates(), np.zeros(shots, bool)
    for kind, observables in ((X_TYPE, range(code.k)), (Z_TYPE, range(code.k, 2 * code.k))):
        detectors = [index for index, place in places.items() if place[-1] == kind]
        decode = compile_decoder(
            decoder, half(circuit.detector_error_model(), detectors, observables)
        )
        wrong |= is_wrong(decode(packed(events[:, detectors])), packed(flips[:, observables]))
    return int(wrong.sum())


def packed(bits):
    return np.packbits(bits, axis=1, bitorder="little")


def main():
    parser = new_parser(__doc__, out="results/compiler/bravyi.csv")
    parser.add_argument("--p", type=float, default=0.003)
    parser.add_argument("--shots", type=int, default=4000)
    parser.add_argument("--iterations", type=int, default=10_000)
    args = parser.parse_args()
    row = {"p": args.p} | failure_counts(failures(args.p, args.shots, args.iterations), args.shots)
    for key in ("rate", "low", "high"):
        row[f"{key}_per_round"] = f"{1 - (1 - float(row[key])) ** (1 / ROUNDS):.2e}"
    published = args.p**3 * math.exp(FIT[0] + FIT[1] * args.p + FIT[2] * args.p**2)
    write_rows([row | {"published_per_round": f"{published:.2e}"}], args.out)


if __name__ == "__main__":
    main()
