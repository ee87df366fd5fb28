"""Matrix Market files, with QDistRnd's complex form: the entry a + ib is X^a Z^b.

SciPy is given only lines of the right count and length, with whole numbers. Its reader takes the
integer 0.5 for 0, skips further numbers on a line, fills up a symmetric array that is cut short,
and crashes on a stray letter at the end of a file.
"""

import io
import re

import scipy.io
import scipy.sparse as sp

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._formats.file_checks import FileChecks, at_line, naming_damage
from qembed_sim._formats.foreign.lines import TextLine, fields, integers, without_titles
from qembed_sim._formats.limits import require_within
from qembed_sim._support.errors import QembedError

BANNER = re.compile(r"%+\s*MatrixMarket", re.IGNORECASE)
_ALPHABET = re.compile(
    r"(field|\bring(?=\s*[:=]))\W{0,9}((?:GF|F|Z)[\s_]*(?:\(([^)]{0,20})\)|([0-9]+)))",
    re.IGNORECASE,
)
_VALUES_PER_ENTRY = {"pattern": 0, "complex": 2}  # or else 1
_LAYOUT = (
    "give one line like '%%MatrixMarket matrix coordinate integer general', then the sizes, then "
    "the entries, with rows and columns counted from 1"
)
_COMMENT = " Field: GF(2)\n Each line is a check, a qubit, the power of X and the power of Z."

_Numbers = dict[int, list[int]]  # of each line, by its number


def read_matrix_market(path: str, lines: list[TextLine], comments: list[TextLine]) -> FileChecks:
    lines, banner = without_titles(lines), _banner(path, comments)
    with naming_damage(path, "Matrix Market file", _LAYOUT):
        sizes = {line.number: integers(path, line) for line in lines[:1]}
        _require_length(path, sizes, 2 if "array" in banner else 3)
        rows, columns, count, layout, field, symmetry = scipy.io.mminfo(_as_file(banner, sizes))
        where = at_line(path, lines[0].number)
        if symmetry != "general" and (symmetry != "symmetric" or rows != columns):
            raise QembedError(f"{where}: the matrix must be general, or symmetric and square")
        if symmetry == "symmetric" and layout == "array":
            count = rows * (rows + 1) // 2
        require_within(where, rows=rows, columns=columns, entries=count)
        body = {line.number: integers(path, line) for line in lines[1:]}
        if count != len(body):
            raise QembedError(
                f"{where}: {count} entries are announced, but {len(body)} follow; correct the "
                "count, or see whether the file is cut short"
            )
        indices = 2 if layout == "coordinate" else 0
        _require_length(path, body, indices + _VALUES_PER_ENTRY.get(field, 1))
        if not _states_gf2(path, comments) and field != "complex":
            _require_bits(path, body, indices)
        if indices:
            _require_no_repeats(path, body, symmetry == "symmetric")
        entries = sp.coo_array((rows, columns))
        if body:  # SciPy crashes on an array without rows
            entries = sp.coo_array(scipy.io.mmread(_as_file(banner, sizes | body), spmatrix=False))

    def place(row: int) -> str:
        listed = [line for line, numbers in body.items() if numbers[:indices][:1] == [row + 1]]
        return f"{at_line(path, listed[0]) if listed else path} (row {row + 1})"

    if field != "complex":
        return FileChecks(path, sparse.mod2(entries), place)
    matrix = sparse.mod2(sp.hstack([entries.real, entries.imag]))
    return FileChecks(path, PauliTable.positive(matrix), place)


def matrix_market_text(checks: PauliTable) -> str:
    file = io.BytesIO()
    scipy.io.mmwrite(file, checks.x + 1j * checks.z, comment=_COMMENT, symmetry="general")
    return file.getvalue().decode().replace(" real ", " complex ", 1)  # as it calls an empty one


def _as_file(banner: str, numbers: _Numbers) -> io.BytesIO:
    """Blank lines stand for titles and comments, so that SciPy's errors name the true line."""
    last = max(numbers, default=1)
    lines = [" ".join(map(str, numbers.get(line, []))) for line in range(2, last + 1)]
    return io.BytesIO("\n".join([banner, *lines, ""]).encode())


def _banner(path: str, comments: list[TextLine]) -> str:
    banners = [line for line in comments if BANNER.match(line.text)]
    if not banners:
        raise QembedError(f"{at_line(path, 1)}: this is no Matrix Market file; {_LAYOUT}")
    if len(banners) > 1:
        raise QembedError(
            f"{at_line(path, banners[1].number)}: a second matrix begins; give each its own file"
        )
    return "%%MatrixMarket " + " ".join(fields(banners[0].text)[-4:]).lower()


def _states_gf2(path: str, comments: list[TextLine]) -> bool:
    stated = False
    for line in comments:
        if match := _ALPHABET.search(line.text):
            if (match[3] or match[4] or "").replace(" ", "") not in ("2", "2^1"):
                raise QembedError(
                    f"{at_line(path, line.number)}: the {match[1].lower()} is {match[2]}, but only "
                    "qubit codes, over GF(2), can be read"
                )
            stated = True
    return stated


def _require_length(path: str, body: _Numbers, length: int) -> None:
    for line, numbers in body.items():
        if len(numbers) != length:
            raise QembedError(
                f"{at_line(path, line)}: expected {length} numbers, as the %%MatrixMarket line "
                f"says, not {len(numbers)}"
            )


def _require_bits(path: str, body: _Numbers, indices: int) -> None:
    for line, numbers in body.items():
        if any(abs(value) > 1 for value in numbers[indices:]):
            raise QembedError(
                f"{at_line(path, line)}: the entry {numbers[-1]} is not in GF(2); to have entries "
                "reduced mod 2, make the second line '% Field: GF(2)'"
            )


def _require_no_repeats(path: str, body: _Numbers, is_symmetric: bool) -> None:
    seen: dict[tuple[int, ...], int] = {}
    for line, numbers in body.items():
        position = tuple(sorted(numbers[:2]) if is_symmetric else numbers[:2])
        if position in seen:
            raise QembedError(
                f"{at_line(path, line)}: this entry repeats line {seen[position]}; drop one"
            )
        seen[position] = line
