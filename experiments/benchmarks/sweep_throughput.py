"""Shots per second of a sweep, here and on Dask, against plain `sinter collect`.

All three sample the same circuits with the same decoder, and each is timed as a whole command.
The Dask cluster runs on the loopback interface and is started beforehand.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import distributed
import numpy as np
import psutil
import sinter
import tomli_w
from common import new_parser, write_rows

SWEEP = {"task": "memory", "basis": "Z", "noise": "circuit", "decoders": ["matching"]}


def cpu_seconds():
    """Of this process and all its descendants, whether they have ended or not."""
    ended, us = resource.getrusage(resource.RUSAGE_CHILDREN), psutil.Process()
    running = [us, *us.children(recursive=True)]
    return ended.ru_utime + ended.ru_stime + sum(sum(each.cpu_times()[:2]) for each in running)


def rates(command, stats):
    """Shots per second of wall time and of CPU time."""
    program = Path(sys.executable).with_name(command[0])
    wall, cpu = time.monotonic(), cpu_seconds()
    subprocess.run([program, *map(str, command[1:]), "--quiet"], check=True, stdout=sys.stderr)
    wall, cpu = time.monotonic() - wall, cpu_seconds() - cpu
    shots = sum(each.shots for each in sinter.read_stats_from_csv_files(stats))
    return shots / wall, shots / cpu


def measure(folder, args):
    """The rates of each runner."""
    spec = folder / "sweep.toml"
    spec.write_text(
        tomli_w.dumps(SWEEP | {"codes": args.codes, "p": args.p, "max_shots": args.shots})
    )
    sweep = ["qembed", "sweep", spec, "--out_dir"]
    processes = ["--processes", args.processes]
    local = rates([*sweep, folder / "local", *processes], folder / "local/stats.csv")
    collect = [
        *("sinter", "collect", "--circuits", *sorted(folder.glob("local/circuits/*.stim"))),
        *("--decoders", "matching", "--max_shots", args.shots, *processes),
        *("--custom_decoders_module_function", "qembed_sim:sinter_decoders"),
        *("--save_resume_filepath", folder / "plain.csv"),
    ]
    found = {"sinter collect": rates(collect, folder / "plain.csv"), "qembed sweep": local}
    if args.skip_dask:
        return found
    with distributed.LocalCluster(
        n_workers=args.processes,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        command = [*sweep, folder / "dask", "--scheduler", cluster.scheduler_address]
        found["qembed sweep on Dask"] = rates(command, folder / "dask/stats.csv")
    return found


def main():
    parser = new_parser(__doc__, out="results/sweeps/throughput.csv")
    parser.add_argument(
        "--codes", nargs="+", default=["rotated_surface:d=5", "rotated_surface:d=7"]
    )
    parser.add_argument("--p", type=float, nargs="+", default=[0.002, 0.003, 0.004])
    parser.add_argument("--shots", type=int, default=6_000_000, help="for each circuit")
    parser.add_argument("--repeats", type=int, default=3, help="the median is reported")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--skip_dask", action="store_true")
    args = parser.parse_args()
    runs = []
    for _ in range(args.repeats):
        with tempfile.TemporaryDirectory() as folder:
            runs.append(measure(Path(folder), args))
    results = {name: np.median([run[name] for run in runs], axis=0) for name in runs[0]}
    plain_wall, plain_cpu = results["sinter collect"]
    rows = [
        {
            "runner": name,
            "shots_per_second": round(wall),
            "ratio": round(wall / plain_wall, 3),
            "ratios": " ".join(f"{run[name][0] / run['sinter collect'][0]:.2f}" for run in runs),
            "shots_per_cpu_second": round(cpu),
            "cpu_ratio": round(cpu / plain_cpu, 3),
        }
        for name, (wall, cpu) in results.items()
    ]
    write_rows(rows, args.out)


if __name__ == "__main__":
    main()
