"""Matrix Market files, with QDistRnd's complex form: the entry a + ib is X^a Z^b.

`scipy.io.mmread` is not used, as it would add up repeated entries and skip the field's comment.
"""

import re
from collections.abc import Iterator

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._formats.foreign.text import Line, fields, integers, without_titles
from qembed_sim._formats.found import Found, Places, at_line, excerpt
from qembed_sim._formats.limits import require_within
from qembed_sim._support.errors import QembedError

BANNER = re.compile(r"%+\s*MatrixMarket", re.IGNORECASE)
_ALPHABET = re.compile(
    r"(field|\bring(?=\s*[:=]))\W{0,9}((?:GF|F|Z)[\s_]*(?:\(([^)]{0,20})\)|([0-9]+)))",
    re.IGNORECASE,
)
_VALUES = {"pattern": 0, "integer": 1, "unsigned-integer": 1, "real": 1, "complex": 2}


def read_matrix_market(path: str, lines: list[Line], comments: list[Line]) -> Found:
    listed, values, symmetric = _banner(path, comments)
    reduces = _states_gf2(path, comments) or values == 2
    lines = without_titles(lines)
    rows, columns = _shape(path, lines, listed, symmetric)
    positions = _column_major(rows, columns, symmetric)
    seen: dict[tuple[int, int], int] = {}
    ones: list[tuple[int, int]] = []
    for line in lines[1:]:
        where, numbers = at_line(path, line.number), integers(path, line)
        if len(numbers) != 2 * listed + values:
            raise QembedError(
                f"{where}: expected {2 * listed + values} numbers, as the %%MatrixMarket line "
                f"says, not {excerpt(line.text)}"
            )
        row, column = (numbers[0] - 1, numbers[1] - 1) if listed else next(positions)
        if not (0 <= row < rows and 0 <= column < columns):
            raise QembedError(
                f"{where}: the entry ({row + 1}, {column + 1}) is outside the {rows} x {columns} "
                "matrix; rows and columns are counted from 1"
            )
        entry = numbers[2 * listed :] or [1]
        if not reduces and abs(entry[0]) > 1:
            raise QembedError(
                f"{where}: the entry {entry[0]} is not in GF(2); to have entries reduced mod 2, "
                "make the second line '% Field: GF(2)'"
            )
        for i, j in {(row, column), (column, row)} if symmetric else [(row, column)]:
            if seen.setdefault((i, j), line.number) != line.number:
                raise QembedError(f"{where}: this entry repeats line {seen[i, j]}; drop one")
            ones += [(i, j + side * columns) for side, value in enumerate(entry) if value % 2]
    shape = rows, columns * max(values, 1)
    matrix = sparse.from_entries([i for i, _ in ones], [j for _, j in ones], shape)
    return Found(path, PauliTable.positive(matrix) if values == 2 else matrix, _places(path, seen))


def matrix_market_text(checks: PauliTable) -> str:
    letters = checks.letters.tocoo()
    entries = zip(letters.row.tolist(), letters.col.tolist(), letters.data.tolist(), strict=True)
    return (
        "%%MatrixMarket matrix coordinate complex general\n"
        "% Field: GF(2)\n"
        "% Each line is a check, a qubit, the power of X and the power of Z.\n"
        f"{len(checks)} {checks.n} {letters.nnz}\n"
    ) + "".join(f"{i + 1} {j + 1} {letter & 1} {letter >> 1}\n" for i, j, letter in entries)


def _banner(path: str, comments: list[Line]) -> tuple[bool, int, bool]:
    """Whether entries list their positions, how many values each has, and whether they mirror."""
    banners = [line for line in comments if BANNER.match(line.text)]
    if len(banners) > 1:
        raise QembedError(
            f"{at_line(path, banners[1].number)}: a second matrix begins; give each its own file"
        )
    banner = banners[0] if banners else Line(1, "")
    match [word.lower() for word in fields(banner)][-4:]:
        case ["matrix", "coordinate" | "array" as layout, value, "general" | "symmetric" as shape]:
            if value in _VALUES and (layout, value) != ("array", "pattern"):
                return layout == "coordinate", _VALUES[value], shape == "symmetric"
    raise QembedError(
        f"{at_line(path, banner.number)}: expected a line like '%%MatrixMarket matrix coordinate "
        f"integer general', not {excerpt(banner.text)}"
    )


def _states_gf2(path: str, comments: list[Line]) -> bool:
    stated = False
    for line in comments:
        if match := _ALPHABET.search(line.text):
            if (match[3] or match[4] or "").replace(" ", "") not in ("2", "2^1"):
                raise QembedError(
                    f"{at_line(path, line.number)}: the {match[1].lower()} is {match[2]}, but only "
                    "qubit codes, over GF(2), can be read"
                )
            stated = True
    return stated


def _shape(path: str, lines: list[Line], listed: bool, symmetric: bool) -> tuple[int, int]:
    where = at_line(path, lines[0].number) if lines else path
    sizes = integers(path, lines[0]) if lines else []
    if len(sizes) != 2 + listed or min(sizes) < 0 or (symmetric and sizes[0] != sizes[1]):
        raise QembedError(
            f"{where}: expected the numbers of rows, columns{' and entries' * listed} of a "
            f"{'square ' * symmetric}matrix"
        )
    rows, columns = sizes[:2]
    count = sizes[2] if listed else rows * (rows + 1) // 2 if symmetric else rows * columns
    require_within(where, rows=rows, columns=columns, entries=count)
    if count != len(lines) - 1:
        for line in lines[1:]:  # a line of text is the likelier cause
            integers(path, line)
        raise QembedError(
            f"{where}: {count} entries are announced, but {len(lines) - 1} follow; correct the "
            "count, or see whether the file is cut short"
        )
    return rows, columns


def _column_major(rows: int, columns: int, symmetric: bool) -> Iterator[tuple[int, int]]:
    return ((i, j) for j in range(columns) for i in range(j if symmetric else 0, rows))


def _places(path: str, seen: dict[tuple[int, int], int]) -> Places:
    first_line = {row: number for (row, _), number in reversed(seen.items())}
    return lambda row: (
        f"{at_line(path, first_line[row]) if row in first_line else path} (row {row + 1})"
    )
