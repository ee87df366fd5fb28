import itertools

import numpy as np
import pytest
import stim
from support import assert_valid_code, bare

import qembed_sim as qe

PHENOMENOLOGICAL = qe.NoiseModel.phenomenological(0.001)


def fold(d, **options):
    return qe.fast_surgery(qe.codes.unrotated_surface(d), method="fold", **options)


def one_round_distance(gadget, noise=PHENOMENOLOGICAL, **options):
    return qe.distance(qe.logical_measurement(gadget, rounds=1).to_circuit(noise), **options)


@pytest.mark.parametrize(("d", "ancillas"), [(3, 6), (5, 20), (7, 42)])
def test_fold_measures_y_in_one_round_at_full_distance(d, ancillas):
    gadget = fold(d)
    assert_valid_code(gadget.code)
    assert gadget.operators == [gadget.source.logical("Y0")]
    assert (gadget.added_qubits, gadget.code.max_weight) == (ancillas, 5)
    found = one_round_distance(gadget)
    assert (found.lower, found.upper) == (d, d)
    assert one_round_distance(fold(d, meta_checks=False)).upper == 1


@pytest.mark.parametrize("d", [3, 5])
def test_fold_keeps_its_distance_under_circuit_noise(d):
    found = one_round_distance(fold(d), qe.NoiseModel.circuit(0.001))
    assert (found.lower, found.upper) == (d, d)


def test_fold_keeps_its_distance_over_several_rounds():
    circuit = qe.logical_measurement(fold(5), rounds=2).to_circuit(qe.NoiseModel.circuit(0.001))
    assert qe.distance(circuit, budget=0).upper == 5


def test_the_merged_round_suits_a_given_plain_schedule():
    gadget = fold(4)
    circuit = qe.logical_measurement(gadget, rounds=1).to_circuit(
        qe.NoiseModel.circuit(0.001), schedule=qe.find_schedule(gadget.source)
    )
    assert qe.distance(circuit).lower == 4


def test_a_given_plain_schedule_that_costs_distance_brings_a_warning():
    gadget = fold(5)
    with pytest.warns(qe.QembedWarning, match="lower the circuit distance"):
        circuit = qe.logical_measurement(gadget, rounds=1).to_circuit(
            qe.NoiseModel.circuit(0.001), schedule=qe.find_schedule(gadget.source)
        )
    assert qe.distance(circuit).upper == 4


@pytest.mark.parametrize(("family", "d"), [("five_qubit", 3), ("xzzx:d=5", 5)])
def test_bell_measures_every_product_in_one_round(family, d):
    gadget = qe.fast_surgery(qe.load_code(family), method="bell")
    assert gadget.operators == [gadget.source.logical(name) for name in ("X0*X1", "Z0*Z1")]
    found = one_round_distance(gadget)
    assert (found.lower, found.upper) == (d, d)


@pytest.mark.parametrize("family", ["unrotated_surface:d=4", "toric:d=3", "bb72"])
def test_a_fold_is_found_from_bare_checks(family):
    code = bare(qe.load_code(family), seed=0)
    gadget = qe.fast_surgery(code, method="fold")
    assert_valid_code(gadget.code)
    assert len(gadget.operators) == code.k


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("five_qubit", {}, "all Xs or all Zs"),
        ("shor", {}, "found no qubit involution"),
        ("steane", {"involution": [1, 2, 0, 3, 4, 5, 6]}, r"t\(t\(q\)\) = q"),
        ("steane", {"involution": [6, 1, 2, 3, 4, 5, 0]}, "maps check 0"),
    ],
)
def test_a_code_without_a_fold_is_refused(family, options, message):
    with pytest.raises(qe.QembedError, match=message):
        qe.fast_surgery(qe.load_code(family), method="fold", **options)


def test_the_expansion_follows_its_definition(monkeypatch):
    gadget = fold(3)
    coboundary, gluing = (
        gadget.cone.ancilla.x_checks.toarray(),
        gadget.cone.gluing.matrix.toarray(),
    )
    lightest = {}
    for vertices in map(np.array, itertools.product((0, 1), repeat=13)):
        cut, weight = tuple(vertices @ coboundary % 2), np.sum(vertices @ gluing % 2)
        lightest[cut] = min(weight, lightest.get(cut, weight))
    expected = min(sum(cut) / weight for cut, weight in lightest.items() if 0 < sum(cut) < 3)
    assert qe.surgery_report(gadget).expansion == (expected, expected)
    monkeypatch.setattr("qembed_sim._certify.one_round.report._MAX_ENUMERATED_VERTICES", 0)
    assert qe.surgery_report(gadget).expansion == (expected, expected)


def test_the_report_gives_the_theorems_quantities():
    report = qe.surgery_report(fold(5))
    assert (report.meta_distance.lower, report.meta_distance.upper) == (5, 5)
    assert report.ancilla_distance is None
    assert report.expansion == (0.25, 0.25)  # a string from a central check to the boundary
    assert report.fault_distance.lower == 5


@pytest.mark.parametrize("family", ["unrotated_surface:d=3", "toric:d=3"])
def test_without_faults_the_two_stage_recovery_is_the_plain_one(family):
    gadget = qe.fast_surgery(qe.load_code(family), method="fold")
    experiment = qe.logical_measurement(gadget, rounds=1)
    shots = experiment.to_circuit(gates="mpp").compile_sampler(seed=0).sample(20)
    recovery = qe.two_stage_recovery(experiment, shots)
    assert not recovery.syndromes.any()
    for shot, outcomes, correction in zip(
        shots, recovery.outcomes, recovery.corrections, strict=True
    ):
        assert outcomes.tolist() == [shot[list(r)].sum() % 2 for r in experiment.outcome_records]
        assert np.array_equal(correction, np.concatenate(experiment.correction(shot).to_numpy()))


def test_the_first_stage_corrects_any_two_vertex_flips_at_distance_five():
    experiment = qe.logical_measurement(fold(5), rounds=1)
    shot = experiment.to_circuit(gates="mpp").compile_sampler(seed=0).sample(1)[0]
    vertices = experiment._merged_start + np.arange(40, 81)
    pairs = list(itertools.combinations(vertices, 2))
    shots = np.tile(shot, (len(pairs), 1))
    shots[np.arange(len(pairs))[:, None], pairs] ^= True
    truth = shot[list(experiment.outcome_records[0])].sum() % 2
    assert np.all(qe.two_stage_recovery(experiment, shots).outcomes == truth)


def test_one_y_is_two_faults_to_the_first_stage():
    gadget = fold(3)
    experiment = qe.logical_measurement(gadget, rounds=1)
    shot = experiment.to_circuit(gates="mpp").compile_sampler(seed=0).sample(1)[0]
    truth = shot[list(experiment.outcome_records[0])].sum() % 2

    def misleads(letter, qubit):
        error = stim.PauliString(f"{letter}{qubit}")
        lit = np.flatnonzero([not error.commutes(check) for check in gadget.code.stabilizers])
        flipped = shot.copy()
        flipped[experiment._merged_start + lit] ^= True
        return qe.two_stage_recovery(experiment, [flipped]).outcomes[0, 0] != truth

    qubits = range(gadget.source.n)
    assert [letter for letter in "XYZ" if any(misleads(letter, q) for q in qubits)] == ["Y"]


def test_the_second_stage_cleans_a_misread_ancilla():
    code = qe.codes.toric(5)
    gadget = qe.surgery(code, code.logical("X0"), edges=[(0, 20), (10, 30), (20, 40), (0, 30)])
    experiment = qe.logical_measurement(gadget, rounds=1)
    shot = experiment.to_circuit(gates="mpp").compile_sampler(seed=0).sample(1)[0]
    readouts = experiment._readout_starts[0] + np.arange(gadget.added_qubits)
    shots = np.tile(shot, (len(readouts), 1))
    shots[np.arange(len(readouts)), readouts] ^= True
    clean = np.concatenate(experiment.correction(shot).to_numpy())
    assert np.all(qe.two_stage_recovery(experiment, shots).corrections == clean)
    with pytest.raises(qe.QembedError, match="rounds=1"):
        qe.two_stage_recovery(qe.logical_measurement(gadget, rounds=2), shots)
