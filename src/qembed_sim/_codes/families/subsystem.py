"""Families of subsystem codes."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Matrix
from qembed_sim._codes.family_facts import FamilyFacts
from qembed_sim._codes.subsystem_code import SubsystemCode
from qembed_sim._support.errors import require_integer

_Point = tuple[int, int]
_MAX_DISTANCE = 81  # of a lattice, within the limit on gauge generators


def bacon_shor(d: int) -> SubsystemCode:
    """The Bacon-Shor subsystem code, with XX between rows and ZZ between columns of a square.

    Args:
        d: The distance, from 2.

    Returns:
        The [[d^2, 1, d]] code, with coordinates.

    Raises:
        QembedError: If d is no such integer, or the code would be too large.

    >>> bacon_shor(3).gauge_qubits
    4
    """
    d = require_integer("d", d, minimum=2, maximum=_MAX_DISTANCE)
    qubits = [(2 * x, 2 * y) for y in range(d) for x in range(d)]
    xs = [[(x, y), (x, y + 2)] for x, y in qubits if y < 2 * d - 2]
    zs = [[(x, y), (x + 2, y)] for x, y in qubits if x < 2 * d - 2]
    return _on_lattice(f"bacon_shor:d={d}", d, qubits, xs, zs)


def subsystem_surface(d: int) -> SubsystemCode:
    """The subsystem surface code, whose gauge generators are triangles.

    Args:
        d: The distance, from 2.

    Returns:
        The [[3d^2 - 2d, 1, d]] code, on the corners and sides of a square grid, with coordinates.

    Raises:
        QembedError: If d is no such integer, or the code would be too large.

    >>> subsystem_surface(3).n
    21
    """
    d = require_integer("d", d, minimum=2, maximum=_MAX_DISTANCE)
    last = 2 * d - 2
    qubits = [(x, y) for y in range(last + 1) for x in range(last + 1) if not x % 2 or not y % 2]
    middles = range(1, last, 2)

    def triangles(*corners: _Point) -> list[list[_Point]]:
        return [
            [(x + i, y + j), (x + i, y), (x, y + j)]
            for y, x in itertools.product(middles, middles)
            for i, j in corners
        ]

    xs, zs = triangles((1, -1), (-1, 1)), triangles((-1, -1), (1, 1))
    xs += [[(x, y), (x, y + j)] for x, j in ((0, -1), (last, 1)) for y in middles]
    zs += [[(x, y), (x + i, y)] for y, i in ((0, 1), (last, -1)) for x in middles]
    return _on_lattice(f"subsystem_surface:d={d}", d, qubits, xs, zs)


def shyps(r: int) -> SubsystemCode:
    """The subsystem hypergraph product of two simplex codes, SHYPS.

    Args:
        r: The simplex code's dimension, from 2 to 7.

    Returns:
        The [[(2^r - 1)^2, r^2, 2^(r - 1)]] code, whose gauge generators have weight 3.

    Raises:
        QembedError: If r is no such integer.

    >>> shyps(3)
    <SubsystemCode shyps:r=3 [[49, 9]] with 98 gauge generators>
    """
    r = require_integer("r", r, minimum=2, maximum=7)
    length = 2**r - 1
    # Every degree up to 7 has a primitive trinomial.
    circulants = (_circulant(length, (0, middle, r)) for middle in range(r - 1, 0, -1))
    checks = next(each for each in circulants if _is_simplex(each, r))
    unit = sparse.identity(length)
    gauge = sparse.block_diagonal([sparse.kron(checks, unit), sparse.kron(unit, checks)])
    code = SubsystemCode.from_gauge(PauliTable.positive(gauge))
    return replace(code, family=FamilyFacts(f"shyps:r={r}", 2 ** (r - 1)))


def _circulant(length: int, powers: Sequence[int]) -> Matrix:
    rows = (np.arange(length)[:, None] + powers) % length
    return sparse.from_supports(rows.tolist(), length)


def _is_simplex(checks: Matrix, r: int) -> bool:
    """Whether it has 2^r words, and those that are not 0 are the shifts of one."""
    words = gf2.kernel(checks).toarray()
    shifts = {np.roll(word, step).tobytes() for word in words[:1] for step in range(len(word))}
    return len(words) == r and len(shifts) == 2**r - 1


def _on_lattice(
    name: str,
    d: int,
    qubits: Sequence[_Point],
    xs: Iterable[Sequence[_Point]],
    zs: Iterable[Sequence[_Point]],
) -> SubsystemCode:
    index = {point: qubit for qubit, point in enumerate(qubits)}
    halves = [
        sparse.from_supports(([index[point] for point in each] for each in own), len(qubits))
        for own in (xs, zs)
    ]
    gauge = PauliTable.positive(sparse.block_diagonal(halves))
    code = SubsystemCode.from_gauge(gauge, coordinates=qubits)
    return replace(code, family=FamilyFacts(name, d))
