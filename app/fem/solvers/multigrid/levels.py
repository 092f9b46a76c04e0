"""A level above the coarsest: its matrix and its smoother, which serve any block of loads."""

import numpy as np

from app.arrays import Floats, Indices
from app.fem.solvers.multigrid.cells import CellOperator
from app.fem.solvers.multigrid.joints import Border
from app.fem.solvers.multigrid.lattice import Coarsening
from app.fem.solvers.multigrid.spectrum import Lanczos
from app.fem.solvers.multigrid.stencil import StencilOperator

MARGIN = 1.15
"""The largest eigenvalue is taken as this times its estimate."""


class Level:
    """One level's matrix and smoother. All of it is collective."""

    def __init__(
        self, step: Coarsening, operator: CellOperator | StencilOperator, border: Border
    ) -> None:
        self.step, self.operator, self.border = step, operator, border
        self.lattice, self.rows = step.fine, step.rows()
        self.halo = self.lattice.halo(operator.dtype)
        self.fixed: Indices = np.zeros(0, dtype=np.int64)
        self.weight = self.lattice.zeros(operator.dtype)
        """The inverse diagonal, as sweep.h describes it."""
        self.margin, self.largest = MARGIN, 1.0
        self._lanczos = Lanczos(operator)

    def update(self, scale: Floats) -> None:
        """Take the factor of each term of the matrix."""
        self.operator.update(scale)
        diagonal = self.operator.diagonal()
        self.halo.add(diagonal)
        diagonal[self.fixed] = 0.0
        np.divide(diagonal > 0, np.where(diagonal > 0, diagonal, 1), out=self.weight)
        self.largest = self._lanczos.largest_eigenvalue(diagonal, self.weight)
        self.weight[self.lattice.shared] *= -1
