"""The searches on fault models, against methods that share no code with them."""

import itertools

import numpy as np
import pytest
import stim
from proving import lighter_than
from pysat.card import ITotalizer
from pysat.solvers import Solver

import qembed_sim as qe
from qembed_sim._algebra import sparse
from qembed_sim._codes.stabilizer_code import code_faults
from qembed_sim._faults import search
from qembed_sim._faults.bounds import bound_distance
from qembed_sim._faults.clusters import ClusterSearch
from qembed_sim._faults.model import FaultModel
from qembed_sim._faults.search import find_witnesses
from qembed_sim._faults.sectors import sectors
from qembed_sim._faults.tanner import observable_hash, tanner
from qembed_sim._faults.walks import partner_graph, rules_out

DETECTORS = 14  # a fault is an int: this many bits of detectors, then the observables
MASK = (1 << DETECTORS) - 1


def model_of(faults, observables=2):
    bits = range(DETECTORS + observables)
    rows = sparse.from_supports(
        ([j for j, fault in enumerate(faults) if fault >> bit & 1] for bit in bits), len(faults)
    )
    return FaultModel.unweighted(rows[:DETECTORS], rows[DETECTORS:])


def graph_of(model):
    return tanner(model, observable_hash(model.observables))


def brute_force(faults):
    """Breadth-first search over every reachable effect."""
    seen, frontier = np.zeros(4 << DETECTORS, bool), np.array([0])
    for weight in itertools.count(1):
        seen[frontier] = True
        reached = np.zeros_like(seen)
        reached[frontier[:, None] ^ np.array(faults)] = True
        if reached[1 << DETECTORS :: 1 << DETECTORS].any():
            return weight
        frontier = np.flatnonzero(reached & ~seen)
        if not len(frontier):
            return None


def random_faults(seed):
    """Hypergraphs, odd hypergraphs, graphs, two sectors with mixed faults, or sums of edges."""
    rng = np.random.default_rng(seed)

    def draw(sizes, pool, count):
        return [
            sum(1 << int(d) for d in rng.choice(pool, rng.choice(sizes), replace=False))
            | int(rng.choice(4, p=[0.7, 0.1, 0.1, 0.1])) << DETECTORS
            for _ in range(count)
        ]

    everywhere, kind = range(DETECTORS), seed % 5
    if kind < 3:
        faults = draw([[2, 3, 4, 5], [3, 5], [1, 2, 2, 2]][kind], everywhere, rng.integers(10, 24))
    elif kind == 3:
        left, right = draw([2, 3], range(7), 8), draw([2, 3], range(7, 14), 8)
        faults = left + right + [int(rng.choice(left) ^ rng.choice(right)) for _ in range(6)]
        faults = faults[rng.integers(3) :]  # some mixed faults then lack a piece
    else:
        nodes = [1 << int(d) for d in rng.permutation(DETECTORS)] + [0] * rng.integers(2)
        faults = [a | b for a, b in itertools.pairwise(nodes + nodes[:1])]
        faults[rng.integers(len(faults))] |= int(rng.integers(1, 4)) << DETECTORS
        faults += draw([1, 2, 2], everywhere, rng.integers(3))
        groups = [rng.choice(faults, rng.integers(2, 4), replace=False) for _ in range(6)]
        faults += [int(np.bitwise_xor.reduce(group)) for group in groups]
    return [faults[j] for j in rng.permutation(len(faults))]


@pytest.mark.parametrize("block", range(4))
def test_bounds_agree_with_brute_force(block):
    distances = set()
    for seed in range(150 * block, 150 * (block + 1)):
        faults = random_faults(seed)
        model, truth = model_of(faults), brute_force(faults)
        distances.add(truth)
        bounds = bound_distance(model, trials=1, seed=seed)
        assert bounds.upper == truth, seed
        if truth is None:
            assert bounds.lower > model.num_faults
            assert lighter_than(model, 100).proved
            continue
        assert bounds.lower == truth, seed
        assert lighter_than(model, truth).proved, seed
        found = lighter_than(model, truth + 1)
        assert not found.proved and len(found.faults) == truth and model.is_logical(found.faults)
        assert lighter_than(model, 100, budget=seed % 200).lower <= truth, seed
    assert len(distances) > 6


def test_each_exhaustive_search_is_sound_alone():
    ruled_out = 0
    for seed in range(1000, 1600):
        faults = [fault for fault in random_faults(seed) if fault & MASK]
        graph, truth = graph_of(model_of(faults)), brute_force(faults)
        if truth is None:
            continue
        clusters = ClusterSearch(graph, 10**5)
        assert clusters.run(truth - 1, 10**8)[0] is None
        assert len(clusters.run(truth, 10**8)[0]) == truth, seed
        if (partners := partner_graph(graph)) is not None:
            assert not rules_out(partners, truth, 10**8)[0], seed
            ruled_out += rules_out(partners, truth - 1, 10**8)[0]
    assert ruled_out > 100


def sat_has_logical(model, weight):
    """Whether a SAT solver finds a logical fault of at most this weight."""
    counter = ITotalizer(range(1, model.num_faults + 1), ubound=weight)
    fresh = itertools.count(counter.top_id + 1)
    with Solver(name="cadical153", bootstrap_with=counter.cnf.clauses) as solver:

        def parity(row):
            total = row[0] + 1
            for fault in row[1:]:
                a, b, total = total, fault + 1, next(fresh)
                for x, y in itertools.product((1, -1), repeat=2):
                    solver.add_clause([x * a, y * b, -x * y * total])
            return total

        for row in filter(None, sparse.supports(model.checks)):
            solver.add_clause([-parity(row)])
        solver.add_clause([parity(row) for row in sparse.supports(model.observables) if row])
        return solver.solve([-counter.rhs[weight]])


@pytest.mark.parametrize("seed", range(8))
def test_codes_with_random_hooks_agree_with_a_sat_solver(seed):
    code = qe.load_code(["cyclic:d=7", "unrotated_surface:d=5", "color:d=7", "toric:d=5"][seed % 4])
    plain, rng = code_faults(code)[0], np.random.default_rng(seed)
    hooks = sparse.from_supports(rng.integers(3 * code.n, size=(code.n // 2, 2)), 3 * code.n)
    columns = sparse.hstack([sparse.identity(3 * code.n), hooks.T])
    model = FaultModel.unweighted(
        sparse.multiply(plain.checks, columns), sparse.multiply(plain.observables, columns)
    )
    found = bound_distance(model, trials=0)
    assert found.lower == found.upper
    assert sat_has_logical(model, found.upper) and not sat_has_logical(model, found.upper - 1)


def test_a_spent_budget_proves_nothing():
    verdict = lighter_than(code_faults(qe.codes.gross())[0], 12, budget=1000)
    assert not verdict.proved and verdict.faults is None and verdict.lower < 12


def test_css_codes_and_circuits_split_into_sectors():
    assert [len(s.flips) for s in sectors(graph_of(code_faults(qe.codes.bb72())[0]))] == [72, 72]
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=5, rounds=3, after_clifford_depolarization=0.01
    )
    (sector,) = sectors(graph_of(FaultModel.from_dem(circuit.detector_error_model())))
    assert sector.weights.max() == 2


def test_observables_beyond_the_first_word_count():
    path = [0b1, 0b11, 0b110, 0b100 | 1 << DETECTORS]
    pair = [0b111000, 0b111000 | 1 << (DETECTORS + 130)]
    model = model_of(path + pair, observables=131)
    assert find_witnesses(model)[0].tolist() == [4, 5]
    assert lighter_than(model, 4).faults.tolist() == [4, 5]


def test_many_witnesses_are_distinct_light_sorted_and_repeatable():
    model = code_faults(qe.codes.bb72())[0]
    found = [w.tolist() for w in find_witnesses(model, below=9, limit=300, trials=100, seed=1)]
    assert len({tuple(w) for w in found}) == 300
    assert [len(w) for w in found] == sorted(map(len, found))
    assert {len(w) for w in found} == {6, 8}
    assert all(map(model.is_logical, found))
    again = find_witnesses(model, below=9, limit=300, trials=100, seed=1)
    assert found == [w.tolist() for w in again]
    assert find_witnesses(model, below=6, trials=20) == []


@pytest.mark.parametrize("faults", [[], [0b11, 0b11], [0b1 | 1 << DETECTORS]])
def test_a_model_without_logical_faults_has_no_witness(faults):
    assert find_witnesses(model_of(faults)) == []
    assert bound_distance(model_of(faults)).upper is None


def test_a_model_beyond_the_window_improves_on_a_known_logical(monkeypatch):
    monkeypatch.setattr(search, "WINDOW", 200)
    code = qe.layer_code(qe.codes.five_qubit()).code
    found = qe.distance(code, budget=0, trials=30)
    assert 15 <= found.upper < code.basis.weights().min()
    assert all(map(found.witness.commutes, code.stabilizers))
