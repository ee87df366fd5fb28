"""Subsystem codes: their structure, files, memories and surgery."""

import itertools
import math

import numpy as np
import pytest
import stim
from support import prepared

import qembed_sim as qe
from qembed_sim._circuits.gate_sets import GATE_SETS
from qembed_sim._cli.main import main

NOISE = qe.NoiseModel.circuit(1e-3)
BACON = qe.codes.bacon_shor(3)


def random_subsystem_code(seed, n=6):
    """Signed, shuffled and redundant generators, with a logical qubit or more."""
    rng = np.random.default_rng(seed)
    while True:
        rows = rng.random((6, n)) < 0.45
        texts = [
            rng.choice(["+", "-"]) + "".join(np.where(row, "XZ"[index % 2], "_"))
            for index, row in enumerate(rows)
        ]
        paulis = list(map(stim.PauliString, texts))
        code = qe.SubsystemCode.from_gauge([*paulis, paulis[0] * paulis[2]])
        if code.k and code.gauge_qubits and len(code.stabilizers) and rows.any(axis=1).all():
            return code


def unsigned_group(paulis):
    group = {"_" * len(paulis[0])}
    for pauli in paulis:
        group |= {str(stim.PauliString(each) * pauli)[-len(pauli) :] for each in group}
    return group


@pytest.mark.parametrize("seed", range(8))
def test_random_codes_against_brute_force(seed):
    code = random_subsystem_code(seed)
    gauge = unsigned_group(list(code.gauge))
    centre = {g for g in gauge if all(stim.PauliString(g).commutes(h) for h in code.gauge)}
    assert unsigned_group(list(code.stabilizers)) == centre
    assert len(gauge) == len(centre) * 4**code.gauge_qubits
    assert len(centre) == 2 ** (code.n - code.k - code.gauge_qubits)
    assert all(bare.commutes(each) for bare in code.basis for each in code.gauge)
    dressed = [
        pauli.weight
        for pauli in stim.PauliString.iter_all(code.n, max_weight=3)
        if all(map(pauli.commutes, code.stabilizers)) and str(pauli)[1:] not in gauge
    ]
    found = qe.distance(code)
    assert found.lower == found.upper == min(dressed)


@pytest.mark.parametrize(
    ("name", "n", "k", "gauge_qubits", "d"),
    [
        ("bacon_shor:d=4", 16, 1, 9, 4),
        ("subsystem_surface:d=3", 21, 1, 4, 3),
        ("subsystem_surface:d=5", 65, 1, 16, 5),
        ("shyps:r=3", 49, 9, 16, 4),
        ("shyps:r=4", 225, 16, 121, 8),
        ("bacon_shor:d=3+steane", 16, 2, 4, 3),
        ("steane+bacon_shor:d=2", 11, 2, 1, 2),
    ],
)
def test_families_have_their_published_parameters(name, n, k, gauge_qubits, d):
    code = qe.load_code(name)
    assert (code.n, code.k, code.gauge_qubits, code.family.distance) == (n, k, gauge_qubits, d)
    assert qe.distance(qe.SubsystemCode.from_gauge(code.gauge), budget=0, trials=50).upper == d


def test_a_qubit_in_no_stabilizer_may_be_a_gauge_qubit():
    gauge = [f"{each}_" for each in BACON.gauge] + ["X9", "Z9"]
    assert qe.distance(qe.SubsystemCode.from_gauge(gauge)).lower == 3


@pytest.mark.filterwarnings("ignore::qembed_sim.QembedWarning")
@pytest.mark.parametrize("seed", range(6))
def test_every_circuit_has_certain_detectors_and_the_right_outcome(seed):
    code = random_subsystem_code(seed)
    operator = code.logical(f"{'+-'[seed % 2]}{'XYZ'[seed % 3]}0")
    gadget = qe.surgery(code, operator, keep_representative=True, split=seed == 1)
    options = {"rounds": 3, "schedule_effort": seed % 2}
    measurement = qe.logical_measurement(gadget, ancilla=("hold", "reset")[seed // 3], **options)
    memories = [qe.memory(code, basis=basis, **options) for basis in (None, "X", "Z")]
    for experiment, gates in itertools.product([*memories, measurement], GATE_SETS):
        circuit = experiment.to_circuit(gates=gates, overlap=gates != "mpp" and seed > 2)
        circuit.detector_error_model()  # refuses random detectors and observables
    # Without the ideal start, the circuit measures a state that has the operator at +1.
    circuit = measurement.to_circuit().flattened()
    first_reset = next(index for index, each in enumerate(circuit) if each.name.startswith("R"))
    simulator = prepared([operator])
    simulator.do(stim.Circuit("MPAD" + " 0" * circuit[:first_reset].num_measurements))
    simulator.do(circuit[first_reset:])
    assert not measurement.logical_results([simulator.current_measurement_record()]).any()


@pytest.mark.parametrize("name", ["bacon_shor:d=3", "subsystem_surface:d=3", "shyps:r=3"])
def test_memories_and_a_y_measurement_keep_the_distance(name):
    code = qe.load_code(name)
    d = code.family.distance
    gadget = qe.surgery(code, code.logical("Y0"))
    assert qe.distance(gadget).lower == d == gadget.target_distance
    for experiment in (qe.memory(code, rounds=2), qe.logical_measurement(gadget, rounds=d)):
        assert experiment.code is code
        assert qe.distance(experiment.to_circuit(NOISE), trials=10).lower == d


def test_products_that_are_the_identity_are_detectors_in_each_round():
    circuits = [qe.memory(qe.codes.shyps(3), rounds=r).to_circuit(gates="mpp") for r in (1, 2)]
    assert circuits[1].num_detectors - circuits[0].num_detectors == 24 + 42


@pytest.mark.parametrize("name", ["bacon_shor:d=5", "subsystem_surface:d=11"])
def test_the_gate_order_of_a_lattice_keeps_the_phases_and_is_matchable(name):
    circuit = qe.memory(qe.load_code(name), rounds=2, basis="X").to_circuit(NOISE)
    circuit.detector_error_model(decompose_errors=True)
    assert len(circuit.shortest_graphlike_error()) == qe.load_code(name).family.distance


def test_a_schedule_that_mixes_the_phases_is_refused():
    code = qe.codes.bacon_shor(2)
    layers = qe.find_schedule(code).layers
    assert qe.Schedule(code, layers).depth == len(layers)
    with pytest.raises(qe.QembedError, match="disturb each other"):
        qe.Schedule(code, layers[::-1])


def test_under_bit_flips_bacon_shor_fails_as_a_majority_vote_on_its_columns():
    d, p, shots = 5, 0.03, 100_000
    odd = (1 - (1 - 2 * p) ** d) / 2
    exact = sum(math.comb(d, w) * odd**w * (1 - odd) ** (d - w) for w in range(3, d + 1))
    noise = qe.NoiseModel.code_capacity(p, channel="bit_flip")
    circuit = qe.memory(qe.codes.bacon_shor(d), rounds=1, basis="Z").to_circuit(noise)
    decoder = qe.sinter_decoders()["auto"].compile_decoder_for_dem(
        dem=circuit.detector_error_model()
    )
    sampler = circuit.compile_detector_sampler(seed=0)
    events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
    wrong = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events) != flips
    assert abs(wrong.sum() - exact * shots) < 4 * math.sqrt(exact * shots)


@pytest.mark.parametrize("suffix", ["json", "txt", "mtx", "npz"])
def test_a_code_comes_back_from_a_file(suffix, tmp_path):
    qe.save_code(BACON, path := tmp_path / f"code.{suffix}")
    assert qe.load_code(path, format="gauge") == BACON != qe.codes.shor()
    if suffix == "json":
        assert qe.load_code(path).family.distance == 3
    else:
        with pytest.raises(qe.QembedError, match='format="gauge"'):
            qe.load_code(path)


def test_gauge_generators_as_people_save_them(tmp_path):
    (tmp_path / "g.txt").write_text("Bacon-Shor [[4,1,2]]\r\n\r\nz_z_\r\nxx__\r\n_z_z\r\n__xx\r\n")
    (tmp_path / "gx.csv").write_text("1;1;0;0\n0;0;1;1\n")
    (tmp_path / "gz.csv").write_text("1;0;1;0\n0;1;0;1\n")
    expected = qe.SubsystemCode.from_gauge(["XX__", "__XX", "Z_Z_", "_Z_Z"])
    assert qe.load_code(tmp_path / "g.txt", format="Gauge") == expected
    assert qe.load_code(tmp_path / "gx.csv", tmp_path / "gz.csv", format="gauge") == expected
    (tmp_path / "g.txt").write_text("XX_\nZZ_\n_YY\n")
    with pytest.raises(qe.QembedError, match=r"line 3: .* must be CSS"):
        qe.load_code(tmp_path / "g.txt", format="gauge")


def test_a_gadget_comes_back_from_a_file(tmp_path):
    gadget = qe.surgery(BACON, BACON.logical("Y0"))
    qe.save_embedding(gadget, tmp_path / "y.json")
    again = qe.load_embedding(tmp_path / "y.json")
    assert (again.source, again.code, again.proved_up_to) == (BACON, gadget.code, 3)


@pytest.mark.parametrize(
    "call",
    [
        qe.layer_code,
        qe.reduce_weight,
        qe.extractor,
        qe.automorphisms,
        lambda code: qe.fast_surgery(code, method="fold"),
        lambda code: qe.logical_program(code, stim.Circuit("M 0"), rounds=3),
        lambda code: qe.memory(code, rounds=3).fault_complex(),
        lambda code: qe.surgery(code, code.logical("X0"), modular=True),
        lambda code: qe.surgery_report(qe.surgery(code, code.logical("X0"))),
    ],
)
def test_what_does_not_apply_is_refused(call):
    with pytest.raises(qe.QembedError, match="is a subsystem code"):
        call(BACON)


def test_bad_input_is_refused():
    with pytest.raises(qe.QembedError, match=r"generator 1 \(\+_XZ\) .* must be CSS"):
        qe.SubsystemCode.from_gauge(["XX_", "_XZ"])
    with pytest.raises(qe.QembedError, match=r"no bare logical operator: .* gauge generator"):
        qe.surgery(BACON, BACON.logical("X0") * BACON.gauge[0])
    with pytest.raises(qe.QembedError, match="from_gauge"):
        qe.StabilizerCode.from_stabilizers(BACON.gauge)


def test_the_commands_and_a_sweep(tmp_path, capsys):
    qe.save_code(BACON, path := str(tmp_path / "gauge.txt"))
    assert main(["info", path, "--format", "gauge"]) == 0
    assert "gauge_qubits: 4\ngauge_generators: 12\n" in capsys.readouterr().out
    measure = "--task measure --logical Y0 --rounds d --noise sd6 --p 0.001"
    assert main(["distance", "bacon_shor:d=3", *measure.split()]) == 0
    assert capsys.readouterr().out.startswith("fault distance = 3")
    assert main(["embed", "bacon_shor:d=3", "--logical", "Y0"]) == 0
    assert main(["draw", "bacon_shor:d=3", "--logical", "Y0", "--out", f"{path}.png"]) == 0
    codes = [{"code": path, "format": "gauge"}, "subsystem_surface:d=3"]
    spec = {"task": "memory", "codes": codes, "noise": "sd6", "p": [0.01], "max_shots": 200}
    results = qe.run_sweep(spec, tmp_path / "out", processes=1, progress=False)
    assert [(each.json_metadata["d"], each.errors > 0) for each in results] == [(3, True)] * 2
