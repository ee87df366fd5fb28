"""A script that turns a MATLAB file on standard input into its matrices' entries, as .npz."""

import io
import math
import sys
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

_NOT_MATRICES = ("char", "cell", "struct", "object", "function", "opaque", "unknown")


def convert(data: bytes, max_bytes: int) -> bytes:
    listed = [
        (name, math.prod(shape), kind)
        for name, shape, kind in scipy.io.whosmat(io.BytesIO(data))
        if len(shape) == 2 and kind not in _NOT_MATRICES
    ]
    listed = [each for each in listed if each[1] != 1] or listed  # such as n and k
    if (size := sum(cells for _, cells, kind in listed if kind != "sparse")) > max_bytes // 8:
        raise ValueError(f"{size:,} entries are past the limit of {max_bytes // 8:,}")
    names = [name for name, _, _ in listed]
    variables = scipy.io.loadmat(io.BytesIO(data), variable_names=names)
    arrays: dict[str, Any] = {"names": np.array(names, str)}
    for index, name in enumerate(names):
        if sp.issparse(matrix := variables[name]) and matrix.format == "csc":
            matrix.check_format(full_check=True)
        entries = sp.coo_array(matrix if sp.issparse(matrix) else matrix + 0.0)
        arrays |= {
            f"shape{index}": np.array(entries.shape),
            f"at{index}": np.array(entries.coords),
            f"values{index}": entries.data,
        }
    np.savez(out := io.BytesIO(), **arrays)
    return out.getvalue()


if __name__ == "__main__":
    sys.stdout.buffer.write(convert(sys.stdin.buffer.read(), int(sys.argv[1])))
