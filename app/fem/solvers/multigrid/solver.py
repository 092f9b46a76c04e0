"""CG in double precision, preconditioned by a multigrid cycle that is mostly in single."""

import numpy as np

from app.arrays import Floats, Indices, State
from app.errors import SolverError
from app.fem.solvers.krylov import make_ksp, shell_matrix, solve_checked
from app.fem.solvers.multigrid.cells import CellOperator, Cells, load_kernels
from app.fem.solvers.multigrid.lattice import Coarsening, Lattice
from app.fem.solvers.multigrid.levels import Coarsest, Smoothed
from app.fem.solvers.multigrid.stencil import StencilOperator
from app.fem.solvers.system import CellMatrices, Unknowns
from app.mesh.data import Grid

COARSEST = {2: 20000, 3: 3000}
DEGREES = [2, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3]
VISITS = [1, 1, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1]


class MultigridSolver:
    """A `LinearSolver` for cells on a grid, when the unknowns have no `basis`."""

    name = "multigrid"

    def __init__(self, unknowns: Unknowns, given: CellMatrices, grid: Grid) -> None:
        self.krylov_iterations = 0
        nodes = grid.node_indices(unknowns.points)
        first = np.column_stack(
            [axis.astype(np.int32)[unknowns.cell_nodes].min(axis=1) for axis in nodes.T]
        )
        lattice = Lattice(
            unknowns.comm, first.astype(np.int64), np.array(grid.shape), np.abs(grid.spacing)
        )
        places = lattice.flat(nodes)
        self._cells = cells = Cells(lattice, places, unknowns.cell_nodes, given)
        entries = lattice.unknowns(places).reshape(lattice.dim, -1).T.ravel()
        self._lay_out(entries, unknowns.fixed.ravel(), unknowns.index_map.size_local * lattice.dim)
        self._build_levels(entries[unknowns.fixed.ravel()])
        self._operator = CellOperator(cells, "double")
        self._kernels = load_kernels(lattice, "vectors.c", "double")
        self._halo = lattice.halo(np.float64)
        self._values, self._product = lattice.zeros(np.float64), lattice.zeros(np.float64)
        matrix = shell_matrix(unknowns.comm, len(self._order), self._multiply)
        self._ksp = make_ksp(matrix, "cg", self._precondition)
        self._ksp.setFromOptions()

    def _lay_out(self, entries: Indices, fixed: np.ndarray, own: int) -> None:
        """KSP's vectors hold the own, free unknowns, in the lattice's order."""
        kept = np.flatnonzero(~fixed[:own])
        self._order = kept[np.argsort(entries[kept])].astype(np.int32)
        self._others = np.concatenate([entries[:own][fixed[:own]], entries[own:]])
        ordered = entries[self._order]
        starts = np.flatnonzero(np.diff(ordered, prepend=-2) != 1)
        runs = np.column_stack([ordered[starts], np.diff(starts, append=len(ordered))])
        self._runs = (len(runs), runs)

    def _build_levels(self, fixed: Indices) -> None:
        lattice = self._cells.lattice
        step = Coarsening(lattice)
        self.levels = [Smoothed(step, CellOperator(self._cells, "float"), degree=DEGREES[0])]
        self.levels[0].fixed = fixed
        is_fixed = np.zeros(lattice.dim * lattice.size, dtype=bool)
        is_fixed[fixed] = True
        cells, terms = self._cells.coarse_terms(step, is_fixed)
        while step.coarse.node_count > COARSEST[lattice.dim]:
            step, depth = Coarsening(step.coarse), len(self.levels)
            operator = StencilOperator(step, cells, terms, "float" if depth == 1 else "double")
            self.levels.append(
                Smoothed(step, operator, degree=DEGREES[depth], visits=VISITS[depth])
            )
            cells, terms = operator.coarse_terms.kind, operator.coarse_terms
        self._coarsest = Coarsest(step.coarse, cells, terms)
        for level, coarser in zip(self.levels, [*self.levels[1:], self._coarsest], strict=True):
            level.coarser = coarser

    def update(self, scale: Floats) -> None:
        self._operator.update(scale)
        self.levels[0].update(scale)
        for level in self.levels[1:]:
            level.update(scale)
            scale = np.ones(len(level.operator.coarse_terms.kind))
        self._coarsest.update(scale)

    def solve(self, loads: Floats, guesses: Floats, tolerance: float) -> Floats:
        result, unit = np.zeros(loads.shape), self._cells.unit
        for row, load, guess in zip(result, loads, guesses, strict=True):
            start = guess[self._order] * unit
            solution, count = solve_checked(
                self._ksp, self.name, load[self._order], start, tolerance
            )
            row[self._order] = solution / unit
            self.krylov_iterations += count
        return result

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        """The levels depend on the last `update` alone, so there is nothing to take up."""

    def _multiply(self, own: Floats, result: Floats) -> None:
        self._values[self._others] = self._product[self._others] = 0.0
        self._kernels.spread(*self._runs, own, self._values)
        self._halo.add(self._values)
        self._operator.add_product(self._values, self._product)
        self._halo.add(self._product)
        self._kernels.collect(*self._runs, result, self._product, True)

    def _precondition(self, own: Floats, result: Floats) -> None:
        finest = self.levels[0]
        finest.load[self._others] = 0.0
        finest.kernels.spread(*self._runs, own, finest.load)
        finest.kernels.collect(*self._runs, result, finest.cycle(), False)
