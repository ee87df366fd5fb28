"""Depth and circuit distance of the default schedule, from bare checks in random orders.

Distances are those of whole SD6 circuits of d rounds: `lower` is proved, `upper` is the lightest
witness found, and `graphlike` is Stim's shortest graphlike error where the model decomposes.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import stim
from tables import write_rows

import qembed_sim as qe

LATTICES = [(family, d) for family in ("rotated_surface", "xzzx") for d in (3, 5, 7)]
SURGERIES = [(family, d) for family in ("unrotated_surface", "rotated_surface") for d in (3, 5, 7)]
CASES = [  # the code, its distance, and the logical that is measured
    *((f"{family}:d={d}", d, "") for family, d in LATTICES),
    ("five_qubit", 3, ""),
    ("steane", 3, ""),
    ("color:d=5", 5, ""),
    ("bb72", 6, ""),
    ("gross", 12, ""),
    *((f"{family}:d={d}", d, "Y0") for family, d in SURGERIES),
]


def shuffled(name, seed):
    """The family's checks alone, with qubits and checks in a random order."""
    return reordered(qe.load_code(name), seed)


def reordered(code, seed):
    rng = np.random.default_rng(seed)
    order = rng.permutation(code.n).tolist()
    checks = [code.stabilizers[row] for row in rng.permutation(len(code.stabilizers))]
    return qe.StabilizerCode.from_stabilizers(
        [stim.PauliString([check[qubit] for qubit in order]) * check.sign for check in checks]
    )


def graphlike_distance(circuit):
    try:
        return len(circuit.detector_error_model(decompose_errors=True).shortest_graphlike_error())
    except ValueError:
        return ""


def measure(name, d, logical, seed):
    code = shuffled(name, seed)
    if logical:
        experiment = qe.logical_measurement(qe.surgery(code, code.logical(logical)), rounds=d)
    else:
        experiment = qe.memory(code, rounds=d)
    start = time.process_time()
    schedule = experiment.schedules()[-1]
    seconds = time.process_time() - start
    noise, greedy = qe.NoiseModel.sd6(1e-3), experiment.schedules(effort=0)
    circuit = experiment.to_circuit(noise)
    distance = qe.distance(circuit)
    return {
        "code": name,
        "measured": logical,
        "shuffle": seed,
        "max_weight": schedule.code.max_weight,
        "layers": schedule.depth,
        "lower": distance.lower,
        "upper": distance.upper,
        "graphlike": graphlike_distance(circuit) if code.max_weight <= 4 else "",
        "cpu_seconds": round(seconds, 1),
        "greedy_layers": greedy[-1].depth,
        "greedy_upper": qe.distance(experiment.to_circuit(noise, schedule=greedy), budget=0).upper,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shuffles", type=int, default=3)
    parser.add_argument("--out", type=Path, default=Path("results/schedules/bare_checks.csv"))
    args = parser.parse_args()
    qe.find_schedule(shuffled("color:d=3", 0))  # loads the compiled kernels before any timing
    write_rows((measure(*case, seed) for case in CASES for seed in range(args.shuffles)), args.out)


if __name__ == "__main__":
    main()
