"""Elimination on ints, against every sum of the rows."""

import random
from functools import reduce
from operator import xor

from qembed_sim._algebra.bitmasks import Span, bits, combination


def sum_of(rows, mask):
    return reduce(xor, (row for index, row in enumerate(rows) if mask >> index & 1), 0)


def test_spans_and_combinations_agree_with_brute_force():
    rng = random.Random(0)
    for _ in range(100):
        rows = [rng.getrandbits(5) for _ in range(rng.randrange(7))]
        sums = {sum_of(rows, mask) for mask in range(2 ** len(rows))}
        span = Span()
        grew = [span.add(row) for row in rows]
        assert 2 ** len(span) == 2 ** sum(grew) == len(sums)
        for target in range(32):
            mask = combination(target, rows)
            assert (mask is not None) == (target in sums)
            assert mask is None or sum_of(rows, mask) == target


def test_bits_come_lowest_first():
    assert list(bits(1 << 70 | 0b101)) == [0, 2, 70]
