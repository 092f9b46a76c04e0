"""Stack the levels, from the mesh's own cells down to a size that is cheap to factorize."""

import numpy as np

from app.arrays import Floats, Indices
from app.fem.solvers.multigrid.cells import CellOperator, Cells
from app.fem.solvers.multigrid.coarsest import Coarsest
from app.fem.solvers.multigrid.cycle import Exact, Repeated, Smoothed, Stage
from app.fem.solvers.multigrid.joints import FinestBorder, Joints
from app.fem.solvers.multigrid.lattice import Coarsening, Lattice
from app.fem.solvers.multigrid.levels import Level
from app.fem.solvers.multigrid.stencil import StencilOperator

COARSEST_NODES = {2: 20_000, 3: 5_000}
"""The most nodes of the level that is factorized."""
_REPEATED = 2
"""The depth of the level whose cycle is repeated."""


class Hierarchy:
    """The matrices of the preconditioner. All collective.

    The smoothers are in single precision. They apply their matrices to a large smooth field only
    after the coarse correction, when the rounding error no longer feeds into it. A repeated cycle
    does feed it back, so that level has its matrix in double precision too.
    """

    def __init__(self, cells: Cells, fixed: Indices, joints: Joints) -> None:
        """`fixed` lists the entries of a vector on the finest lattice that are fixed or joined."""
        finest, step = cells.lattice, Coarsening(cells.lattice)
        self._border = FinestBorder(joints, cells, fixed)
        self.levels = [Level(step, CellOperator(cells, np.float32), self._border)]
        self.levels[0].fixed = fixed
        self._stencils: list[StencilOperator] = []
        self._precise: StencilOperator | None = None
        owners, terms = cells.coarse_terms(step, fixed)
        border = self._border.coarsened(step)
        while not _is_small(step.coarse, finest):
            step = Coarsening(step.coarse)
            if len(self.levels) == _REPEATED:
                self._precise = StencilOperator(step, owners, terms, np.float64)
            self._stencils.append(stencil := StencilOperator(step, owners, terms, np.float32))
            self.levels.append(Level(step, stencil, border))
            border = border.coarsened(step)
            owners, terms = stencil.coarse_terms.kind, stencil.coarse_terms
        self._coarsest = Coarsest(step.coarse, owners, terms, border)

    def cycle(self, width: int) -> Smoothed:
        """The preconditioner for a block of so many loads: fill its `load` and run its `cycle`."""
        coarser: Stage = Exact(self._coarsest, width)
        for depth in range(len(self.levels) - 1, 0, -1):
            stage = Smoothed(self.levels[depth], coarser)
            repeated = self._precise if depth == _REPEATED else None
            coarser = Repeated(stage, repeated, cycles=4) if repeated else stage
        return Smoothed(self.levels[0], coarser)

    def update(self, scale: Floats) -> None:
        """Set each cell's stiffness relative to the solid's."""
        self._border.assemble(scale)
        self.levels[0].update(scale)
        for level, stencil in zip(self.levels[1:], self._stencils, strict=True):
            level.update(scale)
            if self._precise and self._precise.lattice is level.lattice:
                self._precise.update(scale)
            scale = np.ones(len(stencil.coarse_terms.kind))
        self._coarsest.update(scale)


def _is_small(lattice: Lattice, finest: Lattice) -> bool:
    """Whether a factor on this level costs little, also beside the work on the finest."""
    limit = min(COARSEST_NODES[lattice.dim], max(finest.node_count / 10, 300))
    return lattice.node_count <= limit or bool((lattice.shape == 1).all())
