"""Choosing a file's reader, by its content."""

import os
from pathlib import Path

from qembed_sim._formats.foreign.alist import is_alist, read_alist
from qembed_sim._formats.foreign.json_files import is_json, read_json
from qembed_sim._formats.foreign.matlab import read_mat
from qembed_sim._formats.foreign.matrix_market import BANNER, read_matrix_market
from qembed_sim._formats.foreign.numpy_files import read_npy, read_npz
from qembed_sim._formats.foreign.sections import read_text
from qembed_sim._formats.foreign.text import decode, split_lines, without_gap_elements
from qembed_sim._formats.found import Found
from qembed_sim._formats.limits import LIMITS, require_within
from qembed_sim._formats.options import Options, choose
from qembed_sim._support.errors import QembedError

_BINARY = {b"\x93NUMPY": "npy", b"PK\x03\x04": "npz", b"PK\x05\x06": "npz", b"MATLAB 5": "mat"}
_BINARY_READERS = {"npy": read_npy, "npz": read_npz, "mat": read_mat}
_REFUSED = {
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ"): "is compressed; unpack it first",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "is a pickle, which is never loaded, as it can run code; save the matrices with np.savez"
    ),
    (b"MATLAB 7", b"\x89HDF"): (
        "is an HDF5 file, as MATLAB's -v7.3 writes; save it with -v7, or each matrix as CSV"
    ),
    (b"version https://git-lfs",): "is a Git LFS pointer; fetch the file with git lfs pull",
}


def read_file(path: str, options: Options) -> Found:
    data = content(path)
    for marks, problem in _REFUSED.items():
        if data.startswith(marks):
            raise QembedError(f"{path} {problem}")
    kind = options.kind or next((k for mark, k in _BINARY.items() if data.startswith(mark)), None)
    suffix = Path(path).suffix.lower()
    if kind is None and suffix == ".mat" and b"\0\0" in data[:4]:  # version 4 has no mark
        kind = "mat"
    if kind in _BINARY_READERS:
        choose(path, [path], options)
        return _BINARY_READERS[kind](path, data)
    text = decode(path, data)
    if kind == "json" or (kind is None and is_json(text)):
        return read_json(path, text, options)
    lines, comments = split_lines(without_gap_elements(text))
    if kind is None and (suffix == ".mtx" or any(BANNER.match(line.text) for line in comments)):
        kind = "mtx"
    elif kind is None and (suffix == ".alist" or is_alist(lines)):
        kind = "alist"
    if kind not in ("mtx", "alist"):
        return read_text(path, lines, comments, options)
    choose(path, [path], options)
    if kind == "mtx":
        return read_matrix_market(path, lines, comments)
    return read_alist(path, lines, options)


def content(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            require_within(path, bytes=os.fstat(file.fileno()).st_size)
            data = bytearray()
            while len(data) <= LIMITS["bytes"] and (
                block := file.read(2**20)
            ):  # a pipe has no size
                data += block
    except OSError as error:
        raise QembedError(f"cannot read {path}: {error.strerror or error}") from None
    require_within(path, bytes=len(data))
    return bytes(data)
