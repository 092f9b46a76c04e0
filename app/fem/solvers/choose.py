"""Pick the linear solver that suits the mesh."""

from app.case.sections.solver import Solver
from app.fem.solvers.direct import DirectSolver
from app.fem.solvers.system import CellMatrices, LinearSolver, Unknowns


def make_solver(unknowns: Unknowns, cells: CellMatrices, settings: Solver) -> LinearSolver:
    """The solver for the iterations of an optimization. Collective."""
    return DirectSolver(unknowns, cells)
