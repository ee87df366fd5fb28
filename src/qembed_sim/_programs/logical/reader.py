"""Reading a Stim circuit on logical qubits as Pauli measurements, its unitaries commuted away."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NoReturn

import stim

from qembed_sim._programs.logical.flows import Flows
from qembed_sim._programs.logical.instructions import (
    MAX_MEASUREMENTS,
    Conditional,
    Instruction,
    LogicalProgram,
    Measure,
    Observable,
    Purpose,
    Target,
    Transversal,
    as_int,
    first_reset,
    require_few_logicals,
    require_measurements_within,
    x_on,
    z_on,
)
from qembed_sim._stim.instructions import MAX_NESTING, basis_of, excerpt, is_noise
from qembed_sim._stim.size import require_past_lookbacks
from qembed_sim._support.errors import QembedError

MAX_TARGETS = 2_000_000  # of a program, with its loops unrolled
_IGNORED = ("TICK", "QUBIT_COORDS", "SHIFT_COORDS")
_ANNOTATIONS = (*_IGNORED, "DETECTOR", "OBSERVABLE_INCLUDE")
_TAGGED = (
    "other tools tag a gate to mean another, as S[T] means T, and a program takes Clifford "
    "operations alone; if a plain {name} is meant, remove the tag"
)


def read_program(
    circuit: stim.Circuit,
    k: int,
    *,
    ideal_boundaries: bool = False,
    most_measurements: int = MAX_MEASUREMENTS,
) -> LogicalProgram:
    """The circuit's instructions on k logical qubits, and its observables."""
    require_few_logicals(k)
    _require_runnable(circuit, k)
    reader = _Reader(k, circuit.num_observables)
    for instruction in _unrolled(circuit):
        reader.read(instruction)
    instructions = tuple(reader.instructions)
    if not ideal_boundaries:
        instructions = (reader.preparation(), *instructions)
    program = LogicalProgram(k, instructions, has_ideal_boundaries=ideal_boundaries)
    require_measurements_within(program.num_measurements, most_measurements)
    flows = Flows.of(program)
    observables = flows.observables() if ideal_boundaries else _own_observables(reader, flows)
    return replace(program, observables=tuple(observables))


def _require_runnable(circuit: stim.Circuit, k: int) -> None:
    if not isinstance(circuit, stim.Circuit):
        raise QembedError(
            f"the program must be a stim.Circuit, not a {type(circuit).__name__}; make one with "
            "stim.Circuit(text) or stim.Circuit.from_file(path)"
        )
    size = max(_checked_size(circuit, k, depth=0), circuit.num_observables)
    if size > MAX_TARGETS:
        raise QembedError(
            f"the program has {size:,} targets or observables once its loops are unrolled, and the "
            f"limit is {MAX_TARGETS:,}; shorten it"
        )
    if not _has_operation(circuit):
        raise QembedError(
            "the program is empty: it has no gate, reset or measurement; for idle rounds alone, "
            "use a memory"
        )
    require_past_lookbacks(circuit)
    require_measurements_within(circuit.num_measurements, MAX_MEASUREMENTS)


def _has_operation(block: stim.Circuit) -> bool:
    return any(
        _has_operation(item.body_copy())
        if isinstance(item, stim.CircuitRepeatBlock)
        else item.name not in _ANNOTATIONS and bool(item.targets_copy())
        for item in block
    )


def _own_observables(reader: "_Reader", flows: Flows) -> list[Observable]:
    """The circuit's observables and then its detectors, or else the parities that are certain."""
    declared = []
    for index, results in enumerate(reader.observables):
        _require_certain(flows, results, f"observable {index}")
        declared.append(Observable("observable", results))
    for index, (text, results) in enumerate(reader.detectors):
        _require_certain(flows, results, f"detector {index}, `{text}`,")
        declared.append(Observable("detector", results))
    return declared or [Observable("parity", parity) for parity in flows.parities.values()]


def _require_certain(flows: Flows, results: frozenset[int], name: str) -> None:
    if not flows.is_certain(results):
        raise QembedError(
            f"the program's {name} is random even without noise, so no decoder can predict "
            "it; correct it, or take it out and read its results with logical_results"
        )


def _checked_size(block: stim.Circuit, k: int, depth: int) -> int:
    if depth > MAX_NESTING:
        raise QembedError(f"the program's loops are nested beyond the limit of {MAX_NESTING}")
    size = 0
    for item in block:
        if isinstance(item, stim.CircuitRepeatBlock):
            size += item.repeat_count * max(1, _checked_size(item.body_copy(), k, depth + 1))
            continue
        targets = item.targets_copy()
        size += max(1, len(targets))
        if is_noise(item):
            _refuse(item, "it is noise, which comes from to_circuit(noise); take it out")
        if _is_transversal(item):
            if item.name != "CX":
                _refuse(item, "only CX can be transversal; without the tag, a gate is free")
            if not all(target.is_qubit_target for target in targets):
                _refuse(item, "a physical gate acts on qubits; take the tag off feedback")
        elif item.tag and item.name not in _ANNOTATIONS:
            _refuse(item, _TAGGED.format(name=item.name))
        if any(target.is_sweep_bit_target for target in targets):
            _refuse(item, "sweep bits have no value here; write the Pauli, or leave it out")
        if item.name == "OBSERVABLE_INCLUDE" and any(t.qubit_value is not None for t in targets):
            _refuse(item, "an observable is made of results; measure the Pauli, and include that")
        qubit = max((target.qubit_value or 0 for target in targets), default=0)
        if qubit >= k and item.name not in (*_IGNORED, "MPAD"):
            _refuse(item, f"the code has k = {k}, so no logical qubit {qubit}; add a block: a + b")
    return size


def _is_transversal(instruction: stim.CircuitInstruction) -> bool:
    is_tagged: bool = instruction.tag.strip().lower() == "transversal"
    return is_tagged and instruction.name not in _ANNOTATIONS


def _unrolled(block: stim.Circuit) -> Iterator[stim.CircuitInstruction]:
    """Unlike `flattened`, this never joins the instructions of two passes into one."""
    for item in block:
        if isinstance(item, stim.CircuitRepeatBlock):
            yield from list(_unrolled(item.body_copy())) * item.repeat_count
        elif item.name not in _IGNORED:
            yield item


def _refuse(instruction: stim.CircuitInstruction, why: str) -> NoReturn:
    raise QembedError(f"cannot run `{excerpt(instruction)}` of the program: {why}")


class _Reader:
    def __init__(self, k: int, observables: int) -> None:
        self.k = k
        self.instructions: list[Instruction] = []
        self.num_results = 0
        # Each is a set of results; a detector comes with its text.
        self.observables: list[frozenset[int]] = [frozenset()] * observables
        self.detectors: list[tuple[str, frozenset[int]]] = []
        # For each qubit that is touched: whether it is reset before anything else.
        self._starts_with_reset: dict[int, bool] = {}
        self._unitaries = stim.TableauSimulator()
        self._unitaries.set_num_qubits(k)
        self._inverse: stim.Tableau | None = None

    def preparation(self) -> Measure:
        """The reset to |0> of each qubit whose initial state matters."""
        qubits = sorted(q for q, is_reset in self._starts_with_reset.items() if not is_reset)
        return Measure("prepare", tuple(first_reset(z_on(q, self.k), x_on(q)) for q in qubits))

    def read(self, instruction: stim.CircuitInstruction) -> None:
        gate = stim.gate_data(instruction.name)
        if instruction.name == "DETECTOR":
            self.detectors.append((excerpt(instruction), self._results(instruction)))
        elif instruction.name == "OBSERVABLE_INCLUDE":
            self.observables[int(instruction.gate_args_copy()[0])] ^= self._results(instruction)
        elif gate.is_unitary:
            if _is_transversal(instruction):
                self._transversal(instruction)
            for group in instruction.target_groups():
                self._touch(group, by_reset=False)
                self._unitary(instruction, group)
        else:
            targets = [self._target(instruction, group) for group in instruction.target_groups()]
            purpose: Purpose = "measure" if gate.produces_measurements else "prepare"
            self.instructions.append(Measure(purpose, tuple(targets)))

    def _transversal(self, instruction: stim.CircuitInstruction) -> None:
        pairs = tuple((first.value, second.value) for first, second in instruction.target_groups())
        paulis = {
            qubit: (self._single("X", qubit), self._single("Z", qubit))
            for qubit in {qubit for pair in pairs for qubit in pair}
        }
        self.instructions.append(Transversal(pairs, paulis, excerpt(instruction)))

    def _unitary(self, instruction: stim.CircuitInstruction, group: list[stim.GateTarget]) -> None:
        name, controls = instruction.name, [t for t in group if t.is_measurement_record_target]
        if not controls:
            if name.startswith("SPP"):
                self._product(instruction, group, "")  # Stim would raise an error of its own
                group = stim.target_combined_paulis(group)
            self._unitaries.do(stim.CircuitInstruction(name, group))
            self._inverse = None
        elif len(controls) == 1:
            side = 0 if group[1].is_measurement_record_target else 1
            letters = name.replace("C", "").rjust(2, "Z")  # CX is ZCX, and so on
            if letters[1 - side] != "Z":
                _refuse(instruction, "a result can control a Pauli, but cannot be its target")
            pauli = self._single(letters[side], group[side].value)
            self.instructions.append(Conditional(pauli, self._result(instruction, controls[0])))

    def _target(self, instruction: stim.CircuitInstruction, group: list[stim.GateTarget]) -> Target:
        gate, result = stim.gate_data(instruction.name), None
        if gate.produces_measurements:
            result = self.num_results
            self.num_results += 1
        if instruction.name == "MPAD":
            return Target(0, result=result, inverted=bool(group[0].value))
        self._touch(group, by_reset=result is None)
        letter = basis_of(instruction)
        product = self._product(instruction, group, letter)
        pauli, negative = self._conjugated(product)
        inverted = sum(target.is_inverted_result_target for target in group) % 2 == 1
        undo = named_undo = 0
        if gate.is_reset:
            qubit = group[0].value
            undo = self._single("Z" if letter == "X" else "X", qubit)
            named_undo = z_on(qubit, self.k) if letter == "X" else x_on(qubit)
        return Target(pauli, negative, result, inverted, undo, as_int(product), named_undo)

    def _product(
        self, instruction: stim.CircuitInstruction, group: list[stim.GateTarget], letter: str
    ) -> stim.PauliString:
        """The group's Pauli, with this letter on each target that names none."""
        product = stim.PauliString(self.k)
        for target in group:
            product *= stim.PauliString(f"{target.pauli_type.replace('I', letter)}{target.value}")
        if product.sign.imag:
            _refuse(instruction, "a product in it is not Hermitian; name each qubit once")
        return product

    def _conjugated(self, pauli: stim.PauliString) -> tuple[int, bool]:
        """The Pauli as it is before the unitaries so far, and whether its sign is minus."""
        if self._inverse is None:
            self._inverse = self._unitaries.current_inverse_tableau()
        image = self._inverse(stim.PauliString(self.k) * pauli)
        return as_int(image), image.sign == -1

    def _single(self, letter: str, qubit: int) -> int:
        return self._conjugated(stim.PauliString(f"{letter}{qubit}"))[0]

    def _touch(self, group: list[stim.GateTarget], *, by_reset: bool) -> None:
        for target in group:
            if target.qubit_value is not None:
                self._starts_with_reset.setdefault(target.qubit_value, by_reset)

    def _results(self, instruction: stim.CircuitInstruction) -> frozenset[int]:
        summed: set[int] = set()
        for target in instruction.targets_copy():
            summed ^= {self._result(instruction, target)}
        return frozenset(summed)

    def _result(self, instruction: stim.CircuitInstruction, target: stim.GateTarget) -> int:
        if -target.value > self.num_results:
            _refuse(instruction, f"rec[{target.value}] lies before the program's first result")
        return int(self.num_results + target.value)
