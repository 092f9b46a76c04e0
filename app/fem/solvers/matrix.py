"""The stiffness matrix in PETSc, from stored cell matrices that are only scaled and scattered."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from app.arrays import Floats
from app.fem.solvers.blocks import BlockPattern
from app.fem.solvers.sharing import node_numbers
from app.fem.solvers.system import CellMatrices, Unknowns


class ScatteredMatrix:
    """K, without supports. It needs no compiler. All collective."""

    def __init__(self, unknowns: Unknowns, cells: CellMatrices) -> None:
        index_map, dim = unknowns.index_map, unknowns.points.shape[1]
        self._cells, self._dim = cells, dim
        self._pattern = pattern = BlockPattern(unknowns.cell_nodes, len(unknowns.points))
        self._mirrored = pattern.rows != pattern.columns
        first = (node_numbers(index_map) * dim).astype(PETSc.IntType)[:, None, None]
        axes = np.arange(dim, dtype=PETSc.IntType)
        rows, columns = np.broadcast_arrays(
            first[pattern.rows] + axes[:, None], first[pattern.columns] + axes
        )
        size = (index_map.size_local * dim, index_map.size_global * dim)
        self._matrix = PETSc.Mat().create(unknowns.comm)
        self._matrix.setSizes((size, size), bsize=dim)
        self._matrix.setType(PETSc.Mat.Type.AIJ)
        self._matrix.setPreallocationCOO(
            np.concatenate([rows, columns[self._mirrored]]).ravel(),
            np.concatenate([columns, rows[self._mirrored]]).ravel(),
        )

    def assemble(self, scale: Floats) -> Any:
        """The matrix for these cell stiffnesses. Each call overwrites the last one's result."""
        dim, targets = self._dim, self._pattern.targets
        width, count = targets.shape[1], len(self._pattern.rows)
        matrices = self._cells.matrices.reshape(-1, width, dim, width, dim)
        bins, blocks = targets.ravel().astype(np.intp) + 1, np.empty((count, dim, dim))
        for i, j in np.ndindex(dim, dim):
            values = matrices[self._cells.kind, :, i, :, j] * scale[:, None, None]
            blocks[:, i, j] = np.bincount(bins, values.ravel(), count + 1)[1:]
        values = np.concatenate([blocks, blocks[self._mirrored]])
        self._matrix.setValuesCOO(values.ravel(), PETSc.InsertMode.INSERT_VALUES)
        return self._matrix
