"""A whole graph as input, and the report of a gadget that is too heavy."""

import itertools
import warnings

import pytest
from gadget_checks import assert_measures, keeps

import qembed_sim as qe

pytestmark = pytest.mark.filterwarnings("ignore:.*max_weight is")

TORIC = qe.codes.toric(3)


@pytest.mark.parametrize(
    ("name", "words", "options"),
    [
        ("rotated_surface:d=5", "Y0", {}),
        ("rotated_surface:d=5", "-Y0", {"split": True}),
        ("toric:d=7", "X0", {}),  # its one face is cut by further edges
        ("toric:d=3", "Y0*X1 X0*Y1", {"split": True}),
        ("cyclic:d=5", "Y0", {"max_weight": 4}),
        ("toric:d=5", "Y0", {"faces": "parsimonious"}),
        ("bb72", "Y0", {"faces": "parsimonious", "split": True}),
        ("bb72+bb72", "X0*X12", {"modular": True}),
        ("xzzx:d=3+steane", "X0*X1 Z0*Z1", {"modular": True}),
        ("repetition:d=3", "Z0", {}),
    ],
)
def test_a_gadget_is_rebuilt_from_its_graph(name, words, options):
    code = qe.load_code(name)
    made = qe.surgery(code, [code.logical(word) for word in words.split()], **options)
    # The form and the blocks show in the graph, but the choice of faces does not.
    kept = {key: options[key] for key in options.keys() & {"faces", "max_weight"}}
    rebuilt = qe.surgery(code, made.operators, graph=[list(e) for e in made.edges], **kept)
    assert (rebuilt.code, rebuilt.edges) == (made.code, made.edges)
    assert rebuilt.target_distance == made.target_distance
    assert rebuilt.proved_up_to == made.proved_up_to


@pytest.mark.parametrize("split", [False, True])
def test_checks_and_defects_take_paths_where_edges_are_missing(split):
    operators = [TORIC.logical("Y0*X1"), TORIC.logical("X0*Y1")]
    sizes = [p.weight + split * len(p.pauli_indices("Y")) for p in operators]
    order = [*range(0, sizes[0], 2), *range(1, sizes[0], 2)]
    graph = [*itertools.pairwise(order), *itertools.pairwise(range(sizes[0], sum(sizes)))]
    gadget = qe.surgery(TORIC, operators, graph=graph, split=split)
    assert_measures(gadget, operators)
    assert keeps(gadget, gadget.proved_up_to)


def test_a_weak_graph_warns():
    code = qe.codes.toric(5)
    with pytest.warns(qe.QembedWarning, match="at most 2, below the target of 5; add to `graph`"):
        gadget = qe.surgery(code, code.logical("Y0"), graph=itertools.pairwise(range(9)))
    assert gadget.proved_up_to is None
    assert keeps(gadget, 2) and not keeps(gadget, 3)


def test_further_vertices_touch_no_data():
    operator = TORIC.logical("X0")
    gadget = qe.surgery(TORIC, operator, graph=[(0, 3), (1, 3), (2, 3)])
    assert gadget.vertex_qubits == (0, 6, 12, None)
    assert_measures(gadget, [operator])
    assert keeps(gadget, gadget.target_distance)


@pytest.mark.parametrize(
    ("words", "options", "message"),
    [
        ("X0", {"graph": [(0, 1)]}, "no path from vertex 0 to vertex 2"),
        ("X0", {"graph": [(0, 6), (6, 12)]}, "names vertex 12 but not 3.*use `edges`"),
        ("X0", {"graph": [(0, 1), (1, 10**18)]}, "but not 3"),
        ("X0", {"graph": [(0, 1), (1, 2), (3, 4)]}, "to vertex 3"),
        ("X0", {"graph": [(0, 1, 2)]}, "pairs of vertices"),
        ("X0", {"graph": [(1, 1)]}, "does not join"),
        ("X0", {"graph": [], "edges": []}, "leave `edges` out"),
        ("X0", {"graph": [(0, 3), (1, 3), (2, 3)], "faces": "parsimonious"}, "own vertices"),
        ("X0 X1", {"graph": list(itertools.pairwise(range(6)))}, "joins operators 0 and 1"),
    ],
)
def test_refusals(words, options, message):
    with pytest.raises(qe.QembedError, match=message):
        qe.surgery(TORIC, [TORIC.logical(word) for word in words.split()], **options)


def test_exceeding_the_default_weight_is_reported_until_it_is_allowed():
    operator = TORIC.logical("Y0")
    complete = list(itertools.combinations(range(operator.weight), 2)) * 2
    with pytest.warns(qe.QembedWarning, match="default max_weight is 5.*pass max_weight=9"):
        gadget = qe.surgery(TORIC, operator, graph=complete)
    assert gadget.code.max_weight == 9
    with warnings.catch_warnings(action="error"):
        qe.surgery(TORIC, operator, graph=complete, max_weight=9)
