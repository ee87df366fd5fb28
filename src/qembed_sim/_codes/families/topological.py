"""Families on lattices, with their coordinates, logicals and gate orders."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._codes.conditions import require_size
from qembed_sim._codes.family_facts import FamilyFacts
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._support.errors import QembedError, require_integer

Point = tuple[int, int]
String = tuple[str, Sequence[Point]]  # one letter on each of some points

_CROSS = ((0, -1), (-1, 0), (1, 0), (0, 1))
_HEXAGON = ((1, 1), (2, 0), (1, -1), (-1, -1), (-2, 0), (-1, 1))
# A hook spreads to a check's last two qubits, which must lie across the logical of its own type.
_CORNERS = {"X": ((-1, -1), (1, -1), (-1, 1), (1, 1)), "Z": ((-1, -1), (-1, 1), (1, -1), (1, 1))}


def repetition(d: int) -> StabilizerCode:
    """The bit-flip code on d qubits. It has distance d against X errors and 1 against Z errors.

    Args:
        d: The length, from 2.

    Returns:
        The [[d, 1, 1]] code, with coordinates.

    Raises:
        QembedError: If d is no such integer, or the code would be too large.

    >>> repetition(3).stabilizers
    <2 Paulis on 3 qubits: +ZZ_, +_ZZ>
    """
    d = require_integer("d", d, minimum=2)
    require_size(d)
    line = [(2 * x, 0) for x in range(d)]
    checks = [((x + 1, 0), ("Z", [(x, 0), (x + 2, 0)])) for x, _ in line[:-1]]
    return _lattice_code(f"repetition:d={d}", 1, line, checks, [("X", line), ("Z", line[:1])])


def unrotated_surface(d: int) -> StabilizerCode:
    """The planar surface code. Logical X runs along x = 0 and logical Z along y = 0.

    Args:
        d: The distance, from 2.

    Returns:
        The [[d^2 + (d-1)^2, 1, d]] code, with coordinates.

    Raises:
        QembedError: If d is no such integer, or the code would be too large.

    >>> unrotated_surface(3)
    <StabilizerCode unrotated_surface:d=3 [[13, 1]] with 12 checks>
    """
    d = require_integer("d", d, minimum=2)
    qubits, checks = _square_lattice(2 * d - 1, period=None)
    column, row = [(0, 2 * i) for i in range(d)], [(2 * i, 0) for i in range(d)]
    name, strings = f"unrotated_surface:d={d}", [("X", column), ("Z", row)]
    return _lattice_code(name, d, qubits, checks, strings, rungs=zip(column, row, strict=True))


def toric(d: int) -> StabilizerCode:
    """The toric code. X0 runs along x = 0, Z0 along y = 0, X1 along y = 1 and Z1 along x = 1.

    Args:
        d: The distance, from 2.

    Returns:
        The [[2d^2, 2, d]] code, with coordinates.

    Raises:
        QembedError: If d is no such integer, or the code would be too large.

    >>> toric(3)
    <StabilizerCode toric:d=3 [[18, 2]] with 18 checks>
    """
    d = require_integer("d", d, minimum=2)
    qubits, checks = _square_lattice(2 * d, period=2 * d)
    even, odd = range(0, 2 * d, 2), range(1, 2 * d, 2)
    strings = [
        ("X", [(0, y) for y in even]),
        ("X", [(x, 1) for x in odd]),
        ("Z", [(x, 0) for x in even]),
        ("Z", [(1, y) for y in odd]),
    ]
    rungs = [((0, i), (i, 0)) for i in even] + [((i, 1), (1, i)) for i in odd]
    return _lattice_code(f"toric:d={d}", d, qubits, checks, strings, rungs=rungs)


def rotated_surface(d: int) -> StabilizerCode:
    """The rotated surface code. Logical X is its first column and logical Z its first row.

    Args:
        d: The distance, from 2.

    Returns:
        The [[d^2, 1, d]] code, with coordinates.

    Raises:
        QembedError: If d is no such integer, or the code would be too large.

    >>> rotated_surface(3)
    <StabilizerCode rotated_surface:d=3 [[9, 1]] with 8 checks>
    """
    d = require_integer("d", d, minimum=2)
    require_size(d * d)
    odd, edge = range(1, 2 * d, 2), (0, 2 * d)
    checks = []
    for y in range(0, 2 * d + 1, 2):
        for x in range(0, 2 * d + 1, 2):
            letter = "XZ"[(x + y) // 2 % 2]
            if (x if letter == "X" else y) not in edge:
                checks.append(((x, y), (letter, [(x + i, y + j) for i, j in _CORNERS[letter]])))
    column, row = [(1, i) for i in odd], [(i, 1) for i in odd]
    qubits, strings = [(x, y) for y in odd for x in odd], [("X", column), ("Z", row)]
    name = f"rotated_surface:d={d}"
    return _lattice_code(name, d, qubits, checks, strings, rungs=zip(column, row, strict=True))


def xzzx(d: int) -> StabilizerCode:
    """The rotated surface code with a Hadamard on every other qubit, in a checkerboard.

    Args:
        d: The distance, from 2.

    Returns:
        The [[d^2, 1, d]] code, with coordinates.

    Raises:
        QembedError: If d is no such integer, or the code would be too large.

    >>> xzzx(3).stabilizers[2]
    stim.PauliString("+XZ_ZX____")
    """
    code = rotated_surface(d)
    rows, columns = np.divmod(np.arange(code.n), d)
    turned = (rows + columns) % 2 == 1
    return replace(
        code,
        stabilizers=code.stabilizers.hadamard(turned),
        _basis=code.basis.hadamard(turned),
        family=replace(code.family, name=f"xzzx:d={d}"),
    )


def color(d: int) -> StabilizerCode:
    """The triangular 6.6.6 colour code of odd distance d. Both logicals run along y = 0.

    Args:
        d: The distance: odd, from 3.

    Returns:
        The [[(3d^2 + 1) / 4, 1, d]] code, with coordinates.

    Raises:
        QembedError: If d is no such integer, or the code would be too large.

    >>> color(5)
    <StabilizerCode color:d=5 [[19, 1]] with 18 checks>
    """
    d = require_integer("d", d, minimum=3)
    if d % 2 == 0:
        raise QembedError(f"the colour code needs an odd distance, not d = {d}")
    require_size(3 * d * d // 4)
    side = 3 * (d - 1) // 2
    sites = [(2 * i + y, y, (i - y) % 3) for y in range(side + 1) for i in range(side + 1 - y)]
    qubits = [(x, y) for x, y, kind in sites if kind != 1]
    checks = [
        ((x, y), (letter, [(x + i, y + j) for i, j in _HEXAGON]))
        for letter in "XZ"
        for x, y, kind in sites
        if kind == 1
    ]
    base = [point for point in qubits if point[1] == 0]
    code = _lattice_code(f"color:d={d}", d, qubits, checks, [("X", base), ("Z", base)])
    return replace(code, family=replace(code.family, gate_layers=None, is_best_order=False))


def _square_lattice(
    size: int, period: int | None
) -> tuple[list[Point], list[tuple[Point, String]]]:
    require_size(size * size // 2)
    points = [(x, y) for y in range(size) for x in range(size)]
    wrap = period or 2 * size  # without a period, neighbours past the edge land on no qubit
    checks: list[tuple[Point, String]] = [
        ((x, y), ("ZX"[x % 2], [((x + i) % wrap, (y + j) % wrap) for i, j in _CROSS]))
        for x, y in points
        if (x + y) % 2
    ]
    return [(x, y) for x, y in points if (x + y) % 2 == 0], checks


def _lattice_code(
    name: str,
    distance: int,
    qubits: Sequence[Point],
    checks: Sequence[tuple[Point, String]],
    basis: Sequence[String],
    rungs: Iterable[tuple[Point, Point]] = (),
) -> StabilizerCode:
    """Each check lists its points in gate order; points that hold no qubit are skipped."""
    index, n = {point: number for number, point in enumerate(qubits)}, len(qubits)

    def table(strings: Iterable[String]) -> PauliTable:
        first_column = {"X": 0, "Z": n}
        rows = (
            [first_column[letter] + index[point] for point in points if point in index]
            for letter, points in strings
        )
        return PauliTable.positive(sparse.from_supports(rows, 2 * n))

    rows, columns, layers = np.array(
        [
            (row, index[point], layer)
            for row, (_, (_, points)) in enumerate(checks)
            for layer, point in enumerate(points, start=1)
            if point in index
        ]
    ).T
    return StabilizerCode(
        table(string for _, string in checks),
        table(basis),
        coordinates=np.array(qubits, np.float64),
        check_coordinates=np.array([centre for centre, _ in checks], np.float64),
        family=FamilyFacts(
            name,
            distance,
            gate_layers=sp.csr_array((layers, (rows, columns)), shape=(len(checks), n)),
            edges=tuple((index[a], index[b]) for a, b in rungs if a != b),
            is_best_order=True,
        ),
    )
