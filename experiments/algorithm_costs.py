"""The qubits, time and failure chance of QASM files on fixed hardware, under `circuit` noise."""

import itertools
import time
from pathlib import Path

from benchmarks.common import new_parser, write_rows

import qembed_sim as qe

CODES = [
    "gross",
    "generalized_bicycle:l=31,a=1+x^6+x^15,b=1+x^5+x^7",
    "cyclic:d=9",
    "rotated_surface:d=9",
]
SOURCES = {"bare": qe.MagicSource.bare, "cultivation": qe.MagicSource.cultivation}


def cost(path, name, args):
    algorithm, start = qe.load_algorithm(path), time.process_time()
    found = qe.estimate_resources(
        algorithm,
        qe.load_code(name),
        qe.NoiseModel.circuit(args.p),
        magic=SOURCES[args.magic](),
        extractor=True,
        workers=args.workers,
    )
    chances = {"failure": found.failure, "low": found.low, "high": found.high} | found.parts
    return {
        "file": path.stem,
        "code": name,
        "source": args.magic,
        "t_count": algorithm.t_count,
        "blocks": found.blocks,
        "qubits": found.qubits,
        "max_degree": found.extractor.max_degree,
        "layers": found.layers,
        "microseconds": round(found.seconds(gate=0.05, measurement=0.1)),
        **{key: f"{value:.2e}" for key, value in chances.items()},
        "reason": found.reason,
        "cpu_minutes": round((time.process_time() - start) / 60, 1),
    }


def main():
    parser = new_parser(__doc__, out="results/algorithms/costs.csv")
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--codes", nargs="+", default=CODES)
    parser.add_argument("--magic", choices=SOURCES, default="cultivation")
    parser.add_argument("--p", type=float, default=1e-3)
    parser.add_argument("--workers", type=int, default=1, help="the CPU time is of the first")
    args = parser.parse_args()
    pairs = itertools.product(args.files, args.codes)
    write_rows((cost(path, name, args) for path, name in pairs), args.out)


if __name__ == "__main__":
    main()
