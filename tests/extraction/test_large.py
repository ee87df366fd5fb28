import numpy as np
import pytest

import qembed_sim as qe

FOUR = qe.StabilizerCode.from_stabilizers(["XXXX", "ZZZZ"])
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "make",
    [
        lambda: qe.layer_code(qe.codes.five_qubit(), spacing=2),
        lambda: qe.layer_code(FOUR, form="css", spacing=7),
        lambda: qe.reduce_weight(qe.codes.cyclic(5)),
    ],
    ids=["five-qubit layers", "css layers", "weight reduction"],
)
def test_a_large_code_is_as_shallow_as_its_heaviest_check_and_measures_its_checks(make):
    code = make().code
    assert sum(check.weight for check in code.stabilizers) > 10_000
    schedule = qe.find_schedule(code)
    assert schedule.depth == max(code.max_weight, code.max_degree)
    circuit = qe.memory(code, rounds=2).to_circuit(schedule=schedule)
    assert not circuit.compile_detector_sampler().sample(8).any()
    circuit.detector_error_model()  # refuses a detector that is not deterministic


def test_a_wide_surface_code_from_shuffled_checks_keeps_its_distance_in_four_layers():
    checks = list(qe.codes.rotated_surface(53).stabilizers)
    np.random.default_rng(0).shuffle(order := np.arange(len(checks)))
    code = qe.StabilizerCode.from_stabilizers([checks[index] for index in order])
    schedule = qe.find_schedule(code)
    circuit = qe.memory(code, rounds=1).to_circuit(qe.NoiseModel.circuit(1e-3), schedule=schedule)
    assert schedule.depth == 4
    assert len(circuit.shortest_graphlike_error()) == 53
