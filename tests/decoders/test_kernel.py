"""The compiled loops against plain Python and brute force."""

import itertools

import numpy as np
import pytest

import qembed_sim as qe
from qembed_sim._algebra import gf2, sparse
from qembed_sim._decoders.relay import osd, propagation
from qembed_sim._decoders.relay.graph import build_graph
from qembed_sim._decoders.relay.parts import find_pairs, likeliest_faults
from qembed_sim._decoders.relay.solutions import PREDICTION, weigh
from qembed_sim._decoders.relay.votes import Solutions, count_votes
from qembed_sim._faults.model import FaultModel

NO_PAIRS = np.empty((0, 3), np.int64)


def model_of(experiment, noise):
    return likeliest_faults(
        FaultModel.from_dem(experiment.to_circuit(noise).detector_error_model())
    )


def bits_of(words, count):
    return np.unpackbits(words.view(np.uint8), axis=-1, count=count, bitorder="little")


def plain_chain(graph, group, chain, syndrome):
    """Relay-BP as the manual gives it: (whether it converged, the last beliefs)."""
    count = len(graph.levels)
    padded = np.split(graph.detector_parts, graph.detector_starts[1:-1])
    neighbours = [parts[parts < count] for parts in padded]
    owners = np.repeat(np.arange(count), np.diff(graph.pair_starts))
    beliefs, biases = None, None
    for key, centre, radius in group.legs[chain].astype(int):
        draws = (group.salts.astype(int) * key).astype(np.int16).astype(int)
        memory = centre + 2 * (draws * radius >> 16)
        messages = [np.zeros(len(parts), int) for parts in neighbours]
        for _ in range(group.iterations):
            heard = np.zeros(count, int) if beliefs is None else beliefs - biases
            evidence = np.maximum(heard[graph.partners], -graph.marginal_levels[graph.partners])
            priors = graph.levels.astype(int)
            np.minimum.at(priors, owners, graph.pair_levels + evidence)
            biases = priors if beliefs is None else priors + ((beliefs - priors) * memory >> 15)
            beliefs = biases.copy()
            for parts, sent in zip(neighbours, messages, strict=True):
                beliefs[parts] += sent
            for detector in group.order:
                parts = neighbours[detector]
                inputs = (beliefs[parts] - messages[detector]).tolist()
                for edge in range(len(parts)):
                    others = inputs[:edge] + inputs[edge + 1 :]
                    sign = (-1) ** (int(syndrome[detector]) + sum(x < 0 for x in others))
                    messages[detector][edge] = sign * min([127, *map(abs, others)])
                beliefs[parts] = inputs + messages[detector]
            if [(beliefs[parts] < 0).sum() % 2 for parts in neighbours] == syndrome.tolist():
                return True, beliefs
    return False, beliefs


@pytest.mark.parametrize("paired", [False, True])
def test_lanes_agree_exactly_with_plain_relay_bp(paired):
    rng = np.random.default_rng(0)
    model = model_of(
        qe.memory(qe.load_code("color:d=5"), rounds=2), qe.NoiseModel.phenomenological(0.06)
    )
    graph, parts = build_graph(model, find_pairs(model) if paired else NO_PAIRS)
    assert bool(len(graph.partners)) == paired
    legs = rng.integers([-30000, 0, 0], [30000, 12000, 18000], (2, 3, 3)).astype(np.int16)
    salts = rng.integers(-32768, 32768, len(parts)).astype(np.int16)
    group = propagation.ChainGroup(
        legs, 2, salts, rng.permutation(model.checks.shape[0]).astype(np.uint32)
    )
    errors = rng.random((40, model.num_faults)) < model.probabilities
    syndromes = np.ascontiguousarray(errors.astype(np.uint8) @ model.checks.T % 2)

    solved, beliefs = np.zeros(80, bool), np.zeros((80, len(parts)), np.int16)  # lanes refill
    solutions = np.zeros((80, (len(parts) + 63) // 64), np.int64)
    workspace, shifts = propagation.new_workspace(graph), np.zeros((40, 0), np.int8)
    propagation.run_chains(graph, group, workspace, syndromes, shifts, solved, solutions, beliefs)
    assert 10 < solved.sum() < 70
    for task in range(80):
        converged, expected = plain_chain(graph, group, task % 2, syndromes[task // 2])
        assert solved[task] == converged
        assert np.array_equal(bits_of(solutions[task], len(parts)), expected < 0)
        assert np.array_equal(beliefs[task], expected)


@pytest.mark.parametrize("seed", range(8))
def test_osd_solves_whatever_is_solvable_and_never_does_worse_than_order_zero(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(5, 150), rng.integers(5, 300)
    checks = sparse.from_supports((rng.choice(rows, 4, False) for _ in range(columns)), rows).T
    model = FaultModel(checks.tocsr(), sparse.zeros(0, columns), rng.uniform(0.01, 0.3, columns))
    graph, _ = build_graph(model, NO_PAIRS)
    syndrome = checks @ (rng.random(columns) < 0.2).astype(np.uint8) % 2
    order, words = rng.permutation(columns), np.zeros((4, (columns + 63) // 64), np.int64)
    labels = rng.integers(2, size=(columns, 3))

    found = osd.ordered_statistics(graph, syndrome, order, graph.weights, labels, words)
    solution, *rivals = bits_of(words[:found], columns)
    assert rivals or columns < rows + 10
    for rival in rivals:
        assert np.array_equal(checks @ rival % 2, syndrome)
        assert (rival ^ solution) @ labels[:, PREDICTION] % 2
    assert np.array_equal(checks @ solution % 2, syndrome)
    basis = order[gf2.pivot_columns(model.checks[:, order])]
    plain = gf2.express(sparse.mod2(syndrome[None]), sparse.mod2(model.checks[:, basis].T))
    assert graph.weights @ solution <= graph.weights[basis[plain.indices]].sum() + 1e-9

    syndrome[0] ^= 1  # every column has even weight
    assert not osd.ordered_statistics(graph, syndrome, order, graph.weights, labels, words * 0)


@pytest.mark.parametrize("family", ["toric:d=3", "xzzx:d=3", "cyclic:d=5"])
def test_pairs_are_exact_and_leave_few_parts_with_or_without_two_detector_types(family):
    code = qe.load_code(family)
    gadget = qe.surgery(code, code.logical("Y0"))
    for experiment in (qe.memory(code, rounds=3), qe.logical_measurement(gadget, rounds=3)):
        model = model_of(experiment, qe.NoiseModel.circuit(1e-3))
        faults, first, second = find_pairs(model).T
        effects = sparse.vstack([model.checks, model.observables]).toarray()
        assert np.array_equal(effects[:, faults], effects[:, first] ^ effects[:, second])
        assert len(set(faults)) == len(faults) > 0.5 * model.num_faults
        assert not set(faults) & {*first, *second}


def test_a_solution_weighs_what_its_faults_do():
    checks = sparse.from_supports([[0], [1], [2], [0, 1]], 3).T.tocsr()
    model = FaultModel(checks, sparse.zeros(0, 4), np.array([0.1, 0.2, 0.3, 0.05]))
    graph, parts = build_graph(model, find_pairs(model))
    assert parts.tolist() == [0, 1, 2]
    labels, erased = np.array([[1], [2], [4]]), np.zeros((8, 0), np.int64)
    weights, sums = weigh(graph, labels, np.arange(8).reshape(8, 1), erased)
    assert sums.ravel().tolist() == list(range(8))
    odds = [a * b for a, b in itertools.product([1, 7 / 3], [1, 9, 4, 19])]
    assert np.exp(weights) == pytest.approx(odds)


def test_distinct_solutions_add_up_and_repeats_only_count_towards_the_lead():
    rows = [(0, 1.0, 10, 1), (0, 1.5, 20, 2), (0, 1.5, 21, 2)]  # shot, weight, hash, observables
    rows += [(2, 1.0, 10, 1), (2, 1.5, 20, 2), (2, 1.5, 20, 2)]
    shots, weights, hashes, flips = map(np.array, zip(*rows, strict=True))
    winners, leads = count_votes(
        Solutions(shots, weights, np.column_stack([hashes, flips, flips]), np.ones(6, int)), 3
    )
    assert (winners.ravel().tolist(), leads.tolist()) == ([2, 0, 1], [1, 0, -1])
