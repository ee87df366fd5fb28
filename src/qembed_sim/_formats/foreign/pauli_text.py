"""Pauli strings as people type and paste them, dense ("-XZ_YI") or sparse ("X0*Z2")."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import LETTERS, PauliTable
from qembed_sim._formats.file_checks import FileChecks, Places, Stated, at_line, excerpt, on_lines
from qembed_sim._formats.foreign.lines import TextLine
from qembed_sim._formats.foreign.rows import (
    Row,
    column_names,
    is_one_list,
    require_full,
    require_width,
    split_rows,
)
from qembed_sim._formats.limits import require_within
from qembed_sim._support.errors import QembedError, Shortfall

_LONGEST_DENSE = 2000  # qubits; dense text grows as n squared
_TERM = re.compile(r"([IXYZ])_?([0-9]{1,18})")
_JOINERS = str.maketrans("*\u2297", "  ")
_STRAY = re.compile(r"[^IXYZixyz_.0-9\s]")
_ONE_LETTER = re.compile(r"[+-]?\s*[IXYZixyz_.]?")
_ONE_TERM = re.compile(r"[+-]?\s*[IXYZixyz]_?[0-9]+")


class _Pauli(NamedTuple):
    negative: bool
    terms: list[tuple[str, int]]
    length: int | None  # None for a sparse string, which fits any number of qubits


def read_paulis(
    path: str, lines: Sequence[TextLine], stated: tuple[Stated, ...], titles: Sequence[TextLine]
) -> FileChecks:
    rows = _rows(path, lines)
    items = _items(path, rows)
    places = on_lines(path, [item.number for item in items])
    found = parse_checks(path, [item.text for item in items], places, stated)
    if rows and are_letters(_cells(rows[0].text)):
        names = column_names(path, titles, rows[0])
        if names:
            require_width(path, names, rows[0], found.rows.n)
    if len(lines) > 1 and all(re.fullmatch(r"- +\S+", line.text.strip()) for line in lines):
        message = (
            f"{places(0)}: the dash that begins each line is read as a minus sign; remove it if it "
            "is a bullet, or else the space after it"
        )
        return found.noting([Shortfall(message)])
    return found


def split_checks(where: str, text: str) -> list[str]:
    """The Pauli strings in one string of a JSON file."""
    words = re.split(r"[\s,;]+", text.strip(" ,;"))
    if "\n" not in text and all(re.fullmatch(r"[+-]?[A-Za-z_.]{2,}", word) for word in words):
        return words  # dense strings may be divided by spaces too
    lines = [TextLine(number, line) for number, line in enumerate(text.split("\n"), 1)]
    return [item.text for item in _items(where, _rows(where, lines))]


def are_letters(cells: Sequence[str]) -> bool:
    return all(map(_ONE_LETTER.fullmatch, cells))


def parse_checks(
    path: str, texts: Sequence[str], places: Places, stated: tuple[Stated, ...]
) -> FileChecks:
    """One row per string. Sparse strings act on as many qubits as are stated, or else named."""
    paulis = []
    for row, text in enumerate(texts):
        try:
            paulis.append(_parse(text))
        except QembedError as error:
            raise QembedError(f"{places(row)}: {error}") from None
    given = _given_length(paulis, places, stated)
    ends = [max((qubit + 1 for _, qubit in pauli.terms), default=0) for pauli in paulis]
    end = max(ends, default=0)
    n = end if given is None else given
    furthest = places(ends.index(end)) if paulis else path
    if end > n:
        raise QembedError(
            f"{furthest}: there is no qubit {end - 1}; the code has {n} qubits, counted from 0"
        )
    require_within(furthest, qubits=n)
    supports = (
        [qubit for letter, qubit in pauli.terms if letter in "XY"]
        + [n + qubit for letter, qubit in pauli.terms if letter in "ZY"]
        for pauli in paulis
    )
    negative = np.array([pauli.negative for pauli in paulis], bool)
    table = PauliTable(sparse.from_supports(supports, 2 * n), negative)
    found = FileChecks(path, table, places, stated, signed=True)
    if given is None and n:
        return found.noting(_idle_qubits(paulis, n, places(0), furthest))
    return found


def sparse_strings(table: PauliTable) -> list[str]:
    """Each row as text such as "-X0*Z2", in time proportional to its weight."""
    letters = table.letters
    terms = [
        f"{LETTERS[letter]}{qubit}"
        for letter, qubit in zip(letters.data.tolist(), letters.indices.tolist(), strict=True)
    ]
    starts = letters.indptr.tolist()
    signs = np.where(table.negative, "-", "+").tolist()
    return [
        sign + ("*".join(terms[starts[row] : starts[row + 1]]) or "I0")
        for row, sign in enumerate(signs)
    ]


def pauli_text(checks: PauliTable) -> str:
    if not len(checks):
        return f"n={checks.n} k={checks.n}\n"
    if checks.n > _LONGEST_DENSE:
        return "\n".join([f"n={checks.n}", *sparse_strings(checks), ""])
    return "".join(f"{check}\n" for check in checks)


def _rows(path: str, lines: Sequence[TextLine]) -> list[Row]:
    rows = []
    for row in split_rows(path, lines):
        texts = row.text.split(";") if "," in row.text else [row.text]  # as in "X,Z; Z,X"
        rows += [row._replace(text=text) for text in texts if text.strip(" \t,")]
    require_full(path, [row for row in rows if are_letters(_cells(row.text))], "I")
    return rows


def _cells(text: str, dividers: str = ",;\"'\t") -> list[str]:
    return [cell.strip() for cell in re.split(f"[{dividers}]", text) if cell.strip()]


def _items(path: str, rows: Sequence[Row]) -> list[TextLine]:
    """The Pauli strings of each row: one, or several from a pasted list."""
    items, listed = [], is_one_list(rows)
    for row in rows:
        cells = _cells(row.text, ",;\"'")
        quoted = '"' in row.text or "'" in row.text
        if len(cells) > 1 and are_letters(cells):
            cells = [" ".join(cells)]
        elif len(cells) > 1 and all(map(_ONE_TERM.fullmatch, cells)) and not (listed and quoted):
            raise QembedError(
                f"{at_line(path, row.number)}: {excerpt(row.text)} may be one check or several; "
                "join the terms of a check with *, and give each check a line"
            )
        items += [TextLine(row.number, cell) for cell in cells]
    return items


def _parse(text: str) -> _Pauli:
    body = text.strip()
    negative = body.startswith("-")
    body = body.removeprefix("-" if negative else "+").translate(_JOINERS).strip()
    if stray := _STRAY.search(body):
        raise QembedError(
            f"stray character {stray[0]!r} in {excerpt(text)}; write a check like -XZ_YI or X0*Z2, "
            "and put # before a comment"
        )
    if body[:1] == "i" and body[1:].isupper() and not body[1].isdigit():
        raise QembedError(
            f"{excerpt(text)} has the phase i, but a check's sign is + or -; if the i is an "
            "identity, write I"
        )
    body = body.upper()
    terms = [(letter, int(index)) for letter, index in _TERM.findall(body)]
    if terms:
        if _TERM.sub("", body).strip():
            raise QembedError(
                f"cannot read {excerpt(text)}; give each letter one index, as in X0*Z2"
            )
        if len({qubit for _, qubit in terms}) < len(terms):
            raise QembedError(f"{excerpt(text)} names a qubit twice; give each qubit one letter")
        return _Pauli(negative, terms, None)
    words = body.split()
    letters = "".join(words)
    if not letters or re.search("[0-9]", letters):
        raise QembedError(f"cannot read {excerpt(text)}; write a check like -XZ_YI or X0*Z2")
    if 1 < len(words) < len(letters):
        raise QembedError(
            f"{excerpt(text)} may be one check or several; remove the spaces, or give each check "
            "a line"
        )
    terms = [(match[0], match.start()) for match in re.finditer("[XYZ]", letters)]
    return _Pauli(negative, terms, len(letters))


def _given_length(paulis: Sequence[_Pauli], places: Places, stated: Sequence[Stated]) -> int | None:
    """The number of qubits, if dense strings show it or the file states it."""
    dense = [(row, pauli.length) for row, pauli in enumerate(paulis) if pauli.length is not None]
    if len(dense) < len(paulis):  # among sparse strings, a lone I is the identity on all qubits
        dense = [(row, length) for row, length in dense if length > 1 or paulis[row].terms]
    for row, length in dense:
        if length != dense[0][1]:
            raise QembedError(
                f"{places(row)}: this check has {length} letters, but the one at "
                f"{places(dense[0][0])} has {dense[0][1]}; write one letter per qubit, with I or _ "
                "for the identity"
            )
    claimed = (claim.n for claim in stated if claim.binding and claim.n is not None)
    return dense[0][1] if dense else next(claimed, None)


def _idle_qubits(
    paulis: Sequence[_Pauli], n: int, first: str, furthest: str
) -> Iterator[Shortfall]:
    """A mistyped index makes the code longer, and a logical qubit of every qubit that it skips."""
    named = {qubit for pauli in paulis for _, qubit in pauli.terms}
    if 0 not in named:
        yield Shortfall(
            f"{first}: qubits are counted from 0 and no check names qubit 0, so it is an idle "
            f"qubit that adds 1 to k; renumber the qubits, or confirm with a first line n={n}"
        )
    skipped = [qubit for qubit in range(1, n) if qubit not in named]
    if skipped:
        yield Shortfall(
            f"{furthest}: qubit {n - 1} is named, but {len(skipped):,} below it, from qubit "
            f"{skipped[0]} on, are in no check; each is an idle qubit that adds 1 to k and makes "
            f"the distance 1. Correct the index, or confirm with a first line n={n}"
        )
