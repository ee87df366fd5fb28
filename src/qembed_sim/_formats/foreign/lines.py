"""The numbered lines of a text, and which of them are comments or titles.

A damaged check must never be skipped as if it were a title.
"""

import re
from typing import NamedTuple

from qembed_sim._formats.file_checks import at_line, excerpt
from qembed_sim._support.errors import QembedError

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
PARAMETERS = re.compile(r"\[\[ *([0-9]{1,18}) *, *([0-9]{1,18}) *(?:,[^\[\]]{1,20})?\]\]")
_SYMBOLS = {"pauli": frozenset("IXYZixyz_."), "matrix": frozenset("01")}
_TOKEN = re.compile(r"""[^\s,;|*"'()\[\]{}<>/:=\u2297]+""")
# From the finest: what may stand between strings, between MATLAB's rows, and between lists.
_DIVIDERS = (r"""[,;"'()\[\]{}]""", r"[;()\[\]{}]", r"[()\[\]{}]")
_NAMED_CHECK = re.compile(r"""[:=][\s"'(\[{+-]*+[IXYZ_][IXYZ_.]+[\s,;"')\]}]*$""")
_TERMS = re.compile(r"(?:[XYZ]_?[0-9]+)+", re.IGNORECASE)


class TextLine(NamedTuple):
    number: int
    text: str


def without_gap_elements(text: str) -> str:
    """The text with 0 and 1 for the elements of GF(2) as GAP prints them: 0*Z(2) and Z(2)^0."""
    if "Z(2)^0" not in text:
        return text
    return re.sub(r"\b0\*Z\(2\)", "0", text).replace("Z(2)^0", "1")


def split_lines(text: str) -> tuple[list[TextLine], list[TextLine]]:
    """The lines that hold something, without their comments, and the comments.

    Tabs stay at the ends of a line, where they may be a spreadsheet's blank cells.
    """
    content, comments = [], []
    if not text.isascii():
        text = text.translate(_PLAIN)
    for number, line in enumerate(text.split("\n"), 1):
        if mark := _COMMENT.search(line):
            comments.append(TextLine(number, line[mark.start() :]))
            line = line[: mark.start()].rstrip()
        if not _FILLER.fullmatch(line) or _LIST_ITEM.fullmatch(line):
            content.append(TextLine(number, line.strip(" \f\v")))
    return content, comments


def fields(text: str) -> list[str]:
    return text.replace(",", " ").replace(";", " ").replace('"', " ").split()


def integers(path: str, line: TextLine) -> list[int]:
    """The whole numbers of a line, which may be written as floats."""
    values = []
    for token in fields(line.text):
        if token.isascii() and token.isdigit() and len(token) < 16:
            values.append(int(token))
            continue
        value = number(token)
        if value is None or not value.is_integer() or abs(value) >= 2**53:
            raise QembedError(
                f"{at_line(path, line.number)}: expected a whole number, not {excerpt(token)}"
            )
        values.append(int(value))
    return values


def number(token: str) -> float | None:
    plain = re.fullmatch(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?", token)
    return float(token) if plain else None


def without_titles(lines: list[TextLine]) -> list[TextLine]:
    """From the first line of numbers on. For formats whose header would expose a dropped row."""
    for index, line in enumerate(lines):
        if all(number(token) is not None for token in fields(line.text)):
            return lines[index:]
    return []


def entry_count(text: str, kind: str) -> int:
    """About how many entries of a check a line holds."""
    return sum(_entries(token, kind) for token in _TOKEN.findall(text))


def check_length(text: str, kind: str) -> int:
    """About how many entries one check has, in a line that may list several."""
    for dividers in _DIVIDERS:
        longest = max(entry_count(item, kind) for item in re.split(dividers, text))
        if longest > 1:
            return longest
    return min(entry_count(text, kind), 1)


def is_title(text: str, kind: str, width: int) -> bool:
    """Whether a line is prose, in a file whose checks have about `width` entries."""
    if '":' in text:  # a key of damaged JSON
        return False
    prose = PARAMETERS.sub(" ", text)
    tokens = _TOKEN.findall(prose)
    if kind == "matrix" and len(tokens) > 1 and _are_column_names(tokens):
        return True
    entries = [_entries(token, kind) for token in tokens if _entries(token, kind)]
    if sum(entries) >= width > 1 or (len(entries) > 1 and 2 * len(entries) >= len(tokens)):
        return False
    if kind == "pauli" and any(_TERMS.fullmatch(token.lstrip("+-")) for token in tokens):
        return False
    if kind == "pauli" and _NAMED_CHECK.search(text):  # sparse checks give no width to go by
        return False
    if len(text) == width > 2 and text.isalpha() and text.isupper():  # a check in another alphabet
        return False
    if any(_is_word(word) for word in re.findall(r"[^\W\d_]{3,}", prose)):
        return True
    # A short name, such as BB72.
    name = "".join(tokens)
    symbols = sum(c in _SYMBOLS[kind] for c in name)
    is_name = name[:1].isalpha() and name[0] not in _SYMBOLS[kind] and 2 * symbols < len(name)
    return is_name and not entries and (len(name) != width or prose != text or not symbols)


def _entries(token: str, kind: str) -> int:
    token = token.lstrip("+-")
    if kind == "matrix" and (token.lower() in ("true", "false") or "." in token):
        return int(token.isalpha() or number(token) in (0, 1))
    mostly_symbols = 4 * sum(map(_SYMBOLS[kind].__contains__, token)) >= 3 * len(token)
    return len(token) if mostly_symbols else 0


def _is_word(word: str) -> bool:
    foreign = [c for c in word.lower() if c not in "ixyz"]
    return len(set(foreign)) > 1 and 2 * len(foreign) >= len(word) and word.lower() != "nan"


def _are_column_names(tokens: list[str]) -> bool:
    return all(re.fullmatch(r"[A-Za-z_]+[0-9]+", token) for token in tokens)
