"""What the default scheme and the default gate order give, and what they tell of their losses."""

import warnings

import numpy as np
import pytest
import stim
from sweep.helpers import run_here

import qembed_sim as qe
from qembed_sim._cli.main import main
from qembed_sim._extraction.failures import HookLoss, affordable_depth, log_failures

strict = pytest.mark.filterwarnings("error::qembed_sim.QembedWarning")
CIRCUIT, FLIPS = qe.NoiseModel.circuit(1e-3), qe.NoiseModel.phenomenological(1e-2)
EIGHT = ["XXXXXXXX", "ZZZZZZZZ", "IXIXYZYZ", "IXZYIXZY", "IYXZXZIY"]


def y_measurement(code, rounds, **options):
    return qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=rounds, **options)


@pytest.mark.parametrize("build", [qe.memory, y_measurement])
@pytest.mark.parametrize(
    ("name", "d"),
    [("five_qubit", 3), ("steane", 3), ("eight", 3), ("cyclic:d=5", 5), ("color:d=5", 5)],
)
@strict
def test_small_codes_keep_their_distance(name, d, build):
    code = qe.StabilizerCode.from_stabilizers(EIGHT) if name == "eight" else qe.load_code(name)
    experiment = build(code, rounds=d)
    assert experiment.extraction == "flagged"
    assert qe.distance(experiment.to_circuit(CIRCUIT), trials=5).lower == d


@strict
def test_the_gross_code_has_no_flag_and_tells_its_loss():
    experiment = qe.memory(qe.codes.gross(), rounds=3)
    assert (experiment.extraction, experiment.num_qubits) == ("bare", 288)
    with pytest.warns(qe.QembedWarning, match="at most 10, not 12, because of hooks"):
        experiment.to_circuit(CIRCUIT)
    experiment.to_circuit(FLIPS)


def test_flags_that_correct_no_more_faults_are_not_worth_many_layers():
    code = qe.codes.bivariate_bicycle(3, 3, "1+x+y", "1+x^2+y^2")
    assert qe.distance(code).lower == 4
    experiment = qe.memory(code, rounds=4)
    assert (experiment.extraction, qe.distance(experiment.to_circuit(CIRCUIT)).lower) == ("bare", 3)


@strict
def test_a_surface_code_needs_no_search(solver_calls):
    assert qe.memory(qe.load_code("xzzx:d=9"), rounds=9).to_circuit(CIRCUIT).num_qubits == 162
    assert not solver_calls.called


@pytest.mark.parametrize("options", [{"gates": "mpp"}, {"schedule": "own"}, {"overlap": True}])
def test_circuits_without_flags_keep_the_record_of_those_with(options):
    code = qe.codes.five_qubit()
    default, bare = (y_measurement(code, 3, extraction=name) for name in ("auto", "bare"))
    noise = FLIPS if "gates" in options else CIRCUIT
    if "gates" not in options:
        assert default.schedules() == bare.schedules()
        options = options | {"schedule": default.schedules()}
    circuit = default.to_circuit(noise, **options)
    same = bare.to_circuit(noise, **options)
    assert circuit.detector_error_model() == same.detector_error_model()
    assert circuit.num_measurements == default.num_measurements > bare.num_measurements
    shots = circuit.without_noise().compile_sampler(seed=0).sample(32)
    outcomes = shots[:, list(default.outcome_records[0])].sum(axis=1) % 2
    assert np.array_equal(default.logical_results(shots)[:, 0], outcomes)


@pytest.mark.parametrize(
    ("flags", "build"),
    [
        ("--task memory --rounds 3", lambda code: qe.memory(code, rounds=3, extraction="bare")),
        (
            "--task measure --logical Y0 --rounds 1",
            lambda c: y_measurement(c, 1, extraction="bare"),
        ),
    ],
)
def test_python_tells_a_loss_as_the_command_does(flags, build, capsys):
    with pytest.warns(qe.QembedWarning) as caught:
        circuit = build(qe.codes.five_qubit()).to_circuit(CIRCUIT)
    [message] = [str(each.message) for each in caught]
    assert f"at most {qe.distance(circuit).lower}, not 3" in message
    main(f"gen five_qubit --extraction bare --noise circuit --p 0.001 {flags}".split())
    assert capsys.readouterr().err.count(message) == 1


def test_hooks_of_the_basis_that_is_not_read_are_not_told():
    # Shor's code has checks of weight 6 for X alone, and this order makes their hooks logical.
    pairs = [f"{'I' * q}ZZ".ljust(9, "I") for q in (0, 1, 3, 4, 6, 7)]
    code = qe.StabilizerCode.from_stabilizers([*pairs, "XXXXXXIII", "IIIXXXXXX"])
    gates = [(row, q) for row, check in enumerate(code.stabilizers) for q in check.pauli_indices()]
    order = qe.Schedule(code, [[gate] for gate in gates])
    found = {}
    for basis in "XZ":
        with warnings.catch_warnings(record=True, action="always") as caught:
            circuit = qe.memory(code, rounds=3, basis=basis).to_circuit(CIRCUIT, schedule=order)
        found[basis] = qe.distance(circuit).lower, len(caught)
    assert sorted(found.values()) == [(1, 1), (3, 0)]


@strict
def test_a_family_order_gives_way_to_a_better_one():
    code = qe.codes.generalized_bicycle(31, [0, 6, 15], [0, 5, 7])
    experiment = qe.memory(code, rounds=3)
    assert experiment.schedules()[0].depth == 7
    assert qe.distance(experiment.to_circuit(CIRCUIT), trials=5).lower == 6


def test_one_unit_of_distance_is_not_worth_twice_the_layers():
    code = qe.codes.generalized_bicycle(15, [0, 6, 13], [0, 1, 4])
    assert y_measurement(code, 4).schedules()[1].depth <= 9


def test_the_affordable_depth_fails_as_often():
    loss = HookLoss(3, 5, (1,))
    assert log_failures(affordable_depth(4, loss), 5, 5) == pytest.approx(log_failures(4, 3, 5))


def swept(codes, tmp_path, **keys):
    spec = {"task": "memory", "codes": codes, "noise": "circuit", "p": [0.001], "max_shots": 2}
    return [each.json_metadata for each in run_here(spec | keys, tmp_path)]


def test_a_family_has_one_scheme_and_its_results_name_it(tmp_path):
    mixed = [{"code": name, "family": "f"} for name in ("rotated_surface:d=3", "five_qubit")]
    found = swept([*mixed, "toric:d=2"], tmp_path)
    assert {each["code"]: each["extraction"] for each in found} == {
        "rotated_surface:d=3": "flagged",
        "five_qubit": "flagged",
        "toric:d=2": "bare",
    }


def test_auto_can_be_compared_with_the_scheme_that_it_takes(tmp_path):
    found = swept(["five_qubit"], tmp_path, vary={"extraction": ["auto", "flagged"]})
    labels = {(each["extraction"], each.get("extraction_rule")) for each in found}
    assert labels == {("flagged", "auto"), ("flagged", None)}


def test_a_sweep_without_gates_searches_for_nothing(tmp_path, solver_calls):
    [found] = swept(["cyclic:d=7"], tmp_path, noise="phenomenological", rounds=1)
    assert "extraction" not in found and not solver_calls.called


@pytest.mark.parametrize("weak", ["rotated_surface:d=3", "bare"])
@pytest.mark.parametrize("product", ["Z0*Z12", "Y0*X12", "X0"])
@strict
def test_a_weak_block_does_not_expose_a_strong_one(weak, product):
    block = qe.StabilizerCode.from_stabilizers(["I"]) if weak == "bare" else qe.load_code(weak)
    code = qe.codes.bb72() + block
    gadget = qe.surgery(code, code.logical(product))
    untouched = [gadget.lift(code.logical(f"{letter}{q}")) for letter in "XZ" for q in range(1, 12)]
    assert lightest_harm(gadget, untouched) == 6
    assert qe.surgery(code, gadget.operators, graph=gadget.edges).edges == gadget.edges


def lightest_harm(gadget, logicals):
    """The fewest faults that flip one of these and no data check or face."""
    n, data = gadget.code.n, gadget.source.n
    checks = [each for each in gadget.code.stabilizers if not any(each.to_numpy()[0][data:])]
    errors = [
        stim.PauliString(f"{letter}{q}")
        for q in range(n)
        for letter in "XYZ"[: 3 if q < data else 1]
    ]
    lines = [
        "error(0.01) "
        + " ".join(
            f"{name}{index}"
            for name, paulis in (("D", checks), ("L", logicals))
            for index, pauli in enumerate(paulis)
            if not pauli.commutes(error)
        )
        for error in errors
    ]
    return qe.distance(stim.DetectorErrorModel("\n".join(lines))).lower


@pytest.mark.parametrize("basis", "XZ")
def test_gate_orders_keep_a_strong_blocks_distance(basis):
    code = qe.load_code("rotated_surface:d=5+color:d=3")  # which has no order of its own
    circuit = qe.memory(code, rounds=3, basis=basis, extraction="bare").to_circuit(CIRCUIT)
    strong_alone = stim.DetectorErrorModel(str(circuit.detector_error_model()).replace(" L1", ""))
    assert qe.distance(strong_alone).lower == 5


BARE_QUBIT = qe.StabilizerCode.from_stabilizers(["I"])


def watching(circuit, observables):
    """The circuit without its other observables."""
    kept = stim.Circuit()
    for each in circuit.flattened():
        if each.name != "OBSERVABLE_INCLUDE" or each.gate_args_copy()[0] in observables:
            kept.append(each)
    return kept


def test_an_operator_on_a_weak_block_does_not_weaken_the_outcome_of_another():
    code = qe.codes.rotated_surface(5) + BARE_QUBIT
    gadget = qe.surgery(code, [code.logical("Y0"), code.logical("Z1")])
    circuit = qe.logical_measurement(gadget, rounds=5).to_circuit(
        qe.NoiseModel.phenomenological(0.01)
    )
    assert qe.distance(watching(circuit, [0, 2])).lower == 5


def test_a_strong_block_gets_its_flags_beside_a_weak_one():
    code, noise = qe.codes.five_qubit() + BARE_QUBIT, qe.NoiseModel.circuit(1e-3)
    default = qe.memory(code, rounds=3)
    assert default.extraction == "flagged"
    assert qe.distance(watching(default.to_circuit(noise), [0, 2])).lower == 3
    with pytest.warns(qe.QembedWarning, match="for a stronger block is at most 2, not 3"):
        bare = qe.memory(code, rounds=3, extraction="bare").to_circuit(noise)
    assert qe.distance(watching(bare, [0, 2])).upper == 2


def test_a_weak_block_does_not_hide_too_few_rounds():
    code = qe.codes.rotated_surface(5) + BARE_QUBIT
    experiment = qe.logical_measurement(qe.surgery(code, code.logical("Z0")), rounds=2)
    with pytest.warns(
        qe.QembedWarning, match="stronger block is at most 2, not 5, because too few"
    ):
        experiment.to_circuit(qe.NoiseModel.phenomenological(0.01))


def test_hooks_are_no_certain_loss_under_pure_dephasing():
    bare = qe.memory(qe.codes.five_qubit(), rounds=3, extraction="bare")
    with pytest.warns(qe.QembedWarning, match="may be as low as 2"):
        circuit = bare.to_circuit(qe.NoiseModel.circuit(1e-3, bias=float("inf")))
    assert qe.distance(circuit).lower > 2
