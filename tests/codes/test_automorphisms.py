"""Automorphisms, against brute force, published orders and Stim's simulator."""

import itertools
import json

import numpy as np
import pytest
import stim
from support import EIGHT_THREE_THREE, bare, locally_rotated, prepared, random_code, remixed

import qembed_sim as qe
from qembed_sim._cli.main import main
from qembed_sim._codes.automorphisms import actions, graph, listing

CODES = {
    "eight_qubit": lambda: qe.StabilizerCode.from_stabilizers(EIGHT_THREE_THREE),
    "bicycle_30": lambda: qe.codes.generalized_bicycle(15, [0, 6, 13], [0, 1, 4]),
}


def by_brute_force(code):
    """The order and the logical order, from all n! 6^n candidates."""

    def words(paulis):
        return np.array([[(0, 1, 3, 2)[letter] for letter in pauli] for pauli in paulis], np.int64)

    group = np.zeros((1, code.n), np.int64)
    for check in words(code.stabilizers):
        group = np.unique(np.vstack([group, group ^ check]), axis=0)
    values = 4 ** np.arange(code.n)
    maps = np.array([(0, *each) for each in itertools.permutations((1, 2, 3))])
    choices = np.array(list(itertools.product(range(6), repeat=code.n)))
    rows = words([*code.stabilizers, *code.basis])
    turned = maps[choices[:, None, :], rows[None]]
    order, actions = 0, set()
    for permutation in itertools.permutations(range(code.n)):
        images = turned[:, :, permutation] @ values
        kept = images[np.isin(images[:, : len(code.stabilizers)], group @ values).all(axis=1)]
        order += len(kept)
        cosets = (kept[:, len(code.stabilizers) :, None] ^ (group @ values)).min(axis=2)
        actions |= set(map(tuple, cosets.tolist()))
    return order, len(actions)


def assert_acts_as_stated(code, generator):
    """On half of a Bell pair with references, which shows the whole signed action."""
    n, k = code.n, code.k

    def with_reference(logical, letter, qubit):
        physical = stim.PauliString(n) * logical.sign
        for index in logical.pauli_indices():
            physical *= code.logical(f"{'_XYZ'[logical[index]]}{index}")
        return physical + stim.PauliString(k) * stim.PauliString(f"{letter}{qubit}")

    def pairs(tableau):
        outputs = {"X": tableau.x_output, "Z": tableau.z_output}
        return [with_reference(outputs[p](q), p, q) for p in "XZ" for q in range(k)]

    checks = [check + stim.PauliString(k) for check in code.stabilizers]
    simulator = prepared(checks + pairs(stim.Tableau(k)))
    simulator.do(generator.circuit)
    assert generator.circuit.num_qubits == n
    for pauli in checks + pairs(generator.logical):
        assert simulator.peek_observable_expectation(pauli) == 1


@pytest.mark.parametrize(
    ("name", "order", "logical_order"),
    [  # The bicycle codes' orders are those in the notebooks of hsayginel/autqec.
        ("five_qubit", 360, 6),
        ("steane", 1008, 6),
        ("eight_qubit", 168, 168),
        ("bicycle_30", 120, 120),
        ("bb72", 864, 864),
        ("bb108", 216, 36),
        ("gross", 288, 144),
        ("rotated_surface:d=7", 2**26, 2),
    ],
)
def test_the_order_is_found_from_any_generators(name, order, logical_order):
    code = CODES[name]() if name in CODES else qe.load_code(name)
    code = remixed(locally_rotated(bare(code, seed=1), seed=2), seed=3)
    group = qe.automorphisms(code)
    assert (group.order, group.logical_order, group.is_complete) == (order, logical_order, True)
    for generator in group.generators[-3:]:
        assert_acts_as_stated(code, generator)


@pytest.mark.parametrize("seed", range(12))
def test_random_codes_against_brute_force(seed):
    code = random_code(seed, n=3 + seed % 2, k=seed % 3)
    group = qe.automorphisms(code)
    assert (group.order, group.logical_order) == by_brute_force(code)
    for generator in group.generators:
        assert_acts_as_stated(code, generator)


@pytest.mark.parametrize("checks", [["ZI_"], ["___"], ["XXXX", "ZZZZ"], ["XX__", "__XX", "ZZZZ"]])
def test_idle_qubits_and_light_logicals(checks):
    code = qe.StabilizerCode.from_stabilizers(checks)
    group = qe.automorphisms(code)
    assert (group.order, group.logical_order) == by_brute_force(code)


def test_equal_blocks_can_be_swapped():
    group = qe.automorphisms(qe.load_code("five_qubit+five_qubit+five_qubit"))
    assert (group.order, group.logical_order) == (360**3 * 6, 6**3 * 6)


@pytest.mark.parametrize(("module", "budget"), [(listing, "_STEPS"), (graph, "_WORK")])
def test_a_budget_that_runs_out_gives_a_lower_bound(module, budget, monkeypatch):
    monkeypatch.setattr(module, budget, 30 if module is listing else 14_000)
    code = qe.codes.five_qubit()
    with pytest.warns(qe.QembedWarning, match="lower bounds"):
        group = qe.automorphisms(code)
    assert 1 < group.order < 360 and not group.is_complete and "at least" in repr(group)
    for generator in group.generators:
        assert_acts_as_stated(code, generator)


def test_the_logical_order_has_a_budget_too(monkeypatch):
    monkeypatch.setattr(actions, "_SIFTED", 1)
    with pytest.warns(qe.QembedWarning, match="lower bound"):
        group = qe.automorphisms(qe.load_code("five_qubit+five_qubit+five_qubit"))
    assert group.logical_order < 6**3 * 6 and not group.is_complete


def test_a_large_effort_takes_no_more_memory():
    assert qe.automorphisms(qe.codes.five_qubit(), effort=1000).order == 360


def test_the_command(capsys):
    assert main(["automorphisms", "steane", "--generators"]) == 0
    assert capsys.readouterr().out.startswith("order: 1008\nlogical_order: 6\n")
    assert main(["automorphisms", "five_qubit", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    first = qe.automorphisms(qe.codes.five_qubit()).generators[0]
    assert stim.Circuit(printed["generators"][0]["circuit"]) == first.circuit
    assert printed["generators"][0]["logical"]["Z0"] == str(first.logical.z_output(0))
