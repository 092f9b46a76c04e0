"""The cells of the finest level: their matrices in the lattice's terms, and the product."""

from typing import Any

import numpy as np
import scipy.linalg

from app.arrays import Floats, Indices
from app.fem.solvers.multigrid.lattice import Coarsening, Lattice
from app.fem.solvers.multigrid.sweep import Term
from app.fem.solvers.system import CellMatrices
from app.parallel import maximum
from app.runtime import native

_MOST_KINDS = 64


class UnsuitableCellsError(Exception):
    """The cell matrices are not those of a few materials on equal boxes, with a few joints."""


class Cells:
    """Own cells, with matrices whose corners are in the lattice's order and entries near 1."""

    def __init__(
        self,
        lattice: Lattice,
        places: Indices,
        cell_nodes: Indices,
        given: CellMatrices,
        axes: Indices,
    ) -> None:
        """`places` has each node's place in the lattice, and `axes` the mesh's axes in its order.

        Collective.
        """
        self.lattice, count = lattice, len(lattice.corners)
        corners = places.astype(np.int32)[cell_nodes]
        self.places = corners.min(axis=1).astype(np.int64)
        keys = given.kind.astype(np.int64)
        for column in corners.T:
            keys = keys * count + np.searchsorted(lattice.corners, column - self.places)
        _, first, self.kind = np.unique(keys, return_index=True, return_inverse=True)
        if maximum(lattice.comm, len(first)) > _MOST_KINDS:
            raise UnsuitableCellsError(f"there are more than {_MOST_KINDS} kinds of cell")
        self.slots = self.kind * lattice.size + self.places
        """Each cell's place among the lattices of all kinds."""
        self.matrices = np.empty((len(first), *given.matrices.shape[1:]))
        for matrix, cell in zip(self.matrices, first, strict=True):
            order = (np.argsort(corners[cell])[:, None] * lattice.dim + axes).ravel()
            matrix[:] = given.matrices[given.kind[cell]][np.ix_(order, order)]
        self.unit = maximum(lattice.comm, self.matrices)
        """The stiffness by which all matrices are divided, to suit single precision."""
        self.matrices /= self.unit
        self.blocks, rest = _symmetry_blocks(self.matrices, lattice.dim)
        if maximum(lattice.comm, rest) > 1e-10:
            raise UnsuitableCellsError("a material is not symmetric about the axes")

    def coarse_terms(self, step: Coarsening, fixed: Indices) -> tuple[Indices, CellMatrices]:
        """Each cell's parent, and its term Pᵀ K P there, without its fixed unknowns."""
        lattice, size = self.lattice, self.matrices.shape[1]
        parent, position = step.parents(self.places)
        is_fixed = lattice.zeros(bool)
        is_fixed[fixed] = True
        keys: Indices = self.kind * len(lattice.corners) + position
        for entry in lattice.by_node(lattice.corners)[::-1]:
            keys = 2 * keys + is_fixed[entry:][self.places].astype(np.int64)
        _, first, kind = np.unique(keys, return_index=True, return_inverse=True)
        free = 1 - (keys[first, None] >> np.arange(size) & 1)
        spread = np.kron(step.weights(), np.eye(lattice.dim))[position[first]] * free[:, :, None]
        matrices = native.aligned_zeros(spread.shape)
        matrices[:] = spread.swapaxes(1, 2) @ self.matrices[self.kind[first]] @ spread
        return parent, CellMatrices(matrices, kind.astype(np.int32))


class CellOperator:
    """This rank's term of K as an `Operator`, with no matrix stored."""

    def __init__(self, cells: Cells, dtype: Any) -> None:
        self._cells, self.lattice, self.dtype = cells, cells.lattice, dtype
        self._blocks = cells.blocks.astype(dtype)
        self._scales = native.aligned_zeros((len(cells.matrices), cells.lattice.size), dtype)

    def update(self, scale: Floats) -> None:
        self._scales.reshape(-1)[self._cells.slots] = scale

    def terms(self) -> list[Term]:
        cells, terms = self._cells, []
        for kind in np.argsort(np.bincount(cells.kind), kind="stable"):
            some, matrix = (
                cells.places[cells.kind == kind],
                (self._scales[kind], self._blocks[kind]),
            )
            # A register hands its last cell's forces on to the next, so that one has work too.
            places = np.r_[some, some + 1]
            terms.append(Term("sweep_cells", matrix, places, self.lattice.nodes_of(some)))
        return terms

    def diagonal(self) -> Floats:
        lattice = self.lattice
        result = np.zeros((lattice.dim, lattice.size), self.dtype)
        for scale, matrix in zip(self._scales, self._cells.matrices, strict=True):
            around = scale.copy()
            for stride in lattice.strides:
                around[stride:] += around[:-stride].copy()
            result += matrix.diagonal()[: lattice.dim, None].astype(self.dtype) * around
        return result.ravel()


def _symmetry_blocks(matrices: Floats, dim: int) -> tuple[Floats, Floats]:
    """The blocks that `sweep_cells` takes, and the size of the entries outside them."""
    count = 2**dim
    transform = np.kron(scipy.linalg.hadamard(count), np.eye(dim)) / count
    modal = transform @ matrices @ transform
    members = (np.arange(count)[:, None] ^ 1 << np.arange(dim)) * dim + np.arange(dim)
    within = (slice(None), members[:, :, None], members[:, None, :])
    blocks = np.ascontiguousarray(modal[within])
    modal[within] = 0.0
    return blocks, np.abs(modal)
