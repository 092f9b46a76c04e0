"""Solve on some of the cells alone, with any solver."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from dolfinx.cpp.common import create_sub_index_map
from petsc4py import PETSc

from app.arrays import Floats, Indices, Mask, State, distinct
from app.fem.solvers.sharing import Halo, find_shared, node_numbers, unknowns_of
from app.fem.solvers.system import CellMatrices, LinearSolver, Unknowns

type Maker = Callable[[Unknowns, CellMatrices], LinearSolver]


class SubsetSolver:
    """A `LinearSolver` that leaves the nodes of no chosen cell at rest.

    Args:
        unknowns: Those of the whole mesh.
        cells: Its matrices.
        chosen: The cells to solve on. They include all that touch a load or a joint.
        make: Gives the solver for them.
        spring: The share of its diagonal that each cell gains. It holds the specks that hang on a
            node or on nothing, which carry no load.
    """

    def __init__(
        self, unknowns: Unknowns, cells: CellMatrices, chosen: Mask, make: Maker, spring: float
    ) -> None:
        self._chosen, dim = chosen, unknowns.points.shape[1]
        cell_nodes, numbers = unknowns.cell_nodes[chosen], node_numbers(unknowns.index_map)
        # A node whose owner has no chosen cell at it goes to a rank that has.
        index_map, nodes = create_sub_index_map(
            unknowns.index_map, distinct(cell_nodes).astype(np.int32), True
        )
        rows = np.zeros(len(numbers), dtype=np.int32)
        rows[nodes] = np.arange(len(nodes))
        own = nodes[: index_map.size_local]
        self._own, self._size = unknowns_of(own, dim), unknowns.points.size
        shared = find_shared(unknowns.comm, numbers)
        self._halo = Halo(unknowns.comm, {to: unknowns_of(one, dim) for to, one in shared.items()})
        some = replace(
            unknowns,
            index_map=index_map,
            points=unknowns.points[nodes],
            cell_nodes=rows[cell_nodes],
            fixed=unknowns.fixed[nodes],
            basis=unknowns.basis and _block(unknowns.basis, numbers[own], dim),
        )
        kinds, kind = np.unique(cells.kind[chosen], return_inverse=True)
        matrices = cells.matrices[kinds]
        np.einsum("kii->ki", matrices)[:] *= 1 + spring
        self._solver = make(some, CellMatrices(matrices, kind))
        self.name, self.krylov_iterations = self._solver.name, 0

    def update(self, scale: Floats) -> None:
        self._solver.update(scale[self._chosen])

    def solve(self, loads: Floats, guesses: Floats, tolerance: float) -> Floats:
        size = loads.shape[1]
        loads, guesses = (self._summed(one, slice(size))[:, self._own] for one in (loads, guesses))
        found = self._solver.solve(loads, guesses, tolerance)
        self.krylov_iterations = self._solver.krylov_iterations
        return self._summed(found, self._own)[:, :size]

    def state(self) -> State:
        return {
            key: self._on_all_cells(value) if isinstance(value, np.ndarray) else value
            for key, value in self._solver.state().items()
        }

    def restore(self, state: State) -> None:
        self._solver.restore(
            {
                key: value[self._chosen] if isinstance(value, np.ndarray) else value
                for key, value in state.items()
            }
        )

    def _on_all_cells(self, values: Floats) -> Floats:
        whole = np.zeros(len(self._chosen))
        whole[self._chosen] = values
        return whole

    def _summed(self, rows: Floats, places: Indices | slice) -> Floats:
        """Rows that one rank has for each unknown, on the whole mesh's own and ghost unknowns."""
        whole = np.zeros((len(rows), self._size))
        whole[:, places] = rows
        for row in whole:
            self._halo.add(row)
        return whole


def _block(matrix: Any, nodes: Indices, dim: int) -> Any:
    """The rows and columns of the nodes with these global numbers, which this rank then owns."""
    chosen = PETSc.IS().createBlock(dim, nodes.astype(PETSc.IntType), comm=matrix.comm)
    block = matrix.createSubMatrix(chosen, chosen)
    chosen.destroy()
    return block
