"""MacKay's alist files, binary or over GF(4), where 1 is X, 2 is Z and 3 is Y.

The file lists the matrix twice, by columns and by rows, and nothing in it says which comes first.
"""

from dataclasses import replace
from typing import NamedTuple

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._formats.file_checks import FileChecks, at_line, on_lines
from qembed_sim._formats.foreign.lines import TextLine, fields, integers, without_titles
from qembed_sim._formats.limits import require_within
from qembed_sim._formats.options import Options
from qembed_sim._support.errors import QembedError


class _List(NamedTuple):
    line: int
    numbers: list[int]


_Entries = dict[tuple[int, int], int]  # (index in the first lists, in the second) to the value


def is_alist(lines: list[TextLine]) -> bool:
    """Two sizes, two largest weights, then as many weights as each size says."""
    head = [fields(line.text) for line in without_titles(lines[:20])[:4]]
    if len(head) < 4 or len(head[0]) not in (2, 3) or len(head[1]) != 2:
        return False
    return head[0][:2] == [str(len(head[2])), str(len(head[3]))]


def read_alist(path: str, lines: list[TextLine], options: Options) -> FileChecks:
    lists = [_List(line.number, integers(path, line)) for line in without_titles(lines)]
    weights = _weights(path, lists)
    # Zeros only pad, and the list of an empty row may be a blank line.
    body = [_List(line, [x for x in numbers if x]) for line, numbers in lists[4:] if any(numbers)]
    first_weight = next(filter(None, weights[0].numbers), 0)
    first_length = len(body[0].numbers) if body else 0
    # Under a header "n m 4", each position may be followed by its value.
    paired = lists[0].numbers[2:] == [4] and first_length == 2 * first_weight
    count = sum(weight > 0 for side in weights for weight in side.numbers)
    quaternary = paired or len(body) > count
    if quaternary and not paired and len(body) != 2 * count:
        raise QembedError(
            f"{at_line(path, body[count].line)}: {len(body) - count} lines follow the lists of "
            f"positions, where a binary file has none and a GF(4) file has {count}"
        )
    if paired:
        pairs = _deal(path, body, weights, per_entry=2)
        indices = [[_List(line, numbers[::2]) for line, numbers in side] for side in pairs]
        values = [[_List(line, numbers[1::2]) for line, numbers in side] for side in pairs]
        entries = _entries(path, indices, values)
    elif quaternary:
        indices = _deal(path, body[:count], weights)
        entries = _entries_with_value_lists(path, indices, body[count:], weights)
    else:
        indices = _deal(path, body, weights)
        entries = _entries(path, indices, None)
    rows_first = _reading(path, entries, indices, quaternary)
    mirrored = {(j, i): value for (i, j), value in entries.items()}
    columns_first = _reading(path, mirrored, indices[::-1], quaternary)
    if options.sizes:
        return rows_first if options.sizes == "rows_first" else columns_first
    return replace(columns_first, transposed=rows_first)


def _weights(path: str, lists: list[_List]) -> list[_List]:
    """The two lines of weights, once the four lines of the header are known to agree."""
    where = at_line(path, lists[0].line) if lists else path
    sizes = lists[0].numbers if lists else []
    if len(sizes) in (2, 3):
        require_within(where, columns=sizes[0], rows=sizes[1])
    if len(lists) < 4 or len(sizes) not in (2, 3) or len(lists[1].numbers) != 2:
        raise QembedError(
            f"{where}: an alist file begins with a line of two sizes, a line of two largest "
            "weights, and two lines of weights"
        )
    if sizes[2:] not in ([], [2], [4]):
        raise QembedError(
            f"{where}: the field is GF({sizes[2]}), but only GF(2) and GF(4) can be read"
        )
    for size, (line, weights) in zip(sizes, lists[2:4], strict=False):
        if len(weights) != size or min(weights) < 0:
            raise QembedError(
                f"{at_line(path, line)}: expected {size} weights, none negative, as line "
                f"{lists[0].line} says; there are {len(weights)}"
            )
    return lists[2:4]


def _deal(
    path: str, body: list[_List], weights: list[_List], *, per_entry: int = 1
) -> list[list[_List]]:
    """For each side, one list per weight."""
    remaining = iter(body)
    sides = []
    for line, numbers in weights:
        side = []
        for weight in numbers:
            dealt = next(remaining, None) if weight else _List(line, [])
            if dealt is None:
                raise QembedError(
                    f"{at_line(path, line)}: these weights call for more lists than follow; is "
                    "the file cut short?"
                )
            if len(dealt.numbers) != weight * per_entry:
                raise QembedError(
                    f"{at_line(path, dealt.line)}: this list has {len(dealt.numbers)} numbers "
                    f"other than 0, but line {line} calls for {weight * per_entry}; positions "
                    "are counted from 1"
                )
            side.append(dealt)
        sides.append(side)
    if extra := next(remaining, None):
        raise QembedError(f"{at_line(path, extra.line)}: the matrix has ended; remove this line")
    return sides


def _entries_with_value_lists(
    path: str, indices: list[list[_List]], body: list[_List], weights: list[_List]
) -> _Entries:
    """The two sets of value lists may come in either order; the right one agrees with itself."""
    lengths = [len(numbers) for _, numbers in body]
    if lengths == [weight for side in weights for weight in side.numbers if weight]:
        try:
            return _entries(path, indices, _deal(path, body, weights))
        except QembedError:
            if lengths != [weight for side in weights[::-1] for weight in side.numbers if weight]:
                raise
    return _entries(path, indices, _deal(path, body, weights[::-1])[::-1])


def _entries(path: str, indices: list[list[_List]], values: list[list[_List]] | None) -> _Entries:
    """The matrix, on which both sets of lists must agree."""
    sides: list[dict[tuple[int, int], tuple[int, int]]] = [{}, {}]
    for side, size in enumerate([len(indices[1]), len(indices[0])]):
        for own, (line, others) in enumerate(indices[side]):
            if len(set(others)) < len(others) or not all(1 <= other <= size for other in others):
                raise QembedError(
                    f"{at_line(path, line)}: positions must be distinct, and from 1 to {size}"
                )
            line, letters = values[side][own] if values else (line, [1] * len(others))
            if not set(letters) <= {1, 2, 3}:
                raise QembedError(
                    f"{at_line(path, line)}: values must be 1 (X), 2 (Z) or 3 (Y); fields other "
                    "than GF(2) and GF(4) cannot be read"
                )
            for other, letter in zip(others, letters, strict=True):
                key = (own, other - 1) if side == 0 else (other - 1, own)
                sides[side][key] = letter, line
    for side in (0, 1):
        for key, (letter, line) in sides[side].items():
            if sides[1 - side].get(key, (0, 0))[0] != letter:
                twin = (values or indices)[1 - side][key[1 - side]].line
                raise QembedError(
                    f"{at_line(path, line)}: this list and line {twin} disagree on an entry; the "
                    "lists by column and by row must give the same matrix"
                )
    return {key: letter for key, (letter, _) in sides[0].items()}


def _reading(
    path: str, entries: _Entries, indices: list[list[_List]], quaternary: bool
) -> FileChecks:
    """The reading in which the first of `indices` are the rows."""
    rows, columns = map(len, indices)
    ones = [(i, j) for (i, j), letter in entries.items() if letter in (1, 3)]
    ones += [(i, columns + j) for (i, j), letter in entries.items() if letter in (2, 3)]
    shape = rows, 2 * columns if quaternary else columns
    matrix = sparse.from_entries([i for i, _ in ones], [j for _, j in ones], shape)
    places = on_lines(path, [line for line, _ in indices[0]])
    return FileChecks(
        path, PauliTable.positive(matrix) if quaternary else matrix, places, is_alist=True
    )
