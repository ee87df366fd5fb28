"""The compiler against an outside SI1000 circuit, and its cost on 100,000 qubits and more."""

import tempfile
import time
from pathlib import Path

import stim
from common import (
    compile_decoder,
    error_model,
    failure_counts,
    in_fresh_process,
    new_parser,
    sample_failures,
    shuffled,
    write_rows,
)

import qembed_sim as qe

LAYERED = "layer code of "


def against_reference(path, shots):
    code, noise = qe.codes.rotated_surface(5), qe.NoiseModel.si1000(1e-3)
    circuits = {
        "reference": stim.Circuit.from_file(path),
        "family": qe.memory(code, rounds=5, basis="Z").to_circuit(noise),
        "bare checks": qe.memory(shuffled(code, 0), rounds=5, basis="Z").to_circuit(noise),
    }
    for label, circuit in circuits.items():
        decode = compile_decoder("auto", error_model(circuit))
        counts = sample_failures(circuit, decode, batch=100_000, max_shots=shots)
        yield {"circuit": label} | failure_counts(*counts)


def write_large(name):
    """From the code to a file of ten rounds."""
    code = qe.load_code(name.removeprefix(LAYERED))
    if name.startswith(LAYERED):
        code = qe.layer_code(code).code
    start = time.process_time()
    experiment = qe.memory(code, rounds=10, schedule_effort=0 if name.startswith(LAYERED) else 1)
    with tempfile.TemporaryDirectory() as folder:
        experiment.to_circuit(qe.NoiseModel.si1000(1e-3)).to_file(Path(folder) / "large.stim")
    seconds = time.process_time() - start
    return {
        "code": name,
        "data_qubits": code.n,
        "layers": experiment.schedules()[0].depth,
        "cpu_seconds": round(seconds, 1),
    }


def main():
    parser = new_parser(__doc__, out_dir="results/compiler")
    parser.add_argument(
        "--codes",
        nargs="+",
        default=["rotated_surface:d=317", LAYERED + "xzzx:d=5"],
        help=f"whose compiling is timed; each may begin with {LAYERED!r}",
    )
    parser.add_argument("--reference", help="a d = 5, five-round Z memory under SI1000 at 0.001")
    parser.add_argument("--shots", type=int, default=3_000_000, help="with --reference")
    args = parser.parse_args()
    large = (in_fresh_process(write_large, name) for name in args.codes)
    write_rows(large, args.out_dir / "large.csv")
    if args.reference:
        write_rows(against_reference(args.reference, args.shots), args.out_dir / "si1000.csv")


if __name__ == "__main__":
    main()
