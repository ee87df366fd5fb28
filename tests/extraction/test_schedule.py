import pickle

import numpy as np
import pytest
import stim
from support import random_code

import qembed_sim as qe
from qembed_sim._extraction import schedule as schedule_module

BELL = qe.StabilizerCode.from_stabilizers(["XX", "ZZ"])


def really_measures(code, layers):
    n, count = code.n, len(code.stabilizers)
    ancillas = " ".join(str(n + check) for check in range(count))
    gates = [
        f"C{'_XYZ'[code.stabilizers[check][qubit]]} {n + check} {qubit}"
        for layer in layers
        for check, qubit in layer
    ]
    circuit = stim.Circuit("\n".join([f"RX {ancillas}", *gates, f"MX {ancillas}"]))
    flows = [stim.Flow(input=p, measurements=[i]) for i, p in enumerate(code.stabilizers)]
    return circuit.has_all_flows(flows, unsigned=True)


@pytest.mark.parametrize("batch", [3, 10**6])
def test_exactly_the_orders_that_measure_the_checks_are_accepted(batch, monkeypatch):
    monkeypatch.setattr(schedule_module, "_PAIRS_AT_ONCE", batch)
    rng, verdicts = np.random.default_rng(0), []
    for seed in range(60):
        code = random_code(seed, n=4, k=2)
        gates = [(i, q) for i, check in enumerate(code.stabilizers) for q in check.pauli_indices()]
        layers = [[gate] for gate in rng.permutation(gates).tolist()]
        verdicts.append(really_measures(code, layers))
        if verdicts[-1]:
            assert qe.Schedule(code, layers).depth == len(gates)
        else:
            with pytest.raises(qe.QembedError, match="disturb each other"):
                qe.Schedule(code, layers)
    assert 5 < sum(verdicts) < 55


@pytest.mark.parametrize(
    ("layers", "message"),
    [
        ([[(0, 0), (1, 1)], [(0, 1), (1, 0)]], r"checks 0 \(\+XX\) and 1 \(\+ZZ\) disturb"),
        ([[(0, 0), (1, 0)], [(0, 1), (1, 1)]], "checks 0 and 1 both act on qubit 0 in layer 0"),
        ([[(0, 0), (0, 1)], [(1, 0)], [(1, 1)]], "check 0 acts on both qubits 0 and 1 in layer 0"),
        ([[(0, 0)], [(0, 1)], [(1, 0)]], "check 1 .* never reaches its qubit 1"),
        ([[(0, 0)], [(0, 0)]], "again in layer 1"),
        ([[(0, -1)]], "no check 0 that acts on qubit -1"),
        ([(0, 0), (0, 1)], "list of layers"),
        ([[(0.0, 0.5)]], "integer pairs"),
        (None, "list of layers"),
    ],
)
def test_bad_layers_are_refused(layers, message):
    with pytest.raises(qe.QembedError, match=message):
        qe.Schedule(BELL, layers)


def test_a_schedule_is_a_value():
    schedule = qe.find_schedule(qe.load_code("five_qubit"))
    assert qe.Schedule(schedule.code, [[], *schedule.layers]) == schedule
    assert qe.Schedule(schedule.code, schedule.layers[::-1]) != schedule
    assert {pickle.loads(pickle.dumps(schedule))} == {schedule}


def test_each_schedule_goes_to_its_own_rounds():
    code = qe.load_code("five_qubit")
    experiment = qe.logical_measurement(
        qe.surgery(code, code.logical("Y0")), rounds=3, extraction="bare"
    )
    plain, merged = experiment.schedules()
    slow_plain, slow_merged = (
        qe.Schedule(each.code, [[gate] for layer in each.layers for gate in layer])
        for each in (plain, merged)
    )
    assert experiment.to_circuit(schedule=[merged, plain]) == experiment.to_circuit()
    ticks = experiment.to_circuit().num_ticks
    extra = experiment.to_circuit(schedule=slow_merged).num_ticks - ticks
    assert extra == 3 * (slow_merged.depth - merged.depth)
    extra = experiment.to_circuit(schedule=(slow_plain, merged)).num_ticks - ticks
    assert extra == 2 * (slow_plain.depth - plain.depth)
    assert experiment.to_circuit(schedule=slow_plain).detector_error_model().num_errors == 0
    with pytest.raises(qe.QembedError, match="two different schedules"):
        experiment.to_circuit(schedule=[plain, slow_plain])
    with pytest.raises(qe.QembedError, match="no round measures"):
        experiment.to_circuit(schedule=qe.find_schedule(BELL))
