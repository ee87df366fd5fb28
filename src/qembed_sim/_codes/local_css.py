"""Finding the single-qubit Cliffords that make a code CSS."""

import itertools

import numpy as np
import scipy.sparse as sp
from scipy.sparse import csgraph

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliTable, X, Z, single_letters
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.stabilizer_code import StabilizerCode

_MAX_GROUP_SEARCH = 2_000_000  # pairs of operators that meet on a qubit


def css_letters(code: StabilizerCode) -> tuple[Array, Array] | None:
    """For each qubit, the letters (as in `paulis.LETTERS`) that play X and Z; None if none do."""
    if code.is_css:
        return np.full(code.n, X, np.uint8), np.full(code.n, Z, np.uint8)
    found = _colour_checks(code.stabilizers) or _split_group(code)
    if found is None:
        return None
    first, second, blocks = found
    # Which half of a block is called X is free; follow the code's own logicals.
    votes = np.zeros(code.n)
    entries = code.basis.letters.tocoo()
    is_first, is_second = entries.data == first[entries.col], entries.data == second[entries.col]
    agrees = is_first.astype(int) - is_second
    np.add.at(votes, entries.col, np.where(entries.row < code.k, agrees, -agrees))
    swap = np.bincount(blocks, votes)[blocks] < 0
    return np.where(swap, second, first), np.where(swap, first, second)


def site_paulis(letters: Array) -> PauliTable:
    """Row q is that qubit's letter."""
    return single_letters(letters, np.arange(len(letters)), len(letters))


def _components(size: int, first: Array, second: Array) -> Array:
    graph = sp.csr_array((np.ones(len(first)), (first, second)), shape=(size, size))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1])


def _colour_checks(checks: PauliTable) -> tuple[Array, Array, Array] | None:
    """Two-colour the checks so that, on each qubit, equal letters have equal colours."""
    entries, count = checks.letters.tocoo(), len(checks)
    holder = np.full((checks.n, 4), -1)  # some check with that letter on that qubit
    holder[entries.col, entries.data] = entries.row
    present = holder >= 0
    if np.any(present.sum(axis=1) > 2):
        return None
    first = np.where(present.any(axis=1), present.argmax(axis=1), X).astype(np.uint8)
    last = 3 - present[:, ::-1].argmax(axis=1)
    spare = np.where(first == Z, X, Z)
    second = np.where(present.sum(axis=1) == 2, last, spare).astype(np.uint8)
    # Node 2i + c says "check i has colour c"; qubit q, counted after the checks, has the colour
    # of its first letter.
    qubit_nodes = 2 * (count + entries.col) + (entries.data != first[entries.col])
    labels = _components(
        2 * (count + checks.n),
        np.concatenate([2 * entries.row, 2 * entries.row + 1]),
        np.concatenate([qubit_nodes, qubit_nodes ^ 1]),
    )[2 * count :].reshape(-1, 2)
    if np.any(labels[:, 0] == labels[:, 1]):
        return None
    swap = labels[:, 0] > labels[:, 1]
    return np.where(swap, second, first), np.where(swap, first, second), labels.min(axis=1)


def _split_group(code: StabilizerCode) -> tuple[Array, Array, Array] | None:
    """Look for a projection onto one letter per qubit that maps the stabilizer group into itself.

    This finds CSS codes whose listed checks are products of both types. The maps that keep the
    group, a 2 x 2 matrix per qubit, form a vector space with few dimensions per independent block.
    """
    normalizer = PauliTable.stack([code.stabilizers, code.basis])
    if np.sum(normalizer.degrees() ** 2) > _MAX_GROUP_SEARCH:
        return None
    maps = gf2.kernel(_invariance_equations(code.stabilizers, normalizer))
    entries = maps.tocoo()
    labels = _components(code.n + maps.shape[0], entries.col // 4, code.n + entries.row)
    blocks, owners = labels[: code.n], labels[code.n :]
    first, second = np.zeros((2, code.n), np.uint8)
    for block in np.unique(blocks):
        qubits = np.flatnonzero(blocks == block)
        generators = maps[np.flatnonzero(owners == block)].toarray().reshape(-1, code.n, 4)
        for choice in itertools.product((False, True), repeat=len(generators)):
            a, b, c, d = (generators[list(choice)][:, qubits].sum(axis=0) % 2).T
            if np.all(a ^ d) and not np.any(b & c):  # trace 1 and determinant 0: a projection
                first[qubits] = (a + 2 * b) | (c + 2 * d)
                second[qubits] = ((a ^ 1) + 2 * b) | (c + 2 * (d ^ 1))
                break
        else:
            return None
    return first, second, blocks


def _invariance_equations(checks: PauliTable, normalizer: PauliTable) -> Matrix:
    """Each mapped check must commute with the normalizer; unknown 4q + 2a + b is M_q[a, b]."""
    n = checks.n
    ours, theirs = sparse.supports(checks.matrix.T), sparse.supports(normalizer.syndrome_map.T)
    pairs, unknowns = [], []
    for qubit, a, b in itertools.product(range(n), (0, 1), (0, 1)):
        left = np.array(ours[a * n + qubit], np.int64) * len(normalizer)
        pairs.append(np.add.outer(left, np.array(theirs[b * n + qubit], np.int64)).ravel())
        unknowns.append(np.full(len(pairs[-1]), 4 * qubit + 2 * a + b))
    distinct, rows = np.unique(np.concatenate(pairs), return_inverse=True)
    return sparse.from_entries(rows, np.concatenate(unknowns), (len(distinct), 4 * n))
