"""Joint measurements on two gross blocks, with and without `modular`: what crosses between them.

Each gadget is then attacked by a witness search, which shares no code with its proof.
"""

from benchmarks.common import lightest_found, load_surgery_loops, new_parser, timed, write_rows

import qembed_sim as qe


def rows(args):
    code = qe.load_code(args.code)
    load_surgery_loops()
    for word in args.logicals:
        for modular in (True, False):
            gadget, seconds = timed(qe.surgery, code, code.logical(word), modular=modular)
            crossing = set(gadget.crossing_qubits)
            yield {
                "logical": word,
                "modular": modular,
                "added_qubits": gadget.added_qubits,
                "added_checks": gadget.added_checks,
                "crossing_qubits": len(crossing),
                "crossing_checks": len(gadget.crossing_checks),
                "checks_on_crossing_qubits": sum(
                    not crossing.isdisjoint(check.pauli_indices())
                    for check in gadget.code.stabilizers
                ),
                "max_weight": gadget.code.max_weight,
                "proved_up_to": gadget.proved_up_to,
                "lightest_found": lightest_found(gadget, trials=args.trials, seed=0),
                "cpu_seconds": round(seconds, 1),
            }


def main():
    parser = new_parser(__doc__, out="results/surgery/modular.csv")
    parser.add_argument("--code", default="gross+gross")
    parser.add_argument("--logicals", nargs="+", default=["X0*X12", "Y0*Y12"])
    parser.add_argument("--trials", type=int, default=5000, help="of the closing search")
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
