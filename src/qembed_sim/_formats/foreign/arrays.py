"""The arrays of .npy, .npz and .mat files. Sizes are checked first, and nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._formats.file_checks import (
    FileChecks,
    HalfLabel,
    by_index,
    css_pair,
    excerpt,
    half_named,
    naming_damage,
    plain_key,
    unread_keys,
)
from qembed_sim._formats.limits import LIMITS, require_within
from qembed_sim._support.errors import QembedError
from qembed_sim._support.pool import call_in_worker

_SAVE_NUMPY = "save it again, as plain arrays or with scipy.sparse.save_npz"
_SAVE_MATLAB = "save the matrices again, with save(..., '-v7')"
_INDEX_ARRAYS = {"indices", "indptr", "offsets", "row", "col", "coords"}
_NOT_MATRICES = ("char", "cell", "struct", "object", "function", "opaque", "unknown")


def read_npy(path: str, data: bytes) -> FileChecks:
    with naming_damage(path, "NumPy array", _SAVE_NUMPY):
        _require_true_header(path, io.BytesIO(data), len(data))
        return bare_matrix(path, path, np.load(io.BytesIO(data), allow_pickle=False))


def read_npz(path: str, data: bytes) -> FileChecks:
    with naming_damage(path, ".npz file", _SAVE_NUMPY):
        names = _checked_members(path, zipfile.ZipFile(io.BytesIO(data)))
        arrays = np.load(io.BytesIO(data), allow_pickle=False)
        if not {"format", "shape", "data"} <= set(names):
            return _from_variables(path, names, arrays, "saved as np.savez(path, hx=hx, hz=hz)")
        matrix = sp.load_npz(io.BytesIO(data))
        for name in sorted(_INDEX_ARRAYS.intersection(names)):
            # SciPy rounds indices and drops spare ones without a word.
            if not np.array_equal(getattr(matrix, name), arrays[name]):
                raise ValueError(f"the array {name} does not fit the matrix")
        found = bare_matrix(path, path, matrix)
        return _with_signs(found, arrays) if "column_order" in names else found


def read_mat(path: str, data: bytes) -> FileChecks:
    # SciPy's compiled reader trusts the file and can crash on a damaged one, so it runs apart.
    with naming_damage(path, "MATLAB file", _SAVE_MATLAB):
        names, variables = call_in_worker(_matlab_matrices, data)
        return _from_variables(path, names, variables, "named Hx and Hz")


def write_npz(checks: PauliTable, path: Path) -> None:
    """What `scipy.sparse.save_npz` writes for the [X|Z] matrix, with two more arrays."""
    matrix = checks.matrix
    with path.open("wb") as file:
        np.savez_compressed(
            file,
            format=b"csr",
            shape=matrix.shape,
            data=matrix.data,
            indices=matrix.indices,
            indptr=matrix.indptr,
            column_order=b"symplectic",
            signs=np.where(checks.negative, -1, 1).astype(np.int8),
        )


def bare_matrix(path: str, name: str, matrix: Any) -> FileChecks:
    """A dense or sparse 0/1 matrix whose columns have no stated meaning."""
    shape: tuple[int, ...] = getattr(matrix, "shape", ())
    if len(shape) == 2:
        require_within(name, rows=shape[0], columns=shape[1])
        if sp.issparse(matrix):
            require_within(name, entries=matrix.data.size)
            _require_sound_indices(matrix)
        elif matrix.dtype.kind in "biuf":
            require_within(name, entries=int(np.count_nonzero(matrix)))
            at = np.nonzero(matrix)  # spares a copy of the whole array as floats
            matrix = sp.coo_array((matrix[at].astype(np.float64), at), shape=shape)
    return FileChecks(path, sparse.binary_matrix(matrix, name), by_index(name))


def _require_true_header(where: str, file: IO[bytes], size: int) -> None:
    """`np.load` allocates what a header claims, and passes over a second array without a word."""
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    claimed = math.prod(shape) * dtype.itemsize
    require_within(where, bytes=claimed)
    if claimed != size - file.tell() and not dtype.hasobject:
        raise QembedError(
            f"{where}: the data does not match the header's shape {excerpt(shape)}; the file is "
            "cut short or holds several arrays, so save it again"
        )


def _checked_members(path: str, archive: zipfile.ZipFile) -> list[str]:
    """The names of an archive's arrays, once it is known that they are safe to unpack."""
    members = archive.infolist()
    require_within(f"{path}, unpacked", bytes=sum(member.file_size for member in members))
    names = []
    for member in members:
        # NumPy uses no other method, and zipfile unpacks the others without a bound.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is not compressed as NumPy compresses")
        if member.filename.endswith(".npy"):
            names.append(member.filename.removesuffix(".npy"))
            with archive.open(member) as file:
                _require_true_header(f"{path}, {names[-1]}", file, member.file_size)
    if not names:
        raise QembedError(f"{path} holds no NumPy array; save a spreadsheet as CSV")
    return names


def _require_sound_indices(matrix: Any) -> None:
    """SciPy's loaders trust the indices, and converting wrong ones can crash the process."""
    if matrix.format in ("csr", "csc", "bsr"):
        matrix.check_format(full_check=True)
        if np.any(np.diff(matrix.indptr) < 0):  # which that skips if the last one is 0
            raise ValueError("indptr must not decrease")


def _matlab_matrices(data: bytes) -> tuple[list[str], dict[str, Any]]:
    names = _matrix_names(scipy.io.whosmat(io.BytesIO(data)))
    return names, scipy.io.loadmat(io.BytesIO(data), variable_names=names, spmatrix=False)


def _matrix_names(variables: list[tuple[str, tuple[int, ...], str]]) -> list[str]:
    """The matrices among what `whosmat` lists. Scalars, such as n and k, count only if alone."""
    matrices = [
        (name, math.prod(shape), kind)
        for name, shape, kind in variables
        if len(shape) == 2 and kind not in _NOT_MATRICES
    ]
    dense_entries = sum(size for _, size, kind in matrices if kind != "sparse")
    most = LIMITS["bytes"] // 8
    if dense_entries > most:
        raise ValueError(f"{dense_entries:,} entries are past the limit of {most:,}")
    return [name for name, size, _ in matrices if size != 1] or [name for name, _, _ in matrices]


def _from_variables(
    path: str, names: list[str], variables: Mapping[str, Any], how_to_pair: str
) -> FileChecks:
    """The one matrix among a file's variables, or its Hx and Hz."""

    def matrix(name: str) -> FileChecks:
        return bare_matrix(path, f"{path}, {name}", variables[name])

    hx = [name for name in names if plain_key(name) == "hx"]
    hz = [name for name in names if plain_key(name) == "hz"]
    if len(hx) == len(hz) == 1:
        return css_pair(matrix(hx[0]), matrix(hz[0])).noting(unread_keys(path, names))
    if len(names) != 1:
        raise QembedError(
            f"{path} holds the arrays {excerpt(names)}; expected one matrix, or two {how_to_pair}"
        )
    [name] = names
    letter = half_named(name)
    return replace(matrix(name), half=HalfLabel(f"{path}, {name}", letter) if letter else None)


def _with_signs(found: FileChecks, arrays: Mapping[str, Any]) -> FileChecks:
    """The checks of a file from `write_npz`."""
    (rows, columns), signs = found.rows.shape, arrays["signs"]
    is_symplectic = arrays["column_order"].tolist() == b"symplectic" and columns % 2 == 0
    are_signs = signs.shape == (rows,) and signs.dtype.kind == "i" and np.all(abs(signs) == 1)
    if not is_symplectic or not are_signs:
        raise QembedError(
            f"{found.path}: expected an [X|Z] matrix with column_order b'symplectic' and a sign, "
            "+1 or -1, for each row; save the code again"
        )
    return replace(found, rows=PauliTable(found.rows, signs == -1), signed=True)
