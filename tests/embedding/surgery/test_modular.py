"""Modular surgery: a gadget in each block, joined by bridges."""

import numpy as np
import pytest
from gadget_checks import assert_measures, commuting_logicals, keeps
from support import bare, brute_force_distance, prepared, random_code

import qembed_sim as qe
from qembed_sim._codes.blocks import qubit_blocks
from qembed_sim._embedding.embedding import gadget_faults
from qembed_sim._faults.search import find_witnesses

pytestmark = pytest.mark.filterwarnings("ignore:the default max_weight")


def modular(name, *words, **options):
    code = qe.load_code(name)
    return qe.surgery(code, [code.logical(word) for word in words], modular=True, **options)


def edges_between_blocks(gadget):
    blocks = qubit_blocks(gadget.source)[list(gadget.vertex_qubits)]
    crosses = [blocks[a] != blocks[b] for a, b in gadget.edges]
    return tuple(gadget.source.n + np.flatnonzero(crosses))


@pytest.mark.parametrize("seed", range(1, 11))
def test_random_operators_on_random_blocks(seed):
    """The factors in a block may be dependent, anticommute or be stabilizers."""
    blocks = [qe.codes.five_qubit(), qe.codes.steane(), random_code(seed, n=8, k=2)]
    code = blocks[seed % 2] + blocks[1 + (seed % 4 == 0)] + blocks[0]
    distance = min(map(brute_force_distance, blocks)) if seed % 4 == 0 else 3
    operators = commuting_logicals(code, seed, 1 + seed % 3)
    operators[0] *= code.stabilizers[0] * code.stabilizers[-1]
    options = {"split": seed % 5 == 1, "keep_representative": seed % 5 > 2}
    faces = "parsimonious" if seed % 7 == 3 else "cycles"
    gadget = qe.surgery(code, operators, modular=True, faces=faces, **options)
    assert_measures(gadget, operators)
    assert gadget.proved_up_to == gadget.target_distance == distance
    assert keeps(gadget, distance)


@pytest.mark.parametrize(
    ("name", "word", "bridges", "distance"),
    [
        ("bb72+bb72", "Y0*X12", 1, 6),
        ("xzzx:d=5+cyclic:d=5", "Y0*Y1", 1, 5),
        ("toric:d=4+color:d=5+toric:d=4", "X0*Y2*Z4", 2, 4),
        ("steane+steane+steane", "X0*X2", 1, 3),
        ("steane+steane", "Y1", 0, 3),
    ],
)
def test_only_the_bridges_cross(name, word, bridges, distance):
    gadget = modular(name, word)
    assert gadget.crossing_qubits == edges_between_blocks(gadget)
    assert len(gadget.crossing_qubits) == bridges * distance
    assert len(gadget.crossing_checks) == bridges * (distance - 1)
    assert gadget.proved_up_to == distance
    assert keeps(gadget, distance)


def test_two_gross_blocks():
    gadget = modular("gross+gross", "X0*X12")
    assert (len(gadget.crossing_qubits), len(gadget.crossing_checks)) == (12, 11)
    assert (gadget.proved_up_to, gadget.code.max_weight) == (12, 8)
    assert not find_witnesses(gadget_faults(gadget)[0], below=12, trials=200)


def test_the_blocks_come_from_the_checks():
    code = bare(qe.load_code("xzzx:d=3+steane"), seed=1)  # the blocks' qubits are interleaved
    operator = code.logical("Y0*X1")
    gadget = qe.surgery(code, operator, modular=True)
    assert_measures(gadget, [operator])
    assert len(edges_between_blocks(gadget)) == 3
    assert keeps(gadget, 3)


def test_logicals_may_mix_the_blocks():
    pair = qe.load_code("five_qubit+five_qubit")
    mixed = [("X0*X1", "Z0"), ("X1", "Z0*Z1")]
    code = qe.StabilizerCode.from_stabilizers(
        pair.stabilizers, logicals=[tuple(map(pair.logical, words)) for words in mixed]
    )
    gadget = qe.surgery(code, code.logical("-Y0"), modular=True)
    assert_measures(gadget, [code.logical("-Y0")])
    assert keeps(gadget, 3)


def test_a_stabilizer_in_a_block_leaves_only_its_sign():
    code = qe.codes.steane() + qe.StabilizerCode.from_stabilizers(["-XXXX", "ZZZZ"])
    operator = code.logical("Z0") * -code.stabilizers[6]
    gadget = qe.surgery(code, operator, modular=True)
    assert max(gadget.vertex_qubits) < 7
    state = prepared(code.stabilizers)
    assert state.peek_observable_expectation(gadget.operators[0] * operator) == 1


@pytest.mark.parametrize("seed", range(3))
def test_a_heavy_representative_does_not_weaken_the_bridge(seed):
    """Part of it can be replaced by something lighter, which may go round the port."""
    code, rng = qe.load_code("rotated_surface:d=4+toric:d=4"), np.random.default_rng(seed)
    operator = code.logical("X0*X1")
    for row in rng.choice(len(code.stabilizers), 4 + 2 * seed, replace=False):
        operator *= code.stabilizers[row]
    gadget = qe.surgery(code, operator, modular=True, keep_representative=True)
    assert gadget.operators == [operator]
    assert gadget.proved_up_to == 4
    assert keeps(gadget, 4)


def test_two_strings_stay_matchable():
    gadget = modular("rotated_surface:d=5+rotated_surface:d=5", "Z0*Z1")
    assert gadget.added_qubits == 4 + 5 + 4
    circuit = qe.logical_measurement(gadget, rounds=2).to_circuit(
        qe.NoiseModel.phenomenological(0.01)
    )
    circuit.detector_error_model(decompose_errors=True)


def test_parsimonious_faces_stay_in_their_blocks():
    gadget = modular("bb72+bb72", "Y0*Y12", faces="parsimonious")
    assert None in gadget.vertex_qubits
    assert (len(gadget.crossing_qubits), len(gadget.crossing_checks)) == (6, 5)
    faces = gadget.code.stabilizers[144 + len(gadget.vertex_qubits) :]
    assert faces.weights().max() <= 5


def test_one_block_gives_the_usual_gadget():
    code = qe.codes.toric(3)
    assert modular("toric:d=3", "Y0").code == qe.surgery(code, code.logical("Y0")).code


def test_own_edges_are_refused():
    with pytest.raises(qe.QembedError, match="leave `edges` out"):
        modular("steane+steane", "X0*X1", edges=[])
