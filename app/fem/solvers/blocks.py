"""One rank's term of the stiffness matrix: the sum over its own cells."""

from pathlib import Path

import numpy as np

from app.arrays import Floats, Indices, Mask
from app.fem.solvers.system import CellMatrices
from app.runtime import native


class BlockPattern:
    """The pairs of nodes that share a cell, with row ≥ column, sorted by row."""

    def __init__(self, cell_nodes: Indices, nodes: int) -> None:
        rows, columns = np.broadcast_arrays(cell_nodes[:, :, None], cell_nodes[:, None, :])
        lower = rows >= columns
        keys, targets = np.unique(
            rows[lower].astype(np.int64) * nodes + columns[lower], return_inverse=True
        )
        self.rows, self.columns = (part.astype(np.int32) for part in np.divmod(keys, max(nodes, 1)))
        self.start = np.searchsorted(self.rows, np.arange(nodes + 1))
        self.targets = np.full(lower.shape, -1, dtype=np.int32)
        """For each cell and pair of its nodes, the block; -1 above the diagonal."""
        self.targets[lower] = targets


class BlockMatrix:
    """A symmetric matrix on own and ghost nodes, assembled and applied by compiled code."""

    def __init__(self, cell_nodes: Indices, fixed: Mask) -> None:
        """`fixed` has a row for each node."""
        nodes, dim = fixed.shape
        self._kernels = native.load(Path(__file__).with_suffix(".c"), DIM=dim)
        self.pattern = pattern = BlockPattern(cell_nodes, nodes)
        self.blocks = np.zeros((len(pattern.rows), dim, dim))
        held = fixed[pattern.rows][:, :, None] | fixed[pattern.columns][:, None, :]
        diagonal = (pattern.rows == pattern.columns)[:, None, None] & np.eye(dim, dtype=bool)
        self._cleared, self.diagonal = np.flatnonzero(held & ~diagonal), np.flatnonzero(diagonal)

    def assemble(self, cells: CellMatrices, scale: Floats) -> None:
        """Sum the scaled cell matrices. Fixed unknowns keep their diagonal entry only."""
        targets = self.pattern.targets
        self.blocks.fill(0.0)
        self._kernels.assemble(
            *targets.shape[:2],
            targets,
            np.ascontiguousarray(cells.kind, dtype=np.int32),
            np.ascontiguousarray(cells.matrices, dtype=float),
            np.ascontiguousarray(scale, dtype=float),
            self.blocks,
        )
        self.blocks.reshape(-1)[self._cleared] = 0.0

    def multiply(self, values: Floats) -> Floats:
        """This rank's term of the product."""
        result, pattern = np.zeros_like(values), self.pattern
        nodes = len(pattern.start) - 1
        self._kernels.multiply(nodes, pattern.start, pattern.columns, self.blocks, values, result)
        return result
