"""The compiler with parts other than its defaults."""

import stim

import qembed_sim as qe
from qembed_sim._extraction.scheme import SchemeChoice
from qembed_sim._programs.logical.instructions import (
    Conditional,
    LogicalProgram,
    Measure,
    Observable,
    Target,
    Wait,
)
from qembed_sim._programs.logical.reader import read_program
from qembed_sim._programs.physical.lowering import lower
from qembed_sim._programs.physical.measurer import FreshGadgets
from qembed_sim._programs.physical.rounds import Pace
from qembed_sim._programs.program import program_experiment
from qembed_sim._protocol.steps import plain_kind
from qembed_sim._support.errors import Shortfall

CODE = qe.codes.five_qubit()


def experiment_of(program, measurer):
    lowered = lower(program, plain_kind(measurer.code), measurer, Pace(merged_rounds=3))
    return program_experiment(program, lowered, SchemeChoice("bare", effort=0), rounds=3)


def results_of(experiment, **options):
    shots = experiment.to_circuit(**options).compile_sampler(seed=0).sample(64)
    return experiment.logical_results(shots)


def test_a_program_is_read_and_counted_without_a_code():
    program = read_program(stim.Circuit("H 0\nCX 0 1\nM 1\nCZ rec[-1] 0"), k=2)
    x0, x1, z0, z1 = 1, 2, 4, 8
    prepare, measure, correct = program.instructions
    assert (prepare.purpose, measure.purpose) == ("prepare", "measure")
    assert [(each.pauli, each.undo) for each in prepare.targets] == [(z0, x0), (z1, x1)]
    assert [(each.pauli, each.result) for each in measure.targets] == [(x0 | z1, 0)]
    assert correct == Conditional(x0, result=0)
    assert program.num_measurements == 3


def test_a_list_of_instructions_runs_without_a_stim_circuit():
    x, z = 1, 2
    instructions = (
        Measure("measure", (Target(z, result=0),)),
        Conditional(x, result=0),
        Wait(2),
        Measure("read", (Target(z, negative=True, result=1),)),
    )
    program = LogicalProgram(1, instructions, (Observable("logical", frozenset([1])),))
    experiment = experiment_of(program, FreshGadgets(CODE))
    assert results_of(experiment)[:, 1].all()
    assert qe.distance(experiment.to_circuit(qe.NoiseModel.phenomenological(0.01))).upper == 3


def test_a_measurer_is_asked_once_and_its_shortfalls_come_back_as_data():
    code, asked = qe.load_code("toric:d=3"), []

    class OneAtATime(FreshGadgets):
        """Gives split gadgets, which fall short for several operators and for X on qubit 0."""

        def gadget(self, operators):
            asked.append(len(operators))
            gadget = qe.surgery(code, list(operators), split=True, max_weight=9)
            if len(operators) > 1 or operators[0] == code.logical("X0"):
                return gadget, [Shortfall(f"weak for {len(operators)}")]
            return gadget, []

    program = read_program(stim.Circuit("RX 0 1\nZ 1\nMX 0 1"), k=2)
    pace = Pace(merged_rounds=2, transversal=False)
    lowered = lower(program, plain_kind(code), OneAtATime(code), pace)
    assert asked == [2, 1, 1]
    assert lowered.shortfalls == [Shortfall("weak for 1")]
    experiment = program_experiment(program, lowered, SchemeChoice(), rounds=2)
    assert experiment.num_merges == 4
    assert (results_of(experiment, gates="mpp") == [0, 1]).all()
