"""PETSc's KSP around our own operators, and the check that every solve must pass."""

from collections.abc import Callable
from typing import Any

import numpy as np
from petsc4py import PETSc

from app.arrays import Floats
from app.errors import SolverError
from app.fem.solvers.options import option
from app.parallel import Comm, reduce

type Operator = Callable[[Floats, Floats], None]
"""Writes its result for the first array into the second. Both hold own unknowns."""

MOST_ITERATIONS = 1000
_ROUNDING_RESIDUAL = 1e-3
"""Rounding leaves up to 1e-5 when a load rests on void. A singular matrix leaves about 1."""


class _Shell:
    """An `Operator` as the context of a PETSc matrix or preconditioner."""

    def __init__(self, operator: Operator) -> None:
        self._operator = operator

    def mult(self, _: Any, source: Any, result: Any) -> None:
        self._operator(source.array_r, result.array_w)

    apply = mult


def shell_matrix(comm: Comm, size: int, multiply: Operator) -> Any:
    """A PETSc matrix that is known by its product alone. Collective.

    `multiply` must not refer to what holds the matrix. Python cannot collect a cycle that runs
    through PETSc, so that would keep a solver's memory and communicators for good.
    """
    return PETSc.Mat().createPython([(size, None)] * 2, _Shell(multiply), comm).setUp()


def set_shell(pc: Any, precondition: Operator) -> None:
    """Make a PETSc preconditioner apply this operator."""
    pc.setType("python")
    pc.setPythonContext(_Shell(precondition))


def make_ksp(matrix: Any, prefix: str, method: str, precondition: Operator | None = None) -> Any:
    """A KSP with that options prefix, for `options.set_up` to finish. Collective."""
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setOptionsPrefix(prefix)
    ksp.setOperators(matrix)
    ksp.setType(method)
    ksp.setTolerances(atol=0.0, divtol=1e30, max_it=MOST_ITERATIONS)
    if method == "cg":
        ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
    if precondition is not None:
        set_shell(ksp.pc, precondition)
    return ksp


def solve_checked(
    ksp: Any, name: str, load: Floats, guess: Floats | None, tolerance: float
) -> tuple[Floats, int]:
    """The solution and the number of Krylov iterations. Collective.

    If the KSP's vectors hold a block of loads, `load` has a row for each, and each is checked.

    Raises:
        SolverError: If KSP reports a failure, or the true residual belies its report.
    """
    comm, direct = ksp.comm.tompi4py(), ksp.type == "preonly"
    size = _norms(comm, load)
    if not size.any():
        return np.zeros_like(load), 0
    if not np.isfinite(size).all():
        raise SolverError("A load is not finite, so the displacements cannot be found.")
    # A load of unit size keeps single-precision preconditioners in range, whatever the units.
    scale = np.divide(1, size, out=np.zeros_like(size), where=size > 0)
    # PETSc takes the numbers as they lie in memory, so that must be row after row.
    load, solution = np.multiply(load, scale, order="C"), np.zeros(load.shape)
    if guess is not None and not direct:
        np.multiply(guess, scale, out=solution)
    if option(ksp.prefix, "ksp_rtol") is None:
        ksp.setTolerances(rtol=tolerance)
    ksp.setInitialGuessNonzero(guess is not None and not direct)
    product = np.empty_like(load)
    vectors = [
        PETSc.Vec().createWithArray(a, (a.size, None), comm=comm) for a in (load, solution, product)
    ]
    ksp.solve(*vectors[:2])
    ksp.getOperators()[0].mult(*vectors[1:])
    for vector in vectors:
        vector.destroy()
    product -= load
    residual, reason = _norms(comm, product).max(), ksp.getConvergedReason()
    if reason <= 0 or not residual <= max(_ROUNDING_RESIDUAL, 0 if direct else 2 * ksp.rtol):
        raise SolverError(
            f"The solver '{name}' failed with a relative residual of {residual:.2g} "
            f"({_cause(reason)}, {ksp.its} iterations). "
            "Check that the supports hold every part of the mesh, or set solver.method."
        )
    solution *= size
    return solution, 0 if direct else ksp.its


def _norms(comm: Comm, rows: Floats) -> Floats:
    return np.sqrt(reduce(comm, np.vecdot(rows, rows)[..., None]))


def _cause(reason: int) -> str:
    if reason > 0:
        return "the matrix is singular"
    names = vars(PETSc.KSP.ConvergedReason).items()
    return next((name for name, value in names if value == reason), str(reason))
