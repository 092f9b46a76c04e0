"""`design.local_volume` (Wu, Aage, Westermann and Sigmund 2018), as a limit on every cell."""

import numpy as np

from app import parallel
from app.arrays import Floats
from app.case.sections.design import LocalVolume
from app.design.average import ball_mean
from app.design.chain import Layout
from app.design.kept import Kept
from app.errors import InputError
from app.fem.adjoint.elasticity import Response
from app.layout.seeds import Seeds
from app.mesh.domain import Domain
from app.mesh.select import select_cells
from app.optimize.problem import LocalLimit
from app.text import point

LOCAL_VOLUME = "local_volume"
_FEWEST_CELLS = 2.0


class LocalVolumeLimit:
    """Implements `CellLimit`: the mean density within a radius of each cell."""

    def __init__(self, domain: Domain, entry: LocalVolume, kept: Kept) -> None:
        if entry.radius < (least := _FEWEST_CELLS * domain.cell_size):
            raise InputError(
                f"design.local_volume.radius = {entry.radius:g} leaves no room for a member and a "
                f"pore. Set it well above {least:.3g}, or refine the mesh."
            )
        cells = np.ones(len(domain.cell_ids), dtype=bool)
        if entry.where is not None:
            cells = select_cells(domain, entry.where, "design.local_volume")
        self._mean, self._scale = ball_mean(domain, entry.radius), cells / entry.fraction
        shares = (cells * domain.volumes)[None]
        shares /= parallel.total(domain.comm, shares)
        self.local = LocalLimit(LOCAL_VOLUME, shares, np.ones(shares.shape), 1e-2, entry.fraction)
        self.limit: Floats | float = entry.fraction

        solid, self._pull_mean = self._mean(1.0 * kept.solid)
        filled, place = parallel.peak(domain.comm, cells * solid, domain.centroids)
        if filled > entry.fraction:
            raise InputError(
                f"design.local_volume contradicts the solid [[keep]] regions, which fill "
                f"{filled:.0%} of its radius at {point(place)}. "
                "Widen the radius, or leave them out with design.local_volume.where."
            )

    def values(self, response: Response, layout: Layout) -> Floats:
        return (self._scale * self._mean(layout.density_for_volume)[0])[None]

    def pull_back(self, weights: Floats, seeds: Seeds) -> None:
        seeds.of("density_for_volume")[:] += self._pull_mean(self._scale * weights[0])
