"""The cut enumeration, the spectral test and the faces, against brute force."""

import itertools
import warnings

import numpy as np
import pytest
from proving import lighter_than
from support import EIGHT_THREE_THREE, prepared, random_code

import qembed_sim as qe
from qembed_sim._algebra import gf2, sparse
from qembed_sim._embedding.embedding import gadget_faults
from qembed_sim._embedding.surgery.expanders import expander, has_spectral_gap
from qembed_sim._embedding.surgery.faces import cut_face, short_cycles
from qembed_sim._embedding.surgery.parsimonious import parsimonious_cone
from qembed_sim._embedding.surgery.representatives import descend


def expands(size, edges, most):
    sides = np.arange(2 ** (size - 1))[:, None] >> np.arange(size) & 1
    crossing = sum(sides[:, a] ^ sides[:, b] for a, b in edges)
    smaller = np.minimum(sides.sum(axis=1), size - sides.sum(axis=1))
    return bool(np.all(crossing >= np.minimum(most, smaller)))


def cubic_graph(size, seed):
    """A cycle and a random matching, with the vertices shuffled."""
    rng = np.random.default_rng(seed)
    ring = rng.permutation(size)
    pairs = [*zip(ring, np.roll(ring, 1), strict=True), *rng.permutation(size).reshape(-1, 2)]
    return sorted({tuple(sorted(map(int, pair))) for pair in pairs})


def assert_fills(size, edges, faces):
    """The faces are cycles, and a basis of all of them."""
    incidence, cycles = sparse.from_supports(edges, size), sparse.from_supports(faces, len(edges))
    assert sparse.multiply(cycles, incidence).nnz == 0
    assert len(faces) == gf2.rank(cycles) == len(edges) - size + 1


CASES = [
    ("rotated_surface:d=5", ["Y0"]),
    ("xzzx:d=5", ["Y0"]),
    ("toric:d=4", ["Y0*X1"]),
    ("toric:d=4", ["Y0*X1", "X0*Y1"]),
    ("cyclic:d=5", ["X0"]),
    ("color:d=5+color:d=5", ["Y0*Z1"]),
    ("bb72", ["X0*X1"]),
    ("bb72", ["Y0"]),
    (EIGHT_THREE_THREE, ["X0*Z2", "Y1"]),
]


@pytest.mark.parametrize(("name", "words"), CASES)
def test_a_graph_is_proved_exactly_when_no_light_fault_exists(name, words):
    code = qe.load_code(name) if isinstance(name, str) else qe.StabilizerCode.from_stabilizers(name)
    distance, rng = code.family.distance or 3, np.random.default_rng(0)
    operators = [code.logical(word) for word in words]
    if name == "bb72":
        operators = qe.surgery(code, operators).operators
    pairs = [pair for p in operators for pair in itertools.combinations(p.pauli_indices(), 2)]
    for count in range(12):
        extra = rng.choice(pairs, count).tolist()
        with warnings.catch_warnings(record=True, action="always") as caught:
            gadget = qe.surgery(code, operators, edges=extra, split=count % 2)
        verdict = lighter_than(gadget_faults(gadget)[0], distance)
        assert verdict.proved or verdict.faults is not None
        losses = [each for each in caught if "default max_weight" not in str(each.message)]
        assert verdict.proved == (gadget.proved_up_to == distance) == (not losses)
        assert gadget.target_distance == (distance if verdict.proved else len(verdict.faults))


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize(("name", "word"), [("xzzx:d=7", "Y0"), ("bb72", "X0*X1"), ("shor", "Y0")])
@pytest.mark.filterwarnings("ignore:the default max_weight")
def test_prove_gives_an_expander(name, word, split):
    code = qe.load_code(name)
    gadget = qe.surgery(code, code.logical(word), prove=True, split=split)
    assert gadget.expansion == gadget.proved_up_to == code.family.distance
    assert expands(len(gadget.vertex_qubits), gadget.edges, gadget.expansion)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 9, 16])
def test_a_spectral_gap_means_expansion(size):
    owners, path = np.zeros(size, int), list(itertools.pairwise(range(size)))
    assert has_spectral_gap(owners, path) == (size < 3)
    assert size == 1 or expands(size, expander(owners, path, np.random.default_rng(0)), size)


def test_the_cycle_basis_of_a_grid_is_its_squares():
    index = np.arange(30).reshape(5, 6)
    edges = [pair for row in (*index, *index.T) for pair in itertools.pairwise(row.tolist())]
    faces = short_cycles(30, edges, [], [0] * len(edges))
    assert_fills(30, edges, faces)
    assert set(map(len, faces)) == {4}


@pytest.mark.parametrize("most", [4, 5, 8])
def test_long_faces_are_cut(most):
    for size in range(3, 30):
        edges = [*itertools.pairwise(range(size)), (0, size - 1)]
        faces = cut_face(list(range(size)), edges, [2] * size, most)
        assert_fills(size, edges, faces)
        assert max(map(len, faces)) <= most
        assert len(faces) == -(-(size - 2) // (most - 2))


@pytest.mark.parametrize("size", [4, 16, 64, 256])
def test_the_parsimonious_cone_is_bounded(size):
    edges = cubic_graph(size, size)
    cells = parsimonious_cone(size, edges)
    assert cells.edges[: len(edges)] == edges
    assert_fills(len(cells.origins), cells.edges, cells.faces)
    assert max(map(len, cells.faces)) <= 5
    assert max(cells.degree) <= 10
    assert np.bincount(np.concatenate(cells.faces)).max() <= 8
    assert len(cells.edges) <= 3.2 * size * np.log2(size)


@pytest.mark.parametrize("seed", range(5))
def test_descent_keeps_the_class_and_the_sign(seed):
    code = random_code(seed, n=8, k=1)
    operator = code.basis[:1]
    for check in code.stabilizers[:3]:
        operator = operator.parse([operator[0] * check])
    lighter = descend(code, operator)[0]
    assert all((lighter * check).weight >= lighter.weight for check in code.stabilizers)
    assert prepared(code.stabilizers).peek_observable_expectation(lighter * operator[0]) == 1
