"""Dividing a text file into codes: titles, `n,k,d` lines, Hx and Hz labels, and rows."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._formats.foreign.brackets import CALL, KEYWORD
from qembed_sim._formats.foreign.matrix_text import are_bit_strings, read_matrix
from qembed_sim._formats.foreign.pauli_text import read_paulis
from qembed_sim._formats.foreign.text import Line, fields
from qembed_sim._formats.foreign.titles import PARAMETERS, check_length, entry_count, is_title
from qembed_sim._formats.found import (
    Found,
    Half,
    Stated,
    at_line,
    by_index,
    css_pair,
    excerpt,
    half_named,
)
from qembed_sim._formats.limits import require_within
from qembed_sim._formats.options import Options, choose
from qembed_sim._support.errors import QembedError, warn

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
    start: Line
    stated: list[Stated] = field(default_factory=list)
    titles: list[Line] = field(default_factory=list)
    parts: dict[str, list[Line]] = field(default_factory=dict)  # under "x", "z", or no label
    is_variable: bool = False


def read_text(path: str, lines: list[Line], comments: list[Line], options: Options) -> Found:
    """The chosen code of a file of Pauli strings or of 0/1 rows."""
    kind, width = _survey(path, lines, options.kind)
    sections = _sections(path, lines, kind, width)
    labels = [f"line {section.start.number}, {excerpt(section.start.text)}" for section in sections]
    section = sections[choose(path, labels, options)]
    remarks = section.titles + (comments if len(sections) == 1 else [])
    stated = (*section.stated, *_mentioned(path, remarks))
    if not section.parts:
        return _without_checks(path, stated)
    if kind == "pauli":
        rows = [row for part in section.parts.values() for row in part]
        return read_paulis(path, rows, stated, section.titles)
    if len(section.parts) == 1:
        ((half, rows),) = section.parts.items()
        found = read_matrix(path, rows, stated, section.titles)
        return replace(found, half=Half(at_line(path, rows[0].number), half) if half else None)
    halves = [read_matrix(path, section.parts.get(h, []), stated, section.titles) for h in "xz"]
    if any(isinstance(half.rows, PauliTable) for half in halves):
        raise QembedError(
            f"{path}: rows under Hx and Hz cannot have a bar; remove one or the other"
        )
    return css_pair(*halves)


def _survey(path: str, lines: list[Line], kind: str | None) -> tuple[str, int]:
    """Whether most lines are Pauli strings or numbers, and the length of a check."""
    texts = [_unlabelled(line.text)[1] for line in lines[:100] if not _header(path, line)]
    texts = [re.sub(f"{CALL}|{KEYWORD}", "", text) for text in texts]  # "array" has a y
    rows = {
        "pauli": [t for t in texts if _PAULI_ROW.fullmatch(t) and re.search("[IXYZixyz_]", t)],
        "matrix": [t for t in texts if _MATRIX_ROW.fullmatch(t) and entry_count(t, "matrix")],
    }
    if kind is None and not rows["pauli"] and not rows["matrix"]:
        kind = max(rows, key=lambda name: sum(entry_count(text, name) for text in texts))
    kind = kind or ("pauli" if len(rows["pauli"]) > len(rows["matrix"]) else "matrix")
    return kind, check_length(rows[kind][-1], kind) if rows[kind] else 0


def _sections(path: str, lines: list[Line], kind: str, width: int) -> list[_Section]:
    sections: list[_Section] = []
    half = ""
    plain_row = (_PAULI_ROW if kind == "pauli" else _MATRIX_ROW).fullmatch
    for line in lines:
        header = _header(path, line)
        label, text = _unlabelled(line.text)
        title = not header and not plain_row(text) and is_title(text.strip(), kind, width)
        last = sections[-1] if sections else None
        if last is None or _begins_code(last, header, title, label, text):
            sections.append(last := _Section(line))
            half = ""
        if label:
            half = label.half or half
            last.is_variable |= label.is_free
        if header:
            last.stated.append(header)
        elif title:
            last.titles.append(line)
        elif text.strip():
            last.parts.setdefault(half, []).append(Line(line.number, text))
    if sections and not sections[-1].parts and not sections[-1].stated:
        footer = sections.pop().start
        if not sections:
            raise QembedError(
                f"{at_line(path, footer.number)}: cannot read {excerpt(footer.text)}, and no check "
                "follows; give a file of Pauli strings or of a 0/1 matrix"
            )
        warn(
            f"{at_line(path, footer.number)}: the text after the last check, "
            f"{excerpt(footer.text)}, is ignored; put # before a comment"
        )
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


def _header(path: str, line: Line) -> Stated | None:
    """A line of parameters alone: "5,1,3", "[[5,1,3]]" or "n=5 k=1"."""
    text = line.text.strip(' \t,;"')
    if len(text) > 100 or are_bit_strings(tokens := fields(line)):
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


def _mentioned(path: str, remarks: list[Line]) -> list[Stated]:
    """The [[n,k,d]] of the first title or comment that has one."""
    for line in sorted(remarks):
        if match := PARAMETERS.search(line.text):
            return [Stated(at_line(path, line.number), int(match[1]), int(match[2]), binding=False)]
    return []


def _without_checks(path: str, stated: tuple[Stated, ...]) -> Found:
    n = stated[0].n
    if not n or stated[0].k != n:
        raise QembedError(f"{stated[0].where}: no check follows this line; is the file cut short?")
    return Found(
        path, PauliTable(sparse.zeros(0, 2 * n), np.zeros(0, bool)), by_index(path), stated
    )
