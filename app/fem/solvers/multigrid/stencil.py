"""The Galerkin matrix of a coarse level, as a stencil for each node."""

from typing import Any

import numpy as np

from app.arrays import Floats, Indices
from app.fem.solvers.multigrid.lattice import Coarsening
from app.fem.solvers.multigrid.sweep import Term
from app.fem.solvers.system import CellMatrices
from app.runtime.native import aligned_zeros


class StencilOperator:
    """An `Operator` on a coarse level. Building it also gives the next level's terms."""

    def __init__(self, step: Coarsening, cells: Indices, terms: CellMatrices, dtype: Any) -> None:
        """`step` leads on to the next level; `cells` has the cell of each term. Collective."""
        self.lattice = lattice = step.fine
        self.dtype = dtype
        self._kernels = lattice.kernels("operators.c", dtype)
        self.lanes, dim = self._kernels.lanes(), lattice.dim
        self._chunks = lattice.chunks(lattice.nodes, self.lanes)
        self._slots = np.zeros(lattice.size // self.lanes, dtype=np.int32)
        self._slots[self._chunks] = np.arange(len(self._chunks))
        shape = (len(self._chunks), 3**dim // 2 + 1, dim, dim, self.lanes)
        self._stencil = aligned_zeros(shape, self.dtype)
        self._order = np.argsort(cells, kind="stable")
        self._start = np.searchsorted(cells[self._order], np.arange(len(lattice.cells) + 1))
        self._terms = CellMatrices(terms.matrices, terms.kind[self._order])
        self._upward = (*step.parents(lattice.cells), step.weights())
        count = len(step.coarse.cells)
        matrices = aligned_zeros((count, *terms.matrices.shape[1:]))
        self.coarse_terms = CellMatrices(matrices, np.arange(count, dtype=np.int32))
        """One term for each cell of the next level, filled by `update`."""

    def update(self, scale: Floats) -> None:
        """Take the factor of each term."""
        lattice, terms, parents = self.lattice, self._terms, self.coarse_terms.matrices
        self._stencil.fill(0.0)
        parents.fill(0.0)
        self._kernels.coarsen(
            *(len(lattice.cells), lattice.cells, self._start),
            *(terms.kind, scale[self._order], terms.matrices),
            *(lattice.steps, self._slots, self._stencil),
            *(*self._upward, parents),
        )

    def terms(self) -> list[Term]:
        nodes = self.lattice.nodes
        return [Term("sweep_stencil", (self._slots, self._stencil), nodes, nodes)]

    def diagonal(self) -> Floats:
        result = self.lattice.zeros(self.dtype)
        for axis, component in enumerate(result.reshape(self.lattice.dim, -1, self.lanes)):
            component[self._chunks] = self._stencil[:, 0, axis, axis]
        return result
