"""Flags, depth and circuit distance of flagged circuits, from bare checks in random orders.

Distances are those of whole noisy circuits of d rounds, or of one for the fold: `lower` is proved
and `upper` is the lightest witness found. The time is that of building the experiment.
"""

import itertools
from functools import partial

import numpy as np
import stim
from common import EIGHT_THREE_THREE, new_parser, shuffled, timed, write_rows

import qembed_sim as qe

# The distance of each code, by task.
DISTANCES = {
    "memory": {
        "five_qubit": 3,
        "cyclic:d=5": 5,
        "cyclic:d=7": 7,
        "cyclic:d=9": 9,
        "steane": 3,
        "color:d=5": 5,
        "color:d=7": 7,
        "[[8,3,3]]": 3,
        "rotated_surface:d=5": 5,
        "bb72": 6,
        "random:n=10,k=2": 3,
        "random:n=13,k=1": 4,
    },
    "Y0": {"five_qubit": 3, "[[8,3,3]]": 3, "cyclic:d=5": 5},
    "fold": {"unrotated_surface:d=7": 7},
}
RANDOM_SIZES = {"random:n=10,k=2": (10, 2), "random:n=13,k=1": (13, 1)}
MAX_WEIGHT = 10


def random_code(n, k, d, seed):
    """The first random Clifford code of this distance whose checks are light enough."""
    rng = np.random.default_rng(seed)
    while True:
        gates = (
            f"{rng.choice(['H', 'S', 'C_XYZ'])} {a}\nCX {a} {b}"
            for a, b in (rng.choice(n, 2, replace=False) for _ in range(10 * n))
        )
        tableau = stim.Circuit("\n".join(gates)).to_tableau()
        checks = [tableau.z_output(qubit) for qubit in range(n - k)]
        for a, b in itertools.permutations(range(n - k), 2):
            if checks[a].weight > MAX_WEIGHT:
                checks[a] = min(checks[a], checks[a] * checks[b], key=lambda check: check.weight)
        code = qe.StabilizerCode.from_stabilizers(checks)
        if code.max_weight <= MAX_WEIGHT and qe.distance(code, trials=10).lower == d:
            return code


def load(name, d, seed):
    if name in RANDOM_SIZES:
        n, k = RANDOM_SIZES[name]
        return random_code(n, k, d, seed)
    if name == "[[8,3,3]]":
        return shuffled(qe.StabilizerCode.from_stabilizers(EIGHT_THREE_THREE), seed)
    return shuffled(qe.load_code(name), seed)


def builder(name, d, task, seed):
    """A function that takes `extraction` and builds the experiment."""
    if task == "fold":  # it needs the family's coordinates, so the seed is the scheduler's
        gadget = qe.fast_surgery(qe.load_code(name), method="fold")
        return partial(qe.logical_measurement, gadget, rounds=1, schedule_seed=seed)
    code = load(name, d, seed)
    if task == "Y0":
        return partial(qe.logical_measurement, qe.surgery(code, code.logical("Y0")), rounds=d)
    return partial(qe.memory, code, rounds=d)


def measure(name, d, task, seed):
    build = builder(name, d, task, seed)
    flagged, seconds = timed(build, extraction="flagged")
    bare, noise = build(extraction="bare"), qe.NoiseModel.circuit(1e-3)
    distance = qe.distance(flagged.to_circuit(noise))
    return {
        "code": name,
        "task": task,
        "seed": seed,
        "max_weight": flagged.code.max_weight,
        "bare_layers": bare.schedules()[-1].depth,
        "bare_upper": qe.distance(bare.to_circuit(noise), trials=100, budget=0).upper,
        "flags": flagged.num_qubits - bare.num_qubits,
        "layers": most_layers(flagged.to_circuit()),
        "lower": distance.lower,
        "upper": distance.upper,
        "cpu_seconds": round(seconds, 1),
    }


def most_layers(circuit):
    """The longest run of layers of two-qubit gates, which is that of the deepest round."""
    layers = str(circuit).split("TICK")
    has_gates = [any(f"C{letter} " in layer for letter in "XYZ") for layer in layers]
    return max(len(list(run)) for is_gates, run in itertools.groupby(has_gates) if is_gates)


def rows(args):
    for task, distances in DISTANCES.items():
        for name, d in distances.items():
            if name in args.cases:
                for seed in range(args.seeds):
                    yield measure(name, d, task, seed)


def main():
    cases = DISTANCES["memory"] | DISTANCES["Y0"] | DISTANCES["fold"]
    parser = new_parser(__doc__, out="results/flags/distances.csv", cases=cases)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--cold", action="store_true", help="time the loading of the loops too")
    args = parser.parse_args()
    if not args.cold:
        qe.memory(qe.load_code("color:d=3"), rounds=1, extraction="flagged")
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
