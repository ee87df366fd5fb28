"""What noisy preparation and readout cost on a code that is not CSS: cyclic d = 5, under SD6."""

import argparse
from pathlib import Path

from benchmarks.tables import write_rows

import qembed_sim as qe

P = 0.001


def rows(effort):
    code = qe.load_code("cyclic:d=5")
    for extraction in ("bare", "flagged"):
        # Between ideal boundaries, observable 1 is the logical Z that the noisy ones watch.
        for boundaries, basis, watched in (("ideal", None, 1), ("noisy", "Z", 0)):
            experiment = qe.memory(code, rounds=5, basis=basis, extraction=extraction)
            circuit = experiment.to_circuit(qe.NoiseModel.sd6(P))
            estimate = qe.estimate_rate(
                circuit, decoder="relay", observables=[watched], effort=effort
            )
            found = qe.distance(circuit)
            yield {
                "extraction": extraction,
                "boundaries": boundaries,
                "qubits": experiment.num_qubits,
                "rounds": experiment.num_rounds,
                "proved": found.lower,
                "witness": found.upper,
                **{key: f"{getattr(estimate, key):.2e}" for key in ("rate", "low", "high")},
                "reliable": estimate.reliable,
            }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/programs/boundaries.csv"))
    parser.add_argument("--effort", type=int, default=1)
    args = parser.parse_args()
    write_rows(rows(args.effort), args.out)


if __name__ == "__main__":
    main()
