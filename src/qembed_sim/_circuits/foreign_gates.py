"""One instruction of anyone's circuit, as operations for the noise pass."""

import itertools
import re
from collections.abc import Iterator

import numpy as np
import stim

from qembed_sim._algebra.paulis import LETTERS
from qembed_sim._circuits.noise_pass import Kind, Operation
from qembed_sim._stim.instructions import basis_of, excerpt
from qembed_sim._support.errors import QembedError


def is_spared(tag: str) -> bool:
    return "noiseless" in re.split(r"[\s,;]+", tag.lower())


def operations(
    instruction: stim.CircuitInstruction, name: str, words: list[str], *, is_noiseless: bool
) -> Iterator[Operation | str]:
    """The instruction in pieces that use no qubit twice, so that noise follows each use."""
    gate = stim.gate_data(instruction.name)
    if gate.takes_pauli_targets and gate.is_unitary and not is_noiseless:
        raise QembedError(
            f"the noise model has no rule for {excerpt(instruction)}; write it with one- and "
            "two-qubit Cliffords, in layers, or tag it [noiseless]"
        )
    size = 2 if gate.is_two_qubit_gate else 1
    groups = (" ".join(words[start : start + size]) for start in range(0, len(words), size))
    letter = LETTERS.index(basis_of(instruction))
    for kind, alike in itertools.groupby(groups, lambda group: _kind(gate, group)):
        if kind is None:
            yield f"{name} {' '.join(alike)}"
            continue
        for piece, qubits in _disjoint(alike):
            gates, letters = [(name, " ".join(piece))], np.full(len(qubits), letter)
            yield Operation(kind, gates, np.array(qubits), letters, is_noiseless)


def _disjoint(groups: Iterator[str]) -> Iterator[tuple[list[str], list[int]]]:
    piece: list[str] = []
    qubits: dict[int, None] = {}
    for group in groups:
        own = _qubits(group)
        if not qubits.keys().isdisjoint(own):
            yield piece, list(qubits)
            piece, qubits = [], {}
        piece.append(group)
        qubits |= own
    yield piece, list(qubits)


def _qubits(group: str) -> dict[int, None]:
    if group.isdecimal():
        return {int(group): None}
    return dict.fromkeys(map(int, re.findall(r"\d+", group)))


def _kind(gate: stim.GateData, group: str) -> Kind | None:
    """A Pauli that a bit controls has none, since it is done in software."""
    if "[" in group:
        return None
    if gate.is_unitary:
        return "two_qubit" if gate.is_two_qubit_gate else "one_qubit"
    if gate.is_reset:
        return "measure_reset" if gate.produces_measurements else "reset"
    by_weight: dict[int, Kind] = {1: "measure", 2: "measure_pair"}
    return by_weight.get(len(_qubits(group)), "measure_product")
