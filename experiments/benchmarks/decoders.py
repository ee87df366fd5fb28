"""Relay-BP beside ldpc's BP-OSD and BP-LSD, the relay-bp package and Tesseract, on the same shots.

Each decoder runs in a process of its own, on one core, and is timed in CPU seconds without its
set-up. The peers stop after --peer_seconds, so they see only the first of the shots. They take one
shot at a time, while ours take batches, so --alone times ours one shot at a time too.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp
import stim
from common import (
    compile_decoder,
    count_wrong,
    failure_counts,
    is_wrong,
    new_parser,
    sample,
    write_rows,
    y_measurement,
)

import qembed_sim as qe
from qembed_sim._faults.model import FaultModel

WORKER = Path(__file__).with_name("decoders_worker.py")
HASTY_ITERATIONS = (2, 3, 3, 4, 4, 5)
LDPC = ("bposd", "bplsd")
OUTSIDE = ("relay-bp", "relay-bp-first", "tesseract", "tesseract-long-beam")
Y_SURGERY = "bb72_y_surgery_circuit_p0.001"


def load_circuit(source):
    if source == Y_SURGERY:
        return y_measurement(qe.codes.bb72(), rounds=6).to_circuit(qe.NoiseModel.circuit(1e-3))
    return stim.Circuit.from_file(source)


def run(python, decoder, folder, seconds, events, alone=0):
    """The worker's report and predictions, or None if it cannot take the model."""
    np.save(folder / "events.npy", events)
    command = [python, WORKER, decoder, folder, str(seconds), str(alone)]
    report = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    if "skipped" in report:
        print(f"{decoder} was not run: {report['skipped']}", file=sys.stderr)
        return None
    return report, np.load(folder / "flips.npy")


def decoders_to_run(args):
    """The Python, the name and the time limit of each decoder."""
    runs = [(sys.executable, decoder, np.inf) for decoder in args.decoders]
    runs += [(sys.executable, peer, 2 * args.peer_seconds) for peer in args.peers if peer in LDPC]
    if args.peer_python:
        outside = [peer for peer in args.peers if peer in OUTSIDE]
        runs += [(args.peer_python, peer, args.peer_seconds) for peer in outside]
    return runs


def save_model(dem, folder):
    """As Stim's text, and as the matrices that relay-bp takes."""
    dem.to_file(folder / "model.dem")
    model = FaultModel.from_dem(dem)
    sp.save_npz(folder / "checks.npz", model.checks)
    np.savez(folder / "rest.npz", observables=model.observables.toarray(), p=model.probabilities)


def measure(name, circuit, seed, folder, args):
    dem = circuit.detector_error_model(approximate_disjoint_errors=True)
    save_model(dem, folder)
    events, flips = sample(circuit, args.shots, seed)
    rows, wrong = {}, {}
    for python, decoder, seconds in decoders_to_run(args):
        result = run(python, decoder, folder, seconds, events, alone=args.alone)
        if result is None:
            continue
        report, predicted = result
        wrong[decoder] = np.flatnonzero(is_wrong(predicted, flips[: len(predicted)]))
        rows[decoder] = failure_counts(len(wrong[decoder]), len(predicted)) | {
            "ms_per_shot": round(1e3 * report["seconds"] / len(predicted), 4),
            "peak_mb": report["peak_mb"],
        }
        if args.alone:
            rows[decoder]["ms_alone"] = report["ms_alone"]
    if "bposd" in rows:
        for row in rows.values():
            row["speed_against_bposd"] = round(rows["bposd"]["ms_per_shot"] / row["ms_per_shot"], 2)
    if name == Y_SURGERY and "bposd" in rows:
        rows["bposd, at least"] = bound_bposd(dem, events, flips, wrong, folder, args)
    return [{"model": name, "decoder": decoder} | row for decoder, row in rows.items()]


def bound_bposd(dem, events, flips, wrong, folder, args):
    """BP-OSD is too slow to count its rare failures, so it gets the shots on which most other
    decoders fail. Its failures there are a lower bound on those in the whole sample."""
    votes = np.bincount(np.concatenate(list(wrong.values())), minlength=len(events))
    for seed, iterations in enumerate(HASTY_ITERATIONS):
        hasty = qe.RelayDecoder(solutions=1, chains=1, legs=1, iterations=iterations, seed=seed)
        votes += is_wrong(compile_decoder(hasty, dem)(events), flips)
    suspects = np.argsort(-votes, kind="stable")
    _, predicted = run(sys.executable, "bposd", folder, args.suspect_seconds, events[suspects])
    failures = count_wrong(predicted, flips[suspects[: len(predicted)]])
    return {"shots": len(events), "failures": failures, "decoded": len(predicted)}


def rows(args):
    for source in args.circuits:
        circuit = load_circuit(source)
        name = Path(source).name.removesuffix(".stim")
        for seed in args.seeds:
            with tempfile.TemporaryDirectory() as folder:
                for row in measure(name, circuit, seed, Path(folder), args):
                    if len(args.seeds) > 1:
                        row["seed"] = seed
                    yield row


def main():
    parser = new_parser(__doc__, out="results/decoders/benchmark.csv")
    parser.add_argument("circuits", nargs="+", help=f".stim files, or {Y_SURGERY}")
    parser.add_argument("--decoders", nargs="+", default=["relay", "relay_accurate"])
    parser.add_argument("--peers", nargs="*", choices=LDPC + OUTSIDE, default=LDPC + OUTSIDE[:3])
    parser.add_argument("--shots", type=int, default=200_000)
    parser.add_argument("--seeds", type=int, nargs="+", default=[31415], help="a run for each")
    parser.add_argument("--alone", type=int, default=0, help="the shots to time one at a time")
    parser.add_argument("--peer_python", help="a Python with relay-bp and tesseract-decoder")
    parser.add_argument("--peer_seconds", type=float, default=15)
    parser.add_argument("--suspect_seconds", type=float, default=600, help="see bound_bposd")
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
