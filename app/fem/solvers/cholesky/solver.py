"""The direct solver that goes from cell matrices to the factor with no PETSc matrix between."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.arrays import Floats, State
from app.fem.solvers.blocks import BlockMatrix
from app.fem.solvers.cholesky.factor import Factor
from app.fem.solvers.cholesky.tree import Pattern
from app.fem.solvers.krylov import make_ksp, shell_matrix, solve_checked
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
        self._matrix = BlockMatrix(cell_nodes, unknowns.fixed)
        pairs = (self._matrix.pattern.rows, self._matrix.pattern.columns)
        centroids = unknowns.points[cell_nodes].mean(axis=1)
        pattern = Pattern(node_numbers(unknowns.index_map), *pairs, cell_nodes, centroids)
        self.factor = Factor(comm, pattern)
        shared = self.factor.interface.shared
        self._halo = Halo(comm, {rank: unknowns_of(nodes, dim) for rank, nodes in shared.items()})
        self._free = ~unknowns.fixed[: unknowns.index_map.size_local].ravel()
        self._comm, self._ksps = comm, dict[int, Any]()

    def update(self, scale: Floats) -> None:
        self._matrix.assemble(self._cells, scale)
        self.factor.factorize(self._matrix.blocks)

    def solve(self, loads: Floats, guesses: Floats, tolerance: float) -> Floats:
        ksp = self._ksp_for(len(loads))
        result, count = solve_checked(ksp, self.name, loads * self._free, None, tolerance)
        self.krylov_iterations += count * len(loads)
        return result

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        """The factor depends on the last `update` alone, so there is nothing to take up."""

    def _ksp_for(self, loads: int) -> Any:
        """One whose vectors hold so many loads, which then share a pass over the factor."""
        if loads not in self._ksps:
            own = len(self._free)
            block = _Block(self._matrix, self.factor, self._halo, (loads, own), self._size - own)
            matrix = shell_matrix(self._comm, loads * own, block.multiply)
            self._ksps[loads] = set_up(make_ksp(matrix, LAYOUT, "preonly", block.invert))
        return self._ksps[loads]


@dataclass(frozen=True)
class _Block:
    """The matrix and its inverse on a vector that holds one load after the other."""

    matrix: BlockMatrix
    factor: Factor
    halo: Halo
    shape: tuple[int, int]
    """The loads, and the own unknowns."""
    ghosts: int

    def multiply(self, own: Floats, result: Floats) -> None:
        rows = np.hstack([own.reshape(self.shape), np.zeros((self.shape[0], self.ghosts))])
        for values, row in zip(rows, result.reshape(self.shape), strict=True):
            self.halo.add(values)
            product = self.matrix.multiply(values)
            self.halo.add(product)
            row[:] = product[: len(row)]

    def invert(self, own: Floats, result: Floats) -> None:
        result.reshape(self.shape)[:] = self.factor.solve_own(own.reshape(self.shape))
