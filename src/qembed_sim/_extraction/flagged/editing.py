"""Adding flags to a round and taking them out.

The gates on the code's qubits come first, as in a bare plan. Then each flag has two, of which the
first opens it and the second closes it.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.paulis import LETTERS
from qembed_sim._algebra.sparse import Array
from qembed_sim._extraction.round_gates import RoundGates
from qembed_sim._extraction.schedule import earliest_times


class Flag(NamedTuple):
    """A flag to add. Its gates go in two gaps of its check, where gap i follows i gates."""

    check: int
    opens: int
    closes: int


def gates_by_check(plan: RoundGates) -> list[list[int]]:
    """Each check's gates, its flags' included, in the order in which they run."""
    return _in_order(plan.times, plan.controls.tolist(), len(plan.checks))


def gates_by_target(plan: RoundGates) -> list[list[int]]:
    """Likewise for each qubit of the code, and then for each flag."""
    return _in_order(plan.times, plan.targets.tolist(), plan.checks.n + len(plan.flag_owners))


def num_code_gates(plan: RoundGates) -> int:
    return len(plan.times) - 2 * len(plan.flag_owners)


def with_flags(plan: RoundGates, flags: Sequence[Flag]) -> RoundGates:
    """The plan with these flags too, which are on different checks."""
    by_check, times = gates_by_check(plan), []
    for check, *gaps in flags:
        preceding = [-1, *plan.times[by_check[check]]]
        times += [preceding[gap] + 0.5 for gap in gaps]
    owners = np.array([flag.check for flag in flags], np.int64)
    qubits = plan.checks.n + len(plan.flag_owners) + np.arange(len(flags))
    grown = RoundGates(
        plan.checks,
        np.concatenate([plan.flag_owners, owners]),
        np.concatenate([plan.controls, np.repeat(owners, 2)]),
        np.concatenate([plan.targets, np.repeat(qubits, 2)]),
        np.concatenate([plan.letters, np.full(len(times), LETTERS.index("X"), np.uint8)]),
        np.concatenate([plan.times, times]),
    )
    return _earliest(grown)


def keeping_flags(plan: RoundGates, is_kept: Array) -> RoundGates:
    """The plan with only the flags of this mask."""
    gates = np.concatenate([np.ones(num_code_gates(plan), bool), np.repeat(is_kept, 2)])
    qubits = plan.checks.n + np.arange(np.count_nonzero(is_kept))
    shrunk = RoundGates(
        plan.checks,
        plan.flag_owners[is_kept],
        plan.controls[gates],
        np.concatenate([plan.targets[: num_code_gates(plan)], np.repeat(qubits, 2)]),
        plan.letters[gates],
        plan.times[gates],
    )
    return _earliest(shrunk)


def retimed(plan: RoundGates, times: Array) -> RoundGates:
    """The same gates in these layers, of which the empty ones are dropped."""
    return replace(plan, times=np.unique(times, return_inverse=True)[1])


def _in_order(times: Array, ends: list[int], count: int) -> list[list[int]]:
    gates: list[list[int]] = [[] for _ in range(count)]
    for gate in np.argsort(times, kind="stable").tolist():
        gates[ends[gate]].append(gate)
    return gates


def _earliest(plan: RoundGates) -> RoundGates:
    return replace(plan, times=earliest_times(plan.controls, plan.targets, plan.times))
