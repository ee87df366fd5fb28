"""From an OpenQASM file to a Qiskit circuit."""

import contextlib
import io
import re
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, qasm3

from qembed_sim._algorithms.reading.sizes import require_small
from qembed_sim._support.errors import QembedError
from qembed_sim._support.files import PathLike, read_text, user_path

_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.S)
_VERSION = re.compile(r"\bOPENQASM\s+(\d+)")
_ONLY_IN_3 = re.compile(r"stdgates\.inc|(?:^|;)\s*qubit\b")
_DEFINED = re.compile(r"\b(?:gate|opaque)\s+(\w+)")
_INCLUDED = re.compile(r'\binclude\s+"([^"]+)"')


def read_qasm(path: PathLike) -> QuantumCircuit:
    text = read_text(path, "the algorithm")
    code = _COMMENT.sub("", text)
    stated = _VERSION.search(code)
    is_version_3 = stated[1] == "3" if stated else bool(_ONLY_IN_3.search(code))
    require_small(code, is_version_3=is_version_3)
    printed = io.StringIO()  # where the parser of version 3 tells of wrong syntax
    try:
        if is_version_3:
            with contextlib.redirect_stderr(printed):
                return qasm3.loads(text)
        return _version_2(text, code, user_path(path).parent)
    except (MemoryError, QembedError):
        raise
    except Exception as error:  # the parsers of version 3 raise many kinds
        cause = printed.getvalue().strip() or str(error).strip("'\"").removeprefix("<input>:")
        if cause.startswith("index must be int"):
            cause = "Qiskit takes no loop variable as an index, as in q[i]; write that loop out"
        raise QembedError(f"cannot read {path} as OpenQASM {2 + is_version_3}: {cause}") from None


def _version_2(text: str, code: str, folder: Path) -> QuantumCircuit:
    """Many files use gates that only Qiskit's own qelib1.inc has, such as `swap`.

    Qiskit would put those in the place of the file's own gates of the same names, so it gets only
    the ones that the file leaves undefined.
    """
    defined = _defined_gates(code, folder, set())
    known = [each for each in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if each.name not in defined]
    return qasm2.loads(
        text,
        include_path=[folder],
        custom_instructions=known,
        custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
    )


def _defined_gates(code: str, folder: Path, including: set[str]) -> set[str]:
    defined = set(_DEFINED.findall(code))
    for name in set(_INCLUDED.findall(code)) - {"qelib1.inc"}:
        if name in including:
            raise QembedError(f"{name} includes itself; remove that line")
        included = _COMMENT.sub("", read_text(folder / name, "the included file"))
        require_small(included, is_version_3=False)
        defined |= _defined_gates(included, folder, including | {name})
    return defined
