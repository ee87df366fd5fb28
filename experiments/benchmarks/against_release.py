"""The time of importing, building circuits and sweeping, against another release's.

    python experiments/benchmarks/against_release.py OTHER_CHECKOUT/src

Each case is a whole Python process. The two releases take turns, after one run each that fills
numba's cache. CPU time includes a sweep's workers.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tables import write_rows

ROOT = Path(__file__).parents[2]
BUILD = """
import qembed_sim as qe
from qembed_sim import NoiseModel, codes
for d in (5, 9, 13, 17):
    experiment = qe.memory(codes.rotated_surface(d), rounds=d, basis="Z")
    for p in (0.001, 0.002, 0.003):
        experiment.to_circuit(NoiseModel.sd6(p)), experiment.to_circuit(NoiseModel.si1000(p))
for name in ("unrotated_surface:d=7", "bb72"):
    code = qe.load_code(name)
    experiment = qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=6)
    for p in (0.001, 0.002, 0.003):
        experiment.to_circuit(NoiseModel.sd6(p))
"""
MEMORY = {"task": "memory", "basis": "Z", "noise": "sd6"}
SWEEPS = {
    "sweep: one small task": MEMORY
    | {"codes": ["rotated_surface:d=3"], "p": [0.003], "max_shots": 1000},
    "sweep: matching": MEMORY
    | {"codes": ["rotated_surface:d=5", "rotated_surface:d=7"], "p": [0.002, 0.003, 0.004]}
    | {"decoders": ["matching"], "max_shots": 400_000},
    "sweep: relay": MEMORY
    | {"codes": ["bb72"], "p": [0.002, 0.003], "decoders": ["relay"], "max_shots": 10_000},
    "sweep: the demo": str(ROOT / "experiments/demo.toml"),
}
CASES = {
    "import": "import qembed_sim",
    "import what builds circuits": "from qembed_sim import NoiseModel, codes, memory, surgery",
    "import what sweeps": "from qembed_sim import run_sweep",
    "build circuits": BUILD,
} | {
    name: f"import qembed_sim as qe; qe.run_sweep({sweep!r}, 'out', processes=2, progress=False)"
    for name, sweep in SWEEPS.items()
}


def seconds(source, script):
    """Wall time and CPU time."""
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(source)}
        subprocess.run([sys.executable, "-c", script], cwd=folder, env=environment, check=True)
    wall, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    return wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compare(name, other, repeats):
    runs = {other: [], ROOT / "src": []}
    for repeat in range(repeats + 1):
        for source in list(runs)[:: -1 if repeat % 2 else 1]:
            runs[source].append(seconds(source, CASES[name]))
    row = {"case": name}
    for index, clock in enumerate(("wall", "cpu")):
        theirs, ours = ([run[index] for run in each[1:]] for each in runs.values())
        ratios = [a / b for a, b in zip(ours, theirs, strict=True)]
        row |= {
            f"other_{clock}_seconds": round(statistics.median(theirs), 3),
            f"{clock}_seconds": round(statistics.median(ours), 3),
            f"{clock}_ratio": round(statistics.median(ratios), 3),
            f"{clock}_ratios": " ".join(f"{ratio:.2f}" for ratio in ratios),
        }
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, help="the src folder of the other release")
    parser.add_argument("--repeats", type=int, default=5, help="the median is reported")
    parser.add_argument("--only", nargs="+", default=[""], help="words in the names of cases")
    parser.add_argument("--out", type=Path, default=Path("results/against_release.csv"))
    args = parser.parse_args()
    other = args.other.resolve()
    if not (other / "qembed_sim").is_dir() or other == (ROOT / "src").resolve():
        parser.error(f"{args.other} is not the src folder of another checkout")
    names = [name for name in CASES if any(word in name for word in args.only)]
    write_rows((compare(name, other, args.repeats) for name in names), args.out)


if __name__ == "__main__":
    main()
