"""Sums over a neighborhood on a grid, by FFT, in memory that hardly depends on the radius."""

from collections.abc import Callable

import numpy as np
from petsc4py import PETSc
from scipy import fft

from app.arrays import Floats
from app.design.neighbors import nearby_cells
from app.mesh.domain import Domain


class Stencil:
    """Σ w(distance) × value over the cells around each cell. All of it is collective."""

    def __init__(self, domain: Domain, radius: float, profile: Callable[[Floats], Floats]) -> None:
        grid = domain.grid
        assert grid is not None
        near = nearby_cells(domain, domain.centroids, radius * (1 + 1e-6))
        own, held = grid.cell_indices(domain.centroids), grid.cell_indices(near.centroids)
        reach = np.minimum(radius * (1 + 1e-6) / grid.spacing, np.array(grid.shape) - 1).astype(int)
        first = held.min(axis=0) if len(held) else reach
        # The padding keeps the cyclic convolution from wrapping around.
        sides = np.maximum((held - first).max(axis=0, initial=0), reach) + 1 + reach
        self._shape = tuple(fft.next_fast_len(int(side), real=True) for side in sides)
        self._own = np.ravel_multi_index(tuple((own - first).T), self._shape)
        self._held = np.ravel_multi_index(tuple((held - first).T), self._shape)

        steps = np.indices(tuple(2 * reach + 1)).reshape(domain.dim, -1).T - reach
        kernel = np.zeros(self._shape)
        kernel[tuple(steps.T)] = profile(np.linalg.norm(steps * grid.spacing, axis=1))
        self._spectrum = fft.rfftn(kernel).real.copy()

        self._given = PETSc.Vec().createMPI((len(own), domain.cell_count), comm=domain.comm)
        wanted = PETSc.IS().createGeneral(near.columns.astype(PETSc.IntType), comm=PETSc.COMM_SELF)
        self._halo = PETSc.Vec().createSeq(len(held), comm=PETSc.COMM_SELF)
        self._exchange = PETSc.Scatter().create(self._given, wanted, self._halo, None)

    def __call__(self, values: Floats) -> Floats:
        self._given.array[:] = values
        self._exchange.scatter(self._given, self._halo)
        block = np.zeros(self._shape)
        block.reshape(-1)[self._held] = self._halo.array_r
        spectrum = fft.rfftn(block)
        spectrum *= self._spectrum
        return fft.irfftn(spectrum, self._shape, overwrite_x=True).reshape(-1)[self._own]
