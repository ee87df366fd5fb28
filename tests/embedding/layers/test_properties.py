"""What holds for every input, in every form."""

from functools import partial

import numpy as np
import pytest
import stim
from proving import lighter_than
from support import assert_valid_code, brute_force_distance, prepared, random_code, random_logical

import qembed_sim as qe
from qembed_sim._algebra import gf2, sparse
from qembed_sim._codes.stabilizer_code import code_faults
from qembed_sim._embedding.layers import assemble

code_of = qe.StabilizerCode.from_stabilizers
NESTED_YS = ["Y" * 12] + [f"Y{i}*Y{11 - i}" for i in range(6)]
CONSTRUCTIONS = {
    "layer": qe.layer_code,
    "layer-literal": partial(qe.layer_code, form="literal"),
    "layer-spaced": partial(qe.layer_code, spacing=2),
    "reduced": qe.reduce_weight,
    "reduced-literal": partial(qe.reduce_weight, form="literal"),
}
SPECIAL = {
    "two-y-pairs": ["YYI", "-IYY"],
    "nested-ys": NESTED_YS,
    "bell-pair": ["XX", "ZZ", "-YY"],
    "one-check": ["-XYZ"],
    "one-qubit": ["-Y"],
    "identity-rows": ["III", "XZY", "III"],
    "only-identity": ["II"],
    "idle-qubits": ["IXIZI", "-IZIXI"],
    "weight-one": ["-ZII", "IYI"],
    "repeated": ["-XYI", "-XYI", "-XYI", "ZZX"],
}


def random_css_code(seed, n):
    rng = np.random.default_rng(seed)
    hx = rng.integers(2, size=(rng.integers(2, n // 2 + 1), n))
    allowed = gf2.kernel(sparse.mod2(hx)).toarray()
    hz = rng.integers(2, size=(rng.integers(2, n // 2 + 1), len(allowed))) @ allowed % 2
    error = stim.PauliString(rng.integers(4, size=n).tolist())  # gives consistent signs
    checks = list(qe.StabilizerCode.from_css(hx, hz).stabilizers)
    return code_of([error * checks[i] * error for i in rng.permutation(len(checks))])


@pytest.fixture
def with_h1_test(monkeypatch):
    """Make the cone verify what the constructions only promise it: H1(A) = 0 and the signs."""

    def cone(*args, **options):
        return qe.symplectic_cone(*args, **options | {"assume_exact": False})

    monkeypatch.setattr(assemble, "symplectic_cone", cone)


def assert_sound(embedding, weight=9, degree=8):
    source, output = embedding.source, embedding.code
    assert output.stabilizers.anticommutation(output.stabilizers).nnz == 0
    assert output.max_weight <= weight and output.max_degree <= degree
    assert output.k == source.k
    assert output.n == embedding.grid.num_qubits
    assert output.logicals == [tuple(map(embedding.lift, pair)) for pair in source.logicals]
    if output.n < 12_000:
        assert output.n - gf2.rank(output.matrix) == source.k
    if output.coordinates is not None:
        assert_local(output, embedding.cone.data.n)


def assert_local(code, qubit_layer_qubits):
    entries = code.stabilizers.letters.tocoo()
    reach = np.abs(code.check_coordinates[entries.row] - code.coordinates[entries.col])
    assert reach.sum(axis=1).max(initial=0) <= 0.5
    # Half a step along x puts the qubits of the qubit layers on grid edges too.
    on_edges = code.coordinates.copy()
    on_edges[:qubit_layer_qubits, 0] += 0.5
    assert np.all(np.sum(on_edges % 1 != 0, axis=1) == 1)
    names = on_edges @ (2 * on_edges.max() + 1) ** np.arange(3)
    assert np.unique(names, return_counts=True)[1].max() <= 3


def assert_signs_are_kept(embedding, seed):
    """In Stim's simulator, an encoded state gives lifted operators the values they had before."""
    source = embedding.source
    assert_valid_code(embedding.code)
    fixed = [source.logical(f"{'-' * (i % 2)}{'YXZ'[(i + seed) % 3]}{i}") for i in range(source.k)]
    before = prepared([*source.stabilizers, *fixed])
    after = prepared([*embedding.code.stabilizers, *map(embedding.lift, fixed)])
    rng, probe = np.random.default_rng(seed), stim.PauliString(source.n)
    for factor in [*source.stabilizers, *fixed] * 2:
        probe *= factor
        probe *= int(rng.choice([1, -1]))
        value = before.peek_observable_expectation(probe)
        assert value != 0 and after.peek_observable_expectation(embedding.lift(probe)) == value


@pytest.mark.parametrize("name", CONSTRUCTIONS)
@pytest.mark.parametrize("seed", range(8))
def test_random_signed_codes(name, seed, with_h1_test):
    n = 3 + seed % 4
    embedding = CONSTRUCTIONS[name](random_code(seed, n=n, k=1 + seed % 2, redundant=seed % 3 > 0))
    assert_sound(embedding)
    if embedding.code.n < 900:
        assert_signs_are_kept(embedding, seed)


@pytest.mark.parametrize("name", CONSTRUCTIONS)
@pytest.mark.parametrize("seed", range(3))
def test_dense_codes_get_light_checks(name, seed):
    assert_sound(CONSTRUCTIONS[name](random_code(seed, n=9, k=3, redundant=1)))


@pytest.mark.parametrize("name", CONSTRUCTIONS)
@pytest.mark.parametrize("case", SPECIAL)
def test_special_inputs(name, case):
    embedding = CONSTRUCTIONS[name](code_of(SPECIAL[case]))
    assert_sound(embedding)
    if embedding.code.n < 500:
        assert_signs_are_kept(embedding, 0)


@pytest.mark.parametrize("name", CONSTRUCTIONS)
def test_a_code_with_no_checks(name):
    assert_sound(CONSTRUCTIONS[name](qe.StabilizerCode.from_symplectic(np.zeros((0, 4)))))


@pytest.mark.parametrize("seed", range(8))
def test_css_form_is_css_with_weight_and_degree_six(seed, with_h1_test):
    embedding = qe.layer_code(
        random_css_code(seed, 6 + seed % 3), form="css", spacing=1 + seed // 7
    )
    assert_sound(embedding, weight=6, degree=6)
    assert embedding.code.is_css
    assert_signs_are_kept(embedding, seed)


@pytest.mark.parametrize("name", CONSTRUCTIONS)
def test_lifting_keeps_products_and_logical_names(name):
    code = random_code(1, n=5, k=3)
    embedding = CONSTRUCTIONS[name](code)
    state = prepared(embedding.code.stabilizers)
    for seed in range(6):
        product = random_logical(code, seed)
        ratio = embedding.lift(code.logical(product)) * embedding.code.logical(product)
        assert state.peek_observable_expectation(ratio) == 1


@pytest.mark.parametrize("seed", range(10))
def test_the_distance_never_falls(seed):
    candidates = (random_code(100 * seed + i, n=4 + seed % 2, k=1, redundant=0) for i in range(99))
    general = next(code for code in candidates if brute_force_distance(code) > 1)
    candidates = (random_css_code(100 * seed + i, 7) for i in range(999))
    css = next(code for code in candidates if (brute_force_distance(code) or 0) > 1)
    for embedding in (
        qe.layer_code(general),
        qe.reduce_weight(general),
        qe.layer_code(general, form="literal"),
        qe.reduce_weight(general, form="literal"),
        qe.layer_code(css, form="css"),
        qe.reduce_weight(css),
    ):
        model, _ = code_faults(embedding.code)
        assert lighter_than(model, brute_force_distance(embedding.source)).proved
