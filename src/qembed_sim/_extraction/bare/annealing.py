"""Compiled annealing of a round's layers, in time proportional to its gates.

No move lets two gates collide: a gate changes layers with the whole chain of gates that would be in
its way. What is left to mend are *defects*: pairs of checks that disturb each other, and checks
with a hook that shortens a logical fault.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.jit import inner, jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._support.interrupts import HALT, LEFT

_LONGEST_CHAIN = 12
# Costs, in defects.
_HARM = 0.7
_EARLY = 0.03  # of each layer from a check's first gate on; with overlap, its qubit is reset late
_HOT, _COLD = 0.45, 0.16
_MILD, _FIERCE = 0.5, 0.65  # near a defect, where more heat disturbs little else
_FURTHER = 0.4  # the chance of each further step away from a defect


class Problem(NamedTuple):
    ends: Array  # by gate: its check, and its qubit counted after the checks
    bits: Array  # by gate: its bit in a mask of its check's gates
    starts: Array  # gate g anticommutes with `rivals[starts[g]:starts[g + 1]]`
    rivals: Array
    pairs: Array  # for each of those, the pair of checks
    members: Array  # by possible defect: the two checks of each pair, and then each check twice
    harm_starts: Array
    harms: Array


class State(NamedTuple):
    times: Array
    slots: Array  # checks and qubits by layers: the gate there, or -1
    costs: Array  # by check
    defects: Array  # those that are present come first
    places: Array  # of each in that list
    present: Array  # how many are
    chain: Array  # scratch


@jit(inline="always")
def _toggle(state: State, defect: int) -> None:
    place, edge = state.places[defect], state.present[0]
    if place < edge:
        edge -= 1
        state.present[0] = edge
    else:
        state.present[0] = edge + 1
    other = state.defects[edge]
    state.defects[edge], state.defects[place] = defect, other
    state.places[other], state.places[defect] = place, edge


@jit(inline="always")
def _cost(problem: Problem, slots: Array, check: int) -> float:
    """A hook counts once for each layer in which a fault can start it."""
    start, mask, cost = problem.harm_starts[check], 0, 0.0
    for time in range(slots.shape[1]):
        gate = slots[check, time]
        if gate >= 0:
            mask |= problem.bits[gate]
        if mask:
            cost += _EARLY
        if start >= 0:
            cost += _HARM * problem.harms[start + mask]
    return cost


@jit(inline="always")
def _judge(problem: Problem, state: State, check: int, least_harm: float) -> None:
    """Note the check's cost, and count it as a defect if a hook has this much harm."""
    state.costs[check] = _cost(problem, state.slots, check)
    start, mask, is_defect = problem.harm_starts[check], 0, False
    for time in range(state.slots.shape[1] if start >= 0 else 0):
        gate = state.slots[check, time]
        if gate >= 0:
            mask |= problem.bits[gate]
            is_defect |= problem.harms[start + mask] >= least_harm
    defect = len(problem.members) - len(state.costs) + check
    if is_defect != (state.places[defect] < state.present[0]):
        _toggle(state, defect)


@jit(inline="always")
def _chain(problem: Problem, state: State, gate: int, time: int, longest: int) -> int:
    """List the gates that swap layers if this one moves to `time`. 0 if there are too many."""
    chain, length, own = state.chain, 1, state.times[gate]
    chain[0] = gate
    for side in range(2):
        at, end, wanted = gate, side, time
        while True:
            at = state.slots[problem.ends[at, end], wanted]
            if at < 0:
                break
            if at == gate:
                return length
            if length == longest:
                return 0
            chain[length] = at
            length, end, wanted = length + 1, 1 - end, own + time - wanted
    return length


@jit(inline="always")
def _relayer(problem: Problem, state: State, length: int, total: int, tracks: bool) -> None:
    """Swap the chain's two layers, whose numbers add up to `total`."""
    times, slots, ends = state.times, state.slots, problem.ends
    for index in range(length):
        gate = state.chain[index]
        slots[ends[gate, 0], times[gate]] = slots[ends[gate, 1], times[gate]] = -1
    for index in range(length):
        gate = state.chain[index]
        old = times[gate]
        times[gate] = new = total - old
        slots[ends[gate, 0], new] = slots[ends[gate, 1], new] = gate
        if tracks:
            for at in range(problem.starts[gate], problem.starts[gate + 1]):
                rival = problem.rivals[at]
                theirs = 2 * times[rival] + (1 if gate < rival else -1)  # a tie goes by number
                if (2 * old < theirs) != (2 * new < theirs):
                    _toggle(state, problem.pairs[at])


@jit()
def first_state(problem: Problem, nodes: int, depth: int, seed: int) -> State:
    """Layers without a collision, which exist for any depth that the busiest qubit allows."""
    np.random.seed(seed)
    gates, pairs, ends = len(problem.ends), len(problem.members), problem.ends
    state = State(
        np.zeros(gates, np.int32),
        np.full((nodes, depth), -1, np.int32),
        np.zeros(len(problem.harm_starts)),
        np.arange(pairs).astype(np.int32),
        np.arange(pairs).astype(np.int32),
        np.zeros(1, np.int64),
        np.zeros(gates + 1, np.int32),
    )
    for gate in range(gates):
        on_check, on_qubit = state.slots[ends[gate, 0]], state.slots[ends[gate, 1]]
        time = other = np.random.randint(depth)
        while on_check[time] >= 0:
            time = (time + 1) % depth
        if on_qubit[time] >= 0:
            while on_qubit[other] >= 0:
                other = (other + 1) % depth
            length = _chain(problem, state, on_qubit[time], other, gates)
            _relayer(problem, state, length, time + other, False)
        state.times[gate], on_check[time], on_qubit[time] = time, gate, gate
    for gate in range(gates):
        for at in range(problem.starts[gate], problem.starts[gate + 1]):
            rival = problem.rivals[at]
            if gate < rival and state.times[rival] < state.times[gate]:
                _toggle(state, problem.pairs[at])
    for check in range(len(state.costs)):
        _judge(problem, state, check, np.inf)
    return state


@inner
def _try(problem: Problem, state: State, gate: int, temperature: float, least_harm: float) -> None:
    depth, own = state.slots.shape[1], state.times[gate]
    time = (own + 1 + int(np.random.random() * (depth - 1))) % depth
    length = _chain(problem, state, gate, time, _LONGEST_CHAIN)
    if not length:
        return
    before = state.present[0]
    _relayer(problem, state, length, own + time, True)
    allowed = -temperature * np.log(1 - np.random.random()) - (state.present[0] - before)
    for index in range(length):
        moved = state.chain[index]
        check = problem.ends[moved, 0]
        if state.times[moved] == time or state.slots[check, time] < 0:  # once for each check
            allowed -= _cost(problem, state.slots, check) - state.costs[check]
    if allowed < 0:
        _relayer(problem, state, length, own + time, True)
        return
    for index in range(length):
        _judge(problem, state, problem.ends[state.chain[index], 0], least_harm)


@jit()
def cool(problem: Problem, state: State, seed: int, budget: int, signals: Array) -> None:
    """Move each gate in turn, ever less willing to make things worse."""
    np.random.seed(seed)
    for step in range(budget):
        if signals[HALT]:
            return
        signals[LEFT] = budget - step
        temperature = _HOT + (_COLD - _HOT) * step / budget
        _try(problem, state, step % len(state.times), temperature, np.inf)


@jit(inline="always")
def _gate_near(problem: Problem, state: State, defect: int) -> int:
    """One of the defect's own gates, or one that a short random walk from there reaches."""
    depth, check = state.slots.shape[1], problem.members[defect, int(np.random.random() * 2)]
    first, gate, is_involved = int(np.random.random() * depth), -1, False
    for offset in range(depth):
        own = state.slots[check, (first + offset) % depth]
        if own >= 0 and not is_involved:
            gate = own
            for at in range(problem.starts[own], problem.starts[own + 1]):
                is_involved |= problem.pairs[at] == defect
    end = int(np.random.random() * 2)
    while np.random.random() < _FURTHER:
        other = state.slots[problem.ends[gate, end], int(np.random.random() * depth)]
        if other >= 0:
            gate, end = other, 1 - end
    return gate


@jit()
def mend(
    problem: Problem, state: State, least_harm: float, seed: int, budget: int, signals: Array
) -> None:
    """Move gates near the defects ever more boldly, until none is left."""
    np.random.seed(seed)
    for check in range(len(state.costs)):
        _judge(problem, state, check, least_harm)
    for step in range(budget):
        if signals[HALT] or not state.present[0]:
            return
        signals[LEFT] = budget - step
        defect = state.defects[int(np.random.random() * state.present[0])]
        gate = _gate_near(problem, state, defect)
        _try(problem, state, gate, _MILD + (_FIERCE - _MILD) * step / budget, least_harm)
