"""The level that is solved exactly."""

import numpy as np

from app.arrays import Floats, Indices
from app.fem.solvers.blocks import BlockMatrix
from app.fem.solvers.cholesky.factor import Factor
from app.fem.solvers.cholesky.tree import Pattern
from app.fem.solvers.multigrid.joints import Border
from app.fem.solvers.multigrid.lattice import Lattice
from app.fem.solvers.sharing import unknowns_of
from app.fem.solvers.system import CellMatrices

_SHIFT = 1e-12
"""Added to the diagonal, relatively, since supports can make two coarse unknowns alike."""


class Coarsest:
    """Its matrix and factor. All collective."""

    def __init__(
        self, lattice: Lattice, cells: Indices, terms: CellMatrices, border: Border
    ) -> None:
        """`cells` has the cell of each term."""
        self._terms, self._entries = terms, lattice.by_node(lattice.nodes)
        self.lattice, self.border = lattice, border
        self._rows = unknowns_of(np.searchsorted(lattice.nodes, border.places), lattice.dim)
        cell_nodes = np.searchsorted(lattice.nodes, lattice.cells[:, None] + lattice.corners)
        none_fixed = np.zeros((len(lattice.nodes), lattice.dim), dtype=bool)
        self._matrix = BlockMatrix(cell_nodes.astype(np.int32)[cells], none_fixed)
        pairs = (self._matrix.pattern.rows, self._matrix.pattern.columns)
        centroids = lattice.indices(lattice.cells) + 0.5
        self._factor = Factor(
            lattice.comm, Pattern(lattice.numbers(), *pairs, cell_nodes, centroids)
        )

    def update(self, scale: Floats) -> None:
        """Take the factor of each term. The border must be up to date."""
        self._matrix.assemble(self._terms, scale)
        entries, diagonal = self._matrix.blocks.reshape(-1), self._matrix.diagonal
        # An unknown that moves only fixed nodes has no stiffness, and gets no load either.
        entries[diagonal] = entries[diagonal] * (1 + _SHIFT) + 1e-30
        self._factor.factorize(self._matrix.blocks)
        if (border := self.border).joints.count:
            sides = np.zeros((border.joints.count, len(self._entries)))
            sides[:, self._rows] = border.side.T
            self._followers = self._factor.solve(sides)
            corner = (1 + _SHIFT) * border.corner
            self._schur = border.joints.summed(corner - self._followers @ sides.T)

    def solve(self, load: Floats, x: Floats) -> None:
        """Fill `x` and the border's solution, from this rank's terms of a block of loads."""
        border = self.border
        x[self._entries] = self._factor.solve(load.take(self._entries, axis=0).T).T
        border.solution = border.joints.summed(border.residual(x))
        if border.joints.count:
            border.solution = np.linalg.solve(self._schur, border.solution)
            x[self._entries] -= self._followers.T @ border.solution
