"""Joint measurements on two gross blocks, with and without `modular`: what crosses between them.

Each gadget is then attacked by a witness search, which shares no code with its proof.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

from benchmarks.tables import write_rows

import qembed_sim as qe


def rows(args):
    code = qe.load_code(args.code)
    qe.surgery(small := qe.codes.bb72(), small.logical("X0"))  # compiles before any timing
    for word in args.logicals:
        for modular in (True, False):
            start = time.process_time()
            gadget = qe.surgery(code, code.logical(word), modular=modular)
            seconds = time.process_time() - start
            # Without its certificate, the search cannot stop early at a proved bound.
            uncertified = replace(gadget, proved_up_to=None)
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
                "lightest_found": qe.distance(uncertified, trials=args.trials, budget=0).upper,
                "cpu_seconds": round(seconds, 1),
            }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--code", default="gross+gross")
    parser.add_argument("--logicals", nargs="+", default=["X0*X12", "Y0*Y12"])
    parser.add_argument("--trials", type=int, default=5000, help="of the closing search")
    parser.add_argument("--out", type=Path, default=Path("results/surgery/modular.csv"))
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
