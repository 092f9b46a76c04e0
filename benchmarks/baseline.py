"""The usual way to solve in 3D: an assembled matrix, and CG with GAMG near PETSc's defaults."""

import numpy as np
from petsc4py import PETSc

from app.arrays import Floats, State
from app.fem.solvers.krylov import make_ksp, solve_checked
from app.fem.solvers.matrix import ScatteredMatrix
from app.fem.solvers.methods import null_space
from app.fem.solvers.nodes import Nodes
from app.fem.solvers.reduction import Reduction
from app.fem.solvers.system import CellMatrices, Unknowns


class PlainGamg:
    """A `LinearSolver` that sets GAMG up anew for every design."""

    name = "CG + GAMG"

    def __init__(self, unknowns: Unknowns, cells: CellMatrices) -> None:
        # PETSc's 10 steps can put the top eigenvalue too low, and the smoother then diverges.
        PETSc.Options().setValue("baseline_pc_gamg_esteig_ksp_max_it", 20)
        self.krylov_iterations = 0
        self._reduction, self._matrix = Reduction(unknowns), ScatteredMatrix(unknowns, cells)
        self._motions, self._ksp = null_space(Nodes.of(unknowns)), None

    def update(self, scale: Floats) -> None:
        if self._ksp is not None:
            self._ksp.destroy()
        matrix = self._reduction.reduce_matrix(self._matrix.assemble(scale), overwrite=True)
        matrix.setNearNullSpace(self._motions)
        self._ksp = ksp = make_ksp(matrix, "baseline_", "cg")
        ksp.pc.setType("gamg")
        ksp.setUp()

    def solve(self, loads: Floats, guesses: Floats, tolerance: float) -> Floats:
        result = np.empty(loads.shape)
        for row, load, guess in zip(result, loads, guesses, strict=True):
            free = self._reduction.reduce_load(load)
            row[:], count = solve_checked(self._ksp, self.name, free, guess, tolerance)
            self.krylov_iterations += count
        return result

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        """Benchmarks are not resumed."""
