"""Relay-BP beside ldpc's BP-OSD and BP-LSD, the relay-bp package and Tesseract, on the same shots.

Each decoder runs in a process of its own, on one core, and is timed in CPU seconds without its
set-up. The peers stop after --peer_seconds, so they see only the first of the shots. They take one
shot at a time, while ours take batches, so --alone times ours one shot at a time too.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp
import stim
from tables import failure_counts, write_rows

import qembed_sim as qe
from qembed_sim._faults.model import FaultModel

WORKER = Path(__file__).with_name("decoders_worker.py")
HASTY_ITERATIONS = (2, 3, 3, 4, 4, 5)
LDPC = ("bposd", "bplsd")
OUTSIDE = ("relay-bp", "relay-bp-first", "tesseract", "tesseract-long-beam")
Y_SURGERY = "bb72_y_surgery_sd6_p0.001"


def y_surgery():
    code = qe.load_code("bb72")
    experiment = qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=6)
    return experiment.to_circuit(qe.NoiseModel.sd6(1e-3))


def run(python, decoder, folder, seconds, events, alone=0):
    """The worker's report and predictions, or None if it cannot take the model."""
    np.save(folder / "events.npy", events)
    command = [python, WORKER, decoder, folder, str(seconds), str(alone)]
    report = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    if "skipped" in report:
        print(f"{decoder} was not run: {report['skipped']}", file=sys.stderr)
        return None
    return report, np.load(folder / "flips.npy")


def measure(name, circuit, seed, folder, args):
    dem = circuit.detector_error_model(approximate_disjoint_errors=True)
    dem.to_file(folder / "model.dem")
    model = FaultModel.from_dem(dem)
    sp.save_npz(folder / "checks.npz", model.checks)
    np.savez(folder / "rest.npz", observables=model.observables.toarray(), p=model.probabilities)
    sampler = circuit.compile_detector_sampler(seed=seed)
    events, flips = sampler.sample(args.shots, separate_observables=True, bit_packed=True)

    runs = [(sys.executable, decoder, np.inf) for decoder in args.decoders]
    runs += [(sys.executable, peer, 2 * args.peer_seconds) for peer in args.peers if peer in LDPC]
    runs += [(args.peer_python, peer, args.peer_seconds) for peer in args.peers if peer in OUTSIDE]
    rows, wrong = {}, {}
    for python, decoder, seconds in runs:
        if python and (result := run(python, decoder, folder, seconds, events, args.alone)):
            report, predicted = result
            wrong[decoder] = np.flatnonzero((predicted != flips[: len(predicted)]).any(axis=1))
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
        decode = hasty.compile_decoder_for_dem(dem=dem).decode_shots_bit_packed
        votes += (decode(bit_packed_detection_event_data=events) != flips).any(axis=1)
    suspects = np.argsort(-votes, kind="stable")
    _, predicted = run(sys.executable, "bposd", folder, args.suspect_seconds, events[suspects])
    failures = int((predicted != flips[suspects[: len(predicted)]]).any(axis=1).sum())
    return {"shots": len(events), "failures": failures, "decoded": len(predicted)}


def rows(args):
    for source in args.circuits:
        circuit = y_surgery() if source == Y_SURGERY else stim.Circuit.from_file(source)
        name = Path(source).name.removesuffix(".stim")
        for seed in args.seeds:
            with tempfile.TemporaryDirectory() as folder:
                for row in measure(name, circuit, seed, Path(folder), args):
                    yield row | ({"seed": seed} if len(args.seeds) > 1 else {})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("circuits", nargs="+", help=f".stim files, or {Y_SURGERY}")
    parser.add_argument("--decoders", nargs="+", default=["relay", "relay_accurate"])
    parser.add_argument("--peers", nargs="*", choices=LDPC + OUTSIDE, default=LDPC + OUTSIDE[:3])
    parser.add_argument("--shots", type=int, default=200_000)
    parser.add_argument("--seeds", type=int, nargs="+", default=[31415], help="a run for each")
    parser.add_argument("--alone", type=int, default=0, help="the shots to time one at a time")
    parser.add_argument("--peer_python", help="a Python with relay-bp and tesseract-decoder")
    parser.add_argument("--peer_seconds", type=float, default=15)
    parser.add_argument("--suspect_seconds", type=float, default=600, help="see bound_bposd")
    parser.add_argument("--out", type=Path, default=Path("results/decoders/benchmark.csv"))
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
