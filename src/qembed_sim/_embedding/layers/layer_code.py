"""Layer codes: any stabilizer code as one that is local in three dimensions."""

from dataclasses import replace

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable, describe
from qembed_sim._codes.stabilizer_code import StabilizerCode, require_code
from qembed_sim._embedding.embedding import Embedding
from qembed_sim._embedding.layers.assemble import assemble
from qembed_sim._embedding.layers.grid import (
    MAX_QUBITS,
    NO_PLANE,
    Grid,
    Pivots,
    odd_pairs,
    overlapping_pairs,
    refuse_early,
    require_room,
)
from qembed_sim._support.errors import QembedError, require_choice, require_integer


def layer_code(
    code: StabilizerCode, *, form: str = "compact", spacing: int = 1, max_qubits: int = MAX_QUBITS
) -> Embedding:
    """The paper's 3D non-CSS Layer Code: surface codes, one per qubit and one per check, glued.

    The output has the input's k and at least its distance, checks of weight at most 9, degree at
    most 8, and coordinates (x, q, z) for every qubit and check. Its logical basis is the lifted
    basis of the input. See docs/layers.md.

    Args:
        code: Any stabilizer code.
        form: "compact" keeps only the cells that the defect lines need. "literal" is the paper's.
            "css" takes a CSS code to a CSS code of weight and degree at most 6.
        spacing: The distance between neighbouring layers. Every side of the grid grows by it.
        max_qubits: A larger output is refused before anything is built.

    Returns:
        The embedding, whose `code` is the output and whose `lift` maps logicals into it.

    Raises:
        QembedError: If an option is invalid, the form does not suit the code, or the output would
            exceed `max_qubits`.

    >>> import qembed_sim as qe
    >>> code = qe.StabilizerCode.from_stabilizers(["XIZ", "ZZX"])
    >>> layered = qe.layer_code(code)
    >>> layered, layered.code.coordinates.shape
    (<Embedding [[3, 1]] -> [[51, 1]]>, (51, 3))
    >>> layered.code.logical("X0") == layered.lift(code.logical("X0"))
    True
    """
    require_code(code)
    require_choice("form", form, ("compact", "literal", "css"))
    spacing = require_integer("spacing", spacing, minimum=1)
    max_qubits = require_integer("max_qubits", max_qubits, minimum=1)
    if form == "css":
        grid = _css_grid(code.stabilizers, spacing)
    else:
        grid = _crossed_grid(code.stabilizers, form, spacing, max_qubits)
    require_room(grid, max_qubits)
    return assemble(code, grid, geometric=True)


def _crossed_grid(checks: PauliTable, form: str, spacing: int, max_qubits: int) -> Grid:
    """Check s is the planes x = s and z = s, and the pivot levels lie above the qubits."""
    n, side, diagonal = checks.n, max(len(checks), 1), np.arange(len(checks))
    # With fewer levels than checks, a cut from top to bottom could be lighter than the distance.
    height = max(n, side)
    if form == "literal":  # the paper's weight and degree count a Y twice
        weight = int(sparse.row_weights(checks.matrix).max(initial=0))
        degree = int(np.bincount(checks.matrix.indices % n, minlength=1).max())
        height = max(n + weight * degree * len(checks), side)
    bare = Grid((side, height, side), diagonal, diagonal, np.arange(n), spacing=spacing)
    refuse_early(checks, bare, max_qubits)
    pairs = overlapping_pairs(checks) if form == "literal" else odd_pairs(checks)
    pivots = Pivots(pairs, n + np.arange(len(pairs)), "planes" if form == "literal" else "square")
    return replace(bare, slots=(side, max(height, n + len(pairs)), side), pivots=pivots)


def _css_grid(checks: PauliTable, spacing: int) -> Grid:
    """An X check is one plane of constant x, and a Z check one of constant z."""
    x_weights, z_weights = sparse.row_weights(checks.x), sparse.row_weights(checks.z)
    mixed = np.flatnonzero((x_weights > 0) & (z_weights > 0))
    if mixed.size:
        raise QembedError(
            f"form 'css' needs checks made of Xs alone or Zs alone, but check {mixed[0]} is "
            f"{describe(checks[int(mixed[0])])}; use form 'compact'"
        )
    is_z = z_weights > 0

    def side(planes: int, crossing_weight: int) -> int:
        # One cut across a layer of the other type stands for up to half of its check. The side
        # must outweigh that, or else the distance, which is at most planes + 1.
        return max(planes, 2, min(crossing_weight // 2, planes + 1))

    width = side(int(np.sum(~is_z)), int(z_weights.max(initial=0)))
    depth = side(int(np.sum(is_z)), int(x_weights.max(initial=0)))
    x = np.where(is_z, NO_PLANE, np.cumsum(~is_z) - 1)
    z = np.where(is_z, np.cumsum(is_z) - 1, NO_PLANE)
    return Grid((width, checks.n, depth), x, z, np.arange(checks.n), spacing=spacing)
