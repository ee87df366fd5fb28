"""Each option of `surgery`, and what it refuses."""

import pickle

import numpy as np
import pytest

import qembed_sim as qe

TORIC = qe.codes.toric(3)
X0, Z0, X1, Y0 = map(TORIC.logical, ["X0", "Z0", "X1", "Y0"])


@pytest.mark.parametrize(
    ("operator", "options", "message"),
    [
        ("X0", {}, r"no logical operator: it anticommutes with check \d+"),
        ("I" * 18, {}, "operator 0 .* is the identity"),
        ([X0, -TORIC.stabilizers[0]], {}, "operator 1 .* is a stabilizer"),
        ([X1, X0, Z0], {}, "operator 1 .* and operator 2 .* anticommute"),
        ([X0, X1, -X0 * X1], {}, "dependent.* operator 2 .* equals operator 0 .* times operator 1"),
        ([X0, X0 * TORIC.stabilizers[0]], {}, "dependent"),
        ([], {}, "empty"),
        ("XX", {}, "acts on 2 qubits, but 18"),
        (None, {}, "expected a list of Pauli strings"),
        (X0, {"faces": "cycle"}, "did you mean 'cycles'"),
        (X0, {"split": "no"}, "split must be True or False"),
        (X0, {"distance": 0}, "distance must be an integer of at least 1"),
        (X0, {"effort": 0.5}, "effort must be"),
        (X0, {"seed": -1}, "seed must be"),
        (X0, {"max_weight": 3}, "max_weight must be an integer of at least 4"),
        (X0, {"edges": 3}, "pairs of qubits"),
        (X0, {"edges": [0, 6]}, "one item is 0"),
        (X0, {"edges": [(0, 6.0)]}, "a qubit in edges must be an integer"),
        (X0, {"edges": [(0, 1)]}, r"\(0, 1\) does not join .* 0, 6, 12"),
        (X0, {"edges": [(0, 0)]}, "does not join"),
        (Y0, {"edges": [], "split": True, "prove": True}, "could not be shown"),
    ],
)
def test_refusals(operator, options, message):
    with pytest.raises(qe.QembedError, match=message):
        qe.surgery(TORIC, operator, **options)


def test_a_code_without_logicals_is_refused():
    with pytest.raises(qe.QembedError, match="k = 0"):
        qe.surgery(qe.StabilizerCode.from_stabilizers(["XX", "ZZ"]), "XX")


@pytest.mark.filterwarnings("ignore:the default max_weight")
def test_the_representative_is_lightened_unless_it_is_kept():
    code = qe.codes.five_qubit()
    operator = -code.logical("Y0")
    assert qe.surgery(code, operator).operators[0].weight == 3
    assert qe.surgery(code, operator, keep_representative=True).operators == [operator]


def test_own_edges_are_all_taken():
    code = qe.codes.unrotated_surface(5)
    pairs = [*code.family.edges, (0, 1)]  # the last doubles an edge that a check has
    gadget = qe.surgery(code, code.logical("Y0"), edges=np.array(pairs))
    kinds = zip(gadget.edges, gadget.edge_kinds, strict=True)
    extra = [{gadget.vertex_qubits[v] for v in ends} for ends, kind in kinds if kind == "extra"]
    assert extra == list(map(set, pairs))
    assert gadget.target_distance == 5


def test_a_lower_distance_saves_qubits_and_a_higher_one_warns():
    code = qe.codes.unrotated_surface(7)
    operator = code.logical("Y0")
    lower = qe.surgery(code, operator, distance=3)
    assert lower.target_distance == 3
    assert lower.added_qubits < qe.surgery(code, operator).added_qubits
    with pytest.warns(qe.QembedWarning, match="at most 7, below the target of 9"):
        assert qe.surgery(code, operator, distance=9).target_distance == 7


def test_the_gadget_may_exceed_the_distance_of_its_code():
    code = qe.codes.repetition(5)  # its only light logical is the one measured
    assert qe.surgery(code, code.logical("Z0"), distance=5).target_distance == 5


def test_max_weight_trades_qubits_for_lighter_checks():
    code = qe.codes.bb72()
    default, light = (qe.surgery(code, code.logical("Y0"), max_weight=w) for w in (None, 7))
    assert (default.code.max_weight, light.code.max_weight) == (8, 7)
    assert default.added_qubits < light.added_qubits
    with pytest.warns(qe.QembedWarning, match="max_weight is 6, but .* of 7"):
        qe.surgery(code, code.logical("X0"), max_weight=6)


def test_the_same_seed_gives_the_same_gadget():
    code = qe.codes.cyclic(7)
    first, second = (qe.surgery(code, code.logical("X0"), seed=3) for _ in range(2))
    assert first.code == second.code == pickle.loads(pickle.dumps(first)).code


@pytest.mark.parametrize("options", [{}, {"split": True}, {"faces": "parsimonious"}])
def test_everything_has_a_place_of_its_own(options):
    code = qe.codes.rotated_surface(9)
    gadget = qe.surgery(code, code.logical("Y0"), **options)
    places = np.vstack([gadget.code.coordinates, gadget.code.check_coordinates])
    assert len(np.unique(places, axis=0)) == gadget.code.n + len(gadget.code.stabilizers)
    assert np.array_equal(places[: code.n], code.coordinates)


def test_a_weight_limit_suits_a_gadget_without_edges():
    assert qe.surgery(qe.load_code("repetition:d=3"), "ZII", max_weight=5).added_qubits == 0
