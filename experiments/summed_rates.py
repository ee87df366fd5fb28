"""The sum of `estimate_resources` beside the whole circuit's rate, for Clifford programs."""

from benchmarks.common import new_parser, write_rows
from qiskit import QuantumCircuit

import qembed_sim as qe

# Each is made of measurements, and leaves its inputs unharmed, so that any error shows at the end.
CNOT = ["IXI", "ZZI", "IXX", "IZI"]
TELEPORT = ["IX", "ZZ", "XI", "ZZ"]
# The products, the code, whether the hardware is fixed, and p.
CASES = {
    "cnot_surface_3": (CNOT, "rotated_surface:d=3", False, 2e-4),
    "cnot_surface_5": (CNOT, "rotated_surface:d=5", False, 1e-3),
    "cnot_five_qubit": (CNOT, "five_qubit", True, 2e-4),
    "teleport_cyclic_5": (TELEPORT, "cyclic:d=5", False, 7e-4),
    "teleport_bicycle": (TELEPORT, "generalized_bicycle:l=15,a=1+x^6+x^13,b=1+x+x^4", True, 3e-4),
}


def measuring(products, passes):
    circuit = QuantumCircuit(len(products[0]), 1)
    for product in products * passes:
        first, *others = qubits = [at for at, letter in enumerate(product) if letter != "I"]
        gather = QuantumCircuit(circuit.num_qubits)
        if "X" in product:
            gather.h(qubits)
        for other in others:
            gather.cx(other, first)
        circuit.compose(gather, inplace=True)
        circuit.measure(first, 0)
        circuit.compose(gather.inverse(), inplace=True)
    return qe.load_algorithm(circuit)


def compare(case, args):
    products, name, is_fixed, p = CASES[case]
    p = args.p or p
    code, noise = qe.load_code(name), qe.NoiseModel.circuit(p)
    algorithm = measuring(products, args.passes)
    summed = qe.estimate_resources(algorithm, code, noise, extractor=is_fixed, workers=args.workers)
    whole = qe.logical_program(code, algorithm, extractor=summed.extractor, boundaries="ideal")
    direct = qe.estimate_rate(whole.to_circuit(noise), workers=args.workers)
    figures = {"sum": summed.failure, "sum_low": summed.low, "sum_high": summed.high}
    figures |= {"whole": direct.rate, "whole_low": direct.low, "whole_high": direct.high}
    return {
        "case": case,
        "p": p,
        **{key: f"{value:.2e}" for key, value in figures.items()},
        "method": direct.method,
        "ratio": round(summed.failure / direct.rate, 2),
    }


def main():
    parser = new_parser(__doc__, out="results/algorithms/sums.csv", cases=CASES)
    parser.add_argument("--passes", type=int, default=3, help="of each program")
    parser.add_argument("--p", type=float, help="in place of each case's own")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    write_rows((compare(case, args) for case in args.cases), args.out)


if __name__ == "__main__":
    main()
