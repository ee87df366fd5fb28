"""Sizes, distances, refusals, and each place where the paper had to be corrected."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
import stim
from support import EIGHT_THREE_THREE, brute_force_distance

import qembed_sim as qe
from qembed_sim._algebra import gf2, sparse
from qembed_sim._embedding.layers import assemble, defects, grid, reduce_weight
from qembed_sim._embedding.layers.cells import EDGE, FACE, CheckLayers

code_of = qe.StabilizerCode.from_stabilizers
RUNNING_EXAMPLE = code_of(["XIZ", "ZZX"])
NESTED_YS = code_of(["Y" * 24] + [f"Y{i}*Y{23 - i}" for i in range(12)])


@pytest.mark.parametrize(
    ("code", "literal", "compact", "reduced"),
    [
        (RUNNING_EXAMPLE, 163, 51, 49),
        (qe.codes.five_qubit(), 3_901, 709, 513),
        (code_of(EIGHT_THREE_THREE), 25_403, 963, 963),
        (qe.codes.xzzx(5), 1_070_577, 154_461, 4_073),
    ],
)
def test_sizes(code, literal, compact, reduced):
    with pytest.raises(qe.QembedError, match=f"would have {literal:,} qubits"):
        qe.layer_code(code, form="literal", max_qubits=literal - 1)
    assert qe.layer_code(code, max_qubits=compact).code.n == compact
    assert qe.reduce_weight(code).code.n == reduced


def test_steane_is_smaller_in_the_css_form():
    steane = qe.codes.steane()
    assert [qe.layer_code(steane, form=form).code.n for form in ("css", "compact")] == [283, 1243]


@pytest.mark.parametrize("build", [qe.layer_code, qe.reduce_weight])
def test_distances(build):
    assert brute_force_distance(build(RUNNING_EXAMPLE).code) == 2
    for code, distance in ((code_of(EIGHT_THREE_THREE), 9), (qe.codes.five_qubit(), 15)):
        assert qe.distance(build(code).code, budget=0).upper == distance


def test_spacing_enlarges_the_grid_and_the_distance():
    spaced = qe.layer_code(RUNNING_EXAMPLE, spacing=2).code
    assert spaced.coordinates.max(axis=0).tolist() == [3, 7, 3]
    assert qe.distance(spaced).lower == 4


def test_coordinates_reach_the_circuit():
    code = qe.layer_code(RUNNING_EXAMPLE).code
    placed = qe.memory(code, rounds=1).to_circuit().get_final_qubit_coordinates()
    assert [placed[qubit][:3] for qubit in range(code.n)] == code.coordinates.tolist()
    assert len(placed) == code.n + len(code.stabilizers)


@pytest.mark.parametrize("build", [qe.layer_code, qe.reduce_weight])
def test_the_output_is_an_ordinary_code(build, tmp_path):
    embedding = build(RUNNING_EXAMPLE)
    code = embedding.code
    assert not embedding.is_measurement
    qe.save_code(code, tmp_path / "code.json")
    assert qe.load_code(tmp_path / "code.json") == code
    experiment = qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=2)
    assert experiment.to_circuit(qe.NoiseModel.circuit(1e-3)).detector_error_model().num_errors > 0
    assert qe.reduce_weight(code).code.k == 1


def test_only_logicals_are_lifted():
    with pytest.raises(qe.QembedError, match="anticommutes with check 0"):
        qe.layer_code(RUNNING_EXAMPLE).lift("ZII")


def test_logical_x_runs_along_z():
    """A plane of constant x can glue only to this orientation of the qubit layers."""
    layered = qe.layer_code(code_of(["XI"]), spacing=3)
    support = layered.lift("IX").pauli_indices()
    assert layered.code.coordinates[support].tolist() == [[0, 4, z] for z in range(3)]


def test_a_check_layer_is_a_union_of_its_planes():
    """As a direct sum, they would measure the X and Z parts of the check separately."""
    layered = qe.layer_code(code_of(["XZ"]), spacing=3)
    assert layered.cone.ancilla.cocycles.shape[0] == 1
    assert layered.code.n - gf2.rank(layered.code.matrix) == 1


def test_clashes_balance_only_modulo_two():
    code = code_of(["XXXZ", "ZZZX"])
    layered = qe.layer_code(code)
    first, _, _ = defects.clashes(code.stabilizers, layered.grid)
    assert np.bincount(first).tolist() == [3, 1]
    assert layered.code.stabilizers.anticommutation(layered.code.stabilizers).nnz == 0


def test_a_pivot_needs_its_square_and_not_only_its_path():
    layers = CheckLayers.on(qe.layer_code(RUNNING_EXAMPLE).grid)
    edges, faces = layers.boundary(EDGE), layers.boundary(FACE)
    upright = layers.centres(FACE)[:, 1] % 1 != 0
    cycles = edges.shape[0] - gf2.rank(edges)
    assert (cycles - gf2.rank(faces), cycles - gf2.rank(faces[np.flatnonzero(upright)])) == (0, 1)


def test_a_mixed_check_does_not_cap_the_distance():
    code, corner = code_of(["XZ"]), np.array([0])
    assert qe.distance(qe.layer_code(code, spacing=5).code).lower == 5
    trimmed = grid.Grid((5, 2, 5), corner, corner, np.arange(2))
    assert qe.distance(assemble.assemble(code, trimmed, geometric=True).code).upper == 3


def test_the_css_grid_is_padded():
    code = code_of(["XXXX", "ZZZZ"])
    padded = qe.layer_code(code, form="css")
    cramped = assemble.assemble(code, replace(padded.grid, slots=(1, 4, 1)), geometric=True)
    assert [brute_force_distance(e.code) for e in (cramped, padded)] == [1, 2]
    assert qe.layer_code(qe.codes.repetition(4), form="css").grid.shape == (2, 4, 3)


def test_heavy_checks_with_few_colours_are_padded():
    code = code_of(["X" * 8 + "I" * 8, "Z" * 8 + "I" * 8, "I" * 8 + "Y" * 8, "I" * 8 + "Z" * 8])
    reduced = qe.reduce_weight(code)
    assert reduce_weight.num_colours(reduced.grid.x) == 2 and reduced.grid.shape[0] == 3


@pytest.mark.parametrize("form", ["compact", "literal"])
def test_checks_that_commute_on_every_qubit_may_need_a_pivot(form):
    reduced = qe.reduce_weight(code_of(["YYI", "IYY"]), form=form)
    assert reduced.grid.pivots.pairs.tolist() == [[0, 1]]
    assert reduced.cone.defect.nnz > 0


def test_y_against_y_counts_as_a_clash_when_colouring(monkeypatch):
    assert qe.reduce_weight(NESTED_YS).code.max_weight <= 7
    # No two of these checks anticommute on a qubit, so the paper separates only those that overlap.
    monkeypatch.setattr(
        reduce_weight, "_check_colours", lambda checks: reduce_weight.colouring(checks.letters.T)
    )
    assert qe.reduce_weight(NESTED_YS).code.max_weight > 9


@pytest.mark.parametrize("seed", range(5))
def test_colourings_are_proper(seed):
    groups = sparse.mod2(np.random.default_rng(seed).random((30, 40)) < 0.1)
    colours = reduce_weight.colouring(groups)
    assert all(len(set(colours[group])) == len(group) for group in sparse.supports(groups))


def test_a_very_heavy_check_is_reduced_without_its_conflict_graph():
    assert (
        reduce_weight.num_colours(reduce_weight.colouring(sp.csr_array(np.ones((2, 20_000)))))
        == 20_000
    )


def test_a_high_rate_code_with_heavy_checks():
    reduced = qe.reduce_weight(code_of(["X" * 300, "Z" * 300])).code
    assert (reduced.k, reduced.max_weight) == (298, 5)
    assert reduced.basis.anticommutation(reduced.stabilizers).nnz == 0


def test_weight_reduction_does_not_depend_on_the_process():
    script = (
        "import qembed_sim as qe; print(qe.reduce_weight(qe.codes.bb72()).code.stabilizers.digest)"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    output = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert output.strip() == qe.reduce_weight(qe.codes.bb72()).code.stabilizers.digest


def test_a_large_output_is_refused_with_its_size():
    with pytest.raises(qe.QembedError, match=r"have [\d,]+ qubits, past the limit of 2,000,000"):
        qe.layer_code(qe.codes.gross())
    with pytest.raises(qe.QembedError, match="raise max_qubits"):
        qe.layer_code(RUNNING_EXAMPLE, spacing=10**30)


@pytest.mark.parametrize("build", [qe.layer_code, qe.reduce_weight])
def test_a_large_input_is_refused_before_its_checks_are_compared(build, monkeypatch):
    monkeypatch.setattr(grid, "_upper_entries", None)
    star = code_of([stim.PauliString({0: "Z", q: "Z", 999: "I"}) for q in range(1, 999)])
    with pytest.raises(qe.QembedError, match="at least"):
        build(star)


@pytest.mark.parametrize(
    ("build", "options", "message"),
    [
        (qe.layer_code, {"form": "css"}, r"check 0 is \+X_Z; use form 'compact'"),
        (qe.layer_code, {"form": "litteral"}, "did you mean 'literal'"),
        (qe.layer_code, {"spacing": 0}, "spacing must be an integer of at least 1"),
        (qe.layer_code, {"spacing": 1.5}, "not 1.5"),
        (qe.reduce_weight, {"form": "css"}, "choose from compact, literal"),
        (qe.reduce_weight, {"max_qubits": None}, "max_qubits must be an integer"),
    ],
)
def test_bad_options(build, options, message):
    with pytest.raises(qe.QembedError, match=message):
        build(RUNNING_EXAMPLE, **options)


def test_a_greater_height_buys_distance():
    code = qe.codes.steane()
    least, same, tall = (qe.reduce_weight(code, height=height).code for height in (None, 4, 6))
    assert least == same
    assert (tall.n, tall.k, tall.max_weight) == (1117, 1, 7)
    assert qe.distance(least, trials=200, budget=0).upper == 14
    assert qe.distance(tall, trials=200, budget=0).upper == 15
    with pytest.raises(qe.QembedError, match=r"height is 3, but .* need 4 levels"):
        qe.reduce_weight(code, height=3)
