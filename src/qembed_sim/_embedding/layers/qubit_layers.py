"""The qubit layers: the data code D, one unrotated surface code for each input qubit."""

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.layers.cells import EDGE, VERTEX, CheckLayers
from qembed_sim._embedding.layers.grid import Grid


def qubit_layers(grid: Grid) -> StabilizerCode:
    """Logical qubit q is layer q, with X along z and Z along x.

    A layer has qubits at (x, z), then at (x + 1/2, z + 1/2). The X checks of all layers, at
    (x + 1/2, z), come before the Z checks, at (x, z + 1/2).
    """
    width, _, depth = grid.shape
    kron, unit = sparse.kron, sparse.identity
    along_x, along_z = _repetition(width), _repetition(depth)
    x_checks = sparse.hstack([kron(along_x, unit(depth)), kron(unit(width - 1), along_z.T)])
    z_checks = sparse.hstack([kron(unit(width), along_z), kron(along_x.T, unit(depth - 1))])
    size = x_checks.shape[1]
    x_logical = sparse.from_supports([range(depth)], size)
    z_logical = sparse.from_supports([range(0, width * depth, depth)], size)

    def in_each_layer(x: Matrix, z: Matrix) -> PauliTable:
        blocks = [kron(unit(len(grid.levels)), part) for part in (x, z)]
        return PauliTable.positive(sparse.block_diagonal(blocks))

    return StabilizerCode(
        in_each_layer(x_checks, z_checks),
        in_each_layer(x_logical, z_logical),
        _on_each_level(grid, np.vstack([_sites(grid, 0, 0), _sites(grid, 1, 1)])),
        np.vstack([_on_each_level(grid, _sites(grid, *odd)) for odd in ((1, 0), (0, 1))]),
    )


def gluing_maps(
    checks: PauliTable, grid: Grid, data: StabilizerCode, layers: CheckLayers
) -> tuple[Matrix, Matrix]:
    """The paper's g and h, along the lines where a check's planes cross its qubits' layers."""
    width, _, depth = grid.shape
    x_rows, z_rows = (width - 1) * depth, width * (depth - 1)
    g, h = [], []
    for is_x, part in ((True, checks.x.tocoo()), (False, checks.z.tocoo())):
        # One row per entry of the check matrix, one column per half step along its line.
        check, qubit = part.row.astype(np.int64)[:, None], part.col.astype(np.int64)[:, None]
        if is_x:
            x, z = 2 * grid.at(grid.x[check]), np.arange(2 * depth - 1)
            crossed = checks.n * x_rows + qubit * z_rows + x // 2 * (depth - 1) + z // 2
            first_column = 0
        else:
            x, z = np.arange(2 * width - 1), 2 * grid.at(grid.z[check])
            crossed = qubit * x_rows + x // 2 * depth + z // 2
            first_column = data.n
        site = first_column + qubit * (data.n // checks.n) + x // 2 * depth + z // 2
        table = np.stack(
            np.broadcast_arrays(check, x, 2 * grid.at(grid.levels[qubit]), z, site, crossed), -1
        )
        points, steps = table[:, ::2].reshape(-1, 6), table[:, 1::2].reshape(-1, 6)
        g.append([layers.find(VERTEX, points[:, 0], points[:, 1:4]), points[:, 4]])
        h.append([steps[:, 5], layers.find(EDGE, steps[:, 0], steps[:, 1:4])])
    (vertices, sites), (rows, edges) = np.hstack(g), np.hstack(h)
    return (
        sparse.from_entries(vertices, sites, (layers.count(VERTEX), 2 * data.n)),
        sparse.from_entries(rows, edges, (len(data.stabilizers), layers.count(EDGE))),
    )


def _repetition(length: int) -> Matrix:
    return sparse.from_supports(((i, i + 1) for i in range(length - 1)), length)


def _sites(grid: Grid, x_is_half: int, z_is_half: int) -> Array:
    width, _, depth = grid.shape
    whole = np.indices((width - x_is_half, depth - z_is_half)).reshape(2, -1).T
    return np.asarray(whole + np.array([x_is_half, z_is_half]) / 2)


def _on_each_level(grid: Grid, sites: Array) -> Array:
    x, z = np.tile(sites, (len(grid.levels), 1)).T
    return np.column_stack([x, np.repeat(grid.at(grid.levels), len(sites)), z])
