"""CPU time and peak memory of building layer codes and weight-reduced codes, against their size.

Each case runs in a fresh process. The memory is that of the process, libraries included.
"""

from common import in_fresh_process, new_parser, timed, write_rows

import qembed_sim as qe

CASES = {  # the input, and its construction
    "five_qubit": qe.layer_code,
    "xzzx:d=5": qe.layer_code,
    "xzzx:d=6": qe.layer_code,
    "xzzx:d=7+five_qubit": qe.layer_code,
    "xzzx:d=31": qe.reduce_weight,
    "xzzx:d=97": qe.reduce_weight,
}


def measure(name):
    build, code = CASES[name], qe.load_code(name)
    output, seconds = timed(lambda: build(code).code)
    return {
        "construction": build.__name__,
        "input": name,
        "qubits": output.n,
        "cpu_seconds": round(seconds, 2),
    }


def main():
    args = new_parser(__doc__, out="results/layers/scaling.csv", cases=CASES).parse_args()
    write_rows((in_fresh_process(measure, name) for name in args.cases), args.out)


if __name__ == "__main__":
    main()
