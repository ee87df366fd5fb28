"""CPU time and bounds of `distance`, and the time to find logicals, beside Stim."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import stim
from common import new_parser, timed, write_rows, y_measurement

import qembed_sim as qe

CIRCUIT, PHENOMENOLOGICAL = qe.NoiseModel.circuit(0.001), qe.NoiseModel.phenomenological(0.001)


def bare(code):
    """The checks alone, so that no family's distance or logicals are used."""
    return qe.StabilizerCode.from_symplectic(code.matrix)


def five_qubit_layers():
    return qe.layer_code(qe.StabilizerCode.from_stabilizers(["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"]))


def y_surgery(d, noise):
    return y_measurement(qe.codes.unrotated_surface(d), rounds=d).to_circuit(noise)


def flagged_memory(family, d):
    code = bare(qe.load_code(f"{family}:d={d}"))
    return qe.memory(code, rounds=d, extraction="flagged").to_circuit(CIRCUIT)


def surface_memory(d):
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=d,
        rounds=d,
        after_clifford_depolarization=0.001,
        before_measure_flip_probability=0.001,
    )


# Each is built only when its turn comes.
SUBJECTS = {
    "BB72": lambda: bare(qe.codes.bb72()),
    "gross": lambda: bare(qe.codes.gross()),
    "BB288": lambda: bare(qe.codes.bb288()),
    "toric, d = 51": lambda: bare(qe.codes.toric(51)),
    "layer code, 709 qubits": five_qubit_layers,
    "reduced XZZX, 4,073 qubits": lambda: qe.reduce_weight(qe.codes.xzzx(5)),
    "layer code, 154,461 qubits": lambda: qe.layer_code(qe.codes.xzzx(5)),
    "surface memory, d = 15": lambda: surface_memory(15),
    "Y surgery, circuit, d = 5": lambda: y_surgery(5, CIRCUIT),
    "Y surgery, circuit, d = 7": lambda: y_surgery(7, CIRCUIT),
    "Y surgery, circuit, d = 9": lambda: y_surgery(9, CIRCUIT),
    "Y surgery, phenomenological, d = 15": lambda: y_surgery(15, PHENOMENOLOGICAL),
    "gross memory, circuit": lambda: qe.memory(qe.codes.gross(), rounds=12).to_circuit(CIRCUIT),
    "flagged color memory, circuit, d = 7": lambda: flagged_memory("color", 7),
    "flagged cyclic memory, circuit, d = 7": lambda: flagged_memory("cyclic", 7),
    "flagged cyclic memory, circuit, d = 9": lambda: flagged_memory("cyclic", 9),
    "Y0 on BB72, circuit": lambda: y_measurement(qe.codes.bb72(), rounds=6).to_circuit(CIRCUIT),
    "Y0 on gross, phenomenological": lambda: y_measurement(qe.codes.gross(), rounds=10).to_circuit(
        PHENOMENOLOGICAL
    ),
}
# The options of each run, for the subjects that do not have just one with the defaults.
OPTIONS = {
    "gross": [{"budget": 0}, {}],
    "Y0 on BB72, circuit": [{"budget": 10**9}],
    "Y0 on gross, phenomenological": [{"budget": 10**9}],
}
LONG_PROOF = "layer code, 709 qubits"


def measure(name, subject, **options):
    found, seconds = timed(qe.distance, subject, **options)
    row = {
        "case": name,
        "options": " ".join(f"{key}={value}" for key, value in options.items()),
        "lower": found.lower,
        "upper": found.upper,
        "seconds": seconds,
    }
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
        stim.Tableau.from_stabilizers, checks, allow_redundant=True, allow_underconstrained=True
    )
    name = f"{len(pairs)} logical pairs of {len(checks[0]):,} qubits"
    return {"case": name, "seconds": ours, "stim_seconds": theirs}


def cpu_seconds_of_children():
    times = os.times()
    return times.children_user + times.children_system


def whole_commands():
    with tempfile.TemporaryDirectory() as cache:
        for state in ("first run", "compiled"):
            before = cpu_seconds_of_children()
            subprocess.run(
                [sys.executable, "-m", "qembed_sim", "distance", "gross"],
                env=os.environ | {"NUMBA_CACHE_DIR": cache},
                stdout=subprocess.DEVNULL,
                check=True,
            )
            seconds = cpu_seconds_of_children() - before
            yield {"case": f"qembed distance gross, {state}", "seconds": seconds}


def load_loops():
    """So that no timing includes the loading of compiled code."""
    bb72_memory = qe.memory(qe.codes.bb72(), rounds=2).to_circuit(CIRCUIT)
    for subject in (bare(qe.codes.bb72()), y_surgery(5, CIRCUIT), bb72_memory):
        qe.distance(subject)


def rows(args):
    for name, build in SUBJECTS.items():
        if name not in args.cases:
            continue
        for options in OPTIONS.get(name, [{}]):
            yield measure(name, build(), **options)
        if args.long and name == LONG_PROOF:
            yield measure(name, build(), budget=10**10)
    for path in args.circuits:
        yield measure(path.stem, stim.Circuit.from_file(path))
    if "logical pairs" in args.cases:
        yield paired_logicals()
    if "whole command" in args.cases:
        yield from whole_commands()


def with_ratio_and_rounded(row):
    if "stim_seconds" in row:
        row = row | {"ratio": row["seconds"] / row["stim_seconds"]}
    return row | {key: f"{value:.3g}" for key, value in row.items() if isinstance(value, float)}


def main():
    cases = [*SUBJECTS, "logical pairs", "whole command"]
    parser = new_parser(__doc__, out="results/distance/benchmark.csv", cases=cases)
    parser.add_argument("circuits", nargs="*", type=Path, help="further .stim files")
    parser.add_argument("--long", action="store_true", help="add a proof that takes minutes")
    parser.add_argument("--cold", action="store_true", help="time the loading of the loops too")
    args = parser.parse_args()
    if not args.cold:
        load_loops()
    write_rows(map(with_ratio_and_rounded, rows(args)), args.out)


if __name__ == "__main__":
    main()
