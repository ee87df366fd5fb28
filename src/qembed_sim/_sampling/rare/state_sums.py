"""The compiled loop of `summation`.

A logical fault is unlikely but lights few detectors on its way. So states compete only with those
that light as many, and by the square root of their odds.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.jit import inner, integer, jit
from qembed_sim._algebra.sparse import Array

_CLASSES = 24  # by the number of lit detectors; the last holds all beyond
_ROOMY_CLASSES = 7
_MOST_CASES = 4  # of a step
_EASING = 0.5  # of the bars, each time that a detector is closed


class Steps(NamedTuple):
    """Step i takes none or one of the faults from `starts[i]` on, and then closes some bits."""

    rows: Array  # by fault, the words of what it flips
    odds: Array
    is_usual: Array
    starts: Array
    closed: Array
    closed_starts: Array
    first_word: int  # of the selected detectors


@jit()
def sum_states(steps: Steps, most: int, seed: int) -> tuple[Array, Array, bool]:
    """The last states, their odds, and whether none was dropped by chance."""
    np.random.seed(seed)
    room, words = (_MOST_CASES + 1) * most + 1, steps.rows.shape[1]
    states, odds = np.zeros((room, words), np.uint64), np.zeros(room)
    table = np.full(1 << int(np.log2(room) + 2), -1, np.int32)
    slots, bars = np.zeros(room, np.int64), np.zeros(_CLASSES)
    odds[0], is_whole = 1.0, True
    count = _merge(states, odds, table, slots, integer(0), integer(1))
    for step in range(len(steps.starts) - 1):
        end = count
        for fault in range(steps.starts[step], steps.starts[step + 1]):
            row, factor = steps.rows[fault], steps.odds[fault]
            for parent in range(count):
                for word in range(words):
                    states[end, word] = states[parent, word] ^ row[word]
                odds[end] = odds[parent] * factor
                if steps.is_usual[fault]:
                    odds[end], odds[parent] = odds[parent], odds[end]
                if not is_whole:
                    odds[end] = _survivor(odds[end], bars[_class(states, end, steps.first_word)])
                end += odds[end] > 0
        count = _merge(states, odds, table, slots, count, end)
        closed = steps.closed[steps.closed_starts[step] : steps.closed_starts[step + 1]]
        for bit in closed:
            bars *= _EASING
            for at in range(count):
                if states[at, bit >> 6] >> np.uint64(bit & 63) & np.uint64(1):
                    odds[at] = 0
        if len(closed):
            count = _without_zeros(states, odds, table, slots, count)
        while count > most:
            _thin(states, odds, count, steps.first_word, most, bars)
            count, is_whole = _without_zeros(states, odds, table, slots, count), False
    return states[:count].copy(), odds[:count].copy(), is_whole


@inner
def _merge(states: Array, odds: Array, table: Array, slots: Array, count: int, end: int) -> int:
    """Join the states from `count` to `end` to those before them, which the hash table holds."""
    for new in range(count, end):
        if not odds[new]:
            continue
        key = np.uint64(0)
        for word in range(states.shape[1]):
            key = (key ^ states[new, word]) * np.uint64(0x9E3779B97F4A7C15)
            key ^= key >> np.uint64(29)
        slot = integer(key >> np.uint64(8)) & (len(table) - 1)
        while table[slot] >= 0:
            is_same = True
            for word in range(states.shape[1]):
                is_same &= states[table[slot], word] == states[new, word]
            if is_same:
                break
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] >= 0:
            odds[table[slot]] += odds[new]
            continue
        for word in range(states.shape[1]):
            states[count, word] = states[new, word]
        odds[count], table[slot], slots[count] = odds[new], count, slot
        count += 1
    return count


@inner
def _without_zeros(states: Array, odds: Array, table: Array, slots: Array, count: int) -> int:
    for at in range(count):
        table[slots[at]] = -1
    return _merge(states, odds, table, slots, integer(0), count)


@inner
def _thin(states: Array, odds: Array, count: int, first_word: int, most: int, bars: Array) -> None:
    """Set each class's bar so that about its share of the states survives, and draw those."""
    classes, roots = np.zeros(count, np.int64), np.sqrt(odds[:count])
    for at in range(count):
        classes[at] = _class(states, at, first_word)
    bars[:] = np.inf
    for _ in range(6):
        above, below = np.zeros(_CLASSES), np.zeros(_CLASSES)
        for at in range(count):
            if roots[at] >= bars[classes[at]]:
                above[classes[at]] += 1
            else:
                below[classes[at]] += roots[at]
        for each in range(_CLASSES):
            share = most / 14 if each < _ROOMY_CLASSES else most / 80
            bars[each] = below[each] / max(share - above[each], 1)
    for at in range(count):
        odds[at] = _survivor(odds[at], bars[classes[at]])


@inner
def _survivor(odds: float, bar: float) -> float:
    """The odds that go on: the same on average, and 0 for a state that is dropped."""
    if odds >= bar * bar:
        return odds
    root = np.sqrt(odds)
    return float(root * bar) if np.random.random() * bar < root else 0.0


@inner
def _class(states: Array, at: int, first_word: int) -> int:
    lit = 0
    for word in range(first_word, states.shape[1]):
        bits = states[at, word]
        while bits:
            bits &= bits - np.uint64(1)
            lit += 1
    return min(lit, _CLASSES - 1)
