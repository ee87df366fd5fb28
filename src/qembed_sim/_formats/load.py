"""Loading a code from a family's name or from files."""

import difflib
import functools
import operator
import os
import re

from qembed_sim._codes.families.catalogue import FAMILIES, block_names, family_code, usage
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._formats.options import parse_format
from qembed_sim._support.errors import QembedError, warn
from qembed_sim._support.progress import working

_SUFFIX = re.compile(r"\.[A-Za-z]\w*$")


def load_code(
    source: str | os.PathLike[str],
    hz: str | os.PathLike[str] | None = None,
    *,
    format: str | None = None,
) -> StabilizerCode:
    """A family such as "xzzx:d=5", families joined by +, a file, or an Hx file and an Hz file.

    A file's content decides how it is read. `format` settles what the content leaves open, with
    words divided by commas: "symplectic" ([X|Z]) or "interleaved" for a lone 0/1 matrix,
    "columns_first" or "rows_first" for an alist file, and "code=2" to choose among several codes,
    counted from 0. With "gauge" the rows are the gauge generators of a subsystem code.
    docs/formats.md lists the formats.

    Args:
        source: A family's name, or a file.
        hz: The file of Hz, if `source` is that of Hx.
        format: Words that settle how to read a file, as above.

    Returns:
        The code, with its checks in the file's order.

    Raises:
        QembedError: If the source is unknown, unreadable, ambiguous, too large or no code. The
            message names the line.

    >>> import qembed_sim as qe
    >>> qe.load_code("toric:d=3+five_qubit").k
    3
    """
    name = file_name(source, "the code")
    if is_family(source):
        if hz is not None or format is not None:
            raise QembedError(
                f"{name!r} is a code family, but hz and format are for files; drop them"
            )
        if os.path.isfile(name):
            warn(f"{name!r} is read as the built-in family; write ./{name} for the file")
        with working("building the code"):
            return functools.reduce(operator.add, map(family_code, block_names(name)))
    options = parse_format(format)
    _require_file(name, may_be_family=hz is None and isinstance(source, str))
    if hz is not None:
        hz = file_name(hz, "hz")
        _require_file(hz, may_be_family=False)
    from qembed_sim._formats.read import read_code  # a family has no need of pydantic

    code, shortfalls = read_code(name, hz, options)
    warn(*shortfalls)
    return code


def is_family(source: object) -> bool:
    """Whether `load_code` takes this for a family. The text decides, never what is on the disk."""
    if not isinstance(source, str) or _SUFFIX.search(source):
        return False
    return re.split("[:+]", source)[0].strip() in FAMILIES


def file_name(path: object, role: str) -> str:
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(name, str) or not name.strip() or "\0" in name:
        given = repr(path) if isinstance(path, str) else f"a {type(path).__name__}"
        raise QembedError(f"{role} must be given by a name or a path, not {given}")
    return os.path.expanduser(name)


def _require_file(name: str, *, may_be_family: bool) -> None:
    if os.path.isdir(name):
        raise QembedError(f"{name} is a folder; give a code file in it")
    if os.path.exists(name):
        return
    head = re.split("[:+]", name)[0].strip()
    if may_be_family and re.fullmatch(r"[\w=, -]{2,}", head) and not _SUFFIX.search(name):
        nearest = difflib.get_close_matches(head.lower(), FAMILIES, n=1)
        hint = f" (did you mean {usage(nearest[0])}?)" if nearest else ""
        raise QembedError(
            f"unknown code family {head!r}{hint}, and no file has that name; the families are "
            f"{', '.join(FAMILIES)}"
        )
    folder, base = os.path.split(name)
    readable = os.path.isdir(folder or ".") and os.access(folder or ".", os.R_OK)
    neighbours = sorted(os.listdir(folder or ".")) if readable else []
    nearest = difflib.get_close_matches(base, neighbours, n=1, cutoff=0.8)
    hint = f"did you mean {os.path.join(folder, nearest[0])}?" if nearest else "check the path"
    if "+" in base and not nearest:
        hint += " (+ joins families only; add codes from files in Python, and save the sum)"
    raise QembedError(f"no such file: {name}; {hint}")
