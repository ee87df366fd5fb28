"""Bicycle, hypergraph product and lifted product codes. They use the standard logical basis."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Matrix
from qembed_sim._codes.conditions import require_size
from qembed_sim._codes.family_facts import FamilyFacts
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._support.errors import QembedError, require_integer

# The depth-7 cycle of Bravyi et al. (arXiv:2308.07915), as the layer of each of a check's six
# terms: A1 A2 A3 B1 B2 B3 for an X check, and the transposes of B1 B2 B3 A1 A2 A3 for a Z check.
_X_LAYERS = (6, 2, 7, 4, 3, 5)
_Z_LAYERS = (3, 4, 5, 1, 6, 2)


def bivariate_bicycle(l: int, m: int, a: str, b: str) -> StabilizerCode:  # noqa: E741
    """The code with Hx = [A|B] and Hz = [B^T|A^T], for polynomials in x and y with x^l = y^m = 1.

    Args:
        l: The order of x.
        m: The order of y.
        a: A's polynomial, such as "x^3+y+y^2".
        b: The same for B.

    Returns:
        The code on 2lm qubits. With three terms in each polynomial, it has a gate order of depth 7.

    Raises:
        QembedError: If a polynomial cannot be read or repeats a term, or the code would be too
            large.

    >>> bivariate_bicycle(6, 6, "x^3+y+y^2", "y^3+x+x^2").k
    12
    """
    sides = require_integer("l", l, minimum=1), require_integer("m", m, minimum=1)
    require_size(2 * sides[0] * sides[1])
    a_terms, b_terms = _monomials(a, *sides), _monomials(b, *sides)
    if len(a_terms) == len(b_terms) == 3:
        layers = _bicycle_matrices(a_terms, b_terms, _X_LAYERS, _Z_LAYERS)
        gate_layers = sp.csr_array(sp.vstack(layers))
    else:
        gate_layers = None
    ones = (1,) * (len(a_terms) + len(b_terms))
    checks = sparse.block_diagonal(_bicycle_matrices(a_terms, b_terms, ones, ones))
    name = f"bivariate_bicycle:l={l},m={m},a={a},b={b}".replace(" ", "")
    return StabilizerCode(
        PauliTable.positive(checks), family=FamilyFacts(name, gate_layers=gate_layers)
    )


def generalized_bicycle(
    l: int,  # noqa: E741
    a: str | Iterable[int],
    b: str | Iterable[int],
) -> StabilizerCode:
    """The code with Hx = [A|B] and Hz = [B^T|A^T], for circulant matrices of size l.

    Args:
        l: The size of the circulants, so that x^l = 1 and n = 2l.
        a: A's polynomial in x, such as "1+x^2+x^8+x^15", or the list of its exponents.
        b: The same for B.

    Returns:
        The code, in the standard logical basis.

    Raises:
        QembedError: If a polynomial cannot be read or repeats a term, or the code is too large.

    >>> generalized_bicycle(24, "1+x^2+x^8+x^15", "1+x^2+x^12+x^17")
    <StabilizerCode generalized_bicycle:l=24,a=1+x^2+x^8+x^15,b=1+x^2+x^12+x^17 [[48, 6]] ...>
    """
    a, b = _in_x(a, "a"), _in_x(b, "b")
    code = bivariate_bicycle(l, 1, a, b)
    name = f"generalized_bicycle:l={l},a={a},b={b}".replace(" ", "")
    return replace(code, family=replace(code.family, name=name))


def bb72() -> StabilizerCode:
    """The [[72,12,6]] bivariate bicycle code.

    Returns:
        The code, with its published distance and gate order.

    >>> bb72().k
    12
    """
    return _published("bb72", 6, bivariate_bicycle(6, 6, "x^3+y+y^2", "y^3+x+x^2"))


def bb90() -> StabilizerCode:
    """The [[90,8,10]] bivariate bicycle code.

    Returns:
        The code, with its published distance and gate order.

    >>> bb90().k
    8
    """
    return _published("bb90", 10, bivariate_bicycle(15, 3, "x^9+y+y^2", "1+x^2+x^7"))


def bb108() -> StabilizerCode:
    """The [[108,8,10]] bivariate bicycle code.

    Returns:
        The code, with its published distance and gate order.

    >>> bb108().k
    8
    """
    return _published("bb108", 10, bivariate_bicycle(9, 6, "x^3+y+y^2", "y^3+x+x^2"))


def gross() -> StabilizerCode:
    """The [[144,12,12]] bivariate bicycle code.

    Returns:
        The code, with its published distance and gate order.

    >>> gross().k
    12
    """
    return _published("gross", 12, bivariate_bicycle(12, 6, "x^3+y+y^2", "y^3+x+x^2"))


def bb288() -> StabilizerCode:
    """The [[288,12,18]] bivariate bicycle code.

    Returns:
        The code, with its published distance and gate order.

    >>> bb288().k
    12
    """
    return _published("bb288", 18, bivariate_bicycle(12, 12, "x^3+y^2+y^7", "y^3+x+x^2"))


def hypergraph_product(h1: Any, h2: Any = None) -> StabilizerCode:
    """The hypergraph product of two classical check matrices, or of one with itself.

    Hx = [h1 (x) I | I (x) h2^T] and Hz = [I (x) h2 | h1^T (x) I]. A matrix may also be written as
    rows of bits with "/" between them.

    Args:
        h1: A 0/1 matrix, dense or sparse.
        h2: Another; by default h1.

    Returns:
        The code, in the standard logical basis.

    Raises:
        QembedError: If a matrix is not of 0 and 1, or the code would be too large.

    >>> hypergraph_product("110/011").n
    13
    """
    first = _classical(h1, "h1")
    second = first if h2 is None else _classical(h2, "h2")
    (r1, n1), (r2, n2) = first.shape, second.shape
    require_size(n1 * n2 + r1 * r2)
    unit, kron = sparse.identity, sparse.kron
    hx = sparse.hstack([kron(first, unit(n2)), kron(unit(r1), second.T)])
    hz = sparse.hstack([kron(unit(n1), second), kron(first.T, unit(r2))])
    return StabilizerCode.from_css(hx, hz)


def lifted_product(l: int, a: Any, b: Any = None, m: int = 1) -> StabilizerCode:  # noqa: E741
    """The lifted product of two matrices of polynomials, or of one with itself.

    Hx = [a (x) I | I (x) b*] and Hz = [I (x) b | a* (x) I], where * transposes a matrix and
    inverts x and y. With l = m = 1 this is `hypergraph_product`.

    Args:
        l: The order of x.
        a: Rows of entries such as "1+x^2", 1 or 0; or one text, with "/" between its rows and ";"
            between the entries of a row.
        b: Another matrix; by default a.
        m: The order of y.

    Returns:
        The code, in the standard logical basis.

    Raises:
        QembedError: If a matrix or a polynomial cannot be read, or the code would be too large.

    >>> lifted_product(7, [["1", "x"], ["x^3", "1+x"]]) == lifted_product(7, "1;x/x^3;1+x")
    True
    """
    sides = require_integer("l", l, minimum=1), require_integer("m", m, minimum=1)
    first = _polynomials(a, "a")
    second = first if b is None else _polynomials(b, "b")
    (r1, n1), (r2, n2) = ((len(rows), len(rows[0])) for rows in (first, second))
    require_size(sides[0] * sides[1] * (n1 * n2 + r1 * r2))

    def lifted(rows: list[list[str]], before: int, after: int) -> Matrix:
        """I (x) the matrix (x) I, with a block for each polynomial."""
        blocks = [
            sparse.kron(
                sparse.kron(
                    sparse.from_entries([i], [j], (len(rows), len(row))), sparse.identity(after)
                ),
                sum(_monomials(entry, *sides)),
            )
            for i, row in enumerate(rows)
            for j, entry in enumerate(row)
            if entry != "0"
        ]
        size = after * sides[0] * sides[1]
        nothing = sparse.zeros(len(rows) * size, len(rows[0]) * size)
        return sparse.kron(sparse.identity(before), sum(blocks, nothing))

    hx = sparse.hstack([lifted(first, 1, n2), lifted(second, r1, 1).T])
    hz = sparse.hstack([lifted(second, n1, 1), lifted(first, 1, r2).T])
    return StabilizerCode.from_css(hx, hz)


def _polynomials(matrix: Any, name: str) -> list[list[str]]:
    rows = [row.split(";") for row in matrix.split("/")] if isinstance(matrix, str) else matrix
    table = np.array(rows, object)
    if table.ndim != 2 or not table.size:
        raise QembedError(
            f"{name} must have equally long rows of polynomials, such as [['1', 'x'], ['x^2', 0]] "
            f"or '1;x/x^2;0', not {matrix!r:.80}"
        )
    entries = [[str(entry).strip() for entry in row] for row in table.tolist()]
    for entry in itertools.chain(*entries):
        if re.fullmatch(r"-?\d+", entry) and entry not in ("0", "1"):
            raise QembedError(
                f"{name} has the entry {entry}, which is no polynomial; write an exponent e as "
                "'x^e', and an empty block as 0"
            )
    return entries


def _published(name: str, distance: int, code: StabilizerCode) -> StabilizerCode:
    return replace(code, family=replace(code.family, name=name, distance=distance))


def _in_x(polynomial: str | Iterable[int], name: str) -> str:
    if not isinstance(polynomial, str) and isinstance(polynomial, Iterable):
        powers = [require_integer(f"an exponent of {name}", e, minimum=0) for e in polynomial]
        polynomial = "+".join(f"x^{power}" for power in powers)
    if not isinstance(polynomial, str) or re.search(r"[^x0-9^*+\s-]", polynomial):
        raise QembedError(
            f"{name} must be a polynomial in x alone, such as 1+x^2+x^8, not {polynomial!r}; "
            "for x and y use bivariate_bicycle"
        )
    return polynomial


def _classical(matrix: Any, name: str) -> Matrix:
    if isinstance(matrix, str):
        if not re.fullmatch(r"[01]+(/[01]+)*", matrix):
            raise QembedError(f"cannot read {name} = {matrix!r}; write rows of bits like 110/011")
        matrix = [[int(bit) for bit in row] for row in matrix.split("/")]
    return sparse.binary_matrix(matrix, name)


def _monomials(polynomial: str, l: int, m: int) -> list[Matrix]:  # noqa: E741
    """The permutation matrix of each term, in the order written."""
    powers: list[tuple[int, int]] = []
    for term in str(polynomial).replace(" ", "").replace("**", "^").split("+"):
        if not re.fullmatch(r"1|[xy](\^-?[0-9]{1,9})?(\*?[xy](\^-?[0-9]{1,9})?)?", term):
            raise QembedError(
                f"cannot read the term {term!r} of {polynomial!r}; write it like x^3+y+x*y^2+1"
            )
        i, j = (
            sum(int(power or 1) for power in re.findall(rf"{variable}(?:\^(-?\d+))?", term))
            for variable in "xy"
        )
        if (i % l, j % m) in powers:
            raise QembedError(
                f"the term {term!r} of {polynomial!r} repeats another, as x^{l} = y^{m} = 1; "
                "the two would cancel, so drop both or change the code's size"
            )
        powers.append((i % l, j % m))
    cells = np.arange(l * m)
    return [
        sparse.from_entries(cells, (cells // m + i) % l * m + (cells + j) % m, (l * m, l * m))
        for i, j in powers
    ]


def _bicycle_matrices(
    a: list[Matrix], b: list[Matrix], x_values: tuple[int, ...], z_values: tuple[int, ...]
) -> list[Matrix]:
    """Hx and Hz, with each term's entries set to its value."""

    def half(left: list[Matrix], right: list[Matrix], values: tuple[int, ...]) -> Matrix:
        terms = [value * term for value, term in zip(values, left + right, strict=True)]
        return sp.hstack([sum(terms[: len(left)]), sum(terms[len(left) :])])

    return [half(a, b, x_values), half([t.T for t in b], [t.T for t in a], z_values)]
