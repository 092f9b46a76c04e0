"""One-off solves of a matrix that DOLFINx assembled."""

from typing import Any

from app.arrays import Floats
from app.case.sections.solver import Solver
from app.fem.solvers.constraints import Constraints
from app.fem.solvers.direct import factorize, solve_rows
from app.fem.solvers.system import Unknowns


def solve_assembled(unknowns: Unknowns, matrix: Any, loads: Floats, settings: Solver) -> Floats:
    """Solve for each row of `loads`, which holds own unknowns only. Collective.

    `matrix` has no boundary conditions applied, and is left as it is.
    """
    constraints = Constraints(unknowns)
    reduced = constraints.reduce_matrix(matrix)
    ksp = factorize(reduced)
    try:
        return solve_rows(ksp, constraints, loads)
    finally:
        ksp.destroy()
        reduced.destroy()
