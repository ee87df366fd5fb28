"""One table as aligned text, CSV, Markdown or LaTeX. Whatever a name holds, it stays text."""

import csv
import io
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qembed_sim._results.cells import FORMULA
from qembed_sim._results.values import as_word
from qembed_sim._support.errors import QembedError, require_choice
from qembed_sim._support.files import PathLike

Cells = dict[str, Any]  # of a row, by column; None leaves one empty
_SUFFIXES = {".txt": "text", ".csv": "csv", ".md": "markdown", ".tex": "latex"}
_CAVEATS = ("note", "discarded")
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "≤": r"$\le$",
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},  # these would go with the line break before them
}


class Rate(NamedTuple):
    """A cell with a small number, which people read to three digits."""

    value: float


def written(
    rows: list[Cells],
    format: str = "text",
    chosen: Sequence[str] | None = None,
    labels: Mapping[str, str] | None = None,
) -> str:
    """Columns that hold nothing are left out. `labels` renames headings and whole cells."""
    format = _SUFFIXES.get(f".{format}", format)
    require_choice("format", format, _WRITERS)
    names = dict.fromkeys(key for row in rows for key in row)
    columns = [key for key in names if any(row.get(key) is not None for row in rows)]
    if chosen:
        for name in chosen:
            require_choice("column", name, columns)
        # A rate that is only a bound, or is not reliable, must not pass for a plain one.
        columns = list(dict.fromkeys([*chosen, *(key for key in columns if key in _CAVEATS)]))
    lines: list[list[Any]] = [columns, *([row.get(key) for key in columns] for row in rows)]
    return _WRITERS[format](lines if labels is None else _renamed(lines, labels))


def _renamed(lines: list[list[Any]], labels: Mapping[str, str]) -> list[list[Any]]:
    if not isinstance(labels, Mapping) or not all(isinstance(x, str) for x in labels.values()):
        raise QembedError(f"labels must be a dict of text, not {labels!r}")
    known = dict.fromkeys(cell for line in lines for cell in line if isinstance(cell, str))
    for old in labels:
        require_choice("label", old, known)
    return [[labels.get(x, x) if isinstance(x, str) else x for x in line] for line in lines]


def format_of(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    require_choice("ending of a table's name", suffix, _SUFFIXES)
    return _SUFFIXES[suffix]


def _words(cell: Any, empty: str = "") -> str:
    if isinstance(cell, Rate):
        return f"{cell.value:.2e}" if cell.value else "0"
    text = empty if cell is None else as_word(cell)
    return "".join(char if char.isprintable() else " " for char in text)


def _text(lines: list[list[Any]]) -> str:
    table = [[_words(cell, "-") for cell in line] for line in lines]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in table)


def _csv(lines: list[list[Any]]) -> str:
    def field(cell: Any) -> str:
        if isinstance(cell, Rate):
            return f"{cell.value:.6g}"
        if not isinstance(cell, str):
            return _words(cell)
        return FORMULA.sub(lambda found: found[0][:-1] + "'" + found[0][-1], _words(cell))

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([field(x) for x in line] for line in lines)
    return text.getvalue().removesuffix("\n")


def _markdown(lines: list[list[Any]]) -> str:
    def escaped(cell: Any) -> str:
        return re.sub(r"[\\`*_\[\]<>|$&~]", r"\\\g<0>", _words(cell))

    header, *body = (f"| {' | '.join(map(escaped, line))} |" for line in lines)
    return "\n".join([header, "|" + " --- |" * len(lines[0]), *body])


def _latex(lines: list[list[Any]]) -> str:
    def escaped(cell: Any) -> str:
        if isinstance(cell, Rate) and cell.value:
            digits, exponent = _words(cell).split("e")
            return rf"${digits} \times 10^{{{int(exponent)}}}$"
        return "".join(_LATEX.get(char, char) for char in _words(cell))

    header, *body = (" & ".join(map(escaped, line)) + r" \\" for line in lines)
    columns = zip(*lines[1:], strict=True)
    sides = "".join("l" if any(isinstance(x, str) for x in each) else "r" for each in columns)
    start, rule = rf"\begin{{tabular}}{{{sides}}}", r"\hline"
    return "\n".join([start, rule, header, rule, *body, rule, r"\end{tabular}"])


_WRITERS: dict[str, Callable[[list[list[Any]]], str]] = {
    "text": _text,
    "csv": _csv,
    "markdown": _markdown,
    "latex": _latex,
}
