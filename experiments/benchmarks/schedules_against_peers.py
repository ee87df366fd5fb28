"""Depth, circuit distance and logical error rate against qldpc and quits, from bare checks.

Each peer's gate layers become a `Schedule`, which verifies them. So all circuits share one noise
model, one set of detectors and one decoder, and differ in nothing but the order of their gates.
"""

import json
import subprocess
from pathlib import Path

from common import (
    compile_decoder,
    error_model,
    failure_counts,
    new_parser,
    sample_failures,
    shuffled,
    write_rows,
)

import qembed_sim as qe

CASES = {  # each code's distance, the basis, and the most shots
    "five_qubit": (3, None, 200_000),
    "xzzx:d=5": (5, "Z", 200_000),
    "rotated_surface:d=5": (5, "Z", 200_000),
    "bb72": (6, "Z", 50_000),
    "gross": (12, "Z", 15_000),
}


def peer_schedules(code, python):
    script = Path(__file__).with_name("schedules_of_peers.py")
    matrix = json.dumps(code.matrix.toarray().tolist())
    done = subprocess.run(
        [python, script], input=matrix, stdout=subprocess.PIPE, text=True, check=True
    )
    found = json.loads(done.stdout.splitlines()[-1])
    return {peer: qe.Schedule(code, layers) for peer, layers in found.items()}


def rows(args):
    noise = qe.NoiseModel.circuit(args.p)
    for name in args.cases:
        d, basis, max_shots = CASES[name]
        code = shuffled(qe.load_code(name), 0)
        schedules = {"qembed_sim": qe.find_schedule(code)}
        if args.peer_python:
            schedules |= peer_schedules(code, args.peer_python)
        for tool, schedule in schedules.items():
            both_types = qe.memory(code, rounds=d).to_circuit(noise, schedule=schedule)
            circuit = qe.memory(code, rounds=d, basis=basis).to_circuit(noise, schedule=schedule)
            decode = compile_decoder("auto", error_model(circuit))
            counts = sample_failures(
                circuit, decode, batch=1000, max_shots=args.shots or max_shots, max_failures=300
            )
            yield {
                "code": name,
                "tool": tool,
                "basis": basis,
                "p": args.p,
                "rounds": d,
                "layers": schedule.depth,
                "upper": qe.distance(both_types, budget=0).upper,
                **failure_counts(*counts),
            }


def main():
    parser = new_parser(__doc__, out="results/schedules/peers.csv", cases=CASES)
    parser.add_argument("--peer_python", help="an interpreter with qldpc and quits")
    parser.add_argument("--p", type=float, default=0.003)
    parser.add_argument("--shots", type=int, help="the most, in place of each case's own")
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
