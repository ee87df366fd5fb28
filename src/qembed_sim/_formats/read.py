"""Reading a code's files, each with the reader that its content calls for."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from qembed_sim._formats.file_checks import FileChecks, at_line, excerpt, half_named
from qembed_sim._formats.foreign.alist import is_alist, read_alist
from qembed_sim._formats.foreign.arrays import read_mat, read_npy, read_npz
from qembed_sim._formats.foreign.json_files import is_json, json_records, read_foreign_record
from qembed_sim._formats.foreign.lines import split_lines, without_gap_elements
from qembed_sim._formats.foreign.matrix_market import BANNER, read_matrix_market
from qembed_sim._formats.foreign.sections import read_text
from qembed_sim._formats.interpret import LoadedCode, lone_reading, paired_reading, validated
from qembed_sim._formats.limits import read_bytes
from qembed_sim._formats.native.codes import CODE_FORMAT, EMBEDDING_FORMAT, read_code_record
from qembed_sim._formats.options import Options, choose, spelled
from qembed_sim._support.errors import QembedError, Shortfall
from qembed_sim._support.files import decode_text
from qembed_sim._support.progress import working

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


def read_code(path: str, hz: str | None, options: Options) -> LoadedCode:
    """The code of one file, or of an Hx file and an Hz file."""
    with working("reading the code"):
        files = [_read_file(name, options) for name in (path, hz) if name is not None]
    if options.sizes and not any(file.is_alist for file in files):
        raise QembedError(
            f"{spelled(options.sizes)} is for alist files, and {path} is none; drop it"
        )
    if options.is_gauge:
        files = [_as_gauge(each) for each in files]
    with working("checking the code"):
        if hz is None:
            return validated(lone_reading(files[0], options))
        code, shortfalls = validated(paired_reading(files[0], files[1], options))
    if half_named(Path(path).stem) == "z" and half_named(Path(hz).stem) == "x":
        swapped = f"{path} is read as Hx and {hz} as Hz; swap them if their names are right"
        shortfalls += (Shortfall(swapped),)
    return LoadedCode(code, shortfalls)


def _as_gauge(found: FileChecks) -> FileChecks:
    other = found.transposed and _as_gauge(found.transposed)
    return replace(found, is_gauge=True, transposed=other)


def file_text(path: str, data: bytes) -> str:
    text = decode_text(data).rstrip("\x1a")  # the mark with which DOS ends a file
    if "\0" in text:
        where = at_line(path, 1 + text.count("\n", 0, text.index("\0")))
        raise QembedError(
            f"{where}: a zero byte, so the file is damaged or of a binary kind that cannot be "
            "read; save the code as text, JSON, alist, Matrix Market, .npy or .npz"
        )
    return text


def _read_file(path: str, options: Options) -> FileChecks:
    data, suffix = read_bytes(path), Path(path).suffix.lower()
    for marks, problem in _REFUSED.items():
        if data.startswith(marks):
            raise QembedError(f"{path} {problem}")
    kind = options.kind or _binary_kind(data, suffix)
    if kind in _BINARY_READERS:
        choose(path, [path], options)
        return _BINARY_READERS[kind](path, data)
    text = file_text(path, data)
    if kind == "json" or (kind is None and is_json(text)):
        records = json_records(path, text)
        line, record = records[choose(path, [f"line {line}" for line, _ in records], options)]
        return _read_record(path if len(records) == 1 else at_line(path, line), record)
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


def _binary_kind(data: bytes, suffix: str) -> str | None:
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "npz"
    is_version_4 = suffix == ".mat" and b"\0\0" in data[:4]  # it has no mark
    return "mat" if data.startswith(b"MATLAB 5") or is_version_4 else None


def _read_record(where: str, record: Any) -> FileChecks:
    if not isinstance(record, dict):
        raise QembedError(f"{where}: expected a JSON object, not {excerpt(record)}")
    if record.get("format") == EMBEDDING_FORMAT:
        raise QembedError(
            f"{where} holds an embedding, not a code; qembed embed describes it, and in Python "
            "load_embedding gives its .source and its .code"
        )
    if record.get("format") == CODE_FORMAT:
        return read_code_record(where, record)
    return read_foreign_record(where, record)
