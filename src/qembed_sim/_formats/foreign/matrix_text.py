"""0/1 matrices as text: CSV, bit strings, rows from codetables.de, and pasted arrays."""

import re
from collections.abc import Sequence

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._formats.file_checks import FileChecks, Stated, excerpt, on_lines
from qembed_sim._formats.foreign.lines import TextLine, fields, number
from qembed_sim._formats.foreign.rows import (
    ColumnNames,
    Row,
    column_names,
    is_counting,
    is_one_list,
    require_full,
    require_width,
    split_rows,
    without_index,
)
from qembed_sim._formats.limits import require_within
from qembed_sim._support.errors import QembedError

_DECIMAL_COMMA = re.compile(r"[0-9]+(?:,0+(?:[eE][+-]?0+)?)?")
_BITS = re.compile("[01]+")
_STRINGS = re.compile(r"[01]{2,}(?:[\s|]+[01]{2,})?")  # a row that has no cells
_WORDS = {"true": 1.0, "false": 0.0}


def read_matrix(
    path: str, lines: Sequence[TextLine], stated: tuple[Stated, ...], titles: Sequence[TextLine]
) -> FileChecks:
    pieces = split_rows(path, lines)
    listed = is_one_list(pieces)
    rows = [row._replace(text=text) for row in pieces for text in _divided(row, listed)]
    if not rows:
        raise QembedError(f"{path} holds no row of 0 and 1; give a file with one check a line")
    rows = _table_body(path, rows, titles)
    places = on_lines(path, [row.number for row in rows])
    supports, first = [], None
    for index, row in enumerate(rows):
        sides = [_bits(places(index), side) for side in row.text.split("|")]
        widths = [len(side) for side in sides]
        if len(sides) > 2 or widths[0] != widths[-1]:
            raise QembedError(
                f"{places(index)}: this row has {_joined(widths)} entries; an [X|Z] row has one "
                "bar, with as many entries on each side"
            )
        first = first or widths
        if widths != first:
            raise QembedError(
                f"{places(index)}: this row has {_joined(widths)} entries, but the one at line "
                f"{rows[0].number} has {_joined(first)}; all rows must be equally long"
            )
        require_within(places(index), columns=sum(widths))
        supports.append([match.start() for match in re.finditer("1", "".join(sides))])
    assert first is not None
    matrix = sparse.from_supports(supports, sum(first))
    # A header of two numbers is either n and k or, as here, the matrix's shape.
    stated = tuple(claim for claim in stated if (claim.n, claim.k) != matrix.shape)
    if len(first) == 2:
        return FileChecks(path, PauliTable.positive(matrix), places, stated)
    headed = any(claim.binding and 2 * (claim.n or 0) == first[0] for claim in stated)
    unseparated = len(_tokens(rows[0].text)) == 1
    order = "symplectic" if headed and unseparated else None
    return FileChecks(path, matrix, places, stated, usual_order=order)


def are_bit_strings(tokens: Sequence[str]) -> bool:
    """Whether these are rows, or a row's two halves as in "10010 01100", and not numbers."""
    alike = len(tokens) > 1 and all(len(token) == len(tokens[0]) > 2 for token in tokens)
    return alike and all(map(_BITS.fullmatch, tokens))


def _divided(row: Row, listed: bool) -> list[str]:
    """Semicolons divide cells in a spreadsheet's "1;0;1", but rows in MATLAB's "[1 0; 0 1]"."""
    text, tokens = row.text, _tokens(row.text)
    if not row.depth and "," in text:
        cells = text.replace(";", " ").replace('"', "").split()
        if (len(cells) > 1 or text.count(";") > 1) and all(map(_DECIMAL_COMMA.fullmatch, cells)):
            return [text.replace(",", ".")]
    parts = [part for part in text.split(";") if part.strip(" \t,")]
    if len(parts) > 1 and text.count("|") != 1 and all(len(_tokens(part)) > 1 for part in parts):
        return parts
    if listed and row.depth and are_bit_strings(tokens) and not _are_halves(text):
        return tokens
    return [text]


def _table_body(path: str, rows: list[Row], titles: Sequence[TextLine]) -> list[Row]:
    """The rows without a spreadsheet's column numbers and row numbers."""
    header = _tokens(rows[0].text)
    if len(rows) > 1 and len(header) > 2 and is_counting(header):
        names: ColumnNames | None = ColumnNames(TextLine(rows[0].number, rows[0].text), len(header))
        rows = rows[1:]
    else:
        names = column_names(path, titles, rows[0])
    require_full(path, [row for row in rows if not _STRINGS.fullmatch(_bare(row.text))], "0")
    if names:
        rows = without_index(path, rows, names)
        tokens = _tokens(rows[0].text.replace("|", " "))
        width = sum(map(len, tokens)) if all(map(_STRINGS.fullmatch, tokens)) else len(tokens)
        require_width(path, names, rows[0], width)
    return rows


def _tokens(text: str) -> list[str]:
    return fields(text.replace("'", " "))


def _bare(text: str) -> str:
    return text.strip(" \t,;\"'")


def _are_halves(text: str) -> bool:
    """Whether this is two bit strings with only white space between them."""
    halves = _bare(text).split()
    return len(halves) == 2 and are_bit_strings(halves)


def _bits(where: str, text: str) -> str:
    tokens = _tokens(text)
    if (len(tokens) == 1 and _BITS.fullmatch(tokens[0])) or _are_halves(text):
        return "".join(tokens)
    spaced = [len(cell.split()) > 1 for cell in re.split("[,;\"']", _bare(text))]
    if are_bit_strings(tokens) or (len(spaced) > 1 and any(spaced)):
        raise QembedError(
            f"{where}: {excerpt(text)} may be one row or several; give each row a line, with | "
            "between its X and Z halves"
        )
    if "0" not in tokens:  # GAP displays every zero as a dot
        tokens = ["0" if token == "." else token for token in tokens]
    bits = {token: _bit(where, token) for token in dict.fromkeys(tokens)}
    return "".join(map(bits.__getitem__, tokens))


def _bit(where: str, token: str) -> str:
    value = _WORDS.get(token.lower(), number(token))
    if value in (0, 1) and not re.match("[0-9]{2}", token):
        return "1" if value else "0"
    if value is None:
        stray = token.strip("01")[:1]
        raise QembedError(
            f"{where}: stray character {stray!r} in {excerpt(token)}; entries must be 0 or 1, and "
            "a comment begins with #"
        )
    raise QembedError(
        f"{where}: the entry {excerpt(token)} is not 0 or 1; only matrices over GF(2) can be read, "
        "so write a GF(4) code as Pauli strings"
    )


def _joined(widths: Sequence[int]) -> str:
    return " + ".join(map(str, widths[:5]))
