"""The circuits really measure. Stim's detectors ignore signs, so these tests follow the state."""

import numpy as np
import pytest
import stim
from support import EIGHT_THREE_THREE, random_code, random_logical

import qembed_sim as qe

PHENOMENOLOGICAL = qe.NoiseModel.phenomenological(0.001)


def run_on_state(experiment, state, seed, gates="controlled"):
    """Run the rounds, without their ideal time boundaries, on a given state of the data.

    Returns the outcomes as eigenvalues, and the simulator after the byproduct is undone.
    """
    circuit = experiment.to_circuit(gates=gates).flattened()
    simulator = stim.TableauSimulator(seed=seed)
    simulator.set_state_from_stabilizers(state, allow_redundant=True, allow_underconstrained=True)
    record = []
    for instruction in circuit:
        if instruction.name == "MPP":
            record += [False] * instruction.num_measurements
        elif instruction.name not in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            simulator.do(instruction)
            if count := instruction.num_measurements:
                record += simulator.current_measurement_record()[-count:]
    record = np.array(record)
    simulator.do(experiment.correction(record))
    return [(-1) ** record[list(rows)].sum() for rows in experiment.outcome_records], simulator


def assert_really_measures(gadget, operators, untouched, *, rounds=2, ancilla="hold", gates="cz"):
    experiment = qe.logical_measurement(gadget, rounds=rounds, ancilla=ancilla)
    checks = list(gadget.source.stabilizers)
    rng = np.random.default_rng(0)
    for seed in range(4):
        signs = [int(sign) for sign in rng.choice([1, -1], len(operators))]
        signs[0] = (-1) ** seed
        state = checks + untouched + [s * op for s, op in zip(signs, operators, strict=True)]
        outcomes, simulator = run_on_state(experiment, state, seed, gates)
        assert outcomes == signs
        assert all(simulator.peek_observable_expectation(pauli) == 1 for pauli in state)
    return experiment


def commuting_logicals(code, operator, seed):
    """Random logicals that complete the operator to a full set of commuting ones."""
    chosen = [operator]
    for attempt in range(1000):
        if len(chosen) == code.k:
            return chosen[1:]
        candidate = code.logical(random_logical(code, 1000 * seed + attempt))
        try:
            stim.Tableau.from_stabilizers(
                [*independent_checks(code), *chosen, candidate], allow_underconstrained=True
            )
        except ValueError:
            continue
        chosen.append(candidate)
    raise AssertionError("no commuting logicals found")


def independent_checks(code):
    return list(code.stabilizers)[: code.n - code.k]


@pytest.mark.parametrize("seed", range(12))
def test_random_signed_codes_are_really_measured(seed):
    code = random_code(seed, n=6, k=1 + seed % 3)
    operator = code.logical(random_logical(code, seed))
    gadget = qe.surgery(code, operator, split=seed % 2 == 1)
    assert gadget.code.k == code.k - 1
    untouched = commuting_logicals(code, operator, seed)
    experiment = assert_really_measures(
        gadget,
        [operator],
        untouched,
        rounds=1 + seed % 4,
        ancilla="reset" if seed % 3 == 0 else "hold",
        gates="cz" if seed % 4 < 2 else "controlled",
    )

    conjugate = next(p for pair in code.logicals for p in pair if not p.commutes(operator))
    seen = set()
    for shot in range(12):
        (outcome,), simulator = run_on_state(experiment, [*code.stabilizers, conjugate], shot)
        assert simulator.peek_observable_expectation(operator) == outcome
        seen.add(outcome)
    assert seen == {1, -1}


@pytest.mark.parametrize("ancilla", ["hold", "reset"])
def test_operators_that_anticommute_qubit_by_qubit_are_measured_at_once(ancilla):
    code = qe.StabilizerCode.from_stabilizers(EIGHT_THREE_THREE)
    operators = [code.logical("Y0*X1"), code.logical("-X0*Y1")]
    gadget = qe.surgery(code, operators)
    experiment = assert_really_measures(gadget, operators, [code.logical("Y2")], ancilla=ancilla)
    assert experiment.to_circuit(PHENOMENOLOGICAL).detector_error_model().num_observables == 6


@pytest.mark.parametrize("seed", range(3))
def test_bell_surgery_really_measures(seed):
    code = random_code(seed, n=5, k=2)
    gadget = qe.fast_surgery(code, method="bell")
    names = ["X0*X2", "X1*X3", "Z0*Z2", "Z1*Z3"]
    assert gadget.operators == [gadget.source.logical(name) for name in names]
    assert_really_measures(gadget, gadget.operators, [], rounds=1)


@pytest.mark.parametrize("family", ["unrotated_surface:d=3", "steane"])
def test_fold_really_measures_y(family):
    code = qe.load_code(family)
    assert_really_measures(qe.fast_surgery(code, method="fold"), [code.logical("Y0")], [], rounds=1)


@pytest.mark.parametrize("ancilla", ["hold", "reset"])
@pytest.mark.parametrize("rounds", [1, 2, 3, 5])
@pytest.mark.parametrize("gates", ["mpp", "controlled"])
def test_the_outcome_is_a_fair_coin_while_all_else_is_deterministic(ancilla, rounds, gates):
    code = random_code(rounds, n=6, k=3)
    gadget = qe.surgery(code, code.logical("-Y0*Z2"), split=True)
    experiment = qe.logical_measurement(gadget, rounds=rounds, ancilla=ancilla)
    circuit = experiment.to_circuit(gates=gates)
    assert circuit.num_measurements == experiment.num_measurements
    assert circuit.detector_error_model().num_observables == experiment.num_observables == 6
    shots = circuit.compile_sampler(seed=1).sample(2000)
    assert 0.45 < np.mean(shots[:, experiment.outcome_records[0]].sum(axis=1) % 2) < 0.55


def test_the_frame_multiplies_to_the_correction():
    code = qe.load_code("toric:d=3")
    gadget = qe.surgery(code, code.logical("Y0"))
    experiment = qe.logical_measurement(gadget, rounds=3, ancilla="reset")
    for shot in experiment.to_circuit().compile_sampler(seed=2).sample(5):
        product = stim.PauliString(code.n)
        for record, pauli in experiment.frame.items():
            product *= pauli if shot[record] else 1
        assert product / product.sign == experiment.correction(shot)
    with pytest.raises(qe.QembedError, match="one shot"):
        experiment.correction([0, 1])


@pytest.mark.parametrize("d", [3, 5, 7])
def test_y_surgery_keeps_the_graphlike_distance_under_circuit_noise(d):
    code = qe.codes.unrotated_surface(d)
    experiment = qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=d)
    model = experiment.to_circuit(qe.NoiseModel.circuit(0.001)).detector_error_model(
        decompose_errors=True
    )
    assert model.num_observables == 2
    assert len(model.shortest_graphlike_error(ignore_ungraphlike_errors=False)) == d


@pytest.mark.parametrize("ancilla", ["hold", "reset"])
@pytest.mark.parametrize(("rounds", "expected"), [(1, 1), (2, 2), (5, 5), (7, 5)])
def test_the_outcome_needs_d_rounds(ancilla, rounds, expected):
    code = qe.codes.unrotated_surface(5)
    gadget = qe.surgery(code, code.logical("Y0"))
    circuit = qe.logical_measurement(gadget, rounds=rounds, ancilla=ancilla).to_circuit(
        PHENOMENOLOGICAL
    )
    assert len(circuit.shortest_graphlike_error()) == expected


def test_a_mixed_product_on_a_bicycle_code_compiles():
    code = qe.codes.bb72()
    gadget = qe.surgery(code, code.logical("X0*Y1"))
    experiment = qe.logical_measurement(gadget, rounds=2)
    greedy = experiment.schedules(effort=0)
    circuit = experiment.to_circuit(qe.NoiseModel.circuit(0.001), schedule=greedy)
    assert circuit.detector_error_model().num_observables == 24


def test_what_is_no_gadget_is_refused():
    code = qe.load_code("five_qubit")
    gadget = qe.surgery(code, code.logical("Y0"))
    with pytest.raises(qe.QembedError, match=r"surgery\(code, operator\)"):
        qe.logical_measurement(code, rounds=1)
    with pytest.raises(qe.QembedError, match="measures no logical"):
        qe.logical_measurement(qe.reduce_weight(code), rounds=1)
    with pytest.raises(qe.QembedError, match="rounds must be"):
        qe.logical_measurement(gadget, rounds=0)
    with pytest.raises(qe.QembedError, match="did you mean 'reset'"):
        qe.logical_measurement(gadget, rounds=1, ancilla="rest")
