"""Rows with an entry in each cell, where a blank cell or an index would shift the qubits."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from qembed_sim._formats.foreign.brackets import Row
from qembed_sim._formats.foreign.text import Line, fields
from qembed_sim._formats.found import at_line, excerpt
from qembed_sim._support.errors import QembedError

_QUOTED = re.compile(r""""[^"]*"|'[^']*'""")
_EMPTY_CELL = re.compile(r"[,;][ \t]*[,;]|\t *\t")
_MARGIN = " \t,;"
_NAME = re.compile(r"[A-Za-z_]*[0-9]+|[A-Za-z]")


class Names(NamedTuple):
    """A line of column names."""

    line: Line
    columns: int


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


def column_names(path: str, titles: Sequence[Line], first: Row) -> Names | None:
    """The nearest title above the first row that names columns, as q0,q1,q2 or ,a,b,c do."""
    for line in reversed(titles):
        text = _unquoted(line.text)
        cells = re.split("[,;\t|]" if _delimiter(text) else "[ |]", text)
        names = [cell.strip() for cell in cells if cell.strip()]
        odd = [name for name in names if not _NAME.fullmatch(name)]
        if len(names) > 1 and (not odd or _has_corner(line, first)):
            return Names(line, len(names))
        if 0 < 2 * len(odd) < len(names) == len(fields(Line(0, first.text))):
            raise QembedError(
                f"{at_line(path, line.number)}: the column {excerpt(odd[0])} is not named like "
                "the others; remove it if it is no qubit, or else put # before this line"
            )
    return None


def without_index(path: str, rows: list[Row], names: Names) -> list[Row]:
    """Drop the unnamed column of row numbers that pandas and R write."""
    cells = [fields(Line(0, row.text)) for row in rows]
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


def require_width(path: str, names: Names, row: Row, width: int) -> None:
    if width != names.columns:
        raise QembedError(
            f"{at_line(path, row.number)}: this row has {width} entries, but line "
            f"{names.line.number} names {names.columns} columns; give each column one name and "
            "one entry, or put # before a title"
        )


def is_counting(cells: list[str]) -> bool:
    return any(cells == [str(start + i) for i in range(len(cells))] for start in (0, 1))


def _has_corner(header: Line, first: Row) -> bool:
    """Whether the header begins with a blank cell that has an entry under it."""
    same = _delimiter(header.text.strip(_MARGIN)) == _delimiter(first.text) != ""
    return same and _margins(header.text)[0] > _margins(first.text)[0]


def _margins(text: str) -> tuple[int, int]:
    """The numbers of blank cells before the first entry and after the last."""
    text = _unquoted(text)
    core = text.strip(_MARGIN)
    # Around entries divided by spaces, a tab only indents.
    delimiter = _delimiter(core if len(fields(Line(0, core))) > 1 else text)
    if not delimiter or not core:
        return 0, 0
    before, _, after = text.partition(core)
    return before.count(delimiter), after.count(delimiter)


def _delimiter(text: str) -> str:
    return next((mark for mark in ",;\t" if mark in text), "")


def _unquoted(text: str) -> str:
    return text.replace('"', "").replace("'", "")
