import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from support import EIGHT_THREE_THREE, random_code

import qembed_sim as qe

ROUNDS = 3
CODES = {
    "surface": lambda: qe.codes.unrotated_surface(3),
    "toric": lambda: qe.codes.toric(3),
    "steane": qe.codes.steane,
    "five_qubit": qe.codes.five_qubit,
    "eight": lambda: qe.StabilizerCode.from_stabilizers(EIGHT_THREE_THREE),
    "random": lambda: random_code(3),
}


def experiment_on(code, logical, **options):
    if logical is None:
        return qe.memory(code, rounds=ROUNDS)
    gadget = qe.surgery(code, code.logical(logical), split=True)
    return qe.logical_measurement(gadget, rounds=ROUNDS, **options)


def columns(matrix):
    return [frozenset(np.flatnonzero(column).tolist()) for column in matrix.toarray().T]


def stim_faults(circuit, detectors, observables):
    """What each of Stim's errors flips among the given sums of detectors and of observables."""
    faults = set()
    for error in circuit.detector_error_model().flattened():
        if error.type == "error":
            targets = error.targets_copy()
            lit = {t.val for t in targets if t.is_relative_detector_id()}
            flipped = {t.val for t in targets if t.is_logical_observable_id()}
            faults.add(
                tuple(
                    frozenset(i for i, members in enumerate(sums) if len(members & hit) % 2)
                    for sums, hit in ((detectors, lit), (observables, flipped))
                )
            )
    return faults


@pytest.mark.parametrize("logical", [None, "Y0"])
@pytest.mark.parametrize("name", CODES)
def test_the_maps_compose_to_zero_and_the_homology_is_as_predicted(name, logical):
    code = CODES[name]()
    spacetime = experiment_on(code, logical).fault_complex()
    assert not np.any((spacetime.boundary_1 @ spacetime.boundary_2).toarray() % 2)
    assert not np.any((spacetime.observables @ spacetime.boundary_2).toarray() % 2)
    assert spacetime.homology_dimension == 2 * code.k - (logical is not None)
    cycles = spacetime.homology()
    assert cycles.shape[0] == spacetime.homology_dimension
    assert not np.any((spacetime.boundary_1 @ cycles.T).toarray() % 2)
    assert round(np.linalg.det((spacetime.observables @ cycles.T).toarray() % 2)) % 2 == 1


@pytest.mark.parametrize("logical", [None, "Y0"])
@pytest.mark.parametrize("name", CODES)
def test_the_faults_are_those_that_stim_derives(name, logical):
    code = CODES[name]()
    experiment = experiment_on(code, logical)
    circuit = experiment.to_circuit(qe.NoiseModel.phenomenological(0.01, channel="independent"))
    data = len(code.stabilizers)
    if logical is None:
        detectors = [{d} for d in range(ROUNDS * data)]
        observables = [{o} for o in range(2 * code.k)]
        noisy_rounds = range(ROUNDS)
    else:
        # The first merged round has no vertex detectors, and F has none in any round.
        size, vertices = len(experiment.embedding.code.stabilizers), experiment.embedding.cone
        kept = np.delete(np.arange(size), vertices.vertex_rows)
        later = [data + len(kept) + t * size + kept for t in range(ROUNDS - 1)]
        detectors = [{d} for d in np.concatenate([data + np.arange(len(kept)), *later])]
        observables = [{0, 1}, *({o} for o in range(2, 2 * code.k))]
        noisy_rounds = range(1, ROUNDS + 1)

    derived = stim_faults(with_noise_only_in(circuit, noisy_rounds), detectors, observables)
    spacetime = experiment.fault_complex()
    ours = set(zip(columns(spacetime.boundary_1), columns(spacetime.observables), strict=True))
    nothing = (frozenset(), frozenset())
    assert derived - {nothing} == ours - {nothing}


def with_noise_only_in(circuit, rounds):
    """Keep the noise of these rounds alone, and make the last of them measure perfectly."""
    kept, now = type(circuit)(), 0
    for instruction in circuit.flattened():
        if instruction.name in ("X_ERROR", "Z_ERROR"):
            if now in rounds:
                kept.append(instruction)
        elif instruction.num_measurements and instruction.gate_args_copy():
            noisy = now in rounds[:-1]
            kept.append(instruction.name, instruction.targets_copy(), [0.01] * noisy)
            now += instruction.name == "MPP"
        else:
            kept.append(instruction)
    return kept


@pytest.mark.parametrize("logical", [None, "X0", "Z0"])
@pytest.mark.parametrize("name", ["surface", "toric", "steane"])
def test_the_css_sectors_split_the_whole_complex(name, logical):
    code = CODES[name]()
    experiment = experiment_on(code, logical)
    whole = experiment.fault_complex()
    sectors = {sector: experiment.fault_complex(sector=sector) for sector in "XZ"}
    for sector, part in sectors.items():
        assert not np.any((part.boundary_1 @ part.boundary_2).toarray() % 2)
        expected = code.k - (logical == f"{sector}0")
        assert part.homology_dimension == part.observables.shape[0] == expected
    names = [[f.describe(i) for i in range(f.boundary_1.shape[1])] for f in sectors.values()]
    assert sorted(names[0] + names[1]) == sorted(
        whole.describe(i) for i in range(whole.boundary_1.shape[1])
    )


def test_a_css_logical_gives_the_ordinary_height_one_cone():
    code = qe.codes.toric(3)
    gadget = qe.surgery(code, code.logical("X0"), split=True)
    assert gadget.code.is_css
    assert gadget.cone.defect.nnz == 0


@pytest.mark.parametrize("logical", [None, "Y0"])
def test_the_systolic_distance_is_the_code_distance(logical):
    found = qe.distance(experiment_on(qe.codes.unrotated_surface(5), logical).fault_complex())
    assert (found.lower, found.upper) == (5, 5)


def test_the_circuit_and_the_error_model_have_the_same_faults():
    spacetime = experiment_on(qe.codes.five_qubit(), None).fault_complex()

    def errors(model):
        return sorted(str(error) for error in model if error.type == "error")

    model = spacetime.to_dem(0.125)
    assert model.num_errors == spacetime.boundary_1.shape[1]
    assert errors(spacetime.to_circuit(0.125).detector_error_model()) == errors(model)
    with pytest.raises(qe.QembedError, match=r"from 0 to 0\.5"):
        spacetime.to_dem(0.7)


@pytest.mark.parametrize(("name", "logical"), [("five_qubit", None), ("surface", "Y0")])
def test_a_sector_needs_css(name, logical):
    with pytest.raises(qe.QembedError, match="leave the sector out"):
        experiment_on(CODES[name](), logical).fault_complex(sector="X")


def test_a_complex_from_its_maps_has_the_same_homology_and_distance():
    own = qe.memory(qe.load_code("toric:d=3"), rounds=2).fault_complex()
    given = qe.FaultComplex.from_maps(own.boundary_2.toarray(), own.boundary_1)
    assert given.homology_dimension == given.observables.shape[0] == 4
    assert not ((given.observables @ given.boundary_2).data % 2).any()
    found = qe.distance(given)
    assert (found.lower, found.upper, found.faults[0][:6]) == (3, 3, "fault ")
    assert given.to_circuit(0.1).num_observables == 4


@pytest.mark.parametrize("seed", range(5))
def test_the_observables_of_given_maps_tell_boundaries_from_other_cycles(seed):
    rng = np.random.default_rng(seed)
    checks, sets = rng.integers(2, size=(3, 9)), (np.arange(512)[:, None] >> np.arange(9)) % 2
    cycles = sets[~(sets @ checks.T % 2).any(axis=1)]
    trivial = cycles[rng.integers(len(cycles), size=3)]
    boundaries = {tuple(each) for each in sets[:8, :3] @ trivial % 2}
    observables = qe.FaultComplex.from_maps(trivial.T, checks).observables.toarray()
    assert {tuple(each) for each in cycles if not (observables @ each % 2).any()} == boundaries
    assert len(boundaries) << len(observables) == len(cycles)


def test_given_maps_are_limited_by_their_homology():
    nothing, path = sp.csr_array((300_000, 0)), sp.eye_array(49_999, 50_000, dtype=int)
    assert qe.FaultComplex.from_maps(nothing[:50_000], path).observables.shape == (1, 50_000)
    with pytest.raises(qe.QembedError, match="300,000 vectors of length 300,000 is past the limit"):
        qe.FaultComplex.from_maps(nothing, nothing.T)


@pytest.mark.parametrize(
    ("maps", "message"),
    [
        (([[1], [0]], [[1, 1]]), "column 0 of boundary_2 lights detector 0"),
        (([[1, 1]], [[1, 1]]), "transpose"),
        (([[2], [0]], [[1, 1]]), "0 or 1"),
    ],
)
def test_maps_that_are_no_complex_are_refused(maps, message):
    with pytest.raises(qe.QembedError, match=message):
        qe.FaultComplex.from_maps(*maps)


def test_a_huge_complex_is_refused_before_it_is_built():
    with pytest.raises(qe.QembedError, match="entries, and the limit is 200,000,000"):
        qe.memory(qe.load_code("bb72"), rounds=1_000_000).fault_complex()


@pytest.mark.parametrize("name", ["repetition:d=15", "bb72"])
def test_the_largest_complex_would_fit_in_4_gb(name, monkeypatch):
    monkeypatch.setattr("qembed_sim._algebra.kronecker.PIECE", 10_000)
    code = qe.load_code(name)
    experiment = qe.memory(code, rounds=50_000 // code.n)
    experiment.fault_complex()  # loads the compiled kernels
    tracemalloc.start()
    try:
        built = experiment.fault_complex()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 17 * (built.boundary_1.nnz + built.boundary_2.nnz + built.observables.nnz)
