import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from support import bare, random_code

import qembed_sim as qe
from qembed_sim._extraction.bare.sat import Formula
from qembed_sim._extraction.bare.symmetry import gate_classes

NOISE = qe.NoiseModel.circuit(1e-3)


def graphlike_distance(experiment, **options):
    model = experiment.to_circuit(NOISE, **options).detector_error_model(decompose_errors=True)
    return len(model.shortest_graphlike_error())


def proved_distance(experiment):
    result = qe.distance(experiment.to_circuit(NOISE), trials=50)
    assert result.exact
    return result.lower


@pytest.mark.parametrize("family", ["rotated_surface", "unrotated_surface", "xzzx", "toric"])
@pytest.mark.parametrize("d", [2, 3, 5, 7])
def test_lattices_take_four_layers_at_full_distance(family, d):
    code = qe.load_code(f"{family}:d={d}")
    for each in (code, bare(code, seed=d)):
        assert qe.find_schedule(each).depth == 4
        assert graphlike_distance(qe.memory(each, rounds=3)) == d


@pytest.mark.parametrize("name", ["bb72", "gross"])
def test_bicycle_codes_carry_seven_layers(name):
    assert qe.find_schedule(qe.load_code(name)).depth == 7


@pytest.mark.parametrize(("name", "depth", "d"), [("five_qubit", 4, 2), ("bb72", 7, 6)])
def test_bare_checks(name, depth, d):
    experiment = qe.memory(bare(qe.load_code(name), seed=1), rounds=3, extraction="bare")
    assert experiment.schedules()[0].depth == depth
    assert proved_distance(experiment) == d


@pytest.mark.parametrize("family", ["rotated_surface", "unrotated_surface"])
@pytest.mark.parametrize("d", [3, 5])
def test_y_surgery_takes_five_layers_at_full_distance(family, d):
    code = qe.load_code(f"{family}:d={d}")
    experiment = qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=d)
    assert [schedule.depth for schedule in experiment.schedules()] == [4, 5]
    assert graphlike_distance(experiment) == proved_distance(experiment) == d


@pytest.mark.parametrize("name", ["rotated_surface:d=5", "bb72"])
def test_no_effort_gives_the_greedy_order_on_a_family_too(name):
    code = qe.load_code(name)
    greedy = qe.find_schedule(code, effort=0)
    assert greedy.layers == qe.find_schedule(bare(code), effort=0).layers
    assert greedy.depth > qe.find_schedule(code).depth
    assert qe.memory(code, rounds=2).schedules(effort=0) == [greedy]


def test_the_longer_side_of_a_rectangle_is_protected_too():
    def qubits(x, y):
        return [3 * j + i for i in (x - 1, x) for j in (y - 1, y) if 0 <= i < 3 and 0 <= j < 7]

    checks = [
        "*".join(f"{letter}{qubit}" for qubit in qubits(x, y))
        for x in range(4)
        for y in range(8)
        if (letter := "XZ"[(x + y) % 2]) and (0 < x < 3 if letter == "X" else 0 < y < 7)
    ]
    code = bare(qe.StabilizerCode.from_stabilizers(checks), seed=0)
    assert {graphlike_distance(qe.memory(code, rounds=3, basis=b)) for b in "XZ"} == {3, 7}


def test_the_shifts_of_a_bicycle_code_are_found():
    rng = np.random.default_rng(0)
    classes = gate_classes(bare(qe.load_code("gross"), seed=0).stabilizers, rng)[0]
    assert np.bincount(classes).tolist() == [72] * 12
    assert gate_classes(qe.load_code("rotated_surface:d=5").stabilizers, rng) == []


@pytest.mark.parametrize("seed", range(5))
def test_greedy_schedules_are_valid_for_dense_codes_and_their_merges(seed):
    code = random_code(seed, n=12, k=1)
    gadget = qe.surgery(code, code.logical("Y0"), split=seed % 2 == 0)
    experiment = qe.logical_measurement(gadget, rounds=2)
    circuit = experiment.to_circuit(schedule=experiment.schedules(effort=0))
    assert not circuit.compile_detector_sampler().sample(20, append_observables=True).any()


def test_a_code_too_large_to_search_gets_the_greedy_schedule_and_a_warning():
    code = qe.StabilizerCode.from_stabilizers(["X" * 300, "Z" * 300])
    with pytest.warns(qe.QembedWarning, match="greedy"):
        schedule = qe.find_schedule(code)
    assert schedule == qe.find_schedule(code, effort=0)
    assert schedule.depth == 301


def test_an_equal_code_is_not_searched_again(solver_calls):
    code, again = (bare(qe.load_code("five_qubit"), seed=43) for _ in range(2))
    first, calls = qe.find_schedule(code), solver_calls.call_count
    assert qe.find_schedule(again) == first
    assert qe.find_schedule(again).code is again
    assert qe.memory(again, rounds=1).schedules() == [first]
    assert solver_calls.call_count == calls > 0
    qe.find_schedule(again, seed=1)
    assert solver_calls.call_count > calls


def test_equal_checks_with_other_logicals_are_searched_apart(solver_calls):
    checks = ["XXII", "-ZZII"]
    qe.find_schedule(qe.StabilizerCode.from_stabilizers(checks))
    calls = solver_calls.call_count
    logicals = [("IIXX", "IIZI"), ("IIIX", "IIZZ")]
    qe.find_schedule(qe.StabilizerCode.from_stabilizers(checks, logicals=logicals))
    assert solver_calls.call_count > calls


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_stops_the_solver_and_works_again():
    # The solver is also asked to seat 21 pigeons in 20 holes, which takes it very long to refuse.
    script = """
import qembed_sim as qe, time
from pysat.examples.genhard import PHP
from pysat.solvers import Cadical195
def endless(solver, *_, solve=Cadical195.solve_limited, **__):
    used = solver.nof_vars()
    for clause in PHP(20).clauses:
        solver.add_clause([each + used if each > 0 else each - used for each in clause])
    solver.conf_budget(10**9)
    print("started", flush=True)
    return solve(solver)
Cadical195.solve_limited = endless
def solve():
    qe.memory(qe.load_code("steane"), rounds=3).to_circuit(qe.NoiseModel.circuit(0.001))
def sleep():
    print("started", flush=True)
    time.sleep(1000)
for wait in (solve, solve, sleep):
    try:
        wait()
    except KeyboardInterrupt:
        print("interrupted", flush=True)
"""
    with subprocess.Popen(
        [sys.executable, "-c", script],
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as child:
        watchdog = threading.Timer(120, child.kill)
        watchdog.start()
        try:
            for _ in range(3):
                assert child.stdout.readline() == "started\n"
                time.sleep(0.3)  # so that the signal meets the solver, and not the lines before it
                child.send_signal(signal.SIGINT)
                assert child.stdout.readline() == "interrupted\n"
        finally:
            watchdog.cancel()
            child.kill()


def test_any_effort_fits_the_solver():
    experiment = qe.memory(qe.codes.repetition(3), rounds=1, schedule_effort=10**30)
    assert Formula(experiment.code.stabilizers, np.arange(4), 2).solve(0, 10**30) is not None
    assert experiment.to_circuit(NOISE).num_detectors


def test_bad_arguments_are_refused():
    code = qe.load_code("toric:d=3")
    with pytest.raises(qe.QembedError, match="effort"):
        qe.find_schedule(code, effort=-1)
    with pytest.raises(qe.QembedError, match=r"schedules\(\)"):
        qe.find_schedule(qe.surgery(code, code.logical("X0")))
