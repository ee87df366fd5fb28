"""Vectors over GF(2) as Python ints, for systems that are small or grow a row at a time."""

from collections.abc import Iterator, Sequence


def bits(mask: int) -> Iterator[int]:
    """The positions of the ones, lowest first."""
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1


class Span:
    """The span of the vectors added so far. Its length is its dimension."""

    def __init__(self) -> None:
        self._by_top_bit: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self._by_top_bit)

    def reduced(self, vector: int) -> int:
        """The vector plus members of the span, with as low a top bit as that allows."""
        while vector.bit_length() in self._by_top_bit:
            vector ^= self._by_top_bit[vector.bit_length()]
        return vector

    def add(self, vector: int) -> bool:
        """Add a vector, and say whether the span grew."""
        rest = self.reduced(vector)
        if rest:
            self._by_top_bit[rest.bit_length()] = rest
        return rest != 0


def combination(target: int, rows: Sequence[int]) -> int | None:
    """A mask of the rows whose sum is the target, or None if there is none."""
    # The low bits of each vector record which rows it is the sum of.
    count, span = len(rows), Span()
    for index, row in enumerate(rows):
        tagged = span.reduced(row << count | 1 << index)
        if tagged >> count:
            span.add(tagged)
    rest = span.reduced(target << count)
    return None if rest >> count else rest
