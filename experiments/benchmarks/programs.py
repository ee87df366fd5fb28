"""How the cost of compiling a logical program grows with its length, on the gross code."""

import argparse
import random
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import stim
from tables import write_rows

import qembed_sim as qe

OPERATORS = ["X0", "Z0", "Y0", "X1", "Z1", "X0*X1", "Z0*Z1", "X0*Z1", "Z2", "X2"]


def compile_passes(passes):
    """From the code to a noisy circuit. The memory is that of the whole process."""
    shuffler, lines = random.Random(passes), []
    for _ in range(passes):
        lines += [f"MPP {each}\nTICK" for each in shuffler.sample(OPERATORS, len(OPERATORS))]
    start = time.process_time()
    experiment = qe.logical_program(qe.codes.gross(), stim.Circuit("\n".join(lines)), rounds=12)
    circuit = experiment.to_circuit(qe.NoiseModel.sd6(1e-3))
    return {
        "passes": passes,
        "merges": experiment.num_merges,
        "qubits": experiment.num_qubits,
        "detectors": circuit.num_detectors,
        "cpu_seconds": round(time.process_time() - start, 1),
        "peak_megabytes": round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/programs/compiling.csv"))
    parser.add_argument("--passes", type=int, nargs="+", default=[1, 10, 100])
    args = parser.parse_args()
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        write_rows(pool.map(compile_passes, args.passes), args.out)


if __name__ == "__main__":
    main()
