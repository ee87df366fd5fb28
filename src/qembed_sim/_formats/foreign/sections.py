"""Dividing a text file into codes: titles, `n,k,d` lines, Hx and Hz labels, and rows."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._formats.file_checks import (
    FileChecks,
    HalfLabel,
    Stated,
    at_line,
    by_index,
    css_pair,
    excerpt,
    half_named,
)
from qembed_sim._formats.foreign.lines import (
    PARAMETERS,
    TextLine,
    check_length,
    entry_count,
    fields,
    is_title,
)
from qembed_sim._formats.foreign.matrix_text import are_bit_strings, read_matrix
from qembed_sim._formats.foreign.pauli_text import read_paulis
from qembed_sim._formats.foreign.rows import CALL, KEYWORD
from qembed_sim._formats.limits import require_within
from qembed_sim._formats.options import Options, choose
from qembed_sim._support.errors import QembedError, Shortfall

_NOUN = r"(?:stab(?:ili[sz]er)?s?|checks?|gen(?:erator)?s?|paulis?)"
_HALF = re.compile(rf"\s*(?:h_?([xz])|([xz])[ _-](?:type )?{_NOUN})\s*(?:[:=]|$)", re.IGNORECASE)
_LABEL = re.compile(rf"\s*(?:(?:{_NOUN}|code|[sghm])[ _]?[0-9]*|[0-9]+)\s*[:=]", re.IGNORECASE)
_VARIABLE = re.compile(rf"\s*([^\W\d]\w*)\s*=(?=\s*(?:{CALL})?[(\[{{])")
_NAMED = re.compile(r"([nkd])\s*[=:]\s*([0-9]{1,18})", re.IGNORECASE)
_PAULI_ROW = re.compile(rf"""(?:{CALL}|{KEYWORD}|[IXYZixyz_.0-9\s,;*"'()\[\]{{}}+\u2297-])*+""")
_MATRIX_ROW = re.compile(rf"""(?:{CALL}|{KEYWORD}|(?i:true|false)|[0-9eE\s,;|."'()\[\]{{}}+-])*+""")


class _Label(NamedTuple):
    half: str = ""  # "x" or "z", for half of a CSS code
    is_free: bool = False  # a variable's name, which does not say that it holds checks


@dataclass
class _Section:
    start: TextLine
    stated: list[Stated] = field(default_factory=list)
    titles: list[TextLine] = field(default_factory=list)
    parts: dict[str, list[TextLine]] = field(default_factory=dict)  # under "x", "z", or no label
    is_variable: bool = False


def read_text(
    path: str, lines: list[TextLine], comments: list[TextLine], options: Options
) -> FileChecks:
    """The chosen code of a file of Pauli strings or of 0/1 rows."""
    kind, width = _survey(path, lines, options.kind)
    sections = _sections(path, lines, kind, width)
    shortfalls = []
    if sections and not sections[-1].parts and not sections[-1].stated:
        footer = sections.pop().start
        where, text = at_line(path, footer.number), excerpt(footer.text)
        if not sections:
            raise QembedError(
                f"{where}: cannot read {text}, and no check follows; give a file of Pauli strings "
                "or of a 0/1 matrix"
            )
        ignored = f"the text after the last check, {text}, is ignored; put # before a comment"
        shortfalls.append(Shortfall(f"{where}: {ignored}"))
    labels = [f"line {section.start.number}, {excerpt(section.start.text)}" for section in sections]
    section = sections[choose(path, labels, options)]
    remarks = section.titles + (comments if len(sections) == 1 else [])
    stated = (*section.stated, *_mentioned(path, remarks))
    return _read_section(path, section, kind, stated).noting(shortfalls)


def _read_section(
    path: str, section: _Section, kind: str, stated: tuple[Stated, ...]
) -> FileChecks:
    if not section.parts:
        return _without_checks(path, stated)
    if kind == "pauli":
        rows = [row for part in section.parts.values() for row in part]
        return read_paulis(path, rows, stated, section.titles)
    if len(section.parts) == 1:
        ((half, rows),) = section.parts.items()
        found = read_matrix(path, rows, stated, section.titles)
        return replace(found, half=HalfLabel(at_line(path, rows[0].number), half) if half else None)
    halves = [read_matrix(path, section.parts.get(h, []), stated, section.titles) for h in "xz"]
    if any(isinstance(half.rows, PauliTable) for half in halves):
        raise QembedError(
            f"{path}: rows under Hx and Hz cannot have a bar; remove one or the other"
        )
    return css_pair(*halves)


def _survey(path: str, lines: list[TextLine], kind: str | None) -> tuple[str, int]:
    """Whether most lines are Pauli strings or numbers, and the length of a check."""
    texts = [_unlabelled(line.text)[1] for line in lines[:100] if not _header(path, line)]
    texts = [re.sub(f"{CALL}|{KEYWORD}", "", text) for text in texts]  # "array" has a y
    rows = {
        "pauli": [t for t in texts if _PAULI_ROW.fullmatch(t) and re.search("[IXYZixyz_]", t)],
        "matrix": [t for t in texts if _MATRIX_ROW.fullmatch(t) and entry_count(t, "matrix")],
    }
    if kind is None:
        paulis, numbers = len(rows["pauli"]), len(rows["matrix"])
        if paulis == numbers == 0:  # no line is clean, so count the symbols
            paulis = sum(entry_count(text, "pauli") for text in texts)
            numbers = sum(entry_count(text, "matrix") for text in texts)
            kind = "pauli" if paulis >= numbers else "matrix"
        else:
            kind = "pauli" if paulis > numbers else "matrix"
    return kind, check_length(rows[kind][-1], kind) if rows[kind] else 0


def _sections(path: str, lines: list[TextLine], kind: str, width: int) -> list[_Section]:
    sections: list[_Section] = []
    half = ""
    plain_row = (_PAULI_ROW if kind == "pauli" else _MATRIX_ROW).fullmatch
    for line in lines:
        header = _header(path, line)
        label, text = _unlabelled(line.text)
        title = not header and not plain_row(text) and is_title(text.strip(), kind, width)
        last = sections[-1] if sections else None
        if last is None or _begins_code(last, header, title, label, text):
            last, half = _Section(line), ""
            sections.append(last)
        if label:
            half = label.half or half
            last.is_variable |= label.is_free
        if header:
            last.stated.append(header)
        elif title:
            last.titles.append(line)
        elif text.strip():
            last.parts.setdefault(half, []).append(TextLine(line.number, text))
    return sections


def _begins_code(
    last: _Section, header: Stated | None, title: bool, label: _Label | None, text: str
) -> bool:
    if not last.parts:  # the header of a code with k = n has no rows under it
        earlier = {(claim.n, claim.k) for claim in last.stated if claim.n}
        return bool(header and header.n and earlier - {(header.n, header.k)})
    if label and label.half:
        return label.half in last.parts or "" in last.parts
    if label and (label.is_free or last.is_variable):  # one of the two lists may be logicals
        return True
    return bool(header or title or not text.strip())  # a label alone, such as "Stabilizers:"


def _unlabelled(text: str) -> tuple[_Label | None, str]:
    """A line's label, such as "Hx =", "g1:" or the name of a list, and what follows it."""
    if match := _HALF.match(text):
        label = _Label((match[1] or match[2]).lower())
    elif match := _LABEL.match(text):
        label = _Label()
    elif (match := _VARIABLE.match(text)) and not PARAMETERS.match(text[match.end() :].strip()):
        label = _Label(half_named(match[1]) or "", is_free=True)
    else:
        return None, text
    return label, text[match.end() :].strip(" ")


def _header(path: str, line: TextLine) -> Stated | None:
    """A line of parameters alone: "5,1,3", "[[5,1,3]]" or "n=5 k=1"."""
    text = line.text.strip(' \t,;"')
    if len(text) > 100:
        return None
    tokens = fields(line.text)
    if are_bit_strings(tokens):
        return None
    where = at_line(path, line.number)
    named = {key.lower(): int(value) for key, value in _NAMED.findall(line.text)}
    if named and not _NAMED.sub("", line.text).strip(' \t,;"'):
        n, k = named.get("n"), named.get("k")
    elif match := PARAMETERS.fullmatch(text):
        n, k = int(match[1]), int(match[2])
    elif len(tokens) in (2, 3) and all(re.fullmatch("0|[1-9][0-9]{0,17}", t) for t in tokens):
        n, k = int(tokens[0]), int(tokens[1])
    else:
        return None
    if not named and (n or 0) < 2:  # a row of a narrow matrix
        return None
    require_within(where, qubits=n or 0)
    return Stated(where, n, k)


def _mentioned(path: str, remarks: list[TextLine]) -> list[Stated]:
    """The [[n,k,d]] of the first title or comment that has one."""
    for line in sorted(remarks):
        if match := PARAMETERS.search(line.text):
            return [Stated(at_line(path, line.number), int(match[1]), int(match[2]), binding=False)]
    return []


def _without_checks(path: str, stated: tuple[Stated, ...]) -> FileChecks:
    n = stated[0].n
    if not n or stated[0].k != n:
        raise QembedError(f"{stated[0].where}: no check follows this line; is the file cut short?")
    return FileChecks(
        path, PauliTable(sparse.zeros(0, 2 * n), np.zeros(0, bool)), by_index(path), stated
    )
