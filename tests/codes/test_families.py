import pytest
from support import SMALL_FAMILIES, assert_valid_code, brute_force_distance

import qembed_sim as qe
from qembed_sim._codes.families.catalogue import FAMILIES

PUBLISHED = {
    "unrotated_surface:d=4": (25, 1, 4),
    "rotated_surface:d=4": (16, 1, 4),
    "xzzx:d=5": (25, 1, 5),
    "toric:d=2": (8, 2, 2),
    "toric:d=5": (50, 2, 5),
    "color:d=7": (37, 1, 7),
    "cyclic:d=7": (25, 1, 7),
    "bb72": (72, 12, 6),
    "bb90": (90, 8, 10),
    "bb108": (108, 8, 10),
    "gross": (144, 12, 12),
    "bb288": (288, 12, 18),
    "bivariate_bicycle:l=6,m=6,a=x^3+y+y^2,b=y^3+x+x^2": (72, 12, 6),
    "hypergraph_product:h1=0001111/0110011/1010101": (58, 16, 3),
}


@pytest.mark.parametrize("family", SMALL_FAMILIES)
def test_small_families_have_the_distance_that_they_claim(family):
    code = qe.load_code(family)
    assert_valid_code(code)
    assert brute_force_distance(code) == code.family.distance
    assert qe.load_code(code.family.name) == code


@pytest.mark.parametrize("family", PUBLISHED)
def test_larger_families_have_their_published_parameters(family):
    code = qe.load_code(family)
    assert_valid_code(code)
    assert (code.n, code.k, qe.distance(code, budget=0).upper) == PUBLISHED[family]


def test_the_catalogue_is_public():
    assert sorted(qe.codes.__all__) == sorted(FAMILIES)


def test_the_families_logicals_are_pinned():
    """Stored results say "Y0". If this test fails, their meaning has changed."""
    bases = {family: [str(p) for p in qe.load_code(family).basis] for family in SMALL_FAMILIES}
    assert bases == {
        "repetition:d=3": ["+XXX", "+Z__"],
        "unrotated_surface:d=3": ["+X____X____X__", "+ZZZ__________"],
        "rotated_surface:d=3": ["+X__X__X__", "+ZZZ______"],
        "xzzx:d=3": ["+X__Z__X__", "+ZXZ______"],
        "toric:d=3": [
            "+X_____X_____X_____",
            "+___XXX____________",
            "+ZZZ_______________",
            "+___Z_____Z_____Z__",
        ],
        "color:d=3": ["+XXX____", "+ZZZ____"],
        "five_qubit": ["+XXXXX", "+ZZZZZ"],
        "steane": ["+XXXXXXX", "+ZZZZZZZ"],
        "shor": ["+XXX______", "+Z__Z__Z__"],
        "cyclic:d=5": ["+XXXXXXXXXXXXX", "+ZZZZZZZZZZZZZ"],
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("toric", "toric:d=D"),
        ("toric:L=3", "toric:d=D"),
        ("toric:d=3,d=5", "toric:d=D"),
        ("toric:d=three", "must be an integer"),
        ("toric:d=1", "at least 2"),
        ("toric:d=100000", "past the limit"),
        ("torik:d=3", "toric"),
        ("color:d=4", "odd"),
        ("steane:d=3", "write it as steane"),
        ("bivariate_bicycle:l=3,m=3,a=x+z,b=y", "the term 'z'"),
        ("bivariate_bicycle:l=3,m=3,a=x^3+1,b=y", "repeats"),
    ],
)
def test_a_mistyped_family_is_explained(text, message):
    with pytest.raises(qe.QembedError, match=message):
        qe.load_code(text)


def test_generalized_bicycle_codes_have_their_published_parameters():
    """Two codes from the documentation and the tests of QuantumClifford.jl."""
    code = qe.load_code("generalized_bicycle:l=5,a=1+x^4,b=1+x+x^2+x^4")
    assert (code.n, code.k, qe.distance(code).lower) == (10, 2, 3)
    other = qe.codes.generalized_bicycle(35, [0, 15, 16, 18], [0, 1, 24, 27])
    assert (other.n, other.k, qe.distance(other, budget=0).upper) == (70, 8, 10)
    assert qe.load_code(f"{other.family.name}+steane") == other + qe.codes.steane()
    with pytest.raises(qe.QembedError, match="b must be a polynomial in x alone"):
        qe.codes.generalized_bicycle(5, "1+x", "1+y")


def test_a_lifted_product_has_its_published_parameters():
    """The [[544, 80]] code of Xu et al., arXiv:2308.08648."""
    exponents = [[0, 0, 0, 0, 0], [0, 2, 4, 7, 11], [0, 3, 10, 14, 15]]
    code = qe.codes.lifted_product(16, [[f"x^{e}" for e in row] for row in exponents])
    assert (code.n, code.k, code.max_weight) == (544, 80, 8)


def test_a_lifted_product_holds_the_simpler_products():
    plain = qe.codes.lifted_product(1, [[1, 1, 0], [0, 1, 1]], [[1, 1], [1, 0], [0, 1]])
    assert plain == qe.codes.hypergraph_product("110/011", "11/10/01")
    bicycle = qe.load_code("lifted_product:l=6,m=6,a=x^3+y+y^2,b=y^3+x^5+x^4")
    assert bicycle == qe.codes.bb72()


@pytest.mark.parametrize(
    ("matrix", "message"),
    [([["1", "x"], ["x"]], "equally long"), ([[0, 2]], "no polynomial"), ("1;z", "the term 'z'")],
)
def test_a_faulty_matrix_of_polynomials_is_refused(matrix, message):
    with pytest.raises(qe.QembedError, match=message):
        qe.codes.lifted_product(5, matrix)
