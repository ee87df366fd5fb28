import numpy as np
import pytest
import stim
from gadget_checks import assert_measures
from support import assert_valid_code, prepared, random_code

import qembed_sim as qe

# Logical Y of the three-qubit repetition code is YXX. In the paper's split form its vertices are
# X0, X1, X2 and Z0; edges 0 and 1 come from the checks, and edge 2 is the defect.
CODE = qe.StabilizerCode.from_stabilizers(["ZZ_", "-_ZZ"])
GRAPH = [[1, 0, 1], [1, 1, 0], [0, 1, 0], [0, 0, 1]]
MAPS = {
    "gluing": np.eye(6, dtype=int)[:4],
    "deformation": [[1, 0, 0], [0, 1, 0]],
    "defect": [[0, 0, 1], [0, 0, 0], [0, 0, 0], [0, 0, 0]],
}


def cone(code=CODE, ancilla=None, **changes):
    return qe.symplectic_cone(code, ancilla or qe.AncillaComplex(GRAPH), **(MAPS | changes))


@pytest.mark.parametrize("operator", ["+YXX", "-YXX"])
def test_the_vertices_multiply_to_the_signed_operator_and_the_defect(operator):
    merged = cone(measured=[operator]).code
    assert_valid_code(merged)
    assert merged.k == 0
    state = prepared(merged.stabilizers)
    assert state.peek_observable_expectation(stim.PauliString(operator + "__Z")) == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"deformation": [[1, 0, 0], [0, 0, 0]]}, "no chain map: data check 1"),
        ({"defect": None}, "defect compatibility fails: ancilla X checks 0 and 3"),
        ({"gluing": np.eye(6)[:3]}, "gluing has 3 rows, but needs 4"),
        ({"measured": ["XXX"]}, "does not measure"),
        ({"measured": ["YXX", "-YXX"]}, "-I"),
    ],
)
def test_the_failing_condition_is_named(changes, message):
    with pytest.raises(qe.QembedError, match=message):
        cone(**changes)


def test_an_unfilled_cycle_is_refused_unless_a_face_or_a_redundant_check_fills_it():
    triangle = [[1, 0, 1], [1, 1, 0], [0, 1, 1]]
    maps = {"gluing": np.eye(6)[:3], "defect": None}
    with pytest.raises(qe.QembedError, match=r"H1\(A\) has dimension 1"):
        cone(ancilla=qe.AncillaComplex(triangle), **maps)
    assert_valid_code(cone(ancilla=qe.AncillaComplex(triangle, [[1, 1, 1]]), **maps).code)
    ring = qe.StabilizerCode.from_stabilizers(["ZZ_", "-_ZZ", "-Z_Z"])
    assert_valid_code(cone(ring, qe.AncillaComplex(triangle), deformation=np.eye(3), **maps).code)


def test_an_ancilla_must_be_a_complex():
    with pytest.raises(qe.QembedError, match="X check 0 and Z check 0"):
        qe.AncillaComplex(GRAPH, z_checks=[[1, 0, 0]])
    with pytest.raises(qe.QembedError, match="meta-check 0"):
        qe.AncillaComplex(GRAPH, meta_checks=[[1, 1, 0, 0]])


@pytest.mark.parametrize("seed", range(8))
def test_a_users_own_maps_with_meta_checks(seed):
    """Bell surgery between two codes that differ in their signs alone, written out by hand."""
    a = random_code(seed, n=5, k=2)
    flip = stim.PauliString("X_Z_Y")
    b = qe.StabilizerCode.from_stabilizers([flip * check * flip for check in a.stabilizers])
    checks = a.matrix.toarray()
    twins = np.tile(np.eye(len(checks)), 2)
    ancilla = qe.AncillaComplex(np.roll(checks, 5, axis=1).T, meta_checks=checks)
    maps = {"gluing": np.kron(np.eye(2), np.tile(np.eye(5), 2)), "deformation": twins.T}
    gadget = qe.symplectic_cone(a + b, ancilla, **maps, meta_gluing=twins)
    assert_valid_code(gadget.code)
    assert (gadget.code.k, len(gadget.operators)) == (0, 4)
    circuit = qe.logical_measurement(gadget, rounds=2).to_circuit(gates="mpp")
    assert circuit.detector_error_model().num_observables == 8
    with pytest.raises(qe.QembedError, match=r"\(f, g, h\) is no chain map"):
        qe.symplectic_cone(a + b, ancilla, **maps, meta_gluing=np.roll(twins, 1, axis=0))


def test_a_meta_check_takes_the_faces_that_cancel_its_leftover_zs():
    """Measuring the stabilizer XX on a double edge, whose defect map leaves Z on the cycle."""
    code = qe.StabilizerCode.from_stabilizers(["-XX_", "ZZ_"])
    ancilla = qe.AncillaComplex([[1, 1], [1, 1], [0, 0]], [[1, 1]], meta_checks=[[1, 1, 0]])
    gadget = qe.symplectic_cone(
        code,
        ancilla,
        gluing=np.eye(6)[:3],
        deformation=[[0, 0], [1, 0]],
        defect=[[1, 1], [0, 0], [0, 0]],
        meta_gluing=[[1, 0]],
    )
    assert_valid_code(gadget.code)
    assert gadget.cone.meta_relations.toarray().tolist() == [[1, 0, 1, 1, 0, 1]]
    assert gadget.operators == [stim.PauliString("__X")]


@pytest.mark.parametrize("seed", range(5))
def test_lifts_keep_their_algebra_and_their_signs(seed):
    code = random_code(seed, n=7, k=3)
    gadget = qe.surgery(code, code.logical("Y0"), split=True)
    assert_valid_code(gadget.code)
    state = prepared([*gadget.code.stabilizers, *map(gadget.code.logical, ("Y0", "-X1"))])
    for name in ("Y0", "Y1", "-X2", "-Y0*Y1*X2"):
        assert state.peek_observable_expectation(gadget.lift(code.logical(name))) == 1
    with pytest.raises(qe.QembedError, match="anticommutes with the measured operator"):
        gadget.lift(code.logical("X0"))


@pytest.mark.parametrize("word", ["X0", "-Y0", "Z0"])
def test_one_graph_whose_vertices_hold_several_qubits_measures_any_logical(word, tmp_path):
    code, ports = qe.codes.five_qubit(), [[0, 1], [2, 3], [4], []]
    operator = code.logical(word)
    shares = [
        stim.PauliString([operator[qubit] if qubit in port else 0 for qubit in range(5)])
        for port in ports
    ]
    clashes = np.array([[not s.commutes(share) for share in shares] for s in code.stabilizers])
    ring = qe.AncillaComplex(np.eye(4) + np.roll(np.eye(4), 1, axis=0), z_checks=np.ones((1, 4)))
    gadget = qe.symplectic_cone(
        code,
        ring,
        gluing=[np.concatenate(share.to_numpy()) for share in shares],
        deformation=np.cumsum(clashes, axis=1) % 2,  # edge i joins vertices i and i + 1
        measured=[operator],
    )
    assert_measures(gadget, [operator])
    assert gadget.cone.measured_logicals() == [stim.PauliString(word.lstrip("-"))]
    assert gadget.cone.watched_rows.tolist() == [0, 1, 2, 3, 8]

    experiment = qe.logical_measurement(gadget, rounds=2)
    sampler = experiment.to_circuit().compile_detector_sampler(seed=0)
    assert not sampler.sample(20, append_observables=True).any()
    qe.save_embedding(gadget, tmp_path / "ring.json")
    assert qe.load_embedding(tmp_path / "ring.json").code == gadget.code
