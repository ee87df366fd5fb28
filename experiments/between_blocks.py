"""The rate at which a modular X0*X12 fails on two blocks of the gross code, at p = 0.001."""

import argparse
import time
from pathlib import Path

from benchmarks.tables import write_rows

import qembed_sim as qe


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/programs/between_blocks.csv"))
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    code = qe.load_code("gross+gross")
    gadget = qe.surgery(code, code.logical("X0*X12"), modular=True)
    experiment = qe.logical_measurement(gadget, rounds=10)
    circuit = experiment.to_circuit(qe.NoiseModel.sd6(1e-3))
    start = time.process_time()
    estimate = qe.estimate_rate(circuit, decoder="relay", workers=args.workers)
    costs = {
        "added_qubits": gadget.added_qubits,
        "merged_layers": experiment.schedules()[1].depth,
        "cpu_seconds": round(time.process_time() - start),
    }
    rows = (
        {"p": f"{scale * 1e-3:g}"}
        | {key: f"{getattr(at, key):.2e}" for key in ("rate", "low", "high")}
        | {"reliable": at.reliable, "reason": at.reason}
        | costs
        for scale in (1, 0.1)
        for at in [estimate.at(scale)]
    )
    write_rows(rows, args.out)


if __name__ == "__main__":
    main()
