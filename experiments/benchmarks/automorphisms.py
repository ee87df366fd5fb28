"""Automorphism groups and the time to find them, from shuffled and locally turned checks."""

from functools import partial

import numpy as np
import stim
from common import EIGHT_THREE_THREE, new_parser, shuffled, timed, write_rows

import qembed_sim as qe

FAMILIES = (
    "five_qubit",
    "steane",
    "bb72",
    "bb90",
    "bb108",
    "gross",
    "bb288",
    "rotated_surface:d=7",
)
CASES = {name: partial(qe.load_code, name) for name in FAMILIES} | {
    "eight_qubit": partial(qe.StabilizerCode.from_stabilizers, EIGHT_THREE_THREE),
    "bicycle_30": partial(qe.codes.generalized_bicycle, 15, [0, 6, 13], [0, 1, 4]),
}


def turned(code):
    gates = np.random.default_rng(0).choice(["I", "H", "S", "SQRT_X", "C_XYZ", "C_ZYX"], code.n)
    circuit = stim.Circuit("\n".join(f"{gate} {qubit}" for qubit, gate in enumerate(gates)))
    return qe.StabilizerCode.from_stabilizers([each.after(circuit) for each in code.stabilizers])


def measure(case):
    group, seconds = timed(qe.automorphisms, turned(shuffled(CASES[case](), seed=0)))
    return {
        "case": case,
        "order": group.order,
        "logical_order": group.logical_order,
        "is_complete": group.is_complete,
        "seconds": round(seconds, 2),
    }


def main():
    args = new_parser(__doc__, out="results/codes/automorphisms.csv", cases=CASES).parse_args()
    qe.automorphisms(qe.codes.steane())  # loads the compiled loops
    write_rows(map(measure, args.cases), args.out)


if __name__ == "__main__":
    main()
