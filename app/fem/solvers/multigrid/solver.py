"""CG in double precision, preconditioned by a multigrid cycle."""

import numpy as np

from app.arrays import Floats, Indices, Mask, State
from app.errors import SolverError
from app.fem.solvers.krylov import make_ksp, shell_matrix, solve_checked, weakly
from app.fem.solvers.multigrid.cells import CellOperator, Cells
from app.fem.solvers.multigrid.hierarchy import Hierarchy
from app.fem.solvers.multigrid.joints import Joints
from app.fem.solvers.multigrid.lattice import Lattice
from app.fem.solvers.multigrid.levels import MARGIN
from app.fem.solvers.options import LAYOUT, set_up
from app.fem.solvers.system import CellMatrices, Unknowns
from app.meshdata.data import Grid


class MultigridSolver:
    """A `LinearSolver` for cells on a grid, with at most a few joints."""

    name = "multigrid"

    def __init__(self, unknowns: Unknowns, given: CellMatrices, grid: Grid) -> None:
        self.krylov_iterations = 0
        lattice, places = _place(unknowns, grid)
        cells = Cells(lattice, places, unknowns.cell_nodes, given)
        entries, fixed = lattice.by_node(places), unknowns.fixed.ravel()
        self._joints = joints = Joints(unknowns, lattice, entries)
        self.hierarchy = Hierarchy(cells, entries[fixed], joints)
        held = fixed.copy()
        held[joints.own] = True
        self._lay_out(entries, held, unknowns.index_map.size_local * lattice.dim)
        self._leads = unknowns.comm.rank == 0
        size = len(self._order) + self._leads * joints.count
        self._operator, self._unit = CellOperator(cells, np.float64), cells.unit
        self._kernels = lattice.kernels("vectors.c", np.float64)
        self._halo = lattice.halo(np.float64)
        self._values, self._product = lattice.zeros(np.float64), lattice.zeros(np.float64)
        matrix = shell_matrix(unknowns.comm, size, weakly(self._multiply))
        self._ksp = set_up(make_ksp(matrix, LAYOUT, "cg", weakly(self._precondition)))

    def update(self, scale: Floats) -> None:
        self._operator.update(scale)
        self.hierarchy.update(scale)

    def solve(self, loads: Floats, guesses: Floats, tolerance: float) -> Floats:
        result, joints = np.zeros(loads.shape), self._joints
        for row, load, guess in zip(result, loads, guesses, strict=True):
            start = self._packed(guess) * self._unit
            solution = self._solve(self._packed(load), start, tolerance) / self._unit
            row[self._order] = solution[: len(self._order)]
            row[joints.own] = joints.own_motions @ joints.summed(self._motion(solution))
        return result

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        """The levels depend on the last `update` alone, so there is nothing to take up."""

    def _solve(self, load: Floats, guess: Floats, tolerance: float) -> Floats:
        try:
            solution, count = solve_checked(self._ksp, self.name, load, guess, tolerance)
        except SolverError:
            # An eigenvalue that the estimate missed makes the cycle indefinite: smooth gently.
            self._set_margin(2 * MARGIN)
            try:
                solution, count = solve_checked(self._ksp, self.name, load, None, tolerance)
            finally:
                self._set_margin(MARGIN)
        self.krylov_iterations += count
        return solution

    def _set_margin(self, margin: float) -> None:
        for level in self.hierarchy.levels:
            level.margin = margin

    def _lay_out(self, entries: Indices, fixed: Mask, own: int) -> None:
        """KSP's vectors hold the own, free unknowns, in the lattice's order.

        On rank 0, the motions of the joints follow.
        """
        kept = np.flatnonzero(~fixed[:own])
        self._order = kept[np.argsort(entries[kept])]
        self._others = np.concatenate([entries[:own][fixed[:own]], entries[own:]])
        ordered = entries[self._order]
        starts = np.flatnonzero(np.diff(ordered, prepend=-2) != 1)
        runs = np.column_stack([ordered[starts], np.diff(starts, append=len(ordered))])
        self._runs = (len(runs), runs)

    def _packed(self, values: Floats) -> Floats:
        """KSP's vector for a load or a displacement on all own unknowns."""
        joints = self._joints
        motion = joints.summed(values[joints.own] @ joints.own_motions)
        return np.concatenate([values.take(self._order), motion[: self._leads * joints.count]])

    def _motion(self, own: Floats) -> Floats:
        """This rank's term of the joints' entries in one of KSP's vectors."""
        return own[len(self._order) :] if self._leads else np.zeros(self._joints.count)

    def _multiply(self, own: Floats, result: Floats) -> None:
        joints = self._joints
        self._values[self._others] = self._product[self._others] = 0.0
        self._kernels.spread(*self._runs, own, self._values)
        self._halo.add(self._values)
        self._values[joints.entries] = joints.motions @ joints.summed(self._motion(own))
        self._operator.add_product(self._values, self._product)
        self._motion(result)[:] = joints.summed(self._product[joints.entries] @ joints.motions)
        self._halo.add(self._product)
        self._kernels.collect(*self._runs, result, self._product, True)

    def _precondition(self, own: Floats, result: Floats) -> None:
        finest = self.hierarchy.levels[0]
        finest.load[self._others] = 0.0
        finest.kernels.spread(*self._runs, own, finest.load)
        finest.border.load = self._motion(own)
        finest.kernels.collect(*self._runs, result, finest.cycle(), False)
        self._motion(result)[:] = finest.border.solution


def _place(unknowns: Unknowns, grid: Grid) -> tuple[Lattice, Indices]:
    """The finest lattice, and the place of each node in it."""
    nodes = grid.node_indices(unknowns.points)
    first = [axis.astype(np.int32)[unknowns.cell_nodes].min(axis=1) for axis in nodes.T]
    cells = np.column_stack(first).astype(np.int64)
    lattice = Lattice(unknowns.comm, cells, np.array(grid.shape), grid.spacing)
    return lattice, lattice.flat(nodes)
