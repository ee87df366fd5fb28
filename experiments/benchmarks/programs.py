"""How the cost of compiling a logical program grows with its length, on the gross code."""

import random
import time

import stim
from common import in_fresh_process, new_parser, write_rows

import qembed_sim as qe

OPERATORS = ["X0", "Z0", "Y0", "X1", "Z1", "X0*X1", "Z0*Z1", "X0*Z1", "Z2", "X2"]


def compile_passes(name, operators, passes):
    """From the code to a noisy circuit."""
    shuffler, lines = random.Random(passes), []
    for _ in range(passes):
        lines += [f"MPP {each}\nTICK" for each in shuffler.sample(operators, len(operators))]
    start = time.process_time()
    experiment = qe.logical_program(qe.load_code(name), stim.Circuit("\n".join(lines)), rounds=12)
    circuit = experiment.to_circuit(qe.NoiseModel.circuit(1e-3))
    return {
        "passes": passes,
        "merges": experiment.num_merges,
        "qubits": experiment.num_qubits,
        "detectors": circuit.num_detectors,
        "cpu_seconds": round(time.process_time() - start, 1),
    }


def main():
    parser = new_parser(__doc__, out="results/programs/compiling.csv")
    parser.add_argument("--code", default="gross")
    parser.add_argument("--logicals", nargs="+", default=OPERATORS, help="what one pass measures")
    parser.add_argument("--passes", type=int, nargs="+", default=[1, 10, 100])
    args = parser.parse_args()
    rows = (in_fresh_process(compile_passes, args.code, args.logicals, n) for n in args.passes)
    write_rows(rows, args.out)


if __name__ == "__main__":
    main()
