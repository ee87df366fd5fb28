"""The T counts of QASM files, and the time to compile them and a long random circuit."""

import random
import tempfile
from pathlib import Path

from common import new_parser, timed, write_rows

import qembed_sim as qe

QUBITS = 50
GATES = {"h": 1, "s": 1, "t": 1, "tdg": 1, "cx": 2, "cz": 2, "ccx": 3}


def random_text(gates):
    rng, lines = random.Random(0), ['OPENQASM 2.0; include "qelib1.inc";', f"qreg q[{QUBITS}];"]
    for name in rng.choices(list(GATES), k=gates):
        wires = ",".join(f"q[{qubit}]" for qubit in rng.sample(range(QUBITS), GATES[name]))
        lines.append(f"{name} {wires};")
    return "\n".join(lines)


def measure(path):
    algorithm, seconds = timed(qe.load_algorithm, path)
    return {
        "file": path.stem,
        "qubits": algorithm.num_qubits,
        "t_count": algorithm.t_count,
        "measurements": sum(each.kind == "measurement" for each in algorithm.instructions),
        "seconds": round(seconds, 1),
    }


def main():
    parser = new_parser(__doc__, out="results/algorithms/reading.csv")
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--gates", type=int, default=1_000_000, help="of the random circuit")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        made = Path(folder, f"random_{args.gates}.qasm")
        made.write_text(random_text(args.gates))
        write_rows(map(measure, [*args.files, made]), args.out)


if __name__ == "__main__":
    main()
