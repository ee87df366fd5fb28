"""What a reader found in a file, not yet known to be a code, and how errors name its place."""

import contextlib
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._support.errors import QembedError, Shortfall

Places = Callable[[int], str]  # from a row to its place, such as "code.txt, line 7"
_PART_OF_A_CODE = re.compile(r"l_?[xz]$|log(ical|op)|.*_logical|signs?$|phases?$|gauge", re.I)


@dataclass(frozen=True, eq=False)
class Stated:
    """The parameters that a file claims."""

    where: str
    n: int | None = None
    k: int | None = None
    binding: bool = True  # False for a title or a comment, which may speak of another code


@dataclass(frozen=True, eq=False)
class HalfLabel:
    """A label that makes a matrix one half of a CSS pair."""

    where: str
    letter: str  # "x" or "z"


@dataclass(frozen=True, eq=False)
class FileChecks:
    """The rows of one file, with all that the file says about them."""

    path: str
    rows: Matrix  # a PauliTable, or a bare 0/1 matrix where the columns have no stated meaning
    places: Places
    stated: tuple[Stated, ...] = ()
    signed: bool = False  # whether the format can hold a minus sign
    usual_order: str | None = None  # of a bare matrix, where its format has one
    half: HalfLabel | None = None  # of a bare matrix that the file calls Hx or Hz
    is_alist: bool = False
    is_gauge: bool = False  # whether the rows are a subsystem code's, and so need not commute
    transposed: "FileChecks | None" = None  # an alist file's other reading, unless one was chosen
    basis: PauliTable | None = None
    coordinates: Array | None = None
    check_coordinates: Array | None = None
    family: Any = None  # the record of a family's facts, in our own JSON
    intact: bool = False  # a checksum shows that `save_code` wrote these very rows
    shortfalls: tuple[Shortfall, ...] = ()  # what may not be read as it was meant

    def noting(self, shortfalls: Iterable[Shortfall]) -> "FileChecks":
        return replace(self, shortfalls=(*self.shortfalls, *shortfalls))


def at_line(path: str, number: int) -> str:
    return f"{path}, line {number}"


def on_lines(path: str, numbers: Sequence[int]) -> Places:
    return lambda row: at_line(path, numbers[row])


def by_index(name: str) -> Places:
    return lambda row: f"{name}[{row}]"


def excerpt(value: Any) -> str:
    """A piece of a file, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def first_few(items: Sequence[str]) -> str:
    return "; ".join(items if len(items) <= 8 else [*items[:8], "..."])


@contextlib.contextmanager
def prefixing_errors(where: str) -> Iterator[None]:
    """Put a place in the file before the message of code that knows of no file."""
    try:
        yield
    except QembedError as error:
        raise QembedError(f"{where}: {error}") from None


@contextlib.contextmanager
def naming_damage(path: str, kind: str, remedy: str) -> Iterator[None]:
    """NumPy and SciPy raise a dozen kinds of exception on a damaged file, and none names it."""
    try:
        with warnings.catch_warnings(action="ignore"):  # such as of a header from Python 2
            yield
    except Exception as error:
        if type(error) in (QembedError, MemoryError):
            raise
        raise QembedError(f"{path} is not a readable {kind} ({error!s:.150}); {remedy}") from None


def plain_key(key: str) -> str:
    """A key or a variable's name as it is compared: H_X is hx."""
    return key.lower().replace("_", "")


def half_named(name: str) -> str | None:
    """The "x" or "z" of a name such as toric_hx."""
    halves = set(re.findall(r"(?<![a-z])h_?([xz])(?![a-z])", name.lower()))
    return halves.pop() if len(halves) == 1 else None


def css_pair(x: FileChecks, z: FileChecks) -> FileChecks:
    """The checks of two bare matrices: the first as Xs, then the second as Zs."""
    (count, width), other_width = x.rows.shape, z.rows.shape[1]
    path = x.path if x.path == z.path else f"{x.path} and {z.path}"
    if width != other_width:
        raise QembedError(
            f"{path}: Hx has {width} columns and Hz has {other_width}; both need one per qubit"
        )
    return FileChecks(
        path,
        PauliTable.positive(sparse.block_diagonal([x.rows, z.rows])),
        lambda row: x.places(row) if row < count else z.places(row - count),
        x.stated + z.stated,
        is_gauge=x.is_gauge,
        shortfalls=x.shortfalls + z.shortfalls,
    )


def unread_keys(where: str, keys: Iterable[str]) -> list[Shortfall]:
    """Say so when another tool's file seems to hold more of the code than its checks."""
    unread = [key for key in keys if _PART_OF_A_CODE.match(key)]
    if not unread:
        return []
    message = (
        f"{where}: only the checks are read, not {excerpt(unread)}; to set logicals or signs, use "
        "StabilizerCode.from_stabilizers and keep the result with save_code"
    )
    return [Shortfall(message)]
