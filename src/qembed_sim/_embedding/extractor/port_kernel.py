"""Compiled annealing of a group's representatives, so that together they touch few qubits.

Each qubit has two rows of bits, which say of each representative whether it has an X and a Z there.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.jit import borrowing, jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._support.interrupts import HALT, LEFT

_COOLING = 0.68  # the share by which the temperature falls
_MASKED = 0.15  # the share of moves that change only some representatives
_LIKELY_GAIN = 3.0  # on the routes, at most; a move that needs more is not worked out


class Tanner(NamedTuple):
    starts: Array  # check c acts on `qubits[starts[c]:starts[c + 1]]`
    qubits: Array
    letters: Array  # 1 for X, 2 for Z and 3 for Y
    qubit_starts: Array
    checks: Array  # of each qubit
    rooms: Array  # by check: the edges that it may gain
    prices: Array  # by qubit: the cost of being a port
    fine: float  # for a route's first edge beyond its room, which a shared vertex may save


@jit(inline="always")
def _is_port(words: Array, qubit: int) -> bool:
    present = 0
    for word in range(words.shape[2]):
        present |= words[qubit, 0, word] | words[qubit, 1, word]
    return present != 0


@borrowing
def _route_cost(tanner: Tanner, words: Array, check: int, labels: Array) -> float:
    """About the edges of a tree through the ports at which a representative disturbs the check."""
    count, pairs = 0, 0
    for at in range(tanner.starts[check], tanner.starts[check + 1]):
        qubit, letter, label = tanner.qubits[at], tanner.letters[at], 0
        for word in range(words.shape[2]):
            own = words[qubit, 1, word] * (letter & 1) ^ words[qubit, 0, word] * (letter >> 1)
            label = label * 0x2545F4914F6CDD1D + own
        if label:
            for earlier in range(count):
                if labels[earlier] == label:  # the two need no link to the others
                    labels[earlier], label, pairs = 0, 0, pairs + 1
                    break
            labels[count], count = label, count + 1
    edges = count - pairs - (count > 2 * pairs)
    excess = edges - tanner.rooms[check]
    return float(edges + tanner.fine * max(excess, 0) + 3 * max(excess - 1, 0))


@borrowing
def _multiply(tanner: Tanner, words: Array, check: int, chosen: Array) -> float:
    """Multiply the chosen representatives by the check. Returns what the ports then cost more."""
    change = 0.0
    for at in range(tanner.starts[check], tanner.starts[check + 1]):
        qubit, letter = tanner.qubits[at], tanner.letters[at]
        before = _is_port(words, qubit)
        for word in range(len(chosen)):
            words[qubit, 0, word] ^= chosen[word] * (letter & 1)
            words[qubit, 1, word] ^= chosen[word] * (letter >> 1)
        change += tanner.prices[qubit] * (np.int64(_is_port(words, qubit)) - np.int64(before))
    return change


@jit()
def shrink(
    tanner: Tanner, words: Array, hot: float, seed: int, budget: int, signals: Array
) -> tuple[float, Array]:
    """The least cost that was met, and its words. Those that are given are overwritten."""
    np.random.seed(seed)
    qubits, checks = len(words), len(tanner.rooms)
    labels, chosen = np.zeros(qubits, np.int64), np.zeros(words.shape[2], np.int64)
    routes, fresh = np.zeros(checks), np.zeros(checks)
    near, seen = np.zeros(checks, np.int64), np.full(checks, -1)
    cost = 0.0
    for check in range(checks):
        routes[check] = _route_cost(tanner, words, check, labels)
        cost += routes[check]
    for qubit in range(qubits):
        cost += tanner.prices[qubit] * _is_port(words, qubit)
    least, best = cost, words.copy()
    for step in range(budget):
        if signals[HALT]:
            break
        signals[LEFT] = budget - step
        check = int(np.random.random() * checks)
        first, weight = tanner.starts[check], tanner.starts[check + 1] - tanner.starts[check]
        at = first + int(np.random.random() * weight)
        letter, present = tanner.letters[at], 0
        part = letter - 1 if letter < 3 else int(np.random.random() * 2)
        is_masked = np.random.random() < _MASKED
        for word in range(len(chosen)):
            chosen[word] = words[tanner.qubits[at], part, word]
            if is_masked:
                chosen[word] &= np.random.randint(2**32) << 32 | np.random.randint(2**32)
            present |= chosen[word]
        if not present:
            continue
        allowed = -hot * (1 - _COOLING * step / budget) * np.log(1 - np.random.random())
        change, count = _multiply(tanner, words, check, chosen), 0
        if change <= allowed + _LIKELY_GAIN:
            for qubit in tanner.qubits[first : first + weight]:
                for link in range(tanner.qubit_starts[qubit], tanner.qubit_starts[qubit + 1]):
                    other = tanner.checks[link]
                    if seen[other] != step:
                        seen[other], near[count], count = step, other, count + 1
                        fresh[other] = _route_cost(tanner, words, other, labels)
                        change += fresh[other] - routes[other]
        if change > allowed:
            _multiply(tanner, words, check, chosen)
            continue
        for index in range(count):
            routes[near[index]] = fresh[near[index]]
        cost += change
        if cost < least:
            least, best = cost, words.copy()
    return least, best
