"""The stiffness matrix in PETSc, from stored cell matrices that are only scaled and scattered."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from app.arrays import Floats
from app.fem.solvers.system import CellMatrices, Unknowns


class ScatteredMatrix:
    """K, without supports. Its pattern is found once. All collective."""

    def __init__(self, unknowns: Unknowns, cells: CellMatrices) -> None:
        index_map, dim = unknowns.index_map, unknowns.points.shape[1]
        nodes = np.concatenate([np.arange(*index_map.local_range), index_map.ghosts])
        width = unknowns.cell_nodes.shape[1] * dim
        dofs = nodes[unknowns.cell_nodes][:, :, None] * dim + np.arange(dim)
        dofs = dofs.reshape(-1, width).astype(PETSc.IntType)
        size = (index_map.size_local * dim, index_map.size_global * dim)
        self._cells = cells
        self._matrix = PETSc.Mat().create(unknowns.comm)
        self._matrix.setSizes((size, size), bsize=dim)
        self._matrix.setType(PETSc.Mat.Type.AIJ)
        self._matrix.setPreallocationCOO(
            np.repeat(dofs, width, axis=1).ravel(), np.tile(dofs, width).ravel()
        )

    def assemble(self, scale: Floats) -> Any:
        """The matrix for these cell stiffnesses. Each call overwrites the last one's result."""
        values = self._cells.matrices[self._cells.kind]
        values *= scale[:, None, None]
        self._matrix.setValuesCOO(values.ravel(), PETSc.InsertMode.INSERT_VALUES)
        return self._matrix
