"""`distance` on codes, gadgets and fault complexes."""

import dataclasses

import pytest
import stim
from proving import lighter_than
from support import SMALL_FAMILIES, bare, brute_force_distance, random_code, random_logical

import qembed_sim as qe
from qembed_sim._embedding.embedding import gadget_faults


def assert_witness(code, found):
    assert found.witness.weight == found.upper == len(found.faults)
    assert all(map(found.witness.commutes, code.stabilizers))
    assert not all(found.witness.commutes(p) for pair in code.logicals for p in pair)


@pytest.mark.parametrize("seed", range(20))
def test_random_codes_agree_with_brute_force(seed):
    code = random_code(seed, n=8 + seed % 7, k=1 + seed % 2)
    found = qe.distance(code, trials=2)
    assert found.lower == found.upper == brute_force_distance(code)
    assert_witness(code, found)


@pytest.mark.parametrize(
    "name", [*SMALL_FAMILIES, "bb72", "bb90", "bb108", "gross", "color:d=9", "cyclic:d=9"]
)
def test_published_distances_are_proved_from_bare_checks(name):
    family = qe.load_code(name)
    code = bare(family, seed=1)
    found = qe.distance(code)
    assert (found.lower, found.upper) == (family.family.distance,) * 2
    assert found.exact and found.assumed_distance is None
    assert_witness(code, found)


def test_a_search_alone_is_not_a_proof():
    found = qe.distance(bare(qe.codes.gross()), budget=0)
    assert (found.lower, found.upper, found.exact) == (2, 12, False)
    assert str(found).startswith("2 <= distance <= 12\n")


def test_a_supplied_distance_is_named_only_where_the_bound_needs_it():
    gross = qe.codes.gross()
    for code, supplied, origin in [(gross, None, "family"), (bare(gross), 12, "caller")]:
        found = qe.distance(code, budget=0, code_distance=supplied)
        assert (found.lower, found.assumed_distance) == (12, 12)
        assert origin in found.lower_reason and "as supplied" in str(found).splitlines()[0]
    assert qe.distance(gross).assumed_distance is None


def test_a_refuted_distance_is_an_error():
    code = qe.codes.steane()
    with pytest.raises(qe.QembedError, match=r"distance 4, supplied by the caller.*weight 3"):
        qe.distance(code, code_distance=4)
    wrong = dataclasses.replace(code, family=dataclasses.replace(code.family, distance=5))
    with pytest.raises(qe.QembedError, match="family"):
        qe.distance(wrong)


def test_a_distance_is_no_number():
    found = qe.distance(qe.codes.five_qubit())
    for misuse in (int, float, range, lambda d: d == 3, lambda d: d >= 3, lambda d: d + 1):
        with pytest.raises(TypeError):
            misuse(found)
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.lower = 9
    assert found == qe.distance(qe.codes.five_qubit())


def test_layer_code_of_the_five_qubit_code():
    checks = ["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"]
    embedding = qe.layer_code(qe.StabilizerCode.from_stabilizers(checks))
    found = qe.distance(embedding, trials=50, budget=10**6)
    assert embedding.code.n == 709 and 5 < found.lower < found.upper == 15
    assert_witness(embedding.code, found)


@pytest.mark.parametrize("seed", range(8))
def test_a_gadget_certificate_never_exceeds_the_exhaustive_search(seed):
    code = random_code(seed, n=14, k=2) if seed % 2 else qe.codes.cyclic(5) + qe.codes.toric(4)
    gadget = qe.surgery(code, code.logical(random_logical(code, seed)))
    found = qe.distance(gadget)
    assert found.exact and len(found.witness) == gadget.code.n
    assert lighter_than(gadget_faults(gadget)[0], found.lower).proved


def test_the_gadget_distance_is_not_the_merged_code_distance():
    code = qe.codes.toric(5)
    with pytest.warns(qe.QembedWarning):
        gadget = qe.surgery(code, code.logical("Y0"), edges=[], split=True)
    found = qe.distance(gadget)
    assert (found.lower, found.upper, qe.distance(gadget.code).lower) == (1, 1, 5)
    assert found.witness.pauli_indices("X")[0] >= code.n


def test_a_gadget_inherits_the_assumption_of_its_source():
    code = qe.codes.bb72()
    gadget = qe.surgery(code, code.logical("X0*Y1"), prove=True)
    assumed, proved = qe.distance(gadget, budget=0), qe.distance(gadget)
    assert (assumed.lower, assumed.assumed_distance) == (6, 6)
    assert (proved.lower, proved.assumed_distance) == (6, None)


def test_a_fault_complex_counts_y_as_two_faults():
    spacetime = qe.memory(qe.load_code("toric:d=4"), rounds=3).fault_complex()
    found = qe.distance(spacetime)
    assert found.lower == found.upper == 4
    assert spacetime.fault_model().is_logical(found.witness)
    assert found.faults == tuple(map(spacetime.describe, found.witness))
    only_y = qe.StabilizerCode.from_stabilizers(["YYI", "IYY"])
    assert qe.distance(only_y).upper == 1
    assert qe.distance(qe.memory(only_y, rounds=2).fault_complex()).lower == 2


@pytest.mark.parametrize(
    ("subject", "options", "message"),
    [
        (qe.StabilizerCode.from_stabilizers(["XX", "ZZ"]), {}, "k = 0"),
        ("gross", {}, "load_code"),
        (qe.memory(qe.codes.steane(), rounds=1), {}, "to_circuit"),
        (qe.codes.steane(), {"trials": 0}, "trials"),
        (qe.codes.steane(), {"budget": -1}, "budget"),
        (qe.codes.steane(), {"seed": "a"}, "seed"),
        (stim.DetectorErrorModel("error(0.1) L0"), {"code_distance": 3}, "leave it out"),
    ],
)
def test_bad_input_is_refused(subject, options, message):
    with pytest.raises(qe.QembedError, match=message):
        qe.distance(subject, **options)


def test_idle_qubits_give_distance_one_without_a_logical_basis():
    checks = [stim.PauliString(text) for text in ("X0*X1*X2*X3", "Z0*Z1*Z2*Z3", "Z4*Z40000")]
    code = qe.StabilizerCode.from_stabilizers(
        [p + stim.PauliString(40001 - len(p)) for p in checks]
    )
    found = qe.distance(code)
    assert (found.lower, found.upper, found.faults) == (1, 1, ("X5",))
    assert "39,995" in found.upper_reason and "basis" not in vars(code)


def test_a_notebook_shows_both_bounds():
    html = qe.distance(bare(qe.codes.bb72()), budget=0)._repr_html_()
    assert "2 &lt;= distance &lt;= 6" in html and "at least 2" in html and "at most 6" in html
