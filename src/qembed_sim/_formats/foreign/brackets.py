"""Dividing pasted lists into rows, alike for letters and for numbers, and for (), [] and {}."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qembed_sim._formats.foreign.text import Line
from qembed_sim._formats.found import at_line, excerpt
from qembed_sim._support.errors import QembedError

CALL = r"(?:np\.|numpy\.)?array|(?:stim\.)?PauliString"
KEYWORD = r"""dtype=(?:[\w.]{1,20}|'[<>|]?\w{1,20}')|shape=\([0-9, ]{1,40}\)"""  # in NumPy's repr
_BRACKET = re.compile(rf"((?:{CALL})?\(|[\[\]{{}})])")
# A Pauli string's call is one item of a list, so its brackets end no row.
_ONE_STRING = re.compile(r"""(?:stim\.)?PauliString\(("[^"]*"|'[^']*')\)""")
_TRANSPOSE = re.compile(r"[\])}]\s*(?:\.?'|\.T\b)")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class Row(NamedTuple):
    number: int
    text: str
    depth: int = 0  # how many lists it is in
    bracket: int = 0  # rows of one list share this; 0 outside any


def split_rows(path: str, lines: Sequence[Line]) -> list[Row]:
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


def _pieces(path: str, lines: Sequence[Line]) -> Iterator[Row]:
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
        before, after = (parts[index + side].strip(' \t"') for side in (-1, 1))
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
