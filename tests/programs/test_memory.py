import numpy as np
import pytest
import stim
from support import SMALL_FAMILIES, bare, random_code

import qembed_sim as qe

NOISE = qe.NoiseModel.phenomenological(0.001)


def fault_distance(circuit):
    found = circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=6,
        dont_explore_edges_with_degree_above=8,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    return len(found)


def scrambled(code, seed, *, mix):
    """The code under random single-qubit Cliffords, with checks multiplied together if `mix`."""
    rng = np.random.default_rng(seed)
    singles = list(stim.Tableau.iter_all(1))
    tableau = stim.Tableau(0)
    for _ in range(code.n):
        tableau += singles[rng.integers(len(singles))]
    checks = [tableau(check) for check in code.stabilizers]
    for _ in range(2 * len(checks) if mix else 0):
        first, second = rng.choice(len(checks), 2, replace=False)
        checks[first] *= checks[second]
    return qe.StabilizerCode.from_stabilizers(checks)


@pytest.mark.parametrize("family", SMALL_FAMILIES[1:-1])
def test_phenomenological_memory_has_the_distance_of_its_code(family):
    code = qe.load_code(family)
    circuit = qe.memory(code, rounds=2).to_circuit(NOISE)
    assert circuit.num_observables == 2 * code.k
    assert fault_distance(circuit) == 3


@pytest.mark.parametrize("rounds", [1, 2, 3, 6])
def test_every_round_has_a_detector_per_check(rounds):
    code = random_code(rounds)
    experiment = qe.memory(code, rounds=rounds)
    circuit = experiment.to_circuit(qe.NoiseModel.circuit(0.001))
    assert circuit.detector_error_model().num_detectors == (rounds + 1) * len(code.stabilizers)
    assert circuit.num_measurements == experiment.num_measurements
    assert ("REPEAT" in str(circuit)) == (rounds > 2)


@pytest.mark.parametrize("rounds", [1, 2, 4])
@pytest.mark.parametrize("basis", "XZ")
def test_transversal_memory_has_the_detectors_of_stims_own(basis, rounds):
    ours = qe.memory(qe.codes.rotated_surface(3), rounds=rounds, basis=basis).to_circuit(NOISE)
    theirs = stim.Circuit.generated(
        f"surface_code:rotated_memory_{basis.lower()}",
        distance=3,
        rounds=rounds,
        before_round_data_depolarization=0.001,
        before_measure_flip_probability=0.001,
    )
    models = [circuit.flattened().detector_error_model() for circuit in (ours, theirs)]
    assert len({(m.num_detectors, m.num_observables, m.num_errors) for m in models}) == 1


@pytest.mark.parametrize("mix", [False, True])
@pytest.mark.parametrize("family", ["xzzx:d=3", "steane", "toric:d=3", "steane+shor"])
def test_the_css_pattern_is_found_from_bare_checks(family, mix):
    blocks = [qe.load_code(name) for name in family.split("+")]
    code = scrambled(bare(sum(blocks[1:], blocks[0]), seed=1), seed=2, mix=mix)
    for basis in "XZ":
        experiment = qe.memory(code, rounds=1, basis=basis)
        model = experiment.to_circuit(qe.NoiseModel.circuit(0.001)).detector_error_model()
        assert model.num_observables == code.k
        capacity = experiment.to_circuit(qe.NoiseModel.code_capacity(0.01))
        assert fault_distance(capacity) == 3


@pytest.mark.parametrize("basis", "XZ")
def test_an_xzzx_memory_prepares_the_logical_that_it_names(basis):
    code = qe.codes.xzzx(3)
    circuit = qe.memory(code, rounds=1, basis=basis).to_circuit()
    simulator = stim.TableauSimulator()
    simulator.do(circuit[: next(i for i, op in enumerate(circuit) if op.num_measurements)])
    assert simulator.peek_observable_expectation(code.logical(f"{basis}0")) == 1


@pytest.mark.parametrize("family", ["five_qubit", "cyclic:d=5", "cyclic:d=7"])
def test_a_code_that_no_local_cliffords_make_css_is_prepared_and_read_by_surgery(family):
    experiment = qe.memory(qe.load_code(family), rounds=1, basis="X")
    assert [period.kind for period in experiment.timeline] == ["prepare", "idle", "read"]


def test_bad_arguments_are_refused():
    code = qe.codes.steane()
    for rounds in (0, 1.5, "d", True, 10**9):
        with pytest.raises(qe.QembedError, match="rounds must be"):
            qe.memory(code, rounds=rounds)
    with pytest.raises(qe.QembedError, match="unknown basis 'Y'"):
        qe.memory(code, rounds=1, basis="Y")
    with pytest.raises(qe.QembedError, match="load_code"):
        qe.memory("steane", rounds=1)


def test_the_rounds_of_a_memory_take_no_room():
    # SciPy would ask for 9 bytes for each of these 2e10 records, if it saw them all as columns.
    experiment = qe.memory(qe.load_code("toric:d=100"), rounds=1_000_000)
    assert experiment.num_measurements > 2e10
