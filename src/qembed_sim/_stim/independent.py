"""The part of a circuit that some qubits belong to, where the rest never interacts with it."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import rustworkx
import stim

_UNUSED = ("QUBIT_COORDS", "SHIFT_COORDS")


class _Line(NamedTuple):
    instruction: stim.CircuitInstruction
    groups: list[list[stim.GateTarget]]
    nodes: list[int]  # one for each group
    first_record: int


def part_with(circuit: stim.Circuit, qubits: Collection[int]) -> stim.Circuit:
    """All that gates, detectors and observables link to the first use of these qubits.

    A reset qubit starts afresh, so two parts may take turns on it. Qubits and observables are
    numbered anew, and detectors keep only their time, so that equal parts give equal circuits.
    """
    graph: rustworkx.PyGraph[None, None] = rustworkx.PyGraph(multigraph=False)
    firsts: dict[int, int] = {}
    lines = list(_linked_lines(circuit.flattened(), graph, firsts))
    starts = {firsts[qubit] for qubit in qubits}
    kept = set[int]().union(
        *(each for each in rustworkx.connected_components(graph) if each & starts)
    )
    return stim.Circuit("\n".join(_written(lines, kept)))


def _linked_lines(
    circuit: stim.Circuit, graph: "rustworkx.PyGraph[None, None]", firsts: dict[int, int]
) -> Iterator[_Line]:
    """A node is a qubit between two resets, or a detector, or an observable."""
    current, observables, records = dict[int, int](), dict[float, int](), list[int]()

    def node_of(target: stim.GateTarget, *, is_reset: bool) -> int:
        if target.is_measurement_record_target:
            return records[int(target.value)]
        if is_reset or target.value not in current:
            current[target.value] = graph.add_node(None)
            firsts.setdefault(target.value, current[target.value])
        return current[target.value]

    for each in circuit:
        if each.name in _UNUSED:
            continue
        gate, groups = stim.gate_data(each.name), each.target_groups()
        if each.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            groups, nodes = [each.targets_copy()], [graph.add_node(None)]
            if each.name == "OBSERVABLE_INCLUDE":
                nodes = [observables.setdefault(each.gate_args_copy()[0], nodes[0])]
        elif each.name == "MPAD":
            nodes = [graph.add_node(None) for _ in groups]
        else:
            nodes = [node_of(group[0], is_reset=gate.is_reset) for group in groups]
        for node, group in zip(nodes, groups, strict=True):
            if len(group) > 1 or (group and group[0].is_measurement_record_target):
                graph.add_edges_from_no_data([(node, node_of(t, is_reset=False)) for t in group])
        yield _Line(each, groups, nodes, len(records))
        if gate.produces_measurements:
            records += nodes


def _written(lines: list[_Line], kept: set[int]) -> Iterator[str]:
    qubits, observables, records = dict[int, int](), dict[float, int](), dict[int, int]()

    def word(target: stim.GateTarget, line: _Line) -> str:
        if target.is_measurement_record_target:
            return f"rec[{records[line.first_record + target.value] - len(records)}]"
        if line.instruction.name == "MPAD":
            return str(target.value)
        sign = "!" if target.is_inverted_result_target else ""
        return f"{sign}{target.pauli_type.strip('I')}{qubits.setdefault(target.value, len(qubits))}"

    for line in lines:
        name, tag = line.instruction.name, line.instruction.tag
        own = [index for index, node in enumerate(line.nodes) if node in kept]
        if not own and name != "TICK":
            continue
        arguments = line.instruction.gate_args_copy()
        if name == "OBSERVABLE_INCLUDE":
            arguments = [observables.setdefault(arguments[0], len(observables))]
        elif name == "DETECTOR" and arguments:
            arguments = [0, 0, arguments[-1]]
        joint = "*" if name == "MPP" else " "
        targets = " ".join(joint.join(word(t, line) for t in line.groups[index]) for index in own)
        listed = f"({','.join(map(repr, arguments))})" if arguments else ""
        yield f"{name}{f'[{tag}]' if tag else ''}{listed} {targets}"
        if stim.gate_data(name).produces_measurements:
            records.update({line.first_record + at: len(records) + n for n, at in enumerate(own)})
