"""NumPy's .npy and .npz files. Sizes are checked before reading, and nothing is unpickled."""

import io
import math
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._formats.found import (
    Found,
    Half,
    by_index,
    css_pair,
    excerpt,
    half_named,
    warn_of_unread,
)
from qembed_sim._formats.limits import require_within
from qembed_sim._support.errors import QembedError

_Load = Callable[[str], Array]
_BAD_HEADER = (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError)
_BAD_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)


def read_npy(path: str, data: bytes) -> Found:
    return bare_matrix(path, path, _array(path, data))


def read_npz(path: str, data: bytes) -> Found:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            listed = archive.infolist()
            require_within(f"{path}, unpacked", bytes=sum(member.file_size for member in listed))
            members = {m.filename[:-4]: m for m in listed if m.filename.endswith(".npy")}
            return _from_arrays(
                path, list(members), lambda key: _member(path, archive, members.get(key), key)
            )
    except QembedError:
        raise
    except _BAD_ARCHIVE as error:
        cause = str(error)[:100]
        raise QembedError(f"{path} is not a readable .npz file ({cause}); save it again") from None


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


def bare_matrix(path: str, name: str, matrix: Any) -> Found:
    shape: tuple[int, ...] = getattr(matrix, "shape", ())
    if len(shape) == 2:
        require_within(name, rows=shape[0], columns=shape[1])
        if isinstance(matrix, np.ndarray) and matrix.dtype.kind in "biuf":
            require_within(name, entries=int(np.count_nonzero(matrix)))
            at = np.nonzero(matrix)  # spares a copy of the whole array as floats
            matrix = sp.coo_array((matrix[at].astype(np.float64), at), shape=shape)
    return Found(path, sparse.binary_matrix(matrix, name), by_index(name))


def _from_arrays(path: str, keys: list[str], load: _Load) -> Found:
    if {"format", "shape", "data"} <= set(keys):
        found = bare_matrix(path, path, _sparse_matrix(path, keys, load))
        return _signed(found, load) if "column_order" in keys else found
    expected = "one matrix, or two saved as np.savez(path, hx=hx, hz=hz)"
    if not keys:
        raise QembedError(
            f"{path} holds no NumPy array (save a spreadsheet as CSV); expected {expected}"
        )
    return from_named(path, keys, load, expected)


def from_named(path: str, keys: list[str], load: _Load, expected: str) -> Found:
    """The one matrix among a file's variables, or its Hx and Hz."""
    halves = [[key for key in keys if key.lower().replace("_", "") == h] for h in ("hx", "hz")]
    if [len(half) for half in halves] == [1, 1]:
        warn_of_unread(path, keys)
        return css_pair(*(bare_matrix(path, f"{path}, {key}", load(key)) for (key,) in halves))
    if len(keys) == 1:
        name, letter = f"{path}, {keys[0]}", half_named(keys[0])
        half = Half(name, letter) if letter else None
        return replace(bare_matrix(path, name, load(keys[0])), half=half)
    raise QembedError(f"{path} holds the arrays {excerpt(keys)}; expected {expected}")


def _signed(found: Found, load: _Load) -> Found:
    """The checks of a file from `write_npz`."""
    matrix: Matrix = found.rows
    signs = load("signs")
    fits = signs.shape == matrix.shape[:1] and signs.dtype.kind == "i" and np.all(abs(signs) == 1)
    if load("column_order").tolist() != b"symplectic" or matrix.shape[1] % 2 or not fits:
        raise QembedError(
            f"{found.path}: expected an [X|Z] matrix with column_order b'symplectic' and a sign, "
            "+1 or -1, for each row; save the code again"
        )
    return Found(found.path, PauliTable(matrix, signs == -1), found.places, signed=True)


def _sparse_matrix(path: str, keys: list[str], load: _Load) -> Matrix:
    """`scipy.sparse.load_npz`, but for its trust in the indices, which can crash the process."""
    layout, shape, data = load("format").tolist(), load("shape"), load("data")
    layout = layout.decode("latin-1") if isinstance(layout, bytes) else layout
    if shape.shape != (2,) or shape.dtype.kind not in "iu" or data.dtype.kind not in "biuf":
        raise QembedError(f"{path} must hold a two-dimensional matrix of 0 and 1")
    size = int(shape[0]), int(shape[1])
    require_within(path, rows=size[0], columns=size[1], entries=data.size)
    data = data.astype(np.float64)

    def indices(key: str) -> Array:
        if (array := load(key)).dtype.kind not in "iu":
            raise ValueError(f"{key} is not an array of integers")
        return array.astype(np.int64)

    try:
        if layout == "coo":
            at = indices("coords") if "coords" in keys else (indices("row"), indices("col"))
            return sp.coo_array((data, tuple(at)), shape=size)
        if layout == "dia":
            return sp.dia_array((data, indices("offsets").clip(-size[0], size[1])), shape=size)
        if layout not in ("csr", "csc", "bsr"):
            raise ValueError(f"unknown sparse format {excerpt(layout)}")
        columns, starts = indices("indices"), indices("indptr")
        if np.any(starts[1:] < starts[:-1]) or starts[-1] != len(columns):
            raise ValueError("indptr does not rise to the number of entries")
        matrix = getattr(sp, f"{layout}_array")((data, columns, starts), shape=size)
        matrix.check_format(full_check=True)
        return matrix
    except (TypeError, IndexError, ZeroDivisionError) as error:
        raise ValueError(str(error)) from None


def _member(path: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo | None, key: str) -> Array:
    if member is None:
        raise ValueError(f"the array {key} is missing")
    # NumPy uses no other method, and zipfile unpacks the others without a bound.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("it is not compressed as NumPy compresses")
    with archive.open(member) as file:
        return _array(f"{path}, {key}", file.read(member.file_size))


def _array(where: str, data: bytes) -> Array:
    file, npy = io.BytesIO(data), np.lib.format
    try:
        with warnings.catch_warnings(action="ignore"):  # of headers that Python 2 wrote
            old = npy.read_magic(file) == (1, 0)
            header = npy.read_array_header_1_0(file) if old else npy.read_array_header_2_0(file)
    except _BAD_HEADER:
        raise QembedError(f"{where} is not a readable NumPy array; save it again") from None
    shape, fortran, dtype = header
    if dtype.hasobject:
        raise QembedError(
            f"{where} holds pickled objects, which are never loaded, as they can run code; save "
            "a plain array, or a sparse matrix with scipy.sparse.save_npz"
        )
    require_within(where, bytes=math.prod(shape) * dtype.itemsize)
    try:
        flat = np.frombuffer(data, dtype, offset=file.tell())
        if flat.size == math.prod(shape):
            return flat.reshape(shape, order="F" if fortran else "C")
    except (ValueError, TypeError, OverflowError):
        pass
    raise QembedError(
        f"{where}: the data does not match the header's shape {excerpt(shape)}; the file is cut "
        "short or holds several arrays, so save it again"
    )
