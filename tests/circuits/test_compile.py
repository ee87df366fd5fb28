import numpy as np
import pytest
import stim
from support import fault_probabilities, random_code, random_logical

import qembed_sim as qe
from qembed_sim._circuits.compile import Style, compile_circuit
from qembed_sim._circuits.gate_sets import GATE_SETS
from qembed_sim._extraction.round_gates import bare_gates
from qembed_sim._protocol.layout import shared_layout
from qembed_sim._protocol.steps import Round, RoundKind, Sites

ODD_CHECKS = ["-Y____", "_____", "_XY__", "-_YX__", "___Z_"]  # the last qubit is idle


def one_round(code, gates, **sites):
    step = Round(RoundKind(code, code.stabilizers, code.basis), **sites)
    layout = shared_layout({step.kind: np.zeros(0, np.int64)}, 0)
    round_gates = {step.kind: bare_gates(qe.find_schedule(code))}
    return compile_circuit([step], layout, round_gates, Style(gates))


@pytest.mark.parametrize("gates", GATE_SETS)
@pytest.mark.parametrize("seed", range(6))
def test_a_round_measures_each_signed_check_and_keeps_the_logicals(seed, gates):
    code = random_code(seed) if seed else qe.StabilizerCode.from_stabilizers(ODD_CHECKS)
    flows = [stim.Flow(input=p, measurements=[i]) for i, p in enumerate(code.stabilizers)]
    flows += [stim.Flow(output=p, measurements=[i]) for i, p in enumerate(code.stabilizers)]
    flows += [stim.Flow(input=p, output=p) for p in code.basis]
    assert one_round(code, gates).has_all_flows(flows)


@pytest.mark.parametrize("gates", GATE_SETS)
def test_sites_are_prepared_and_read_in_their_bases_and_order(gates):
    code = qe.StabilizerCode.from_stabilizers(["-YX__", "Y_Z_"])
    sites = Sites(np.array([2, 0, 3, 1]), np.array([2, 3, 3, 1], np.uint8))
    shots = one_round(code, gates, reset=sites, readout=sites).compile_sampler().sample(20)
    assert (shots == [1, 0, 0, 0, 0, 0]).all()


def experiments():
    for seed in range(3):
        code = random_code(seed)
        gadget = qe.surgery(code, code.logical(random_logical(code, seed)))
        yield qe.logical_measurement(gadget, rounds=4, ancilla="reset" if seed else "hold")
    yield qe.memory(qe.load_code("xzzx:d=3"), rounds=3, basis="X")
    yield qe.memory(qe.StabilizerCode.from_stabilizers(["YYYY", "-XXXX"]), rounds=1, basis="Z")
    yield qe.memory(qe.StabilizerCode.from_stabilizers(ODD_CHECKS), rounds=2)


def test_gates_and_mpp_give_the_same_faults():
    for experiment in experiments():
        for channel in ("bit_flip", "depolarizing"):
            noise = qe.NoiseModel.phenomenological(0.01, channel=channel)
            expected = fault_probabilities(experiment.to_circuit(noise))
            assert expected
            for gates in ("controlled", "cz"):
                assert fault_probabilities(
                    experiment.to_circuit(noise, gates=gates)
                ) == pytest.approx(expected)


def test_the_cz_gate_set_has_nothing_but_cz_and_z_basis_operations():
    code = qe.load_code("xzzx:d=3")
    circuit = qe.memory(code, rounds=5, basis="X").to_circuit(qe.NoiseModel.si1000(1e-3))
    names = {line.name for line in circuit.without_noise().flattened()}
    assert names == {"R", "H", "CZ", "M", "TICK", "QUBIT_COORDS", "DETECTOR", "OBSERVABLE_INCLUDE"}


def test_single_qubit_gates_share_layers():
    code = qe.load_code("rotated_surface:d=5")
    circuit = qe.memory(code, rounds=5, basis="Z").to_circuit(gates="cz")
    assert circuit.num_ticks == 5 * len(["R", "H", "CZ", "H", "CZ", "CZ", "H", "CZ", "H", "M"])


def test_long_experiments_repeat_and_have_coordinates():
    code = qe.load_code("rotated_surface:d=3")
    short, long = (qe.memory(code, rounds=rounds).to_circuit() for rounds in (5, 5000))
    assert len(short) == len(long)
    assert short.get_final_qubit_coordinates()[4] == [3, 3]
    assert sorted(short.get_detector_coordinates().values()) == sorted(
        [x, y, t] for x, y in code.check_coordinates.tolist() for t in range(6)
    )


def test_a_code_without_gates_compiles():
    experiment = qe.memory(qe.StabilizerCode.from_stabilizers(["__"]), rounds=2)
    for gates in ("controlled", "cz"):
        assert qe.distance(experiment.to_circuit(qe.NoiseModel.sd6(0.01), gates=gates)).upper == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": 0.001}, "must be a NoiseModel"),
        ({"gates": "cnot"}, "unknown gate set 'cnot'"),
        ({"noise": qe.NoiseModel.sd6(0.001), "gates": "mpp"}, "has none"),
        ({"gates": "mpp", "schedule": []}, "no effect"),
        ({"schedule": "greedy"}, "not 'greedy'"),
        ({"schedule": [[(0, 0)]]}, r"Schedule\(code, layers\)"),
    ],
)
def test_senseless_options_are_refused(options, message):
    with pytest.raises(qe.QembedError, match=message):
        qe.memory(qe.load_code("five_qubit"), rounds=1).to_circuit(**options)
