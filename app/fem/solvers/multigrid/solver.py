"""CG in double precision, preconditioned by a multigrid cycle."""

from typing import Any

import numpy as np

from app.arrays import Floats, Indices, State
from app.errors import SolverError
from app.fem.solvers.krylov import make_ksp, shell_matrix, solve_checked
from app.fem.solvers.multigrid.cells import CellOperator, Cells
from app.fem.solvers.multigrid.conjugate import Block
from app.fem.solvers.multigrid.hierarchy import Hierarchy
from app.fem.solvers.multigrid.lattice import Lattice
from app.fem.solvers.multigrid.levels import MARGIN
from app.fem.solvers.multigrid.packing import Packing
from app.fem.solvers.options import LAYOUT, has_options, set_up
from app.fem.solvers.system import CellMatrices, Unknowns
from app.meshdata.data import Grid
from app.parallel import reduce

_WIDEST = 4
"""The most loads in a block: as many doubles as the smallest register holds."""


class MultigridSolver:
    """A `LinearSolver` for cells on a grid, with at most a few joints."""

    name = "multigrid"

    def __init__(self, unknowns: Unknowns, given: CellMatrices, grid: Grid) -> None:
        self.krylov_iterations, self._comm = 0, unknowns.comm
        axes = _axes(grid)
        lattice, places = _place(unknowns, grid, axes)
        cells = Cells(lattice, places, unknowns.cell_nodes, given, axes)
        entries = (places[:, None] + np.argsort(axes) * lattice.size).ravel()
        self._packing = packing = Packing(unknowns, lattice, entries)
        self.hierarchy = Hierarchy(cells, packing.held, packing.joints)
        self._operator, self._unit = CellOperator(cells, np.float64), cells.unit
        self._ksps = {1: self._new_ksp(1)}

    def update(self, scale: Floats) -> None:
        self._operator.update(scale)
        self.hierarchy.update(scale)

    def solve(self, loads: Floats, guesses: Floats, tolerance: float) -> Floats:
        result, packing = np.zeros(loads.shape), self._packing
        loaded = np.flatnonzero(reduce(self._comm, loads.any(axis=1)))
        for first in range(0, len(loaded), _WIDEST):
            rows = loaded[first : first + _WIDEST].tolist()
            block, starts = np.zeros((2, 1 << (len(rows) - 1).bit_length(), packing.size))
            for row, load, start in zip(rows, block, starts, strict=False):
                packing.pack(loads[row], load)
                packing.pack(guesses[row], start)
            block /= self._unit
            solutions, count = self._solve(block, starts, tolerance)
            self.krylov_iterations += count * len(rows)
            for row, solution in zip(rows, solutions, strict=False):
                packing.unpack(solution, result[row])
        return result

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        """The levels depend on the last `update` alone, so there is nothing to take up."""

    def _new_ksp(self, width: int) -> Any:
        block = Block(self._packing, self._operator, self.hierarchy.cycle(width))
        matrix = shell_matrix(self._comm, width * self._packing.size, block.multiply)
        ksp = make_ksp(matrix, LAYOUT, "cg", block.precondition)
        # PETSc's own CG takes longer, but it knows all the options.
        if not has_options(LAYOUT):
            ksp.setType("python")
            ksp.setPythonContext(block)
        return set_up(ksp)

    def _solve(self, loads: Floats, guesses: Floats, tolerance: float) -> tuple[Floats, int]:
        try:
            return self._try(loads, guesses, tolerance)
        except SolverError:
            # An eigenvalue that the estimate missed makes the cycle indefinite: smooth gently.
            self._set_margin(2 * MARGIN)
            try:
                return self._try(loads, None, tolerance)
            finally:
                self._set_margin(MARGIN)

    def _try(self, loads: Floats, guesses: Floats | None, tolerance: float) -> tuple[Floats, int]:
        """A KSP that fails is not kept, since its vectors may hold NaN."""
        ksp = self._ksps.pop(len(loads), None) or self._new_ksp(len(loads))
        found = solve_checked(ksp, self.name, loads, guesses, tolerance)
        self._ksps[len(loads)] = ksp
        return found

    def _set_margin(self, margin: float) -> None:
        for level in self.hierarchy.levels:
            level.margin = margin


def _axes(grid: Grid) -> Indices:
    """The mesh's axis for each of the lattice's.

    The longest comes last, since the ranks' first cut is across it: shared nodes then lie side by
    side in memory. The next longest comes first, so that rows fill the registers.
    """
    return np.roll(np.argsort(-np.array(grid.shape) * grid.spacing, kind="stable"), -1)


def _place(unknowns: Unknowns, grid: Grid, axes: Indices) -> tuple[Lattice, Indices]:
    """The finest lattice, and the place of each node in it."""
    nodes = grid.node_indices(unknowns.points)[:, axes]
    first = [axis.astype(np.int32)[unknowns.cell_nodes].min(axis=1) for axis in nodes.T]
    cells = np.column_stack(first).astype(np.int64)
    lattice = Lattice(unknowns.comm, cells, np.array(grid.shape)[axes], grid.spacing[axes])
    return lattice, lattice.flat(nodes)
