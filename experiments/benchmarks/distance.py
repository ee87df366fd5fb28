"""CPU time and bounds of `distance`, and the time to find logicals, beside Stim."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import stim
from tables import write_rows

import qembed_sim as qe


def timed(function):
    start = time.process_time()
    result = function()
    return result, time.process_time() - start


def bare(code):
    """The checks alone, so that no family's distance or logicals are used."""
    return qe.StabilizerCode.from_symplectic(code.matrix)


def y_measurement(code, rounds):
    return qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=rounds)


def y_surgery(d, noise):
    return y_measurement(qe.codes.unrotated_surface(d), d).to_circuit(noise(0.001))


def surface_memory(d):
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=d,
        rounds=d,
        after_clifford_depolarization=0.001,
        before_measure_flip_probability=0.001,
    )


def cases(args):
    yield "BB72", bare(qe.codes.bb72()), {}
    yield "gross", bare(qe.codes.gross()), {"budget": 0}
    yield "gross", bare(qe.codes.gross()), {}
    yield "BB288", bare(qe.codes.bb288()), {}
    yield "toric, d = 51", bare(qe.codes.toric(51)), {}
    five = qe.StabilizerCode.from_stabilizers(["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"])
    for options in [{}] + [{"budget": 10**10}] * args.long:
        yield "layer code, 709 qubits", qe.layer_code(five), options
    yield "reduced XZZX, 4,073 qubits", qe.reduce_weight(qe.codes.xzzx(5)), {}
    yield "layer code, 154,461 qubits", qe.layer_code(qe.codes.xzzx(5)), {}
    yield "surface memory, d = 15", surface_memory(15), {}
    for d in (5, 7, 9):
        yield f"Y surgery, SD6, d = {d}", y_surgery(d, qe.NoiseModel.sd6), {}
    yield "Y surgery, phenomenological, d = 15", y_surgery(15, qe.NoiseModel.phenomenological), {}
    sd6, gross = qe.NoiseModel.sd6(0.001), qe.codes.gross()
    yield "gross memory, SD6", qe.memory(gross, rounds=12).to_circuit(sd6), {}
    for name, d in [("color", 7), ("cyclic", 7), ("cyclic", 9)]:
        flagged = qe.memory(bare(qe.load_code(f"{name}:d={d}")), rounds=d, extraction="flagged")
        yield f"flagged {name} memory, SD6, d = {d}", flagged.to_circuit(sd6), {}
    more, flips = {"budget": 10**9}, qe.NoiseModel.phenomenological(0.001)
    yield "Y0 on BB72, SD6", y_measurement(qe.codes.bb72(), 6).to_circuit(sd6), more
    yield "Y0 on gross, phenomenological", y_measurement(gross, 10).to_circuit(flips), more
    for path in args.circuits:
        yield path.stem, stim.Circuit.from_file(path), {}


def measure(name, subject, options):
    found, seconds = timed(partial(qe.distance, subject, **options))
    row = {"case": name, "options": " ".join(f"{key}={value}" for key, value in options.items())}
    row |= {"lower": found.lower, "upper": found.upper, "seconds": seconds}
    if isinstance(subject, stim.Circuit):
        try:
            error, row["stim_seconds"] = timed(subject.shortest_graphlike_error)
            row["stim_upper"] = len(error)
        except ValueError:
            row["stim_upper"] = "none"
    return row


def paired_logicals():
    checks = list(qe.codes.bivariate_bicycle(72, 72, "x^3+y+y^2", "y^3+x+x^2").stabilizers)
    pairs, ours = timed(lambda: qe.StabilizerCode.from_stabilizers(checks).logicals)
    _, theirs = timed(
        lambda: stim.Tableau.from_stabilizers(
            checks, allow_redundant=True, allow_underconstrained=True
        )
    )
    name = f"{len(pairs)} logical pairs of {len(checks[0]):,} qubits"
    return {"case": name, "seconds": ours, "stim_seconds": theirs}


def whole_commands():
    with tempfile.TemporaryDirectory() as cache:
        for state in ("first run", "compiled"):
            before = os.times()
            subprocess.run(
                [sys.executable, "-m", "qembed_sim", "distance", "gross"],
                env=os.environ | {"NUMBA_CACHE_DIR": cache},
                stdout=subprocess.DEVNULL,
                check=True,
            )
            seconds = sum(os.times()[2:4]) - sum(before[2:4])
            yield {"case": f"qembed distance gross, {state}", "seconds": seconds}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("circuits", nargs="*", type=Path, help="further .stim files")
    parser.add_argument("--long", action="store_true", help="add a proof that takes minutes")
    parser.add_argument("--out", type=Path, default=Path("results/distance/benchmark.csv"))
    args = parser.parse_args()
    sd6 = qe.NoiseModel.sd6
    bb72_memory = qe.memory(qe.codes.bb72(), rounds=2).to_circuit(sd6(0.001))
    for warm_up in (bare(qe.codes.bb72()), y_surgery(5, sd6), bb72_memory):
        qe.distance(warm_up)
    rows = [*(measure(*case) for case in cases(args)), paired_logicals(), *whole_commands()]
    for row in rows:
        if "stim_seconds" in row:
            row["ratio"] = row["seconds"] / row["stim_seconds"]
        row.update({key: f"{x:.3g}" for key, x in row.items() if isinstance(x, float)})
    write_rows(rows, args.out)


if __name__ == "__main__":
    main()
