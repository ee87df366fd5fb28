"""Extractors against brute force: their distance, their degree and their groups."""

import functools
import itertools
from collections import Counter

import numpy as np
import pytest
import stim
from support import EIGHT_THREE_THREE, random_code

import qembed_sim as qe
from qembed_sim._embedding.extractor import annealer, search
from qembed_sim._embedding.extractor.unit import proved_expansion
from qembed_sim._embedding.surgery.graphs import connected

FIVE, BARE_QUBIT = qe.codes.five_qubit(), qe.StabilizerCode.from_stabilizers(["I"])
EIGHT = qe.StabilizerCode.from_stabilizers(EIGHT_THREE_THREE)


def all_operators(code, qubits=None):
    qubits = range(code.k) if qubits is None else qubits
    for letters in list(itertools.product("IXYZ", repeat=len(qubits)))[1:]:
        named = [f"{p}{q}" for p, q in zip(letters, qubits, strict=True) if p != "I"]
        yield code.logical("*".join(named))


def has_lighter_fault(gadget, distance):
    """By trying every set of faults: single errors on the data, and X on the edges."""
    n, data = gadget.code.n, gadget.source.n
    first_vertex = len(gadget.source.stabilizers)
    vertices = range(first_vertex, first_vertex + len(gadget.vertex_qubits))
    checks = [each for row, each in enumerate(gadget.code.stabilizers) if row not in vertices]
    logicals = [gadget.lift(gadget.operators[0]), *itertools.chain(*gadget.code.logicals)]
    errors = [stim.PauliString(f"{p}{q}") for q in range(n) for p in ("XYZ" if q < data else "X")]
    effects = [
        sum(1 << bit for bit, each in enumerate(checks + logicals) if not error.commutes(each))
        for error in errors
    ]
    reached = {0}
    for _ in range(distance - 1):
        reached |= {old ^ effect for old in reached for effect in effects}
    return any(effect and not effect % 2 ** len(checks) for effect in reached)


@pytest.mark.parametrize(
    ("code", "distance"),
    [(FIVE, 3), (EIGHT, 3), (FIVE + FIVE + FIVE, 3), (qe.codes.rotated_surface(4), 4)],
    ids=["five", "eight", "three blocks", "surface"],
)
def test_no_operator_has_a_fault_below_the_proved_distance(code, distance):
    hardware = qe.extractor(code, flags=False)
    assert hardware.proved_up_to == distance == qe.distance(hardware).lower
    for wanted in all_operators(code):
        gadget = hardware.gadget(wanted)
        assert gadget.proved_up_to == distance and not has_lighter_fault(gadget, distance)
    assert has_lighter_fault(gadget, distance + 1)


@pytest.mark.parametrize("seed", range(40))
def test_the_proof_equals_the_least_cut_by_brute_force(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 10))
    counts = rng.integers(0 if seed % 2 else 1, 4, size)
    pairs = list(itertools.combinations(range(size), 2))
    edges = connected(np.zeros(size, int), [each for each in pairs if rng.random() < 0.7])
    sides = np.arange(2**size)[:, None] >> np.arange(size) & 1
    cuts = sum(sides[:, a] ^ sides[:, b] for a, b in edges)
    smaller = np.minimum(sides @ counts, (1 - sides) @ counts)
    assert proved_expansion(edges, counts, 9, 10**8) == min([9, *cuts[cuts < smaller]])


@pytest.mark.parametrize("seed", range(6))
def test_a_gadget_measures_the_signed_operator(seed):
    code = random_code(seed, n=6, k=2)
    hardware = qe.extractor(code, flags=False)
    for wanted in (sign * each for each in all_operators(code) for sign in (1, -1)):
        simulator = stim.TableauSimulator()
        state = [*code.stabilizers, wanted]
        simulator.set_state_from_stabilizers(
            state, allow_redundant=True, allow_underconstrained=True
        )
        assert simulator.peek_observable_expectation(hardware.gadget(wanted).operators[0]) == 1


@functools.cache
def bicycle_extractor():
    code = qe.codes.generalized_bicycle(15, [0, 6, 13], [0, 1, 4])
    return qe.extractor(code, [code.logical(name) for name in ("X0", "Z0", "X1")], flags=False)


def test_a_partial_extractor_measures_its_group_and_refuses_the_rest():
    hardware = bicycle_extractor()
    code = hardware.source
    assert hardware.proved_up_to == 4 and hardware.max_degree <= 8
    for name in ("Y0*X1", "X1", "Z0"):
        assert not has_lighter_fault(hardware.gadget(code.logical(name)), 4)
    with pytest.raises(qe.QembedError, match="cannot measure the logical"):
        hardware.gadget(code.logical("Z1"))
    with pytest.raises(qe.QembedError, match="one operator at a time"):
        hardware.gadget([code.logical("X0"), code.logical("X1")])


def test_a_face_that_redundant_checks_imply_is_left_out():
    code = qe.codes.toric(4)
    hardware = qe.extractor(code, [code.logical("Y0")], flags=False)
    summary, gadget = hardware.summary(), hardware.gadget(code.logical("Y0"))
    assert summary["face_qubits"] < summary["edge_qubits"] - summary["vertex_qubits"] + 1
    assert qe.StabilizerCode.from_stabilizers(gadget.code.stabilizers).k == 1
    assert not has_lighter_fault(gadget, 4)


def test_qubits_that_an_operator_does_not_need_stay_off():
    code = FIVE + FIVE + FIVE
    hardware = qe.extractor(code, flags=False)
    alone, near, far = (hardware.gadget(code.logical(each)) for each in ("Y0", "Y0*Z1", "Y0*Z2"))
    assert alone.added_qubits < near.added_qubits < far.added_qubits
    surface = qe.extractor(qe.codes.rotated_surface(5), flags=False)
    sizes = [surface.gadget(each).added_qubits for each in all_operators(surface.source)]
    assert min(sizes) < surface.summary()["edge_qubits"]


def test_the_summary_counts_the_couplers():
    hardware = qe.extractor(FIVE + FIVE)
    degrees, summary = Counter(itertools.chain(*hardware.couplers)), hardware.summary()
    assert sorted(degrees) == list(range(hardware.num_qubits))
    assert max(degrees.values()) == hardware.max_degree == summary["max_degree"]
    assert len(set(hardware.couplers)) == summary["couplers"]
    assert hardware.added_qubits == hardware.num_qubits - 18 and summary["flag_qubits"]


@pytest.mark.filterwarnings("ignore:max_degree")
@pytest.mark.parametrize("code", [FIVE, FIVE + FIVE], ids=["one block", "two"])
@pytest.mark.parametrize("degree", [3, 5, 7])
def test_max_degree_is_kept_or_refused(code, degree):
    try:
        assert qe.extractor(code, max_degree=degree).max_degree <= degree
    except qe.QembedError as error:
        assert "max_degree" in str(error) and degree < 7


def test_flags_that_do_not_fit_are_reported():
    with pytest.warns(qe.QembedWarning, match="no room for some flags"):
        assert qe.extractor(FIVE, max_degree=5).max_degree == 5


def test_equal_blocks_share_a_design_and_a_weak_one_is_passed_by():
    code = FIVE + BARE_QUBIT + FIVE
    hardware = qe.extractor(code, flags=False)
    first, second, weak = hardware._wiring.units
    assert first is second and (first.target, weak.target) == (3, 1)
    assert hardware.gadget(code.logical("Y0*X2")).proved_up_to == 3
    assert hardware.gadget(code.logical("Y0*X1")).proved_up_to == 1


def test_a_proof_that_runs_out_says_how_far_it_came(monkeypatch):
    for module in (annealer, search):
        monkeypatch.setattr(module, "PROOF_BUDGET", 300)
    with pytest.warns(qe.QembedWarning, match="proved only up to"):
        hardware = qe.extractor(qe.codes.rotated_surface(7), flags=False, seed=300)
    assert 1 <= hardware.proved_up_to < 7


def test_more_generators_than_a_word_has_bits():
    code = qe.StabilizerCode.from_stabilizers([f"Z{q}*Z{q + 1}*Z{q + 2}" for q in range(0, 66, 2)])
    assert 2 * code.k > 64
    hardware = qe.extractor(code, flags=False)
    for name in ("Y0*X33", "Z33", "*".join(f"Y{q}" for q in range(code.k))):
        [measured] = hardware.gadget(code.logical(name)).operators
        basis = list(itertools.chain(*code.logicals))
        assert [measured.commutes(each) for each in basis] == [
            code.logical(name).commutes(each) for each in basis
        ]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((qe.StabilizerCode.from_stabilizers(["Z"]),), {}, "k = 0"),
        ((FIVE, []), {}, "no logical operator"),
        ((FIVE, [FIVE.stabilizers[0]]), {}, "no logical operator"),
        ((FIVE, ["XIIII"]), {}, "anticommutes"),
        ((FIVE,), {"flags": "yes"}, "flags must be"),
        ((FIVE,), {"max_degree": 0}, "max_degree must be"),
        ((qe.codes.rotated_surface(47),), {}, "blocks of up to 2,000"),
    ],
)
def test_bad_input_is_refused(arguments, options, message):
    with pytest.raises(qe.QembedError, match=message):
        qe.extractor(*arguments, **options)
