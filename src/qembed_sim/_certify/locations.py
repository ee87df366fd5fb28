"""WitnessedBounds where in a circuit the errors of its model happen."""

from collections.abc import Hashable, Iterable

import numpy as np
import stim
from scipy.sparse.csgraph import maximum_bipartite_matching

from qembed_sim._algebra import sparse


def locate(
    circuit: stim.Circuit, errors: stim.DetectorErrorModel
) -> tuple[stim.ExplainedError, ...]:
    """One place for each error, in order of time, or nothing if they cannot all happen at once."""
    explained = circuit.explain_detector_error_model_errors(dem_filter=errors)
    channels: dict[Hashable, int] = {}
    options = []  # for each error, its simplest place in each channel that can cause it
    for error in explained:
        places = {}
        for place in sorted(error.circuit_error_locations, key=_simplicity, reverse=True):
            channel = channels.setdefault(_channel(circuit, place), len(channels))
            places[channel] = place
        options.append(places)
    picks = [min(places, key=lambda c: _simplicity(places[c]), default=-1) for places in options]
    if len(set(picks)) < len(picks) and channels:  # two errors want one channel
        choices = sparse.from_supports(options, len(channels))
        choices.indices, choices.indptr = np.int32(choices.indices), np.int32(choices.indptr)
        picks = maximum_bipartite_matching(choices, perm_type="column").tolist()
    if -1 in picks or len(picks) != errors.num_errors:
        return ()
    witness = [
        stim.ExplainedError(
            dem_error_terms=error.dem_error_terms, circuit_error_locations=[places[pick]]
        )
        for error, places, pick in zip(explained, options, picks, strict=True)
    ]
    return tuple(sorted(witness, key=lambda error: error.circuit_error_locations[0].tick_offset))


def describe_location(circuit: stim.Circuit, place: stim.CircuitErrorLocation) -> str:
    """Such as "tick 7: X3*Z4 from DEPOLARIZE2 3 4, after CX 3 4"."""
    channel = place.instruction_targets
    targets = [target.gate_target for target in channel.targets_in_range]
    effects = [_join([target.gate_target for target in place.flipped_pauli_product], "*")]
    if place.flipped_measurement is not None:
        effects.append(f"flip of measurement {place.flipped_measurement.record_index}")
    text = f"{_when(circuit, place)}: {' and '.join(filter(None, effects))} "
    text += f"from {channel.gate} {_join(targets, '*' if channel.gate == 'MPP' else ' ')}"
    if stim.gate_data(channel.gate).produces_measurements:
        return text
    block, offset = _block(circuit, place), place.stack_frames[-1].instruction_offset
    qubits = {target.qubit_value for target in targets}
    if gate := _nearest_gate(block, range(offset - 1, -1, -1), qubits):
        return f"{text}, after {gate}"
    if gate := _nearest_gate(block, range(offset + 1, len(block)), qubits):
        return f"{text}, before {gate}"
    return text


def _when(circuit: stim.Circuit, place: stim.CircuitErrorLocation) -> str:
    if circuit.num_ticks:
        return f"tick {place.tick_offset}"
    outer, *inner = place.stack_frames
    loops = (f", pass {f.iteration_index}, instruction {f.instruction_offset}" for f in inner)
    return f"instruction {outer.instruction_offset}{''.join(loops)}"


def _simplicity(place: stim.CircuitErrorLocation) -> tuple[int, int]:
    return len(place.flipped_pauli_product), place.tick_offset


def _channel(circuit: stim.Circuit, place: stim.CircuitErrorLocation) -> Hashable:
    """Equal for the outcomes of one use of a noise channel, which exclude each other."""
    offset = place.stack_frames[-1].instruction_offset
    if place.instruction_targets.gate == "ELSE_CORRELATED_ERROR":
        block = _block(circuit, place)
        while block[offset].name == "ELSE_CORRELATED_ERROR":
            offset -= 1
    loops = tuple(level.instruction_offset for level in place.stack_frames[:-1])
    iterations = tuple(level.iteration_index for level in place.stack_frames)
    return loops, iterations, offset, place.instruction_targets.target_range_start


def _block(circuit: stim.Circuit, place: stim.CircuitErrorLocation) -> stim.Circuit:
    for level in place.stack_frames[:-1]:
        circuit = circuit[level.instruction_offset].body_copy()
    return circuit


def _nearest_gate(block: stim.Circuit, offsets: Iterable[int], qubits: set[int]) -> str | None:
    """The first gate on these qubits among the instructions, up to the end of the layer."""
    for offset in offsets:
        instruction = block[offset]
        if instruction.name in ("TICK", "REPEAT"):
            break
        data = stim.gate_data(instruction.name)
        if not (data.is_unitary or data.is_reset or data.produces_measurements):
            continue
        for group in instruction.target_groups():
            if any(target.qubit_value in qubits for target in group):
                return (
                    f"{instruction.name} {_join(group, '*' if data.takes_pauli_targets else ' ')}"
                )
    return None


def _join(targets: list[stim.GateTarget], separator: str) -> str:
    def word(target: stim.GateTarget) -> str:
        if target.qubit_value is None:
            return f"{'sweep' if target.is_sweep_bit_target else 'rec'}[{target.value}]"
        return f"{target.pauli_type.replace('I', '')}{target.qubit_value}"

    return separator.join(word(target) for target in targets if not target.is_combiner)
