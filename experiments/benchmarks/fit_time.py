"""The CPU time of `qembed threshold` on a statistics file, against its number of rows."""

import contextlib
import io
import itertools
import tempfile
import time
from pathlib import Path

import numpy as np
import sinter
from common import new_parser, write_rows
from scipy.special import expit

from qembed_sim._cli.main import main as qembed

# What grows with the file: (groups, sizes, values of p, batches of each task) for that many rows.
LAYOUTS = {
    "batches": lambda rows: (1, 5, 10, rows // 50),
    "values of p": lambda rows: (1, 5, rows // 5, 1),
    "sizes": lambda rows: (1, rows // 20, 20, 1),
    "groups": lambda rows: (rows // 50, 5, 10, 1),
}


def write_file(path, groups, sizes, ps, batches):
    rng, lines = np.random.default_rng(0), [sinter.CSV_HEADER]
    ds, values = range(3, 3 + 2 * sizes, 2), np.linspace(0.008, 0.012, ps).tolist()
    for _, group, d, p in itertools.product(range(batches), range(groups), ds, values):
        errors = int(rng.binomial(10_000, 0.5 * expit(np.log(p / 0.01) * d**0.5 - 1)))
        metadata = {"group": group, "d": d, "p": p}
        lines.append(str(sinter.TaskStats(f"{group}_{d}_{p}", "none", metadata, 10_000, errors)))
    path.write_text("\n".join(lines) + "\n")


def seconds(layout, rows, repeats):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "stats.csv")
        write_file(path, *LAYOUTS[layout](rows))
        start = time.process_time()
        for _ in range(repeats):
            with contextlib.redirect_stdout(io.StringIO()):
                status = qembed(["threshold", str(path)])
            if status:
                raise SystemExit(status)
        return (time.process_time() - start) / repeats


def measure(layout, most):
    seconds(layout, 100, 1)  # the imports
    counts = [most // 100, most // 10, most]
    times = [
        seconds(layout, rows, repeats) for rows, repeats in zip(counts, (10, 3, 1), strict=True)
    ]
    row = {f"seconds_{rows}": f"{each:.3f}" for rows, each in zip(counts, times, strict=True)}
    worst = max(later / earlier for earlier, later in itertools.pairwise(times))
    return {"growing": layout} | row | {"largest_ratio": f"{worst:.1f}"}


def main():
    parser = new_parser(__doc__, out="results/sweeps/fit_time.csv", cases=LAYOUTS)
    parser.add_argument("--rows", type=int, default=100_000)
    args = parser.parse_args()
    write_rows((measure(layout, args.rows) for layout in args.cases), args.out)


if __name__ == "__main__":
    main()
