"""The direct solver that goes from cell matrices to the factor with no PETSc matrix between."""

import numpy as np

from app.arrays import Floats, State
from app.fem.solvers.blocks import BlockMatrix
from app.fem.solvers.cholesky.factor import Factor
from app.fem.solvers.cholesky.tree import Pattern
from app.fem.solvers.krylov import make_ksp, shell_matrix, solve_checked, weakly
from app.fem.solvers.options import LAYOUT, set_up
from app.fem.solvers.sharing import Halo, node_numbers, unknowns_of
from app.fem.solvers.system import CellMatrices, Unknowns


class CholeskySolver:
    """A `LinearSolver` for any mesh, when the unknowns have no `basis`."""

    name = "direct"

    def __init__(self, unknowns: Unknowns, cells: CellMatrices) -> None:
        comm, dim, cell_nodes = unknowns.comm, unknowns.points.shape[1], unknowns.cell_nodes
        self.krylov_iterations = 0
        self._cells, self._size = cells, unknowns.fixed.size
        self._matrix = BlockMatrix(comm, cell_nodes, unknowns.fixed)
        pairs = (self._matrix.pattern.rows, self._matrix.pattern.columns)
        centroids = unknowns.points[cell_nodes].mean(axis=1)
        pattern = Pattern(node_numbers(unknowns.index_map), *pairs, cell_nodes, centroids)
        self.factor = Factor(comm, pattern)
        shared = self.factor.interface.shared
        self._halo = Halo(comm, {rank: unknowns_of(nodes, dim) for rank, nodes in shared.items()})
        self._free = ~unknowns.fixed[: unknowns.index_map.size_local].ravel()
        matrix = shell_matrix(comm, len(self._free), weakly(self._multiply))
        self._ksp = set_up(make_ksp(matrix, LAYOUT, "preonly", weakly(self._invert)))

    def update(self, scale: Floats) -> None:
        self._matrix.assemble(self._cells, scale)
        self.factor.factorize(self._matrix.blocks)

    def solve(self, loads: Floats, guesses: Floats, tolerance: float) -> Floats:
        result = np.empty(loads.shape)
        for row, load in zip(result, loads, strict=True):
            row[:], count = solve_checked(self._ksp, self.name, load * self._free, None, tolerance)
            self.krylov_iterations += count
        return result

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        """The factor depends on the last `update` alone, so there is nothing to take up."""

    def _with_ghosts(self, own: Floats) -> Floats:
        return np.concatenate([own, np.zeros(self._size - len(own))])

    def _multiply(self, own: Floats, result: Floats) -> None:
        values = self._with_ghosts(own)
        self._halo.add(values)
        product = self._matrix.multiply(values)
        self._halo.add(product)
        result[:] = product[: len(own)]

    def _invert(self, own: Floats, result: Floats) -> None:
        result[:] = self.factor.solve(self._with_ghosts(own))[: len(own)]
