"""Depth and circuit distance of the default schedule, from bare checks in random orders.

Distances are those of whole noisy circuits of d rounds: `lower` is proved, `upper` is the lightest
witness found, and `graphlike` is Stim's shortest graphlike error where the model decomposes.
"""

from common import new_parser, shuffled, timed, write_rows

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


def graphlike_distance(circuit):
    try:
        return len(circuit.detector_error_model(decompose_errors=True).shortest_graphlike_error())
    except ValueError:
        return ""


def measure(name, d, logical, seed):
    code = shuffled(qe.load_code(name), seed)
    if logical:
        experiment = qe.logical_measurement(
            qe.surgery(code, code.logical(logical)), rounds=d, extraction="bare"
        )
    else:
        experiment = qe.memory(code, rounds=d, extraction="bare")
    schedules, seconds = timed(experiment.schedules)
    schedule = schedules[-1]
    noise, greedy = qe.NoiseModel.circuit(1e-3), experiment.schedules(effort=0)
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


def rows(args):
    for name, d, logical in CASES:
        if name in args.cases:
            for seed in range(args.shuffles):
                yield measure(name, d, logical, seed)


def main():
    names = dict.fromkeys(name for name, _, _ in CASES)
    parser = new_parser(__doc__, out="results/schedules/bare_checks.csv", cases=names)
    parser.add_argument("--shuffles", type=int, default=3)
    parser.add_argument("--cold", action="store_true", help="time the loading of the loops too")
    args = parser.parse_args()
    if not args.cold:
        qe.find_schedule(shuffled(qe.codes.color(3), 0))
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
