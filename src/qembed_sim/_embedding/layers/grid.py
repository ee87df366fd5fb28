"""Where the layers of a code lie, and how many qubits that takes."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._support.errors import QembedError

MAX_QUBITS = 2_000_000
NO_PLANE = -1
_QUICK_PAIRS = 300_000  # pairs of checks or qubits that can be examined with no noticeable wait


@dataclass(frozen=True, eq=False)
class Pivots:
    """Levels that pairs of checks s < t keep for a defect line to turn in.

    The two layers need a common floor there. With "square", layer t gains the square [s, t]^2; with
    "planes", both gain the whole level; with "none", each turns at its own seam (not local).
    """

    pairs: Array = field(default_factory=lambda: np.zeros((0, 2), np.int64))  # sorted rows (s, t)
    levels: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    floor: Literal["square", "planes", "none"] = "none"


@dataclass(frozen=True, eq=False)
class Grid:
    """Slots along the axes (x, q, z), each `spacing` grid points wide, and what occupies them."""

    slots: tuple[int, int, int]
    x: Array  # per check, the slot of its plane of constant x, or NO_PLANE
    z: Array  # the same for its plane of constant z
    levels: Array  # per qubit, its slot along q
    pivots: Pivots = field(default_factory=Pivots)
    spacing: int = 1

    @property
    def shape(self) -> tuple[int, int, int]:
        """The number of grid points along each axis."""
        width, height, depth = self.slots
        return width * self.spacing, height * self.spacing, depth * self.spacing

    def at(self, slots: Array) -> Array:
        """The grid coordinate in the middle of each slot."""
        return slots.astype(np.int64) * self.spacing + (self.spacing - 1) // 2

    @property
    def num_qubits(self) -> int:
        """The size of the output, in Python integers, which cannot overflow."""
        width, height, depth = self.shape
        x_planes, z_planes = (int(np.sum(slots != NO_PLANE)) for slots in (self.x, self.z))
        per_level = x_planes * (depth - 1) + z_planes * (width - 1)
        upright = (height - 1) * (per_level + len(self.x))
        floor_faces = 0
        if self.pivots.floor == "planes":
            floor_faces = 2 * len(self.pivots.pairs) * (width - 1) * (depth - 1)
        elif self.pivots.floor == "square":
            sides = np.diff(self.x[self.pivots.pairs]).ravel().tolist()
            floor_faces = sum(side * side for side in sides) * self.spacing**2
        qubit_layer = width * depth + (width - 1) * (depth - 1)
        return len(self.levels) * qubit_layer + height * per_level + upright + 2 * floor_faces

    def sheets(self) -> tuple[Array, Array, Array]:
        """The rectangles whose unions are the check layers: each one's check and two corners."""
        s, t = self.pivots.pairs.T
        families = [
            self._planes(np.flatnonzero(slots != NO_PLANE), axis, slots[slots != NO_PLANE])
            for axis, slots in ((0, self.x), (2, self.z))
        ]
        if self.pivots.floor == "planes":
            families += [self._planes(checks, 1, self.pivots.levels) for checks in (s, t)]
        elif self.pivots.floor == "square":
            level = self.pivots.levels
            families.append((t, self.points(s, level, s), self.points(t, level, t)))
        checks, low, high = map(np.concatenate, zip(*families, strict=True))
        return checks, low, high

    def points(self, x_checks: Array, levels: Array, z_checks: Array) -> Array:
        """Where the x planes of some checks meet the z planes of others, at the given levels."""
        return self.at(np.column_stack([self.x[x_checks], levels, self.z[z_checks]]))

    def _planes(self, checks: Array, axis: int, slots: Array) -> tuple[Array, Array, Array]:
        low = np.zeros((len(checks), 3), np.int64)
        high = low + self.shape - 1
        low[:, axis] = high[:, axis] = self.at(slots)
        return checks, low, high


def odd_pairs(checks: PauliTable) -> Array:
    """The pairs s < t in which the X part of one meets the Z part of the other oddly often."""
    return _upper_entries(sparse.multiply(checks.x, checks.z.T))


def overlapping_pairs(checks: PauliTable) -> Array:
    """The pairs s < t that share a qubit."""
    touches = checks.letters.astype(bool)
    return _upper_entries(touches @ touches.T)


def _upper_entries(matrix: sparse.Matrix) -> Array:
    entries = sp.csr_array(sp.triu(matrix, k=1)).sorted_indices().tocoo()
    return np.column_stack([entries.row, entries.col]).astype(np.int64)


def require_fitting(checks: PauliTable, grid: Grid) -> None:
    """Refuse a grid from a file unless every layer and defect line of these checks lies in it."""
    (width, height, depth), (first, second) = grid.slots, grid.pivots.pairs.T
    if min(grid.shape) < 1:
        raise QembedError(f"the slots {grid.slots} and the spacing {grid.spacing} must be positive")
    if len(grid.x) != len(checks):
        raise QembedError(f"there are planes for {len(grid.x)} checks, but {len(checks)} checks")
    levels = np.concatenate([grid.levels, grid.pivots.levels])
    if levels.max() >= height or np.any(grid.x >= width) or np.any(grid.z >= depth):
        raise QembedError(f"a plane or a level lies outside the slots {grid.slots}")
    has_x, has_z = (sparse.row_weights(part) > 0 for part in (checks.x, checks.z))
    no_x, no_z = grid.x == NO_PLANE, grid.z == NO_PLANE
    is_crossed = not no_x.any() and np.array_equal(grid.x, grid.z)
    is_css = np.all((no_x != no_z) & ~(no_x & has_x) & ~(no_z & has_z)) and not len(first)
    if not is_crossed and not is_css:
        raise QembedError(
            "each check needs two planes in equal slots or, in the CSS form, the one of its type"
        )
    keys = first * len(checks) + second
    if np.any(first >= second) or np.any(second >= len(checks)) or np.any(np.diff(keys) <= 0):
        raise QembedError("the pivots must be distinct pairs of checks s < t, in order")
    if not np.isin(odd_pairs(checks) @ [len(checks), 1], keys).all():
        raise QembedError("two checks cross an odd number of times, but have no pivot")
    if grid.pivots.floor == "square" and np.any(grid.x[first] >= grid.x[second]):
        raise QembedError("a square needs the planes of its checks s < t in that order")


def require_room(grid: Grid, max_qubits: int, *, bound: str = "") -> None:
    """Refuse a grid whose code would be too large."""
    if grid.num_qubits > max_qubits:
        raise QembedError(
            f"the output would have {bound}{grid.num_qubits:,} qubits, past the limit of "
            f"{max_qubits:,}; raise max_qubits (building takes about 0.5 GB per million qubits) or "
            "use a smaller code"
        )


def refuse_early(checks: PauliTable, smallest: Grid, max_qubits: int) -> None:
    """Refuse by a lower bound on the size, if working out the exact size would be slow."""
    counts = np.concatenate([checks.weights(), checks.degrees()]).astype(np.float64)
    if counts @ counts > _QUICK_PAIRS:
        require_room(smallest, max_qubits, bound="at least ")
