"""The depth of the default gate order of layer codes and weight reductions, as they grow."""

from functools import partial

from common import new_parser, timed, write_rows

import qembed_sim as qe

FOUR, FIVE = qe.StabilizerCode.from_stabilizers(["XXXX", "ZZZZ"]), qe.codes.five_qubit()
CASES = {
    **{f"five_qubit:{s}": partial(qe.layer_code, FIVE, spacing=s) for s in (1, 2, 3, 7)},
    **{
        f"four_css:{s}": partial(qe.layer_code, FOUR, form="css", spacing=s)
        for s in (2, 3, 4, 5, 12, 20, 28)
    },
    "steane:4": partial(qe.layer_code, qe.load_code("steane"), spacing=4),
    "five_qubit:reduced": partial(qe.reduce_weight, FIVE),
    "cyclic5:reduced": partial(qe.reduce_weight, qe.codes.cyclic(5)),
    "bb72:reduced": partial(qe.reduce_weight, qe.codes.bb72()),
}
MOST_SEARCHED = 3500  # qubits


def measure(name):
    code = CASES[name]().code
    schedule, seconds = timed(qe.find_schedule, code)
    row = {
        "code": name,
        "qubits": code.n,
        "load": max(code.max_weight, code.max_degree),
        "layers": schedule.depth,
        "greedy_layers": qe.find_schedule(code, effort=0).depth,
        "seconds": round(seconds, 1),
    }
    if code.n <= MOST_SEARCHED:
        memory = qe.memory(code, rounds=2, extraction="bare")
        found = qe.distance(memory.to_circuit(qe.NoiseModel.circuit(1e-3), schedule=schedule))
        row |= {
            "code_witness": qe.distance(code).upper,
            "proved": found.lower,
            "witness": found.upper,
        }
    return row


def main():
    args = new_parser(__doc__, out="results/schedules/large.csv", cases=CASES).parse_args()
    write_rows(map(measure, args.cases), args.out)


if __name__ == "__main__":
    main()
