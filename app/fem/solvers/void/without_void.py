"""Leave the void out of the solves of a large mesh, and let it come back when material does."""

import numpy as np
from petsc4py import PETSc

from app.arrays import Floats, Mask, State
from app.case.sections.solver import Solver
from app.errors import SolverError
from app.fem.solvers.choose import make_solver
from app.fem.solvers.multigrid.solver import MultigridSolver
from app.fem.solvers.sharing import Halo, find_shared, node_numbers
from app.fem.solvers.system import CellMatrices, LinearSolver, Unknowns
from app.fem.solvers.void.subset import SubsetSolver
from app.parallel import reduce

_VOID, _MISSED = 2e-9, 1e-5
"""Shares of the solid's stiffness. Cells are left out under the first, at a density of 0.001, and
the choice is made anew once one of them has the second, at a density of 0.02."""
_WORTHWHILE = 0.85
"""It is also made anew if that leaves no more than this share of the cells in the solve."""
_SPRING, _ROUGH_SPRING = 1e-13, 1e-9
"""See `SubsetSolver`. Multigrid has it in its preconditioner alone, in single precision."""


class WithoutVoid:
    """A `LinearSolver`. If a solve on fewer cells fails, all of them take over.

    Args:
        unknowns: Those of the whole mesh.
        cells: Its matrices.
        settings: The case's `[solver]` table.
        loaded: The own nodes that have a load.
    """

    def __init__(
        self, unknowns: Unknowns, cells: CellMatrices, settings: Solver, loaded: Mask
    ) -> None:
        self._unknowns, self._cells, self._settings = unknowns, cells, settings
        whole = make_solver(unknowns, cells, settings)
        self._solver: LinearSolver = whole
        self._kind: type = type(whole.first)
        self._needed = _cells_at(unknowns, loaded | _joined(unknowns))
        self._scale: Floats = np.ones(len(unknowns.cell_nodes))
        self.name, self.krylov_iterations = self._solver.name, 0
        self.solved: Mask = np.ones(len(self._scale), dtype=bool)
        """The own cells that the solves take in. The others' strain means nothing."""
        self._dropping = True

    def update(self, scale: Floats) -> None:
        self._scale, wanted = scale.copy(), (scale > _VOID) | self._needed
        missed, count, now = reduce(
            self._unknowns.comm,
            [np.sum(scale[~self.solved] > _MISSED), wanted.sum(), self.solved.sum()],
        )
        if self._dropping and (missed or count <= _WORTHWHILE * now):
            self._choose(wanted)
        self._solver.update(scale)

    def stop_dropping(self) -> None:
        """Solve on all cells from now on, with the present stiffnesses."""
        self._dropping = False
        if isinstance(self._solver, SubsetSolver):
            self._choose(np.ones_like(self.solved))
            self._solver.update(self._scale)

    def solve(self, loads: Floats, guesses: Floats, tolerance: float) -> Floats:
        before = self._solver.krylov_iterations
        try:
            found = self._solver.solve(loads, guesses, tolerance)
        except SolverError:
            if not isinstance(self._solver, SubsetSolver):
                raise
            self._choose(np.ones_like(self.solved))
            self._solver.update(self._scale)
            return self.solve(loads, guesses, tolerance)
        self.krylov_iterations += self._solver.krylov_iterations - before
        self.name = self._solver.name
        return found

    def state(self) -> State:
        return self._solver.state() | {"solved": 1.0 * self.solved}

    def restore(self, state: State) -> None:
        solved = state["solved"] > 0 if "solved" in state else np.ones_like(self.solved)
        if reduce(self._unknowns.comm, np.sum(solved != self.solved)):
            self._choose(solved)
            self._solver.update(self._scale)
        self._solver.restore({key: value for key, value in state.items() if key != "solved"})

    def _choose(self, wanted: Mask) -> None:
        unknowns, self.solved = self._unknowns, wanted
        del self._solver  # to free its memory first
        PETSc.garbage_cleanup(unknowns.comm)
        if reduce(unknowns.comm, np.sum(~wanted)):
            spring = _ROUGH_SPRING if self._kind is MultigridSolver else _SPRING
            self._solver = SubsetSolver(unknowns, self._cells, wanted, self._same_kind, spring)
        else:
            self._solver = make_solver(unknowns, self._cells, self._settings)

    def _same_kind(self, unknowns: Unknowns, cells: CellMatrices) -> LinearSolver:
        grid = (unknowns.grid,) if self._kind is MultigridSolver else ()
        return self._kind(unknowns, cells, *grid)


def _joined(unknowns: Unknowns) -> Mask:
    """The own nodes that follow others, or that others follow. Collective."""
    if unknowns.basis is None:
        return np.zeros(unknowns.index_map.size_local, dtype=bool)
    dim, first = unknowns.points.shape[1], unknowns.basis.owner_range[0]
    starts, columns, values = unknowns.basis.getValuesCSR()
    rows = first + np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    apart = (rows // dim != columns // dim) & (values != 0)
    ends = np.union1d(rows[apart] // dim, columns[apart] // dim)
    own = np.arange(*unknowns.index_map.local_range)
    return np.isin(own, np.concatenate(unknowns.comm.allgather(ends)))


def _cells_at(unknowns: Unknowns, own_nodes: Mask) -> Mask:
    """The own cells that touch any rank's chosen nodes. Collective."""
    marks = np.zeros(len(unknowns.points))
    marks[: len(own_nodes)] = own_nodes
    Halo(unknowns.comm, find_shared(unknowns.comm, node_numbers(unknowns.index_map))).add(marks)
    return marks[unknowns.cell_nodes].any(axis=1)
