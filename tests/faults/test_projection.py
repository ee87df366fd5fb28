"""Proofs by projection and by symmetry, against brute force. PROJECTION_CASES runs more cases."""

import os
from collections import Counter

import numpy as np
import stim
from layered import brute_force, layered_circuit, layered_model

import qembed_sim as qe
from qembed_sim._certify.circuits import wrong_results
from qembed_sim._certify.models import even_error_model
from qembed_sim._faults import race
from qembed_sim._faults.bounds import bound_distance
from qembed_sim._faults.model import FaultModel
from qembed_sim._faults.projection import guesses_at_time, orbits, project, symmetries
from qembed_sim._faults.sectors import sectors
from qembed_sim._faults.skeletons import SkeletonSearch
from qembed_sim._faults.tanner import observable_hash, tanner

CASES = int(os.environ.get("PROJECTION_CASES", 28))
MOST = 6


def graph_of(model):
    return tanner(model, observable_hash(model.observables))


def judge_every_projection(model, hint, seed, seen):
    """Each, good or absurd, finds the distance and nothing lighter, with and without slack."""
    truth, graph, rng = brute_force(model, MOST), graph_of(model), np.random.default_rng(seed)
    graph = graph.take(np.flatnonzero((graph.weights > 0) | (graph.flips != 0)))
    edges, permutations = np.flatnonzero(graph.weights == 2), symmetries(graph)
    seen[truth] += 1
    for links in [*guesses_at_time(graph, hint), edges[rng.random(len(edges)) < 0.3]]:
        if (projection := project(graph, links)) is None:
            assert truth is None, seed
            continue
        search = SkeletonSearch(projection, permutations)
        seen["symmetric"] += orbits(projection, permutations).max() + 1 < len(
            projection.projected.flips
        )
        budget = int(rng.choice([10**6, 10**7]))
        if truth != 1:
            assert search.run((truth or MOST + 1) - 1, budget)[0] is None, seed
        if truth is not None:
            faults, left = search.run(truth, 10**7)
            assert left < 0 or (len(faults) == truth and model.is_logical(graph.names[faults])), (
                seed
            )
            seen["found"] += left >= 0


def test_projections_of_random_models_agree_with_brute_force():
    seen = Counter()
    for seed in range(28, 28 + CASES):  # 28 needs the whole reach, and 55 has a false symmetry
        judge_every_projection(layered_model(seed), None, seed, seen)
    assert all(seen[d] for d in (2, 3, 4, 5)) and seen["symmetric"] > CASES / 4
    assert seen["found"] > 2 * CASES


def test_projections_of_random_circuits_agree_with_brute_force():
    seen = Counter()
    for seed in range(CASES // 2):
        circuit = layered_circuit(seed)
        model = FaultModel.from_dem(even_error_model(circuit))
        judge_every_projection(model, wrong_results(circuit, model), seed, seen)
    assert sum(d in seen for d in range(2, MOST + 1)) >= 3 and seen["symmetric"] > CASES / 8


def test_the_race_is_sound_at_any_budget(monkeypatch):
    monkeypatch.setattr(race, "_EASY", 0)
    for seed in range(CASES):
        model = layered_model(seed + 10**6)
        if (truth := brute_force(model, MOST)) is not None:
            assert bound_distance(model, trials=0).lower == truth, seed
            assert bound_distance(model, trials=0, budget=50 * seed).lower <= truth, seed


def test_a_symmetry_that_moves_an_observable_away_is_not_used():
    # Two like rings, and only one of them carries the observable.
    ring = "".join(f"error(0.1) D{{{i}}} D{{{(i + 1) % 5}}}{{5}}\n" for i in range(5))
    text = ring.format(*range(5), " L0") + ring.format(*range(5, 10), "")
    graph = graph_of(FaultModel.from_dem(stim.DetectorErrorModel(text)))
    swap, turn = np.roll(np.arange(10), 5), np.r_[np.roll(np.arange(5), 1), 5:10]
    projection = project(graph, np.zeros(0, np.int64))
    assert len(set(orbits(projection, [swap]))) == 10 and len(set(orbits(projection, [turn]))) == 6


def test_time_and_symmetry_are_found_without_order_or_coordinates():
    circuit = qe.memory(qe.codes.bb72(), rounds=3, basis="Z").to_circuit(
        qe.NoiseModel.circuit(1e-3)
    )
    model = FaultModel.from_dem(even_error_model(circuit))
    shuffled = model.checks[np.random.default_rng(0).permutation(model.checks.shape[0])]
    (graph,) = sectors(graph_of(FaultModel.unweighted(shuffled, model.observables)))
    projection = project(graph, np.flatnonzero(graph.weights == 2))
    assert projection.projected.num_detectors == 36
    assert set(np.bincount(orbits(projection, symmetries(graph)))) <= {36, 72}


def test_the_gross_circuit_has_its_published_distance():
    circuit = qe.memory(qe.codes.gross(), rounds=2, basis="Z").to_circuit(
        qe.NoiseModel.circuit(1e-3)
    )
    found = qe.distance(circuit, trials=30)
    assert (found.lower, found.upper) == (10, 10)


def test_symmetry_proves_16_on_the_bare_checks_of_bb288():
    found = qe.distance(qe.StabilizerCode.from_stabilizers(qe.codes.bb288().stabilizers), trials=20)
    assert found.lower == 16 and found.upper >= 18  # the published distance is 18
