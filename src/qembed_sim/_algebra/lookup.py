"""Finding an item by its 64-bit hash, for compiled loops."""

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array


def table_of(hashes: Array, order: Array) -> Array:
    """A table of the items in `order`. It is mostly empty, since most lookups find nothing."""
    table = np.full(1 << (4 * len(hashes)).bit_length(), -1, np.int32)
    _fill(table, hashes, order)
    return table


@jit()
def find(table: Array, hashes: Array, wanted: np.uint64) -> int:
    """The first item in the table's order that has this hash, or -1."""
    slot = np.int64(wanted) & (len(table) - 1)
    while table[slot] >= 0 and hashes[table[slot]] != wanted:
        slot = (slot + 1) & (len(table) - 1)
    return int(table[slot])


@jit()
def _fill(table: Array, hashes: Array, order: Array) -> None:
    for item in order:
        slot = np.int64(hashes[item]) & (len(table) - 1)
        while table[slot] >= 0:
            slot = (slot + 1) & (len(table) - 1)
        table[slot] = item
