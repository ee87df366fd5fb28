"""One order of all couplers of an extractor that is valid whichever operator is measured.

Two checks must come in the same order on an even number of the qubits where they anticommute. That
is linear in the operator, so it is enough to ask it of each generator.
"""

import contextlib
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.bitmasks import bits
from qembed_sim._algebra.paulis import LETTERS, PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._embedding.extractor.hardware import FixedGadget, Timetable
from qembed_sim._embedding.extractor.ports import port_labels
from qembed_sim._embedding.extractor.wiring import Wiring
from qembed_sim._extraction.bare.sat import Crossing, Formula, GateOrder, crossings_of
from qembed_sim._extraction.bare.scheduler import same_order
from qembed_sim._extraction.hooks.model import gates_by_check
from qembed_sim._extraction.round_gates import RoundGates
from qembed_sim._extraction.schedule import Schedule, earliest_times, gates_of
from qembed_sim._support.progress import working

_CONFLICTS = 20_000  # for one depth
_LAYERS_FOR_ORDER = 2  # that may be spent to keep the order of the plain rounds


def all_couplers(wiring: Wiring) -> PauliTable:
    """Checks with a gate on each coupler. Their letters mean nothing."""
    return PauliTable.positive(sparse.hstack([wiring.coupled, sparse.zeros(*wiring.coupled.shape)]))


def as_round(checks: PauliTable, table: Timetable) -> RoundGates:
    controls, targets, letters = gates_of(checks)
    owners = np.repeat(table.flag_owners, 2)
    flags = np.repeat(checks.n + np.arange(len(table.flag_owners)), 2)
    return RoundGates(
        checks,
        table.flag_owners,
        np.concatenate([controls, owners]),
        np.concatenate([targets, flags]),
        np.concatenate([letters, np.full(len(owners), LETTERS.index("X"), np.uint8)]),
        table.times,
    )


def compacted(gates: RoundGates) -> RoundGates:
    return replace(gates, times=earliest_times(gates.controls, gates.targets, gates.times))


def bare_timetable(wiring: Wiring, plain: Schedule, *, keeps_order: bool) -> Timetable:
    """The data's gates follow the plain rounds where they can, and so have the same hooks."""
    checks, crossings = all_couplers(wiring), all_crossings(wiring)
    least = int(max(checks.weights().max(initial=1), checks.degrees().max(initial=1)))
    orders = same_order(plain, _gates_at(wiring, *gates_of(plain.code.stabilizers)[:2]))
    nothing = np.zeros(0, np.int64)
    depth = least
    while True:
        binding = keeps_order and depth <= least + _LAYERS_FOR_ORDER
        times = _solved(checks, nothing, crossings, orders, depth, binding=binding)
        if times is not None:
            return Timetable(nothing, times)
        depth += 1


def repacked(gates: RoundGates, crossings: Sequence[Crossing] | None = None) -> Timetable:
    """In fewer layers if possible, with the same order within each check and so the same hooks."""
    sequences = gates_by_check(gates)
    orders = [list(itertools.pairwise(sequence)) for sequence in sequences]
    for depth in range(max(map(len, sequences), default=gates.depth), gates.depth):
        times = _solved(gates.checks, gates.flag_owners, crossings, orders, depth, binding=True)
        if times is not None:
            return Timetable(gates.flag_owners, times)
    return Timetable(gates.flag_owners, gates.times)


def round_of(gadget: FixedGadget, table: Timetable) -> tuple[RoundGates, Array]:
    """The gadget's merged round, and the place in the timetable of each of its gates."""
    wiring, checks = gadget.extractor._wiring, gadget.code.stabilizers
    owners, qubits, _ = gates_of(checks)
    flags = np.flatnonzero(np.isin(table.flag_owners, gadget.used_checks))
    places = np.concatenate(
        [
            _gates_at(wiring, gadget.used_checks[owners], gadget.used_qubits[qubits]),
            wiring.coupled.nnz + np.column_stack([2 * flags, 2 * flags + 1]).ravel(),
        ]
    )
    own = np.searchsorted(gadget.used_checks, table.flag_owners[flags])
    return compacted(as_round(checks, Timetable(own, table.times[places]))), places


def all_crossings(wiring: Wiring) -> list[Crossing]:
    """The pairs of gates of two checks that anticommute, for each generator and two checks."""
    code, rows = wiring.code, sparse.supports(wiring.coupled)
    gate = {
        pair: index for index, pair in enumerate((c, q) for c, row in enumerate(rows) for q in row)
    }
    own = _gates_at(wiring, *gates_of(code.stabilizers)[:2]).tolist()
    found = {tuple((own[a], own[b]) for a, b in each) for each in crossings_of(code.stabilizers)}
    shared: defaultdict[tuple[int, int, int], list[int]] = defaultdict(list)
    for check, vertex, qubit, label in _clashes(wiring):
        for generator in bits(label):
            shared[check, len(code.stabilizers) + vertex, generator].append(qubit)
    for (check, vertex, _), qubits in shared.items():
        found.add(tuple((gate[check, qubit], gate[vertex, qubit]) for qubit in qubits))
    return sorted(found)


def _clashes(wiring: Wiring) -> Iterator[tuple[int, int, int, int]]:
    """A check, a vertex, a qubit of both, and the generators for which they anticommute there."""
    n = wiring.code.n
    for unit, qubits, checks, first_vertex, first_edge, _ in wiring.sites:
        labels = port_labels(unit.code.stabilizers, unit.generators)
        for check, on_ports, on_edges in zip(checks.tolist(), labels, unit.flows, strict=True):
            for port, label in on_ports.items():
                yield check, first_vertex + unit.vertex_of[port], int(qubits[port]), label
            for index, flow in on_edges.items():
                for vertex in unit.edges[index]:
                    yield check, first_vertex + vertex, n + first_edge + index, flow
    first_face = len(wiring.code.stabilizers) + len(wiring.vertices)
    for face, edges in enumerate(wiring.faces, first_face):
        for index in edges:
            for vertex in wiring.edges[index]:
                yield face, vertex, n + index, 1


def _gates_at(wiring: Wiring, checks: Array, qubits: Array) -> Array:
    entries, width = wiring.coupled.tocoo(), wiring.coupled.shape[1]
    keys = entries.row.astype(np.int64) * width + entries.col
    return np.asarray(np.searchsorted(keys, checks * width + qubits))


def _solved(
    checks: PauliTable,
    flag_owners: Array,
    crossings: Sequence[Crossing] | None,
    orders: Sequence[GateOrder],
    depth: int,
    *,
    binding: bool,
) -> Array | None:
    flag_controls = np.repeat(flag_owners, 2).tolist()
    gates = np.arange(checks.letters.nnz + len(flag_controls))
    if not len(gates):
        return gates
    formula = Formula(checks, gates, depth, flag_controls, crossings)
    with contextlib.closing(formula), working(f"ordering an extractor's gates in {depth} layers"):
        formula.prefer(orders, binding=binding)
        times = formula.solve(0, _CONFLICTS)
    return None if times is None else np.unique(times, return_inverse=True)[1]
