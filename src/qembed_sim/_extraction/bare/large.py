"""Shallow schedules for large codes with light checks, whose hooks are judged from nearby.

A lattice of very light checks leaves no slack, and its order follows from any one check's. A solver
finds that at once, where annealing would freeze into patches. Other codes are annealed.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._extraction.bare.sat import Formula, Hook, Witness
from qembed_sim._extraction.hooks.shortcuts import SHORTCUT, Harms, hook_harms
from qembed_sim._extraction.schedule import anticommuting_gates, gates_of
from qembed_sim._support.interrupts import run_within
from qembed_sim._support.progress import working

if TYPE_CHECKING:  # the kernels load numba, and so are imported where they run
    from qembed_sim._extraction.bare.annealing import Problem

MAX_LOAD = 16  # the largest weight or degree
MAX_GATES = 1_000_000  # at effort 1
_SOLVER_LOAD, _SOLVER_GATES, _CONFLICTS = 5, 200_000, 3000
# Moves at effort 1, for each gate and depth.
_COOLING, _GLANCE, _MENDING = 30, 5, 100
_FEW_GATES = 30_000  # a smaller round gets up to ten times the moves for each
_HOPELESS = 0.03  # defects for each gate, after the glance
# In a wide lattice, defects take long to meet. With more left than these, it gets another layer.
_MANY_GATES, _LAST_DEFECTS = 120_000, 6


def is_light(checks: PauliTable, effort: int) -> bool:
    return 1 < _least_depth(checks) <= MAX_LOAD and checks.letters.nnz <= MAX_GATES * effort


def shallow_times(checks: PauliTable, *, below: int, effort: int, seed: int) -> Array | None:
    """Each gate's layer, in as few as were found, or None if those are not fewer than `below`."""
    harms = hook_harms(checks)
    if _least_depth(checks) <= _SOLVER_LOAD and checks.letters.nnz <= _SOLVER_GATES * effort:
        with working("ordering gates"):
            times = _solved(checks, harms, effort)
        if times is not None:
            return times
    return _annealed(checks, harms, below, effort, seed)


def _solved(checks: PauliTable, harms: Harms, effort: int) -> Array | None:
    formula = Formula(checks, np.arange(checks.letters.nnz), _least_depth(checks))
    with contextlib.closing(formula):
        for hook in _shortcuts(checks, harms):
            formula.avoid(Witness(0, (hook,)))
        return formula.solve(1, _CONFLICTS * effort)


def _shortcuts(checks: PauliTable, harms: Harms) -> Iterator[Hook]:
    firsts = checks.letters.indptr.tolist()
    for check in np.flatnonzero(harms.starts >= 0).tolist():
        gates, start = range(firsts[check], firsts[check + 1]), harms.starts[check]
        without_last = harms.values[start : start + 2 ** (len(gates) - 1)]  # the rest mirror these
        for mask in np.flatnonzero(without_last >= SHORTCUT).tolist():
            early = tuple(gate for bit, gate in enumerate(gates) if mask >> bit & 1)
            yield early, tuple(gate for gate in gates if gate not in early)


def _annealed(checks: PauliTable, harms: Harms, below: int, effort: int, seed: int) -> Array | None:
    from qembed_sim._extraction.bare.annealing import cool, first_state, mend

    problem, rng = _problem(checks, harms), np.random.default_rng(seed)
    gates = checks.letters.nnz
    moves = effort * max(gates, min(_FEW_GATES, 10 * gates))

    def run(kernel: Callable[..., object], *arguments: object, sweeps: int) -> int:
        """The number of defects that the kernel leaves."""
        own_seed, label = int(rng.integers(2**31)), f"ordering gates in {depth} layers"
        run_within(kernel, problem, state, *arguments, own_seed, budget=sweeps * moves, label=label)
        return int(state.present[0])

    for depth in range(_least_depth(checks), below):
        state = first_state(problem, len(checks) + checks.n, depth, int(rng.integers(2**31)))
        run(cool, sweeps=_COOLING)
        if run(mend, np.inf, sweeps=_GLANCE) > _HOPELESS * gates:
            continue
        # A few shortcuts cost less than another layer would.
        left = run(mend, SHORTCUT, sweeps=_MENDING)
        if left and (gates <= _MANY_GATES or left <= _LAST_DEFECTS * effort):
            left = run(mend, np.inf, sweeps=_MENDING)
        if not left:
            return np.asarray(state.times, np.int64)
    return None


def _least_depth(checks: PauliTable) -> int:
    return int(max(checks.weights().max(initial=0), checks.degrees().max(initial=0)))


def _problem(checks: PauliTable, harms: Harms) -> "Problem":
    from qembed_sim._extraction.bare.annealing import Problem

    owners, qubits, _ = gates_of(checks)
    first, second = map(np.concatenate, zip(*anticommuting_gates(checks), strict=True))
    keys, pairs = np.unique(owners[first] * len(checks) + owners[second], return_inverse=True)
    defects = np.concatenate([keys, np.arange(len(checks)) * (len(checks) + 1)])
    gates, rivals = np.concatenate([first, second]), np.concatenate([second, first])
    order = np.argsort(gates, kind="stable")
    return Problem(
        np.column_stack([owners, len(checks) + qubits]).astype(np.int32),
        (1 << np.arange(len(owners)) - checks.letters.indptr[owners]).astype(np.int32),
        np.searchsorted(gates[order], np.arange(len(owners) + 1)).astype(np.int32),
        rivals[order].astype(np.int32),
        np.tile(pairs, 2)[order].astype(np.int32),
        np.column_stack(np.divmod(defects, len(checks))).astype(np.int32),
        *harms,
    )
