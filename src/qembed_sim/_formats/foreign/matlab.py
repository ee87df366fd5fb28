"""MATLAB's .mat files, up to version 7, through SciPy."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra.sparse import Matrix
from qembed_sim._formats.foreign.numpy_files import from_named
from qembed_sim._formats.found import Found
from qembed_sim._formats.limits import LIMITS, require_within
from qembed_sim._support.errors import QembedError


def read_mat(path: str, data: bytes) -> Found:
    # SciPy's compiled reader trusts the file and can crash on a damaged one, so it runs apart.
    script = Path(__file__).with_name("matlab_child.py")
    command = [sys.executable, "-P", str(script), str(LIMITS["bytes"])]
    child = subprocess.run(command, input=data, capture_output=True, check=False)
    if child.returncode:
        cause = child.stderr.decode(errors="replace").strip().rpartition("\n")[2][:150]
        raise QembedError(
            f"{path} is not a readable MATLAB file ({cause or 'it is damaged'}); save the "
            "matrices again, with save(..., '-v7')"
        )
    with np.load(io.BytesIO(child.stdout)) as arrays:
        names = arrays["names"].tolist()

        def load(name: str) -> Matrix:
            shape, at, values = (
                arrays[f"{part}{names.index(name)}"] for part in ("shape", "at", "values")
            )
            require_within(f"{path}, {name}", rows=int(shape[0]), columns=int(shape[1]))
            return sp.coo_array((values, tuple(at)), shape=tuple(shape))

        return from_named(path, names, load, "one matrix, or two named Hx and Hz")
