"""Circuits with real T gates, sampled by clifft, which needs Python 3.12 or later.

Without noise, whole algorithms must give their answers. With noise, one injected T is set beside
the rate that `estimate_resources` charges for it.
"""

import re
from pathlib import Path

import clifft
import numpy as np
import stim
from benchmarks.common import compile_decoder, error_model, failure_counts, new_parser, write_rows
from qiskit import QuantumCircuit

import qembed_sim as qe
from qembed_sim._algorithms.cost.excerpts import Excerpt, Operation, Setting
from qembed_sim._programs.agenda import agenda_of, joint_measurement, magic_readout
from qembed_sim._programs.logical.flows import Flows
from qembed_sim._programs.logical.instructions import LogicalProgram
from qembed_sim._programs.machine import machine_for

HERE = Path(__file__).parent
BARE = qe.MagicSource.bare()
HELD = qe.MagicSource.stated(qe.codes.five_qubit(), error=0, rounds=0)
# The algorithm, the code, the magic states, whether the hardware is fixed, and the answer.
WHOLE = {
    "toffoli_bare": ("toffoli.qasm", "five_qubit", BARE, False, "111"),
    "toffoli_held": ("toffoli.qasm", "five_qubit", HELD, True, "111"),
    "adder_gross": ("adder.qasm", "gross", BARE, True, "01001"),  # 7 + 11, lowest bit first
}
# The code, the magic states and p.
SINGLE = {
    "five_bare": ("five_qubit", BARE, 1e-3),
    "five_bare_low": ("five_qubit", BARE, 1e-4),
    "surface_bare": ("rotated_surface:d=5", BARE, 1e-3),
    "five_held": ("five_qubit", HELD, 1e-3),
    "five_held_low": ("five_qubit", HELD, 3e-4),
}


def sampled(text, shots):
    text = re.sub(r"S(_DAG)?\[T\]", r"T\1", text).replace("[kind=flag]", "")
    return np.asarray(clifft.sample(clifft.compile(text), shots, seed=0).measurements, bool)


def answers(case, shots):
    name, code, magic, is_fixed, answer = WHOLE[case]
    algorithm = qe.load_algorithm(HERE / name)
    experiment = qe.logical_program(qe.load_code(code), algorithm, magic=magic, extractor=is_fixed)
    results = experiment.logical_results(sampled(str(experiment.to_circuit()), shots))
    return {
        "case": case,
        "t_count": algorithm.t_count,
        "qubits": experiment.num_qubits,
        "rounds": experiment.num_rounds,
        "shots": shots,
        "right": int((results == [bit == "1" for bit in answer]).all(axis=1).sum()),
    }


class WithReadout(Excerpt):
    """The joint measurement of a rotation, and then the readout of its magic block."""

    def _program(self):
        agenda = self.setting.agenda
        joint = joint_measurement(agenda.merged[-1], agenda.machine, 0)
        steps = joint, magic_readout(agenda.machine, self.operation.basis, 1)
        program = LogicalProgram(2, steps, has_ideal_boundaries=True)
        return LogicalProgram(2, steps, _held_flows(Flows.of(program).observables()), True)


def _held_flows(flows):
    """The one that tells the branch, then those of the data's Z and X. The rotation is about Z."""
    z, z_reference, magic_reference, x = 1 << 2, 1 << 6, 1 << 7, 1
    sums = [(frozenset(), 0)]
    for each in flows:
        sums += [(results ^ each.results, pauli ^ each.final_pauli) for results, pauli in sums]
    by_pauli = {pauli: results for results, pauli in sums}
    with_x = min(pauli for pauli in by_pauli if pauli & 0b1111 == x)
    wanted = z_reference | magic_reference, z | z_reference, with_x
    return tuple(type(flows[0])("flow", by_pauli[pauli], pauli) for pauli in wanted)


def with_real_gate(excerpt, *, is_bare):
    """The text with T, and with its inverse on the data's reference, so that the flows stay.

    A circuit cannot wait for a decoder, so the direction is fixed, and is right in half the shots.
    """
    data, other = excerpt._experiment._layout.references.tolist()
    lines = str(excerpt.circuit.flattened()).splitlines()
    if is_bare:  # the other reference would have taken a copy of the bare qubit
        copying = re.compile(rf"CX (\d+) {other}")
        lines = [f"RX {other}", *(copying.sub(r"T \1", each) for each in lines)]
    turns = [f"T_DAG {data}"] if is_bare else [f"T_DAG {data}", f"T {other}"]
    start = next(at for at, each in enumerate(lines) if each == "TICK")
    return "\n".join([*lines[:start], *turns, *lines[start:]])


def branch_failures(excerpt, shots, *, is_bare):
    """Failures and kept shots, for each value of the decoded parity that tells the branch."""
    circuit = excerpt.circuit
    records = sampled(with_real_gate(excerpt, is_bare=is_bare), shots)
    converter = circuit.compile_m2d_converter()
    events, flips = converter.convert(measurements=records, separate_observables=True)
    packed = compile_decoder("auto", error_model(circuit))(np.packbits(events, 1, "little"))
    predicted = np.unpackbits(packed, axis=1, count=3, bitorder="little").astype(bool)
    telling = [0, 2] if is_bare else [0]  # together, these observables watch the references alone
    early = _early_records(circuit, telling)
    branch = np.logical_xor.reduce(np.hstack([records[:, early], predicted[:, telling]]), axis=1)
    wrong = (flips ^ predicted)[:, 1:].any(axis=1)
    return [(int(wrong[branch == value].sum()), int((branch == value).sum())) for value in (0, 1)]


def _early_records(circuit, observables):
    """The records in the sum of these observables, but for those of the last ideal boundary."""
    found, count, before_end = set(), 0, 0
    for each in circuit.flattened():
        if each.name == "OBSERVABLE_INCLUDE" and each.gate_args_copy()[0] in observables:
            found ^= {count + target.value for target in each.targets_copy()}
        if stim.gate_data(each.name).produces_measurements:
            count += each.num_measurements
            before_end = before_end if each.name == "MPP" else count
    return sorted(record for record in found if record < before_end)


def one_gate(case, shots):
    name, magic, p = SINGLE[case]
    source, code, noise = QuantumCircuit(1), qe.load_code(name), qe.NoiseModel.circuit(p)
    source.t(0)
    algorithm = qe.load_algorithm(source)
    agenda = agenda_of(algorithm, machine_for(algorithm, code, magic))
    setting = Setting(agenda, noise, code.family.distance, None, shares_order=False)
    excerpts = [WithReadout(setting, Operation("rotation", basis=basis)) for basis in "XY"]
    if magic is BARE:
        excerpts = [Excerpt(setting, Operation("rotation", agenda.merged[-1].pauli))]
    # In the other branch the two gates add up to S, and half of its shots fail.
    counts = [min(branch_failures(each, shots, is_bare=magic is BARE)) for each in excerpts]
    found = failure_counts(*np.sum(counts, axis=0).tolist())

    # A second rotation costs the same again, and the start is paid once.
    once = qe.estimate_resources(algorithm, code, noise, magic=magic, effort=4, cache=False)
    twice = qe.Algorithm(1, 0.0, 2 * algorithm._steps)
    again = qe.estimate_resources(twice, code, noise, magic=magic, effort=4, cache=False)
    predicted = again.failure - once.failure
    ratio = predicted * found["shots"] / found["failures"]
    return {
        "case": case,
        "p": p,
        **found,
        "predicted": f"{predicted:.2e}",
        "ratio": round(ratio, 2),
    }


def main():
    parser = new_parser(__doc__, out_dir="results/algorithms", cases=WHOLE | SINGLE)
    parser.add_argument("--shots", type=int, default=200_000, help="of each noisy circuit")
    args = parser.parse_args()
    if whole := [case for case in args.cases if case in WHOLE]:
        write_rows((answers(case, 200) for case in whole), args.out_dir / "answers.csv")
    if single := [case for case in args.cases if case in SINGLE]:
        write_rows((one_gate(case, args.shots) for case in single), args.out_dir / "one_t.csv")


if __name__ == "__main__":
    main()
