"""Volume-weighted means over a ball around each cell, such as the cone filter."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, vstack

from app.arrays import Floats
from app.design.neighbors import CellMatrix, nearby_cells, pairs_within
from app.design.stencil import Stencil
from app.design.step import Pullback
from app.mesh.domain import Domain

type Profile = Callable[[Floats], Floats]

_RUN = 8192
"""Rows built at a time, which bounds the memory that the search for neighbors takes."""


class Average:
    """Σ w v φ / Σ w v (equation 31), as a step of the design chain. All of it is collective."""

    def __init__(self, domain: Domain, radius: float, profile: Profile) -> None:
        """`profile` gives the weight w for a distance, and is zero beyond `radius`."""
        summing = _sparse_sum if domain.grid is None else Stencil
        self._sum = summing(domain, radius, profile)
        self._volumes = domain.volumes
        self.totals = self._sum(self._volumes)
        """Σ w v around each cell."""

    def __call__(self, values: Floats) -> tuple[Floats, Pullback]:
        return self._sum(self._volumes * values) / self.totals, self._pull_back

    def _pull_back(self, gradient: Floats) -> Floats:
        # The weights are symmetric, so the sum is its own transpose.
        return self._volumes * self._sum(gradient / self.totals)


def cone_filter(domain: Domain, radius: float) -> Average:
    """The density filter, with w = max(0, r − distance) (equation 32)."""
    return Average(domain, radius, lambda distance: np.maximum(1 - distance / radius, 0.0))


def ball_mean(domain: Domain, radius: float) -> Average:
    """The plain mean over the cells whose centroids are within `radius`."""
    return Average(domain, radius, lambda distance: 1.0 * (distance <= radius * (1 + 1e-9)))


def _sparse_sum(domain: Domain, radius: float, profile: Profile) -> CellMatrix:
    reach = radius * (1 + 1e-6)
    near = nearby_cells(domain, domain.centroids, reach)
    blocks = []
    for start in range(0, max(len(domain.centroids), 1), _RUN):
        points = domain.centroids[start : start + _RUN]
        rows, cells, distances = pairs_within(points, near, reach)
        entries = (profile(distances), (rows, near.columns[cells]))
        blocks.append(csr_array(entries, shape=(len(points), domain.cell_count)))
    return CellMatrix(domain.comm, vstack(blocks, format="csr"))
