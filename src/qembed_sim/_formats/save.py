"""Saving a code."""

import os
from pathlib import Path

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._codes.logicals import standard_basis
from qembed_sim._codes.stabilizer_code import StabilizerCode, require_code
from qembed_sim._codes.subsystem_code import SubsystemCode
from qembed_sim._formats.foreign.arrays import write_npz
from qembed_sim._formats.foreign.matrix_market import matrix_market_text
from qembed_sim._formats.foreign.pauli_text import pauli_text
from qembed_sim._formats.limits import require_within
from qembed_sim._formats.load import file_name
from qembed_sim._formats.native.codes import code_record
from qembed_sim._formats.records import dumped
from qembed_sim._support.errors import QembedError, require_choice, warn
from qembed_sim._support.files import replacing, write_text

_BY_SUFFIX = {".json": "json", ".txt": "pauli", ".mtx": "mtx", ".npz": "npz"}
_LARGEST_COMPARED = 2000  # qubits; past it, a given basis is taken to differ from the standard one


def save_code(
    code: StabilizerCode, path: str | os.PathLike[str], *, format: str | None = None
) -> None:
    """Write a code that `load_code` reads back, replacing the file atomically.

    The suffix chooses the format, unless `format` does: "json" (.json), "pauli" (.txt), "mtx"
    (.mtx) or "npz" (.npz). Only JSON keeps logicals, coordinates and what a family knows, and
    Matrix Market has no signs; losing signs or a logical basis gives a `QembedWarning`.

    Args:
        code: Any code. Of a subsystem code the gauge generators are written, and only JSON says so.
        path: The file to write.
        format: The format, where the suffix is not to choose it.

    Raises:
        QembedError: If `code` is no code or is past the limits of a file, the format is unknown, or
            the path is a folder.
        OSError: If the file cannot be written.

    >>> import pathlib, tempfile, qembed_sim as qe
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "toric.json")
    ...     qe.save_code(qe.codes.toric(3), path)
    ...     qe.load_code(path) == qe.codes.toric(3)
    True
    """
    checks = require_code(code, or_subsystem=True)._measured.stabilizers
    name = file_name(path, "the file")
    kind = output_format(name, format)
    require_within(name, qubits=code.n, rows=len(checks))
    if lost := _losses(code, kind):
        warn(f"{name} will not keep {' or '.join(lost)}; save as .json to keep everything")
    if kind == "npz":
        with replacing(name) as scratch:
            write_npz(checks, scratch)
        return
    if kind == "json":
        text = dumped(code_record(code)) + "\n"
    else:
        text = pauli_text(checks) if kind == "pauli" else matrix_market_text(checks)
    require_within(name, bytes=len(text))
    write_text(name, text)


def output_format(path: str | os.PathLike[str], format: str | None = None) -> str:
    """The format that `save_code` would write, so that a command can refuse before its work."""
    if format is not None:
        require_choice("format for saving", format, _BY_SUFFIX.values())
        return format
    suffix = Path(path).suffix.lower()
    if suffix not in _BY_SUFFIX:
        raise QembedError(
            f"cannot tell a format from the name {os.fspath(path)}; end it with one of "
            f"{', '.join(_BY_SUFFIX)}"
        )
    return _BY_SUFFIX[suffix]


def _basis_when_read(code: StabilizerCode) -> PauliTable:
    if isinstance(code, SubsystemCode):
        return SubsystemCode.from_gauge(code.gauge).basis
    return standard_basis(code.stabilizers)


def _losses(code: StabilizerCode, kind: str) -> list[str]:
    lost = []
    if kind == "mtx" and code._measured.stabilizers.negative.any():
        lost.append("the minus signs of the checks")
    given = None if kind == "json" else code._basis
    if given is not None and (code.n > _LARGEST_COMPARED or given != _basis_when_read(code)):
        lost.append("the logical basis, so that a name such as Y0 may change its meaning")
    return lost
