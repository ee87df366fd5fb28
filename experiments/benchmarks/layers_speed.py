"""CPU time of `layers` on the five-qubit layer code at p = 0.003, beside another release.

Each release decodes its own default circuit. The other also decodes this one's, on the same shots.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import stim
from common import (
    compile_decoder,
    count_wrong,
    failure_counts,
    new_parser,
    sample,
    timed,
    write_rows,
)

import qembed_sim as qe


def default_circuit(spacing, rounds):
    code = qe.layer_code(qe.codes.five_qubit(), spacing=spacing).code
    return qe.memory(code, rounds=rounds).to_circuit(qe.NoiseModel.circuit(0.003))


def measure(circuit, shots):
    warm_up = qe.memory(qe.codes.five_qubit(), rounds=2).to_circuit(qe.NoiseModel.circuit(0.05))
    compile_decoder("layers", warm_up.detector_error_model())(sample(warm_up, 64)[0])
    events, flips = sample(circuit, shots)
    decode, compile_seconds = timed(compile_decoder, "layers", circuit.detector_error_model())
    predicted, seconds = timed(decode, events)
    return {
        "compile_seconds": round(compile_seconds, 1),
        "seconds_per_shot": round(seconds / shots, 3),
        **failure_counts(count_wrong(predicted, flips), shots),
    }


def in_other_release(args, *options):
    sizes = [f"--spacing={args.spacing}", f"--rounds={args.rounds[-1]}", f"--shots={args.shots}"]
    command = [sys.executable, __file__, "--as_worker", *sizes, *options]
    environment = os.environ | {"PYTHONPATH": str(args.other_source)}
    return json.loads(subprocess.check_output(command, env=environment))


def rows(args):
    for rounds in args.rounds:
        circuit = default_circuit(args.spacing, rounds)
        yield {"decoder": "this", "circuit": "this", "rounds": rounds} | measure(
            circuit, args.shots
        )
    if args.other_source:
        with tempfile.TemporaryDirectory() as folder:
            circuit.to_file(path := Path(folder, "circuit.stim"))
            for name, options in (("this", [f"--circuit={path}"]), ("other", [])):
                labels = {"decoder": "other", "circuit": name, "rounds": rounds}
                yield labels | in_other_release(args, *options)


def main():
    parser = new_parser(__doc__, out="results/decoders/layers_speed.csv")
    parser.add_argument("--other_source", type=Path, help="the `src` folder of another release")
    parser.add_argument("--spacing", type=int, default=2)
    parser.add_argument("--rounds", type=int, nargs="+", default=[4, 16, 30])
    parser.add_argument("--shots", type=int, default=64)
    parser.add_argument("--as_worker", action="store_true", help="print one measurement as JSON")
    parser.add_argument("--circuit", type=Path, help="for a worker, in place of its default")
    args = parser.parse_args()
    if not args.as_worker:
        write_rows(rows(args), args.out)
    elif args.circuit:
        print(json.dumps(measure(stim.Circuit.from_file(args.circuit), args.shots)))
    else:
        print(json.dumps(measure(default_circuit(args.spacing, args.rounds[-1]), args.shots)))


if __name__ == "__main__":
    main()
