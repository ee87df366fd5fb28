"""The rows of pasted lists and of spreadsheets, alike for letters and for numbers.

Whatever could shift the qubits is refused: a row without a clear end, a blank cell, an index.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from qembed_sim._formats.file_checks import at_line, excerpt
from qembed_sim._formats.foreign.lines import TextLine, fields
from qembed_sim._support.errors import QembedError

CALL = r"(?:np\.|numpy\.)?array|(?:stim\.)?PauliString"
KEYWORD = r"""dtype=(?:[\w.]{1,20}|'[<>|]?\w{1,20}')|shape=\([0-9, ]{1,40}\)"""  # in NumPy's repr
_BRACKET = re.compile(rf"((?:{CALL})?\(|[\[\]{{}})])")
# A Pauli string's call is one item of a list, so its brackets end no row.
_ONE_STRING = re.compile(r"""(?:stim\.)?PauliString\(("[^"]*"|'[^']*')\)""")
_TRANSPOSE = re.compile(r"[\])}]\s*(?:\.?'|\.T\b)")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_QUOTED = re.compile(r""""[^"]*"|'[^']*'""")
_EMPTY_CELL = re.compile(r"[,;][ \t]*[,;]|\t *\t")
_MARGIN = " \t,;"
_NAME = re.compile(r"[A-Za-z_]*[0-9]+|[A-Za-z]")


class Row(NamedTuple):
    number: int
    text: str
    depth: int = 0  # how many lists it is in
    bracket: int = 0  # rows of one list share this; 0 outside any


class ColumnNames(NamedTuple):
    """A line of column names."""

    line: TextLine
    columns: int


def split_rows(path: str, lines: Sequence[TextLine]) -> list[Row]:
    """A row ends with its line, but with its bracket in a nested list, which printers wrap."""
    groups: list[list[Row]] = []
    for piece in _pieces(path, lines):
        if piece.depth > 1 and groups and groups[-1][0].bracket == piece.bracket:
            groups[-1].append(piece._replace(text=piece.text.strip()))
        else:
            groups.append([piece])
    return [group[0]._replace(text=" ".join(row.text for row in group)) for group in groups]


def is_one_list(rows: Sequence[Row]) -> bool:
    """Whether the rows are one flat list, so that nothing but its commas groups its items."""
    if len(rows) == 1:
        return rows[0].depth < 2
    return all(row.depth == 1 and row.bracket == rows[0].bracket for row in rows)


def _pieces(path: str, lines: Sequence[TextLine]) -> Iterator[Row]:
    """The text between one bracket or line end and the next."""
    opened: list[tuple[str, int, int]] = []  # the closer awaited, and the depth and list outside
    depth = bracket = count = 0
    for line in lines:
        where = at_line(path, line.number)
        parts = _BRACKET.split(_ONE_STRING.sub(r"\1", re.sub(KEYWORD, "", line.text)))
        _require_no_operator(where, parts)
        for index, part in enumerate(parts):
            if index % 2 == 0:
                # A spreadsheet may quote a whole list, but "" is a blank cell.
                if part.strip(' \t,;"') or '""' in part:
                    yield Row(line.number, part, depth, bracket)
            elif part[-1] in _CLOSERS:
                opened.append((_CLOSERS[part[-1]], depth, bracket))
                if len(part) == 1:  # a call such as array( is no list
                    count += 1
                    depth, bracket = depth + 1, count
            elif opened and opened[-1][0] == part:
                _, depth, bracket = opened.pop()
            else:
                raise QembedError(
                    f"{where}: this {part} closes nothing; pair the brackets, and begin a list "
                    "with its bracket or with 'name = ['"
                )
    if opened:
        raise QembedError(
            f"{at_line(path, lines[-1].number)}: a bracket is still open; is the file cut short?"
        )


def _require_no_operator(where: str, parts: list[str]) -> None:
    """Refuse brackets that take part in an expression. `parts` is text and brackets in turn."""
    if _TRANSPOSE.search("".join(parts)):
        raise QembedError(
            f"{where}: the list is transposed, which is not read; write it with one check a row"
        )
    for index in range(1, len(parts), 2):
        before, after = parts[index - 1].strip(' \t"'), parts[index + 1].strip(' \t"')
        if parts[index][-1] in _CLOSERS:
            product = not before and index > 1 and parts[index - 2] + parts[index] == ")("
            joined = product or before[-1:] not in ",;"
        else:
            joined = after[:1] not in ",;"
        if joined:
            raise QembedError(
                f"{where}: cannot tell where a check ends in {excerpt(''.join(parts))}; put "
                "brackets around whole checks only, with commas between them"
            )


def require_full(path: str, rows: Sequence[Row], zero: str) -> None:
    """Refuse blank cells, but for margins that all rows share, and rows without a clear end."""
    first = next((row for row in rows if not row.depth), None)
    margins = _margins(first.text) if first else None
    for row in rows:
        blank = bool(_EMPTY_CELL.search(_unquoted(row.text).strip(_MARGIN)))
        if row.depth:
            blank = blank or any(not cell[1:-1].strip() for cell in _QUOTED.findall(row.text))
        if blank:
            raise QembedError(f"{at_line(path, row.number)}: a cell is empty; write {zero} in it")
        if first and not row.depth and _margins(row.text) != margins:
            raise QembedError(
                f"{at_line(path, row.number)}: this row and the one at line {first.number} differ "
                f"in the empty cells at their ends; write {zero} in each cell, or remove it"
            )
    for row, following in pairwise(rows):
        # Python goes on with the row after a comma or a quote, and MATLAB begins another.
        goes_on = row.text.rstrip().endswith((",", "'"))
        if goes_on and row.depth == 1 and row.bracket == following.bracket:
            raise QembedError(
                f"{at_line(path, row.number)}: this list may be one check or several; give each "
                "check brackets of its own, as in [[...], [...]]"
            )


def column_names(path: str, titles: Sequence[TextLine], first: Row) -> ColumnNames | None:
    """The nearest title above the first row that names columns, as q0,q1,q2 or ,a,b,c do."""
    for line in reversed(titles):
        text = _unquoted(line.text)
        cells = re.split("[,;\t|]" if _delimiter(text) else "[ |]", text)
        names = [cell.strip() for cell in cells if cell.strip()]
        odd = [name for name in names if not _NAME.fullmatch(name)]
        if len(names) > 1 and (not odd or _has_corner(line, first)):
            return ColumnNames(line, len(names))
        if 0 < 2 * len(odd) < len(names) == len(fields(first.text)):
            raise QembedError(
                f"{at_line(path, line.number)}: the column {excerpt(odd[0])} is not named like "
                "the others; remove it if it is no qubit, or else put # before this line"
            )
    return None


def without_index(path: str, rows: list[Row], names: ColumnNames) -> list[Row]:
    """Drop the unnamed column of row numbers that pandas and R write."""
    cells = [fields(row.text) for row in rows]
    indexed = all(len(row) == names.columns + 1 for row in cells)
    if indexed and is_counting([row[0] for row in cells]):
        return [r._replace(text=" ".join(c[1:])) for r, c in zip(rows, cells, strict=True)]
    if _has_corner(names.line, rows[0]):
        raise QembedError(
            f"{at_line(path, names.line.number)}: the first column has no name, but the rows are "
            f"not a row number and {names.columns} entries each; fill every cell, and save "
            "without the index"
        )
    return rows


def require_width(path: str, names: ColumnNames, row: Row, width: int) -> None:
    if width != names.columns:
        raise QembedError(
            f"{at_line(path, row.number)}: this row has {width} entries, but line "
            f"{names.line.number} names {names.columns} columns; give each column one name and "
            "one entry, or put # before a title"
        )


def is_counting(cells: list[str]) -> bool:
    return any(cells == [str(start + i) for i in range(len(cells))] for start in (0, 1))


def _has_corner(header: TextLine, first: Row) -> bool:
    """Whether the header begins with a blank cell that has an entry under it."""
    same = _delimiter(header.text.strip(_MARGIN)) == _delimiter(first.text) != ""
    return same and _margins(header.text)[0] > _margins(first.text)[0]


def _margins(text: str) -> tuple[int, int]:
    """The numbers of blank cells before the first entry and after the last."""
    text = _unquoted(text)
    core = text.strip(_MARGIN)
    # Around entries divided by spaces, a tab only indents.
    delimiter = _delimiter(core if len(fields(core)) > 1 else text)
    if not delimiter or not core:
        return 0, 0
    before, _, after = text.partition(core)
    return before.count(delimiter), after.count(delimiter)


def _delimiter(text: str) -> str:
    return next((mark for mark in ",;\t" if mark in text), "")


def _unquoted(text: str) -> str:
    return text.replace('"', "").replace("'", "")
