"""Solves with a matrix that DOLFINx assembled."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from petsc4py import PETSc

from app.arrays import Floats
from app.case.sections.solver import Solver
from app.errors import SolverError
from app.fem.solvers import methods
from app.fem.solvers.cholesky.cost import estimate_cost
from app.fem.solvers.cholesky.factor import kernels_of
from app.fem.solvers.cholesky.of_matrix import MatrixFactor
from app.fem.solvers.constraints import Constraints
from app.fem.solvers.krylov import make_ksp, solve_checked
from app.fem.solvers.nodes import Nodes
from app.fem.solvers.options import ANALYSIS, set_up
from app.fem.solvers.system import Unknowns
from app.fem.solvers.two_level import two_level
from app.runtime import parallel
from app.runtime.machine import memory_per_rank
from app.runtime.native import CompileError

_TOLERANCE = 1e-9
DIRECT_OPERATIONS = 2.5e5
"""The operations per unknown at which a factor costs as much as one two-level solve."""
_SMALL_COARSE_LEVEL = 2e7
"""Up to these operations per unknown, the first-order level's factor costs less than CG."""

type _Attempt = tuple[str, Callable[[Any], Any]]
"""A method's name, and the function that makes its KSP from the matrix."""


class AssembledSolver:
    """Solves with one matrix, by the fastest method that converges. All of it is collective.

    Args:
        unknowns: What the supports leave free.
        matrix: Has no boundary conditions applied, and is left as it is.
        settings: The case's `[solver]` table.
        solves: How many solves are to come, which decides whether a factor pays.
        prefix: That of its PETSc options.
    """

    def __init__(
        self, unknowns: Unknowns, matrix: Any, settings: Solver, solves: int, prefix: str = ANALYSIS
    ) -> None:
        self.tolerance = settings.tolerance or _TOLERANCE
        self._constraints = Constraints(unknowns)
        self._reduced = self._constraints.reduce_matrix(matrix)
        self._attempts = _attempts(unknowns, settings.method, solves, prefix)
        self._name, self._ksp = "", None
        self._proven: MatrixFactor | None = None
        """A factor of our own whose first solves have passed the check of their residual."""

    def solve(self, loads: Floats) -> Floats:
        """Solve for each row of `loads`, which holds own unknowns only.

        Raises:
            SolverError: On every rank, if no method that fits the memory converges.
        """
        if self._proven is not None:
            reduced = np.reshape([self._constraints.reduce_load(one) for one in loads], loads.shape)
            return np.reshape(
                [self._constraints.expand(one) for one in self._proven.solve(reduced)], loads.shape
            )
        failure = None
        while True:
            try:
                if self._ksp is None and (attempt := next(self._attempts, None)):
                    self._name, self._ksp = attempt[0], attempt[1](self._reduced)
                if self._ksp is None:
                    break
                solved = np.reshape([self._solve(load) for load in loads], loads.shape)
                if parallel.total(self._constraints.comm, loads.any()):
                    self._proven = self._ksp.getAttr("factor")
                return solved
            except SolverError as error:
                failure = failure or error
                self._drop()
        raise failure or SolverError("No solver fits the memory. Use a coarser mesh.")

    def times(self, displacements: Floats) -> Floats:
        """Tᵀ K u for rows of own unknowns that keep to the supports."""
        given, forces = self._reduced.createVecs()
        result = np.empty(displacements.shape)
        for row, displacement in zip(result, displacements, strict=True):
            given.array[:] = displacement
            given.array[self._constraints.fixed] = 0.0
            self._reduced.mult(given, forces)
            row[:] = forces.array
        given.destroy()
        forces.destroy()
        return result

    def destroy(self) -> None:
        """Free the factor and the matrix."""
        self._drop()
        self._reduced.destroy()
        PETSc.garbage_cleanup(self._constraints.comm)

    def _solve(self, load: Floats) -> Floats:
        reduced = self._constraints.reduce_load(load)
        free, _ = solve_checked(self._ksp, self._name, reduced, None, self.tolerance)
        return self._constraints.expand(free)

    def _drop(self) -> None:
        if self._ksp is not None:
            self._ksp.destroy()
        self._ksp = self._proven = None


def solve_assembled(unknowns: Unknowns, matrix: Any, loads: Floats, settings: Solver) -> Floats:
    """Solve once with an `AssembledSolver`. Collective."""
    solver = AssembledSolver(unknowns, matrix, settings, len(loads))
    try:
        return solver.solve(loads)
    finally:
        solver.destroy()


def _attempts(unknowns: Unknowns, method: str, solves: int, prefix: str) -> Iterator[_Attempt]:
    """The methods to try, the fastest first."""
    nodes, room = Nodes.of(unknowns), memory_per_rank(unknowns.comm)
    mumps = ("direct (MUMPS)", functools.partial(methods.mumps, prefix=prefix))
    amg = ("amg", functools.partial(methods.amg, prefix=prefix, nodes=nodes))
    direct = (
        "direct",
        functools.partial(_cholesky, prefix=prefix, nodes=nodes, basis=unknowns.basis),
    )
    if (preconditioner := methods.user_preconditioner(prefix)) is not None:
        yield mumps if preconditioner in methods.FACTORIZATIONS else amg
        return
    try:
        if method == "direct":
            kernels_of(unknowns.comm, nodes.dim)
            yield from (direct, mumps)
            return
        cost = estimate_cost(nodes)
    except CompileError:
        yield from (mumps, amg) if methods.suits_mumps(nodes, method) else (amg, mumps)
        return
    fits = 1.5 * cost.bytes < room
    # GAMG is slower, and under a basis no coarse level holds the rigid-body modes.
    slowness = (2 if nodes.second_order_shape is None else 1) * (1 if unknowns.basis is None else 4)
    pays = cost.operations < DIRECT_OPERATIONS * solves * slowness
    if method == "amg":
        yield amg
    elif not (fits and pays):
        if nodes.second_order_shape is None:
            yield amg
        else:
            small = cost.operations < _SMALL_COARSE_LEVEL and cost.bytes / 8 < room
            make = functools.partial(
                two_level,
                nodes=nodes,
                fixed=unknowns.fixed,
                factorize_coarse=small,
                basis=unknowns.basis,
            )
            yield "two-level", make
    if fits:
        yield from (direct, mumps)


def _cholesky(matrix: Any, prefix: str, nodes: Nodes, basis: Any) -> Any:
    factor = MatrixFactor(nodes, matrix, basis)
    ksp = set_up(make_ksp(matrix, prefix, "preonly", factor.invert))
    ksp.setAttr("factor", factor)
    return ksp
