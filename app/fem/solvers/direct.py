"""MUMPS's Cholesky factorization: one factor for all right-hand sides."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from app.arrays import Floats, State
from app.errors import SolverError
from app.fem.solvers.constraints import Constraints
from app.fem.solvers.matrix import ScatteredMatrix
from app.fem.solvers.system import CellMatrices, Unknowns


def factorize(matrix: Any) -> Any:
    """A KSP that solves with the factor of `matrix`. Collective."""
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setOperators(matrix)
    ksp.setType("preonly")
    ksp.setTolerances(rtol=1e-10)
    ksp.pc.setType("cholesky")
    ksp.pc.setFactorSolverType("mumps")
    ksp.setFromOptions()
    return ksp


def solve_rows(ksp: Any, constraints: Constraints, loads: Floats) -> Floats:
    """Solve for each row of `loads`, and check each residual. Collective."""
    result = np.zeros(loads.shape)
    for row, load in zip(result, loads, strict=True):
        free = np.zeros(constraints.size)
        rhs, solution = constraints.vector(constraints.reduce_load(load)), constraints.vector(free)
        if (size := rhs.norm()) == 0:
            continue
        ksp.solve(rhs, solution)
        residual = rhs.duplicate()
        ksp.getOperators()[0].mult(solution, residual)
        residual.axpy(-1.0, rhs)
        if ksp.getConvergedReason() <= 0 or not residual.norm() <= 1e-3 * size:
            raise SolverError(
                "The direct solver failed: the stiffness matrix is singular or not finite. "
                "Check that the supports hold every part of the mesh."
            )
        row[...] = constraints.expand(free).reshape(row.shape)
    return result


class DirectSolver:
    """A `LinearSolver` for any mesh."""

    name = "direct (MUMPS)"
    krylov_iterations = 0

    def __init__(self, unknowns: Unknowns, cells: CellMatrices) -> None:
        self._constraints = Constraints(unknowns)
        self._matrix = ScatteredMatrix(unknowns, cells)
        self._ksp: Any = None

    def update(self, scale: Floats) -> None:
        matrix = self._constraints.reduce_matrix(self._matrix.assemble(scale), overwrite=True)
        if self._ksp is None:
            self._ksp = factorize(matrix)
        elif (kept := self._ksp.getOperators()[0]) != matrix:
            matrix.copy(kept, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
            matrix.destroy()

    def solve(self, loads: Floats, guesses: Floats, tolerance: float) -> Floats:
        return solve_rows(self._ksp, self._constraints, loads)

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        """A factor depends on the last `update` alone, so there is nothing to take up."""
