"""The cost model, against the whole circuits that it stands for."""

import json
from dataclasses import replace

import numpy as np
import pytest
import stim
from dense import random_circuit
from qiskit import QuantumCircuit, qasm2

import qembed_sim as qe
from qembed_sim._algorithms.cost import pooling, rates
from qembed_sim._algorithms.cost.excerpts import Excerpt, Operation, Setting
from qembed_sim._algorithms.cost.sums import (
    commonest,
    drawing_error,
    pooled,
    representatives,
    total,
)
from qembed_sim._cli.main import main
from qembed_sim._programs.agenda import agenda_of
from qembed_sim._programs.machine import machine_for
from qembed_sim._sampling.rare import problem
from qembed_sim._stim.independent import part_with

SURFACE, BARE = qe.codes.rotated_surface(3), qe.MagicSource.bare()
FOUR = qe.StabilizerCode.from_stabilizers(["XXXX", "ZZZZ"])
NOISE = qe.NoiseModel.circuit(1e-3)
HEAD = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; creg c[3];'
pytestmark = pytest.mark.filterwarnings("ignore::qembed_sim.QembedWarning")


def algorithm(text):
    return qe.load_algorithm(qasm2.loads(HEAD + text))


def estimate(source, code=SURFACE, noise=NOISE, **options):
    return qe.estimate_resources(source, code, noise, **{"workers": 1} | options)


@pytest.fixture
def simulated(monkeypatch):
    """The circuits whose rates were worked out."""
    circuits, run = [], rates.run_units
    monkeypatch.setattr(rates, "run_units", lambda each, *a: circuits.append(each) or run(each, *a))
    return circuits


ONE_T = "h q[0]; t q[0];"
PARITIES = "cx q[0],q[1]; measure q[1] -> c[0]; cx q[0],q[1]; h q[0]; measure q[0] -> c[1];"
PARITIES += (
    "cx q[2],q[1]; h q[0]; cx q[0],q[1]; measure q[1] -> c[2]; h q[1]; measure q[1] -> c[2];"
)


@pytest.mark.parametrize("fixed", [False, True])
def test_the_sum_is_that_of_the_whole_circuit(fixed):
    source, noise = algorithm(PARITIES), qe.NoiseModel.circuit(7e-4)
    found = estimate(source, noise=noise, extractor=fixed)
    options = {"extractor": found.extractor}
    whole = qe.logical_program(SURFACE, source, **options)
    assert (found.blocks, found.qubits, found.rounds) == (3, whole.num_qubits, whole.num_rounds)
    assert found.layers == pytest.approx(whole.to_circuit(noise).num_ticks, rel=0.05)
    assert ("rewiring" in str(found)) != fixed
    watched = qe.logical_program(SURFACE, source, boundaries="ideal", **options).to_circuit(noise)
    direct = qe.estimate_rate(watched, workers=1)
    assert 0.9 * direct.low < found.failure < 1.6 * direct.high
    assert found.reliable and found.low < found.failure < found.high
    assert found.parts["idling"] > 0 and sum(found.parts.values()) == pytest.approx(found.failure)


def test_a_bare_injection_costs_under_ten_p():
    found = estimate(algorithm(ONE_T), noise=qe.NoiseModel.circuit(2e-4), magic=BARE)
    assert 4 * 2e-4 < found.low < found.high < 10 * 2e-4


@pytest.mark.parametrize("name", ["toric:d=3", "five_qubit+five_qubit"])
def test_a_bare_injection_leaves_the_other_qubits_their_distance(name):
    source, code = algorithm(ONE_T), qe.load_code(name)
    agenda = agenda_of(source, machine_for(source, code, BARE))
    setting = Setting(agenda, NOISE, rounds=3, extractor=None, shares_order=False)
    circuit = Excerpt(setting, Operation("rotation", pauli=0b1)).circuit
    assert qe.distance(circuit).upper == 1
    spared = stim.Circuit()  # the flows are the sign, and then X0, X1, Z0 and Z1
    for each in circuit.flattened():
        if each.name != "OBSERVABLE_INCLUDE" or each.gate_args_copy()[0] in (1, 2, 4):
            spared.append(each)
    assert qe.distance(spared).lower == 3


def test_a_stated_source_adds_its_error_its_qubits_and_its_wait():
    source = algorithm(ONE_T + "h q[0]; t q[0];")
    quick, slow = (
        estimate(source, FOUR, magic=qe.MagicSource.stated(qe.codes.repetition(2), 1e-3, rounds))
        for rounds in (0, 7)
    )
    assert quick.parts["magic"] == slow.parts["magic"] == 2e-3
    assert slow.rounds == quick.rounds + 14 and slow.layers > quick.layers + 14 * 5
    assert 0 < quick.parts["idling"] < slow.parts["idling"]
    assert quick.qubits > estimate(source, FOUR, magic=BARE).qubits
    assert slow.seconds(gate=1, measurement=1) == slow.layers < slow.seconds(1, 2)


def test_merges_last_as_long_as_the_magic_block_needs():
    options = {"magic": qe.MagicSource.stated(SURFACE, 0, 0), "noise": qe.NoiseModel.circuit(0)}
    found = [estimate(algorithm(ONE_T), FOUR, rounds=r, **options).rounds for r in (None, 3, 2)]
    assert found[0] == found[1] > found[2]
    assert qe.logical_program(FOUR, algorithm(ONE_T), magic=options["magic"]).rounds == 3


def test_cultivation_has_its_published_figures():
    three, five = (qe.MagicSource.cultivation(d)._supply(NOISE) for d in (3, 5))
    assert (three.error / 2.5, five.error / 2.5) == pytest.approx((1.9e-6, 1.9e-9), rel=0.03)
    assert (three.rounds / 13, five.rounds / 20) == pytest.approx((3.2, 73), rel=0.01)
    assert (449 + three.spare_qubits, 449 + five.spare_qubits) == (454, 463)
    assert three.reason is None and "S for T" in five.reason
    source = qe.MagicSource.cultivation(3)
    assert source._supply(qe.NoiseModel.sd6(6e-4)) == three
    for noise in (qe.NoiseModel.si1000(1e-3), qe.NoiseModel.circuit(1e-4, bias=10)):
        with pytest.raises(qe.QembedError, match="has counts for depolarizing"):
            estimate(algorithm(ONE_T), noise=noise, magic=source)


def test_the_work_does_not_grow_with_the_operators(simulated):
    circuit = random_circuit(0, qubits=4, length=400)
    circuit.rz(0.3, 0), circuit.measure(0, 0)
    source = qe.load_algorithm(circuit, precision=0.01)
    assert len({str(each.pauli) for each in source.instructions}) > 60
    found = estimate(source, FOUR, magic=BARE, cache=False)
    assert len(simulated) <= 16 and found.failure == 1 < found.parts["magic"]
    assert found.parts["synthesis"] == source.synthesis_error > 0


def test_drawn_operators_give_the_sum_without_bias_and_an_interval_that_holds_it():
    rng = np.random.default_rng(0)
    uses = {Operation("rotation", pauli): int(rng.integers(1, 9)) for pauli in range(1, 200)}
    rate = {each: np.exp(each.pauli / 100 + rng.normal() / 2) for each in uses}
    truth, sums, held = sum(uses[each] * rate[each] for each in uses), [], 0
    for seed in range(300):
        drawn = representatives(uses, 5, lambda each: (each.pauli,), seed)
        values = [weight * rate[each] for each, weight in drawn]
        _, below, above = drawing_error(values, [0] * 5)
        sums.append(sum(values))
        held += sums[-1] + below <= truth <= sums[-1] + above
    assert np.mean(sums) == pytest.approx(truth, rel=0.04) and held > 0.92 * 300


@pytest.mark.parametrize("failures", [0.5, 4, 60])
def test_pooled_counts_of_drawn_operators_give_an_interval_that_holds_the_sum(failures):
    rng = np.random.default_rng(1)
    uses = {Operation("rotation", pauli): 1 for pauli in range(200)}
    rate = {each: np.exp(each.pauli / 100 + rng.normal() / 2) for each in uses}
    truth, held = sum(rate.values()), 0
    grain = truth / failures
    for seed in range(200):
        drawn = representatives(uses, 5, lambda each: (each.pauli,), seed)
        counts = rng.poisson([weight * rate[each] / grain for each, weight in drawn])
        counted = pooled([(grain, count) for count in counts])
        _, low, high = total([counted, drawing_error(grain * counts, [grain] * 5)])
        held += low <= truth <= high
    assert held > 0.92 * 200


def test_equal_counts_have_the_interval_of_poisson():
    assert pooled([(2, 1), (2, 4)]) == pytest.approx((10, 2 * 1.623, 2 * 11.668), rel=1e-3)


@pytest.fixture
def all_large(monkeypatch):
    monkeypatch.setattr(problem, "_SMALL", 0)
    monkeypatch.setattr(rates, "_UNIT_WORK", 1e5)
    return lambda budget: monkeypatch.setattr(pooling, "BUDGET", budget)


def test_large_operations_are_pooled_until_the_sum_is_known(request):
    source = algorithm(PARITIES)
    apart = estimate(source, cache=False)
    request.getfixturevalue("all_large")(1e9)
    found = estimate(source, cache=False)
    assert found.low < apart.failure < found.high < 1.5 * found.failure and found.reliable
    assert found.failure != apart.failure
    assert all(low <= found.parts[cause] <= high for cause, (low, high) in found.intervals.items())


def test_a_budget_that_sees_no_failure_gives_a_bound_and_says_so(all_large, monkeypatch):
    all_large(1e5)
    monkeypatch.setattr(problem.RateProblem, "is_far_below", lambda self: False)
    found = estimate(algorithm(PARITIES), noise=qe.NoiseModel.circuit(1e-6), cache=False)
    assert found.failure < 1e-7 and found.high > 1e-3 and "upper end" in found.reason


def test_far_below_the_threshold_large_operations_get_their_own_estimates(request, monkeypatch):
    options = {"source": algorithm("h q[0]; measure q[0] -> c[0]; h q[0]; measure q[0] -> c[1];")}
    options |= {"noise": qe.NoiseModel.circuit(1e-6), "cache": False}
    apart = estimate(**options)
    request.getfixturevalue("all_large")(1e5)
    monkeypatch.setattr(problem.RateProblem, "is_far_below", lambda self: True)
    assert estimate(**options) == apart and 0 < apart.high < 1e-6


def test_far_below_means_that_many_times_the_faults_are_corrected():
    def is_far_below(p):
        circuit = stim.Circuit.generated(
            "repetition_code:memory", distance=301, rounds=1, before_round_data_depolarization=p
        )
        return problem.RateProblem(circuit, qe.sinter_decoders()["matching"]).is_far_below()

    assert is_far_below(1e-4) and not is_far_below(0.2)


def test_an_operator_with_most_of_the_uses_is_counted_and_not_drawn():
    uses = {Operation("rotation", pauli): 600 if pauli == 7 else 1 for pauli in range(1, 30)}
    assert commonest(uses, 5) == {Operation("rotation", 7): 600}
    assert len(commonest(dict(list(uses.items())[2:8]), 5)) == 6


def test_finished_estimates_are_kept(simulated, tmp_path):
    options = {"code": FOUR, "magic": BARE, "cache": tmp_path, "extractor": True}
    first = estimate(algorithm(ONE_T), **options)
    count = len(simulated)
    assert estimate(algorithm(ONE_T), **options) == first and len(simulated) == count > 0
    other = estimate(algorithm("h q[0]; tdg q[0]; x q[1];"), **options)
    assert other.failure == first.failure and len(simulated) == count
    harder = estimate(algorithm(ONE_T), effort=3, **options)
    assert harder.high - harder.low < first.high - first.low
    assert estimate(algorithm(ONE_T), **options) == first
    assert estimate(algorithm(ONE_T), noise=qe.NoiseModel.circuit(2e-3), **options).low > first.high
    for path in tmp_path.iterdir():
        path.write_text(path.read_text().replace('"errors": ', '"errors": 1')[:3000])
    assert estimate(algorithm(ONE_T), **options) == first


def test_it_is_never_more_reliable_than_its_parts(monkeypatch):
    measured = rates.Rates.estimate
    with monkeypatch.context() as patch:
        patch.setattr(
            rates.Rates, "estimate", lambda *given: replace(measured(*given), reason="doubt")
        )
        found = estimate(algorithm("measure q -> c;"), FOUR, qe.NoiseModel.circuit(0.01))
    assert not found.reliable and "for preparing and reading blocks, doubt" in found.reason
    assert estimate(algorithm(ONE_T), FOUR, qe.NoiseModel.circuit(0), magic=BARE).high == 0


def test_a_part_of_a_circuit_has_the_errors_of_that_block_alone():
    noise, program = qe.NoiseModel.circuit(1e-3, erasure=1), stim.Circuit("M 0 1")
    pair = qe.logical_program(SURFACE + SURFACE, program).to_circuit(noise)
    alone = qe.logical_program(SURFACE, stim.Circuit("M 0")).to_circuit(noise)

    def chances(circuit):
        model = circuit.detector_error_model(approximate_disjoint_errors=True)
        return sorted(each.args_copy()[0] for each in model if each.type == "error")

    part = part_with(pair, range(9, 18))
    assert (part.num_detectors, part.num_observables) == (alone.num_detectors, 1)
    assert chances(part) == pytest.approx(chances(alone))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"magic": None}, "need a MagicSource"),
        ({"noise": qe.NoiseModel.phenomenological(0.01)}, "counted in gates"),
        ({"code": qe.codes.bacon_shor(3)}, "subsystem"),
        ({"source": QuantumCircuit(1)}, "load_algorithm"),
        ({"rounds": 0}, "rounds"),
        ({"cache": __file__}, "must be a folder"),
        ({"extractor": "yes"}, "must be an Extractor"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(qe.QembedError, match=message):
        estimate(**{"source": algorithm(ONE_T), "magic": BARE} | options)


def test_the_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.qasm").write_text(HEAD + ONE_T)
    line = "resources t.qasm rotated_surface:d=3 --noise circuit --p 0.001 --workers 1 --magic "
    assert main(f"{line}bare --gate_time 1 --measurement_time 2 --json".split()) == 0
    printed, found = json.loads(capsys.readouterr().out), estimate(algorithm(ONE_T), magic=BARE)
    assert (printed["failure"], printed["seconds"]) == (found.failure, found.seconds(1, 2))
    assert printed["assumes_rewiring"] and printed["parts"] == found.parts
    assert main(f"{line}stated:0.25:0:repetition:d=2 --rounds 1".split()) == 0
    assert "magic: 0.25" in capsys.readouterr().out
    for wrong in ("distilled", "cultivation:4", "stated:a:b:steane", "bare --gate_time 1"):
        assert main((line + wrong).split()) == 2


def test_the_commands_tell_which_hardware_is_meant(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.qasm").write_text(HEAD + "cx q[0], q[1]; measure q -> c;")
    qe.save_embedding(qe.extractor(qe.codes.repetition(2)), "one.json")
    line = "resources t.qasm one.json --noise circuit --p 0.01 --workers 1 --couplers "
    assert main(f"{line}t.qasm".split()) == 2
    assert main(f"{line}c.csv".split()) == 0
    assert "these are for new hardware" in capsys.readouterr().err
    rows = (tmp_path / "c.csv").read_text().splitlines()[1:]
    couplers = {frozenset(map(int, row.split(",")[:2])) for row in rows}
    line = "--task program --program t.qasm --rounds 2 --out c.stim"
    assert main(f"gen one.json {line}".split()) == 2
    assert main(f"gen repetition:d=2 --method extractor {line}".split()) == 0
    gates = [x for x in stim.Circuit.from_file("c.stim").flattened() if x.name[0] == "C"]
    used = {frozenset(t.value for t in pair) for x in gates for pair in x.target_groups()}
    assert used and used <= couplers


def test_a_sweep_gives_the_cost_for_each_code_and_p(tmp_path, monkeypatch, capsys, simulated):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.qasm").write_text(HEAD + ONE_T)
    sweep = {"task": "resources", "codes": ["rotated_surface:d=3"], "program": "t.qasm"}
    sweep |= {"magic": "bare", "noise": "circuit", "p": [1e-3, 2e-3]}
    low, high = qe.run_sweep(sweep, "out", processes=1, progress=False)
    count = len(simulated)
    assert main(["sweep", "out/last_sweep.toml", "--out_dir", "out", "--processes", "1"]) == 0
    assert f"{high.failure:.2e}" in capsys.readouterr().out and len(simulated) == count
    alone = estimate(algorithm(ONE_T), magic=BARE)
    assert (low.failure, low.qubits, low.max_degree) == (alone.failure, alone.qubits, None)
    [fixed] = qe.run_sweep(sweep | {"method": "extractor", "p": 2e-3}, "out", processes=1)
    stored = json.loads((tmp_path / "out/resources.json").read_text())["costs"]
    assert [each["max_degree"] for each in stored] == [None, None, fixed.max_degree]
    for keys, message in [({"max_shots": 5}, "max_shots"), ({"magic": None}, "MagicSource")]:
        with pytest.raises(qe.QembedError, match=message):
            qe.run_sweep(sweep | keys, "other")
    assert not (tmp_path / "other").exists()


def test_a_sweep_keeps_the_cost_on_an_extractor_whose_file_was_replaced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.qasm").write_text(HEAD + ONE_T)
    sweep = {"task": "resources", "codes": ["x.json"], "program": "t.qasm", "magic": "bare"}
    for flags in (False, True):
        qe.save_embedding(qe.extractor(qe.codes.five_qubit(), flags=flags), "x.json")
        qe.run_sweep(sweep | {"noise": "circuit", "p": 0.01}, "out", processes=1, progress=False)
    bare, flagged = json.loads((tmp_path / "out/resources.json").read_text())["costs"]
    assert bare["qubits"] < flagged["qubits"]


def test_nothing_samples_t_as_s(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.qasm").write_text(HEAD + ONE_T)
    line = "gen steane --task program --program t.qasm --magic bare --rounds 3 --out t.stim"
    assert main(line.split()) == 0 and "[T]" in (tmp_path / "t.stim").read_text()
    assert main(["rate", "t.stim"]) == 2 and "no Clifford gate" in capsys.readouterr().err
    sweep = {"noise": "circuit", "p": [1e-3], "max_shots": 10}
    program = {"codes": "steane", "task": "program", "program": "t.qasm", "magic": "bare"}
    for keys, message in [({"circuits": "t.stim"}, "no Clifford gate"), (program, "has T gates")]:
        with pytest.raises(qe.QembedError, match=message):
            qe.run_sweep(sweep | keys, "out", processes=1, progress=False)
