"""The cells of the finest level: their matrices in the lattice's terms, and the product."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg

from app.arrays import Floats, Indices
from app.fem.solvers.multigrid.lattice import Coarsening, Lattice, Product
from app.fem.solvers.sharing import unknowns_of
from app.fem.solvers.system import CellMatrices
from app.runtime import native
from app.runtime.parallel import maximum

_MOST_KINDS = 64


class UnsuitableCellsError(Exception):
    """The cell matrices are not those of a few materials on equal boxes, with a few joints."""


class Cells:
    """Own cells, with matrices whose corners are in the lattice's order and entries near 1."""

    def __init__(
        self, lattice: Lattice, places: Indices, cell_nodes: Indices, given: CellMatrices
    ) -> None:
        """`places` has the place of each node in the lattice. Collective."""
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
            order = unknowns_of(np.argsort(corners[cell]), lattice.dim)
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
    """The product with this rank's term of K, with no matrix stored."""

    def __init__(self, cells: Cells, dtype: Any) -> None:
        self._cells, self.dtype = cells, dtype
        self._blocks = cells.blocks.astype(dtype)
        self._scales = native.aligned_zeros((len(cells.matrices), cells.lattice.size), dtype)

    def update(self, scale: Floats) -> None:
        self._scales.reshape(-1)[self._cells.slots] = scale

    def product(self, width: int) -> Product:
        """That for a block of so many loads. Collective."""
        kernels, kinds = self._arguments(width)

        def add(values: Floats, product: Floats) -> None:
            for arguments in kinds:
                kernels.multiply_cells(*arguments, values, product)

        return add

    def measured_product(self, width: int) -> Callable[[Floats, Floats], Floats]:
        """A `Product` that also gives this rank's term of xᵀ K x for each load. Collective."""
        kernels, kinds = self._arguments(width)

        def add(values: Floats, product: Floats) -> Floats:
            energies = np.zeros(width, self.dtype)
            for arguments in kinds:
                kernels.multiply_and_measure(*arguments, values, product, energies)
            return energies

        return add

    def diagonal(self) -> Floats:
        lattice = self._cells.lattice
        result = np.zeros((lattice.dim, lattice.size), self.dtype)
        for scale, matrix in zip(self._scales, self._cells.matrices, strict=True):
            around = scale.copy()
            for stride in lattice.strides:
                around[stride:] += around[:-stride].copy()
            result += matrix.diagonal()[: lattice.dim, None].astype(self.dtype) * around
        return result.ravel()

    def _arguments(self, width: int) -> tuple[native.Kernels, list[tuple[Any, ...]]]:
        cells, lattice, kinds = self._cells, self._cells.lattice, []
        kernels = lattice.kernels("operators.c", self.dtype, width)
        for kind, (scale, blocks) in enumerate(zip(self._scales, self._blocks, strict=True)):
            # A register hands its last cell's forces on to the next, so that one is listed too.
            some = cells.places[cells.kind == kind]
            chunks = lattice.chunks(np.r_[some, some + 1], kernels.lanes() // width)
            kinds.append((len(chunks), chunks, lattice.steps, scale, blocks))
        return kernels, kinds


def _symmetry_blocks(matrices: Floats, dim: int) -> tuple[Floats, Floats]:
    """The blocks that `multiply_cells` takes, and the size of the entries outside them."""
    count = 2**dim
    transform = np.kron(scipy.linalg.hadamard(count), np.eye(dim)) / count
    modal = transform @ matrices @ transform
    members = (np.arange(count)[:, None] ^ 1 << np.arange(dim)) * dim + np.arange(dim)
    within = (slice(None), members[:, :, None], members[:, None, :])
    blocks = np.ascontiguousarray(modal[within])
    modal[within] = 0.0
    return blocks, np.abs(modal)
