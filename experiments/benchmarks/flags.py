"""Flags, depth and circuit distance of flagged circuits, from bare checks in random orders.

Distances are those of whole SD6 circuits of d rounds, or of one for the fold: `lower` is proved and
`upper` is the lightest witness found. The time is that of building the experiment.
"""

import argparse
import itertools
import time
from pathlib import Path

import numpy as np
import stim
from schedules import reordered, shuffled
from tables import write_rows

import qembed_sim as qe

EIGHT_THREE_THREE = ["XXXXXXXX", "ZZZZZZZZ", "IXIXYZYZ", "IXZYIXZY", "IYXZXZIY"]
MEMORIES = [
    ("five_qubit", 3),
    *((f"cyclic:d={d}", d) for d in (5, 7, 9)),
    ("steane", 3),
    *((f"color:d={d}", d) for d in (5, 7)),
    ("[[8,3,3]]", 3),
    ("rotated_surface:d=5", 5),
    ("bb72", 6),
    ("random:n=10,k=2", 3),
    ("random:n=13,k=1", 4),
]
SURGERIES = [("five_qubit", 3), ("[[8,3,3]]", 3), ("cyclic:d=5", 5)]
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
    if name.startswith("random:"):
        n, k = (int(part[2:]) for part in name.removeprefix("random:").split(","))
        return random_code(n, k, d, seed)
    if name == "[[8,3,3]]":
        return reordered(qe.StabilizerCode.from_stabilizers(EIGHT_THREE_THREE), seed)
    return shuffled(name, seed)


def measure(name, d, task, seed):
    if task == "fold":  # it needs the family's coordinates, so the seed is the scheduler's
        gadget = qe.fast_surgery(qe.load_code(name), method="fold")
        build, subject, options = qe.logical_measurement, gadget, {"rounds": 1}
        options["schedule_seed"] = seed
    elif task == "Y0":
        code = load(name, d, seed)
        gadget = qe.surgery(code, code.logical("Y0"))
        build, subject, options = qe.logical_measurement, gadget, {"rounds": d}
    else:
        build, subject, options = qe.memory, load(name, d, seed), {"rounds": d}
    start = time.process_time()
    flagged = build(subject, extraction="flagged", **options)
    seconds = time.process_time() - start
    bare, noise = build(subject, **options), qe.NoiseModel.sd6(1e-3)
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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("results/flags/distances.csv"))
    args = parser.parse_args()
    # This loads the compiled kernels before any timing.
    qe.memory(qe.load_code("color:d=3"), rounds=1, extraction="flagged")
    cases = [
        *((name, d, "memory") for name, d in MEMORIES),
        *((name, d, "Y0") for name, d in SURGERIES),
        ("unrotated_surface:d=7", 7, "fold"),
    ]
    write_rows((measure(*case, seed) for case in cases for seed in range(args.seeds)), args.out)


if __name__ == "__main__":
    main()
