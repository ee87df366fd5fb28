"""Programs with transversal operations beside those by surgery, under `circuit` noise at 0.001."""

import stim
from common import (
    compile_decoder,
    error_model,
    failure_counts,
    new_parser,
    sample_failures,
    write_rows,
)

import qembed_sim as qe

BICYCLE = "generalized_bicycle:l=15,a=1+x^6+x^13,b=1+x+x^4"
BY_SURGERY = "RX 1\nMZZ 0 1\nMXX 1 2\nM 1\nCX rec[-3] 2 rec[-1] 2\nCZ rec[-2] 0"
IDEAL = {"boundaries": "ideal"}


def bell_pairs(k, *, coupling):
    controls, targets = (" ".join(map(str, range(first, first + k))) for first in (0, k))
    pairs = " ".join(f"{qubit} {k + qubit}" for qubit in range(k))
    if coupling == "gate":
        return f"RX {controls}\nR {targets}\nCX[transversal] {pairs}\nM {controls} {targets}"
    return f"RX {controls} {targets}\nMZZ {pairs}\nM {controls} {targets}"


def on_surface_codes(d):
    block = f"rotated_surface:d={d}"
    gates = "REPEAT 4 {\nCX[transversal] 0 1 1 0\n}"
    return {
        f"cnot_{d}": (block, d, 2, "CX[transversal] 0 1", IDEAL),
        f"cnot_slow_{d}": (block, d, 2, "CX[transversal] 0 1", IDEAL | {"idle_rounds": d}),
        f"cnot_surgery_{d}": (block, d, 3, BY_SURGERY, IDEAL),
        f"eight_cnots_{d}": (block, d, 2, gates, IDEAL),
    }


# The block, its distance, the number of blocks, the program and its options.
CASES = on_surface_codes(3) | on_surface_codes(5)
CASES |= {
    "block": (BICYCLE, 4, 1, "M 0 1 2 3 4 5 6 7", {}),
    "block_surgery": (BICYCLE, 4, 1, "M 0 1 2 3 4 5 6 7", {"transversal": False}),
    "bell": (BICYCLE, 4, 2, bell_pairs(8, coupling="gate"), {}),
    "bell_surgery": (BICYCLE, 4, 2, bell_pairs(8, coupling="merge"), {}),
}


def measure(case, args):
    block, d, count, text, options = CASES[case]
    code = qe.load_code("+".join([block] * count))
    experiment = qe.logical_program(code, stim.Circuit(text), rounds=d, **options)
    circuit = experiment.to_circuit(qe.NoiseModel.circuit(1e-3))
    found = qe.distance(circuit)
    limits = {"max_shots": args.shots, "max_failures": args.failures}
    counts = sample_failures(
        circuit, compile_decoder("auto", error_model(circuit)), batch=1024, **limits
    )
    return {
        "case": case,
        "qubits": experiment.num_qubits,
        "rounds": experiment.num_rounds,
        "proved_distance": found.lower,
        "witness": found.upper,
        **failure_counts(*counts),
    }


def main():
    parser = new_parser(__doc__, out="results/programs/transversal.csv", cases=CASES)
    parser.add_argument("--shots", type=int, default=500_000, help="the most")
    parser.add_argument("--failures", type=int, default=200, help="stop at so many")
    args = parser.parse_args()
    write_rows((measure(case, args) for case in args.cases), args.out)


if __name__ == "__main__":
    main()
