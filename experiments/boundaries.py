"""What noisy preparation and readout cost on a code that is not CSS: cyclic d = 5, with gates."""

from benchmarks.common import new_parser, write_rows

import qembed_sim as qe


def rows(args):
    code = qe.load_code(args.code)
    for extraction in args.cases:
        # Between ideal boundaries, observable 1 is the logical Z that the noisy ones watch.
        for boundaries, basis, watched in (("ideal", None, 1), ("noisy", "Z", 0)):
            experiment = qe.memory(code, rounds=args.rounds, basis=basis, extraction=extraction)
            circuit = experiment.to_circuit(qe.NoiseModel.circuit(args.p))
            estimate = qe.estimate_rate(
                circuit,
                decoder="relay",
                observables=[watched],
                effort=args.effort,
                workers=args.processes,
            )
            found = qe.distance(circuit)
            yield {
                "extraction": extraction,
                "boundaries": boundaries,
                "qubits": experiment.num_qubits,
                "rounds": experiment.num_rounds,
                "proved": found.lower,
                "witness": found.upper,
                "rate": f"{estimate.rate:.2e}",
                "low": f"{estimate.low:.2e}",
                "high": f"{estimate.high:.2e}",
                "reliable": estimate.reliable,
            }


def main():
    parser = new_parser(__doc__, out="results/programs/boundaries.csv", cases=["bare", "flagged"])
    parser.add_argument("--code", default="cyclic:d=5", help="of one logical qubit")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--p", type=float, default=0.001)
    parser.add_argument("--effort", type=int, default=1)
    parser.add_argument("--processes", type=int)
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
