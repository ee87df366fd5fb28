"""From bytes to numbered lines: the one place that knows encodings, line ends and comments."""

import codecs
import re
from typing import NamedTuple

from qembed_sim._formats.found import at_line, excerpt
from qembed_sim._support.errors import QembedError

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and PDF viewers put in place of a minus, a space and quotes.
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011", "-")
    | dict.fromkeys("\xa0\u2002\u2003\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\ufeff\u200b", "")
    | {chr(0xFEE0 + code): chr(code) for code in range(33, 127)}  # full-width forms
)
# A spreadsheet's #N/A or #REF! is a damaged entry, which must not hide its row.
_COMMENT = re.compile(r"#(?!N/A|DIV/0!|NAME\?|(?:NUM|NULL|REF|VALUE)!)|%|//|```")
_FILLER = re.compile(r"""[\s,;"'=*-]*|sep=.""")  # a spreadsheet's empty row, a ruled line
_LIST_ITEM = re.compile(r"""\s+(["'])[ -]?\1,?\s*""")  # a sign or a blank in an indented list


class Line(NamedTuple):
    number: int
    text: str


def decode(path: str, data: bytes) -> str:
    """The file's text, with plain line ends."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    # A byte of another encoding can only be in a comment, or else is reported as a stray character.
    text = data.decode(encoding or "utf-8-sig", errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if "\0" in text:
        where = at_line(path, 1 + text.count("\n", 0, text.index("\0")))
        raise QembedError(
            f"{where}: a zero byte, so the file is damaged or of a binary kind that cannot be "
            "read; save the code as text, JSON, alist, Matrix Market, .npy or .npz"
        )
    return text


def without_gap_elements(text: str) -> str:
    """The text with 0 and 1 for the elements of GF(2) as GAP prints them: 0*Z(2) and Z(2)^0."""
    if "Z(2)^0" not in text:
        return text
    return re.sub(r"\b0\*Z\(2\)", "0", text).replace("Z(2)^0", "1")


def split_lines(text: str) -> tuple[list[Line], list[Line]]:
    """The lines that hold something, without their comments, and the comments.

    Tabs stay at the ends of a line, where they may be a spreadsheet's blank cells.
    """
    content, comments = [], []
    for number, line in enumerate((text if text.isascii() else text.translate(_PLAIN)).split("\n")):
        if mark := _COMMENT.search(line):
            comments.append(Line(number + 1, line[mark.start() :]))
            line = line[: mark.start()].rstrip()
        if not _FILLER.fullmatch(line) or _LIST_ITEM.fullmatch(line):
            content.append(Line(number + 1, line.strip(" \f\v")))
    return content, comments


def fields(line: Line) -> list[str]:
    return line.text.replace(",", " ").replace(";", " ").replace('"', " ").split()


def integers(path: str, line: Line) -> list[int]:
    """The whole numbers of a line, which may be written as floats."""
    values = []
    for token in fields(line):
        if token.isascii() and token.isdigit() and len(token) < 19:
            values.append(int(token))
        elif (value := number(token)) is not None and value.is_integer() and abs(value) < 2**53:
            values.append(int(value))
        else:
            raise QembedError(
                f"{at_line(path, line.number)}: expected a whole number, not {excerpt(token)}"
            )
    return values


def number(token: str) -> float | None:
    plain = re.fullmatch(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?", token)
    return float(token) if plain else None


def without_titles(lines: list[Line]) -> list[Line]:
    """From the first line of numbers on. For formats whose header would expose a dropped row."""
    numeric = (
        i for i, line in enumerate(lines) if all(number(t) is not None for t in fields(line))
    )
    return lines[next(numeric, len(lines)) :]
