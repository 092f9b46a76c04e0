"""The largest eigenvalues of A φ = μ K φ, from products with A and K and solves with K.

The lowest buckling factors and frequencies are the largest μ, so no further matrix is factorized.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
from petsc4py import PETSc

# Every rank must import this. It adds a collective call at exit, on which a lone rank would hang.
from slepc4py import SLEPc

from app import parallel
from app.arrays import Floats
from app.errors import SolverError
from app.fem.solvers.krylov import Operator, set_shell, shell_matrix

type Product = Callable[[Floats], Floats]
"""From rows of own unknowns to as many rows."""

_SPARE_VECTORS = 12
_DEPENDENT = 1e-10
"""Combinations of unit vectors whose energy is under this are left out of a Rayleigh-Ritz step."""


@dataclass(frozen=True)
class Pencil:
    """The problem on the unknowns that the supports leave. Each product is collective."""

    comm: parallel.Comm
    other: Product
    """A, which is symmetric, and may be indefinite."""
    stiffness: Product
    solve: Product


@dataclass(frozen=True)
class Effort:
    """How many modes are sought, and how hard."""

    count: int
    tolerance: float
    """The residual over the eigenvalue. That bounds its error, which is usually far smaller."""
    fewest_solves: int = 0
    """Before so many, it is not concluded that no further mode lies above the floor."""
    most_solves: int = 1500
    cycle: int | None = None
    """The vectors that a search holds beyond its converged modes. It can end only when they are
    full, so a few suit a search that usually finds fewer modes than `count`."""


@dataclass(frozen=True)
class Modes:
    """Eigenvalues from the largest down, and their shapes with φᵀ K φ = 1."""

    values: Floats
    shapes: Floats
    complete: bool = True
    """False if the search gave up, so that a larger eigenvalue may be missing."""


def largest_modes(pencil: Pencil, load: Floats, floor: float, effort: Effort) -> Modes:
    """Search by SLEPc's Krylov-Schur method. Collective.

    Args:
        pencil: The problem.
        load: The search starts from the displacement under it, so it must excite every mode.
        floor: Modes whose eigenvalue is under this are not waited for. It is positive.
        effort: What is asked.

    Raises:
        SolverError: If a solve with K fails.
    """
    start = pencil.solve(load[None])
    start /= np.sqrt(parallel.total(pencil.comm, start * pencil.stiffness(start)))
    search = _Search(pencil, floor, effort)
    matrices = [
        shell_matrix(pencil.comm, len(load), search.guarded(one))
        for one in (search.other, pencil.stiffness)
    ]
    vector, solver = matrices[0].createVecRight(), SLEPc.EPS().create(pencil.comm)
    try:
        solver.setOptionsPrefix("modes_")
        solver.setOperators(*matrices)
        solver.setProblemType(SLEPc.EPS.ProblemType.GHEP)
        solver.setWhichEigenpairs(SLEPc.EPS.Which.LARGEST_REAL)
        solver.setPurify(False)
        free = max(int(parallel.total(pencil.comm, start != 0)), 2)
        count = min(effort.count, free - 1)
        held = min(count + (effort.cycle or count + _SPARE_VECTORS), free)
        solver.setDimensions(count, held, min(effort.cycle or held, held))
        solver.setTolerances(effort.tolerance, effort.most_solves)
        ksp = solver.getST().getKSP()
        ksp.setType("preonly")
        set_shell(ksp.pc, search.guarded(search.solve))
        solver.setMonitor(search.watch)
        solver.setStoppingTest(search.stop)
        vector.array[:] = start[0]
        solver.setInitialSpace(vector)
        solver.solve()
        values, shapes = [], []
        for index in range(min(solver.getConverged(), count)):
            values.append(solver.getEigenpair(index, vector).real * floor)
            shapes.append(vector.array.copy())
        complete = len(values) == count or search.settled
    except PETSc.Error as error:
        raise search.failure or SolverError("The search for modes broke down.") from error
    finally:
        for used in (solver, vector, *matrices):
            used.destroy()
    if search.failure:
        raise search.failure
    # Rounding leaves a part that is only stretched with eigenvalues on both sides of zero.
    real = np.array(values) > 1e-6 * floor
    found = np.reshape(shapes, (len(values), len(load)))
    return Modes(np.array(values)[real], found[real], complete)


class _Search:
    """What SLEPc calls. It sees the eigenvalues over the floor, which have no unit."""

    def __init__(self, pencil: Pencil, floor: float, effort: Effort) -> None:
        self._pencil, self._floor, self._effort, self._solves = pencil, floor, effort, 0
        self.settled = False
        """Whether the next eigenvalue is known to be under the floor."""
        self.failure: SolverError | None = None

    def other(self, rows: Floats) -> Floats:
        return self._pencil.other(rows) / self._floor

    def solve(self, rows: Floats) -> Floats:
        self._solves += 1
        return self._pencil.solve(rows)

    def guarded(self, product: Product) -> Operator:
        """The product as PETSc calls it, which would print the traceback of an exception."""

        def call(source: Floats, result: Floats) -> None:
            try:
                result[:] = source if self.failure else product(source[None])[0]
            except SolverError as error:
                self.failure, result[:] = error, source

        return call

    def watch(self, _: Any, __: int, found: int, values: Any, errors: Any) -> None:
        if found < len(values) and self._solves >= self._effort.fewest_solves:
            value = values[found].real
            self.settled = bool(value + errors[found] * abs(value) < 1)

    def stop(self, solver: Any, _: int, __: int, found: int, wanted: int) -> int:
        if found >= wanted or self.settled:
            return solver.ConvergedReason.CONVERGED_USER
        if self.failure or self._solves >= self._effort.most_solves:
            return solver.ConvergedReason.DIVERGED_ITS
        return solver.ConvergedReason.ITERATING


def refined_modes(pencil: Pencil, shapes: Floats) -> Modes:
    """Bring the modes of a slightly other design up to date, with one solve each. Collective.

    They are the best that the old shapes and the displacements under their residuals can make.
    """
    comm, other, stiff = pencil.comm, pencil.other(shapes), pencil.stiffness(shapes)
    values, mixes = _ritz(comm, shapes, other, stiff)
    further = pencil.solve(mixes @ other - values[:, None] * (mixes @ stiff))
    basis = np.vstack([shapes, further])
    other = np.vstack([other, pencil.other(further)])
    values, mixes = _ritz(comm, basis, other, np.vstack([stiff, pencil.stiffness(further)]))
    kept = np.flatnonzero(values[: len(shapes)] > 0)
    return Modes(values[kept], mixes[kept] @ basis)


def _ritz(
    comm: parallel.Comm, basis: Floats, other: Floats, stiff: Floats
) -> tuple[Floats, Floats]:
    """The eigenvalues within the basis, largest first, and a row of its shares for each."""
    small, energy = parallel.reduce(comm, [basis @ other.T, basis @ stiff.T])
    scales = 1 / np.sqrt(np.maximum(np.diag(energy), 1e-300))
    sizes, axes = scipy.linalg.eigh(scales[:, None] * energy * scales)
    axes = scales[:, None] * axes[:, sizes > _DEPENDENT] / np.sqrt(sizes[sizes > _DEPENDENT])
    values, vectors = scipy.linalg.eigh(axes.T @ small @ axes)
    return values[::-1], (axes @ vectors).T[::-1]
