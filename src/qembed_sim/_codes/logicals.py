"""Logical bases. A basis is a table of 2k Paulis: X_0 ... X_{k-1}, then Z_0 ... Z_{k-1}."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliTable, describe
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._support.errors import QembedError


def standard_basis(checks: PauliTable) -> PauliTable:
    """The basis that docs/codes.md defines. Stored results depend on it: it must never change."""
    free = np.setdiff1d(np.arange(2 * checks.n), gf2.pivot_columns(checks.matrix))
    vectors = sparse.multiply(
        gf2.kernel(checks.syndrome_map[:, free]), sparse.identity(2 * checks.n)[free]
    )
    unpaired = PauliTable.positive(vectors)
    pairing = _symplectic_pairing(unpaired.anticommutation(unpaired))
    return PauliTable.positive(sparse.multiply(pairing, vectors))


def _symplectic_pairing(gram: Matrix) -> Matrix:
    """Gram-Schmidt: the first vector left is the next X, its first anticommuting partner the Z.

    Vectors that no chain of anticommutation joins never meet, so each such set is paired alone.
    """
    from scipy.sparse import csgraph  # loads scipy.linalg

    labels, rows = csgraph.connected_components(gram, directed=False)[1], sparse.supports(gram)
    sets: defaultdict[int, list[int]] = defaultdict(list)
    for vector, label in enumerate(labels.tolist()):
        sets[label].append(vector)
    pairs = sorted(pair for members in sets.values() for pair in _pairs(members, rows))
    xs, zs = [x for _, x, _ in pairs], [z for _, _, z in pairs]
    return sparse.from_supports(xs + zs, gram.shape[0])


def _pairs(members: list[int], rows: list[list[int]]) -> Iterator[tuple[int, list[int], list[int]]]:
    """For each pair: the vector that its X began as, and the vectors in its X and in its Z."""

    def vectors(bits: int) -> list[int]:
        # On long, dense rows, searching the digits is quicker than clearing one bit at a time.
        return [members[found.start()] for found in re.finditer("1", f"{bits:b}"[::-1])]

    size, places = len(members), {vector: at for at, vector in enumerate(members)}
    form = [sum(1 << places[column] for column in rows[vector]) for vector in members]
    combination = [1 << index for index in range(size)]
    left = list(range(size))
    while left:
        x = left.pop(0)
        z = next(index for index in left if form[x] >> index & 1)
        left.remove(z)
        for index in left:
            meets_x, meets_z = form[index] >> x & 1, form[index] >> z & 1
            if meets_z:
                form[index] ^= form[x]
                combination[index] ^= combination[x]
            if meets_x:
                form[index] ^= form[z]
                combination[index] ^= combination[z]
        yield members[x], vectors(combination[x]), vectors(combination[z])


def require_basis(checks: PauliTable, basis: PauliTable, k: int) -> None:
    """Refuse anything but k anticommuting pairs that commute with the checks and each other."""
    if len(basis) != 2 * k:
        raise QembedError(f"the code has k = {k}, but {len(basis) // 2} logical pairs were given")
    names = [f"{letter}{index}" for letter in "XZ" for index in range(k)]
    clashes = basis.anticommutation(checks)
    if clashes.nnz:
        row, check = sparse.first_entry(clashes)
        raise QembedError(
            f"logical {names[row]} ({describe(basis[row])}) anticommutes with check {check} "
            f"({describe(checks[check])}); logicals must commute with every check"
        )
    expected = PauliTable.positive(sparse.identity(2 * k)).syndrome_map
    wrong = sparse.add(basis.anticommutation(basis), expected)
    if wrong.nnz:
        first, second = sparse.first_entry(wrong)
        should = "anticommute" if second == first + k else "commute"
        raise QembedError(f"logicals {names[first]} and {names[second]} must {should}, and do not")


def parse_logical(text: str, k: int) -> PauliTable:
    """A product such as "-X0*Y1" as one Pauli on the k logical qubits."""
    match = isinstance(text, str) and re.fullmatch(
        r"\s*([+-]?)\s*([XYZ][0-9]{1,9}(?:(?:\s*\*\s*|\s+)[XYZ][0-9]{1,9})*)\s*", text.upper()
    )
    if not match:
        raise QembedError(f"cannot read the logical {text!r}; write it like 'Y0' or '-X0*Z1'")
    columns, seen = [], set()
    for letter, digits in re.findall(r"([XYZ])(\d+)", match[2]):
        qubit = int(digits)
        if qubit >= k:
            have = f"its logical qubits are 0 to {k - 1}" if k else "it has no logical qubit"
            raise QembedError(f"the code has no logical {letter}{qubit}: k = {k}, so {have}")
        if qubit in seen:
            raise QembedError(f"{text!r} names logical qubit {qubit} twice; give each one letter")
        seen.add(qubit)
        if letter in "XY":
            columns.append(qubit)
        if letter in "ZY":
            columns.append(k + qubit)
    return PauliTable(sparse.from_supports([columns], 2 * k), np.array([match[1] == "-"]))


def encode(basis: PauliTable, logical: PauliTable) -> PauliTable:
    """The physical form of Paulis on the logical qubits, with Y = iXZ."""
    ys = sparse.row_weights(logical.x.multiply(logical.z))
    return basis.products(logical.matrix, quarter_turns=ys + 2 * logical.negative)


def logical_action(basis: PauliTable, physical: PauliTable) -> PauliTable:
    """What logical operators do to the logical qubits, without signs: the inverse of `encode`."""
    # An operator holds X_i where it anticommutes with Z_i, and the other way round.
    clashes, k = physical.anticommutation(basis), len(basis) // 2
    return PauliTable.positive(sparse.hstack([clashes[:, k:], clashes[:, :k]]))


def split_basis(basis: PauliTable, measured: PauliTable) -> tuple[PauliTable, PauliTable]:
    """Rebuild a basis around commuting, independent logicals that are to be measured.

    Returns a partner for each, which anticommutes with it alone, and a basis of the logical qubits
    that are left. A pair that commutes with everything measured is left as it is.
    """
    k = len(basis) // 2
    clashes = basis.anticommutation(measured).toarray().astype(bool)
    choices = [{row} for row in range(2 * k)]
    left = np.ones(2 * k, bool)
    partners = []
    for column in range(len(measured)):
        candidates = np.flatnonzero(clashes[:, column] & left)
        partner = candidates[np.argmin(candidates % k)]
        left[[partner % k, partner % k + k]] = False
        others = clashes[:, column].copy()
        others[partner] = False
        for row in np.flatnonzero(others):
            choices[row] ^= choices[partner]
        clashes[others] ^= clashes[partner]
        partners.append(partner)

    def physical(rows: Array) -> PauliTable:
        chosen = sparse.from_supports([sorted(choices[row]) for row in rows], 2 * k)
        return encode(basis, PauliTable.positive(chosen))

    return physical(np.array(partners, np.int64)), physical(np.flatnonzero(left))
