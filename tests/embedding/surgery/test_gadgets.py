"""What every gadget must be, checked with Stim and with searches that share nothing with it."""

import itertools
import warnings

import numpy as np
import pytest
import stim
from gadget_checks import assert_measures, commuting_logicals, keeps
from support import (
    EIGHT_THREE_THREE,
    bare,
    brute_force_distance,
    random_code,
    random_logical,
)

import qembed_sim as qe
from qembed_sim._embedding.embedding import gadget_faults
from qembed_sim._faults.search import find_witnesses

pytestmark = pytest.mark.filterwarnings("ignore:the default max_weight")


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_random_signed_codes(seed, split):
    code = random_code(seed, n=7 + seed % 3, k=1 + seed % 2, redundant=seed % 3)
    operator = code.logical(random_logical(code, seed))
    faces = "parsimonious" if seed % 4 == 3 else "cycles"
    gadget = qe.surgery(code, operator, split=split, keep_representative=seed % 2, faces=faces)
    assert_measures(gadget, [operator])
    assert gadget.target_distance == brute_force_distance(code)
    assert keeps(gadget, gadget.target_distance)


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_several_operators_on_random_codes(seed, split):
    code = random_code(seed, n=9, k=3)
    operators = commuting_logicals(code, seed, 2 + seed % 2)
    gadget = qe.surgery(code, operators, split=split, keep_representative=seed < 4)
    assert_measures(gadget, operators)
    assert keeps(gadget, brute_force_distance(code))


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize(("name", "distance"), [("toric:d=3", 3), ("[[8,3,3]]", 3), ("bb72", 6)])
def test_operators_that_anticommute_qubit_by_qubit(name, distance, split):
    from_checks = qe.StabilizerCode.from_stabilizers
    code = from_checks(EIGHT_THREE_THREE) if name[0] == "[" else qe.load_code(name)
    operators = [code.logical("Y0*X1"), code.logical("X0*Y1")]
    gadget = qe.surgery(code, operators, split=split, keep_representative=name != "bb72")
    first, second = gadget.operators
    clashes = any(0 != a != b != 0 for a, b in zip(first, second, strict=True))
    assert clashes or name != "toric:d=3"
    assert "defect" in gadget.edge_kinds or not clashes
    assert_measures(gadget, operators)
    assert keeps(gadget, distance)


@pytest.mark.parametrize(("name", "distance"), [("five_qubit", 3), ("", 3), ("cyclic:d=5", 5)])
def test_every_logical_of_small_codes_keeps_the_distance(name, distance):
    code = qe.load_code(name) if name else qe.StabilizerCode.from_stabilizers(EIGHT_THREE_THREE)
    for letters in list(itertools.product("IXYZ", repeat=code.k))[1:]:
        word = "*".join(f"{letter}{i}" for i, letter in enumerate(letters) if letter != "I")
        gadget = qe.surgery(code, code.logical(word))
        assert gadget.target_distance == gadget.proved_up_to == distance
        assert keeps(gadget, distance)


@pytest.mark.parametrize(
    ("blocks", "distance"),
    [
        ("unrotated_surface:d=3+unrotated_surface:d=3", 3),
        ("rotated_surface:d=5+rotated_surface:d=5", 5),
        ("rotated_surface:d=5+unrotated_surface:d=3", 3),
        ("unrotated_surface:d=5+cyclic:d=5", 5),
        ("rotated_surface:d=5+five_qubit", 3),
    ],
)
def test_joint_measurements_keep_the_smaller_distance(blocks, distance):
    code = qe.load_code(blocks)
    gadget = qe.surgery(code, code.logical("Y0*Y1"))
    assert_measures(gadget, [code.logical("Y0*Y1")])
    assert gadget.target_distance == distance
    assert keeps(gadget, distance)


@pytest.mark.parametrize(("word", "most"), [("X0", 22), ("Y0", 40)])
def test_gross_code_gadgets_are_small_and_survive_another_search(word, most):
    code = bare(qe.codes.gross())
    gadget = qe.surgery(code, code.logical(word))
    assert gadget.added_qubits <= most
    assert max(gadget.code.max_weight, gadget.code.max_degree) <= 8
    assert gadget.target_distance == gadget.proved_up_to == 12
    assert len(find_witnesses(gadget_faults(gadget)[0], trials=2000, seed=1)[0]) == 12
    # Redundant checks imply some faces, which are left out.
    assert gadget.added_checks < gadget.added_qubits + 1
    assert qe.StabilizerCode.from_stabilizers(gadget.code.stabilizers).k == 11


@pytest.mark.parametrize("family", ["unrotated_surface", "rotated_surface", "xzzx"])
@pytest.mark.parametrize("d", [3, 4, 5])
def test_the_ladder(family, d):
    code = qe.load_code(f"{family}:d={d}")
    for split in (False, True):
        gadget = qe.surgery(code, code.logical("Y0"), split=split)
        assert gadget.added_qubits == 3 * d - 3 + split
        assert gadget.edge_kinds.count("extra") == d - 1
        assert gadget.edge_kinds.count("defect") == split
        assert keeps(gadget, d)


@pytest.mark.parametrize(
    ("name", "word", "shuffle"),
    [
        ("unrotated_surface:d=5", "Y0", None),
        ("unrotated_surface:d=5", "Y0", 1),
        ("rotated_surface:d=5", "X0", 2),
        ("xzzx:d=5", "Y0", 3),
        ("xzzx:d=15", "Y0", 4),  # too large for a proof
        ("rotated_surface:d=5+rotated_surface:d=5", "Y0*Y1", None),
        ("rotated_surface:d=5+unrotated_surface:d=4", "X0*Z1", None),
    ],
)
def test_surface_code_gadgets_are_matchable(name, word, shuffle):
    family = qe.load_code(name)
    code = family if shuffle is None else bare(family, shuffle)
    gadget = qe.surgery(code, code.logical(word))
    experiment = qe.logical_measurement(gadget, rounds=2)
    model = experiment.to_circuit(qe.NoiseModel.phenomenological(0.01)).detector_error_model(
        decompose_errors=True, block_decomposition_from_introducing_remnant_edges=True
    )
    errors = [line for line in model.flattened() if line.type == "error"]
    parts = [part for error in errors for part in error.target_groups()]
    assert max(sum(t.is_relative_detector_id() for t in part) for part in parts) == 2
    assert gadget.target_distance == family.family.distance
    assert gadget.code.max_weight <= 5


@pytest.mark.parametrize("name", ["unrotated_surface:d=3", "toric:d=3"])
def test_the_papers_graph_has_distance_one(name):
    code = qe.load_code(name)
    with pytest.warns(qe.QembedWarning, match="at most 1, below the target of 3"):
        gadget = qe.surgery(code, code.logical("Y0"), split=True, edges=[])
    assert (gadget.target_distance, gadget.proved_up_to) == (1, None)
    model, errors = gadget_faults(gadget)
    defect = stim.PauliString(gadget.code.n)
    defect[code.n + gadget.edge_kinds.index("defect")] = "X"
    assert model.is_logical(np.array([list(errors).index(defect)]))
    if gadget.code.k:  # the merged code's own distance hides this
        assert brute_force_distance(gadget.code) == 3


def test_split_form_corrections():
    code = qe.StabilizerCode.from_stabilizers(["YYI", "IYY"])
    operator = stim.PauliString("YYY")
    gadget = qe.surgery(code, operator, split=True, edges=[])
    assert_measures(gadget, [operator])
    defects = [code.n + i for i, kind in enumerate(gadget.edge_kinds) if kind == "defect"]
    # A check that is Y on a split qubit takes that qubit's defect edge.
    assert gadget.code.stabilizers[0].pauli_indices("Z") == defects[:2]
    # Unsigned, the vertices multiply to -1 per split qubit, the operator, and Z on the defects.
    product = stim.PauliString(gadget.code.n)
    for vertex in gadget.code.stabilizers[2:8]:
        product *= vertex * vertex.sign
    expected = -operator + stim.PauliString(gadget.added_qubits)
    for qubit in defects:
        expected[qubit] = "Z"
    assert product == expected


def test_a_graph_in_pieces_is_joined_so_that_no_factor_is_measured():
    code = qe.load_code("steane+steane")
    with warnings.catch_warnings(action="ignore", category=qe.QembedWarning):
        gadget = qe.surgery(code, code.logical("X0*X1"), edges=[])
    assert gadget.edge_kinds.count("extra") >= 1
    assert qe.StabilizerCode.from_stabilizers(gadget.code.stabilizers).k == 1


def test_a_weight_one_logical_needs_no_ancilla():
    code = qe.StabilizerCode.from_stabilizers(["ZZII", "-IZZI"])  # qubit 3 is idle
    for text, lightest in [("-ZZZI", 1), ("IIIY", 1), ("XXXI", 3)]:
        gadget = qe.surgery(code, text)
        assert (gadget.operators[0].weight, gadget.added_qubits) == (lightest, lightest - 1)
        assert_measures(gadget, [stim.PauliString(text)])


def test_a_code_too_large_to_search_gets_a_proved_expander():
    code = qe.layer_code(qe.codes.xzzx(4)).code
    heavy = code.logical("Y0")
    gadget = qe.surgery(code, heavy)
    assert code.n > 6000
    assert gadget.target_distance is None
    assert gadget.expansion == heavy.weight
    incidence = np.zeros((len(gadget.vertex_qubits), gadget.added_qubits))
    for index, ends in enumerate(gadget.edges):
        incidence[ends, index] = 1, -1
    assert np.linalg.eigvalsh(incidence @ incidence.T)[1] > 2
    with pytest.warns(qe.QembedWarning, match="not proved.*searched only in part"):
        qe.surgery(code, heavy, edges=[])
