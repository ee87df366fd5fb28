"""Single-qubit bases, in which a controlled Pauli becomes a CZ or a CX.

A qubit in a basis holds its state turned by that basis's gate. Changing bases takes a layer.
"""

import functools

import numpy as np
import stim

from qembed_sim._algebra.sparse import Array

_BASES = ("C_ZYX", "H", "I", "C_XYZ")
OWN_BASIS = _BASES.index("I")
# By letter, as in `paulis.LETTERS`: the basis that turns it into +Z, and into +X.
TO_Z = np.array([_BASES.index(name) for name in ("I", "H", "I", "C_XYZ")])
TO_X = np.array([_BASES.index(name) for name in ("I", "I", "H", "C_ZYX")])
_WRITTEN_FIRST = ("H", "C_XYZ", "C_ZYX", "SQRT_X_DAG", "SQRT_X")


def basis_changes(uses: Array) -> Array:
    """From rows (time, qubit, basis) to rows (time, qubit, old, new), at the fewest times.

    A change at time t comes just before the layer t.
    """
    when, qubit, basis = uses[np.lexsort((uses[:, 0], uses[:, 1]))].T
    at = np.flatnonzero((qubit[1:] == qubit[:-1]) & (basis[1:] != basis[:-1]))
    earliest, latest = when[at] + 1, when[at + 1]
    times, waiting = np.zeros(len(at), np.int64), np.ones(len(at), bool)
    while waiting.any():  # the most urgent change opens a layer, and all that can join it do
        deadline = latest[waiting].min()
        joining = waiting & (earliest <= deadline)
        times[joining] = deadline
        waiting &= ~joining
    return np.column_stack([times, qubit[at], basis[at], basis[at + 1]])


def turning_gates(qubits: Array, old: Array, new: Array) -> list[tuple[str, Array]]:
    """The gates that lead from the old bases to the new, signs included, with their qubits."""
    names, by_bases = _transitions()
    needed = by_bases[old, new]
    return [(names[gate], np.sort(qubits[needed == gate])) for gate in np.unique(needed)]


@functools.cache
def _transitions() -> tuple[list[str], Array]:
    singles = [n for n, g in stim.gate_data().items() if g.is_unitary and g.is_single_qubit_gate]
    names = list(dict.fromkeys([*_WRITTEN_FIRST, *sorted(singles)]))
    gates = [stim.Tableau.from_named_gate(name) for name in names]
    bases = [stim.Tableau.from_named_gate(name) for name in _BASES]
    table = [[gates.index(old.inverse().then(new)) for new in bases] for old in bases]
    return names, np.array(table)
