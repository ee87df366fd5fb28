"""Compiled listing of light stabilizers. A *letter* is a Pauli on one qubit, 3 * qubit + 0, 1 or 2.

A stabilizer commutes with every *guard*: the checks, and then the logicals. So while a partial one
lights a guard, it must still gain one of that guard's letters.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._support.interrupts import HALT, LEFT


class Guards(NamedTuple):
    lit_starts: Array  # letter a anticommutes with `lit[lit_starts[a]:lit_starts[a + 1]]`
    lit: Array
    letter_starts: Array  # likewise by guard; then a row of all letters, and an empty one
    letters: Array
    hashes: Array  # of each letter's guards
    num_checks: int
    reach: int  # the most checks that one letter lights


@jit()
def list_stabilizers(guards: Guards, weight: int, found: Array, budget: int, signals: Array) -> int:
    """Write those of this weight that have no lighter one inside, and maybe others, each once.

    Gives their number, or -1 if `found` or the budget is too small.
    """
    starts, lit, hashes = guards.lit_starts, guards.lit, guards.hashes
    everything = len(guards.letter_starts) - 3
    is_lit = np.zeros(everything, np.int64)
    barred = np.zeros(len(hashes), np.int64)  # by a letter on its qubit, or by its own earlier turn
    chosen, branch = np.zeros(weight, np.int64), np.zeros(weight, np.int64)
    turn, total = np.zeros(weight, np.int64), np.zeros(weight, np.uint64)
    branch[0], turn[0] = everything, guards.letter_starts[everything]
    depth = count = lit_checks = 0
    while depth >= 0:
        budget -= 1
        if budget < 0 or signals[HALT]:
            return -1
        step = 1
        if turn[depth] == guards.letter_starts[branch[depth] + 1]:
            for at in range(guards.letter_starts[branch[depth]], turn[depth]):
                barred[guards.letters[at]] -= 1
            depth, step = depth - 1, -1
            if depth < 0:
                break
        else:
            chosen[depth] = letter = guards.letters[turn[depth]]
            turn[depth] += 1
            barred[letter] += 1
            if barred[letter] > 1:
                continue
            if total[depth] == hashes[letter] and depth == weight - 1:
                if count == len(found):
                    return -1
                for at in range(weight):
                    found[count, at] = chosen[at]
                count += 1
            if total[depth] == hashes[letter] or depth == weight - 1:
                continue

        letter = chosen[depth]
        for other in range(letter - letter % 3, letter - letter % 3 + 3):
            barred[other] += step
        for at in range(starts[letter], starts[letter + 1]):
            is_lit[lit[at]] ^= 1
            if lit[at] < guards.num_checks:
                lit_checks += 2 * is_lit[lit[at]] - 1
        if step > 0:
            first = everything
            for earlier in chosen[: depth + 1]:
                for at in range(starts[earlier], starts[earlier + 1]):
                    if is_lit[lit[at]]:
                        first = min(first, lit[at])
                        break
            signals[LEFT] = budget = budget - 2 * depth
            depth += 1
            total[depth], branch[depth] = total[depth - 1] ^ hashes[letter], first
            turn[depth] = guards.letter_starts[first]
            if lit_checks > (weight - depth) * guards.reach:
                branch[depth], turn[depth] = everything + 1, guards.letter_starts[everything + 1]
    return count
