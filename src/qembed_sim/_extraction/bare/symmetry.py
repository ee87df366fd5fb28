"""Symmetries of a code's checks, found from the checks alone.

A schedule that repeats under a group, such as the shifts of a bicycle code, has few free choices
and few distinct hooks, so searching those is far quicker than searching all schedules.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse import csgraph

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._extraction.schedule import gates_of
from qembed_sim._faults.colouring import ColouredGraph

_TRIES = 12  # attempts to find a symmetry; products of those found make the rest of the pool
_POOL = 150
_GROUPS = 40
_LEAST_ORDER = 4  # smaller groups restrict the schedule and save little


def gate_classes(checks: PauliTable, rng: np.random.Generator) -> list[Array]:
    """The gates' orbits under a few large groups of permutations of the checks and the qubits.

    No orbit has two gates on one check or one qubit, as those cannot share a layer. Groups of
    commuting permutations come first, since the shifts of a lattice are one.
    """
    pool = _symmetries(checks, rng)
    if not pool:
        return []
    while len(pool) < _POOL:
        first, second = rng.integers(len(pool), size=2)
        pool.append(pool[first][pool[second]])
    pool = list({moved.tobytes(): moved for moved in pool}.values())
    chosen: dict[bytes, Array] = {}
    for commuting, wanted in ((True, 2), (False, 1)):
        groups = (_orbits(checks, rng.permutation(pool), commuting) for _ in range(_GROUPS))
        distinct = {classes.tobytes(): classes for classes in sorted(groups, key=np.max)}
        chosen.update(list(distinct.items())[:wanted])
    fewest = min(each.max() for each in chosen.values())
    return [
        each
        for each in chosen.values()
        if _LEAST_ORDER * (each.max() + 1) <= len(each) and each.max() <= 2 * fewest + 1
    ]


def _symmetries(checks: PauliTable, rng: np.random.Generator) -> list[Array]:
    """Random symmetries, as permutations of the gates."""
    owners, qubits, letters = gates_of(checks)
    sites = len(checks) + qubits
    graph = ColouredGraph(owners, sites, letters, len(checks) + checks.n)
    names = owners * graph.size + sites
    start = graph.refined((np.arange(graph.size) < len(checks)).astype(np.uint64))
    found = []
    for _ in range(_TRIES):
        moved = graph.random_symmetry(start, rng)
        if moved is not None:
            images = moved[owners] * graph.size + moved[sites]
            gates = np.searchsorted(names, images) % len(names)
            if np.array_equal(names[gates], images):
                found.append(gates)
    return found


def _orbits(checks: PauliTable, pool: Array, commuting: bool) -> Array:
    """Grow a group by each permutation in turn that leaves its orbits usable."""
    owners, qubits, _ = gates_of(checks)
    count = len(owners)
    classes, members = np.arange(count), pool[:0]
    for moved in pool:
        if np.array_equal(classes[moved], classes):
            continue
        if commuting and not np.array_equal(members[:, moved], moved[members]):
            continue
        links = sp.csr_array((np.ones(count), (classes, classes[moved])), shape=(count, count))
        merged = csgraph.connected_components(links, directed=False)[1][classes]
        if all(np.diff(np.sort(ends * count + merged)).all() for ends in (owners, qubits)):
            classes, members = merged, np.vstack([members, moved])
    return classes
