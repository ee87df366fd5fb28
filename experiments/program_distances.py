"""Fault distances with noisy boundaries, under phenomenological noise."""

import stim
from benchmarks.common import new_parser, write_rows

import qembed_sim as qe

CNOT = "RX 1\nMPP Z0*Z1\nTICK\nMPP X1*X2\nM 1\nCX rec[-3] 2 rec[-1] 2\nCZ rec[-2] 0"


def memories(d):
    name = "five_qubit" if d == 3 else f"cyclic:d={d}"
    for basis in "XZ":
        yield f"{basis} memory", name, qe.memory(qe.load_code(name), rounds=d, basis=basis)


def y_twice(d):
    twice = stim.Circuit("MY 0\nTICK\nMY 0")
    yield "Y0 twice", "bb72", qe.logical_program(qe.codes.bb72(), twice, rounds=d)


def cnots(d):
    patch, other = f"rotated_surface:d={d}", f"cyclic:d={d}"
    for blocks in (
        [patch] * 3,
        [other, patch, patch],
        [patch, other, patch],
        [patch, patch, other],
    ):
        name = "+".join(blocks)
        for basis in "XZ":
            program = stim.Circuit(f"R{basis} 0 2\nTICK\n{CNOT}\nM{basis} 0 2")
            yield (
                f"CNOT in {basis}",
                name,
                qe.logical_program(qe.load_code(name), program, rounds=d),
            )


# What builds each case's experiments, and at which distances.
CASES = {"memory": (memories, [3, 5, 7]), "y_twice": (y_twice, [6]), "cnot": (cnots, [3, 5])}


def measure(what, name, d, experiment):
    found = qe.distance(experiment.to_circuit(qe.NoiseModel.phenomenological(0.001)), trials=30)
    return {"what": what, "code": name, "d": d, "proved": found.lower, "witness": found.upper}


def rows(args):
    for case in args.cases:
        experiments, sizes = CASES[case]
        for d in sizes:
            if d <= args.max_size:
                for what, name, experiment in experiments(d):
                    yield measure(what, name, d, experiment)


def main():
    parser = new_parser(__doc__, out="results/programs/distances.csv", cases=CASES)
    parser.add_argument("--max_size", type=int, default=7, help="leave out greater distances")
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
